//! Ftran and btran: the solves with the basis and with its transpose.

use super::Lu;
use super::lanes::Lanes;
use super::storage::Term;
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
        self.column_vector.begin(self.slots());
        self.column_vector.add(0, renamed(terms, &self.row_slots));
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
        self.column_vector.begin(self.slots());
        self.column_vector.add(0, terms.map(|(row, value)| (self.row_slots[row], value)));
        let mut spike = self.spike.refill(self.columns.len());
        self.column_vector.forward(&self.lower_columns, &self.lower_rows, self.factored, |slot, entry| {
            spike.push_if(entry.has(0), (slot as u32, entry.0[0]));
        });
    }

    fn finish_solve(&mut self, result: &mut List<Term>, budget: &Budget) {
        let mut result = result.refill(self.slots());
        let reciprocals = &self.reciprocals[..];
        let columns = &self.columns[..];
        self.column_vector.backward(&self.upper_columns, |slot, entry| {
            result.push_if(entry.has(0) & (columns[slot] != NONE), (columns[slot], entry.0[0] * reciprocals[slot]));
        });
        let work = self.column_vector.end();
        self.charge(work, budget);
    }

    /// FTRAN of `column`, of the result of the last btran and, if there are three lanes, of `other`. One pass over the
    /// factors costs little more than the densest of them alone. Saves the spike of `column`. The solution is indexed
    /// by slot, in decreasing order, and leaves out the slots at which only the second lane is nonzero.
    pub(crate) fn solve_together<const N: usize>(
        &mut self,
        column: &[Term],
        other: &[Term],
        joint: &mut Joint<N>,
        budget: &Budget,
    ) {
        let Joint { vector, solution } = joint;
        vector.begin(self.slots());
        vector.add(0, renamed(column, &self.row_slots));
        vector.add(N - 1, renamed(other, &self.row_slots));
        vector.add_many(1, &self.row_by_slot, self.columns.len());
        let mut spike = self.spike.refill(self.columns.len());
        vector.forward(&self.lower_columns, &self.lower_rows, self.factored, move |slot, entry| {
            spike.push_if(entry.has(0), (slot as u32, entry.0[0]));
        });
        let mut solution = solution.refill(self.slots());
        let reciprocals = &self.reciprocals[..];
        vector.backward(&self.upper_columns, move |slot, entry| {
            let is_wanted = entry.is_wanted() & (reciprocals[slot] != 0.0);
            solution.push_if(is_wanted, (slot as u32, entry.times(reciprocals[slot])));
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
        self.row_vector.begin(self.slots());
        self.row_vector.add(0, renamed(terms, &self.column_slots));
        let mut inverse_row = self.inverse_row.refill(self.columns.len());
        let reciprocals = &self.reciprocals[..];
        self.row_vector.forward_by_marks(&self.upper_rows, move |slot, entry| {
            let entry = entry.times(reciprocals[slot]);
            inverse_row.push_if(entry.0[0] != 0.0, (slot as u32, entry.0[0]));
            entry
        });
        self.inverse_row_of = None;
    }

    fn finish_transposed(&mut self, result: &mut List<Term>, budget: &Budget) {
        let mut by_slot = self.row_by_slot.refill(self.columns.len());
        let rows = &self.rows[..];
        self.row_vector.backward(&self.lower_rows, move |slot, entry| {
            by_slot.push_if(rows[slot] != NONE, (slot as u32, entry.0[0]));
        });
        result.set(renamed(&self.row_by_slot, rows));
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
