//! A PDHG back end that checks the GPU's snapshots in f64, and escalates the precision when rounding is about to end
//! progress.
//!
//! The last resort is the CPU, and the precision is never lowered again. Under `--device auto` the back end also begins
//! on the CPU.

use super::{GpuPdhg, SPENT};
use crate::backend::gpu::{Arithmetic, Failure, PrecisionLevel};
use crate::linalg::dot;
use crate::lp::Point;
use crate::offload::precision::PrecisionPolicy;
use crate::pdhg::backend::{PdhgBackend, Reading, Readings, Scaled, Snapshot, StepBatch};
use crate::pdhg::cpu::CpuPdhg;
use crate::runtime::{Breakdown, Context, Stop};

/// A step whose error exceeds this many roundings of the point is wrong, not merely rounded.
const WRONG_ROUNDINGS: f64 = 1e4;
/// A reading is wrong if its ‖Tz − z‖² is off by more than the fraction `WRONG_SUM`, plus `UNDERFLOW`.
const WRONG_SUM: f64 = 1e-2;
const UNDERFLOW: f64 = 1e-30;

/// The result of checking a GPU step on the CPU.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Verdict {
    Sound,
    /// The step is correct to its precision, but that precision is too low for further progress.
    Exhausted,
    Wrong,
}

pub(crate) struct CheckedPdhg<'a> {
    policy: PrecisionPolicy<'a>,
    scaled: &'a Scaled,
    context: &'a Context,
    /// The back ends on the two devices. Each is created when first needed.
    gpu: Option<GpuPdhg<'a>>,
    cpu: Option<CpuPdhg<'a>>,
    /// The last snapshot that passed the check, from which the next precision level restarts. Empty on the CPU.
    checked: Snapshot,
    /// The GPU's latest batch, if it has run any since `checked`.
    unchecked: Option<StepBatch>,
}

impl<'a> CheckedPdhg<'a> {
    pub(crate) fn new(policy: PrecisionPolicy<'a>, scaled: &'a Scaled, start: Point, context: &'a Context) -> Self {
        Self { policy, scaled, context, gpu: None, cpu: None, checked: Snapshot::at(start), unchecked: None }
    }

    /// Escalates to the next precision level or the CPU, and frees the current back end on the GPU.
    fn leave(&mut self, failure: Failure) -> Result<(), Stop> {
        self.policy.leave(failure)?;
        (self.gpu, self.unchecked) = (None, None);
        Ok(())
    }

    fn advance_on(&mut self, level: PrecisionLevel, batch: StepBatch) -> Result<Readings, Failure> {
        let (arithmetic, start) = (level.vectors, &self.checked.image);
        let gpu = match &mut self.gpu {
            Some(gpu) => gpu,
            None => {
                let session = self.policy.tested_session(level)?;
                self.gpu.insert(GpuPdhg::new(session, self.scaled, start, arithmetic, self.context)?)
            }
        };
        self.policy.start_clock();
        self.unchecked = Some(batch);
        let (readings, snapshot) = gpu.advance(batch)?;
        let seconds = self.policy.seconds();

        if !(readings.last.columns + readings.last.rows).to_array().iter().all(|sum| sum.is_finite()) {
            return Err(Failure::Inexact(format!("{} gave numbers that are not finite", arithmetic.name())));
        }
        if let Some(snapshot) = snapshot {
            self.accept(arithmetic, snapshot, &batch, Some(&readings.last))?;
        }
        self.policy.count(batch.count);
        if let Some(failure) = self.policy.after_gpu(batch.count, seconds) {
            self.snapshot();
            if self.policy.current().is_some() {
                self.leave(failure)?;
            }
        }
        Ok(readings)
    }

    fn advance_on_cpu(&mut self, batch: StepBatch) -> Result<Readings, Breakdown> {
        let cpu = match &mut self.cpu {
            Some(cpu) => cpu,
            None => {
                let cpu = CpuPdhg::new(self.scaled, self.checked.image.clone(), &self.context.cancel)?;
                self.checked = Snapshot::at(Point::default());
                self.cpu.insert(cpu)
            }
        };
        self.policy.start_clock();
        let readings = cpu.advance(batch)?;
        if self.policy.moves_after_cpu(batch.count, self.policy.seconds()) {
            self.checked = cpu.snapshot().clone();
            self.cpu = None;
        }
        Ok(readings)
    }

