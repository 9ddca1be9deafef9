//! When the simplex method runs and for how long, and the way of its basis to the referee.

use super::referee::Referee;
use crate::choices::Crossover;
use crate::control::budget::{Budget, Halt};
use crate::control::monitor::{Monitor, Stop};
use crate::model::Model;
use crate::presolve::Reduced;
use crate::problem::{Claim, Point, Problem};
use crate::solution::{Basis, BasisStatus, Ranging, Solution, Status};
use crate::symbolic::Symbolic;
use crate::vertex::Tableau;

/// `auto` may spend this multiple of the interior solve's work, which leaves a margin to twice its time.
const AUTO_SHARE: f64 = 0.75;
/// Pivots that are the only way to a proof may spend this multiple.
const RESCUE_SHARE: f64 = 50.0;
/// Any crossover may spend this much more, which is a few milliseconds.
const TRIFLING_WORK: f64 = 1e6;
/// The work of presolve, analysis and verification, for each row, column and entry of the model.
const WORK_PER_ENTRY: f64 = 100.0;
/// The work of an interior step, fitted to the times of solves on the CPU.
const FLOPS_OF_A_UNIT: f64 = 30.0;
const FACTOR_ENTRY_WORK: usize = 4;
const NONZERO_WORK: usize = 20;
const COLUMN_WORK: usize = 40;
/// That of a first-order step for each entry, row and column, which it streams much faster than a pivot visits them.
const FIRST_ORDER_WORK: f64 = 0.5;
/// How often a basis that the referee refuses is optimised again, more exactly.
const RETRIES: usize = 2;

/// What a method leaves to pivot from.
#[derive(Default)]
pub(super) struct Handover {
    /// Its best point, in the problem that it ran on.
    pub point: Option<Point>,
    /// The work of one of its steps, in the units of a [`Budget`].
    step_work: f64,
    /// A basis of such a model is not worth factoring either, unless one is asked for.
    pub is_too_large_to_factor: bool,
}

impl Handover {
    pub(super) fn after_interior_steps(Symbolic { system, supernodes, .. }: &Symbolic) -> Self {
        let solves = FACTOR_ENTRY_WORK * supernodes.entries() as usize
            + NONZERO_WORK * system.columns.nonzeros()
            + COLUMN_WORK * system.width();
        Self { step_work: supernodes.flops() / FLOPS_OF_A_UNIT + solves as f64, ..Self::default() }
    }

    pub(super) fn after_first_order_steps(problem: &Problem) -> Self {
        let size = problem.matrix.nonzeros() + problem.rows.len() + problem.columns.len();
        Self { step_work: FIRST_ORDER_WORK * size as f64, ..Self::default() }
    }
}

/// Turns an optimum into a vertex, or a point that proves nothing into a proof, as far as the options allow.
pub(super) fn finish(
    handover: &mut Handover,
    reduced: Option<&Reduced>,
    referee: &mut Referee,
    monitor: &Monitor,
) -> Result<(), Stop> {
    let Some(point) = handover.point.take() else { return Ok(()) };
    let share = match (referee.decision(), monitor.options.wanted_crossover()) {
        (None | Some(Status::Optimal), Crossover::On) => f64::INFINITY,
        (Some(Status::Optimal), Crossover::Auto) if handover.is_too_large_to_factor => {
            monitor.info("Crossover is left out, as the model is too large to factor");
            return Ok(());
        }
        (Some(Status::Optimal), Crossover::Auto) => AUTO_SHARE,
        (None, _) => {
            monitor.info("The method has stalled: pivoting from its best point");
            RESCUE_SHARE
        }
        _ => return Ok(()),
    };
    let problem = referee.problem();
    let size = (problem.matrix.nonzeros() + problem.rows.len() + problem.columns.len() + 1) as f64;
    let interior_work = monitor.iterations() as f64 * handover.step_work + WORK_PER_ENTRY * size;
    let budget = Budget::new(monitor, (share * interior_work + TRIFLING_WORK) as u64);
    let began = monitor.seconds();
    let outcome = pivot_from(point, reduced, referee, &budget);
    report("Crossover", outcome, monitor.seconds() - began, referee, monitor)
}

