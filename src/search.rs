//! Runs a method on a problem, and on its auxiliary problems where that proves nothing, until a status is proven.

use crate::auxiliary;
use crate::cpu::CpuStepper;
use crate::crossover::{self, Handover};
use crate::device::Devices;
use crate::methods::{Task, affine, pdhg, primal_dual};
use crate::monitor::{Monitor, Stop};
use crate::options::Method;
use crate::presolve::Reduced;
use crate::problem::{Claim, Point, Problem};
use crate::referee::Referee;
use crate::saddle::Scaled;
use crate::standard::StandardForm;
use crate::symbolic;

/// An auxiliary problem's points are offered from this accuracy on, since a certificate need not be optimal.
const AUXILIARY_OFFERS: f64 = 1e-3;
/// But where a model is barely infeasible, its certificate needs all the accuracy that there is.
const AUXILIARY_TOLERANCE: f64 = 1e-12;

pub(crate) struct Search<'a> {
    pub monitor: &'a Monitor<'a>,
    pub method: Method,
    pub devices: Devices,
    pub referee: Referee<'a>,
    pub handover: Handover,
}

/// Turns a claim on the problem at hand into one on the original.
pub(crate) type Restore<'a> = &'a dyn Fn(Claim) -> Claim;

impl Search<'_> {
    pub(crate) fn is_decided(&self) -> bool {
        self.referee.decision().is_some()
    }

    /// Tries to prove a status through `problem`.
    pub(crate) fn decide(&mut self, problem: &Problem, restore: Restore) -> Result<(), Stop> {
        if !self.referee.has_ray() {
            let mut best = None;
            self.run(problem, false, &mut |referee, claim| {
                let (error, is_proven) = (referee.error(), referee.offer(restore(claim.clone())));
                if let Claim::Optimum(point) = claim
                    && (is_proven || best.is_none() || referee.error() < error)
                {
                    best = Some(point);
                }
                is_proven
            })?;
            self.handover.point = best;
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
        crossover::finish(&mut self.handover, reduced, &mut self.referee, self.monitor)
    }

    fn seek_feasibility(&mut self, problem: &Problem, restore: Restore) -> Result<(), Stop> {
        self.monitor.info("Minimising the violation of the rows, for a feasible point or a proof that there is none");
        self.run(&auxiliary::least_violation(problem), true, &mut |referee, claim| {
            let Claim::Optimum(Point { mut values, duals }) = claim else { return false };
            values.truncate(problem.columns.len());
            let point = Point { values, duals: vec![0.0; duals.len()] };
            referee.offer(restore(Claim::Farkas(duals)))
                || referee.offer(restore(Claim::Optimum(point)))
                || referee.has_feasible_point()
        })
    }

    fn seek_ray(&mut self, problem: &Problem, restore: Restore) -> Result<(), Stop> {
        self.monitor.info("Looking for a ray along which the objective improves without limit");
        self.run(&auxiliary::steepest_ray(problem), true, &mut |referee, claim| match claim {
            Claim::Optimum(point) => referee.offer(restore(Claim::Ray(point.values))),
            _ => false,
        })
    }

    fn run(
        &mut self,
        problem: &Problem,
        is_auxiliary: bool,
        judge: &mut dyn FnMut(&mut Referee, Claim) -> bool,
    ) -> Result<(), Stop> {
        let monitor = self.monitor;
        let (constant, offer_from) =
            if is_auxiliary { (0.0, AUXILIARY_OFFERS) } else { (self.referee.constant(), monitor.options.tolerance) };
        let start = monitor.options.start.as_deref().filter(|_| !is_auxiliary);
        let referee = &mut |claim| judge(&mut self.referee, claim);
        if self.method == Method::Pdhg {
            let scaled = &Scaled::new(problem);
            let stepper = &mut CpuStepper::new(scaled, scaled.start(start));
            self.handover.step_work = crossover::first_order_step_work(problem);
            return pdhg::Run { problem, scaled, stepper, monitor, referee, constant, offer_from }.finish();
        }
        let (form, matrix) = StandardForm::new(problem);
        monitor.check()?;
        let symbolic = symbolic::analyse(&matrix, monitor)?;
        self.handover.step_work = crossover::step_work(&symbolic, &matrix);
        drop(matrix);
        monitor.check()?;
        let mut projector = self.devices.projector(&symbolic, monitor)?;
        let mut task = Task {
            form: &form,
            system: &symbolic.system,
            projector: projector.as_mut(),
            monitor,
            constant,
            referee,
            tolerance: if is_auxiliary {
                AUXILIARY_TOLERANCE.min(monitor.options.tolerance)
            } else {
                monitor.options.tolerance
            },
            offer_from,
        };
        if self.method == Method::Affine && !is_auxiliary {
            let start = start.map(|values| form.standardised(&[values, &problem.matrix.times(values)].concat()));
            return affine::run(&mut task, start);
        }
        primal_dual::run(&mut task, symbolic.solves_per_factor())
    }
}
