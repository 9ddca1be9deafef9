//! The interior-point methods. Both work on a standard form, and take each step from a solve with its KKT system.

pub(crate) mod affine;
pub(crate) mod primal_dual;
mod progress;
mod run;
pub(crate) mod standard;
mod task;

pub(crate) use task::Task;
