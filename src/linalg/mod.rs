//! Linear algebra: sparse matrices, scaling, vector operations, the simplex method's LU and the KKT solvers.

pub(crate) mod bands;
pub(crate) mod codes;
pub(crate) mod double;
#[cfg(feature = "gpu")]
pub(crate) mod gpu_matrix;
pub(crate) mod kkt;
pub(crate) mod list;
pub(crate) mod lu;
pub(crate) mod parallel;
mod products;
pub(crate) mod scaling;
pub(crate) mod sparse;
pub(crate) mod standby;
pub(crate) mod sweep;
pub(crate) mod tasks;
pub(crate) mod tiny_entries;
mod transpose;

pub(crate) use self::{parallel::*, sparse::*};
pub(crate) use products::TASK_SIZE;
pub(crate) use standby::Standby;
