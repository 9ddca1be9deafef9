//! When the simplex method runs and for how long, and the way of its basis to the referee.

use super::conclusion::conclude;
use super::incumbent::Incumbent;
use super::options::Crossover;
use crate::linalg::kkt::symbolic::Symbolic;
use crate::lp::model::Model;
use crate::lp::problem::{Point, Problem};
use crate::lp::solution::{Basis, BasisStatus, Ranging, Solution, Status};
use crate::presolve::Reduced;
use crate::runtime::budget::{Budget, SimplexError};
use crate::runtime::monitor::{Monitor, Stop};
use crate::simplex::Simplex;
use crate::verify::CheckedPoint;

/// `auto` may spend this multiple of the interior solve's work, which leaves a margin to twice its time.
const AUTO_SHARE: f64 = 0.75;
/// Pivots that are the only way to a proof may spend this multiple.
const RESCUE_SHARE: f64 = 50.0;
/// Any crossover may spend this much more, which is a few milliseconds.
const TRIFLING_WORK: f64 = 1e6;
/// Pivots that are the only way to a proof may spend this much more, which is a fraction of a second.
const LEAST_RESCUE_WORK: f64 = 1e8;
/// A model with more rows, columns and entries than this is seldom crossed over within `TRIFLING_WORK`.
const MOST_CROSS_CHECKED_SIZE: usize = 2000;
/// The work of presolve, analysis and verification, for each row, column and entry of the model.
const WORK_PER_ENTRY: f64 = 100.0;
/// The work of an interior step, fitted to the times of solves on the CPU.
const FLOPS_OF_A_UNIT: f64 = 30.0;
const FACTOR_ENTRY_WORK: usize = 4;
const NONZERO_WORK: usize = 20;
const COLUMN_WORK: usize = 40;
/// That of a first-order step for each entry, row and column, which it streams much faster than a pivot visits them.
const FIRST_ORDER_WORK: f64 = 0.5;
/// `check` may spend this much on pivots, and this much more for each row, column and entry of the model.
const CHECK_WORK: u64 = 2_000_000_000;
const CHECK_WORK_PER_ENTRY: u64 = 10_000;

/// What the methods leave to pivot from.
#[derive(Default)]
pub(super) struct CrossoverStart {
    /// The best point of the last search for an optimum, in the problem that it ran on.
    pub point: Option<Point>,
    /// The work of one step of the last run, in the units of a [`Budget`].
    step_work: f64,
    /// The steps of the runs before it, and their work.
    earlier_steps: u64,
    earlier_work: f64,
    /// A basis of such a model is not worth factoring either, unless one is asked for.
    pub is_too_large_to_factor: bool,
}

impl CrossoverStart {
    pub(super) fn begin_interior_steps(&mut self, Symbolic { system, supernodes, .. }: &Symbolic, monitor: &Monitor) {
        let solves = FACTOR_ENTRY_WORK * supernodes.entries() as usize
            + NONZERO_WORK * system.columns.nonzeros()
            + COLUMN_WORK * system.ncols();
        self.begin_run(supernodes.flops() / FLOPS_OF_A_UNIT + solves as f64, monitor.iterations());
    }

    pub(super) fn begin_first_order_steps(&mut self, problem: &Problem, monitor: &Monitor) {
        self.begin_run(FIRST_ORDER_WORK * problem.size() as f64, monitor.iterations());
    }

    fn begin_run(&mut self, step_work: f64, steps: u64) {
        (self.earlier_work, self.earlier_steps) = (self.work(steps), steps);
        (self.step_work, self.is_too_large_to_factor) = (step_work, false);
    }

    /// The work of all runs, once they have taken `steps` in all.
    fn work(&self, steps: u64) -> f64 {
        self.earlier_work + (steps - self.earlier_steps) as f64 * self.step_work
    }
}

/// Turns an optimum into a vertex, or a point that proves nothing into a proof, as far as the options allow.
pub(super) fn finish(
    handover: &mut CrossoverStart,
    reduced: Option<&Reduced>,
    incumbent: &mut Incumbent,
    monitor: &Monitor,
) -> Result<(), Stop> {
    let Some(point) = handover.point.take() else { return Ok(()) };
    let share = match (incumbent.decision(), monitor.options.wanted_crossover()) {
        (None | Some(Status::Optimal), Crossover::On) => f64::INFINITY,
        (Some(Status::Optimal), Crossover::Auto) if handover.is_too_large_to_factor => {
            monitor.info("Crossover is left out, as the model is too large to factor");
            cross_check(point, reduced, incumbent, monitor);
            return Ok(());
        }
        (Some(Status::Optimal), Crossover::Off) => {
            cross_check(point, reduced, incumbent, monitor);
            return Ok(());
        }
        (Some(Status::Optimal), Crossover::Auto) => AUTO_SHARE,
        (None, _) => {
            monitor.info("The method has stalled: pivoting from its best point");
            RESCUE_SHARE
        }
        _ => return Ok(()),
    };
    let work = handover.work(monitor.iterations()) + WORK_PER_ENTRY * incumbent.problem().size() as f64;
    let least_work = if share == RESCUE_SHARE { LEAST_RESCUE_WORK } else { TRIFLING_WORK };
    let budget = Budget::new(monitor, (share * work + least_work) as u64);
    logged("Crossover", incumbent, monitor, |incumbent| pivot_from(point, reduced, incumbent, &budget))
}

