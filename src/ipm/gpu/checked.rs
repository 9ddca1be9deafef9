//! A KKT solver that checks each result of the GPU in f64.

use super::errors::{ACCEPTED_MULTIPLE, KktErrors};
use crate::backend::gpu::{Failure, PrecisionLevel, Rates};
use crate::linalg::kkt::cpu::CpuKkt;
use crate::linalg::kkt::gpu::{GpuKkt, KktSeconds};
use crate::linalg::kkt::symbolic::Symbolic;
use crate::linalg::kkt::{KktDiagonal, KktRhs, KktSolver, Step};
use crate::offload::forecast::KKT_SOLVES;
use crate::offload::precision::{Host, PrecisionPolicy};
use crate::runtime::{Breakdown, Context};

/// An error within this many roundings of the residual's terms is accepted, since no factor could reduce it.
const ROUNDINGS: f64 = 8.0;
/// If both factors fit in memory, the CPU takes over from the last precision level only if its error is this many times
/// smaller.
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

type KktPolicy<'a> = PrecisionPolicy<'a, GpuKkt<'a>>;

pub(crate) struct CheckedKkt<'a> {
    pub policy: KktPolicy<'a>,
    pub host: KktHost<'a>,
    /// The time of the last iteration, without set-up.
    seconds: Option<f64>,
}

/// The CPU's part: it checks the GPU's solves, and takes them over.
pub(crate) struct KktHost<'a> {
    symbolic: &'a Symbolic,
    context: &'a Context,
    /// The CPU's solver, if it has factored the last system.
    cpu: Option<CpuKkt<'a>>,
    /// Updated only while the GPU is in use.
    remembered: Remembered,
    /// Whether the GPU has reached the accepted error in every checked solve with its last factor.
    pub was_accurate: bool,
}

impl<'a> Host<'a, GpuKkt<'a>> for KktHost<'a> {
    /// A later level has the same vectors, so it needs only a wider factor.
    fn open(&mut self, policy: &mut KktPolicy<'a>, level: PrecisionLevel) -> Result<GpuKkt<'a>, Failure> {
        // The CPU's factor would count against the memory limit beside the device's.
        self.cpu = None;
        let session = policy.tested_session(level)?;
        let mut gpu = match policy.earlier.take() {
            Some(gpu) => gpu.widen(self.context)?,
            None => GpuKkt::new(&session, self.symbolic, level, self.context)?,
        };
        let KktSeconds { factor, solve } = gpu.forecast(&session.rates);
        policy.admit(factor + KKT_SOLVES * solve)?;
        // Only the last level refines without progress. Below it, escalating is cheaper.
        if policy.last() == Some(level) {
            gpu.tolerable = ACCEPTED_MULTIPLE;
        }
        Ok(gpu)
    }
}

impl<'a> CheckedKkt<'a> {
    pub(crate) fn new(policy: KktPolicy<'a>, symbolic: &'a Symbolic) -> Self {
        let context = policy.context;
        let host = KktHost { symbolic, context, cpu: None, remembered: Remembered::default(), was_accurate: true };
        Self { policy, host, seconds: None }
    }

    /// Gives `--device auto` the last iteration's time, once. Returns any reason to leave the GPU.
    pub(crate) fn review_device(&mut self) -> Option<Failure> {
        self.policy.review(1, self.seconds.take()?)
    }

    /// How many KKT solves cost as much as an iteration's fixed work, while they are on the GPU. The rates are those of
    /// a typical card for the precision, and not the measured ones, so that answers repeat.
    pub(crate) fn solves_per_factor(&self) -> Option<f64> {
        let gpu = self.policy.gpu.as_ref()?;
        let KktSeconds { factor, solve } = gpu.forecast(&Rates::typical(gpu.level.factor));
        // The step and its measures are a fixed cost too, of about one solve.
        Some(1.0 + factor / solve)
    }
}

impl KktHost<'_> {
    fn factor_on(&mut self, gpu: &mut GpuKkt) -> Result<(), Failure> {
        self.was_accurate = true;
        gpu.factor(self.remembered.scaling())
    }

    /// Factors first, if the GPU had the last system.
    fn solve_on_cpu(&mut self, request: KktRhs<'_>, step: &mut Step) -> Result<f64, Breakdown> {
        if let Some(cpu) = &mut self.cpu {
            return cpu.solve(request, step);
        }
        let mut cpu = CpuKkt::new(self.symbolic, &self.context.cancel)?;
        cpu.factor(self.remembered.scaling())?;
        self.cpu.insert(cpu).solve(request, step)
    }

    fn errors(&self, request: &KktRhs<'_>, step: &Step) -> KktErrors {
        KktErrors::new(&self.symbolic.system, &self.remembered.scaling(), request, step)
    }

    /// Solves on the GPU, and returns the true error of the result. It fails if that calls for more precision.
    fn solve_on(
        &mut self,
        gpu: &mut GpuKkt,
        is_last: bool,
        request: KktRhs<'_>,
        step: &mut Step,
    ) -> Result<f64, Failure> {
        let claimed = gpu.solve(request, step)?;
        let errors = self.errors(&request, step);
        errors.confirm(claimed, request.target, gpu.level)?;
        let is_accepted = errors.error <= ACCEPTED_MULTIPLE * request.target;
        self.was_accurate &= is_accepted;
        if is_accepted || errors.error <= ROUNDINGS * gpu.level.vectors.epsilon() * errors.magnitude {
            return Ok(errors.error);
        }
        // Late in a solve the target may be out of reach in any arithmetic, so compare with the CPU's result.
        let both_factors = gpu.stream.counted_bytes() + self.symbolic.supernodes.bytes();
        if is_last && self.context.memory.allow(both_factors).is_ok() {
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
        let name = gpu.level.factor.name();
        let excess = errors.error / request.target;
        Err(Failure::Inexact(format!("refinement in {name} stalled at {excess:.0e} times the error sought")))
    }
}

impl KktSolver for CheckedKkt<'_> {
    fn factor(&mut self, scaling: KktDiagonal<'_>) -> Result<(), Breakdown> {
        if let Some(slowness) = self.review_device() {
            self.policy.leave(slowness)?;
        }
        let host = &mut self.host;
        if self.policy.current().is_none() {
            let cpu = match &mut host.cpu {
                Some(cpu) => cpu,
                None => host.cpu.insert(CpuKkt::new(host.symbolic, &host.context.cancel)?),
            };
            self.policy.start_clock();
            return cpu.factor(scaling);
        }
        self.policy.start_clock();
        scaling.weights.clone_into(&mut host.remembered.weights);
        scaling.error_weights.clone_into(&mut host.remembered.error_weights);
        host.remembered.regularization = scaling.regularization;
        host.cpu = None;
        self.policy.attempt(host, KktHost::factor_on)?;
        Ok(())
    }

    fn solve(&mut self, request: KktRhs<'_>, step: &mut Step) -> Result<f64, Breakdown> {
        let factored = self.policy.current();
        let last = self.policy.last();
        let error = self.policy.attempt(&mut self.host, |host, gpu| {
            if Some(gpu.level) != factored {
                host.factor_on(gpu)?;
            }
            host.solve_on(gpu, Some(gpu.level) == last, request, step)
        })?;
        error.map_or_else(|| self.host.solve_on_cpu(request, step), Ok)
    }

    fn finish_iteration(&mut self) {
        self.seconds = Some(self.policy.seconds());
        if self.policy.gpu.is_some() {
            self.policy.count(1);
        }
    }
}
