//! The stages that `solve` calls. A method offers claims, and the referee has each verified on the original model.

pub(crate) mod auto;
mod certifier;
mod conclusion;
mod pivoting;
pub(crate) mod referee;
mod runner;
mod search;
mod start;

pub(crate) use pivoting::{confirm, ranging};
pub(crate) use search::Search;
pub(crate) use start::start_point;
