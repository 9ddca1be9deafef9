//! Runs a method on a problem, and on its auxiliary problems where that proves nothing, until a status is proven.

use super::auxiliary::Auxiliary;
use super::incumbent::Incumbent;
use super::job::Job;
use super::options::{Crossover, Options};
use super::runner::Runner;
use super::threads::Threads;
use super::warm::Warm;
use crate::lp::{Candidate, Method, Model, Point, Problem, Solution, Status};
use crate::offload::Devices;
use crate::pdhg::checkpoint::Checkpoint;
use crate::presolve::{Folded, Presolved, Reduced};
use crate::runtime::{Context, Error, Stop};

pub(crate) struct Search<'a> {
    incumbent: Incumbent<'a>,
    runner: Runner<'a>,
}

/// A converged point that the checker passes at this tolerance goes to crossover before the auxiliary problems are tried.
const WORTH_PIVOTING: f64 = 1e-4;

/// A method goes on from an optimum that leans on the tolerance until this many candidates have not halved the leaning.
const PATIENCE: usize = 6;

/// Decides when a method that has found an optimum may stop.
///
/// On a folded model a step costs far less than a pivot on the original. A few more steps make the point exact to its
/// last digits, and spare crossover the larger budget that a leaning optimum gets.
struct Patience {
    left: usize,
    leaning: f64,
}

impl Patience {
    fn new(options: &Options, reductions: Reductions) -> Self {
        let is_wanted = options.wanted_crossover() == Crossover::Auto && reductions.folded.is_some();
        Self { left: if is_wanted { PATIENCE } else { 0 }, leaning: f64::INFINITY }
    }

    /// Is called after each candidate.
    fn has_ended(&mut self, incumbent: &Incumbent) -> bool {
        if incumbent.decision().is_none() {
            return false;
        } else if self.left == 0 || incumbent.is_founded() {
            return true;
        }
        self.left -= 1;
        if incumbent.leaning() < 0.5 * self.leaning {
            *self = Self { left: PATIENCE, leaning: incumbent.leaning() };
        }
        self.left == 0
    }
}

/// The steps that have led from the model to the problem being solved.
#[derive(Clone, Copy, Default)]
struct Reductions<'a> {
    folded: Option<&'a Folded>,
    reduced: Option<&'a Reduced>,
}

impl Reductions<'_> {
    /// Maps a candidate of the problem being solved to one of the model.
    fn restore(self, candidate: Candidate) -> Candidate {
        let candidate = self.reduced.iter().fold(candidate, |candidate, reduced| reduced.restore(candidate));
        self.folded.iter().fold(candidate, |candidate, folded| folded.restore(candidate))
    }
}

impl<'a> Search<'a> {
    pub(crate) fn new(model: &'a Model, options: &'a Options, devices: Devices, context: &'a Context) -> Self {
        Self {
            incumbent: Incumbent::new(model, options.tolerance, context),
            runner: Runner::new(options, devices, context),
        }
    }

    pub(crate) fn is_decided(&self) -> bool {
        self.incumbent.decision().is_some()
    }

    /// The work so far, without that of presolve, analysis and verification.
    pub(super) fn work(&self) -> f64 {
        self.runner.stats.work + self.runner.pivot_work as f64
    }

    pub(super) fn devices(&mut self) -> &mut Devices {
        &mut self.runner.devices
    }

    pub(super) fn save_to(&mut self, checkpoint: Checkpoint) {
        self.runner.checkpoint = Some(checkpoint);
    }

    pub(super) fn fall_back_on(&mut self, point: Point) {
        self.incumbent.fall_back_on(point);
    }

    /// Runs the simplex method on the model as written, from the state in `warm`.
    pub(super) fn pivot_from(&mut self, warm: &mut Warm, threads: &Threads) -> Result<(), Stop> {
        let outcome = self.runner.warm_start(warm, threads, &mut self.incumbent);
        if self.is_decided() || outcome.is_err() {
            self.runner.method = Method::Simplex;
        }
        outcome
    }

    /// Solves a presolved problem: the model's, or else that of `folded`.
    pub(crate) fn solve_presolved(&mut self, presolved: Presolved, folded: Option<&Folded>) -> Result<(), Stop> {
        let is_fruitful = match presolved {
            Presolved::Decided(candidate) => {
                self.incumbent.offer_origin();
                let is_proven = self.incumbent.offer(Reductions { folded, reduced: None }.restore(candidate));
                // The point that completes a ray may lean on the tolerance.
                self.runner.cross_over(None, &mut self.incumbent)?;
                is_proven
            }
            Presolved::Reduced(reduced) => {
                let reductions = Reductions { folded, reduced: Some(&reduced) };
                if reduced.problem.rows.len() + reduced.problem.columns.len() == 0 {
                    self.incumbent.offer(reductions.restore(Candidate::Optimum(Point::default())));
                    self.runner.crossover_start = Some(Point::default());
                } else if self.runner.options.method == Method::Simplex {
                    self.runner.cold_start(&reduced.problem, Some(&reduced), &mut self.incumbent)?;
                } else {
                    self.decide(&reduced.problem, None, reductions)?;
                }
                self.cross_over(reductions)?;
                self.is_decided()
            }
        };
        if !is_fruitful {
            self.runner.context.log.info("Presolve has led to no proof: solving the model as it was written");
        }
        Ok(())
    }

