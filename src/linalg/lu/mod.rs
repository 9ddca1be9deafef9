//! A sparse LU factorisation of a basis, with the update of Forrest and Tomlin (1972).
//!
//! Everything is indexed by *rank*: the position of a pivot in the order of elimination. An update gives the entering
//! column a new rank at the end. It retires the leaving column's rank by zeroing its reciprocal pivot, so that no entry
//! need be deleted. After k updates B = L R₁⁻¹ … Rₖ⁻¹ U, where each row eta matrix R turns a retired row into a new
//! one. Each R is stored as one more row of L, so that a solve visits only the updates that its vector reaches.

mod dense;
mod factors;
mod lines;
mod long_columns;
mod markowitz;
mod singletons;
mod sweep;
#[cfg(test)]
mod tests;

pub(crate) use factors::PivotTolerances;
pub(crate) use lines::Term;

use super::sparse::{NONE, Sparse};
use crate::runtime::{Budget, SimplexError};
use factors::{Factors, Pivot};
use lines::Lines;
use sweep::Marked;

/// Rounding error grows with the updates, so their number is limited to the larger of `MOST_UPDATES` and rows /
/// `ROWS_PER_UPDATE`. The second limit keeps the work of refactoring in proportion to the pivots.
const MOST_UPDATES: usize = 2000;
const ROWS_PER_UPDATE: usize = 8;
/// An update computes its pivot in two ways. A larger relative difference means that the factors are inaccurate.
const PIVOT_AGREEMENT: f64 = 1e-7;
/// The work of copying, counting and transposing, for each line and each entry of a basis and of its factors.
const LINE_WORK: usize = 30;
const ENTRY_WORK: usize = 6;

#[derive(Default)]
pub(crate) struct Lu {
    lower_columns: Lines<Term>,
    lower_rows: Lines<Term>,
    upper_columns: Lines<Term>,
    upper_rows: Lines<Term>,
    reciprocals: Vec<f64>,
    /// `rows` and `columns` map a rank to its row and column; `row_ranks` and `column_ranks` are their inverses.
    rows: Vec<u32>,
    columns: Vec<u32>,
    row_ranks: Vec<u32>,
    column_ranks: Vec<u32>,
    vector: Marked,
    /// The spike: the entering column after the solve with L and the updates, before the solve with U.
    spike: Vec<Term>,
    /// The row of U⁻¹ that belongs to the basic column `inverse_row_of`.
    inverse_row: Vec<Term>,
    inverse_row_of: Option<usize>,
    /// The estimated work of the next factorisation.
    factor_work: u64,
    /// The number of entries in the fresh factors.
    entries: usize,
    /// The number of entries that updates have added.
    added: usize,
    /// The work that the added entries have cost the solves so far.
    overhead: u64,
}

/// How many of the `columns` of `matrix` are independent.
pub(crate) fn rank(
    matrix: &Sparse,
    columns: &[u32],
    tolerances: PivotTolerances,
    budget: &Budget,
) -> Result<usize, SimplexError> {
    Ok(eliminate(matrix, columns, tolerances, budget)?.pivots.len())
}

fn eliminate(
    matrix: &Sparse,
    candidates: &[u32],
    tolerances: PivotTolerances,
    budget: &Budget,
) -> Result<Factors, SimplexError> {
    let (mut columns, mut factors) = (Lines::default(), Factors::default());
    for &column in candidates {
        columns.push_line(matrix.entries(column as usize).map(|(row, value)| (row as u32, value)));
    }
    budget.spend(LINE_WORK * (candidates.len() + matrix.nrows()) + ENTRY_WORK * columns.size());
    let nucleus = singletons::eliminate(&columns, matrix.nrows(), tolerances, &mut factors);
    long_columns::eliminate(nucleus, matrix.nrows(), tolerances, budget, &mut factors)?;
    Ok(factors)
}

