//! Proofs that there is no optimum: directions in which the objective falls without limit. A ray d has the margin −cᵀd.

use super::certificate::{CANCELLED, Certificate, CertificateSums, HORIZON, NEARLY_VALID};
use crate::linalg::double::{self, Sum};
use crate::lp::{Place, Problem, rounding};
use crate::runtime::Merger;

/// The largest relative error of a cost that a ray's margin must exceed. An optimum can hide a gain of ten times that,
/// so every slope has either a ray or an optimum that passes.
const ROUGHEST_COST: f64 = 1e-11;

/// The tests of a problem's rays.
pub(crate) struct Ray<'a> {
    pub problem: &'a Problem,
    pub merger: Merger<'a>,
}

impl<'a> Ray<'a> {
    pub(crate) fn of(problem: &'a Problem) -> Self {
        Self { problem, merger: Merger::WHOLE }
    }

    pub(crate) fn row_sums(&self, steps: &[f64]) -> Vec<Sum> {
        let mut sums = double::product(&self.problem.matrix, &double::widened(steps));
        self.merger.merge_each(&mut sums, Sum::merged);
        sums
    }

    fn row_violation(&self, row: usize, change: f64) -> f64 {
        if change.is_finite() { self.problem.rows[row].recession_cone().violation(change) } else { f64::INFINITY }
    }

    /// The natural size of each row's dual: the largest (1 + |cⱼ|) ÷ |aᵢⱼ| over the columns that the ray moves.
    fn dual_sizes(&self, steps: &[f64]) -> Vec<f64> {
        let mut sizes = vec![0.0; self.problem.rows.len()];
        for column in (0..steps.len()).filter(|&column| steps[column] != 0.0) {
            for (row, entry) in self.problem.matrix.entries(column) {
                sizes[row] = ((1.0 + self.problem.cost[column].abs()) / entry.abs()).max(sizes[row]);
            }
        }
        self.merger.merge_each(&mut sizes, f64::max);
        sizes
    }
}

impl Certificate for Ray<'_> {
    const NO_MARGIN: &'static str = "the ray does not improve the objective: it gains";
    const WRONG_SIGN: &'static str = "relative to its terms, the ray runs into a bound by";

    fn place(column: usize) -> Place {
        Place::Column(column)
    }

    fn merger(&self) -> Merger<'_> {
        self.merger
    }

    fn measure(&self, steps: &[f64]) -> CertificateSums {
        let mut sums = CertificateSums::default();
        for (column, &step) in steps.iter().enumerate() {
            let cost = self.problem.cost[column];
            sums.margin.add(-cost, step.into());
            sums.least_margin += rounding::written(cost).min(ROUGHEST_COST * cost.abs()) * step.abs();
            if self.problem.columns[column].recession_cone().violation(step) > 0.0 {
                sums.add_violation(step.abs(), step.abs(), Place::Column(column));
            }
        }
        let mut sums = self.merger.merge(sums, CertificateSums::merged);
        for (row, (sum, dual_size)) in self.row_sums(steps).into_iter().zip(self.dual_sizes(steps)).enumerate() {
            match self.row_violation(row, sum.rounded()) {
                0.0 => {}
                size if size <= CANCELLED * sum.terms => sums.rounding += size * HORIZON * dual_size,
                size => sums.add_violation(size, sum.terms, Place::Row(row)),
            }
        }
        // A user who multiplies the ray by the matrix in plain f64 must find it valid too.
        let mut changes = self.problem.matrix.times(steps);
        self.merger.merge_each(&mut changes, |sum, term| sum + term);
        let changes = changes.into_iter().enumerate();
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
            if self.problem.columns[column].recession_cone().violation(*step) > 0.0
                || self.problem.matrix.entries(column).any(is_blocked_by)
            {
                (*step, has_pruned) = (0.0, true);
            }
        }
        has_pruned
    }
}
