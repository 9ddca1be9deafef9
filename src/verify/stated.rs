//! Whether the numbers that an answer states agree with those that follow from its values and duals.

use super::{Checker, ENTRY_FACTOR, ROUNDING, Violation};
use crate::linalg::double::{self, Sum};
use crate::lp::Place;

/// How far `stated` is from a sum, beyond the rounding of that sum in f64.
fn difference(sum: Sum, stated: f64) -> f64 {
    sum.value.minus(stated).abs() - ROUNDING * sum.terms
}

impl Checker<'_> {
    pub(crate) fn bound_fault(&self, values: &[f64], tolerance: f64) -> Option<Violation> {
        let mut worst = Violation::new("a bound is violated by", 0.0);
        for (column, (&value, bounds)) in values.iter().zip(&self.problem.columns).enumerate() {
            let inside = bounds.nearest(value);
            worst.raise((value - inside).abs() / (1.0 + inside.abs()), Place::Column(column));
        }
        worst.above(ENTRY_FACTOR * tolerance)
    }

    pub(crate) fn activity_fault(&self, values: &[f64], stated: &[f64], tolerance: f64) -> Option<Violation> {
        let mut worst = Violation::new("a stated activity differs from A·x by", 0.0);
        let sums = double::product(&self.problem.matrix, &double::widened(values));
        for (row, (sum, &stated)) in sums.into_iter().zip(stated).enumerate() {
            worst.raise(difference(sum, stated) / (self.row_units[row] + sum.rounded().abs()), Place::Row(row));
        }
        worst.above(ENTRY_FACTOR * tolerance)
    }

    pub(crate) fn dual_sign_fault(&self, duals: &[f64], tolerance: f64) -> Option<Violation> {
        let mut worst = Violation::new("a dual has the wrong sign by", 0.0);
        for (row, (&dual, bounds)) in duals.iter().zip(&self.problem.rows).enumerate() {
            if !(dual.is_finite() && bounds.priced_by(dual).is_finite()) {
                worst.raise(dual.abs(), Place::Row(row));
            }
        }
        worst.above(ENTRY_FACTOR * tolerance)
    }

    pub(crate) fn reduced_cost_fault(&self, duals: &[f64], stated: &[f64], tolerance: f64) -> Option<Violation> {
        let mut worst = Violation::new("a stated reduced cost differs from c − Aᵀy by", 0.0);
        for (column, (sum, &stated)) in self.reduced_costs(&double::widened(duals)).into_iter().zip(stated).enumerate()
        {
            worst.raise(difference(sum, stated) / self.cost_size(column), Place::Column(column));
        }
        worst.above(ENTRY_FACTOR * tolerance)
    }

    /// Compares the `stated` objective with `objective`, which was computed from `values`. Both are minimised.
    pub(crate) fn objective_fault(
        &self,
        values: &[f64],
        objective: f64,
        stated: f64,
        tolerance: f64,
    ) -> Option<Violation> {
        let terms = self.problem.objective_terms(values);
        let rounding = f64::EPSILON * (terms + self.problem.offset.abs());
        let difference =
            super::defined(((stated - objective).abs() - rounding) / (self.gap_unit.at(objective) + objective.abs()));
        Violation::new("the stated objective differs from the values' by", difference).above(tolerance)
    }
}
