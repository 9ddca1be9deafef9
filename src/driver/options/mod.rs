//! The settings of a solve.

pub(crate) mod table;
pub(crate) mod unused;

use std::fmt;
use std::path::PathBuf;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Duration;

use derive_setters::Setters;
use smart_default::SmartDefault;
use strum::{IntoStaticStr, VariantArray};

use super::budgets;
use crate::backend::{Device, Precision};
use crate::ipm::affine::Tracer;
use crate::lp::{Basis, Method, Start};
use crate::offload::Settings;
use crate::runtime::log::{Listener, Log};
use crate::runtime::memory::MemoryLimit;
use crate::runtime::{Cancel, Context, Error, Event, StopRequest, Work};

/// Whether to go on from an interior optimum to a vertex and its basis.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, IntoStaticStr, VariantArray)]
#[strum(serialize_all = "snake_case")]
#[non_exhaustive]
pub enum Crossover {
    /// Within a few seconds and the work of the solve. If that is too little, the answer has no basis, and says so.
    #[default]
    Auto,
    /// However long it takes.
    On,
    /// Only to finish a solve that has stalled.
    Off,
}

impl Crossover {
    /// Every setting.
    pub const ALL: &[Self] = Self::VARIANTS;

    /// The name that the command line uses.
    pub fn name(self) -> &'static str {
        self.into()
    }
}

/// The settings of a solve, built up from the defaults. The solve checks them.
///
/// ```
/// use dikin::{Method, Options};
///
/// let model = dikin::Model::read("data/bakery.mps")?;
/// let solution = dikin::solve(&model, Options::new().method(Method::Affine).tolerance(1e-6))?;
/// assert_eq!(solution.method, Method::Affine);
/// # Ok::<(), dikin::Error>(())
/// ```
// Each field gets a public setter with the field's name and comment, unless it is marked `skip`.
#[derive(Clone, Setters, SmartDefault)]
#[setters(borrow_self, strip_option)]
pub struct Options {
    /// The algorithm.
    pub(crate) method: Method,
    /// The device, its precision, and the memory limit that it shares with the factor.
    #[setters(skip)]
    pub(crate) hardware: Settings,
    /// Affine scaling's step fraction, in (0, 1]. The default is 0.9.
    pub(crate) theta: Option<f64>,
    /// Where affine scaling or PDHG begins. Presolve is then skipped.
    #[setters(into)]
    pub(crate) start: Option<Start>,
    /// The largest relative residual and gap that an optimum may have. The default is 1e-8.
    #[default(1e-8)]
    pub(crate) tolerance: f64,
    /// Whether to simplify the model first, as is the default.
    pub(crate) presolve: Option<bool>,
    /// Whether to go on to a vertex.
    pub(crate) crossover: Crossover,
    /// A basis for the simplex method to start from, in place of presolve and the interior method.
    pub(crate) basis: Option<Basis>,
    /// Whether to find the ranges in which the optimal basis holds. It turns crossover on.
    pub(crate) ranging: bool,
    /// Whether to solve a model with integer columns as if they were continuous. Such a model is otherwise refused.
    pub(crate) relax: bool,
    /// The wall time after which the solve returns its best point.
    pub(crate) time_limit: Option<Duration>,
    /// The number of iterations after which the solve returns its best point. The default depends on the method.
    pub(crate) iteration_limit: Option<u64>,
    /// The number of threads. The default is one for each core.
    pub(crate) threads: Option<usize>,
    /// The file in which PDHG saves its point, and from which it goes on if the file exists. Presolve is then skipped.
    #[setters(into)]
    pub(crate) checkpoint: Option<PathBuf>,
    /// The time between two checkpoints. The default is five minutes.
    pub(crate) checkpoint_interval: Option<Duration>,
    #[setters(skip)]
    pub(crate) observer: Observer,
    #[setters(skip)]
    pub(crate) thresholds: Thresholds,
}

/// The caller's functions. They watch a solve and may end it, but do not steer it.
#[derive(Clone, Default)]
pub(crate) struct Observer {
    pub listener: Option<Listener>,
    pub stop: Option<StopRequest>,
    pub is_polled: bool,
    /// Called with each iterate of affine scaling, in the variables of the problem that the method runs on.
    pub tracer: Option<Arc<Tracer>>,
}

/// The sizes below which a stage does not pay. Tests lower them, so that small models reach every stage.
#[derive(Clone, Copy, SmartDefault)]
pub struct Thresholds {
    /// A problem with fewer rows, columns and entries is neither folded nor dualised.
    #[default(10_000)]
    pub least_reformulated: usize,
    /// The factor on the forecast that the rivals' shares are taken from.
    #[default(1.0)]
    pub race_scale: f64,
    /// Whether PDHG joins the race on a software adapter too.
    pub races_on_software: bool,
    #[default(budgets::crossover::FLOOR)]
    pub(crate) crossover_floor: Work,
    /// Whether the CPU tries a factor in f32 even where that saves no time.
    pub always_tries_f32: bool,
    /// How long the log may be silent before long work reports its progress.
    #[default(Duration::from_secs(2))]
    pub progress_interval: Duration,
}

