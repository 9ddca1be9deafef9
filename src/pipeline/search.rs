//! Runs a method on a problem, and on its auxiliary problems where that proves nothing, until a status is proven.

use super::pivoting;
use super::referee::Referee;
use super::runner::Runner;
use crate::auxiliary;
use crate::control::memory;
use crate::control::monitor::{Monitor, Stop};
use crate::device::Devices;
use crate::error::Error;
use crate::methods::Judge;
use crate::model::Model;
use crate::presolve::{Presolved, Reduced};
use crate::problem::{Claim, Point, Problem};
use crate::solution::{Basis, Solution, Status};

pub(crate) struct Search<'a> {
    referee: Referee<'a>,
    runner: Runner<'a>,
}

/// Turns a claim on the problem at hand into one on the original.
type Restore<'a> = &'a dyn Fn(Claim) -> Claim;

impl<'a> Search<'a> {
    pub(crate) fn new(model: &'a Model, devices: Devices, monitor: &'a Monitor<'a>) -> Self {
        Self { referee: Referee::new(model, monitor.options.tolerance), runner: Runner::new(monitor, devices) }
    }

    pub(crate) fn is_decided(&self) -> bool {
        self.referee.decision().is_some()
    }

    /// Runs the simplex method on the model as written.
    pub(crate) fn pivot_from(&mut self, basis: &Basis) -> Result<(), Stop> {
        pivoting::warm_start(basis, &mut self.referee, self.runner.monitor)
    }

    pub(crate) fn solve_presolved(&mut self, presolved: Presolved) -> Result<(), Stop> {
        let is_fruitful = match presolved {
            Presolved::Decided(claim) => {
                self.referee.offer_origin();
                self.referee.offer(claim)
            }
            Presolved::Reduced(reduced) => {
                if reduced.problem.rows.len() + reduced.problem.columns.len() == 0 {
                    self.referee.offer(reduced.restore(Claim::Optimum(Point::default())));
                    self.runner.handover.point = Some(Point::default());
                } else {
                    self.decide(&reduced.problem, None, &|claim| reduced.restore(claim))?;
                }
                self.cross_over(Some(&reduced))?;
                self.is_decided()
            }
        };
        if !is_fruitful {
            self.runner.monitor.info("Presolve has led to no proof: solving the model as it was written");
        }
        Ok(())
    }

    pub(crate) fn solve_as_written(&mut self, start: Option<&Point>) -> Result<(), Stop> {
        self.decide(self.referee.problem(), start, &|claim| claim)?;
        self.cross_over(None)
    }

    /// Gets a second opinion on a model that is feasible only as far as huge values can tell.
    pub(crate) fn confirm_feasibility(&mut self) -> Result<(), Stop> {
        if !self.referee.doubts_feasibility() {
            return Ok(());
        }
        let Self { referee, runner } = self;
        runner.monitor.info("The point's terms are large enough to hide a violation: minimising that alone");
        least_violation(runner, referee.problem(), &mut |point, multipliers| {
            referee.offer(Claim::Farkas(multipliers));
            referee.look_at(point);
            !referee.doubts_feasibility()
        })
    }

    /// The answer, after a search that has ended as `outcome` says.
    pub(crate) fn conclude(self, outcome: Result<(), Stop>) -> Result<Solution, Error> {
        let Self { referee, runner } = self;
        let unproven = match outcome {
            Ok(()) => Status::Stalled,
            Err(Stop::TimeLimit) => Status::TimeLimit,
            Err(Stop::IterationLimit) => Status::IterationLimit,
            Err(Stop::MemoryLimit(_)) => Status::MemoryLimit,
            Err(Stop::Interrupted) => Status::Interrupted,
            #[cfg(feature = "gpu")]
            Err(Stop::NoDevice) => return Err(runner.devices.refusal()),
        };
        let mut solution = Solution { gpu: runner.devices.usage(), ..referee.into_solution(unproven, runner.method) };
        if let (Status::MemoryLimit, Err(Stop::MemoryLimit(needed))) = (solution.status, outcome) {
            solution.message = Some(memory::shortage(needed, runner.monitor.memory_limit()));
        }
        Ok(solution)
    }

    /// Tries to prove a status through `problem`. `start` is a point of it.
    fn decide(&mut self, problem: &Problem, start: Option<&Point>, restore: Restore) -> Result<(), Stop> {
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
    fn cross_over(&mut self, reduced: Option<&Reduced>) -> Result<(), Stop> {
        pivoting::finish(&mut self.runner.handover, reduced, &mut self.referee, self.runner.monitor)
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
        least_violation(runner, problem, &mut |point, multipliers| {
            referee.offer(restore(Claim::Farkas(multipliers)))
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

/// Minimises the violation of the rows, and shows `is_enough` each point with its would-be Farkas multipliers.
fn least_violation(
    runner: &mut Runner,
    problem: &Problem,
    is_enough: &mut dyn FnMut(Point, Vec<f64>) -> bool,
) -> Result<(), Stop> {
    runner.run_auxiliary(&auxiliary::least_violation(problem), &mut |claim| {
        let Claim::Optimum(Point { mut values, duals }) = claim else { return false };
        values.truncate(problem.columns.len());
        is_enough(Point { values, duals: vec![0.0; duals.len()] }, duals)
    })
}
