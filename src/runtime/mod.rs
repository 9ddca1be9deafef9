//! What limits a solve, and its log.

pub(crate) mod atomic;
pub(crate) mod budget;
pub(crate) mod error;
pub(crate) mod event;
pub(crate) mod memory;
pub(crate) mod monitor;