impl Options {
    /// The defaults.
    pub fn new() -> Self {
        Self::default()
    }

    /// Where the linear algebra runs.
    pub fn device(&mut self, device: Device) -> &mut Self {
        self.hardware.device = device;
        self
    }

    /// The GPU to use: an adapter's index, or a part of its name.
    pub fn adapter(&mut self, adapter: impl Into<String>) -> &mut Self {
        self.hardware.adapter = Some(adapter.into());
        self
    }

    /// The arithmetic of the GPU.
    pub fn precision(&mut self, precision: Precision) -> &mut Self {
        self.hardware.precision = precision;
        self
    }

    /// The bytes that the factor and the GPU's buffers may take together. The default is the memory available.
    pub fn memory_limit(&mut self, memory_limit: u64) -> &mut Self {
        self.hardware.memory_limit = Some(memory_limit);
        self
    }

    /// Sends the log to `listener`, which may be called from any of the solver's threads.
    pub fn on_event(&mut self, listener: impl Fn(&Event<'_>) + Send + Sync + 'static) -> &mut Self {
        self.observer.listener = Some(Arc::new(listener));
        self
    }

    /// Makes the solve return its best point once `is_due` returns true, which it must then keep doing.
    ///
    /// It is called every few milliseconds by the thread that has asked for the solve, and by the solver's threads too.
    pub fn stop_when(&mut self, is_due: impl Fn() -> bool + Send + Sync + 'static) -> &mut Self {
        self.observer.stop = Some(Arc::new(is_due));
        self.observer.is_polled = true;
        self
    }

    /// Like [`stop_when`](Self::stop_when), whose function it replaces, with a flag that any thread may set.
    pub fn interrupt(&mut self, interrupt: Arc<AtomicBool>) -> &mut Self {
        self.stop_when(move || interrupt.load(Ordering::Relaxed)).observer.is_polled = false;
        self
    }

    /// Starts the clock. `objective_sign` turns a minimised objective into the model's own.
    pub(crate) fn context(&self, objective_sign: f64) -> Context {
        let log = Log::new(self.observer.listener.clone(), objective_sign, self.thresholds.progress_interval);
        let deadline = self.time_limit.and_then(|limit| log.began.checked_add(limit));
        let cancel = Cancel {
            deadline,
            request: self.observer.stop.clone(),
            is_polled: self.observer.is_polled,
            abandoned: None,
        };
        Context { cancel, memory: MemoryLimit::new(self.hardware.memory_limit), log }
    }

    /// Whether the method begins at a start point, if there is one.
    pub(crate) fn follows_start(&self) -> bool {
        matches!(self.method, Method::Affine | Method::Pdhg)
    }

    pub(crate) fn step_fraction(&self) -> f64 {
        self.theta.unwrap_or(0.9)
    }

    pub(crate) fn time_between_checkpoints(&self) -> Duration {
        self.checkpoint_interval.unwrap_or(Duration::from_secs(300))
    }

    pub(crate) fn wanted_crossover(&self) -> Crossover {
        if self.ranging || self.method == Method::Simplex { Crossover::On } else { self.crossover }
    }

    pub(crate) fn validate(&self, rows: usize, columns: usize) -> Result<(), Error> {
        let fits = |vector: &[f64], length| vector.len() == length && vector.iter().all(|entry| entry.is_finite());
        let fault = if !(self.step_fraction() > 0.0 && self.step_fraction() <= 1.0) {
            format!("theta must be above 0 and at most 1, but is {}", self.step_fraction())
        } else if !(self.tolerance > 0.0 && self.tolerance < 1.0) {
            format!("the tolerance must be between 0 and 1, but is {}", self.tolerance)
        } else if self.threads == Some(0) {
            "the number of threads must be at least 1".to_owned()
        } else if self.checkpoint.is_some() && self.method != Method::Pdhg {
            "only the method pdhg saves a checkpoint, so it must be named".to_owned()
        } else if self.start.as_ref().is_some_and(|start| !fits(&start.values, columns)) {
            format!("the start must have a finite value for each of the {columns} columns")
        } else if self.start.as_ref().is_some_and(|start| !start.duals.is_empty() && !fits(&start.duals, rows)) {
            format!("the start must have no duals, or a finite one for each of the {rows} rows")
        } else if self.basis.as_ref().is_some_and(|basis| (basis.rows.len(), basis.columns.len()) != (rows, columns)) {
            format!("the basis must have a status for each of the {rows} rows and {columns} columns")
        } else {
            return Ok(());
        };
        Err(Error::Invalid(fault))
    }
}

impl fmt::Debug for Options {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter
            .debug_struct("Options")
            .field("method", &self.method)
            .field("device", &self.hardware.device)
            .field("tolerance", &self.tolerance)
            .finish_non_exhaustive()
    }
}
