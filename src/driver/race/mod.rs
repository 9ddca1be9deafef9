//! Runs methods on one problem, and passes their candidates to the incumbent.
//!
//! One method *leads*: the one that is named, or under `auto` the primal-dual method, or PDHG if the factor would cost
//! too much. Under `auto` the simplex method and PDHG also run beside the leader, as its *rivals*: both on
//! the CPU, or PDHG on a GPU.

mod ceiling;
pub(crate) mod formulation;
mod gpu_rival;
mod leader;
mod rivals;
mod track;
mod trend;

use super::attempt::{Attempt, Found};
use super::budgets::race::PATIENCE;
use super::options::Crossover;
use super::plan::Plan;
use super::proof::auxiliary::Auxiliary;
use super::proof::incumbent::Incumbent;
use crate::lp::{Algorithm, Candidate, GapUnit, Method, Outcome, Point};
use crate::offload::Devices;
use crate::pdhg::checkpoint::Checkpoint;
use crate::presolve::Reductions;
use crate::runtime::{Milestone, Work};
use crate::simplex;
use leader::Heat;

/// The method that takes over when the simplex method has proved nothing.
pub(super) fn after_simplex(planned: Method) -> Method {
    if planned == Method::Simplex { Method::PrimalDual } else { planned }
}

/// A reduced problem, at some point of a solve.
pub(super) struct Entry<'a> {
    pub plan: &'a Plan,
    pub reductions: &'a Reductions<'a>,
    pub earlier_iterations: u64,
}

impl Entry<'_> {
    /// Runs `method` until the incumbent has an answer, or nothing more is gained. Only the first search has rivals.
    pub(super) fn seek_optimum(
        &self,
        method: Method,
        is_first: bool,
        checkpoint: Option<Checkpoint>,
        devices: &mut Devices,
        incumbent: &mut Incumbent,
    ) -> Attempt {
        let Self { plan, reductions, .. } = *self;
        if reductions.is_solved() {
            return self.take_presolved_answer(incumbent);
        } else if method == Method::Simplex {
            return self.pivot_from_crash(incumbent);
        } else if incumbent.has_ray() {
            return Attempt::default();
        } else if plan.method == Method::Simplex {
            plan.context.log.notice("the simplex method has proved nothing: the primal-dual method takes over");
        }
        let heat = Heat {
            plan,
            method,
            problem: reductions.problem(),
            dual: reductions.dual(),
            start: plan.start.as_ref(),
            termination: plan.termination(incumbent.gap_unit(), self.earlier_iterations),
            is_race: is_first && plan.method == Method::Auto,
        };
        let mut patience = Patience::new(plan.crossover == Crossover::Auto && reductions.is_folded());
        let mut best = None;
        let mut attempt = heat.run(checkpoint, devices, &mut |candidate: Candidate| {
            let error = incumbent.error();
            let is_proven = incumbent.offer(reductions.restore(candidate.clone()));
            if let Candidate::Optimum(point) = candidate
                && (is_proven || best.is_none() || incumbent.error() < error)
            {
                best = Some(point);
            }
            is_proven && incumbent.optimum().is_none() || patience.has_ended(incumbent)
        });
        attempt.found.point = best;
        attempt
    }

    /// Solves an auxiliary problem: by PDHG if that has led, and otherwise by `auto` or the primal-dual method.
    pub(super) fn seek_certificate(
        &self,
        auxiliary: Auxiliary,
        is_too_large_to_factor: bool,
        devices: &mut Devices,
        incumbent: &mut Incumbent,
    ) -> Attempt {
        let Self { plan, reductions, .. } = *self;
        plan.context.log.mark(Milestone::AuxiliaryProblem, auxiliary.purpose());
        let method = match plan.method {
            _ if is_too_large_to_factor => Method::Pdhg,
            Method::Auto | Method::Pdhg => plan.method,
            Method::PrimalDual | Method::Affine | Method::Simplex => Method::PrimalDual,
        };
        let problem = &auxiliary.problem(reductions.problem(), |_| true);
        let termination = Auxiliary::termination(plan.termination(GapUnit::of(problem), self.earlier_iterations));
        let heat = Heat { plan, method, problem, dual: None, start: None, termination, is_race: false };
        let mut last = None;
        let attempt = heat.run(None, devices, &mut |candidate| {
            auxiliary.offer(candidate, reductions.problem(), incumbent, |candidate| {
                if let Candidate::Optimum(point) = &candidate {
                    last = Some(point.clone());
                }
                reductions.restore(candidate)
            })
        });
        let method = attempt.method.filter(|_| plan.method == Method::Auto);
        Attempt { method, found: Found { point: last, ..Found::default() }, ..attempt }
    }

    /// Presolve has found a certificate, or has left nothing of the problem.
    fn take_presolved_answer(&self, incumbent: &mut Incumbent) -> Attempt {
        let point = self.reductions.certificate.is_none().then(Point::default);
        if point.is_none() {
            incumbent.offer_origin();
        }
        let candidate = self.reductions.certificate.clone().unwrap_or(Candidate::Optimum(Point::default()));
        incumbent.offer(self.reductions.restore(candidate));
        Attempt { found: Found { point, ..Found::default() }, ..Attempt::default() }
    }

    /// Runs the simplex method alone. Its optimum is not offered, since pivots on the model refine that first.
    fn pivot_from_crash(&self, incumbent: &mut Incumbent) -> Attempt {
        let termination = self.plan.termination(incumbent.gap_unit(), self.earlier_iterations);
        let mut run = simplex::Run::new(self.reductions.problem(), termination, &self.plan.context);
        let outcome = run.advance(Work::UNLIMITED);
        run.finish();
        let stop = outcome.as_ref().err().copied();
        let mut offer = |candidate| incumbent.offer(self.reductions.restore(candidate));
        match outcome {
            Ok(Outcome::Candidate(farkas @ Candidate::Farkas(_))) => _ = offer(farkas),
            // A ray proves unboundedness only together with a feasible point.
            Ok(Outcome::Candidate(ray @ Candidate::Ray(_))) => {
                _ = offer(ray) && offer(Candidate::Optimum(run.simplex.point()))
            }
            Ok(_) => {}
            Err(_) => _ = offer(Candidate::Optimum(run.simplex.point())),
        }
        let stats = run.stats();
        let found = Found { vertex: Some(run.simplex), ..Found::default() };
        Attempt { method: Some(Method::Simplex), stats, stop, found, no_basis: None }
    }
}

/// Decides when a method that has found an optimum may stop.
///
/// On a folded model a step costs far less than a pivot on the original. A few more steps make the point exact to its
/// last digits, and spare crossover the larger budget that a leaning optimum gets.
struct Patience {
    left: usize,
    leaning: f64,
}

impl Patience {
    fn new(is_wanted: bool) -> Self {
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
