//! A PDHG back end that audits the GPU now and then, and moves the work between the GPU's precisions and the CPU.

use super::GpuPdhg;
use crate::backend::gpu::{Failure, PrecisionLevel};
use crate::lp::Point;
use crate::offload::precision::{Host, PrecisionPolicy};
use crate::pdhg::backend::{Both, Kept, PdhgBackend, Readings, Restart, Scaled, Setback, Start, StepBatch, Survey};
use crate::pdhg::cpu::CpuPdhg;
use crate::runtime::Context;

/// A result whose error exceeds this many roundings of its terms is wrong, not merely rounded.
const WRONG_ROUNDINGS: f64 = 1e4;
/// An audit reads the vectors back, which can take as long as 200 steps. So the first comes after `FIRST_AUDIT` steps,
/// and the others each time that the steps have grown by `AUDIT_GROWTH`.
const FIRST_AUDIT: u64 = 2048;
const AUDIT_GROWTH: u64 = 3;

type StepPolicy<'a> = PrecisionPolicy<'a, GpuPdhg<'a>>;

pub(crate) struct CheckedPdhg<'a> {
    policy: StepPolicy<'a>,
    host: PdhgHost<'a>,
    cpu: Option<CpuPdhg<'a>>,
    /// Whether the work has moved, and its restart has not yet come.
    has_moved: bool,
    steps: u64,
    next_audit: u64,
    epoch: Timed,
}

/// The steps of an epoch, and their seconds with those of its restart.
#[derive(Default, derive_more::AddAssign)]
struct Timed {
    count: u64,
    seconds: f64,
}

/// The last state that is known to be right. The work goes on from there when it moves.
struct PdhgHost<'a> {
    scaled: &'a Scaled<'a>,
    context: &'a Context,
    start: Start,
    weight: Option<f64>,
}

impl<'a> Host<'a, GpuPdhg<'a>> for PdhgHost<'a> {
    fn open(&mut self, policy: &mut StepPolicy<'a>, level: PrecisionLevel) -> Result<GpuPdhg<'a>, Failure> {
        policy.earlier = None;
        GpuPdhg::new(&policy.tested_session(level)?, self.scaled, &self.start, level, self.context)
    }
}

impl PdhgHost<'_> {
    /// Takes the GPU's state if its last batch was right.
    fn audit(&mut self, gpu: &mut GpuPdhg) -> Result<(), Failure> {
        let ((errors, start), level) = (gpu.audit()?, gpu.resident.level);
        let roundings = (errors.of_factor / level.factor.epsilon()).max(errors.of_vectors / level.vectors.epsilon());
        if roundings > WRONG_ROUNDINGS {
            return Err(Failure::Inexact(format!("a step in {} is wrong when checked in f64", level.name())));
        }
        (self.start, self.weight) = (start, Some(gpu.weight));
        Ok(())
    }
}

impl<'a> CheckedPdhg<'a> {
    pub(crate) fn new(policy: StepPolicy<'a>, scaled: &'a Scaled<'a>, start: Start) -> Self {
        let host = PdhgHost { scaled, context: policy.context, start, weight: None };
        Self { policy, host, cpu: None, has_moved: false, steps: 0, next_audit: FIRST_AUDIT, epoch: Timed::default() }
    }

    /// Gives up the current precision or the GPU.
    fn leave(&mut self, failure: Failure) -> Setback {
        self.has_moved = true;
        self.policy.leave(failure).map_or_else(Setback::Stopped, |()| Setback::Moved { weight: self.host.weight })
    }

    /// Tells `--device auto` the time of the epoch that has ended, which may move the work.
    fn review(&mut self, restart: Restart) -> Result<(), Setback> {
        let Timed { count, seconds } = std::mem::take(&mut self.epoch);
        let slowness = self.policy.review(count, seconds);
        if let (Some(slowness), Some(gpu)) = (slowness, &mut self.policy.gpu) {
            let failure = self.host.audit(gpu).err().unwrap_or(slowness);
            return Err(self.leave(failure));
        } else if let Some(mut cpu) = self.cpu.take_if(|_| self.policy.current().is_some()) {
            cpu.restart(restart)?;
            self.host.start = cpu.start();
            return Err(Setback::Moved { weight: self.host.weight });
        }
        Ok(())
    }
}

impl PdhgBackend for CheckedPdhg<'_> {
    fn restart(&mut self, restart: Restart) -> Result<Both<Survey>, Setback> {
        let is_opening = restart.steps == 0;
        if !is_opening && self.has_moved {
            return Err(Setback::Moved { weight: self.host.weight });
        } else if !is_opening {
            self.review(restart)?;
        }
        self.has_moved = false;
        self.policy.start_clock();
        let surveys = if !is_opening && let Some(gpu) = &mut self.policy.gpu {
            gpu.restart(restart).map_err(|failure| self.leave(failure))?
        } else if let Some(surveys) = self.policy.attempt(&mut self.host, |_, gpu| gpu.restart(restart))? {
            surveys
        } else {
            if self.cpu.is_none() {
                self.cpu = Some(CpuPdhg::new(self.host.scaled, &self.host.start, &self.host.context.cancel)?);
                self.host.start = Start::default();
            }
            self.cpu.as_mut().expect("it has just been made").restart(restart)?
        };
        self.epoch = Timed { count: 0, seconds: if is_opening { 0.0 } else { self.policy.seconds() } };
        Ok(surveys)
    }

    fn advance(&mut self, batch: StepBatch) -> Result<Readings, Setback> {
        self.policy.start_clock();
        self.steps += batch.count;
        let readings = match (&mut self.cpu, &mut self.policy.gpu) {
            (Some(cpu), _) => {
                self.host.weight = Some(batch.weight);
                cpu.advance(batch)?
            }
            (None, Some(gpu)) => {
                let mut outcome = gpu.advance(batch);
                if outcome.is_ok() && self.steps >= self.next_audit {
                    outcome = self.host.audit(gpu).and(outcome);
                    // After a wrong result, the next precision is audited at once.
                    self.next_audit = if outcome.is_ok() { AUDIT_GROWTH * self.steps } else { 0 };
                }
                let readings = outcome.map_err(|failure| self.leave(failure))?;
                self.policy.count(batch.count);
                readings
            }
            (None, None) => return Err(Setback::Moved { weight: self.host.weight }),
        };
        self.epoch += Timed { count: batch.count, seconds: self.policy.seconds() };
        Ok(readings)
    }

    fn audit_next_batch(&mut self) -> bool {
        self.next_audit = 0;
        self.policy.gpu.is_some()
    }

    fn fetch(&mut self, kept: Kept) -> Point {
        if let Some(cpu) = &mut self.cpu {
            return cpu.fetch(kept);
        }
        match self.policy.gpu.as_mut().map(|gpu| gpu.fetch(kept)) {
            Some(Ok(point)) => return point,
            Some(Err(failure)) => _ = self.leave(failure),
            None => {}
        }
        let Point { values, duals } = &self.host.start.anchor;
        match kept {
            Kept::Travel => Point { values: vec![0.0; values.len()], duals: vec![0.0; duals.len()] },
            _ => self.host.start.anchor.clone(),
        }
    }
}
