//! The simplex method as an [`Algorithm`], with the log and the iteration limit.

use super::stage::{Pause, Stage};
use super::state::Simplex;
use crate::lp::{Algorithm, Outcome, Point, Problem, Stats, Termination};
use crate::runtime::{Budget, Context, Iteration, SimplexError, Stop, Work};

/// The work before the first line of the log, about 20 ms. It doubles from line to line, up to `MOST_LINE_WORK`.
const FIRST_LINE_WORK: u64 = 20_000_000;
const MOST_LINE_WORK: u64 = 2_000_000_000;

pub(crate) struct Run<'a> {
    pub simplex: Simplex,
    offset: f64,
    termination: Termination,
    context: &'a Context,
    /// Whether there is a basis.
    is_started: bool,
    /// Whether a candidate has been proposed. The method has no other to offer.
    is_done: bool,
    /// The work at which the next line of the log is due, and the pivots at the last one.
    next_line: u64,
    logged_pivots: Option<u64>,
}

impl<'a> Run<'a> {
    /// A run from a crash basis. No bounds of `problem` may cross.
    pub(crate) fn new(problem: &Problem, termination: Termination, context: &'a Context) -> Self {
        let simplex = Simplex::new(problem, &Budget::unlimited(context));
        Self { is_started: false, ..Self::from_state(simplex, problem, termination, context) }
    }

    /// A run from the basis of `simplex`, which must be set to `problem`.
    pub(crate) fn from_state(
        simplex: Simplex,
        problem: &Problem,
        termination: Termination,
        context: &'a Context,
    ) -> Self {
        let (offset, next_line) = (problem.offset, FIRST_LINE_WORK);
        Self { simplex, offset, termination, context, is_started: true, is_done: false, next_line, logged_pivots: None }
    }

    /// The number of basic variables outside their bounds, while the dual method is in phase 2.
    pub(crate) fn infeasibilities(&self) -> Option<usize> {
        let simplex = &self.simplex;
        let violated = simplex.lu.basis().filter(|&variable| simplex.violation(variable) > simplex.tolerance);
        (simplex.progress.stage == Stage::Dual).then(|| violated.count())
    }

    fn pivot(&mut self, work: u64) -> Result<Outcome, SimplexError> {
        if !self.is_started {
            self.simplex.crash()?;
            self.is_started = true;
        }
        let pivots = self.termination.iterations_left(0, u64::MAX).map_err(SimplexError::Stopped)?;
        loop {
            if let Some(candidate) = self.simplex.resume(Pause { work: work.min(self.next_line), pivots })? {
                self.is_done = true;
                return Ok(Outcome::Candidate(candidate));
            }
            let spent = self.simplex.budget.spent();
            if self.simplex.pivots >= pivots {
                return Err(SimplexError::Stopped(Stop::IterationLimit));
            } else if spent >= self.next_line {
                self.next_line = spent + spent.min(MOST_LINE_WORK);
                self.log();
            }
            if spent >= work {
                return Ok(Outcome::Paused);
            }
        }
    }

    /// Logs the basic solution, whose primal and dual objectives are equal. The residuals are the largest
    /// infeasibilities in scaled units. In phase 1 the objective is minus the sum of the dual infeasibilities.
    fn log(&mut self) {
        let simplex = &self.simplex;
        if self.context.log.listener.is_none() || self.logged_pivots.replace(simplex.pivots) == Some(simplex.pivots) {
            return;
        }
        let sum: f64 = simplex.form.cost.iter().zip(&simplex.values).map(|(cost, value)| cost * value).sum();
        let most = |size: fn(&Simplex, usize) -> f64| {
            (0..simplex.values.len()).fold(0.0, |most, variable| size(simplex, variable).max(most))
        };
        let (objective, dual_residual) = match simplex.progress.stage {
            Stage::DualPhase1 => (f64::NEG_INFINITY, sum.abs()),
            _ => (self.offset + sum * simplex.form.objective_unit, most(Simplex::dual_infeasibility)),
        };
        let state = Iteration {
            primal_objective: objective,
            dual_objective: objective,
            primal_residual: most(Simplex::violation),
            dual_residual,
            ..Iteration::default()
        };
        self.context.log.iteration(self.termination.earlier_iterations + simplex.pivots, state);
    }
}

impl Algorithm for Run<'_> {
    fn advance(&mut self, work: Work) -> Result<Outcome, Stop> {
        if self.is_done {
            return Ok(Outcome::Stalled("its last basis has not passed the checker".to_owned()));
        }
        match self.pivot(work.units()) {
            Ok(outcome) => Ok(outcome),
            Err(SimplexError::Stuck | SimplexError::OutOfWork) => Ok(Outcome::no_progress()),
            Err(SimplexError::Stopped(stop)) => Err(stop),
        }
    }

    fn best_point(&mut self) -> Option<Point> {
        Some(self.simplex.point())
    }

    fn stats(&self) -> Stats {
        let pivots = self.simplex.pivots;
        Stats { iterations: pivots, pivots, work: self.simplex.budget.work(), ..Stats::default() }
    }

    fn finish(&mut self) {
        self.log();
    }
}
