//! Tools that examine a model or a machine.

#[cfg(feature = "gpu")]
pub(crate) mod adapters;
#[cfg(feature = "gpu")]
pub(crate) mod bench;
pub(crate) mod explain;
pub(crate) mod inspect;
