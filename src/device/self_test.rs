//! Decides which arithmetic an adapter may use, by running the real kernels on a small case with a known answer.

use std::sync::{Arc, PoisonError};

use crate::backend::gpu::{Arithmetic, Failure, Gpu, Job, PrecisionLevel, Session};
use crate::linalg::kkt::gpu::GpuKkt;
use crate::linalg::kkt::symbolic::{Symbolic, System};
use crate::linalg::kkt::{KktDiagonal, KktRhs, Step, symbolic};
use crate::linalg::parallel::largest;
use crate::linalg::sparse::{NONE, Sparse, SparseBuilder};
use crate::lp::problem::{Bounds, Problem};
use crate::pdhg::backend::{PdhgBackend, Reading, Scaled, Snapshot, StepBatch};
use crate::pdhg::cpu::CpuPdhg;
use crate::pdhg::gpu::GpuPdhg;
use crate::runtime::monitor::Monitor;

/// More than one panel, so that every kernel of the factor runs.
const ROWS: usize = 48;
/// Enough for the sum into a tile to be cut into parts.
const DENSE_COLUMNS_OF_A_ROW: usize = 3;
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

    pub(super) fn scaling(&self) -> KktDiagonal<'_> {
        KktDiagonal { weights: &self.weights, regularization: Self::REGULARIZATION, error_weights: &self.error_weights }
    }

    /// K times the answer's y.
    pub(super) fn system_times_dual(&self, system: &System) -> Vec<f64> {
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

    pub(super) fn request(&self, target: f64) -> KktRhs<'_> {
        KktRhs { gradient: &self.gradient, residual: &self.residual, target }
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

/// Whether the device may use `level`, and if not why. A test that reaches its end runs once for each device.
pub(super) fn verdict(gpu: &Arc<Gpu>, job: Job, level: PrecisionLevel, monitor: &Monitor) -> Result<(), String> {
    let mut verdicts = gpu.verdicts.lock().unwrap_or_else(PoisonError::into_inner);
    if let Some(verdict) = verdicts.get(&(job, level)) {
        return verdict.clone();
    }
    let verdict = run(&Session::new(gpu.clone()), job, level, monitor);
    let verdict = verdict.map_err(|failure| format!("its self-test failed, as {failure}"))?;
    gpu.save_pipelines();
    verdicts.entry((job, level)).or_insert(verdict).clone()
}

/// The verdict, unless the device fails or the test is stopped.
pub(super) fn run(
    session: &Session,
    job: Job,
    level: PrecisionLevel,
    monitor: &Monitor,
) -> Result<Result<(), String>, Failure> {
    if !session.gpu.offers(level.vectors) {
        return Ok(Err("the adapter does not offer it".to_owned()));
    }
    let errors = match job {
        Job::Projection => projection_errors(session, level, monitor)?,
        Job::Step => step_errors(session, level.vectors, monitor)?,
    };
    let judge = |error: f64, arithmetic: Arithmetic| match error <= ALLOWED_ROUNDINGS * arithmetic.epsilon() {
        true => Ok(()),
        false => Err(format!("its self-test is off by {error:.0e}, too much for {}", arithmetic.name())),
    };
    Ok(judge(errors[0], level.factor).and(judge(errors[1], level.vectors)))
}

/// Long columns take tiles and several lanes, and short ones single entries.
fn matrix() -> Sparse {
    let mut random = fastrand::Rng::with_seed(0);
    let mut matrix = SparseBuilder::with_capacity(0, 0);
    for row in 0..ROWS {
        matrix.push_column([(row, 2.0)]);
        for _ in 0..DENSE_COLUMNS_OF_A_ROW {
            matrix.push_column((0..ROWS).map(|row| (row, 0.2 * random.f64() - 0.1)));
        }
        matrix.push_column([(row / 2, random.f64()), (ROWS - 1 - row / 3, -random.f64())]);
    }
    matrix.finish(ROWS)
}

/// The errors of the point and of the sums after a restart, against the CPU's.
fn step_errors(session: &Session, arithmetic: Arithmetic, monitor: &Monitor) -> Result<[f64; 2], Failure> {
    let kinds = [Bounds::NONNEGATIVE, Bounds::new(-0.1, 0.2), Bounds::FREE, Bounds::new(f64::NEG_INFINITY, -0.3)];
    let (matrix, bounds) = (matrix(), |count: usize| kinds.into_iter().cycle().take(count).collect());
    let cost = (0..matrix.ncols()).map(|column| (column as f64).sin()).collect();
    let problem = Problem { columns: bounds(matrix.ncols()), rows: bounds(ROWS), matrix, cost, offset: 0.0 };
    let scaled = Scaled::new(&problem, monitor)?;
    let mut on_gpu = GpuPdhg::new(session, &scaled, &scaled.start(None), arithmetic, monitor)?;
    let mut on_cpu = CpuPdhg::new(&scaled, scaled.start(None), monitor)?;
    let (mut found, mut right) = (Reading::default(), Reading::default());
    // A third step would depend on the weight 1/3, which the device rounds to f32.
    for (count, restarts) in [(1, false), (2, true)] {
        let batch = StepBatch { primal_step: 0.75, dual_step: 1.25, count, restarts, is_inspected: false };
        found = on_gpu.advance(batch)?.0.last;
        right = on_cpu.advance(batch).map_err(|_| Failure::Aborted)?.last;
    }
    let vector = |Snapshot { image, .. }: &Snapshot| [&image.values[..], &image.duals].concat();
    let sums = |reading: Reading| [reading.columns.to_array(), reading.rows.to_array()].concat();
    let point_error = relative_difference(&vector(&on_gpu.snapshot()?), &vector(on_cpu.snapshot()));
    Ok([point_error, relative_difference(&sums(found), &sums(right))])
}

/// The errors after one step, which is the factor's, and after all steps, which is the vectors'.
fn projection_errors(session: &Session, level: PrecisionLevel, monitor: &Monitor) -> Result<[f64; 2], Failure> {
    let symbolic = symbolic::analyse(&matrix(), monitor)?;
    let known = Known::new(&symbolic);
    let mut kkt = GpuKkt::new(session, &symbolic, level, monitor)?;
    kkt.factor(known.scaling())?;
    let mut step = Step::zero(symbolic.system.ncols(), symbolic.system.nodes());
    let mut error_at = |target| {
        kkt.solve(known.request(target), &mut step)?;
        Ok::<_, Failure>(relative_difference(&step.primal, &known.answer.primal))
    };
    Ok([error_at(f64::INFINITY)?, error_at(level.vectors.epsilon())?])
}
