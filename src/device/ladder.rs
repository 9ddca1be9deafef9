//! The precision ladder: a projector that audits each result of the GPU, and climbs until one is good enough.
//! Its top is the CPU, and it never climbs down.

use std::collections::VecDeque;
use std::sync::atomic::Ordering::Relaxed;
use std::time::Instant;

use super::audit::Audit;
use super::forecast::Race;
use super::self_test;
use crate::control::monitor::{Breakdown, Monitor, Stop};
use crate::cpu::CpuProjector;
use crate::gpu::{Failure, GpuProjector, Job, Rung, Session};
use crate::projection::{Projector, Request, Scaling, Step};
use crate::symbolic::Symbolic;

/// How many times its target an error may be. Methods ask for a hundredth of what they can bear.
const BEARABLE: f64 = 100.0;
/// An error within this many roundings of the residual's terms is no fault of the factor.
const ROUNDINGS: f64 = 8.0;
/// Rounding explains neither a larger mismatch between dx and y, nor a larger gap between the error that the device
/// reports and the true one, relative to their terms. Sound kernels stay below 1e-11.
const LARGEST_SLIP: f64 = 1e-7;
/// The CPU takes over from the last rung only if its error is this many times smaller.
const CLEAR_LEAD: f64 = 10.0;

/// Why a rung is left.
enum Shortfall {
    /// More precision may help.
    Inexact(String),
    /// The device is not to be used again.
    Broken(String),
    Stopped(Stop),
}

impl From<Failure> for Shortfall {
    fn from(failure: Failure) -> Self {
        match failure {
            Failure::Stopped(stop) => Self::Stopped(stop),
            other => Self::Broken(other.to_string()),
        }
    }
}

/// The last [`Scaling`], from which a new rung repeats the factorisation.
#[derive(Default)]
struct Remembered {
    weights: Vec<f64>,
    regularization: f64,
    error_weights: Vec<f64>,
}

impl Remembered {
    fn scaling(&self) -> Scaling<'_> {
        Scaling { weights: &self.weights, regularization: self.regularization, error_weights: &self.error_weights }
    }
}

pub(super) struct Ladder<'a> {
    session: Session,
    symbolic: &'a Symbolic,
    monitor: &'a Monitor<'a>,
    /// The current rung and those above it. Empty once the CPU has taken over.
    rungs: VecDeque<Rung>,
    /// Each is made when first needed.
    gpu: Option<GpuProjector<'a>>,
    cpu: Option<CpuProjector<'a>>,
    cpu_is_current: bool,
    remembered: Remembered,
    /// Where the GPU must be the faster to stay.
    race: Option<Race>,
}

impl<'a> Ladder<'a> {
    pub(super) fn new(
        session: Session,
        rungs: &[Rung],
        race: Option<Race>,
        symbolic: &'a Symbolic,
        monitor: &'a Monitor<'a>,
    ) -> Self {
        let (rungs, remembered) = (rungs.iter().copied().collect(), Remembered::default());
        Self { session, symbolic, monitor, rungs, gpu: None, cpu: None, cpu_is_current: false, remembered, race }
    }

    fn leave(&mut self, shortfall: Shortfall) -> Result<(), Stop> {
        let (cause, left) = match shortfall {
            Shortfall::Stopped(stop) => return Err(stop),
            Shortfall::Inexact(cause) => (cause, 1),
            Shortfall::Broken(cause) => (cause, self.rungs.len()),
        };
        self.rungs.drain(..left);
        self.announce(&cause);
        Ok(())
    }

    /// Frees the rung just left, and says what follows.
    fn announce(&mut self, cause: &str) {
        self.gpu = None;
        match self.rungs.front() {
            Some(rung) => self.monitor.info(format!("Factoring in {} from here: {cause}", rung.factor.name())),
            None => self.monitor.notice(format!("the CPU takes over from the GPU: {cause}")),
        }
    }

    /// Factors on the lowest rung that will. The CPU factors only when asked to project.
    fn factor_on_gpu(&mut self) -> Result<(), Stop> {
        while let Some(&rung) = self.rungs.front() {
            match self.factor_on(rung) {
                Ok(()) => break,
                Err(shortfall) => self.leave(shortfall)?,
            }
        }
        Ok(())
    }

    fn factor_on(&mut self, rung: Rung) -> Result<(), Shortfall> {
        let gpu = match &mut self.gpu {
            Some(gpu) => gpu,
            None => {
                let unusable = |cause| Shortfall::Inexact(format!("{} cannot be used: {cause}", rung.factor.name()));
                self_test::verdict(&self.session.gpu, Job::Projection, rung).map_err(unusable)?;
                let gpu = self.gpu.insert(GpuProjector::new(&self.session, self.symbolic, rung, self.monitor)?);
                // Below the last rung, a climb is cheaper than persistence.
                if self.rungs.len() == 1 {
                    gpu.tolerable = BEARABLE;
                }
                gpu
            }
        };
        let began = Instant::now();
        gpu.factor(self.remembered.scaling())?;
        self.charge_gpu(began);
        Ok(())
    }

