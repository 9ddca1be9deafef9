//! The self-test of the GPU's PDHG step.

use super::GpuPdhg;
use crate::backend::gpu::{Failure, PrecisionLevel, Session};
use crate::lp::{Bounds, Problem};
use crate::offload::self_test::{TestErrors, matrix, relative_difference};
use crate::pdhg::backend::{PdhgBackend, Reading, Scaled, Snapshot, StepBatch};
use crate::pdhg::cpu::CpuPdhg;
use crate::runtime::Context;

/// The errors of the point and of the sums after a restart, against the CPU's.
pub(super) fn errors(session: &Session, level: PrecisionLevel, context: &Context) -> Result<TestErrors, Failure> {
    let kinds = [Bounds::NONNEGATIVE, Bounds::new(-0.1, 0.2), Bounds::FREE, Bounds::new(f64::NEG_INFINITY, -0.3)];
    let matrix = matrix();
    let bounds = |count: usize| kinds.into_iter().cycle().take(count).collect();
    let cost = (0..matrix.ncols()).map(|column| (column as f64).sin()).collect();
    let problem = Problem { columns: bounds(matrix.ncols()), rows: bounds(matrix.nrows()), matrix, cost, offset: 0.0 };
    let scaled = Scaled::new(&problem, &context.cancel)?;
    let mut on_gpu = GpuPdhg::new(session, &scaled, &scaled.start(None), level.vectors, context)?;
    let mut on_cpu = CpuPdhg::new(&scaled, scaled.start(None), &context.cancel)?;
    let (mut found, mut right) = (Reading::default(), Reading::default());
    // A batch has at most two steps, since a third would use the Halpern weight 1/3, which the device rounds to f32.
    for (count, restarts) in [(1, false), (2, true)] {
        let batch = StepBatch { primal_step: 0.75, dual_step: 1.25, count, restarts, is_inspected: false };
        found = on_gpu.advance(batch)?.0.last;
        right = on_cpu.advance(batch).map_err(|_| Failure::Aborted)?.last;
    }
    let vector = |Snapshot { image, .. }: &Snapshot| [&image.values[..], &image.duals].concat();
    let sums = |reading: Reading| [reading.columns.to_array(), reading.rows.to_array()].concat();
    let point_error = relative_difference(&vector(&on_gpu.snapshot()?), &vector(on_cpu.snapshot()));
    Ok(TestErrors { of_factor: point_error, of_vectors: relative_difference(&sums(found), &sums(right)) })
}