impl Lu {
    /// Factors as many of `candidates` as are independent, and completes the basis with slack columns. The last columns
    /// of `matrix` must be −I.
    pub(crate) fn new(
        matrix: &Sparse,
        candidates: &[u32],
        tolerances: PivotTolerances,
        budget: &Budget,
    ) -> Result<Self, SimplexError> {
        let (nrows, began) = (matrix.nrows(), budget.spent());
        let mut factors = eliminate(matrix, candidates, tolerances, budget)?;
        let (mut row_ranks, mut candidate_ranks) = (vec![NONE; nrows], vec![NONE; candidates.len()]);
        for (rank, pivot) in (0..).zip(&mut factors.pivots) {
            (row_ranks[pivot.row as usize], candidate_ranks[pivot.column as usize]) = (rank, rank);
            pivot.column = candidates[pivot.column as usize];
        }
        for (row, rank) in (0..).zip(&mut row_ranks).filter(|(_, rank)| **rank == NONE) {
            *rank = factors.pivots.len() as u32;
            factors.push(Pivot { row, column: (matrix.ncols() - nrows) as u32 + row, value: -1.0 }, [], []);
        }
        let Factors { pivots, mut lower, mut upper } = factors;
        lower.rename(&row_ranks, NONE);
        upper.rename(&candidate_ranks, NONE);
        let mut column_ranks = vec![NONE; matrix.ncols()];
        (0..).zip(&pivots).for_each(|(rank, pivot)| column_ranks[pivot.column as usize] = rank);
        budget.spend(ENTRY_WORK * (lower.size() + upper.size()));
        let mut lu = Self {
            lower_rows: lower.transposed(nrows),
            lower_columns: lower,
            upper_columns: upper.transposed(nrows),
            upper_rows: upper,
            reciprocals: pivots.iter().map(|pivot| pivot.value.recip()).collect(),
            rows: pivots.iter().map(|pivot| pivot.row).collect(),
            columns: pivots.iter().map(|pivot| pivot.column).collect(),
            row_ranks,
            column_ranks,
            // The next factorisation has no more candidates than rows.
            factor_work: (budget.spent() - began) / (candidates.len() / nrows.max(1)).max(1) as u64
                + matrix.ncols() as u64,
            ..Self::default()
        };
        budget.spend(matrix.ncols());
        lu.entries = lu.lower_rows.size() + lu.upper_columns.size() + nrows;
        lu.vector.resize(nrows);
        Ok(lu)
    }

