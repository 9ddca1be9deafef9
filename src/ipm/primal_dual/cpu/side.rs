//! The lower or the upper bounds of a block of columns, with their slacks s and duals z.
//!
//! A side imposes sign × (x − bound) = s. Steps are stored relative, as ds ÷ s and dz ÷ z. Ratio tests then need no
//! division, and the linearised complementarity condition is that the two add up to (goal − sz) ÷ sz.

use std::ops::Range;

use crate::ipm::primal_dual::iterate::{Goal, Pair};
use crate::linalg::{largest, largest_term, sum_of};

/// Relative steps of the slacks and of the duals.
#[derive(Default)]
pub(in crate::ipm::primal_dual) struct Steps {
    pub primal: Vec<f64>,
    pub dual: Vec<f64>,
}

pub(in crate::ipm::primal_dual) struct Side {
    /// The columns that have this bound, counted from the block's start.
    pub columns: Range<usize>,
    pub sign: f64,
    pub bounds: Vec<f64>,
    pub slacks: Vec<f64>,
    pub duals: Vec<f64>,
    /// 1 ÷ s.
    reciprocals: Vec<f64>,
    /// (s − sign × (x − bound)) ÷ s.
    residuals: Vec<f64>,
    pub steps: Steps,
    /// The corrector's relative steps. Until its KKT solve is done, `dual` holds their required sum.
    correction: Steps,
}

impl Side {
    pub(super) fn new(columns: Range<usize>, sign: f64, bounds: &[f64]) -> Self {
        let filled = |value: f64| vec![value; bounds.len()];
        let steps = || Steps { primal: filled(0.0), dual: filled(0.0) };
        Self {
            columns,
            sign,
            bounds: bounds.to_vec(),
            slacks: filled(1.0),
            duals: filled(1.0),
            reciprocals: filled(1.0),
            residuals: filled(0.0),
            steps: steps(),
            correction: steps(),
        }
    }

    /// Subtracts this side's duals from the block's dual residual, and adds z ÷ s to Θ⁻¹ in `inverse`. Returns the
    /// largest bound residual, relative to its terms.
    #[inline(always)]
    pub(super) fn linearise(&mut self, values: &[f64], dual_residuals: &mut [f64], inverse: &mut [f64]) -> f64 {
        let count = self.bounds.len();
        let (values, bounds) = (&values[self.columns.clone()][..count], &self.bounds[..count]);
        let (slacks, duals) = (&self.slacks[..count], &self.duals[..count]);
        let (reciprocals, residuals) = (&mut self.reciprocals[..count], &mut self.residuals[..count]);
        let dual_residuals = &mut dual_residuals[self.columns.clone()][..count];
        let inverse = &mut inverse[self.columns.clone()][..count];
        for index in 0..count {
            reciprocals[index] = 1.0 / slacks[index];
            residuals[index] = (slacks[index] - self.sign * (values[index] - bounds[index])) * reciprocals[index];
        }
        for index in 0..count {
            dual_residuals[index] -= self.sign * duals[index];
            inverse[index] += duals[index] * reciprocals[index];
        }
        largest(
            (0..count).map(|index| {
                (residuals[index] * slacks[index]).abs() / (1.0 + bounds[index].abs() + values[index].abs())
            }),
        )
    }

    /// Adds this side's part of the predictor's gradient. The predictor aims at sz = 0.
    #[inline(always)]
    pub(super) fn aim_at_optimum(&self, gradient: &mut [f64]) {
        let inputs = self.duals.iter().zip(&self.residuals);
        for (gradient, (dual, residual)) in gradient[self.columns.clone()].iter_mut().zip(inputs) {
            *gradient += self.sign * dual * (residual - 1.0);
        }
    }

    /// Computes the predictor's ds and dz from its dx. Returns the reciprocals of the longest feasible step lengths.
    #[inline(always)]
    pub(super) fn set_steps(&mut self, primal_step: &[f64]) -> Pair {
        let count = self.bounds.len();
        let (primal, dual) = (&mut self.steps.primal[..count], &mut self.steps.dual[..count]);
        let (reciprocals, residuals) = (&self.reciprocals[..count], &self.residuals[..count]);
        for (index, step) in primal_step[self.columns.clone()][..count].iter().enumerate() {
            primal[index] = self.sign * step * reciprocals[index] - residuals[index];
            dual[index] = -1.0 - primal[index];
        }
        Pair { primal: largest_term([primal], |[step]| -step), dual: largest_term([dual], |[step]| -step) }
    }

