//! What limits a solve, and its log.

pub(crate) mod budget;
pub(crate) mod memory;
pub(crate) mod monitor;
