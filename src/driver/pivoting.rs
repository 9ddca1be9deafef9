//! Decides when crossover and the simplex method run and with what budget, and passes their bases on to be verified.

use super::blocks::pivot_on_small_blocks;
use super::conclusion::{conclude, conclude_from};
use super::incumbent::Incumbent;
use super::options::Crossover;
use super::runner::Runner;
use crate::lp::{
    Algorithm, Basis, BasisStatus, Candidate, Method, Model, Outcome, Point, Problem, Ranging, Solution, Status,
};
use crate::presolve::Reduced;
use crate::runtime::{Budget, Context, SimplexError, Stop};
use crate::simplex::{Run, Simplex};

/// `--crossover auto` may spend this multiple of the interior solve's work, and of what a rival's win or folding has
/// saved. A unit of pivoting takes about as long as an interior one.
const AUTO_SHARE: f64 = 1.0;
/// The multiple where the answer leans on the tolerance, or later solves will start from the basis.
const LARGER_SHARE: f64 = 10.0;
/// The multiple for a solve that has stalled.
const RESCUE_SHARE: f64 = 50.0;
/// Work added to each of those budgets: a few seconds.
const LEAST_WORK: f64 = 3e9;
/// The budget of a comparison with the exact vertex, where none is asked for: a few milliseconds.
const BASE_WORK: f64 = 1e6;
/// A model with more rows, columns and entries than this is seldom crossed over within `BASE_WORK`.
const MOST_CROSS_CHECKED_SIZE: usize = 2000;
/// The work of presolve, analysis and verification, for each row, column and entry of the model.
pub(super) const WORK_PER_ENTRY: f64 = 100.0;
/// To confirm an answer that fails as it stands, `check` may spend this much more for each row, column and entry.
const CHECK_WORK_PER_ENTRY: f64 = 10_000.0;

