//! The stages that pivot on the model as written: a warm start, crossover, and the refinement of a vertex.

mod blocks;
pub(super) mod crossover;
mod refine;
mod stage;
pub(super) mod warm;

use crate::lp::{Model, Ranging, Solution};
use crate::runtime::{Budget, Context};
use crate::simplex::Simplex;

/// The sensitivity of the solution's basis, if it has one.
pub(super) fn ranging(model: &Model, solution: &Solution, context: &Context) -> Option<Ranging> {
    let basis = solution.basis.as_ref()?;
    let ranging = Simplex::new(&model.problem, &Budget::unlimited(context)).ranging(basis, model.sense.sign());
    if ranging.is_err() {
        context.log.notice("Ranging was stopped: the answer has no ranges");
    }
    ranging.ok()
}
