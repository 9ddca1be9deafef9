//! How to solve.

use std::fmt;
use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::time::Duration;

use crate::basis::Basis;
use crate::error::Error;
use crate::event::Event;

/// The algorithm.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Method {
    /// The solver chooses.
    #[default]
    Auto,
    /// Mehrotra's predictor-corrector method with Gondzio's correctors.
    PrimalDual,
    /// Affine scaling, as Boah and Twum state it.
    Affine,
    /// Restarted Halpern PDHG, a first-order method that needs no factor. It runs on the CPU.
    Pdhg,
}

impl Method {
    /// The name that the command line and the JSON answer use.
    pub fn name(self) -> &'static str {
        match self {
            Self::Auto => "auto",
            Self::PrimalDual => "primal-dual",
            Self::Affine => "affine",
            Self::Pdhg => "pdhg",
        }
    }
}

/// Where the linear algebra runs.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Device {
    /// A hardware GPU where it is expected to be faster, and otherwise the CPU.
    #[default]
    Auto,
    /// The CPU.
    Cpu,
    /// A GPU, or a software adapter if there is no other.
    Gpu,
}

/// The arithmetic of the GPU's factor.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Precision {
    /// The cheapest that is exact enough, changed as the solve needs.
    #[default]
    Auto,
    /// Single precision.
    F32,
    /// A pair of single-precision numbers, good for about 46 bits.
    Df64,
    /// Native double precision.
    F64,
}

impl Precision {
    /// The name that the command line uses.
    pub fn name(self) -> &'static str {
        match self {
            Self::Auto => "auto",
            Self::F32 => "f32",
            Self::Df64 => "df64",
            Self::F64 => "f64",
        }
    }
}

/// Whether to go on from an interior optimum to a vertex and its basis.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Crossover {
    /// For about as much work again as the interior solve took. If that is too little, the answer has no basis.
    #[default]
    Auto,
    /// However long it takes.
    On,
    /// Only to finish a solve that has stalled.
    Off,
}

pub(crate) type Listener = Arc<dyn Fn(&Event<'_>) + Send + Sync>;

/// The settings of a solve. Start from [`Options::default`] and set the fields that matter.
#[derive(Clone)]
#[non_exhaustive]
pub struct Options {
    /// The algorithm.
    pub method: Method,
    /// Where the linear algebra runs.
    pub device: Device,
    /// An adapter's index, or a part of its name.
    pub adapter: Option<String>,
    /// The arithmetic of the GPU's factor.
    pub precision: Precision,
    /// Affine scaling's step fraction, in (0, 1].
    pub theta: f64,
    /// A value for each column to start from. Affine scaling needs it strictly interior.
    pub start: Option<Vec<f64>>,
    /// The largest relative residual and gap that an optimum may have.
    pub tolerance: f64,
    /// Whether to presolve. By default it is on, except for affine scaling or PDHG from a given start.
    pub presolve: Option<bool>,
    /// Whether to go on to a vertex.
    pub crossover: Crossover,
    /// A basis for the simplex method to start from, in place of presolve and the interior method.
    pub basis: Option<Basis>,
    /// Whether to find the ranges in which the optimal basis holds. It turns crossover on.
    pub ranging: bool,
    /// The wall time after which the solve returns its best point.
    pub time_limit: Option<Duration>,
    /// The number of iterations after which the solve returns its best point. The default depends on the method.
    pub iteration_limit: Option<u64>,
    /// The bytes that the factor may take. The default is the memory available.
    pub memory_limit: Option<u64>,
    /// The number of threads. The default is one for each core. The answer does not depend on it.
    pub threads: Option<usize>,
    /// Set this flag from any thread to make the solve return its best point.
    pub interrupt: Option<Arc<AtomicBool>>,
    pub(crate) listener: Option<Listener>,
    /// Lets a test choose the device, shrink its buffers or inject a fault.
    #[cfg(all(test, feature = "gpu"))]
    pub(crate) session: Option<crate::gpu::Session>,
}

impl Default for Options {
    fn default() -> Self {
        Self {
            method: Method::Auto,
            device: Device::Auto,
            adapter: None,
            precision: Precision::Auto,
            theta: 0.9,
            start: None,
            tolerance: 1e-8,
            presolve: None,
            crossover: Crossover::Auto,
            basis: None,
            ranging: false,
            time_limit: None,
            iteration_limit: None,
            memory_limit: None,
            threads: None,
            interrupt: None,
            listener: None,
            #[cfg(all(test, feature = "gpu"))]
            session: None,
        }
    }
}

impl Options {
    /// Sends the log to `listener`, which may be called from any of the solver's threads.
    pub fn on_event(&mut self, listener: impl Fn(&Event<'_>) + Send + Sync + 'static) {
        self.listener = Some(Arc::new(listener));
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
        } else if (self.method, self.device) == (Method::Pdhg, Device::Gpu) {
            "the pdhg method runs on the CPU only".to_owned()
        } else if self.threads == Some(0) {
            "the number of threads must be at least 1".to_owned()
        } else if self
            .start
            .as_ref()
            .is_some_and(|start| start.len() != columns || !start.iter().all(|value| value.is_finite()))
        {
            format!("the start must have a finite value for each of the {columns} columns")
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
            .field("device", &self.device)
            .field("tolerance", &self.tolerance)
            .finish_non_exhaustive()
    }
}