impl Runner<'_> {
    /// Crosses over from an optimum to a vertex, or from a stalled point to a proof, as far as the options allow.
    /// `reduced` is the presolved problem if the last run was on that, and `None` if it was on the original.
    pub(super) fn cross_over(&mut self, reduced: Option<&Reduced>, incumbent: &mut Incumbent) -> Result<(), Stop> {
        let (point, vertex) = (self.crossover_start.take(), self.vertex.take());
        let crossover = self.options.wanted_crossover();
        if let Some(vertex) = vertex {
            let is_needed = incumbent.decision().is_none() || crossover != Crossover::Off;
            return if is_needed { self.clean_up(vertex, reduced, incumbent) } else { Ok(()) };
        }
        // A ray may have come before any point of the reduced problem.
        let witness = incumbent.proven_point().filter(|_| incumbent.has_ray()).map(|witness| witness.point.clone());
        let reduced = reduced.filter(|_| witness.is_none());
        let Some(point) = witness.or(point) else { return Ok(()) };
        let share = match (incumbent.decision(), crossover) {
            (Some(Status::Infeasible), _) => return Ok(()),
            (None | Some(Status::Optimal), Crossover::On) => f64::INFINITY,
            (None, _) => {
                self.context.log.info("The method has stalled: pivoting from its best point");
                RESCUE_SHARE
            }
            (Some(Status::Optimal), Crossover::Auto) if self.is_too_large_to_factor => 0.0,
            // Whoever names PDHG does without a factor, and so cannot afford many pivots.
            (_, Crossover::Auto | Crossover::On) if !incumbent.is_founded() && self.options.method != Method::Pdhg => {
                LARGER_SHARE
            }
            (Some(Status::Optimal), Crossover::Auto) if self.options.expects_more_solves => LARGER_SHARE,
            (Some(Status::Optimal), Crossover::Auto) => AUTO_SHARE,
            _ => {
                self.cross_check(point, reduced, incumbent);
                return Ok(());
            }
        };
        let least_pass = WORK_PER_ENTRY * incumbent.problem().size() as f64;
        let work = share * (self.stats.work + self.spared_work + least_pass) + LEAST_WORK;
        if work < least_pass {
            self.lacks_basis("the model is too large to factor, so crossover is left out");
            return Ok(());
        }
        self.logged("Crossover", work as u64, incumbent, |incumbent, budget| {
            let outcome = pivot_from(point, reduced, incumbent, budget);
            settle_small_blocks(outcome, incumbent, budget)
        })
    }

    /// Compares an inexact answer with the exact vertex, if that takes only a few milliseconds. The checker bounds the
    /// backward error, and an ill-conditioned model's optimum can be much further off than that. The vertex becomes the
    /// answer only if the two disagree.
    fn cross_check(&mut self, point: Point, reduced: Option<&Reduced>, incumbent: &mut Incumbent) {
        let is_affordable = incumbent.problem().size() <= MOST_CROSS_CHECKED_SIZE;
        let is_wanted = is_affordable && !incumbent.is_exact();
        let Some(interior) = incumbent.proven_point().filter(|_| is_wanted).cloned() else { return };
        let budget = Budget::new(self.context, BASE_WORK as u64);
        // If the pivots fail or run out of work, the answer stands, unless a vertex on their way refutes it.
        let _ = pivot_from(point, reduced, incumbent, &budget);
        if incumbent.decision() != Some(Status::Unbounded) && !incumbent.restore(interior) {
            self.stats.pivots += budget.pivots();
            self.context.log.notice("the model is ill-conditioned: pivots have overruled the interior answer");
        }
    }

    /// Notes why an optimum has no basis.
    fn lacks_basis(&mut self, cause: &str) {
        let message = format!("{cause}: the answer is an optimum without a basis");
        self.context.log.notice(&message);
        self.no_basis = Some(message);
    }

    /// Runs the simplex method from a crash basis of `problem`, which is that of `reduced` if there is one, and
    /// otherwise has the model's own rows and columns.
    pub(super) fn cold_start(
        &mut self,
        problem: &Problem,
        reduced: Option<&Reduced>,
        incumbent: &mut Incumbent,
    ) -> Result<(), Stop> {
        let tolerance = self.options.tolerance;
        let mut run = Run::new(problem, self.termination(incumbent.gap_unit(), tolerance, tolerance), self.context);
        let outcome = run.advance(f64::INFINITY);
        run.finish();
        self.stats += run.stats();
        let mut offer = |candidate: Candidate| match reduced {
            Some(reduced) => incumbent.offer(reduced.restore(candidate)),
            None => incumbent.offer(candidate),
        };
        match outcome {
            Ok(Outcome::Candidate(Candidate::Optimum(_))) => {}
            Ok(Outcome::Candidate(farkas @ Candidate::Farkas(_))) => _ = offer(farkas),
            Ok(Outcome::Candidate(ray)) => _ = offer(ray) && offer(Candidate::Optimum(run.simplex.point())),
            Ok(Outcome::Paused | Outcome::Stalled(_)) => {}
            Err(stop) => {
                offer(Candidate::Optimum(run.simplex.point()));
                return Err(stop);
            }
        }
        self.clean_up(run.simplex, reduced, incumbent)
    }

    /// Pivots on the model itself, from the basis at which `simplex` has ended, until a status is verified.
    fn clean_up(&mut self, simplex: Simplex, reduced: Option<&Reduced>, incumbent: &mut Incumbent) -> Result<(), Stop> {
        if incumbent.is_concluded() && incumbent.is_exact() {
            return Ok(());
        }
        self.logged("Clean-up", u64::MAX, incumbent, |incumbent, budget| match reduced {
            Some(reduced) => pivot_after_postsolve(simplex, reduced, incumbent, budget),
            None => pivot_from_basis(&simplex.basis(), incumbent, budget),
        })
    }

    /// Runs a `stage` of pivots within `work`, counts them, and logs how the stage ends.
    pub(super) fn logged(
        &mut self,
        stage: &str,
        work: u64,
        incumbent: &mut Incumbent,
        pivot: impl FnOnce(&mut Incumbent, &Budget) -> Result<(), SimplexError>,
    ) -> Result<(), Stop> {
        let (context, budget, began) = (self.context, Budget::new(self.context, work), self.context.log.seconds());
        let (outcome, seconds) = (pivot(incumbent, &budget), context.log.seconds() - began);
        (self.stats.pivots, self.pivot_work) = (self.stats.pivots + budget.pivots(), self.pivot_work + budget.spent());
        let cause = match outcome {
            Ok(()) => {
                context.log.info(format!("{stage}: {} pivots in {seconds:.3} s", budget.pivots()));
                return Ok(());
            }
            Err(SimplexError::OutOfWork) if work == u64::MAX => "has used up its budget",
            Err(SimplexError::OutOfWork) => "has used up its budget (`--crossover on` has none)",
            Err(SimplexError::Stuck) => "has found no basis that can be verified",
            Err(SimplexError::Stopped(Stop::MemoryLimit(_))) => "needs more memory than the limit",
            Err(SimplexError::Stopped(_)) => "was stopped",
        };
        match incumbent.decision() {
            Some(Status::Optimal) => self.lacks_basis(&format!("{} {cause}", stage.to_lowercase())),
            _ => context.log.info(format!("{stage} {cause}")),
        }
        if let Err(SimplexError::Stopped(stop)) = outcome { Err(stop) } else { Ok(()) }
    }
}

