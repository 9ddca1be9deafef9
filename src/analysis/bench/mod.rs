//! Times each stage of an iteration on either device, and measures its error against the CPU.

mod kkt;
mod probe;
mod step;

use std::time::Instant;

use rayon::prelude::*;
use strum::{IntoStaticStr, VariantArray};

use crate::backend::Device;
use crate::backend::gpu::{Adapter, PrecisionLevel, Session};
use crate::driver::options::Options;
use crate::driver::resources::Threads;
use crate::lp::Problem;
use crate::lp::{Method, Model};
use crate::offload::Settings;
use crate::offload::self_test::relative_difference;
use crate::offload::startup::{self, Ready, Trials};
use crate::runtime::{Context, Error};
use crate::{ipm, pdhg};
use kkt::KktStages;

/// The size of the buffers that measure the memory bandwidth, which is far more than a CPU's caches hold.
const COPIED_BYTES: usize = 512 << 20;
const COPY_TRIALS: usize = 5;

/// A part of an iteration.
#[derive(Clone, Copy, Debug, PartialEq, Eq, IntoStaticStr, VariantArray)]
#[strum(serialize_all = "lowercase")]
#[non_exhaustive]
pub enum Stage {
    /// The sparse product (AD)(AD)ᵀ.
    Product,
    /// The product and its factorisation, which the CPU does as one.
    Factor,
    /// One forward and one backward solve.
    Solves,
    /// One KKT solve by conjugate gradients, with its transfers to and from the device.
    #[strum(serialize = "projected gradient")]
    ProjectedGradient,
    /// One step of PDHG.
    #[strum(serialize = "first-order step")]
    Step,
}

impl Stage {
    /// The name that `dikin bench` prints.
    pub fn name(self) -> &'static str {
        self.into()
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
    /// The bytes that a run reads and writes, if the stage is limited by memory bandwidth.
    pub bytes: Option<f64>,
}

/// A model as written, without presolve, scaled and ordered as in a solve.
pub struct Benchmark {
    kkt: Option<KktStages>,
    problem: Problem,
}

/// The seconds of a run, and its result.
type Run = Result<(f64, Vec<f64>), Error>;

fn unavailable(cause: impl ToString) -> Error {
    Error::Device(cause.to_string())
}

/// Runs `work` on as many threads as a solve has by default, which end with it.
fn on_all_threads<T: Send>(work: impl FnOnce() -> T + Send) -> T {
    Threads::new(&Options::new()).pool().expect("a benchmark needs its threads").install(work)
}

fn timed<T>(work: impl FnOnce() -> T) -> (f64, T) {
    let began = Instant::now();
    let result = work();
    (began.elapsed().as_secs_f64(), result)
}

/// Times `runs` runs after a warm-up run, whose result is compared with `right`. The CPU is the reference, and so
/// passes `None`.
fn repeat(runs: usize, right: Option<Vec<f64>>, mut run: impl FnMut() -> Run) -> Result<Timing, Error> {
    let found = run()?.1;
    let error = right.map_or(0.0, |right| relative_difference(&found, &right));
    Ok(Timing { seconds: (0..runs).map(|_| Ok(run()?.0)).collect::<Result<_, Error>>()?, error, bytes: None })
}

impl Benchmark {
    /// Analyses `model`. With [`Method::Pdhg`], or where the factor does not fit, the only stage is the step.
    pub fn new(model: &Model, method: Method) -> Self {
        let context = Context::default();
        on_all_threads(|| Self {
            kkt: if method == Method::Pdhg { None } else { KktStages::new(&model.problem, &context) },
            problem: model.problem.clone(),
        })
    }

    /// The stages that can be timed, in order.
    pub fn stages(&self) -> &'static [Stage] {
        if self.kkt.is_some() { Stage::VARIANTS } else { &[Stage::Step] }
    }

    /// The floating-point operations that a stage needs, without padding. A KKT solve counts as one CG step.
    pub fn flops(&self, stage: Stage) -> f64 {
        match stage {
            Stage::Step => step::flops(&self.problem),
            _ => self.kkt.as_ref().map_or(0.0, |kkt| kkt.flops(stage)),
        }
    }

    /// Runs a stage `runs` times: on the GPU if `options` ask for [`Device::Gpu`], in the precision that a solve would
    /// start in, and otherwise on the CPU.
    ///
    /// # Errors
    /// If the device cannot be used, or cannot hold the model.
    pub fn time(&self, stage: Stage, options: &Options, runs: usize) -> Result<Timing, Error> {
        let context = options.context(1.0);
        Threads::new(options).pool()?.install(|| match (options.hardware.device, stage) {
            (Device::Gpu, _) => {
                let ready = start_gpu(stage, &options.hardware, &context).map_err(unavailable)?;
                self.time_on_gpu(stage, &Session::new(ready.gpu), ready.levels[0], runs, &context)
            }
            (_, Stage::Step) => step::time_on_cpu(&self.problem, runs, &context),
            _ => self.kkt()?.time_on_cpu(stage, runs, &context),
        })
    }

    pub(crate) fn time_on_gpu(
        &self,
        stage: Stage,
        session: &Session,
        level: PrecisionLevel,
        runs: usize,
        context: &Context,
    ) -> Result<Timing, Error> {
        match stage {
            Stage::Step => step::time_on_gpu(&self.problem, session, level, runs, context),
            _ => self.kkt()?.time_on_gpu(stage, session, level, runs, context),
        }
    }

    fn kkt(&self) -> Result<&KktStages, Error> {
        self.kkt.as_ref().ok_or_else(|| unavailable("the model is not factored"))
    }

    /// The threads that a solve has by default.
    pub fn thread_count() -> usize {
        on_all_threads(rayon::current_num_threads)
    }

    /// The bytes a second, read and written, at which all cores together copy memory.
    pub fn copy_rate() -> f64 {
        let source = vec![1u8; COPIED_BYTES];
        let mut target = vec![2u8; COPIED_BYTES];
        let mut copy = || {
            let part = COPIED_BYTES.div_ceil(rayon::current_num_threads());
            let parts = std::hint::black_box(&mut target).par_chunks_mut(part).zip(source.par_chunks(part));
            parts.for_each(|(target, source)| target.copy_from_slice(source));
        };
        let seconds = on_all_threads(|| (0..COPY_TRIALS).map(|_| timed(&mut copy).0).fold(f64::INFINITY, f64::min));
        2.0 * COPIED_BYTES as f64 / seconds
    }
}

fn start_gpu(stage: Stage, settings: &Settings, context: &Context) -> Result<Ready, String> {
    let gpu = Adapter::choose(settings.adapter.as_deref())?.open()?;
    let job = if stage == Stage::Step { pdhg::gpu::JOB } else { ipm::JOB };
    startup::ready(&gpu, job, settings.precision, Trials::Keep, context)
}
