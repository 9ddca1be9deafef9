//! Pivoting: the pushes of crossover, the simplex method and ranging, all on one [`Simplex`].
//! `docs/vertices.md` describes them.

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
