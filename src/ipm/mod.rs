//! The methods, which offer claims to a referee. The interior-point ones see a standard form and a projector.

pub(crate) mod affine;
pub(crate) mod primal_dual;
mod progress;
pub(crate) mod standard;

use crate::linalg::kkt::KktSolver;
use crate::linalg::kkt::symbolic::System;
use crate::lp::problem::{Candidate, GapUnit};
use crate::runtime::monitor::Monitor;
use standard::StandardForm;

/// What a method answers to.
pub(crate) struct Judge<'a> {
    /// Takes a claim on the method's problem, and says whether the method's work is done.
    pub incumbent: &'a mut dyn FnMut(Candidate) -> bool,
    pub gap_unit: GapUnit,
    /// The accuracy to work towards.
    pub tolerance: f64,
    /// The accuracy from which a point is worth offering.
    pub offer_from: f64,
}

impl Judge<'_> {
    pub(crate) fn reborrow(&mut self) -> Judge<'_> {
        Judge { incumbent: self.incumbent, ..*self }
    }

    pub(crate) fn offer(&mut self, claim: Candidate) -> bool {
        (self.incumbent)(claim)
    }
}

/// One linear program, ready for an interior-point method.
pub(crate) struct Task<'a> {
    pub form: &'a StandardForm,
    pub system: &'a System,
    pub kkt: &'a mut dyn KktSolver,
    pub monitor: &'a Monitor<'a>,
    pub judge: Judge<'a>,
}

impl Task<'_> {
    /// What a gap is relative to at this cᵀx, both in the standard form's units.
    fn gap_unit(&self, linear: f64) -> f64 {
        self.judge.gap_unit.at(self.form.offset + self.form.objective_scale * linear) / self.form.objective_scale
    }

    /// `duals` is indexed by node, here and below.
    fn offer_point(&mut self, values: &[f64], duals: &[f64]) -> bool {
        self.judge.offer(Candidate::Optimum(self.form.point(values, &self.system.to_rows(duals))))
    }

    fn offer_farkas(&mut self, duals: &[f64]) -> bool {
        self.judge.offer(Candidate::Farkas(self.form.multipliers(&self.system.to_rows(duals))))
    }

    fn offer_ray(&mut self, steps: &[f64]) -> bool {
        self.judge.offer(Candidate::Ray(self.form.direction(steps)))
    }
}
