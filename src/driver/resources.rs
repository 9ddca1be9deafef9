//! The threads, the devices and the address space of a solve. A solve uses no other threads.

use std::sync::OnceLock;
use std::sync::mpsc::{RecvTimeoutError, channel};
use std::time::Duration;

use rayon::{ThreadPool, ThreadPoolBuilder};

use super::options::Options;
use crate::linalg::standby;
use crate::lp::{Method, Model, Problem};
use crate::offload::Devices;
use crate::runtime::address_space::{self, Headroom};
use crate::runtime::{Cancel, Error, Stop};

/// How often a thread that waits for the others asks whether to stop.
const POLL_INTERVAL: Duration = Duration::from_millis(10);
/// The rows, columns and entries over which a pass takes about a millisecond.
const LEAST_THREADED: usize = 1 << 18;

/// The address space to keep free while `problem` is worked on.
pub(crate) fn headroom(problem: &Problem) -> Result<Headroom, Error> {
    Headroom::keep(problem.matrix.nonzeros(), problem.rows.len() + problem.columns.len())
}

/// Fails if a limit on the address space leaves too little to copy `model` or to check an answer of it.
pub fn require_room(model: &Model) -> Result<(), Error> {
    headroom(&model.problem).map(drop)
}

/// Threads that start when they are first needed. A warm start seldom needs any.
pub(crate) struct Threads {
    wanted: Option<usize>,
    pool: OnceLock<Result<ThreadPool, String>>,
    /// The process that has the threads. A forked child has only their handles.
    process: u32,
}

impl Threads {
    pub(crate) fn new(options: &Options) -> Self {
        Self { wanted: options.threads, pool: OnceLock::new(), process: std::process::id() }
    }

    /// Whether these are the threads that `options` ask for.
    pub(super) fn suit(&self, options: &Options) -> bool {
        self.wanted == options.threads && self.process == std::process::id() && self.failure().is_ok()
    }

    /// Runs `work` on the threads. Meanwhile the caller's own thread may keep checking `cancel`, since Python can see its
    /// signals on no other.
    pub(crate) fn run<T: Send>(
        &self,
        cancel: &Cancel,
        work: impl FnOnce() -> Result<T, Stop> + Send,
    ) -> Result<T, Stop> {
        let pool = self.pool().or(Err(Stop::NoDevice))?;
        let (sender, receiver) = channel();
        pool.in_place_scope(|scope| {
            scope.spawn(move |_| _ = sender.send(work()));
            loop {
                match receiver.recv_timeout(if cancel.is_polled { POLL_INTERVAL } else { Duration::MAX }) {
                    Ok(outcome) => break outcome,
                    Err(RecvTimeoutError::Timeout) => _ = cancel.check(),
                    // `work` has panicked, and the scope passes that on.
                    Err(RecvTimeoutError::Disconnected) => break Err(Stop::Interrupted),
                }
            }
        })
    }

    /// Runs a few passes over `problem`: on the threads if it is large enough to repay their start.
    pub(crate) fn for_passes<T: Send>(&self, problem: &Problem, work: impl FnOnce() -> T + Send) -> T {
        match (problem.size() > LEAST_THREADED).then(|| self.pool()) {
            Some(Ok(pool)) => pool.install(work),
            _ => work(),
        }
    }

    pub(crate) fn pool(&self) -> Result<&ThreadPool, Error> {
        let pool = self.pool.get_or_init(|| self.start()).as_ref();
        pool.map_err(|cause| Error::Device(format!("the threads cannot start: {cause}")))
    }

    fn start(&self) -> Result<ThreadPool, String> {
        let cores = || std::thread::available_parallelism().map_or(1, usize::from);
        let most = address_space::most_threads().map(|most| most.min(self.wanted.unwrap_or_else(cores)));
        let builder = ThreadPoolBuilder::new().num_threads(most.or(self.wanted).unwrap_or(0));
        builder.start_handler(standby::pool_member()).build().map_err(|cause| cause.to_string())
    }

    /// The reason behind any [`Stop::NoDevice`].
    pub(crate) fn failure(&self) -> Result<(), Error> {
        if self.pool.get().is_some() { self.pool().map(drop) } else { Ok(()) }
    }
}

impl Drop for Threads {
    fn drop(&mut self) {
        // In a forked child, waking the threads could wait for a lock that one of them held in the parent.
        if self.process != std::process::id() {
            std::mem::forget(self.pool.take());
        }
    }
}

/// The devices that the options ask for.
pub(crate) fn devices(options: &Options) -> Devices {
    Devices::new(options.hardware.clone())
}

/// Begins the start-up of a GPU that `method` is sure to use. It goes on until `devices` is dropped.
#[cfg_attr(not(feature = "gpu"), allow(unused_variables))]
pub(crate) fn warm_up(devices: &mut Devices, method: Method) {
    #[cfg(feature = "gpu")]
    match method {
        Method::Simplex => {}
        Method::Pdhg => devices.warm_up(crate::pdhg::gpu::JOB),
        _ => devices.warm_up(crate::ipm::JOB),
    }
}

/// Devices that are starting up while the model is read, so that its solve finds the drivers ready.
#[cfg(feature = "cli")]
pub(crate) fn warmed_up(options: &Options) -> Devices {
    let mut devices = devices(options);
    warm_up(&mut devices, options.method);
    devices
}
