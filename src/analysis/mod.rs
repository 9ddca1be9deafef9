//! Tools that examine a model or a machine: explain infeasibility, inspect a model, list and benchmark adapters.

#[cfg(feature = "gpu")]
pub(crate) mod adapters;
#[cfg(feature = "gpu")]
pub(crate) mod bench;
pub(crate) mod explain;
pub(crate) mod inspect;
