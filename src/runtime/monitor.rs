//! The clock, the limits and the log of one solve.

use std::sync::atomic::Ordering;
use std::sync::{LazyLock, OnceLock};
use std::time::Instant;

use super::event::{Event, Iteration};
use crate::driver::options::Options;

/// A factor this small is taken to fit without asking the system.
const TRIFLING_BYTES: u64 = 16 << 20;

/// Why work must end early.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Stop {
    TimeLimit,
    IterationLimit,
    /// The factor needs at least this many bytes.
    MemoryLimit(u64),
    Interrupted,
    /// The device that was asked for failed to start.
    #[cfg(feature = "gpu")]
    NoDevice,
}

/// Why a device has no result.
#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Breakdown {
    /// The arithmetic or the device failed, for the reason given.
    Failed(String),
    Stopped(Stop),
}

impl From<Stop> for Breakdown {
    fn from(stop: Stop) -> Self {
        Self::Stopped(stop)
    }
}

/// Shared by every stage and thread of a solve.
pub(crate) struct Monitor<'a> {
    pub options: &'a Options,
    /// Turns a minimised objective into the author's.
    objective_sign: f64,
    began: Instant,
    memory: OnceLock<u64>,
}

impl<'a> Monitor<'a> {
    pub(crate) fn new(options: &'a Options, objective_sign: f64) -> Self {
        Self { options, objective_sign, began: Instant::now(), memory: OnceLock::new() }
    }

    /// For work outside a solve: the default options, and no log.
    pub(crate) fn unlimited() -> Self {
        static DEFAULTS: LazyLock<Options> = LazyLock::new(Options::default);
        Self::new(&DEFAULTS, 1.0)
    }

    pub(crate) fn seconds(&self) -> f64 {
        self.began.elapsed().as_secs_f64()
    }

    /// Every stage calls this at least every few tens of milliseconds.
    pub(crate) fn check(&self) -> Result<(), Stop> {
        if self.options.interrupt.as_ref().is_some_and(|flag| flag.load(Ordering::Relaxed)) {
            Err(Stop::Interrupted)
        } else if self.options.time_limit.is_some_and(|limit| self.began.elapsed() >= limit) {
            Err(Stop::TimeLimit)
        } else {
            Ok(())
        }
    }

    pub(crate) fn memory_limit(&self) -> u64 {
        self.options.memory_limit.unwrap_or_else(|| *self.memory.get_or_init(crate::runtime::memory::available))
    }

    /// Asks whether a factor may take this much memory.
    pub(crate) fn allow_memory(&self, bytes: u64) -> Result<(), Stop> {
        let is_trifling = self.options.memory_limit.is_none() && bytes <= TRIFLING_BYTES;
        if is_trifling || bytes <= self.memory_limit() { Ok(()) } else { Err(Stop::MemoryLimit(bytes)) }
    }

    /// A minimised objective, in the model's own sense.
    pub(crate) fn in_sense(&self, objective: f64) -> f64 {
        self.objective_sign * objective
    }

    /// Logs the state after the last step, given its objectives as minimised.
    pub(crate) fn report(&self, number: u64, state: Iteration) {
        self.emit(&Event::Iteration(Iteration {
            number,
            primal_objective: self.in_sense(state.primal_objective),
            dual_objective: self.in_sense(state.dual_objective),
            seconds: self.seconds(),
            ..state
        }));
    }

    pub(crate) fn info(&self, text: impl AsRef<str>) {
        self.emit(&Event::Info(text.as_ref()));
    }

    pub(crate) fn notice(&self, text: impl AsRef<str>) {
        self.emit(&Event::Notice(text.as_ref()));
    }

    fn emit(&self, event: &Event<'_>) {
        if let Some(listener) = &self.options.listener {
            listener(event);
        }
    }
}
