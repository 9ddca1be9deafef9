//! The settings of a solve.

use std::fmt;
use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::time::Duration;

use strum::{IntoStaticStr, VariantArray};

use crate::backend::{Device, Precision};
use crate::ipm::affine::Tracer;
use crate::lp::{Basis, Method, Start};
use crate::offload::Settings;
use crate::runtime::log::Listener;
use crate::runtime::{Error, Event};

/// Whether to go on from an interior optimum to a vertex and its basis.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, IntoStaticStr, VariantArray)]
#[strum(serialize_all = "snake_case")]
#[non_exhaustive]
pub enum Crossover {
    /// Within a budget tied to the work of the solve. If that is too little, the answer has no basis.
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
#[derive(Clone)]
pub struct Options {
    pub(crate) method: Method,
    /// The device, its precision, and the memory limit that it shares with the factor.
    pub(crate) hardware: Settings,
    pub(crate) theta: f64,
    pub(crate) start: Option<Start>,
    pub(crate) tolerance: f64,
    pub(crate) presolve: Option<bool>,
    pub(crate) crossover: Crossover,
    pub(crate) basis: Option<Basis>,
    pub(crate) ranging: bool,
    pub(crate) time_limit: Option<Duration>,
    pub(crate) iteration_limit: Option<u64>,
    pub(crate) threads: Option<usize>,
    pub(crate) interrupt: Option<Arc<AtomicBool>>,
    pub(crate) listener: Option<Listener>,
    /// Called with each iterate of affine scaling, in the variables of the problem that the method runs on.
    pub(crate) tracer: Option<Arc<Tracer>>,
}

impl Default for Options {
    fn default() -> Self {
        Self {
            method: Method::Auto,
            hardware: Settings::default(),
            theta: 0.9,
            start: None,
            tolerance: 1e-8,
            presolve: None,
            crossover: Crossover::Auto,
            basis: None,
            ranging: false,
            time_limit: None,
            iteration_limit: None,
            threads: None,
            interrupt: None,
            listener: None,
            tracer: None,
        }
    }
}

impl Options {
    /// The defaults.
    pub fn new() -> Self {
        Self::default()
    }

    /// The algorithm.
    pub fn method(&mut self, method: Method) -> &mut Self {
        self.method = method;
        self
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

    /// Affine scaling's step fraction, in (0, 1]. The default is 0.9.
    pub fn theta(&mut self, theta: f64) -> &mut Self {
        self.theta = theta;
        self
    }

    /// Where affine scaling or PDHG begins. Presolve is then skipped.
    pub fn start(&mut self, start: impl Into<Start>) -> &mut Self {
        self.start = Some(start.into());
        self
    }

    /// The largest relative residual and gap that an optimum may have. The default is 1e-8.
    pub fn tolerance(&mut self, tolerance: f64) -> &mut Self {
        self.tolerance = tolerance;
        self
    }

    /// Whether to simplify the model first, as is the default.
    pub fn presolve(&mut self, presolve: bool) -> &mut Self {
        self.presolve = Some(presolve);
        self
    }

    /// Whether to go on to a vertex.
    pub fn crossover(&mut self, crossover: Crossover) -> &mut Self {
        self.crossover = crossover;
        self
    }

    /// A basis for the simplex method to start from, in place of presolve and the interior method.
    pub fn basis(&mut self, basis: Basis) -> &mut Self {
        self.basis = Some(basis);
        self
    }

    /// Whether to find the ranges in which the optimal basis holds. It turns crossover on.
    pub fn ranging(&mut self, ranging: bool) -> &mut Self {
        self.ranging = ranging;
        self
    }

    /// The wall time after which the solve returns its best point.
    pub fn time_limit(&mut self, time_limit: Duration) -> &mut Self {
        self.time_limit = Some(time_limit);
        self
    }

    /// The number of iterations after which the solve returns its best point. The default depends on the method.
    pub fn iteration_limit(&mut self, iteration_limit: u64) -> &mut Self {
        self.iteration_limit = Some(iteration_limit);
        self
    }

    /// The bytes that the factor and the GPU's buffers may take together. The default is the memory available.
    pub fn memory_limit(&mut self, memory_limit: u64) -> &mut Self {
        self.hardware.memory_limit = Some(memory_limit);
        self
    }

    /// The number of threads, on which the answer does not depend. The default is one for each core.
    pub fn threads(&mut self, threads: usize) -> &mut Self {
        self.threads = Some(threads);
        self
    }

    /// A flag that any thread may set to make the solve return its best point.
    pub fn interrupt(&mut self, interrupt: Arc<AtomicBool>) -> &mut Self {
        self.interrupt = Some(interrupt);
        self
    }

    /// Sends the log to `listener`, which may be called from any of the solver's threads.
    pub fn on_event(&mut self, listener: impl Fn(&Event<'_>) + Send + Sync + 'static) -> &mut Self {
        self.listener = Some(Arc::new(listener));
        self
    }

    pub(crate) fn wanted_crossover(&self) -> Crossover {
        if self.ranging { Crossover::On } else { self.crossover }
    }

    pub(crate) fn thread_pool(&self) -> Result<rayon::ThreadPool, Error> {
        let pool = rayon::ThreadPoolBuilder::new().num_threads(self.threads.unwrap_or(0)).build();
        pool.map_err(|cause| Error::Device(format!("the threads cannot start: {cause}")))
    }

    pub(crate) fn validate(&self, rows: usize, columns: usize) -> Result<(), Error> {
        let fault = if !(self.theta > 0.0 && self.theta <= 1.0) {
            format!("theta must be above 0 and at most 1, but is {}", self.theta)
        } else if !(self.tolerance > 0.0 && self.tolerance < 1.0) {
            format!("the tolerance must be between 0 and 1, but is {}", self.tolerance)
        } else if self.method == Method::Simplex {
            "the simplex method cannot be chosen: it runs where a basis is given".to_owned()
        } else if self.threads == Some(0) {
            "the number of threads must be at least 1".to_owned()
        } else if self
            .start
            .as_ref()
            .is_some_and(|start| start.values.len() != columns || !start.values.iter().all(|value| value.is_finite()))
        {
            format!("the start must have a finite value for each of the {columns} columns")
        } else if self.start.as_ref().is_some_and(|Start { duals, .. }| {
            !duals.is_empty() && (duals.len() != rows || !duals.iter().all(|dual| dual.is_finite()))
        }) {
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
