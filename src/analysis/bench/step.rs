//! Times the PDHG step. Its error is that of the point after the first few steps.

use super::{Timing, repeat, unavailable};
use crate::backend::gpu::{Arithmetic, Session};
use crate::pdhg::backend::{PdhgBackend, Scaled, Snapshot, StepBatch};
use crate::pdhg::cpu::CpuPdhg;
use crate::pdhg::gpu::GpuPdhg;
use crate::runtime::{Context, Error};

/// The batch on which the devices are compared. It has two steps, as a third would use the Halpern weight 1/3, which
/// the GPU rounds to f32.
const CHECKED: StepBatch =
    StepBatch { primal_step: 0.875, dual_step: 1.125, count: 2, restarts: true, is_inspected: false };
/// A timed run takes enough steps to visit `ENTRIES_OF_A_RUN` entries, within these limits.
const ENTRIES_OF_A_RUN: usize = 200_000_000;
const LEAST_STEPS: usize = 4;
const MOST_STEPS: usize = 64;
/// The batches that run before the point is compared, so that it has left the start.
const BATCHES: usize = 2;

pub(super) fn flops(scaled: &Scaled) -> f64 {
    (4 * scaled.nonzeros + 9 * (scaled.columns.len() + scaled.rows.len())) as f64
}

fn steps_of_a_run(scaled: &Scaled) -> u64 {
    (ENTRIES_OF_A_RUN / scaled.nonzeros.max(1)).clamp(LEAST_STEPS, MOST_STEPS) as u64
}

fn point(Snapshot { image, .. }: &Snapshot) -> Vec<f64> {
    [&image.values[..], &image.duals].concat()
}

fn on_cpu<'a>(scaled: &'a Scaled, context: &'a Context) -> Result<CpuPdhg<'a>, Error> {
    let mut backend = CpuPdhg::new(scaled, scaled.start(None), &context.cancel)
        .map_err(|_| unavailable("the CPU's vectors do not fit"))?;
    for _ in 0..BATCHES {
        backend.advance(CHECKED).map_err(|_| unavailable("the CPU's step was stopped"))?;
    }
    Ok(backend)
}

pub(super) fn time_on_cpu(scaled: &Scaled, runs: usize, context: &Context) -> Result<Timing, Error> {
    let mut backend = on_cpu(scaled, context)?;
    let batch = StepBatch { count: steps_of_a_run(scaled), ..CHECKED };
    let timing = repeat(runs, None, || Ok((backend.time_a_step(&batch), Vec::new())))?;
    Ok(Timing { bytes: Some(CpuPdhg::bytes_of_a_step(scaled)), ..timing })
}

pub(super) fn time_on_gpu(
    scaled: &Scaled,
    session: &Session,
    arithmetic: Arithmetic,
    runs: usize,
    context: &Context,
) -> Result<Timing, Error> {
    let right = point(on_cpu(scaled, context)?.snapshot());
    let mut backend = GpuPdhg::new(session, scaled, &scaled.start(None), arithmetic, context).map_err(unavailable)?;
    (0..BATCHES).try_for_each(|_| backend.advance(CHECKED).map(drop)).map_err(unavailable)?;
    let mut found = point(&backend.snapshot().map_err(unavailable)?);
    let run = || Ok((backend.time_a_step(steps_of_a_run(scaled)).map_err(unavailable)?, std::mem::take(&mut found)));
    Ok(Timing { bytes: Some(GpuPdhg::bytes_of_a_step(scaled, arithmetic)), ..repeat(runs, Some(right), run)? })
}
