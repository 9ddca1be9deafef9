//! Pivots from what a method has found: from an optimum to a vertex, or from a stalled point to a proof.

use super::blocks::pivot_on_small_blocks;
use super::refine::conclude;
use super::stage::{Stage, without_basis};
use crate::driver::attempt::{Attempt, Found};
use crate::driver::budgets::crossover::{
    CHECK, COMPARISON, FLOOR, LARGER_SHARE, MOST_COMPARED_SIZE, PLAIN_SHARE, RESCUE_SHARE,
};
use crate::driver::budgets::{overhead, per_entry};
use crate::driver::options::Crossover;
use crate::driver::plan::Plan;
use crate::driver::proof::incumbent::Incumbent;
use crate::lp::{Basis, BasisStatus, Candidate, Method, Point, Stats, Status};
use crate::presolve::{Reduced, Reductions};
use crate::runtime::{Budget, Context, Milestone, SimplexError, Work};
use crate::simplex::Simplex;

/// Takes the vertex or the point of `found`, and pivots as far as the plan allows. `work` is that of the methods so far.
pub(crate) fn finish(
    found: &mut Found,
    reductions: &Reductions,
    work: Work,
    plan: &Plan,
    incumbent: &mut Incumbent,
) -> Attempt {
    let context = &plan.context;
    let point = found.point.take();
    // A folded vertex unfolds to no vertex.
    if let Some(vertex) = found.vertex.take().filter(|_| !reductions.is_folded()) {
        let is_wanted = incumbent.decision().is_none() || plan.crossover != Crossover::Off;
        if !is_wanted || incumbent.is_concluded() && incumbent.is_exact() {
            return Attempt::default();
        }
        return Stage::CleanUp.run(Work::UNLIMITED, context, incumbent, |incumbent, budget| {
            from_vertex(vertex, reductions.presolved(), incumbent, budget)
        });
    }
    let Some(start) = Start::new(point, reductions, incumbent) else { return Attempt::default() };
    let share = match (incumbent.decision(), plan.crossover) {
        (Some(Status::Infeasible), _) => return Attempt::default(),
        (None | Some(Status::Optimal), Crossover::On) => f64::INFINITY,
        (None, _) => {
            context.log.mark(Milestone::Rescue, "Pivoting from the method's best point");
            RESCUE_SHARE
        }
        (_, Crossover::Off) => return compare(start, context, incumbent),
        (Some(Status::Optimal), _) if found.is_too_large_to_factor => 0.0,
        // Whoever names PDHG does without a factor, and so cannot afford many pivots.
        _ if !incumbent.is_founded() && plan.method != Method::Pdhg => LARGER_SHARE,
        (Some(Status::Optimal), _) if plan.reuses_basis => LARGER_SHARE,
        (Some(Status::Optimal), _) => PLAIN_SHARE,
        _ => return compare(start, context, incumbent),
    };
    let overhead = overhead(incumbent.problem());
    let budget =
        share * (reductions.folding_gain() * (work + found.spared) + overhead) + plan.thresholds.crossover_floor;
    if budget < overhead {
        return without_basis("the model is too large to factor, so crossover is left out", context);
    }
    Stage::Crossover.run(budget, context, incumbent, |incumbent, budget| {
        let outcome = from_point(start, incumbent, budget);
        settle_small_blocks(outcome, incumbent, budget)
    })
}

/// A point to cross over from.
struct Start<'a> {
    point: Point,
    /// The presolved problem that it belongs to, if it is not the model's.
    reduced: Option<&'a Reduced>,
}

impl<'a> Start<'a> {
    fn new(point: Option<Point>, reductions: &'a Reductions, incumbent: &Incumbent) -> Option<Self> {
        // The point that completes a ray need not be the method's.
        if let Some(witness) = incumbent.proven_point().filter(|_| incumbent.has_ray()) {
            return Some(Self::of_model(witness.point.clone()));
        } else if !reductions.is_folded() {
            return Some(Self { point: point?, reduced: reductions.presolved() });
        }
        let Candidate::Optimum(point) = reductions.restore(Candidate::Optimum(point?)) else { return None };
        Some(Self::of_model(point))
    }

    fn of_model(point: Point) -> Self {
        Self { point, reduced: None }
    }
}

