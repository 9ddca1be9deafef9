//! A sparse LU factorisation of a basis, with the update of Forrest and Tomlin (1972).
//!
//! Everything is indexed by *slot*: the position of a pivot in the order of elimination. An update gives the entering
//! column a new slot at the end. It retires the leaving column's slot by zeroing its reciprocal pivot, so that no entry
//! need be deleted. After k updates B = L R₁⁻¹ … Rₖ⁻¹ U, where each row eta matrix R turns a retired row into a new
//! one. Each R is stored as one more row of L, so that a solve visits only the updates that its vector reaches.

mod block;
mod dense;
mod elimination;
mod factors;
mod lanes;
mod long_columns;
mod markowitz;
mod singletons;
mod solves;
mod storage;
mod sweep;
#[cfg(test)]
mod tests;
mod triangle;

pub(crate) use factors::PivotTolerances;
pub(crate) use lanes::Lanes;
pub(crate) use solves::Joint;
pub(crate) use storage::Term;

use super::list::List;
use super::sparse::{NONE, Sparse};
use crate::runtime::{Budget, SimplexError};
use elimination::{ENTRY_WORK, Elimination, LINE_WORK, Ordered};
use sweep::Marked;
use triangle::{Entry, Triangle};

/// Rounding error grows with the updates, so their number is limited to the larger of `MOST_UPDATES` and rows /
/// `ROWS_PER_UPDATE`. The second limit keeps the work of refactoring in proportion to the pivots.
const MOST_UPDATES: usize = 2000;
const ROWS_PER_UPDATE: usize = 8;
/// The updates may add this many times the entries of the fresh factors, which bounds their memory.
const MOST_GROWTH: usize = 20;
/// The updates may cost this many times the work of a factorisation. In theory one is best, but a unit of a
/// factorisation's work takes longer than one of a solve's.
const PATIENCE: u64 = 2;
/// An update computes its pivot in two ways. A larger relative difference means that the factors are inaccurate.
const PIVOT_AGREEMENT: f64 = 1e-7;

#[derive(Default)]
pub(crate) struct Lu {
    lower_columns: Triangle,
    lower_rows: Triangle,
    /// The columns of U, each divided by its pivot.
    upper_columns: Triangle,
    upper_rows: Triangle,
    reciprocals: Vec<f64>,
    /// `rows` and `columns` map a slot to its row and column, or to `NONE`; `row_slots` and `column_slots` are their inverses.
    rows: Vec<u32>,
    columns: Vec<u32>,
    row_slots: Vec<u32>,
    column_slots: Vec<u32>,
    /// The number of slots in the fresh factors.
    factored: usize,
    column_vector: Marked<1>,
    row_vector: Marked<1>,
    /// The spike: the entering column after the solve with L and the updates, before the solve with U.
    spike: List<Term>,
    /// The row of U⁻¹ that belongs to the basic column `inverse_row_of`.
    inverse_row: List<Term>,
    inverse_row_of: Option<usize>,
    /// The result of the last btran, by slot.
    row_by_slot: List<Term>,
    /// The estimated work of the next factorisation.
    factor_work: u64,
    /// The [size](Triangle::size) of the fresh factors.
    entries: usize,
    /// The number of entries that updates have added.
    added: usize,
    /// The work that the added entries have cost the solves so far.
    overhead: u64,
    is_inaccurate: bool,
}

/// How many of the `columns` of `matrix` are independent.
pub(crate) fn rank(
    matrix: &Sparse,
    columns: &[u32],
    tolerances: PivotTolerances,
    budget: &Budget,
) -> Result<usize, SimplexError> {
    Ok(Elimination::new(matrix, columns, tolerances, budget)?.rank())
}

