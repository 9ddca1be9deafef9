//! Pivoting: the pushes of crossover, the simplex method and ranging, all on one [`Tableau`].
//! `docs/vertices.md` describes them.

mod dual;
mod form;
mod polish;
mod precise;
mod pricing;
mod primal;
mod push;
mod ranging;
mod ratio;
mod refinement;
mod simplex;
mod tableau;

pub(crate) use refinement::Refinement;
pub(crate) use tableau::Tableau;
