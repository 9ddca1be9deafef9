//! The stages that `solve` calls. A method offers claims, and the referee has each verified on the original model.

pub(crate) mod auto;
pub(crate) mod auxiliary;
mod certifier;
pub(crate) mod check;
mod conclusion;
pub(crate) mod incumbent;
pub(crate) mod option_table;
pub(crate) mod options;
mod pivoting;
mod runner;
mod search;
pub(crate) mod setup;
pub(crate) mod solve;
mod start;

pub(crate) use pivoting::ranging;
pub(crate) use search::Search;
pub(crate) use start::start_point;
