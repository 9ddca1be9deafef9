//! A warm start: pivots from an earlier basis, for as long as that is likely to beat a cold solve.
//!
//! The pivots get a share of the work of a cold solve. What that would be is found out in steps, each only once the
//! pivots have cost about as much as the step does.

use super::refine::conclude;
use super::stage::Stage;
use crate::driver::attempt::Attempt;
use crate::driver::budgets::warm::{FLOOR, LEAST_INTERIOR, MOST_FLOPS, REFINEMENT_SHARE, SHARE};
use crate::driver::budgets::{interior_solve, overhead, per_entry};
use crate::driver::options::Crossover;
use crate::driver::plan::Plan;
use crate::driver::proof::incumbent::Incumbent;
use crate::driver::race::formulation::Formulation;
use crate::driver::resources::Threads;
use crate::linalg::kkt::symbolic::{Refusal, cost};
use crate::lp::{Algorithm, Basis, Candidate, Method, Model, Outcome, Problem};
use crate::presolve::Reductions;
use crate::runtime::{Budget, Context, Event, Milestone, SimplexError, Stop, Work};
use crate::simplex::{Run, Simplex};

/// What a solve takes over from an earlier one, and leaves to the next.
#[derive(Default)]
pub(crate) struct Warm {
    /// The state to pivot from, already set to the model as it stands.
    pub simplex: Option<Simplex>,
    /// The last cold solve that has found a basis.
    pub cold: Option<ColdSolve>,
}

#[derive(Clone, Copy)]
pub(crate) struct ColdSolve {
    work: Work,
    size: usize,
}

impl Warm {
    pub(crate) fn from_basis(model: &Model, basis: Option<&Basis>) -> Self {
        let simplex = basis.map(|basis| {
            let mut simplex = Simplex::new(&model.problem, &Budget::unlimited(&Context::default()));
            simplex.set_basis(basis);
            simplex
        });
        Self { simplex, cold: None }
    }

    /// Drops the state, since a cold solve of this `work` has found a better basis.
    pub(crate) fn note_cold_solve(&mut self, work: Work, model: &Model) {
        *self = Self { simplex: None, cold: Some(ColdSolve { work, size: model.problem.size() }) };
    }
}

/// Runs the simplex method on the model from the state in `warm`, if there is one, and leaves that where it ends. If the
/// budget has needed the reductions, they are left in `reduced`.
pub(crate) fn start<'a>(
    warm: &mut Warm,
    plan: &Plan,
    threads: &Threads,
    reduced: &mut Option<Reductions<'a>>,
    incumbent: &mut Incumbent<'a>,
) -> Attempt {
    let Some(mut simplex) = warm.simplex.take() else { return Attempt::default() };
    plan.context.log.emit(&Event::Milestone(Milestone::WarmStart));
    let problem = incumbent.problem();
    let is_simplex = plan.method == Method::Simplex;
    let mut termination = plan.termination(incumbent.gap_unit(), 0);
    termination.iteration_limit = termination.iteration_limit.filter(|_| is_simplex);
    // The number of a cold solve's steps, and the work of each, both grow with the model.
    let last = warm.cold.map_or(Work::UNLIMITED, |cold| (problem.size() as f64 / cold.size as f64).powi(2) * cold.work);
    let mut iterations = 0;
    let mut attempt = Stage::WarmStart.run(Work::UNLIMITED, &plan.context, incumbent, |incumbent, budget| {
        simplex.set_budget(budget);
        let mut run = Run::from_state(simplex, problem, termination, &plan.context);
        let mut allowed = Work::default();
        let advance = |cold: Work| {
            allowed = FLOOR + SHARE * cold.min(last);
            run.advance(allowed)
        };
        let outcome = pivot(advance, problem, plan, threads, reduced);
        // Refinement has a budget too: pivots in double-double arithmetic are slow, and a cold solve may need none.
        budget.set_limit(REFINEMENT_SHARE * allowed.max(overhead(problem)));
        iterations = run.stats().iterations;
        verify(warm.simplex.insert(run.simplex), outcome, incumbent, budget)
    });
    attempt.stats.iterations = if is_simplex { iterations } else { 0 };
    attempt.method = (incumbent.decision().is_some() || attempt.stop.is_some()).then_some(Method::Simplex);
    attempt
}

/// Has `advance` pivot for a share of a rising estimate of a cold solve's work, until it does not pause.
fn pivot<'a>(
    mut advance: impl FnMut(Work) -> Result<Outcome, Stop>,
    problem: &'a Problem,
    plan: &Plan,
    threads: &Threads,
    reduced: &mut Option<Reductions<'a>>,
) -> Result<Outcome, Stop> {
    let context = &plan.context;
    // 1. Presolve alone may settle the model.
    let outcome = advance(0.5 * overhead(problem))?;
    if !matches!(outcome, Outcome::Paused) {
        return Ok(outcome);
    }
    let reductions =
        reduced.insert(threads.run(&context.cancel, || Reductions::new(problem, plan.reductions, context))?);
    // Folding shortens the solve, but not its crossover.
    let unfolding = if plan.crossover == Crossover::Off { 1.0 } else { reductions.folding_gain() };
    if plan.reductions.presolve && (reductions.is_solved() || reductions.problem().rows.is_empty()) && unfolding == 1.0
    {
        return Ok(outcome);
    } else if plan.method == Method::Simplex {
        // Its work cannot be forecast.
        return advance(Work::UNLIMITED);
    }
    // 2. The interior method passes over the presolved model.
    let passes = unfolding * per_entry(LEAST_INTERIOR, reductions.problem());
    let outcome = advance(overhead(problem) + passes)?;
    if !matches!(outcome, Outcome::Paused) || reductions.is_solved() {
        return Ok(outcome);
    }
    // 3. It also computes the factor.
    let iteration = threads.run(&context.cancel, || iteration_work(reductions, context))?;
    advance(overhead(problem) + passes.max(unfolding * interior_solve(iteration)))
}

fn iteration_work(reductions: &Reductions, context: &Context) -> Result<Work, Stop> {
    let silent = Context { log: Default::default(), ..context.clone() };
    match Formulation::below(reductions.problem(), reductions.dual(), MOST_FLOPS, None, &silent) {
        Ok(formulation) => Ok(formulation.symbolic.cost().iteration()),
        Err(Refusal::TooCostly(_) | Refusal::Stopped(Stop::MemoryLimit(_))) => Ok(cost::of_flops(MOST_FLOPS)),
        Err(Refusal::Stopped(stop)) => Err(stop),
    }
}

/// Has the `outcome` of the pivots verified.
fn verify(
    simplex: &mut Simplex,
    outcome: Result<Outcome, Stop>,
    incumbent: &mut Incumbent,
    budget: &Budget,
) -> Result<(), SimplexError> {
    match outcome {
        Ok(Outcome::Candidate(candidate)) => conclude(simplex, Some(Ok(candidate)), incumbent, budget),
        Ok(Outcome::Paused) => Err(SimplexError::OutOfWork),
        Ok(Outcome::Stalled(_)) if !simplex.is_factored() => Err(SimplexError::Stuck),
        Ok(Outcome::Stalled(_)) => conclude(simplex, Some(Err(SimplexError::Stuck)), incumbent, budget),
        Err(stop) => {
            incumbent.offer(Candidate::Optimum(simplex.point()));
            Err(SimplexError::Stopped(stop))
        }
    }
}
