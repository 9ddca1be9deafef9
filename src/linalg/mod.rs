//! Sparse matrices and dense vectors.

pub(crate) mod double;
pub(crate) mod kkt;
pub(crate) mod lu;
pub(crate) mod parallel;
pub(crate) mod scaling;
pub(crate) mod sparse;
pub(crate) mod tiny_entries;
