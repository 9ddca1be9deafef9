//! A PDHG back end that checks the GPU's snapshots in f64, and escalates the precision when rounding is about to end
//! progress.

use super::{GpuPdhg, SPENT};
use crate::backend::gpu::{Failure, PrecisionLevel};
use crate::linalg::dot;
use crate::lp::Point;
use crate::offload::precision::{Host, PrecisionPolicy};
use crate::pdhg::backend::{PdhgBackend, Reading, Readings, Scaled, Snapshot, StepBatch, Sums};
use crate::pdhg::cpu::CpuPdhg;
use crate::runtime::{Breakdown, Context};

/// A step whose error exceeds this many roundings of the point is wrong, not merely rounded.
const WRONG_ROUNDINGS: f64 = 1e4;
/// A reading is wrong if its ‖Tz − z‖² is off by more than the fraction `WRONG_SUM`, plus `UNDERFLOW`.
const WRONG_SUM: f64 = 1e-2;
const UNDERFLOW: f64 = 1e-30;

type StepPolicy<'a> = PrecisionPolicy<'a, GpuPdhg<'a>>;

pub(crate) struct CheckedPdhg<'a> {
    policy: StepPolicy<'a>,
    host: PdhgHost<'a>,
    /// The back end on the CPU, from its first batch on.
    cpu: Option<CpuPdhg<'a>>,
}

/// The CPU's part in the GPU's steps.
struct PdhgHost<'a> {
    scaled: &'a Scaled,
    context: &'a Context,
    /// The last snapshot that passed the check, from which the next precision level restarts. Empty on the CPU.
    checked: Snapshot,
    /// The GPU's latest batch, if it has run any since `checked`.
    unchecked: Option<StepBatch>,
    /// Why the precision must rise, if the last step that was checked is right but too coarse for further progress.
    exhaustion: Option<Failure>,
}

impl<'a> Host<'a, GpuPdhg<'a>> for PdhgHost<'a> {
    fn open(&mut self, policy: &mut StepPolicy<'a>, level: PrecisionLevel) -> Result<GpuPdhg<'a>, Failure> {
        policy.earlier = None;
        GpuPdhg::new(&policy.tested_session(level)?, self.scaled, &self.checked.image, level.vectors, self.context)
    }
}

impl PdhgHost<'_> {
    /// Runs a batch, and checks it if it is inspected.
    fn advance_on(&mut self, gpu: &mut GpuPdhg, batch: StepBatch) -> Result<Readings, Failure> {
        self.unchecked = Some(batch);
        let (readings, snapshot) = gpu.advance(batch)?;
        gpu.resident.arithmetic.require_finite(&(readings.last.columns + readings.last.rows).to_array())?;
        if let Some(snapshot) = snapshot {
            self.check(gpu, snapshot, &batch, Some(&readings.last))?;
        }
        Ok(readings)
    }

    /// Reads back the GPU's latest step, if it is not yet checked.
    fn catch_up(&mut self, gpu: &mut GpuPdhg) -> Result<(), Failure> {
        let Some(batch) = self.unchecked else { return Ok(()) };
        let snapshot = gpu.snapshot()?;
        if self.context.cancel.check().is_ok() {
            return self.check(gpu, snapshot, &batch, None);
        }
        // A cancelled batch leaves no whole step to check. The driver's checker still verifies the point.
        self.checked = snapshot;
        Ok(())
    }

    /// Repeats the snapshot's step on the CPU, and keeps the snapshot unless it is wrong. `claimed` is the device's
    /// reading of that step.
    fn check(
        &mut self,
        gpu: &GpuPdhg,
        snapshot: Snapshot,
        batch: &StepBatch,
        claimed: Option<&Reading>,
    ) -> Result<(), Failure> {
        let length = |Point { values, duals }: &Point| {
            (dot(values, values) / batch.primal_step + dot(duals, duals) / batch.dual_step).sqrt()
        };
        let Snapshot { image, movement } = &snapshot;
        let right = CpuPdhg::new(self.scaled, minus(image, movement), &self.context.cancel)?.into_first_step(batch);
        let error = length(&minus(&right.image, image));
        let step = length(&right.movement);

        let arithmetic = gpu.resident.arithmetic;
        let name = arithmetic.name();
        let is_rounding = error <= WRONG_ROUNDINGS * arithmetic.epsilon() * (length(&right.image) + step);
        let is_read_right = |it: &Reading| agrees(it.columns, &movement.values) && agrees(it.rows, &movement.duals);
        if !(is_rounding && claimed.is_none_or(is_read_right)) {
            return Err(Failure::Inexact(format!("a step in {name} is wrong when checked in f64")));
        }
        if error > SPENT * step {
            self.exhaustion = Some(Failure::Inexact(format!("the steps have shrunk to the rounding of {name}")));
        }
        self.checked = snapshot;
        self.unchecked = None;
        Ok(())
    }
}

fn minus(left: &Point, right: &Point) -> Point {
    let each = |left: &[f64], right: &[f64]| left.iter().zip(right).map(|(left, right)| left - right).collect();
    Point { values: each(&left.values, &right.values), duals: each(&left.duals, &right.duals) }
}

fn agrees(claimed: Sums, movement: &[f64]) -> bool {
    let right = dot(movement, movement);
    (claimed.move_squares - right).abs() <= WRONG_SUM * right + UNDERFLOW
}

impl<'a> CheckedPdhg<'a> {
    pub(crate) fn new(policy: StepPolicy<'a>, scaled: &'a Scaled, start: Point) -> Self {
        let checked = Snapshot::at(start);
        let host = PdhgHost { scaled, context: policy.context, checked, unchecked: None, exhaustion: None };
        Self { policy, host, cpu: None }
    }

    fn advance_on_cpu(&mut self, batch: StepBatch) -> Result<Readings, Breakdown> {
        let host = &mut self.host;
        let cpu = match &mut self.cpu {
            Some(cpu) => cpu,
            None => {
                let cpu = CpuPdhg::new(host.scaled, host.checked.image.clone(), &host.context.cancel)?;
                host.checked = Snapshot::at(Point::default());
                self.cpu.insert(cpu)
            }
        };
        self.policy.start_clock();
        let readings = cpu.advance(batch)?;
        self.policy.review(batch.count, self.policy.seconds());
        if self.policy.current().is_some() {
            host.checked = cpu.snapshot().clone();
            self.cpu = None;
        }
        Ok(readings)
    }
}

impl PdhgBackend for CheckedPdhg<'_> {
    fn advance(&mut self, batch: StepBatch) -> Result<Readings, Breakdown> {
        self.policy.start_clock();
        let outcome = self.policy.attempt(&mut self.host, |host, gpu| host.advance_on(gpu, batch))?;
        let Some(readings) = outcome else { return self.advance_on_cpu(batch) };
        self.policy.count(batch.count);
        if let Some(slowness) = self.policy.review(batch.count, self.policy.seconds()) {
            self.snapshot();
            self.policy.leave(slowness)?;
        } else if let Some(exhaustion) = self.host.exhaustion.take() {
            self.policy.leave(exhaustion)?;
        }
        Ok(readings)
    }

    fn snapshot(&mut self) -> &Snapshot {
        if let Some(gpu) = &mut self.policy.gpu {
            let failure = self.host.catch_up(gpu).err();
            let exhaustion = self.host.exhaustion.take();
            if let Some(failure) = failure.or(exhaustion) {
                // If cancellation ends the read-back or the check, the last checked snapshot is kept.
                self.policy.leave(failure).ok();
            }
        }
        self.cpu.as_mut().map_or(&self.host.checked, CpuPdhg::snapshot)
    }
}
