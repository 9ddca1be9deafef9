//! A KKT solver that checks each result of the GPU in f64, and escalates the precision until a result is accurate.
//!
//! The last resort is the CPU, and the precision is never lowered again. Under `--device auto` the solver also begins
//! on the CPU.

use std::time::Instant;

use super::errors::KktErrors;
use crate::backend::gpu::{Failure, PrecisionLevel};
use crate::linalg::kkt::cpu::CpuKkt;
use crate::linalg::kkt::gpu::GpuKkt;
use crate::linalg::kkt::symbolic::Symbolic;
use crate::linalg::kkt::{KktDiagonal, KktRhs, KktSolver, Step};
use crate::offload::precision::PrecisionPolicy;
use crate::runtime::{Breakdown, Context, Stop};

/// An error of up to this multiple of the target is accepted, since callers ask for 1% of what they can accept.
const ACCEPTED_MULTIPLE: f64 = 100.0;
/// An error within this many roundings of the residual's terms is accepted, since no factor could reduce it.
const ROUNDINGS: f64 = 8.0;
/// The largest relative mismatch between dx and y, and between the device's reported error and the true one, that
/// rounding can explain. Correct kernels stay below 1e-11.
const LARGEST_MISMATCH: f64 = 1e-7;
/// The CPU takes over from the last precision level only if its error is this many times smaller.
const CLEAR_LEAD: f64 = 10.0;

/// A copy of the last [`KktDiagonal`], for repeating the factorisation at another precision level.
#[derive(Default)]
struct Remembered {
    weights: Vec<f64>,
    regularization: f64,
    error_weights: Vec<f64>,
}

impl Remembered {
    fn scaling(&self) -> KktDiagonal<'_> {
        KktDiagonal { weights: &self.weights, regularization: self.regularization, error_weights: &self.error_weights }
    }
}

pub(crate) struct CheckedKkt<'a> {
    policy: PrecisionPolicy<'a>,
    symbolic: &'a Symbolic,
    context: &'a Context,
    /// The solvers on the two devices. Each is created when first needed.
    gpu: Option<GpuKkt<'a>>,
    cpu: Option<CpuKkt<'a>>,
    /// Whether the CPU's factor is that of the last scaling.
    cpu_is_current: bool,
    /// Updated only while the GPU is in use.
    remembered: Remembered,
    /// The time of the last factorisation and its KKT solves, without set-up.
    seconds: Option<f64>,
}

impl<'a> CheckedKkt<'a> {
    pub(crate) fn new(policy: PrecisionPolicy<'a>, symbolic: &'a Symbolic, context: &'a Context) -> Self {
        let remembered = Remembered::default();
        Self { policy, symbolic, context, gpu: None, cpu: None, cpu_is_current: false, remembered, seconds: None }
    }

    /// Escalates to the next precision level or the CPU, and frees the current solver on the GPU.
    fn leave(&mut self, failure: Failure) -> Result<(), Stop> {
        self.policy.leave(failure)?;
        self.gpu = None;
        Ok(())
    }

    /// Lets `--device auto` change the device, by the time of the last iteration.
    fn review_device(&mut self) -> Result<(), Stop> {
        let Some(seconds) = self.seconds.take() else { return Ok(()) };
        if self.policy.current().is_some() {
            return self.policy.after_gpu(1, seconds).map_or(Ok(()), |failure| self.leave(failure));
        }
        self.policy.moves_after_cpu(1, seconds);
        Ok(())
    }

    fn charge(&mut self, since: Instant) {
        *self.seconds.get_or_insert(0.0) += since.elapsed().as_secs_f64();
    }

    /// Factors at the lowest precision level that succeeds. If none does, the CPU factors at the next KKT solve.
    fn factor_on_gpu(&mut self) -> Result<(), Stop> {
        while let Some(level) = self.policy.current() {
            match self.factor_on(level) {
                Ok(()) => break,
                Err(failure) => self.leave(failure)?,
            }
        }
        Ok(())
    }

    fn factor_on(&mut self, level: PrecisionLevel) -> Result<(), Failure> {
        // The CPU's factor would count against the memory limit beside the device's.
        (self.cpu, self.cpu_is_current) = (None, false);
        let gpu = match &mut self.gpu {
            Some(gpu) => gpu,
            None => {
                let session = self.policy.tested_session(level)?;
                let gpu = self.gpu.insert(GpuKkt::new(session, self.symbolic, level, self.context)?);
                // Only the last level refines without progress. Below it, escalating is cheaper.
                if self.policy.is_last() {
                    gpu.tolerable = ACCEPTED_MULTIPLE;
                }
                gpu
            }
        };
        let began = Instant::now();
        gpu.factor(self.remembered.scaling())?;
        self.charge(began);
        Ok(())
    }

