//! Raises the gap of an iterate that crawls because its start was too small.
//!
//! Long steps need slacks and duals that are large beside the way still to go. Where they are not, the residuals weigh
//! as much in the objectives as the gap does, and each step is blocked early. Aiming at a far larger gap moves the
//! iterate away from its bounds, and a few long steps then remove the residuals.

use super::iterate::{Measures, Pair};

/// The iterate crawls after this many steps in a row that are shorter than `SHORT_STEP` on one side.
const SHORT_STEPS: u32 = 3;
const SHORT_STEP: f64 = 0.2;
/// The gap to aim at is this multiple of the residuals' share of the objectives' difference, and at most `MOST_GROWTH`
/// times the present one.
const HEADROOM: f64 = 30.0;
const MOST_GROWTH: f64 = 1e3;
/// Below this relative gap, short steps are not the start's fault.
const LEAST_GAP: f64 = 1e-4;
/// A run that crawls on after this many lifts has another cause, such as a model without an optimum.
const MOST_LIFTS: u32 = 12;

#[derive(Clone, Copy, Default)]
pub(super) struct Lift {
    short_steps: u32,
    lifts: u32,
}

impl Lift {
    /// The larger gap that the next step should aim at, if any. `gap_unit` makes a gap relative.
    pub(super) fn gap(&self, measures: &Measures, gap_unit: f64) -> Option<f64> {
        let Measures { primal_objective, dual_objective, complementarity, .. } = *measures;
        let crawls = self.short_steps >= SHORT_STEPS && complementarity > LEAST_GAP * gap_unit;
        let gap = HEADROOM * (primal_objective - dual_objective - complementarity).abs();
        (crawls && self.lifts < MOST_LIFTS && gap > complementarity).then(|| gap.min(MOST_GROWTH * complementarity))
    }

    pub(super) fn record(&mut self, lengths: Pair, has_lifted: bool) {
        self.short_steps = if lengths.least() < SHORT_STEP { self.short_steps + 1 } else { 0 };
        self.lifts += u32::from(has_lifted);
    }
}
