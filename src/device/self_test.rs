//! Decides which arithmetic an adapter may use, by running the real kernels on a small case with a known answer.

use std::sync::{Arc, PoisonError};

use crate::gpu::{Arithmetic, Failure, Gpu, GpuProjector, Rung, Session};
use crate::monitor::Monitor;
use crate::options::Options;
use crate::parallel::largest;
use crate::projection::{Request, Scaling, Step};
use crate::sparse::{NONE, SparseBuilder};
use crate::symbolic::{self, Symbolic, System};

/// More than one panel, so that every kernel of the factor runs.
const ROWS: usize = 48;
/// The rounding errors allowed in the answer. An arithmetic that has collapsed to the next lower has millions.
const ALLOWED_ROUNDINGS: f64 = 1000.0;

/// A well-conditioned projection with a known answer.
pub(super) struct Known {
    weights: Vec<f64>,
    error_weights: Vec<f64>,
    gradient: Vec<f64>,
    residual: Vec<f64>,
    pub answer: Step,
}

impl Known {
    const REGULARIZATION: f64 = 0.01;

    pub(super) fn new(symbolic: &Symbolic) -> Self {
        let system = &symbolic.system;
        let mut random = fastrand::Rng::with_seed(1);
        let mut draw = |count: usize, least: f64| (0..count).map(|_| least + random.f64()).collect::<Vec<_>>();
        let (weights, gradient) = (draw(system.width(), 0.5), draw(system.width(), -0.5));
        let dual = system.to_nodes(&draw(system.node_of_row.len(), -0.5));
        let primal = |column: usize| weights[column] * (gradient[column] - system.columns.column_dot(column, &dual));
        let primal: Vec<f64> = (0..system.width()).map(primal).collect();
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

    pub(super) fn scaling(&self) -> Scaling<'_> {
        Scaling { weights: &self.weights, regularization: Self::REGULARIZATION, error_weights: &self.error_weights }
    }

    /// K times the answer's y.
    pub(super) fn system_times_dual(&self, system: &System) -> Vec<f64> {
        let dual = &self.answer.dual;
        let price = |column: usize| system.columns.column_dot(column, dual);
        let eliminated = |column: usize| system.node_of_column[column] == NONE;
        let primal = |column: usize| if eliminated(column) { self.weights[column] * price(column) } else { 0.0 };
        let primal: Vec<f64> = (0..system.width()).map(primal).collect();
        let entry = |node: usize| match system.column_of_node[node] {
            NONE => system.rows.column_dot(node, &primal) + Self::REGULARIZATION * dual[node],
            column => price(column as usize),
        };
        (0..system.nodes()).map(entry).collect()
    }

    pub(super) fn request(&self, target: f64) -> Request<'_> {
        Request { gradient: &self.gradient, residual: &self.residual, target }
    }
}

/// The largest difference, relative to the largest entry of `right`. Infinite if anything is not finite.
pub(super) fn relative_difference(found: &[f64], right: &[f64]) -> f64 {
    if !found.iter().all(|entry| entry.is_finite()) {
        return f64::INFINITY;
    }
    let size = largest(right.iter().map(|entry| entry.abs())).max(f64::MIN_POSITIVE);
    largest(found.iter().zip(right).map(|(found, right)| (found - right).abs())) / size
}

/// Whether the device may use `rung`, and if not why. The test runs once for each device.
pub(super) fn verdict(gpu: &Arc<Gpu>, rung: Rung) -> Result<(), String> {
    let mut verdicts = gpu.verdicts.lock().unwrap_or_else(PoisonError::into_inner);
    let test = || run(&Session::new(gpu.clone()), rung).inspect(|()| gpu.save_pipelines());
    verdicts.entry(rung).or_insert_with(test).clone()
}

pub(super) fn run(session: &Session, rung: Rung) -> Result<(), String> {
    if !session.gpu.offers(rung.vectors) {
        return Err("the adapter does not offer it".to_owned());
    }
    let errors = errors(session, rung).map_err(|failure| format!("its self-test failed, as {failure}"))?;
    let judge = |error: f64, arithmetic: Arithmetic| match error <= ALLOWED_ROUNDINGS * arithmetic.epsilon() {
        true => Ok(()),
        false => Err(format!("its self-test is off by {error:.0e}, too much for {}", arithmetic.name())),
    };
    judge(errors[0], rung.factor).and(judge(errors[1], rung.vectors))
}

/// The errors after one step, which is the factor's, and after all steps, which is the vectors'.
fn errors(session: &Session, rung: Rung) -> Result<[f64; 2], Failure> {
    let mut random = fastrand::Rng::with_seed(0);
    let mut matrix = SparseBuilder::with_capacity(0, 0);
    for row in 0..ROWS {
        matrix.push_column([(row, 2.0)]);
        // Long columns take tiles, and short ones single entries.
        matrix.push_column((0..ROWS).map(|row| (row, 0.4 * random.f64() - 0.2)));
        matrix.push_column([(row / 2, random.f64()), (ROWS - 1 - row / 3, -random.f64())]);
    }
    let options = Options::default();
    let monitor = Monitor::new(&options, 1.0);
    let symbolic = symbolic::analyse(&matrix.finish(ROWS), &monitor)?;
    let known = Known::new(&symbolic);
    let mut projector = GpuProjector::new(session, &symbolic, rung, &monitor)?;
    projector.factor(known.scaling())?;
    let mut step = Step::zero(symbolic.system.width(), symbolic.system.nodes());
    let mut error_at = |target| {
        projector.project(known.request(target), &mut step)?;
        Ok::<_, Failure>(relative_difference(&step.primal, &known.answer.primal))
    };
    Ok([error_at(f64::INFINITY)?, error_at(rung.vectors.epsilon())?])
}
