//! The primal and dual simplex methods, crossover, iterative refinement and ranging, all on one [`Simplex`] state.
//!
//! The ratio tests and devex pricing follow Harris (1973), dual steepest edge Forrest and Goldfarb (1992), crossover
//! Megiddo (1991), and refinement Gleixner, Steffy and Wolter (2016). `docs/vertices.md` gives an overview.

mod dual;
mod form;
mod optimise;
mod polish;
mod precise;
mod pricing;
mod primal;
mod push;
mod ranging;
mod ratio;
mod refinement;
mod state;

pub(crate) use refinement::Refinement;
pub(crate) use state::Simplex;
