//! Decides which arithmetic an adapter may use, by running the real kernels on a small case with a known answer.

use std::sync::{Arc, PoisonError};

use super::Job;
use crate::backend::gpu::{Arithmetic, Failure, Gpu, PrecisionLevel, Session};
use crate::linalg::{Sparse, SparseBuilder, largest};
use crate::runtime::Context;

/// The rows of the test matrix: more than one panel, so that every kernel of the factor runs.
const ROWS: usize = 48;
/// Enough dense columns per row for the sum into a tile to be split into parts.
const DENSE_COLUMNS_OF_A_ROW: usize = 5;
/// The error allowed in the answer, in units of epsilon. An arithmetic that a compiler has reduced to the next lower
/// precision is off by millions.
const ALLOWED_ROUNDINGS: f64 = 1000.0;

/// The errors on the test's case that are due to each of a precision level's two arithmetics.
pub(crate) struct TestErrors {
    pub of_factor: f64,
    pub of_vectors: f64,
}

/// The largest difference, relative to the largest entry of `right`. Infinite if anything is not finite.
pub(crate) fn relative_difference(found: &[f64], right: &[f64]) -> f64 {
    if !found.iter().all(|entry| entry.is_finite()) {
        return f64::INFINITY;
    }
    let size = largest(right.iter().map(|entry| entry.abs())).max(f64::MIN_POSITIVE);
    largest(found.iter().zip(right).map(|(found, right)| (found - right).abs())) / size
}

/// Whether the device may use `level`, and if not why. The result of a completed test is cached for each device.
pub(crate) fn verdict(gpu: &Arc<Gpu>, job: Job, level: PrecisionLevel, context: &Context) -> Result<(), String> {
    let mut verdicts = gpu.verdicts.lock().unwrap_or_else(PoisonError::into_inner);
    if let Some(verdict) = verdicts.get(&(job.name, level)) {
        return verdict.clone();
    }
    let test = |tries_fusing| run(&Session { tries_fusing, ..Session::new(gpu.clone()) }, job, level, context);
    let is_undecided = level.vectors == Arithmetic::Df64 && gpu.may_fuse() && gpu.fuses.get().is_none();
    let mut verdict = test(is_undecided);
    if is_undecided && matches!(verdict, Ok(Ok(()))) {
        gpu.fuses.get_or_init(|| true);
    } else if is_undecided && matches!(verdict, Ok(Err(_)) | Err(Failure::Refused(_))) {
        gpu.fuses.get_or_init(|| false);
        verdict = test(false);
    }
    let verdict = verdict.map_err(|failure| format!("its self-test failed, as {failure}"))?;
    gpu.save_pipelines();
    verdicts.entry((job.name, level)).or_insert(verdict).clone()
}

/// Runs the self-test. The inner result is its verdict; the outer error means that the device failed or was stopped.
pub(crate) fn run(
    session: &Session,
    job: Job,
    level: PrecisionLevel,
    context: &Context,
) -> Result<Result<(), String>, Failure> {
    if !session.gpu.offers(level.vectors) {
        return Ok(Err("the adapter does not offer it".to_owned()));
    }
    let errors = (job.self_test)(session, level, context)?;
    let assess = |error: f64, arithmetic: Arithmetic| match error <= ALLOWED_ROUNDINGS * arithmetic.epsilon() {
        true => Ok(()),
        false => Err(format!("its self-test is off by {error:.0e}, too much for {}", arithmetic.name())),
    };
    Ok(assess(errors.of_factor, level.factor).and(assess(errors.of_vectors, level.vectors)))
}

/// The test matrix. Its long columns exercise tiles and multi-lane sums, and its short ones single-entry updates.
pub(crate) fn matrix() -> Sparse {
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
