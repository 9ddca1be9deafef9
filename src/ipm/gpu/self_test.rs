//! The self-test of the GPU's KKT solver.

use crate::backend::gpu::{Failure, PrecisionLevel, Session};
use crate::linalg::NONE;
use crate::linalg::kkt::gpu::GpuKkt;
use crate::linalg::kkt::symbolic::{self, Symbolic, System};
use crate::linalg::kkt::{KktDiagonal, KktRhs, Step};
use crate::offload::self_test::{TestErrors, matrix, relative_difference};
use crate::runtime::Context;

/// A well-conditioned KKT system with a known solution.
pub(crate) struct Known {
    weights: Vec<f64>,
    error_weights: Vec<f64>,
    gradient: Vec<f64>,
    residual: Vec<f64>,
    pub answer: Step,
}

impl Known {
    const REGULARIZATION: f64 = 0.01;

    pub(crate) fn new(symbolic: &Symbolic) -> Self {
        let system = &symbolic.system;
        let mut random = fastrand::Rng::with_seed(1);
        let mut draw = |count: usize, least: f64| (0..count).map(|_| least + random.f64()).collect::<Vec<_>>();
        let (weights, gradient) = (draw(system.ncols(), 0.5), draw(system.ncols(), -0.5));
        let dual = system.to_nodes(&draw(system.node_of_row.len(), -0.5));
        let primal = |column: usize| weights[column] * (gradient[column] - system.columns.column_dot(column, &dual));
        let primal: Vec<f64> = (0..system.ncols()).map(primal).collect();
        let residual = |node| system.rows.column_dot(node, &primal) - Self::REGULARIZATION * dual[node];
        let residual = (0..system.nodes()).map(residual).collect();
        Self {
            weights,
            error_weights: vec![1.0; system.nodes()],
            gradient,
            residual,
            answer: Step { primal, dual, ..Step::default() },
        }
    }

    pub(crate) fn scaling(&self) -> KktDiagonal<'_> {
        KktDiagonal { weights: &self.weights, regularization: Self::REGULARIZATION, error_weights: &self.error_weights }
    }

    /// K times the answer's y.
    pub(crate) fn system_times_dual(&self, system: &System) -> Vec<f64> {
        let dual = &self.answer.dual;
        let price = |column: usize| system.columns.column_dot(column, dual);
        let eliminated = |column: usize| system.node_of_column[column] == NONE;
        let primal = |column: usize| if eliminated(column) { self.weights[column] * price(column) } else { 0.0 };
        let primal: Vec<f64> = (0..system.ncols()).map(primal).collect();
        let entry = |node: usize| match system.column_of_node[node] {
            NONE => system.rows.column_dot(node, &primal) + Self::REGULARIZATION * dual[node],
            column => price(column as usize),
        };
        (0..system.nodes()).map(entry).collect()
    }

    pub(crate) fn request(&self, target: f64) -> KktRhs<'_> {
        KktRhs { gradient: &self.gradient, residual: &self.residual, target }
    }
}

/// The error after one conjugate-gradient step, which tests the factor, and after all steps, which tests the vectors.
pub(crate) fn errors(session: &Session, level: PrecisionLevel, context: &Context) -> Result<TestErrors, Failure> {
    let symbolic = symbolic::analyse(&matrix(), context)?;
    let known = Known::new(&symbolic);
    let mut kkt = GpuKkt::new(session, &symbolic, level, context)?;
    kkt.factor(known.scaling())?;
    let mut step = Step::zero(symbolic.system.ncols(), symbolic.system.nodes());
    let mut error_at = |target| {
        kkt.solve(known.request(target), &mut step)?;
        Ok::<_, Failure>(relative_difference(&step.primal, &known.answer.primal))
    };
    Ok(TestErrors { of_factor: error_at(f64::INFINITY)?, of_vectors: error_at(level.vectors.epsilon())? })
}