/// Compares an inexact answer with the exact vertex, if that takes only a few milliseconds. The checker bounds the
/// backward error, and an ill-conditioned model's optimum can be much further off than that. The vertex becomes the
/// answer only if the two disagree.
fn compare(start: Start, context: &Context, incumbent: &mut Incumbent) -> Attempt {
    let is_wanted = incumbent.problem().size() <= MOST_COMPARED_SIZE && !incumbent.is_exact();
    let Some(interior) = incumbent.proven_point().filter(|_| is_wanted).cloned() else { return Attempt::default() };
    let budget = Budget::new(context, COMPARISON);
    // If the pivots fail or run out of work, the answer stands, unless a vertex on their way refutes it.
    _ = from_point(start, incumbent, &budget);
    if incumbent.decision() == Some(Status::Unbounded) || incumbent.restore(interior) {
        return Attempt::default();
    }
    context.log.notice("the model is ill-conditioned: pivots have overruled the interior answer");
    Attempt { stats: Stats { pivots: budget.pivots(), ..Stats::default() }, ..Attempt::default() }
}

/// Seeks the exact answer near one from a file, by pivots from its basis or else from its point.
pub(crate) fn confirm(basis: Option<&Basis>, point: Point, incumbent: &mut Incumbent, context: &Context) {
    let more = if incumbent.decision().is_some() { 0.0 } else { CHECK };
    let budget = Budget::new(context, FLOOR + per_entry(more, incumbent.problem()));
    let attempt = || {
        let Some(basis) = basis else { return from_point(Start::of_model(point), incumbent, &budget) };
        let mut simplex = Simplex::new(incumbent.problem(), &budget);
        // The basic solution is verified before any pivot, since in f64 an optimal basis may not look optimal.
        let vertex = Candidate::Optimum(simplex.load_faithfully(basis)?);
        conclude(&mut simplex, Some(Ok(vertex)), incumbent, &budget)
    };
    // The caller reads the outcome from the incumbent.
    _ = settle_small_blocks(attempt(), incumbent, &budget);
}

/// If pivots on the whole model have run out of work, gives its small blocks a budget of their own.
fn settle_small_blocks(
    outcome: Result<(), SimplexError>,
    incumbent: &mut Incumbent,
    budget: &Budget,
) -> Result<(), SimplexError> {
    if outcome == Err(SimplexError::OutOfWork) && !incumbent.is_exact() {
        budget.set_limit(budget.work() + FLOOR);
        pivot_on_small_blocks(incumbent, |point, incumbent| from_point(Start::of_model(point), incumbent, budget));
    }
    if incumbent.is_concluded() { Ok(()) } else { outcome }
}

/// Crosses over: first on the presolved problem if there is one, and then on the model.
fn from_point(Start { point, reduced }: Start, incumbent: &mut Incumbent, budget: &Budget) -> Result<(), SimplexError> {
    let mut simplex = Simplex::new(reduced.map_or(incumbent.problem(), |reduced| &reduced.problem), budget);
    simplex.cross_over(&point, None)?;
    if reduced.is_none() {
        return conclude(&mut simplex, None, incumbent, budget);
    }
    // Even if the presolved problem yields no optimum, the pivots on the model decide the status.
    match simplex.optimise() {
        Ok(_) | Err(SimplexError::Stuck) => from_vertex(simplex, reduced, incumbent, budget),
        Err(error) => Err(error),
    }
}

/// Pivots on the model, from the vertex at which `earlier` stands: of the presolved problem, or else of the model's shape.
fn from_vertex(
    earlier: Simplex,
    reduced: Option<&Reduced>,
    incumbent: &mut Incumbent,
    budget: &Budget,
) -> Result<(), SimplexError> {
    let basis = earlier.basis();
    let point = earlier.point();
    drop(earlier);
    let mut simplex = Simplex::new(incumbent.problem(), budget);
    if let Some(reduced) = reduced {
        let basic: Vec<bool> = basis.statuses().map(|status| status == BasisStatus::Basic).collect();
        let (point, basic) = reduced.restore_vertex(&point, &basic);
        simplex.cross_over(&point, Some(&basic))?;
    } else {
        simplex.load(&basis)?;
    }
    conclude(&mut simplex, None, incumbent, budget)
}
