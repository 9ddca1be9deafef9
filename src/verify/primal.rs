//! Primal feasibility. Each row's violation is limited by that row's own bound, however large its terms or other rows
//! are.

use super::mending::{Mending, Need};
use super::{Checker, DATA_ROUNDING, ENTRY_FACTOR, Violation, defined, strict_tolerance};
use crate::linalg::double::{Double, Sum};
use crate::lp::{Bounds, Place};

/// Mending a violation may move another row by this many tolerances of its size and terms.
const DISTURBANCE_FACTOR: f64 = 1000.0;

/// The primal errors of a point.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Feasibility {
    /// The minimised objective, with its constant.
    pub objective: Sum,
    /// The norm of the violations, over 1 + the norm of the bounds that the point reaches.
    pub residual: f64,
    /// The row that needs the loosest tolerance, with that tolerance as its size.
    worst: Violation,
    /// The absolute violation of the row in `worst`.
    violation: f64,
    /// The least tolerance at which the violations, less what rounding the values to f64 explains, are small enough for
    /// refinement to be worth trying.
    unexplained: f64,
    /// The least tolerance at which mending any violation leaves the other rows alone.
    disturbance: Violation,
    /// What mending all the violations could cost.
    pub price: f64,
    /// The largest violation, relative to its row's size and terms.
    pub leaning: f64,
}

impl Feasibility {
    /// The least tolerance at which the point is feasible.
    pub(crate) fn error(&self) -> f64 {
        self.residual.max(self.worst.size).max(self.disturbance.size)
    }

    pub(crate) fn fault(&self, tolerance: f64) -> Option<Violation> {
        let residual = Violation::new("the primal residual is", self.residual);
        self.worst
            .above(tolerance)
            .map(|worst| Violation { size: self.violation, ..worst })
            .or(residual.above(tolerance))
            .or(self.disturbance_fault(tolerance))
    }

    /// Rounding the values to f64 never causes this fault.
    pub(crate) fn disturbance_fault(&self, tolerance: f64) -> Option<Violation> {
        let share = DISTURBANCE_FACTOR * self.disturbance.size;
        self.disturbance.above(tolerance).map(|fault| Violation { size: share, ..fault })
    }

    /// Whether the point could be a feasible one that was rounded, or computed a little less accurately.
    pub(crate) fn is_nearly_met(&self, tolerance: f64) -> bool {
        self.unexplained <= tolerance
    }
}

impl Checker<'_> {
    /// Moves `values` into their bounds, and tests the rows there. Also returns the rows' activities.
    pub(crate) fn feasibility(&self, values: &mut [Double]) -> (Feasibility, Vec<Sum>) {
        let problem = self.problem;
        let mut bound_squares = 0.0;
        for (value, &bounds) in values.iter_mut().zip(&problem.columns) {
            if bounds.precise_violation(*value) > 0.0 {
                *value = bounds.nearest(value.rounded()).into();
            }
            bound_squares += reached_bound(bounds, value.rounded()).powi(2);
        }
        let mut bound_squares = self.merger.merge(bound_squares, |sum, term| sum + term);
        let objective = self.objective(values.iter().copied());
        let activities = self.product(values);

        let mut worst = Violation::new("a bound is violated by", 0.0);
        let mut worst_violation = 0.0;
        let mut violation_squares = 0.0;
        let mut unexplained = 0.0f64;
        let mut unexplained_squares = 0.0;
        let mut leaning = 0.0f64;
        let mut needs = Vec::with_capacity(activities.len());
        for (row, (activity, &bounds)) in activities.iter().zip(&problem.rows).enumerate() {
            let is_finite = activity.rounded().is_finite();
            let violation = if is_finite { bounds.precise_violation(activity.value) } else { f64::INFINITY };
            let size = self.row_units[row] + bounds.nearest(activity.rounded()).abs();
            let scale = size + activity.terms;
            let by_terms = strict_tolerance(violation / scale, 1.0);
            worst.raise(by_terms.max(violation / (ENTRY_FACTOR * size)), Place::Row(row));
            if worst.place == Some(Place::Row(row)) {
                worst_violation = violation;
            }
            let excess = defined(violation - DATA_ROUNDING * activity.terms).max(0.0);
            unexplained = unexplained.max(defined(excess / (ENTRY_FACTOR * scale.min(ENTRY_FACTOR * size))));
            unexplained_squares += excess * excess;
            leaning = leaning.max(defined(violation / scale));
            violation_squares += violation * violation;
            bound_squares += reached_bound(bounds, activity.rounded()).powi(2);
            needs.push(Need::new(self.sides[row], *activity, self.row_units[row], scale));
        }
        let bound_norm = 1.0 + bound_squares.sqrt();
        let is_finite = objective.rounded().is_finite();
        let mending = Mending::new(problem, values, &needs, self.merger);
        let feasibility = Feasibility {
            objective,
            residual: if is_finite { defined(violation_squares.sqrt() / bound_norm) } else { f64::INFINITY },
            worst,
            violation: worst_violation,
            unexplained: unexplained.max(defined(unexplained_squares.sqrt() / bound_norm)),
            disturbance: Violation { size: mending.disturbance.size / DISTURBANCE_FACTOR, ..mending.disturbance },
            price: mending.price,
            leaning,
        };
        (feasibility, activities)
    }
}

/// The largest |bound| that `value` reaches, or zero. A bound is reached if it is active or |bound| ≤ 2 |`value`|.
fn reached_bound(bounds: Bounds, value: f64) -> f64 {
    let inside = bounds.nearest(value);
    let reached = |bound: f64| if bound == inside || bound.abs() <= 2.0 * value.abs() { bound.abs() } else { 0.0 };
    reached(bounds.lower).max(reached(bounds.upper))
}
