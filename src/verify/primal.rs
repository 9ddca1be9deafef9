//! Primal feasibility. Each row's violation is limited by that row's own bound, however large its terms or other rows
//! are.

use std::ops::Range;

use super::mending::{Mending, Need};
use super::{Checker, DATA_ROUNDING, ENTRY_FACTOR, Violation, defined, strict_tolerance};
use crate::linalg::double::{Double, Sum};
use crate::linalg::tasks::{self, Cuts};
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

/// What a pass over the rows adds up. The names are those of [`Feasibility`].
#[derive(Clone, Copy, Default)]
struct Totals {
    worst: Violation,
    violation: f64,
    unexplained: f64,
    leaning: f64,
    violation_squares: f64,
    unexplained_squares: f64,
    bound_squares: f64,
}

impl Totals {
    fn merged(self, other: Self) -> Self {
        let worse = if other.worst.size > self.worst.size { other } else { self };
        Self {
            unexplained: self.unexplained.max(other.unexplained),
            leaning: self.leaning.max(other.leaning),
            violation_squares: self.violation_squares + other.violation_squares,
            unexplained_squares: self.unexplained_squares + other.unexplained_squares,
            bound_squares: self.bound_squares + other.bound_squares,
            ..worse
        }
    }
}

impl Checker<'_> {
    /// Moves `values` into their bounds, and tests the rows there. Also returns the rows' activities.
    pub(crate) fn feasibility(&self, values: &mut [Double]) -> (Feasibility, Vec<Sum>) {
        let problem = self.problem;
        let squares = Cuts::even(values.len()).map_mut(values, |columns, values| {
            let mut squares = 0.0;
            for (value, &bounds) in values.iter_mut().zip(&problem.columns[columns]) {
                if bounds.precise_violation(*value) > 0.0 {
                    *value = bounds.nearest(value.rounded()).into();
                }
                squares += reached_bound(bounds, value.rounded()).powi(2);
            }
            squares
        });
        let column_squares = self.merger.merge(squares.into_iter().sum::<f64>(), |sum, term| sum + term);
        let objective = self.objective(|column| values[column]);
        let activities = self.product(values);

        let mut needs = bytemuck::zeroed_vec(activities.len());
        let totals =
            Cuts::even(needs.len()).map_mut(&mut needs, |rows, needs| self.test_rows(rows, &activities, needs));
        let totals = tasks::merged(totals, Totals::merged);
        let bound_norm = 1.0 + (column_squares + totals.bound_squares).sqrt();
        let is_finite = objective.rounded().is_finite();
        let mending = Mending::new(problem, values, &needs, self.merger);
        let feasibility = Feasibility {
            objective,
            residual: if is_finite { defined(totals.violation_squares.sqrt() / bound_norm) } else { f64::INFINITY },
            worst: totals.worst,
            violation: totals.violation,
            unexplained: totals.unexplained.max(defined(totals.unexplained_squares.sqrt() / bound_norm)),
            disturbance: Violation { size: mending.disturbance.size / DISTURBANCE_FACTOR, ..mending.disturbance },
            price: mending.price,
            leaning: totals.leaning,
        };
        (feasibility, activities)
    }

    /// Tests some rows, and writes what each of them `needs`.
    fn test_rows(&self, rows: Range<usize>, activities: &[Sum], needs: &mut [Need]) -> Totals {
        let mut totals = Totals { worst: Violation::new("a bound is violated by", 0.0), ..Totals::default() };
        for (row, need) in rows.zip(needs) {
            let (activity, bounds) = (activities[row], self.problem.rows[row]);
            let is_finite = activity.rounded().is_finite();
            let violation = if is_finite { bounds.precise_violation(activity.value) } else { f64::INFINITY };
            let size = self.row_units[row] + bounds.nearest(activity.rounded()).abs();
            let scale = size + activity.terms;
            let by_terms = strict_tolerance(violation / scale, 1.0);
            totals.worst.raise(by_terms.max(violation / (ENTRY_FACTOR * size)), Place::Row(row));
            if totals.worst.place == Some(Place::Row(row)) {
                totals.violation = violation;
            }
            let excess = defined(violation - DATA_ROUNDING * activity.terms).max(0.0);
            let unexplained = defined(excess / (ENTRY_FACTOR * scale.min(ENTRY_FACTOR * size)));
            totals.unexplained = totals.unexplained.max(unexplained);
            totals.unexplained_squares += excess * excess;
            totals.leaning = totals.leaning.max(defined(violation / scale));
            totals.violation_squares += violation * violation;
            totals.bound_squares += reached_bound(bounds, activity.rounded()).powi(2);
            *need = Need::new(self.sides[row], activity, self.row_units[row], scale);
        }
        totals
    }
}

/// The largest |bound| that `value` reaches, or zero. A bound is reached if it is active or |bound| ≤ 2 |`value`|.
fn reached_bound(bounds: Bounds, value: f64) -> f64 {
    let inside = bounds.nearest(value);
    let reached = |bound: f64| if bound == inside || bound.abs() <= 2.0 * value.abs() { bound.abs() } else { 0.0 };
    reached(bounds.lower).max(reached(bounds.upper))
}