impl Lu {
    /// Factors as many of `candidates` as are independent, and completes the basis with slack columns. The last columns
    /// of `matrix` must be −I. After an error the factors are as they were.
    pub(crate) fn factor(
        &mut self,
        matrix: &Sparse,
        candidates: &[u32],
        tolerances: PivotTolerances,
        budget: &Budget,
    ) -> Result<(), SimplexError> {
        let nrows = matrix.nrows();
        let began = budget.spent();
        let Ordered { pivots, row_slots, lower, upper } =
            Elimination::new(matrix, candidates, tolerances, budget)?.completed(matrix);
        self.entries = lower.size() + upper.size() + nrows;
        (self.lower_columns, self.upper_columns) = (lower, upper);
        self.lower_rows = self.lower_columns.transposed(|_| 1.0);
        self.upper_rows = self.upper_columns.transposed(|slot| pivots[slot].value);
        self.reciprocals = pivots.iter().map(|pivot| pivot.value.recip()).collect();
        self.column_slots.resize(self.column_slots.len().max(matrix.ncols()), NONE);
        for &column in self.columns.iter().filter(|&&column| column != NONE) {
            self.column_slots[column as usize] = NONE;
        }
        (self.rows, self.columns) = pivots.iter().map(|pivot| (pivot.row, pivot.column)).unzip();
        (0..).zip(&self.columns).for_each(|(slot, &column)| self.column_slots[column as usize] = slot);
        self.row_slots = row_slots;
        self.factored = nrows;
        budget.spend(ENTRY_WORK * self.entries + LINE_WORK * nrows);
        // The next factorisation has no more candidates than rows.
        self.factor_work = (budget.spent() - began) / (candidates.len() / nrows.max(1)).max(1) as u64;
        self.inverse_row_of = None;
        self.added = 0;
        self.overhead = 0;
        self.is_inaccurate = false;
        Ok(())
    }

