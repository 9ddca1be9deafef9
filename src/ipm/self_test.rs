//! The self-test of all the kernels that the interior-point methods use.

use super::standard::StandardForm;
use super::{gpu, primal_dual};
use crate::backend::gpu::{Failure, PrecisionLevel, Session};
use crate::linalg::Sparse;
use crate::linalg::kkt::gpu::GpuKkt;
use crate::linalg::kkt::symbolic;
use crate::lp::{Bounds, Problem};
use crate::offload::self_test::TestErrors;
use crate::offload::{self, Job};
use crate::runtime::Context;

pub(crate) const JOB: Job = Job { name: "Factoring", has_factor: true, self_test: errors };

/// The test matrix in a standard form that has every kind of bound.
fn form() -> (StandardForm, Sparse) {
    let matrix = offload::self_test::matrix();
    let kinds = [Bounds::NONNEGATIVE, Bounds::new(-1.0, 2.0), Bounds::FREE, Bounds::NONNEGATIVE];
    StandardForm::new(&Problem {
        cost: (0..matrix.ncols()).map(|column| 1.0 + (column % 7) as f64).collect(),
        offset: 0.0,
        columns: kinds.into_iter().cycle().take(matrix.ncols()).collect(),
        rows: vec![Bounds::new(1.0, 1.0); matrix.nrows()],
        matrix,
    })
}

fn errors(session: &Session, level: PrecisionLevel, context: &Context) -> Result<TestErrors, Failure> {
    let of_kkt = gpu::self_test::errors(session, level, context)?;
    let (form, matrix) = form();
    let symbolic = symbolic::analyse(&matrix, context)?;
    let mut kkt = GpuKkt::new(session, &symbolic, level, context)?;
    let of_iterate = primal_dual::gpu::self_test::error(&mut kkt, &form, &symbolic, context)?;
    Ok(TestErrors { of_vectors: of_kkt.of_vectors.max(of_iterate), ..of_kkt })
}

#[test]
fn an_iteration_with_kept_columns_agrees_with_the_cpu() {
    use crate::backend::gpu::Arithmetic::{Df64, F32};
    let Some(session) = crate::backend::gpu::testing::session() else { return };
    let (form, matrix) = form();
    let context = Context::default();
    for step in [1, 5] {
        let kept: Vec<u32> = (0..matrix.ncols() as u32).step_by(step).collect();
        let symbolic = symbolic::Symbolic::keeping(&matrix, &kept, &context);
        for factor in [F32, Df64] {
            let mut kkt = GpuKkt::new(&session, &symbolic, PrecisionLevel::new(factor, Df64), &context).unwrap();
            let error = primal_dual::gpu::self_test::error(&mut kkt, &form, &symbolic, &context).unwrap();
            assert!(error < 1e-12, "off by {error:e} with {} kept columns, in {factor:?}", kept.len());
        }
    }
}