    /// Checks a snapshot and keeps it unless it is wrong. Escalates if its precision level is exhausted.
    fn accept(
        &mut self,
        level: Arithmetic,
        snapshot: Snapshot,
        batch: &StepBatch,
        claimed: Option<&Reading>,
    ) -> Result<(), Failure> {
        let (verdict, name) = (self.check_step(&snapshot, batch, claimed, level)?, level.name());
        if verdict == Verdict::Wrong {
            return Err(Failure::Inexact(format!("a step in {name} is wrong when checked in f64")));
        }
        (self.checked, self.unchecked) = (snapshot, None);
        if verdict == Verdict::Exhausted {
            let spent = Failure::Inexact(format!("the steps have shrunk to the rounding of {name}"));
            self.leave(spent)?;
        }
        Ok(())
    }

    /// Repeats the snapshot's step on the CPU, and compares. `claimed` is the device's reading of that step.
    fn check_step(
        &self,
        snapshot: &Snapshot,
        batch: &StepBatch,
        claimed: Option<&Reading>,
        level: Arithmetic,
    ) -> Result<Verdict, Stop> {
        let minus = |left: &Point, right: &Point| {
            let each = |left: &[f64], right: &[f64]| left.iter().zip(right).map(|(left, right)| left - right).collect();
            Point { values: each(&left.values, &right.values), duals: each(&left.duals, &right.duals) }
        };
        let squares = |Point { values, duals }: &Point| [dot(values, values), dot(duals, duals)];
        let length = |point: &Point| {
            let [values, duals] = squares(point);
            (values / batch.primal_step + duals / batch.dual_step).sqrt()
        };
        let agrees = |claimed: &Reading| {
            let mut pairs = [claimed.columns, claimed.rows].into_iter().zip(squares(&snapshot.movement));
            pairs.all(|(sums, right)| (sums.move_squares - right).abs() <= WRONG_SUM * right + UNDERFLOW)
        };
        let before = minus(&snapshot.image, &snapshot.movement);
        let right = CpuPdhg::new(self.scaled, before, &self.context.cancel)?.into_first_step(batch);
        let (error, step) = (length(&minus(&right.image, &snapshot.image)), length(&right.movement));
        let is_rounding = error <= WRONG_ROUNDINGS * level.epsilon() * (length(&right.image) + step);
        Ok(match is_rounding && claimed.is_none_or(agrees) {
            false => Verdict::Wrong,
            true if error > SPENT * step => Verdict::Exhausted,
            true => Verdict::Sound,
        })
    }
}

impl PdhgBackend for CheckedPdhg<'_> {
    fn advance(&mut self, batch: StepBatch) -> Result<Readings, Breakdown> {
        while let Some(level) = self.policy.current() {
            match self.advance_on(level, batch) {
                Ok(readings) => return Ok(readings),
                Err(failure) => self.leave(failure)?,
            }
        }
        self.advance_on_cpu(batch)
    }

    fn snapshot(&mut self) -> &Snapshot {
        if let (Some(gpu), Some(batch), Some(level)) = (&mut self.gpu, self.unchecked, self.policy.current()) {
            let accepted = gpu.snapshot().and_then(|snapshot| {
                if self.context.cancel.check().is_ok() {
                    return self.accept(level.vectors, snapshot, &batch, None);
                }
                // A cancelled batch leaves no whole step to check. The driver's checker still verifies the point.
                self.checked = snapshot;
                Ok(())
            });
            // If cancellation ends the read-back or the check, the last checked snapshot is kept.
            accepted.or_else(|failure| self.leave(failure)).ok();
        }
        self.cpu.as_mut().map_or(&self.checked, CpuPdhg::snapshot)
    }
}
