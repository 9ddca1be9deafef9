//! How far an anchor is from an optimum, and its travel from a certificate, by the sums of a restart.

use super::backend::{Both, Scaled, Survey};
use crate::lp::GapUnit;
use crate::runtime::Iteration;

/// The checker holds each line to this multiple of the tolerance, relative to its own cost or right-hand side.
const LOCAL_LENIENCE: f64 = 100.0;

/// An anchor's relative errors.
pub(super) struct Errors {
    pub state: Iteration,
    /// The larger of each side's residual and its lines' own.
    pub residuals: Both<f64>,
    /// The primal error over the dual one, each with its part of the gap.
    pub imbalance: f64,
}

impl Errors {
    pub(super) fn new(scaled: &Scaled, surveys: &Both<Survey>, gap_unit: GapUnit) -> Self {
        let (both, scale) = (surveys.columns + surveys.rows, scaled.sides.columns.scale * scaled.sides.rows.scale);
        let primal_objective = scaled.offset + scale * both.primal_objective;
        let gap_unit = gap_unit.at(primal_objective) / scale;
        let norms = Both::of(|lines| surveys[lines].residual_squares.sqrt() / (1.0 + scaled.sides[lines].norm));
        let state = Iteration {
            primal_objective,
            dual_objective: scaled.offset + scale * both.dual_objective,
            primal_residual: norms.rows,
            dual_residual: norms.columns,
            gap: both.gap.max((both.primal_objective - both.dual_objective).abs()) / gap_unit,
            ..Iteration::default()
        };
        let residuals = Both::of(|lines| norms[lines].max(surveys[lines].local_squares.sqrt() / LOCAL_LENIENCE));
        let sides = Both::of(|lines| residuals[lines].max(surveys[lines].effect / gap_unit));
        Self { state, residuals, imbalance: sides.rows / sides.columns }
    }

    /// Infinite if a number has overflowed.
    pub(super) fn largest(&self) -> f64 {
        let errors = [self.residuals.columns, self.residuals.rows, self.state.gap];
        errors.into_iter().fold(0.0, |most, error| if error.is_nan() { f64::INFINITY } else { error.max(most) })
    }
}

/// Farkas multipliers with a violation v and a margin m rule out the points of a norm below m ÷ v, and a ray does the same
/// for the duals. A certificate's error is the anchor's norm over that radius.
pub(super) struct CertificateErrors {
    pub farkas: f64,
    pub ray: f64,
}

impl CertificateErrors {
    pub(super) fn new(surveys: &Both<Survey>) -> Self {
        let sums = surveys.columns + surveys.rows;
        let error = |violation_squares: f64, proven: f64, squares: f64| match proven > 0.0 {
            true => (violation_squares * (1.0 + squares)).sqrt() / proven,
            false => f64::INFINITY,
        };
        Self {
            farkas: error(sums.farkas_squares, sums.farkas_margin, sums.value_squares),
            ray: error(sums.ray_squares, sums.ray_gain, sums.multiplier_squares),
        }
    }
}
