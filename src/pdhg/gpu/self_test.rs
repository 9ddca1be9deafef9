//! The self-test of PDHG's kernels.

use super::GpuPdhg;
use crate::backend::gpu::{Failure, PrecisionLevel, Session};
use crate::lp::{Bounds, Problem};
use crate::offload::self_test::{TestErrors, matrix, relative_difference};
use crate::pdhg::backend::{Both, Fit, Kept, PdhgBackend, Restart, Scaled, StepBatch};
use crate::pdhg::cpu::CpuPdhg;
use crate::runtime::Context;

const BATCH: StepBatch = StepBatch { weight: 1.25, count: 3 };
const FIT: Fit = Fit { memory: 0.5, gain: 2.0, margin: 0.01 };
const RESTART: Restart =
    Restart { steps: 3, lookahead: 2.0, fits: Both { columns: FIT, rows: FIT }, keeps_anchor: true };
/// How far the anchor may be from the CPU's, whose steps are in f32.
const ANCHOR_ERROR: f64 = 1e-4;

/// The errors of the second epoch, by its audit. They are infinite unless the epochs have led where the CPU's do.
pub(super) fn errors(session: &Session, level: PrecisionLevel, context: &Context) -> Result<TestErrors, Failure> {
    let kinds = [Bounds::NONNEGATIVE, Bounds::new(-0.1, 0.2), Bounds::FREE, Bounds::new(f64::NEG_INFINITY, -0.3)];
    let matrix = matrix();
    let bounds = |count: usize| kinds.into_iter().cycle().take(count).collect();
    let cost = (0..matrix.ncols()).map(|column| (column as f64).sin()).collect();
    let problem = Problem { columns: bounds(matrix.ncols()), rows: bounds(matrix.nrows()), matrix, cost, offset: 0.0 };
    let scaled = Scaled::new(&problem, &context.cancel)?;
    let mut on_gpu = GpuPdhg::new(session, &scaled, &scaled.start(None), level, context)?;
    let mut on_cpu = CpuPdhg::new(&scaled, &scaled.start(None), &context.cancel)?;
    for restart in [Restart::default(), RESTART, RESTART] {
        on_gpu.restart(restart)?;
        on_gpu.advance(BATCH)?;
        on_cpu.restart(restart).and_then(|_| on_cpu.advance(BATCH)).map_err(|_| Failure::Aborted)?;
    }
    let (errors, start) = on_gpu.audit()?;
    let right = on_cpu.fetch(Kept::Anchor);
    let error = relative_difference(&start.anchor.values, &right.values)
        .max(relative_difference(&start.anchor.duals, &right.duals));
    Ok(TestErrors { of_factor: errors.of_factor.max(if error > ANCHOR_ERROR { error } else { 0.0 }), ..errors })
}
