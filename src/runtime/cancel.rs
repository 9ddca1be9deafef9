//! The ways in which work ends early.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Instant;

/// Why work must end early.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Stop {
    TimeLimit,
    IterationLimit,
    /// The factor, or another large array, needs at least this many bytes.
    MemoryLimit(u64),
    Interrupted,
    /// The device that was asked for failed to start.
    #[cfg(feature = "gpu")]
    NoDevice,
}

/// Why a KKT solver or a PDHG back end has no result.
#[derive(Clone, Debug, PartialEq, derive_more::From)]
pub(crate) enum Breakdown {
    /// The arithmetic or the device failed, for the reason given.
    Failed(String),
    #[from]
    Stopped(Stop),
}

/// Called every few milliseconds by the thread that has asked a `Solver` to solve, and perhaps by others too. Python
/// handles its signals in it, and so need not hand each short solve to another thread.
pub(crate) type Heartbeat = Arc<dyn Fn() + Send + Sync>;

/// The deadline and the interrupt flag of a solve. The default never cancels.
#[derive(Clone, Default)]
pub(crate) struct Cancel {
    pub deadline: Option<Instant>,
    pub interrupt: Option<Arc<AtomicBool>>,
    /// Set when the solve goes on, but no longer needs this work.
    pub abandoned: Option<Arc<AtomicBool>>,
}

impl Cancel {
    /// Fails if the solve is interrupted, past its deadline or short of address space. Every stage calls this every few
    /// tens of milliseconds.
    pub(crate) fn check(&self) -> Result<(), Stop> {
        if self.interrupt.iter().chain(&self.abandoned).any(|flag| flag.load(Ordering::Relaxed)) {
            Err(Stop::Interrupted)
        } else if self.deadline.is_some_and(|deadline| Instant::now() >= deadline) {
            Err(Stop::TimeLimit)
        } else {
            super::address_space::check_headroom().map_err(Stop::MemoryLimit)
        }
    }
}