    /// The CPU's KKT solver, which is created on first use.
    fn cpu<'c>(
        slot: &'c mut Option<CpuKkt<'a>>,
        symbolic: &'a Symbolic,
        context: &'a Context,
    ) -> Result<&'c mut CpuKkt<'a>, Stop> {
        match slot {
            Some(cpu) => Ok(cpu),
            None => Ok(slot.insert(CpuKkt::new(symbolic, &context.cancel)?)),
        }
    }

    fn solve_on_cpu(&mut self, request: KktRhs<'_>, step: &mut Step) -> Result<f64, Breakdown> {
        let cpu = Self::cpu(&mut self.cpu, self.symbolic, self.context)?;
        if !self.cpu_is_current {
            cpu.factor(self.remembered.scaling())?;
            self.cpu_is_current = true;
        }
        cpu.solve(request, step)
    }

    /// Whether the memory limit leaves room for the CPU's factor beside the device's buffers.
    fn both_fit(&self) -> bool {
        let on_device = self.gpu.as_ref().map_or(0, GpuKkt::counted_bytes);
        self.context.memory.allow(on_device + self.symbolic.supernodes.bytes()).is_ok()
    }

    fn errors(&self, request: &KktRhs<'_>, step: &Step) -> KktErrors {
        KktErrors::new(&self.symbolic.system, &self.remembered.scaling(), request, step)
    }

    /// Checks a result of the GPU, whose own error estimate is `claimed`. Returns the true error, or why to escalate.
    fn check(&mut self, level: PrecisionLevel, request: KktRhs<'_>, step: &Step, claimed: f64) -> Result<f64, Failure> {
        let errors = self.errors(&request, step);
        let name = level.factor.name();
        if !errors.is_finite() {
            return Err(Failure::Inexact(format!("{name} gave numbers that are not finite")));
        }
        let is_accepted = errors.error <= ACCEPTED_MULTIPLE * request.target;
        let is_understated = !is_accepted && errors.error > 2.0 * claimed + LARGEST_MISMATCH * errors.magnitude;
        if errors.mismatch > LARGEST_MISMATCH || is_understated {
            return Err(Failure::Inexact(format!("a result in {name} is wrong when checked in f64")));
        }
        if is_accepted || errors.error <= ROUNDINGS * level.vectors.epsilon() * errors.magnitude {
            return Ok(errors.error);
        }
        // Late in a solve the target may be out of reach in any arithmetic, so compare with the CPU's result.
        if self.policy.is_last() && self.both_fit() {
            let mut other = step.clone();
            let error = match self.solve_on_cpu(request, &mut other) {
                Ok(_) => self.errors(&request, &other).error,
                Err(Breakdown::Failed(_)) => f64::INFINITY,
                Err(Breakdown::Stopped(stop)) => return Err(Failure::Stopped(stop)),
            };
            if errors.error <= CLEAR_LEAD * error {
                return Ok(errors.error);
            }
        }
        let excess = errors.error / request.target;
        Err(Failure::Inexact(format!("refinement in {name} stalled at {excess:.0e} times the error sought")))
    }
}

impl KktSolver for CheckedKkt<'_> {
    fn factor(&mut self, scaling: KktDiagonal<'_>) -> Result<(), Breakdown> {
        self.review_device()?;
        if self.policy.current().is_none() {
            let (cpu, began) = (Self::cpu(&mut self.cpu, self.symbolic, self.context)?, Instant::now());
            cpu.factor(scaling)?;
            self.cpu_is_current = true;
            self.charge(began);
            return Ok(());
        }
        scaling.weights.clone_into(&mut self.remembered.weights);
        scaling.error_weights.clone_into(&mut self.remembered.error_weights);
        self.remembered.regularization = scaling.regularization;
        Ok(self.factor_on_gpu()?)
    }

    fn solve(&mut self, request: KktRhs<'_>, step: &mut Step) -> Result<f64, Breakdown> {
        while let Some(gpu) = &mut self.gpu {
            let began = Instant::now();
            let (level, claimed) = (gpu.level, gpu.solve(request, step));
            match claimed.and_then(|claimed| self.check(level, request, step, claimed)) {
                Ok(error) => {
                    self.charge(began);
                    return Ok(error);
                }
                Err(failure) => self.leave(failure)?,
            }
            self.factor_on_gpu()?;
        }
        let began = Instant::now();
        self.solve_on_cpu(request, step).inspect(|_| self.charge(began))
    }

    fn finish_iteration(&mut self) {
        self.policy.count(self.gpu.is_some().into());
    }
}