/// Seeks the exact answer near one from a file, by pivots from its basis or else from its point.
pub(crate) fn confirm(basis: Option<&Basis>, point: Point, incumbent: &mut Incumbent, context: &Context) {
    let more = if incumbent.decision().is_some() { 0.0 } else { CHECK_WORK_PER_ENTRY };
    let budget = Budget::new(context, (LEAST_WORK + more * incumbent.problem().size() as f64) as u64);
    let attempt = || {
        let Some(basis) = basis else { return pivot_from(point, None, incumbent, &budget) };
        let mut simplex = Simplex::new(incumbent.problem(), &budget);
        // The basic solution is verified before any pivot, since in f64 an optimal basis may not look optimal.
        let vertex = Candidate::Optimum(simplex.load_faithfully(basis)?);
        conclude_from(&mut simplex, Some(Ok(vertex)), incumbent, &budget)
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
        budget.set_limit(budget.spent() + LEAST_WORK as u64);
        pivot_on_small_blocks(incumbent, budget, |point, incumbent, budget| pivot_from(point, None, incumbent, budget));
    }
    if incumbent.is_concluded() { Ok(()) } else { outcome }
}

/// The sensitivity of the solution's basis, if it has one.
pub(crate) fn ranging(model: &Model, solution: &Solution, context: &Context) -> Option<Ranging> {
    let basis = solution.basis.as_ref()?;
    let budget = Budget::unlimited(context);
    let ranging = Simplex::new(&model.problem, &budget).ranging(basis, model.sense.sign());
    ranging.inspect_err(|_| context.log.notice("Ranging was stopped: the answer has no ranges")).ok()
}

fn pivot_from_basis(basis: &Basis, incumbent: &mut Incumbent, budget: &Budget) -> Result<(), SimplexError> {
    let mut simplex = Simplex::new(incumbent.problem(), budget);
    simplex.load(basis)?;
    conclude(&mut simplex, incumbent, budget)
}

/// Crosses over from `point`: first on the reduced problem if there is one, then after postsolve on the original.
fn pivot_from(
    point: Point,
    reduced: Option<&Reduced>,
    incumbent: &mut Incumbent,
    budget: &Budget,
) -> Result<(), SimplexError> {
    let mut simplex = Simplex::new(reduced.map_or(incumbent.problem(), |reduced| &reduced.problem), budget);
    simplex.cross_over(&point, None)?;
    let Some(reduced) = reduced else { return conclude(&mut simplex, incumbent, budget) };
    // Go on even if the reduced problem yields no optimum: the pivots on the original decide the status.
    match simplex.optimise() {
        Ok(_) | Err(SimplexError::Stuck) => pivot_after_postsolve(simplex, reduced, incumbent, budget),
        Err(error) => Err(error),
    }
}

/// Postsolves the vertex of the reduced problem at which `simplex` stands, and pivots from it on the original.
fn pivot_after_postsolve(
    simplex: Simplex,
    reduced: &Reduced,
    incumbent: &mut Incumbent,
    budget: &Budget,
) -> Result<(), SimplexError> {
    let basic: Vec<bool> = simplex.basis().statuses().map(|status| status == BasisStatus::Basic).collect();
    let (point, basic) = reduced.restore_vertex(&simplex.point(), &basic);
    drop(simplex);
    let mut simplex = Simplex::new(incumbent.problem(), budget);
    simplex.cross_over(&point, Some(&basic))?;
    conclude(&mut simplex, incumbent, budget)
}
