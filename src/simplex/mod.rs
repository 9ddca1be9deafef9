//! The primal and dual simplex methods, crossover, iterative refinement and ranging, all on one [`Simplex`] state.
//!
//! The ratio tests and devex pricing follow Harris (1973), dual steepest edge Forrest and Goldfarb (1992), the rest of
//! the dual method Koberstein (2005), crossover Megiddo (1991), and refinement Gleixner, Steffy and Wolter (2016).
//! `docs/internals/simplex.md` and `docs/vertices.md` give an overview. Start reading at `optimise.rs`.

mod columns;
mod crash;
mod dual;
mod feasibility;
mod form;
mod long_step;
mod optimise;
mod polish;
mod precise;
mod pricing;
mod primal;
mod push;
mod ranging;
mod ratio;
mod refinement;
mod reuse;
mod rows;
mod run;
mod stage;
mod state;
mod tableau;
#[cfg(test)]
mod tests;

pub(crate) use refinement::{Errors, Refinement};
pub(crate) use run::Run;
pub(crate) use state::Simplex;