    /// Solves without presolve. `problem` must have the model's own rows and columns.
    pub(crate) fn solve_unreduced(&mut self, problem: &Problem, start: Option<&Point>) -> Result<(), Stop> {
        if self.runner.options.method == Method::Simplex {
            self.runner.cold_start(problem, None, &mut self.incumbent)?;
            if self.is_decided() {
                return Ok(());
            }
            self.runner.context.log.notice("the simplex method has proved nothing: the primal-dual method takes over");
            self.runner.method = Method::PrimalDual;
        }
        self.decide(problem, start, Reductions::default())?;
        self.cross_over(Reductions::default())
    }

    /// Crosses over from the last run's point. A folded vertex unfolds to no vertex, so it is unfolded first.
    fn cross_over(&mut self, reductions: Reductions) -> Result<(), Stop> {
        let Self { incumbent, runner } = self;
        let Some(folded) = reductions.folded else { return runner.cross_over(reductions.reduced, incumbent) };
        let start = runner.crossover_start.take().map(|point| reductions.restore(Candidate::Optimum(point)));
        let Some(Candidate::Optimum(point)) = start else { return Ok(()) };
        (runner.crossover_start, runner.vertex) = (Some(point), None);
        // Folding has cut the work of the solve by at least this factor.
        let ratio = incumbent.problem().size() as f64 / folded.problem.size() as f64;
        runner.spared_work += (ratio - 1.0) * (runner.stats.work + runner.spared_work);
        let outcome = runner.cross_over(None, incumbent);
        runner.spared_work = 0.0;
        outcome
    }

    /// The answer, after a search that has ended as `outcome` says.
    pub(crate) fn conclude(self, outcome: Result<(), Stop>) -> Result<Solution, Error> {
        let Self { incumbent, runner } = self;
        runner.devices.failure()?;
        let is_founded = incumbent.is_founded();
        let (iterations, pivots, gpu) = (runner.stats.iterations, runner.stats.pivots, runner.devices.usage());
        let mut solution = Solution { iterations, pivots, gpu, ..incumbent.into_solution(outcome, runner.method) };
        if solution.status == Status::Optimal && solution.basis.is_none() {
            let caution = if is_founded { "" } else { ", and holds only within the tolerance" };
            solution.message = runner.no_basis.map(|cause| cause + caution);
        }
        Ok(solution)
    }

    /// Seeks an optimum of `problem` from `start`, and failing that a feasible point or Farkas multipliers, then a ray.
    fn decide(&mut self, problem: &Problem, start: Option<&Point>, reductions: Reductions) -> Result<(), Stop> {
        let mut has_converged = !self.incumbent.has_ray() && self.seek_optimum(problem, start, reductions)?;
        // If the simplex method has won the race with a basis that leads to no proof, the leader runs again, alone.
        if self.runner.vertex.is_some() && !self.is_decided() {
            self.cross_over(reductions)?;
            has_converged =
                !self.is_decided() && !self.incumbent.has_ray() && self.seek_optimum(problem, start, reductions)?;
        }
        if self.incumbent.is_near_optimum() && !self.incumbent.has_ray() {
            return Ok(());
        } else if has_converged && !self.is_decided() && self.incumbent.error() <= WORTH_PIVOTING {
            self.cross_over(reductions)?;
        }
        for auxiliary in Auxiliary::ALL {
            if auxiliary.is_needed(&self.incumbent) {
                self.solve_auxiliary(auxiliary, problem, reductions)?;
            }
        }
        Ok(())
    }

    /// Returns whether the method has converged by its own measures, whatever the checker says of its points.
    fn seek_optimum(&mut self, problem: &Problem, start: Option<&Point>, reductions: Reductions) -> Result<bool, Stop> {
        let (incumbent, options, mut best, mut points) = (&mut self.incumbent, self.runner.options, None, 0);
        let termination = self.runner.termination(incumbent.gap_unit(), options.tolerance, options.tolerance);
        let mut patience = Patience::new(options, reductions);
        let accept = &mut |candidate: Candidate| {
            let (error, is_proven) = (incumbent.error(), incumbent.offer(reductions.restore(candidate.clone())));
            if let Candidate::Optimum(point) = candidate {
                points += 1;
                if is_proven || best.is_none() || incumbent.error() < error {
                    best = Some(point);
                }
            }
            is_proven && incumbent.optimum().is_none() || patience.has_ended(incumbent)
        };
        self.runner.run(
            Job { method: options.method, problem, start, termination, may_dualise: reductions.reduced.is_some() },
            accept,
        )?;
        self.runner.crossover_start = best;
        // A method that stalls offers its best point once, converged or not.
        Ok(points > 1)
    }

    fn solve_auxiliary(&mut self, auxiliary: Auxiliary, problem: &Problem, reductions: Reductions) -> Result<(), Stop> {
        let Self { incumbent, runner } = self;
        runner.context.log.info(auxiliary.purpose());
        let mut last = None;
        runner.run_auxiliary(&auxiliary.problem(problem, |_| true), &mut |candidate| {
            auxiliary.offer(candidate, problem, incumbent, |candidate| {
                if let Candidate::Optimum(point) = &candidate {
                    last = Some(point.clone());
                }
                reductions.restore(candidate)
            })
        })?;
        runner.crossover_start = runner.crossover_start.take().or(last);
        Ok(())
    }
}
