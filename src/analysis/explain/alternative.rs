//! The Farkas alternative: the linear program whose feasible points are a problem's proofs of infeasibility.

use crate::linalg::SparseBuilder;
use crate::lp::{Bounds, Problem};

/// An LP with a multiplier for each finite bound. The multipliers must cancel on each column, and their products with
/// the bounds must sum to a given margin.
pub(super) struct Alternative {
    /// The LP, whose optimum is the proof with the least weighted sum of multipliers. That proof tends to be sparse,
    /// and is the least likely to fail within a tolerance.
    pub problem: Problem,
    /// The row and sign of each row multiplier. These come first, and the column bounds' multipliers follow.
    rows: Vec<(usize, f64)>,
}

impl Alternative {
    /// `margin` sets the size of the multipliers.
    pub(super) fn new(problem: &Problem, margin: f64) -> Self {
        let (ncols, transposed) = (problem.columns.len(), problem.matrix.transposed());
        let sides =
            |bounds: &Bounds| [(1.0, bounds.lower), (-1.0, bounds.upper)].into_iter().filter(|it| it.1.is_finite());
        let share = |sign: f64, bound: f64| (bound != 0.0).then_some((ncols, sign * bound));
        let (mut matrix, mut cost, mut rows) = (SparseBuilder::with_capacity(0, 0), Vec::new(), Vec::new());
        for (row, bounds) in problem.rows.iter().enumerate() {
            for (sign, bound) in sides(bounds) {
                let entries = transposed.entries(row).map(|(column, value)| (column, sign * value));
                cost.push(entries.clone().fold(1.0, |size, entry| entry.1.abs().max(size)));
                matrix.push_column(entries.chain(share(sign, bound)));
                rows.push((row, sign));
            }
        }
        for (column, bounds) in problem.columns.iter().enumerate() {
            for (sign, bound) in sides(bounds) {
                cost.push(1.0);
                matrix.push_column([(column, sign)].into_iter().chain(share(sign, bound)));
            }
        }
        let mut sums = vec![Bounds::new(0.0, 0.0); ncols];
        sums.push(Bounds::new(margin, margin));
        let columns = vec![Bounds::NONNEGATIVE; cost.len()];
        Self { problem: Problem { matrix: matrix.finish(ncols + 1), cost, offset: 0.0, columns, rows: sums }, rows }
    }

    /// The Farkas multipliers of `nrows` rows that a point stands for.
    pub(super) fn multipliers(&self, values: &[f64], nrows: usize) -> Vec<f64> {
        let mut multipliers = vec![0.0; nrows];
        self.rows.iter().zip(values).for_each(|(&(row, sign), value)| multipliers[row] += sign * value);
        multipliers
    }
}
