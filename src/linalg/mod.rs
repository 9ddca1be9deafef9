//! Sparse matrices and dense vectors.

pub(crate) mod double;
#[cfg(feature = "gpu")]
pub(crate) mod gpu_matrix;
pub(crate) mod kkt;
pub(crate) mod lu;
pub(crate) mod parallel;
pub(crate) mod scaling;
pub(crate) mod sparse;
pub(crate) mod tiny_entries;

pub(crate) use self::{parallel::*, sparse::*};