    /// The columns of the basis.
    pub(crate) fn basis(&self) -> impl Iterator<Item = usize> + '_ {
        self.columns.iter().filter(|&&column| column != NONE).map(|&column| column as usize)
    }

    /// Renumbers the columns, after `count` new ones have been put into the matrix at `first`.
    pub(crate) fn insert_columns(&mut self, first: usize, count: usize) {
        self.column_slots.splice(first..first, std::iter::repeat_n(NONE, count));
        let later = self.columns.iter_mut().filter(|column| (first as u32..NONE).contains(column));
        later.for_each(|column| *column += count as u32);
        self.inverse_row_of = None;
    }

    /// Takes in a new last row of the matrix, with its slack as the new last column, which is basic. `entries` has the
    /// row's entries in the basic columns. They times U⁻¹ are a new row of L.
    pub(crate) fn append_row(&mut self, entries: &[Term], budget: &Budget) {
        self.solve_upper_transposed(entries);
        self.row_vector.discard();
        budget.spend(self.row_vector.end() + ENTRY_WORK * self.inverse_row.len());
        let slot = self.slots() as u32;
        self.lower_rows.push_line(self.inverse_row.iter().copied());
        self.copy_last_lower_row();
        self.upper_columns.push_line(std::iter::empty());
        self.upper_rows.lines.push_line([]);
        self.reciprocals.push(-1.0);
        self.rows.push(self.row_slots.len() as u32);
        self.columns.push(self.column_slots.len() as u32);
        self.row_slots.push(slot);
        self.column_slots.push(slot);
        self.added += self.inverse_row.len();
    }

    /// Adds the last row of L to L's columns.
    fn copy_last_lower_row(&mut self) {
        let last = self.lower_columns.lines.count();
        for &Entry { index, factor, .. } in self.lower_rows.lines.get(last) {
            self.lower_columns.lines.push(index as usize, Entry { index: last as u32, line: index, factor });
        }
        self.lower_columns.lines.push_line([]);
    }

    pub(crate) fn holds(&self, column: usize) -> bool {
        self.column_slots[column] != NONE
    }

    pub(crate) fn is_fresh(&self) -> bool {
        self.updates() == 0
    }

    fn updates(&self) -> usize {
        self.slots() - self.factored
    }

    /// Whether no update has shown rounding error. If one has, the solves are not to be trusted.
    pub(crate) fn is_accurate(&self) -> bool {
        !self.is_inaccurate
    }

    /// The number of slots at which refactoring is due at the latest.
    pub(crate) fn most_slots(&self) -> usize {
        (self.factored + MOST_UPDATES.max(self.factored / ROWS_PER_UPDATE)).max(self.slots() + 1)
    }

    /// Whether it is time to refactor: the updates are inaccurate, too many or too large, or have cost as much as a new factorisation.
    pub(crate) fn should_refactor(&self) -> bool {
        self.is_inaccurate
            || self.updates() >= MOST_UPDATES.max(self.factored / ROWS_PER_UPDATE)
            || self.added > MOST_GROWTH * self.entries
            || self.overhead > PATIENCE * self.factor_work
    }

    /// The number of slots, the retired ones included.
    pub(crate) fn slots(&self) -> usize {
        self.columns.len()
    }

    /// The slot of a basic column.
    #[inline(always)]
    pub(crate) fn slot_of(&self, column: usize) -> usize {
        self.column_slots[column] as usize
    }

    /// The basic column of a slot that is not retired.
    #[inline(always)]
    pub(crate) fn column_at(&self, slot: usize) -> usize {
        self.columns[slot] as usize
    }

    /// Replaces `leaving` in the basis by `entering`, whose spike must be the saved one, and which takes a new slot.
    /// `pivot` is the entry of B⁻¹ × `entering` at `leaving`.
    pub(crate) fn replace(&mut self, leaving: usize, entering: usize, pivot: f64, budget: &Budget) {
        if self.inverse_row_of != Some(leaving) {
            self.invert_upper_row(leaving);
            self.row_vector.discard();
            budget.spend(self.row_vector.end());
        }
        self.inverse_row_of = None;
        let (old, new) = (self.column_slots[leaving], self.columns.len() as u32);
        let old_pivot = std::mem::take(&mut self.reciprocals[old as usize]).recip();
        let mut place = self.spike.partition_point(|term| term.0 < old);
        let mut product = 0.0;
        for &(slot, value) in self.inverse_row.iter() {
            while self.spike.get(place).is_some_and(|term| term.0 < slot) {
                place += 1;
            }
            product += self.spike.get(place).filter(|term| term.0 == slot).map_or(0.0, |term| term.1 * value);
        }
        let others = self.inverse_row.iter().filter(|term| term.0 != old);
        self.lower_rows.push_line(others.map(|&(slot, value)| (slot, -value * old_pivot)).chain([(old, -1.0)]));
        self.copy_last_lower_row();
        // A retired slot takes no further part in the solves with U.
        self.columns[old as usize] = NONE;
        self.upper_rows.lines.clear(old as usize);
        self.upper_columns.erase_line(old as usize);
        let reciprocal = (product * old_pivot).recip();
        let spike = self.spike.iter().filter(|term| self.columns[term.0 as usize] != NONE);
        self.upper_columns.push_line(spike.map(|&(slot, factor)| {
            self.upper_rows.lines.push(slot as usize, Entry { index: new, line: slot, factor });
            (slot, factor * reciprocal)
        }));
        self.upper_rows.lines.push_line([]);
        self.reciprocals.push(reciprocal);
        self.rows.push(NONE);
        self.columns.push(entering as u32);
        (self.column_slots[leaving], self.column_slots[entering]) = (NONE, new);
        self.added += self.spike.len() + self.inverse_row.len();
        budget.spend(ENTRY_WORK * (self.spike.len() + self.inverse_row.len()) + LINE_WORK);
        let agrees = (product - pivot).abs() <= PIVOT_AGREEMENT * pivot.abs();
        self.is_inaccurate |= !agrees;
    }
}
