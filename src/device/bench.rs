//! Times each stage of an iteration on either device, and measures its error against the CPU.

use std::time::Instant;

use super::self_test::{Known, relative_difference};
use super::startup;
use crate::cpu::{CpuProjector, CpuStages};
use crate::error::Error;
use crate::gpu::{Adapter, Failure, GpuProjector, Rung, Session};
use crate::model::Model;
use crate::monitor::Monitor;
use crate::options::{Device, Options};
use crate::projection::{Breakdown, Projector, Step};
use crate::standard::StandardForm;
use crate::symbolic::{self, Symbolic};

/// The projection's target, relative to the norm of its residual: what an iteration near the optimum asks for.
const PROJECTION_ERROR: f64 = 1e-9;

/// A part of an iteration.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Stage {
    /// The sparse product (AD)(AD)ᵀ.
    Product,
    /// The product and its factorisation, which the CPU does as one.
    Factor,
    /// One forward and one backward solve.
    Solves,
    /// One projection by conjugate gradients, with its transfers to and from the device.
    ProjectedGradient,
}

impl Stage {
    /// Every stage, in order.
    pub const ALL: &[Self] = &[Self::Product, Self::Factor, Self::Solves, Self::ProjectedGradient];

    /// The name that `dikin bench` prints.
    pub fn name(self) -> &'static str {
        match self {
            Self::Product => "product",
            Self::Factor => "factor",
            Self::Solves => "solves",
            Self::ProjectedGradient => "projected gradient",
        }
    }
}

/// Repeated runs of one stage.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Timing {
    /// The time of each run, after one that warms up.
    pub seconds: Vec<f64>,
    /// The largest difference from the CPU's result in f64, relative to its largest entry.
    pub error: f64,
}

/// A model's matrix as written, without presolve, scaled and ordered as in a solve, with seeded weights near one.
pub struct Benchmark {
    symbolic: Symbolic,
    known: Known,
}

/// The seconds of a run, and its result.
type Run = Result<(f64, Vec<f64>), Error>;

fn unavailable(cause: impl ToString) -> Error {
    Error::Device(cause.to_string())
}

fn timed<T>(work: impl FnOnce() -> T) -> (f64, T) {
    let began = Instant::now();
    let result = work();
    (began.elapsed().as_secs_f64(), result)
}

impl Benchmark {
    /// Analyses `model`.
    pub fn new(model: &Model) -> Result<Self, Error> {
        let (options, matrix) = (Options::default(), StandardForm::new(&model.problem).1);
        let symbolic = symbolic::analyse(&matrix, &Monitor::new(&options, 1.0));
        let symbolic = symbolic.map_err(|_| unavailable("the model's factor does not fit in memory"))?;
        Ok(Self { known: Known::new(&symbolic), symbolic })
    }

    /// The floating-point operations that a stage needs, without padding. A projection counts as one step.
    pub fn flops(&self, stage: Stage) -> f64 {
        let (system, supernodes) = (&self.symbolic.system, &self.symbolic.supernodes);
        let eliminated = (0..system.width()).filter(|&column| system.node_of_column[column] == crate::sparse::NONE);
        let lengths = eliminated.map(|column| system.columns.column(column).0.len() as f64);
        let product: f64 = lengths.map(|length| length * (length + 2.0)).sum();
        let solves = 4.0 * supernodes.entries() as f64;
        match stage {
            Stage::Product => product,
            Stage::Factor => product + supernodes.flops(),
            Stage::Solves => solves,
            Stage::ProjectedGradient => solves + 6.0 * system.columns.nonzeros() as f64,
        }
    }

    /// Runs a stage `runs` times: on the GPU if `options` ask for [`Device::Gpu`], in the precision that a solve would
    /// start in, and otherwise on the CPU, in rayon's current pool.
    ///
    /// # Errors
    /// If the device cannot be used, or cannot hold the model.
    pub fn time(&self, stage: Stage, options: &Options, runs: usize) -> Result<Timing, Error> {
        let monitor = Monitor::new(options, 1.0);
        if options.device != Device::Gpu {
            return options
                .thread_pool()?
                .install(|| self.repeat(stage, runs, &monitor, self.on_cpu(stage, &monitor)?));
        }
        let gpu = Adapter::choose(options.adapter.as_deref()).and_then(Adapter::open).map_err(unavailable)?;
        let ready = startup::ready(gpu, options.precision).map_err(unavailable)?;
        self.time_on_gpu(stage, &Session::new(ready.gpu), ready.rungs[0], runs, &monitor)
    }

