//! Eliminates the long columns last. Markowitz's elimination scans a column for each pivot that changes it, which for
//! one that is in most rows would take quadratic time.

use super::factors::{Factors, PivotTolerances};
use super::markowitz;
use super::storage::{LineStore, Term};
use crate::runtime::{Budget, SimplexError};

/// A column is long if it has at least `LEAST_LENGTH` entries, and at least `LEAST_RATIO` times the mean.
const LEAST_LENGTH: usize = 200;
const LEAST_RATIO: usize = 50;

pub(super) fn eliminate(
    mut columns: LineStore<Term>,
    nrows: usize,
    tolerances: PivotTolerances,
    budget: &Budget,
    factors: &mut Factors,
) -> Result<(), SimplexError> {
    let count = (0..columns.count()).filter(|&column| columns.length(column) > 0).count();
    let least_length = LEAST_LENGTH.max(LEAST_RATIO * columns.size() / count.max(1));
    if (0..columns.count()).all(|column| columns.length(column) < least_length) {
        return markowitz::eliminate(columns, nrows, tolerances, budget, factors);
    }
    let all = std::mem::take(&mut columns);
    let mut long = LineStore::default();
    for column in 0..all.count() {
        let is_long = all.length(column) >= least_length;
        columns.push_line(all.get(column).iter().copied().filter(|_| !is_long));
        long.push_line(all.get(column).iter().copied().filter(|_| is_long));
    }
    let first_step = factors.pivots.len();
    markowitz::eliminate(columns, nrows, tolerances, budget, factors)?;

    // Apply those pivots to each long column. Its entries in the pivot rows join U, and the others remain active.
    let mut rest = LineStore::default();
    let mut values = vec![0.0; nrows];
    for column in 0..long.count() {
        if long.length(column) == 0 {
            rest.push_line([]);
            continue;
        }
        budget.spend(factors.lower.size() + factors.lower_block.factors.len() + 2 * nrows);
        budget.check()?;
        long.get(column).iter().for_each(|&(row, value)| values[row as usize] = value);
        for step in first_step..factors.pivots.len() {
            let value = std::mem::take(&mut values[factors.pivots[step].row as usize]);
            if value != 0.0 {
                factors.lower.get(step).iter().for_each(|&(row, entry)| values[row as usize] -= value * entry);
                let (steps, entries) = factors.lower_block.line(step);
                for (pivot, entry) in factors.pivots[steps].iter().zip(entries) {
                    values[pivot.row as usize] -= value * entry;
                }
                factors.upper.push(step, (column as u32, value));
            }
        }
        rest.push_line((0..).zip(values.iter_mut().map(std::mem::take)).filter(|term| term.1 != 0.0));
    }
    markowitz::eliminate(rest, nrows, tolerances, budget, factors)
}
