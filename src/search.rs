//! Runs a method on a problem, and on its auxiliary problems where that proves nothing, until a status is proven.

use crate::auxiliary;
use crate::crossover;
use crate::methods::Judge;
use crate::monitor::Stop;
use crate::presolve::Reduced;
use crate::problem::{Claim, Point, Problem};
use crate::referee::Referee;
use crate::runner::Runner;

pub(crate) struct Search<'a> {
    pub referee: Referee<'a>,
    pub runner: Runner<'a>,
}

/// Turns a claim on the problem at hand into one on the original.
pub(crate) type Restore<'a> = &'a dyn Fn(Claim) -> Claim;

impl Search<'_> {
    pub(crate) fn is_decided(&self) -> bool {
        self.referee.decision().is_some()
    }

    /// Tries to prove a status through `problem`. `start` is a point of it.
    pub(crate) fn decide(&mut self, problem: &Problem, start: Option<&Point>, restore: Restore) -> Result<(), Stop> {
        if !self.referee.has_ray() {
            self.seek_optimum(problem, start, restore)?;
        }
        if self.referee.is_near_optimum() && !self.referee.has_ray() {
            return Ok(());
        }
        if !self.is_decided() && !self.referee.has_feasible_point() {
            self.seek_feasibility(problem, restore)?;
        }
        if !self.is_decided() && !self.referee.has_ray() {
            self.seek_ray(problem, restore)?;
        }
        Ok(())
    }

    /// Pivots from the best point of the last problem, which is that of `reduced` or else the original.
    pub(crate) fn cross_over(&mut self, reduced: Option<&Reduced>) -> Result<(), Stop> {
        crossover::finish(&mut self.runner.handover, reduced, &mut self.referee, self.runner.monitor)
    }

    fn seek_optimum(&mut self, problem: &Problem, start: Option<&Point>, restore: Restore) -> Result<(), Stop> {
        let (referee, options, mut best) = (&mut self.referee, self.runner.monitor.options, None);
        let (constant, tolerance) = (referee.constant(), options.tolerance);
        let referee = &mut |claim: Claim| {
            let (error, is_proven) = (referee.error(), referee.offer(restore(claim.clone())));
            if let Claim::Optimum(point) = claim
                && (is_proven || best.is_none() || referee.error() < error)
            {
                best = Some(point);
            }
            is_proven
        };
        self.runner.run(
            options.method,
            problem,
            start,
            Judge { referee, constant, tolerance, offer_from: tolerance },
        )?;
        self.runner.handover.point = best;
        Ok(())
    }

    fn seek_feasibility(&mut self, problem: &Problem, restore: Restore) -> Result<(), Stop> {
        let Self { referee, runner } = self;
        runner.monitor.info("Minimising the violation of the rows, for a feasible point or a proof that there is none");
        runner.run_auxiliary(&auxiliary::least_violation(problem), &mut |claim| {
            let Claim::Optimum(Point { mut values, duals }) = claim else { return false };
            values.truncate(problem.columns.len());
            let point = Point { values, duals: vec![0.0; duals.len()] };
            referee.offer(restore(Claim::Farkas(duals)))
                || referee.offer(restore(Claim::Optimum(point)))
                || referee.has_feasible_point()
        })
    }

    fn seek_ray(&mut self, problem: &Problem, restore: Restore) -> Result<(), Stop> {
        let Self { referee, runner } = self;
        runner.monitor.info("Looking for a ray along which the objective improves without limit");
        runner.run_auxiliary(&auxiliary::steepest_ray(problem), &mut |claim| match claim {
            Claim::Optimum(point) => referee.offer(restore(Claim::Ray(point.values))),
            _ => false,
        })
    }
}
