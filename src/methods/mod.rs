//! The methods, which offer claims to a referee. The interior-point ones see a standard form and a projector.

pub(crate) mod affine;
pub(crate) mod pdhg;
pub(crate) mod primal_dual;
mod progress;

use crate::monitor::Monitor;
use crate::problem::{Claim, gap_unit};
use crate::projection::Projector;
use crate::standard::StandardForm;
use crate::symbolic::System;

/// One linear program, ready for a method.
pub(crate) struct Task<'a> {
    pub form: &'a StandardForm,
    pub system: &'a System,
    pub projector: &'a mut dyn Projector,
    pub monitor: &'a Monitor<'a>,
    /// Takes a claim on the problem behind `form`, and says whether the method's work is done.
    pub referee: &'a mut dyn FnMut(Claim) -> bool,
    /// The constant in the model's own objective.
    pub constant: f64,
    /// The accuracy to work towards.
    pub tolerance: f64,
    /// The accuracy from which a point is worth offering.
    pub offer_from: f64,
}

impl Task<'_> {
    /// What a gap is relative to at this cᵀx, both in the standard form's units.
    fn gap_unit(&self, linear: f64) -> f64 {
        gap_unit(self.form.offset + self.form.objective_scale * linear, self.constant) / self.form.objective_scale
    }

    /// `duals` is indexed by node, here and below.
    fn offer_point(&mut self, values: &[f64], duals: &[f64]) -> bool {
        (self.referee)(Claim::Optimum(self.form.point(values, &self.system.to_rows(duals))))
    }

    fn offer_farkas(&mut self, duals: &[f64]) -> bool {
        (self.referee)(Claim::Farkas(self.form.multipliers(&self.system.to_rows(duals))))
    }

    fn offer_ray(&mut self, steps: &[f64]) -> bool {
        (self.referee)(Claim::Ray(self.form.direction(steps)))
    }
}
