//! Sparse matrices and dense vectors.

pub(crate) mod parallel;
pub(crate) mod scaling;
pub(crate) mod sparse;
