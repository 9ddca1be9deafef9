//! The precision ladder of the first-order method: a stepper that checks the GPU's snapshots in f64, and climbs when
//! rounding is about to end its progress. Its top is the CPU, and it never climbs down.

use std::collections::VecDeque;
use std::sync::atomic::Ordering::Relaxed;
use std::time::Instant;

use super::forecast::Race;
use super::self_test;
use crate::algebra::parallel::dot;
use crate::control::monitor::{Breakdown, Monitor};
use crate::cpu::CpuStepper;
use crate::gpu::{Arithmetic, Failure, GpuStepper, Job, Rung, Session};
use crate::problem::Point;
use crate::saddle::{Reading, Readings, Scaled, Snapshot, Stepper, Stride};

/// A precision is spent once the error of a step is this share of the step itself.
const SPENT: f64 = 0.1;
/// An error of this many roundings of the point is no rounding.
const WRONG_ROUNDINGS: f64 = 1e4;
/// Nor does rounding put the device's sum of squares off by this share, beside what underflows.
const WRONG_SUM: f64 = 1e-2;
const UNDERFLOW: f64 = 1e-30;
/// The steps by which the CPU is timed in a race.
const RACE_STEPS: u64 = 8;

/// What the CPU makes of a step of the GPU.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Verdict {
    Sound,
    /// It is right to its precision, which is too little to go on with.
    Spent,
    Wrong,
}

pub(super) struct StepLadder<'a> {
    session: Session,
    scaled: &'a Scaled,
    monitor: &'a Monitor<'a>,
    /// The current arithmetic and those above it. Empty once the CPU has taken over.
    rungs: VecDeque<Arithmetic>,
    /// Each is made when first needed.
    gpu: Option<GpuStepper<'a>>,
    cpu: Option<CpuStepper<'a>>,
    /// The last snapshot that passed, from which a new rung restarts.
    checked: Snapshot,
    /// The GPU's strides since then, of which this is the last.
    unchecked: Option<Stride>,
    /// Where the GPU must be the faster to stay.
    race: Option<Race>,
}

impl<'a> StepLadder<'a> {
    pub(super) fn new(
        session: Session,
        rungs: &[Arithmetic],
        race: Option<Race>,
        scaled: &'a Scaled,
        start: Point,
        monitor: &'a Monitor<'a>,
    ) -> Self {
        let (rungs, checked) = (rungs.iter().copied().collect(), Snapshot::at(start));
        Self { session, scaled, monitor, rungs, gpu: None, cpu: None, checked, unchecked: None, race }
    }

    /// Leaves the current rung, or the device altogether, and says why.
    fn climb(&mut self, leaves_device: bool, cause: &str) {
        self.rungs.drain(..if leaves_device { self.rungs.len() } else { 1 });
        (self.gpu, self.unchecked) = (None, None);
        match self.rungs.front() {
            Some(rung) => self.monitor.info(format!("Stepping in {} from here: {cause}", rung.name())),
            None => self.monitor.notice(format!("the CPU takes over from the GPU: {cause}")),
        }
    }

    /// `None` if the rung has been left with nothing to show.
    fn advance_on(&mut self, rung: Arithmetic, stride: Stride) -> Result<Option<Readings>, Failure> {
        let gpu = match &mut self.gpu {
            Some(gpu) => gpu,
            None => {
                if let Err(cause) = self_test::verdict(&self.session.gpu, Job::Step, Rung::uniform(rung)) {
                    self.climb(false, &format!("{} cannot be used: {cause}", rung.name()));
                    return Ok(None);
                }
                self.gpu.insert(GpuStepper::new(&self.session, self.scaled, &self.checked.image, rung, self.monitor)?)
            }
        };
        let began = Instant::now();
        self.unchecked = Some(stride);
        let (readings, snapshot) = gpu.advance(stride)?;
        let seconds = began.elapsed().as_secs_f64();

        if !(readings.last.columns + readings.last.rows).to_array().iter().all(|sum| sum.is_finite()) {
            self.climb(false, &format!("{} gave numbers that are not finite", rung.name()));
            return Ok(None);
        }
        if let Some(snapshot) = snapshot
            && !self.accept(rung, snapshot, &stride, Some(&readings.last))
        {
            return Ok(None);
        }
        self.session.tally.iterations.fetch_add(stride.count, Relaxed);
        self.race(stride, seconds);
        Ok(Some(readings))
    }