/// Runs the simplex method on the original model.
pub(super) fn warm_start(basis: &Basis, referee: &mut Referee, monitor: &Monitor) -> Result<(), Stop> {
    let (budget, began) = (Budget::unlimited(monitor), monitor.seconds());
    let mut tableau = Tableau::new(referee.problem(), &budget);
    let outcome = tableau.load(basis).and_then(|()| conclude(&mut tableau, referee, &budget));
    if let Err(Halt::Stopped(_)) = outcome {
        referee.offer(Claim::Optimum(tableau.point()));
    }
    report("Warm start", outcome.map(|()| tableau.pivots()), monitor.seconds() - began, referee, monitor)
}

/// The sensitivity of the solution's basis, if it has one and that is asked for.
pub(crate) fn ranging(model: &Model, solution: &Solution, monitor: &Monitor) -> Option<Ranging> {
    let basis = solution.basis.as_ref().filter(|_| monitor.options.ranging)?;
    let budget = Budget::unlimited(monitor);
    let ranging = Tableau::new(&model.problem, &budget).ranging(basis, model.sense.sign());
    ranging.inspect_err(|_| monitor.notice("Ranging was stopped: the answer has no ranges")).ok()
}

/// Returns the number of pivots.
fn pivot_from(point: Point, reduced: Option<&Reduced>, referee: &mut Referee, budget: &Budget) -> Result<u64, Halt> {
    let mut pivots = 0;
    let (point, basic) = match reduced {
        None => (point, None),
        Some(reduced) => {
            let mut tableau = Tableau::new(&reduced.problem, budget);
            tableau.cross_over(&point, None)?;
            // Where presolve's rounding has left no optimum, the original has the last word.
            tableau.optimise()?;
            pivots = tableau.pivots();
            let basic: Vec<bool> = tableau.basis().statuses().map(|status| status == BasisStatus::Basic).collect();
            let (point, basic) = reduced.restore_vertex(&tableau.point(), &basic);
            (point, Some(basic))
        }
    };
    let mut tableau = Tableau::new(referee.problem(), budget);
    tableau.cross_over(&point, basic.as_deref())?;
    conclude(&mut tableau, referee, budget)?;
    Ok(pivots + tableau.pivots())
}

/// Pivots until the referee accepts what the basis shows.
fn conclude(tableau: &mut Tableau, referee: &mut Referee, budget: &Budget) -> Result<(), Halt> {
    for _ in 0..=RETRIES {
        let is_accepted = match tableau.optimise()? {
            Claim::Optimum(point) => referee.offer_vertex(point, tableau.basis(), budget)?,
            // A model within the tolerance of an optimum keeps that answer.
            _ if referee.decision().is_some() => referee.offer_vertex(tableau.point(), tableau.basis(), budget)?,
            certificate => {
                referee.offer(certificate);
                referee.offer(Claim::Optimum(tableau.point()));
                referee.decision().is_some()
            }
        };
        if is_accepted {
            return Ok(());
        }
        tableau.tighten()?;
    }
    Err(Halt::Stuck)
}

fn report(
    stage: &str,
    outcome: Result<u64, Halt>,
    seconds: f64,
    referee: &Referee,
    monitor: &Monitor,
) -> Result<(), Stop> {
    let cause = match outcome {
        Ok(pivots) => {
            monitor.count_pivots(pivots);
            monitor.info(format!("{stage}: {pivots} pivots in {seconds:.3} s"));
            return Ok(());
        }
        Err(Halt::OutOfWork) => "has used up its budget (`--crossover on` has none)",
        Err(Halt::Stuck) => "has found no basis that can be verified",
        Err(Halt::Stopped(Stop::MemoryLimit(_))) => "needs more memory than the limit",
        Err(Halt::Stopped(_)) => "was stopped",
    };
    match referee.decision() {
        Some(_) => monitor.notice(format!("{stage} {cause}: the answer is the interior optimum, without a basis")),
        None => monitor.info(format!("{stage} {cause}")),
    }
    if let Err(Halt::Stopped(stop)) = outcome { Err(stop) } else { Ok(()) }
}
