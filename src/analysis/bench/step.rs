//! Times the PDHG step, with no line asleep. Its error is that of one step, when it is repeated in f64.

use super::{Timing, repeat, unavailable};
use crate::backend::gpu::{PrecisionLevel, Session};
use crate::lp::Problem;
use crate::pdhg::backend::{PdhgBackend, Restart, Scaled, StepBatch};
use crate::pdhg::cpu::CpuPdhg;
use crate::pdhg::gpu::GpuPdhg;
use crate::runtime::{Context, Error};

/// The batch that runs before the step is checked, so that the point has left the start.
const CHECKED: StepBatch = StepBatch { weight: 1.125, count: 4 };
/// A timed run takes enough steps to visit `ENTRIES_OF_A_RUN` entries, within these limits.
const ENTRIES_OF_A_RUN: usize = 200_000_000;
const LEAST_STEPS: usize = 4;
const MOST_STEPS: usize = 64;

pub(super) fn flops(problem: &Problem) -> f64 {
    (4 * problem.matrix.nonzeros() + 9 * (problem.columns.len() + problem.rows.len())) as f64
}

fn steps_of_a_run(scaled: &Scaled) -> u64 {
    (ENTRIES_OF_A_RUN / scaled.nonzeros.max(1)).clamp(LEAST_STEPS, MOST_STEPS) as u64
}

fn stopped<T>(_: T) -> Error {
    unavailable("the step was stopped, or its vectors do not fit")
}

pub(super) fn time_on_cpu(problem: &Problem, runs: usize, context: &Context) -> Result<Timing, Error> {
    let scaled = Scaled::new(problem, &context.cancel).map_err(stopped)?;
    let mut backend = CpuPdhg::new(&scaled, &scaled.start(None), &context.cancel).map_err(stopped)?;
    backend.restart(Restart::default()).and_then(|_| backend.advance(CHECKED)).map_err(stopped)?;
    let timing = repeat(runs, None, || Ok((backend.time_a_step(steps_of_a_run(&scaled)), Vec::new())))?;
    Ok(Timing { bytes: Some(backend.bytes_of_a_step()), ..timing })
}

pub(super) fn time_on_gpu(
    problem: &Problem,
    session: &Session,
    level: PrecisionLevel,
    runs: usize,
    context: &Context,
) -> Result<Timing, Error> {
    let scaled = Scaled::new(problem, &context.cancel).map_err(stopped)?;
    let mut backend = GpuPdhg::new(session, &scaled, &scaled.start(None), level, context).map_err(unavailable)?;
    backend.restart(Restart::default()).and_then(|_| backend.advance(CHECKED)).map_err(unavailable)?;
    let errors = backend.audit().map_err(unavailable)?.0;
    let timing =
        repeat(runs, None, || Ok((backend.time_a_step(steps_of_a_run(&scaled)).map_err(unavailable)?, Vec::new())))?;
    Ok(Timing { bytes: Some(backend.bytes_of_a_step()), error: errors.of_factor.max(errors.of_vectors), ..timing })
}
