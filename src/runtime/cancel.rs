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
    /// The device that was asked for, or the threads, failed to start.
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

/// Tells whether the caller wants the solve to end.
pub(crate) type StopRequest = Arc<dyn Fn() -> bool + Send + Sync>;

/// The deadline of a solve, and the requests to stop it. The default never cancels.
#[derive(Clone, Default)]
pub(crate) struct Cancel {
    pub deadline: Option<Instant>,
    pub request: Option<StopRequest>,
    /// Whether the thread that has asked for the solve must keep calling `request` while it waits.
    pub is_polled: bool,
    /// Set when the solve goes on, but no longer needs this work.
    pub abandoned: Option<Arc<AtomicBool>>,
}

impl Cancel {
    /// Fails if the solve is interrupted, past its deadline or short of address space. Every stage calls this every few
    /// tens of milliseconds.
    pub(crate) fn check(&self) -> Result<(), Stop> {
        let is_abandoned = self.abandoned.as_ref().is_some_and(|flag| flag.load(Ordering::Relaxed));
        if is_abandoned || self.request.as_ref().is_some_and(|is_requested| is_requested()) {
            Err(Stop::Interrupted)
        } else if self.deadline.is_some_and(|deadline| Instant::now() >= deadline) {
            Err(Stop::TimeLimit)
        } else {
            super::address_space::check_headroom().map_err(Stop::MemoryLimit)
        }
    }
}
