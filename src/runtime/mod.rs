//! Cancellation, limits on memory and work, the log, errors and atomic file writes. Nothing here knows of linear programs.

pub(crate) mod address_space;
pub(crate) mod atomic;
pub(crate) mod budget;
pub(crate) mod cancel;
pub(crate) mod error;
pub(crate) mod event;
pub(crate) mod log;
pub(crate) mod memory;
pub(crate) mod merger;
mod units;
mod work;

pub(crate) use self::{budget::*, cancel::*, error::*, event::*, log::Log, merger::*, work::Work};

/// What the stages of one solve share. A kernel is given only its `cancel`. The default limits nothing but memory.
#[derive(Clone, Default)]
pub(crate) struct Context {
    pub cancel: cancel::Cancel,
    pub memory: memory::MemoryLimit,
    pub log: log::Log,
}
