//! Proofs that there is no optimum: directions in which the objective falls without limit. A ray d has the margin −cᵀd.

use super::certificate::{CANCELLED, Certificate, CertificateSums, HORIZON, NEARLY_VALID};
use crate::linalg::double::{self, Sum};
use crate::lp::{Place, Problem, rounding};
use crate::runtime::Ranks;

/// The largest relative error of a cost that a ray's margin must exceed. An optimum can hide a gain of ten times that,
/// so every slope has either a ray or an optimum that passes.
const ROUGHEST_COST: f64 = 1e-11;

/// The tests of a problem's rays.
pub(crate) struct Ray<'a>(pub &'a Problem);

impl Ray<'_> {
    fn row_sums(&self, steps: &[f64]) -> Vec<Sum> {
        double::product(&self.0.matrix, &double::widened(steps))
    }

    fn row_violation(&self, row: usize, change: f64) -> f64 {
        if change.is_finite() { self.0.rows[row].recession_cone().violation(change) } else { f64::INFINITY }
    }

    /// The natural size of each row's dual: the largest (1 + |cⱼ|) ÷ |aᵢⱼ| over the columns that the ray moves.
    fn dual_sizes(&self, steps: &[f64]) -> Vec<f64> {
        let mut sizes = vec![0.0; self.0.rows.len()];
        for column in (0..steps.len()).filter(|&column| steps[column] != 0.0) {
            for (row, entry) in self.0.matrix.entries(column) {
                sizes[row] = ((1.0 + self.0.cost[column].abs()) / entry.abs()).max(sizes[row]);
            }
        }
        self.0.ranks().merge_each(&mut sizes, f64::max);
        sizes
    }
}

impl Certificate for Ray<'_> {
    fn place(column: usize) -> Place {
        Place::Column(column)
    }

    fn ranks(&self) -> &Ranks {
        self.0.ranks()
    }

    fn measure(&self, steps: &[f64]) -> CertificateSums {
        let mut sums = CertificateSums::new(
            "the ray does not improve the objective: it gains",
            "relative to its terms, the ray runs into a bound by",
        );
        for (column, &step) in steps.iter().enumerate() {
            let cost = self.0.cost[column];
            sums.margin.add(-cost, step.into());
            sums.least_margin += rounding::written(cost).min(ROUGHEST_COST * cost.abs()) * step.abs();
            if self.0.columns[column].recession_cone().violation(step) > 0.0 {
                sums.add_violation(step.abs(), step.abs(), Place::Column(column));
            }
        }
        // Every rank has all the rows, so they are counted after the merge.
        let mut sums = sums.merged(self.ranks());
        for (row, (sum, dual_size)) in self.row_sums(steps).into_iter().zip(self.dual_sizes(steps)).enumerate() {
            match self.row_violation(row, sum.rounded()) {
                0.0 => {}
                size if size <= CANCELLED * sum.terms => sums.rounding += size * HORIZON * dual_size,
                size => sums.add_violation(size, sum.terms, Place::Row(row)),
            }
        }
        // A user who multiplies the ray by the matrix in plain f64 must find it valid too.
        let changes = self.0.matrix.times(steps).into_iter().enumerate();
        let plain_violation = changes.fold(0.0, |most, (row, change)| self.row_violation(row, change).max(most));
        sums.rounding = sums.rounding.max(plain_violation / (5.0 * NEARLY_VALID));
        sums
    }

    fn prune(&self, steps: &mut [f64]) -> bool {
        let (rows, mut has_pruned) = (self.row_sums(steps), false);
        for (column, step) in steps.iter_mut().enumerate().filter(|(_, step)| **step != 0.0) {
            let is_blocked_by = |(row, entry): (usize, f64)| {
                let change = rows[row].rounded();
                self.row_violation(row, change) > CANCELLED * rows[row].terms
                    && (entry * *step).signum() == change.signum()
            };
            if self.0.columns[column].recession_cone().violation(*step) > 0.0
                || self.0.matrix.entries(column).any(is_blocked_by)
            {
                (*step, has_pruned) = (0.0, true);
            }
        }
        has_pruned
    }
}