    fn charge_gpu(&mut self, since: Instant) {
        if let Some(race) = &mut self.race {
            race.gpu_seconds += since.elapsed().as_secs_f64();
        }
    }

    /// In a race, has the CPU repeat a projection for its time alone.
    fn shadow(&mut self, request: Request<'_>, step: &Step) -> Result<(), Stop> {
        if !self.race.as_ref().is_some_and(|race| race.is_on) {
            return Ok(());
        }
        self.cpu.get_or_insert_with(|| CpuProjector::new(self.symbolic, self.monitor));
        let (mut scratch, began) = (step.clone(), Instant::now());
        let seconds = match self.project_on_cpu(request, &mut scratch) {
            Ok(_) => began.elapsed().as_secs_f64(),
            Err(Breakdown::Failed(_)) => f64::INFINITY,
            Err(Breakdown::Stopped(stop)) => return Err(stop),
        };
        self.race.iter_mut().for_each(|race| race.cpu_seconds += seconds);
        Ok(())
    }

    fn project_on_cpu(&mut self, request: Request<'_>, step: &mut Step) -> Result<f64, Breakdown> {
        let cpu = self.cpu.get_or_insert_with(|| CpuProjector::new(self.symbolic, self.monitor));
        if !self.cpu_is_current {
            cpu.factor(self.remembered.scaling())?;
            self.cpu_is_current = true;
        }
        cpu.project(request, step)
    }

    fn audit(&self, request: &Request<'_>, step: &Step) -> Audit {
        Audit::new(&self.symbolic.system, &self.remembered.scaling(), request, step)
    }

    /// Judges a result of the GPU, for which it claims the error `claimed`.
    fn judge(&mut self, rung: Rung, request: Request<'_>, step: &Step, claimed: f64) -> Result<f64, Shortfall> {
        let audit = self.audit(&request, step);
        let name = rung.factor.name();
        if !audit.is_finite() {
            return Err(Shortfall::Inexact(format!("{name} gave numbers that are not finite")));
        }
        let is_bearable = audit.error <= BEARABLE * request.target;
        let is_understated = !is_bearable && audit.error > 2.0 * claimed + LARGEST_SLIP * audit.magnitude;
        if audit.mismatch > LARGEST_SLIP || is_understated {
            return Err(Shortfall::Inexact(format!("a result in {name} is wrong when checked in f64")));
        }
        if is_bearable || audit.error <= ROUNDINGS * rung.vectors.epsilon() * audit.magnitude {
            return Ok(audit.error);
        }
        // Late in a solve no arithmetic may reach the target, and only the CPU's own attempt can tell.
        if self.rungs.len() == 1 {
            let mut other = step.clone();
            let error = match self.project_on_cpu(request, &mut other) {
                Ok(_) => self.audit(&request, &other).error,
                Err(Breakdown::Failed(_)) => f64::INFINITY,
                Err(Breakdown::Stopped(stop)) => return Err(Shortfall::Stopped(stop)),
            };
            if audit.error <= CLEAR_LEAD * error {
                return Ok(audit.error);
            }
        }
        let excess = audit.error / request.target;
        Err(Shortfall::Inexact(format!("refinement in {name} stalled at {excess:.0e} times the error sought")))
    }
}

impl Projector for Ladder<'_> {
    fn factor(&mut self, scaling: Scaling<'_>) -> Result<(), Breakdown> {
        scaling.weights.clone_into(&mut self.remembered.weights);
        scaling.error_weights.clone_into(&mut self.remembered.error_weights);
        self.remembered.regularization = scaling.regularization;
        self.cpu_is_current = false;
        Ok(self.factor_on_gpu()?)
    }

    fn project(&mut self, request: Request<'_>, step: &mut Step) -> Result<f64, Breakdown> {
        while let Some(gpu) = &mut self.gpu {
            let began = Instant::now();
            let (rung, claimed) = (gpu.rung, gpu.project(request, step));
            match claimed.map_err(Shortfall::from).and_then(|claimed| self.judge(rung, request, step, claimed)) {
                Ok(error) => {
                    self.charge_gpu(began);
                    self.shadow(request, step)?;
                    return Ok(error);
                }
                Err(shortfall) => self.leave(shortfall)?,
            }
            self.factor_on_gpu()?;
        }
        self.project_on_cpu(request, step)
    }

    fn finish_iteration(&mut self) {
        if self.gpu.is_none() {
            return;
        }
        self.session.tally.iterations.fetch_add(1, Relaxed);
        if let Some(lead) = self.race.as_mut().and_then(Race::finish_iteration) {
            self.rungs.clear();
            self.announce(&format!("it ran the last iteration {lead:.1} times as fast"));
        }
    }
}