    fn repeat(
        &self,
        stage: Stage,
        runs: usize,
        monitor: &Monitor,
        mut run: impl FnMut() -> Run,
    ) -> Result<Timing, Error> {
        let right = match stage {
            Stage::Product | Stage::Factor => self.known.system_times_dual(&self.symbolic.system),
            Stage::Solves | Stage::ProjectedGradient => self.on_cpu(stage, monitor)?()?.1,
        };
        let found = run()?.1;
        // The CPU's product and factor are what the others are held to.
        let error = if found.is_empty() { 0.0 } else { relative_difference(&found, &right) };
        Ok(Timing { seconds: (0..runs).map(|_| Ok(run()?.0)).collect::<Result<_, Error>>()?, error })
    }

    fn target(&self) -> f64 {
        let residual = self.known.request(0.0).residual;
        PROJECTION_ERROR * crate::parallel::dot(residual, residual).sqrt()
    }

    fn zero_step(&self) -> Step {
        Step::zero(self.symbolic.system.width(), self.symbolic.system.nodes())
    }

    fn on_cpu<'a>(&'a self, stage: Stage, monitor: &'a Monitor) -> Result<Box<dyn FnMut() -> Run + 'a>, Error> {
        let failed = move |cause: Breakdown| unavailable(format!("the CPU's {} failed: {cause:?}", stage.name()));
        let scaling = self.known.scaling();
        if stage == Stage::ProjectedGradient {
            let (mut projector, request) =
                (CpuProjector::new(&self.symbolic, monitor), self.known.request(self.target()));
            projector.factor(scaling).map_err(failed)?;
            return Ok(Box::new(move || {
                let mut step = self.zero_step();
                let (seconds, result) = timed(|| projector.project(request, &mut step));
                result.map(|_| (seconds, step.primal)).map_err(failed)
            }));
        }
        let mut stages = CpuStages::new(&self.symbolic);
        let factor = move |stages: &mut CpuStages| stages.factor(&scaling, monitor).map_err(|stop| failed(stop.into()));
        if stage == Stage::Solves {
            factor(&mut stages)?;
        }
        Ok(Box::new(move || {
            let mut vector =
                if stage == Stage::Solves { self.known.system_times_dual(&self.symbolic.system) } else { vec![] };
            let (seconds, result) = timed(|| {
                match stage {
                    Stage::Product => stages.form(&scaling),
                    Stage::Solves => stages.solve(&mut vector),
                    _ => factor(&mut stages)?,
                }
                Ok(())
            });
            result.map(|()| (seconds, vector))
        }))
    }

    pub(super) fn time_on_gpu(
        &self,
        stage: Stage,
        session: &Session,
        rung: Rung,
        runs: usize,
        monitor: &Monitor,
    ) -> Result<Timing, Error> {
        let (symbolic, known) = (&self.symbolic, &self.known);
        let mut gpu = GpuProjector::new(session, symbolic, rung, monitor).map_err(unavailable)?;
        if matches!(stage, Stage::Solves | Stage::ProjectedGradient) {
            gpu.factor(known.scaling()).map_err(unavailable)?;
        }
        let mut run = || -> Result<_, Failure> {
            match stage {
                Stage::Product | Stage::Factor => {
                    gpu.time_factor(symbolic, known.scaling(), stage == Stage::Factor, &known.answer.dual)
                }
                Stage::Solves => gpu.time_solves(&known.system_times_dual(&symbolic.system)),
                Stage::ProjectedGradient => {
                    let (request, mut step) = (known.request(self.target()), self.zero_step());
                    let (seconds, result) = timed(|| gpu.project(request, &mut step));
                    result.map(|_| (seconds, step.primal))
                }
            }
        };
        self.repeat(stage, runs, monitor, || run().map_err(unavailable))
    }
}