    /// Σ sz after a step of these lengths.
    #[inline(always)]
    pub(super) fn complementarity_after(&self, lengths: Pair) -> f64 {
        sum_of(
            [&self.slacks, &self.duals, &self.steps.primal, &self.steps.dual],
            |[slack, dual, primal_step, dual_step]| {
                slack * dual * (1.0 + lengths.primal * primal_step) * (1.0 + lengths.dual * dual_step)
            },
        )
    }

    /// Adds this side's share of the gradient of a correction.
    #[inline(always)]
    pub(super) fn aim_correction(&mut self, goal: Goal, gradient: &mut [f64]) {
        let count = self.bounds.len();
        let (slacks, duals, reciprocals) = (&self.slacks[..count], &self.duals[..count], &self.reciprocals[..count]);
        let (primal, dual) = (&self.steps.primal[..count], &self.steps.dual[..count]);
        let changes = &mut self.correction.dual[..count];
        let residuals = &self.residuals[..count];
        let retained = goal.retained().primal;
        match goal {
            Goal::Centre { product, second_order, .. } => {
                for index in 0..count {
                    changes[index] =
                        product - second_order * slacks[index] * duals[index] * primal[index] * dual[index];
                }
            }
            Goal::Range { lengths, low, high } => {
                for index in 0..count {
                    let growth = (1.0 + lengths.primal * primal[index]) * (1.0 + lengths.dual * dual[index]);
                    let product = slacks[index] * duals[index] * growth;
                    // A very large product is lowered only a little, or it would take over the correction.
                    let excess = if product < 2.0 * high { product - high } else { high };
                    changes[index] = if product < low {
                        low - product
                    } else if excess > 0.0 {
                        -excess
                    } else {
                        0.0
                    };
                }
            }
        }
        for (index, gradient) in gradient[self.columns.clone()][..count].iter_mut().enumerate() {
            let dual_change = changes[index] * reciprocals[index];
            *gradient += self.sign * (dual_change - retained * duals[index] * residuals[index]);
            changes[index] = dual_change / duals[index];
        }
    }

    /// Computes the corrector's ds and dz from its dx. For each of `weights`, raises its entry of `overshoots` to the
    /// reciprocal of the longest feasible step with the corrector so weighted.
    #[inline(always)]
    pub(super) fn set_correction(&mut self, goal: Goal, primal_step: &[f64], weights: &[f64], overshoots: &mut [Pair]) {
        let count = self.bounds.len();
        let (primal, dual) = (&mut self.correction.primal[..count], &mut self.correction.dual[..count]);
        let reciprocals = &self.reciprocals[..count];
        let residuals = &self.residuals[..count];
        let retained = goal.retained().primal;
        for (index, step) in primal_step[self.columns.clone()][..count].iter().enumerate() {
            primal[index] = self.sign * step * reciprocals[index] + retained * residuals[index];
            dual[index] -= primal[index];
        }
        for (&weight, overshoot) in weights.iter().zip(overshoots) {
            let fall = |[step, change]: [f64; 2]| -weight * change - step;
            let primal = largest_term([&self.steps.primal, primal], fall);
            let dual = largest_term([&self.steps.dual, dual], fall);
            *overshoot = overshoot.max(Pair { primal, dual });
        }
    }

    #[inline(always)]
    pub(super) fn accept_correction(&mut self, weights: Pair) {
        crate::linalg::parallel::add_multiple(&mut self.steps.primal, weights.primal, &self.correction.primal);
        crate::linalg::parallel::add_multiple(&mut self.steps.dual, weights.dual, &self.correction.dual);
    }

    #[inline(always)]
    pub(super) fn advance(&mut self, lengths: Pair) {
        for (slack, step) in self.slacks.iter_mut().zip(&self.steps.primal) {
            *slack *= 1.0 + lengths.primal * step;
        }
        for (dual, step) in self.duals.iter_mut().zip(&self.steps.dual) {
            *dual *= 1.0 + lengths.dual * step;
        }
    }
}