    /// Checks a snapshot, climbs if it must, and returns whether the snapshot stands.
    fn accept(&mut self, rung: Arithmetic, snapshot: Snapshot, stride: &Stride, claimed: Option<&Reading>) -> bool {
        let verdict = self.audit(&snapshot, stride, claimed, rung);
        match verdict {
            Verdict::Sound => {}
            Verdict::Spent => self.climb(false, &format!("the steps have shrunk to the rounding of {}", rung.name())),
            Verdict::Wrong => self.climb(false, &format!("a step in {} is wrong when checked in f64", rung.name())),
        }
        if verdict != Verdict::Wrong {
            (self.checked, self.unchecked) = (snapshot, None);
        }
        verdict != Verdict::Wrong
    }

    /// Repeats the snapshot's step on the CPU. `claimed` is the device's reading of it.
    fn audit(&self, snapshot: &Snapshot, stride: &Stride, claimed: Option<&Reading>, rung: Arithmetic) -> Verdict {
        let minus = |left: &Point, right: &Point| {
            let each = |left: &[f64], right: &[f64]| left.iter().zip(right).map(|(left, right)| left - right).collect();
            Point { values: each(&left.values, &right.values), duals: each(&left.duals, &right.duals) }
        };
        let squares = |Point { values, duals }: &Point| [dot(values, values), dot(duals, duals)];
        let length = |point: &Point| {
            let [values, duals] = squares(point);
            (values / stride.primal_step + duals / stride.dual_step).sqrt()
        };
        let agrees = |claimed: &Reading| {
            let mut pairs = [claimed.columns, claimed.rows].into_iter().zip(squares(&snapshot.movement));
            pairs.all(|(sums, right)| (sums.move_squares - right).abs() <= WRONG_SUM * right + UNDERFLOW)
        };
        let before = minus(&snapshot.image, &snapshot.movement);
        let right = CpuStepper::new(self.scaled, before, self.monitor).into_first_step(stride);
        let (slip, step) = (length(&minus(&right.image, &snapshot.image)), length(&right.movement));
        let is_rounding = slip <= WRONG_ROUNDINGS * rung.epsilon() * (length(&right.image) + step);
        match is_rounding && claimed.is_none_or(agrees) {
            false => Verdict::Wrong,
            true if slip > SPENT * step => Verdict::Spent,
            true => Verdict::Sound,
        }
    }

    /// Times the CPU against a stride of the GPU, if the race calls for it.
    fn race(&mut self, stride: Stride, seconds: f64) {
        let Some(race) = self.race.as_mut().filter(|_| self.gpu.is_some()) else { return };
        race.gpu_seconds += seconds / stride.count as f64;
        if race.is_on {
            let mut cpu = CpuStepper::new(self.scaled, self.checked.image.clone(), self.monitor);
            race.cpu_seconds = cpu.time_a_step(&Stride { count: RACE_STEPS, ..stride });
        }
        if let Some(lead) = race.finish_iteration() {
            self.snapshot();
            if !self.rungs.is_empty() {
                self.climb(true, &format!("it steps {lead:.1} times as fast"));
            }
        }
    }
}

impl Stepper for StepLadder<'_> {
    fn advance(&mut self, stride: Stride) -> Result<Readings, Breakdown> {
        while let Some(&rung) = self.rungs.front() {
            match self.advance_on(rung, stride) {
                Ok(Some(readings)) => return Ok(readings),
                Ok(None) => {}
                Err(Failure::Stopped(stop)) => return Err(stop.into()),
                Err(failure) => self.climb(true, &failure.to_string()),
            }
        }
        let start = &self.checked.image;
        self.cpu.get_or_insert_with(|| CpuStepper::new(self.scaled, start.clone(), self.monitor)).advance(stride)
    }

    fn snapshot(&mut self) -> &Snapshot {
        if let (Some(gpu), Some(stride)) = (&mut self.gpu, self.unchecked) {
            match gpu.snapshot() {
                // A stride that was cut short has left no whole step to check, and the referee has the last word.
                Ok(snapshot) if self.monitor.check().is_err() => self.checked = snapshot,
                Ok(snapshot) => drop(self.accept(self.rungs[0], snapshot, &stride, None)),
                Err(failure) => self.climb(true, &failure.to_string()),
            }
        }
        self.cpu.as_mut().map_or(&self.checked, CpuStepper::snapshot)
    }
}