    /// The columns of the basis.
    pub(crate) fn basis(&self) -> impl Iterator<Item = usize> + '_ {
        self.columns.iter().filter(|&&column| column != NONE).map(|&column| column as usize)
    }

    pub(crate) fn holds(&self, column: usize) -> bool {
        self.column_ranks[column] != NONE
    }

    pub(crate) fn is_fresh(&self) -> bool {
        self.updates() == 0
    }

    fn updates(&self) -> usize {
        self.columns.len() - self.rows.len()
    }

    /// Whether it is time to refactor: the updates are too many, or have cost as much as a new factorisation.
    pub(crate) fn should_refactor(&self) -> bool {
        self.updates() >= MOST_UPDATES.max(self.rows.len() / ROWS_PER_UPDATE) || self.overhead > self.factor_work
    }

    /// FTRAN: B⁻¹ times a vector indexed by row. The result is indexed by column. Saves the spike for `replace`.
    pub(crate) fn solve(&mut self, terms: impl Iterator<Item = (usize, f64)>, result: &mut Vec<Term>, budget: &Budget) {
        self.solve_spike(terms);
        self.finish_solve(result, budget);
    }

    /// Like [`solve`](Self::solve), but keeps the saved spike.
    pub(crate) fn solve_aside(&mut self, terms: &[Term], result: &mut Vec<Term>, budget: &Budget) {
        self.solve_lower(terms.iter().map(|&(row, value)| (row as usize, value)));
        self.finish_solve(result, budget);
    }

    /// Does only the part of [`solve`](Self::solve) that saves the spike.
    pub(crate) fn prepare(&mut self, terms: impl Iterator<Item = (usize, f64)>, budget: &Budget) {
        self.solve_spike(terms);
        budget.spend(self.vector.drain(&self.columns, &mut Vec::new()));
    }

    fn solve_spike(&mut self, terms: impl Iterator<Item = (usize, f64)>) {
        self.solve_lower(terms);
        self.vector.copy_to(&mut self.spike);
        self.spike.retain(|term| self.columns[term.0 as usize] != NONE);
    }

    fn solve_lower(&mut self, terms: impl Iterator<Item = (usize, f64)>) {
        terms.for_each(|(row, value)| self.vector.add(self.row_ranks[row] as usize, value));
        self.vector.sweep::<true>(&self.lower_columns, |_| 1.0);
    }

    fn finish_solve(&mut self, result: &mut Vec<Term>, budget: &Budget) {
        self.vector.sweep::<false>(&self.upper_columns, |rank| self.reciprocals[rank]);
        self.conclude(false, result, budget);
    }

    /// BTRAN: B⁻ᵀ times a vector indexed by basic column. The result is indexed by row.
    pub(crate) fn solve_transposed(&mut self, terms: &[Term], result: &mut Vec<Term>, budget: &Budget) {
        for &(column, value) in terms {
            self.vector.add(self.column_ranks[column as usize] as usize, value);
        }
        self.vector.sweep::<true>(&self.upper_rows, |rank| self.reciprocals[rank]);
        self.finish_transposed(result, budget);
    }

    /// The row of B⁻¹ that belongs to a basic column.
    pub(crate) fn invert_row(&mut self, column: usize, result: &mut Vec<Term>, budget: &Budget) {
        self.invert_upper_row(column);
        self.finish_transposed(result, budget);
    }

    fn invert_upper_row(&mut self, column: usize) {
        self.vector.add(self.column_ranks[column] as usize, 1.0);
        self.vector.sweep::<true>(&self.upper_rows, |rank| self.reciprocals[rank]);
        self.vector.copy_to(&mut self.inverse_row);
        self.inverse_row_of = Some(column);
    }

    fn finish_transposed(&mut self, result: &mut Vec<Term>, budget: &Budget) {
        self.vector.sweep::<false>(&self.lower_rows, |_| 1.0);
        self.conclude(true, result, budget);
    }

    fn conclude(&mut self, by_row: bool, result: &mut Vec<Term>, budget: &Budget) {
        let work = self.vector.drain(if by_row { &self.rows } else { &self.columns }, result);
        self.overhead += (work as f64 * self.added as f64 / (self.entries + self.added + 1) as f64) as u64;
        budget.spend(work);
    }

    /// Replaces `leaving` in the basis by `entering`, whose spike must be the saved one. `pivot` is the entry of B⁻¹ ×
    /// `entering` at `leaving`. Returns whether the factors are still accurate; if not, only [`basis`](Self::basis) may
    /// be used.
    pub(crate) fn replace(&mut self, leaving: usize, entering: usize, pivot: f64, budget: &Budget) -> bool {
        if self.inverse_row_of != Some(leaving) {
            self.invert_upper_row(leaving);
            budget.spend(self.vector.drain(&self.columns, &mut Vec::new()));
        }
        self.inverse_row_of = None;
        let (old, new) = (self.column_ranks[leaving], self.columns.len() as u32);
        let old_pivot = std::mem::take(&mut self.reciprocals[old as usize]).recip();
        let mut spike = self.spike.iter().peekable();
        let mut product = 0.0;
        for &(rank, value) in &self.inverse_row {
            while spike.next_if(|term| term.0 < rank).is_some() {}
            product += spike.next_if(|term| term.0 == rank).map_or(0.0, |term| term.1 * value);
        }
        let others = self.inverse_row.iter().filter(|term| term.0 != old);
        self.lower_rows.push_line(others.map(|&(rank, value)| (rank, -value * old_pivot)).chain([(old, -1.0)]));
        for &(rank, value) in self.lower_rows.get(new as usize) {
            self.lower_columns.push(rank as usize, (new, value));
        }
        self.lower_columns.push_line([]);
        self.spike.retain(|term| term.0 != old);
        self.spike.iter().for_each(|&(rank, value)| self.upper_rows.push(rank as usize, (new, value)));
        self.upper_columns.push_line(self.spike.iter().copied());
        self.upper_rows.push_line([]);
        self.reciprocals.push((product * old_pivot).recip());
        self.columns[old as usize] = NONE;
        self.columns.push(entering as u32);
        (self.column_ranks[leaving], self.column_ranks[entering]) = (NONE, new);
        self.vector.resize(self.columns.len());
        self.added += self.spike.len() + self.inverse_row.len();
        budget.spend(ENTRY_WORK * (self.spike.len() + self.inverse_row.len()) + LINE_WORK);
        (product - pivot).abs() <= PIVOT_AGREEMENT * pivot.abs()
    }
}