/// Compares an optimum that needs the tolerance with the exact vertex, where that takes only a few milliseconds. The
/// tests bound the change in the model's numbers for which it is optimal, and an ill-conditioned model's optimum can
/// move much further. The vertex becomes the answer only if it shows that.
fn cross_check(point: Point, reduced: Option<&Reduced>, incumbent: &mut Incumbent, monitor: &Monitor) {
    let is_affordable = incumbent.problem().size() <= MOST_CROSS_CHECKED_SIZE;
    let is_wanted = |best: &&CheckedPoint| is_affordable && !(best.feasibility.is_exact && best.has_exact_duals);
    let Some(interior) = incumbent.optimum().filter(is_wanted).cloned() else { return };
    let earlier_pivots = monitor.pivots();
    // Pivots that end early contradict nothing.
    let _ = pivot_from(point, reduced, incumbent, &Budget::new(monitor, TRIFLING_WORK as u64));
    match incumbent.restore(interior) {
        true => monitor.reset_pivots(earlier_pivots),
        false => monitor.notice("the model is ill-conditioned: pivots have corrected the interior optimum"),
    }
}

/// Runs the simplex method on the original model.
pub(super) fn warm_start(basis: &Basis, incumbent: &mut Incumbent, monitor: &Monitor) -> Result<(), Stop> {
    logged("Warm start", incumbent, monitor, |incumbent| {
        pivot_from_basis(basis, incumbent, &Budget::unlimited(monitor))
    })
}

/// Seeks a proof for an answer that has narrowly failed its tests, by pivots from its basis or else from its point.
pub(crate) fn confirm(basis: Option<&Basis>, point: Point, incumbent: &mut Incumbent, monitor: &Monitor) {
    let budget = Budget::new(monitor, CHECK_WORK + CHECK_WORK_PER_ENTRY * incumbent.problem().size() as u64);
    // The referee's decision says all that there is to know of the outcome.
    let _ = match basis {
        Some(basis) => pivot_from_basis(basis, incumbent, &budget),
        None => pivot_from(point, None, incumbent, &budget),
    };
}

/// The sensitivity of the solution's basis, if it has one and that is asked for.
pub(crate) fn ranging(model: &Model, solution: &Solution, monitor: &Monitor) -> Option<Ranging> {
    let basis = solution.basis.as_ref().filter(|_| monitor.options.ranging)?;
    let budget = Budget::unlimited(monitor);
    let ranging = Simplex::new(&model.problem, &budget).ranging(basis, model.sense.sign());
    ranging.inspect_err(|_| monitor.notice("Ranging was stopped: the answer has no ranges")).ok()
}

fn pivot_from_basis(basis: &Basis, incumbent: &mut Incumbent, budget: &Budget) -> Result<(), SimplexError> {
    let mut simplex = Simplex::new(incumbent.problem(), budget);
    simplex.load(basis)?;
    conclude(simplex, incumbent, budget)
}

fn pivot_from(
    point: Point,
    reduced: Option<&Reduced>,
    incumbent: &mut Incumbent,
    budget: &Budget,
) -> Result<(), SimplexError> {
    let (point, basic) = match reduced {
        None => (point, None),
        Some(reduced) => {
            let mut simplex = Simplex::new(&reduced.problem, budget);
            simplex.cross_over(&point, None)?;
            // Where the reduced problem yields no optimum, the original has the last word.
            match simplex.optimise() {
                Ok(_) | Err(SimplexError::Stuck) => {}
                Err(halt) => return Err(halt),
            }
            let basic: Vec<bool> = simplex.basis().statuses().map(|status| status == BasisStatus::Basic).collect();
            let (point, basic) = reduced.restore_vertex(&simplex.point(), &basic);
            (point, Some(basic))
        }
    };
    let mut simplex = Simplex::new(incumbent.problem(), budget);
    simplex.cross_over(&point, basic.as_deref())?;
    conclude(simplex, incumbent, budget)
}

/// Runs a `stage` of pivots, and logs how it ends.
fn logged(
    stage: &str,
    incumbent: &mut Incumbent,
    monitor: &Monitor,
    pivot: impl FnOnce(&mut Incumbent) -> Result<(), SimplexError>,
) -> Result<(), Stop> {
    let (began, earlier_pivots) = (monitor.seconds(), monitor.pivots());
    let outcome = pivot(incumbent);
    let cause = match outcome {
        Ok(()) => {
            let (pivots, seconds) = (monitor.pivots() - earlier_pivots, monitor.seconds() - began);
            monitor.info(format!("{stage}: {pivots} pivots in {seconds:.3} s"));
            return Ok(());
        }
        Err(SimplexError::OutOfWork) => "has used up its budget (`--crossover on` has none)",
        Err(SimplexError::Stuck) => "has found no basis that can be verified",
        Err(SimplexError::Stopped(Stop::MemoryLimit(_))) => "needs more memory than the limit",
        Err(SimplexError::Stopped(_)) => "was stopped",
    };
    match incumbent.decision() {
        Some(_) => monitor.notice(format!("{stage} {cause}: the answer is the interior optimum, without a basis")),
        None => monitor.info(format!("{stage} {cause}")),
    }
    if let Err(SimplexError::Stopped(stop)) = outcome { Err(stop) } else { Ok(()) }
}
