//! A warm start: pivots from an earlier basis, for as long as that is likely to beat a cold solve.
//!
//! The pivots get a share of the work of a cold solve, so that both together stay below twice that work. What a cold
//! solve would take is found out in steps, each only once the pivots have cost about as much as the step does.

use super::conclusion::conclude_from;
use super::formulation::Formulation;
use super::incumbent::Incumbent;
use super::pivoting::WORK_PER_ENTRY;
use super::runner::Runner;
use super::threads::Threads;
use crate::ipm;
use crate::linalg::kkt::symbolic::Refusal;
use crate::lp::{Algorithm, Candidate, Method, Outcome, Problem, Termination};
use crate::presolve::{Presolved, presolve};
use crate::runtime::{Budget, Context, SimplexError, Stop};
use crate::simplex::{Run, Simplex};

/// The share of a cold solve's work that a warm start may spend.
const WARM_SHARE: f64 = 0.7;
/// With the refinement of its vertex, a warm start may spend this multiple of what its pivots were allowed.
const REFINEMENT_SHARE: f64 = 2.0;
/// Work that a warm start may spend in any case: a little less than a millisecond.
const BASE_WORK: f64 = 5e5;
/// The iterations that an interior solve is expected to take.
const ITERATIONS: f64 = 20.0;
/// The work of those iterations apart from the factor, for each row, column and entry of the presolved model.
const SIZE_WORK: f64 = 350.0;
/// A factorisation of more flops is not analysed to the end: the cold solve would take minutes by any method.
const MOST_FLOPS: f64 = 1e11;

/// What a solve takes over from an earlier one, and leaves to the next.
#[derive(Default)]
pub(super) struct Warm {
    /// The state to pivot from, already set to the model as it stands.
    pub simplex: Option<Simplex>,
    /// The work of the last cold solve that found a basis, and the size of its model.
    pub cold: Option<(f64, usize)>,
    /// Whether there has been an earlier solve at all.
    pub has_solved: bool,
    /// Within a solve, the presolved model if the warm start has needed it.
    pub presolved: Option<Presolved>,
}

impl Runner<'_> {
    /// Runs the simplex method on the original model, from the state in `warm` if there is one, and leaves it there.
    pub(super) fn warm_start(
        &mut self,
        warm: &mut Warm,
        threads: &Threads,
        incumbent: &mut Incumbent,
    ) -> Result<(), Stop> {
        let Some(mut simplex) = warm.simplex.take() else { return Ok(()) };
        let (context, problem, is_simplex) =
            (self.context, incumbent.problem(), self.options.method == Method::Simplex);
        let termination = self.termination(incumbent.gap_unit(), self.options.tolerance, self.options.tolerance);
        let iteration_limit = termination.iteration_limit.filter(|_| is_simplex);
        // The number of a cold solve's steps, and the work of each, both grow with the model.
        let last = warm.cold.map_or(f64::INFINITY, |(work, size)| work * (problem.size() as f64 / size as f64).powi(2));
        let mut iterations = 0;
        let outcome = self.logged("Warm start", u64::MAX, incumbent, |incumbent, budget| {
            simplex.set_budget(budget);
            let mut run = Run::from_state(simplex, problem, Termination { iteration_limit, ..termination }, context);
            let mut allowed = 0.0;
            let advance = |cold: f64| {
                allowed = BASE_WORK + WARM_SHARE * cold.min(last);
                run.advance(allowed)
            };
            let outcome = pivot(advance, problem, is_simplex, &mut warm.presolved, threads, context);
            // Refinement has a budget too: pivots in double-double arithmetic are slow, and a cold solve may need none.
            budget.set_limit((REFINEMENT_SHARE * allowed.max(least_work(problem))) as u64);
            iterations = run.stats().iterations;
            finish(warm.simplex.insert(run.simplex), outcome, incumbent, budget)
        });
        self.stats.iterations += if is_simplex { iterations } else { 0 };
        outcome
    }
}

/// Has the `outcome` of the pivots verified.
fn finish(
    simplex: &mut Simplex,
    outcome: Result<Outcome, Stop>,
    incumbent: &mut Incumbent,
    budget: &Budget,
) -> Result<(), SimplexError> {
    match outcome {
        Ok(Outcome::Candidate(candidate)) => conclude_from(simplex, Some(Ok(candidate)), incumbent, budget),
        Ok(Outcome::Paused) => Err(SimplexError::OutOfWork),
        Ok(Outcome::Stalled(_)) if !simplex.is_factored() => Err(SimplexError::Stuck),
        Ok(Outcome::Stalled(_)) => conclude_from(simplex, Some(Err(SimplexError::Stuck)), incumbent, budget),
        Err(stop) => {
            incumbent.offer(Candidate::Optimum(simplex.point()));
            Err(SimplexError::Stopped(stop))
        }
    }
}

/// The work that a cold solve takes even if presolve removes everything.
pub(super) fn least_work(problem: &Problem) -> f64 {
    WORK_PER_ENTRY * problem.size() as f64
}

/// Has `advance` pivot for a share of a rising estimate of a cold solve's work, until it does not pause.
fn pivot(
    mut advance: impl FnMut(f64) -> Result<Outcome, Stop>,
    problem: &Problem,
    is_simplex: bool,
    presolved: &mut Option<Presolved>,
    threads: &Threads,
    context: &Context,
) -> Result<Outcome, Stop> {
    // 1. Presolve alone may settle the model.
    let outcome = advance(least_work(problem) / 2.0)?;
    if !matches!(outcome, Outcome::Paused) {
        return Ok(outcome);
    }
    let Ok(simplified) = threads.install(|| presolve(problem, context)) else { return Ok(outcome) };
    let reduced = match presolved.insert(simplified?) {
        Presolved::Reduced(reduced) if !reduced.problem.rows.is_empty() => &reduced.problem,
        _ => return Ok(outcome),
    };
    // 2. The interior method passes over the presolved model. The simplex method's work cannot be forecast.
    let passes = if is_simplex { f64::INFINITY } else { least_work(problem) + SIZE_WORK * reduced.size() as f64 };
    let outcome = advance(passes)?;
    if is_simplex || !matches!(outcome, Outcome::Paused) {
        return Ok(outcome);
    }
    // 3. It also computes the factor.
    let iteration = threads.install(|| iteration_work(reduced, context)).unwrap_or(Ok(0.0))?;
    advance(passes.max(least_work(problem) + ITERATIONS * iteration))
}

/// The work of an interior iteration on `problem`.
fn iteration_work(problem: &Problem, context: &Context) -> Result<f64, Stop> {
    let silent = Context { cancel: context.cancel.clone(), memory: context.memory.clone(), ..Context::default() };
    match Formulation::below(problem, true, MOST_FLOPS, None, &silent) {
        Ok(formulation) => Ok(ipm::iteration_work(&formulation.symbolic)),
        Err(Refusal::TooCostly(_) | Refusal::Stopped(Stop::MemoryLimit(_))) => Ok(ipm::factor_work(MOST_FLOPS)),
        Err(Refusal::Stopped(stop)) => Err(stop),
    }
}
