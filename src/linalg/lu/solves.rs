//! Ftran and btran: the solves with the basis and with its transpose.

use super::Lu;
use super::lanes::Lanes;
use super::lines::Term;
use super::sweep::Marked;
use crate::linalg::list::List;
use crate::linalg::sparse::NONE;
use crate::runtime::Budget;

/// The work space and the result of [`Lu::solve_together`].
#[derive(Default)]
pub(crate) struct Joint<const N: usize> {
    vector: Marked<N>,
    pub solution: List<(u32, Lanes<N>)>,
}

impl Lu {
    /// FTRAN: B⁻¹ times a vector indexed by row. The result is indexed by column. Saves the spike for `replace`.
    pub(crate) fn solve(
        &mut self,
        terms: impl Iterator<Item = (usize, f64)>,
        result: &mut List<Term>,
        budget: &Budget,
    ) {
        self.solve_spike(terms);
        self.finish_solve(result, budget);
    }

    /// Like [`solve`](Self::solve), but keeps the saved spike.
    pub(crate) fn solve_aside(&mut self, terms: &[Term], result: &mut List<Term>, budget: &Budget) {
        self.column_vector.begin(self.ranks());
        self.column_vector.add(0, renamed(terms, &self.row_ranks));
        self.column_vector.forward(&self.lower_columns, &self.lower_rows, self.factored, |_, _| {});
        self.finish_solve(result, budget);
    }

    /// Does only the part of [`solve`](Self::solve) that saves the spike.
    pub(crate) fn prepare(&mut self, terms: impl Iterator<Item = (usize, f64)>, budget: &Budget) {
        self.solve_spike(terms);
        self.column_vector.discard();
        budget.spend(self.column_vector.end());
    }

    fn solve_spike(&mut self, terms: impl Iterator<Item = (usize, f64)>) {
        self.column_vector.begin(self.ranks());
        self.column_vector.add(0, terms.map(|(row, value)| (self.row_ranks[row], value)));
        let mut spike = self.spike.refill(self.columns.len());
        self.column_vector.forward(&self.lower_columns, &self.lower_rows, self.factored, |rank, entry| {
            spike.push_if(entry.has(0), (rank as u32, entry.0[0]));
        });
    }

    fn finish_solve(&mut self, result: &mut List<Term>, budget: &Budget) {
        let mut result = result.refill(self.ranks());
        let reciprocals = &self.reciprocals[..];
        let columns = &self.columns[..];
        self.column_vector.backward(&self.upper_columns, |rank, entry| {
            result.push_if(entry.has(0) & (columns[rank] != NONE), (columns[rank], entry.0[0] * reciprocals[rank]));
        });
        let work = self.column_vector.end();
        self.charge(work, budget);
    }

    /// FTRAN of `column`, of the result of the last btran and, if there are three lanes, of `other`. One pass over the
    /// factors costs little more than the densest of them alone. Saves the spike of `column`. The solution is indexed
    /// by rank, in decreasing order, and leaves out the ranks at which only the second lane is nonzero.
    pub(crate) fn solve_together<const N: usize>(
        &mut self,
        column: &[Term],
        other: &[Term],
        joint: &mut Joint<N>,
        budget: &Budget,
    ) {
        let Joint { vector, solution } = joint;
        vector.begin(self.ranks());
        vector.add(0, renamed(column, &self.row_ranks));
        vector.add(N - 1, renamed(other, &self.row_ranks));
        vector.add_many(1, &self.ranked_row, self.columns.len());
        let mut spike = self.spike.refill(self.columns.len());
        vector.forward(&self.lower_columns, &self.lower_rows, self.factored, move |rank, entry| {
            spike.push_if(entry.has(0), (rank as u32, entry.0[0]));
        });
        let mut solution = solution.refill(self.ranks());
        let reciprocals = &self.reciprocals[..];
        vector.backward(&self.upper_columns, move |rank, entry| {
            let is_wanted = entry.is_wanted() & (reciprocals[rank] != 0.0);
            solution.push_if(is_wanted, (rank as u32, entry.times(reciprocals[rank])));
        });
        self.charge(vector.end() * (3 + N) / 4, budget);
    }

    /// BTRAN: B⁻ᵀ times a vector indexed by basic column. The result is indexed by row.
    pub(crate) fn solve_transposed(&mut self, terms: &[Term], result: &mut List<Term>, budget: &Budget) {
        self.solve_upper_transposed(terms);
        self.finish_transposed(result, budget);
    }

    /// The row of B⁻¹ that belongs to a basic column.
    pub(crate) fn invert_row(&mut self, column: usize, result: &mut List<Term>, budget: &Budget) {
        self.invert_upper_row(column);
        self.finish_transposed(result, budget);
    }

    /// The first half of [`invert_row`](Self::invert_row), which saves the row of U⁻¹.
    pub(super) fn invert_upper_row(&mut self, column: usize) {
        self.solve_upper_transposed(&[(column as u32, 1.0)]);
        self.inverse_row_of = Some(column);
    }

    /// The first half of a btran, whose result is saved as `inverse_row`.
    pub(super) fn solve_upper_transposed(&mut self, terms: &[Term]) {
        self.row_vector.begin(self.ranks());
        self.row_vector.add(0, renamed(terms, &self.column_ranks));
        let mut inverse_row = self.inverse_row.refill(self.columns.len());
        let reciprocals = &self.reciprocals[..];
        self.row_vector.forward_by_marks(&self.upper_rows, move |rank, entry| {
            let entry = entry.times(reciprocals[rank]);
            inverse_row.push_if(entry.0[0] != 0.0, (rank as u32, entry.0[0]));
            entry
        });
        self.inverse_row_of = None;
    }

    fn finish_transposed(&mut self, result: &mut List<Term>, budget: &Budget) {
        let mut ranked = self.ranked_row.refill(self.columns.len());
        let rows = &self.rows[..];
        self.row_vector.backward(&self.lower_rows, move |rank, entry| {
            ranked.push_if(rows[rank] != NONE, (rank as u32, entry.0[0]));
        });
        result.set(renamed(&self.ranked_row, rows));
        let work = self.row_vector.end();
        self.charge(work, budget);
    }

    /// Spends the work of a solve, and notes the share of it that is due to the updates.
    fn charge(&mut self, work: usize, budget: &Budget) {
        self.overhead += (work as f64 * self.added as f64 / (self.entries + self.added + 1) as f64) as u64;
        budget.spend(work);
    }
}

/// `terms` with each index i replaced by `names[i]`.
#[inline(always)]
fn renamed(terms: &[Term], names: &[u32]) -> impl ExactSizeIterator<Item = Term> {
    terms.iter().map(|&(index, value)| (names[index as usize], value))
}
