//! Forms K and its signed Cholesky factor L S Lᵀ on the device, and solves with them. Neither leaves the device.
//!
//! The host plans all the work once, as lists of tasks that the kernels replay in each factorisation.

mod bands;
mod counts;
mod dense;
mod device;
mod elimination;
mod inspection;
mod layout;
mod panels;
mod plan;
mod product;
mod sources;
mod substitution;
mod updates;

pub(crate) use counts::PlanCounts;
pub(crate) use dense::dense_update;
pub(super) use device::{DevicePlan, Factor};
pub(super) use layout::Target;
pub(super) use plan::Plan;
pub(super) use substitution::Vectors;
