//! Runs a solve: takes the options, presolves, chooses and combines the methods, and crosses over.
//!
//! A method only offers candidates. The driver postsolves each, has the checker verify it on the original model, and
//! keeps the best as the incumbent. Start reading at `solve.rs`.

pub(crate) mod auto;
pub(crate) mod auxiliary;
mod blocks;
pub(crate) mod certifier;
pub(crate) mod check;
pub(crate) mod closing;
mod conclusion;
pub(crate) mod formulation;
pub(crate) mod incumbent;
pub(crate) mod integers;
mod job;
pub(crate) mod option_table;
pub(crate) mod options;
mod pivoting;
mod race;
mod runner;
mod search;
pub(crate) mod setup;
pub(crate) mod solve;
pub(crate) mod solver;
pub(crate) mod start;
mod threads;
mod trend;
pub(crate) mod unused;
mod warm;

pub(crate) use pivoting::ranging;
pub(crate) use search::Search;
pub(crate) use start::start_point;
