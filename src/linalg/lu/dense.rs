//! Dense LU for the last part of an elimination, where the active submatrix has filled in.

use super::factors::{Factors, Pivot, PivotTolerances};
use super::storage::{LineStore, Term};
use crate::linalg::sparse::NONE;
use crate::runtime::{Budget, SimplexError};

/// The columns that are brought up to date together, so that each column of L is read from the cache.
const PANEL: usize = 16;
/// Dense multiplications in the time of one visit to a sparse entry.
const DENSE_ADVANTAGE: usize = 6;
/// Smaller entries of the factors are rounding error.
const NEGLIGIBLE: f64 = 1e-15;

/// Eliminates the non-empty columns with partial pivoting, shortest column first.
pub(super) fn eliminate(
    columns: &LineStore<Term>,
    full_nrows: usize,
    tolerances: PivotTolerances,
    budget: &Budget,
    factors: &mut Factors,
) -> Result<(), SimplexError> {
    let mut order: Vec<usize> = (0..columns.count()).filter(|&column| columns.length(column) > 0).collect();
    order.sort_by_key(|&column| columns.length(column));
    let mut rows = Vec::new();
    let mut places = vec![NONE; full_nrows];
    for &(row, _) in order.iter().flat_map(|&column| columns.get(column)) {
        if places[row as usize] == NONE {
            places[row as usize] = rows.len() as u32;
            rows.push(row);
        }
    }
    let nrows = rows.len();
    // The columns with pivots: U down to the diagonal, and L below it.
    let mut done = Vec::<f64>::new();
    let mut chosen = Vec::new();
    let mut panel = Vec::new();
    for members in order.chunks(PANEL) {
        if chosen.len() == nrows {
            break;
        }
        budget.spend(members.len() * (nrows + chosen.len() * (nrows - chosen.len() / 2)) / DENSE_ADVANTAGE);
        budget.check()?;
        panel.clear();
        panel.resize(members.len() * nrows, 0.0);
        for (values, &column) in panel.chunks_mut(nrows).zip(members) {
            columns.get(column).iter().for_each(|&(row, value)| values[places[row as usize] as usize] = value);
        }
        apply(&done, 0, nrows, &mut panel);
        for (member, &column) in members.iter().enumerate() {
            let step = chosen.len();
            let rest = &mut panel[member * nrows..];
            let best = (step..nrows).max_by(|&one, &other| rest[one].abs().total_cmp(&rest[other].abs()));
            let Some(best) = best.filter(|&best| rest[best].abs() >= tolerances.least_pivot) else { continue };
            done.chunks_mut(nrows).chain(rest.chunks_mut(nrows)).for_each(|values| values.swap(step, best));
            rows.swap(step, best);
            (places[rows[step] as usize], places[rows[best] as usize]) = (step as u32, best as u32);
            let (values, later) = rest.split_at_mut(nrows);
            let pivot = values[step];
            values[step + 1..].iter_mut().for_each(|value| *value /= pivot);
            apply(values, step, nrows, later);
            done.extend_from_slice(values);
            chosen.push(column as u32);
        }
    }
    let matters = |term: &Term| term.1.abs() > NEGLIGIBLE;
    for (step, values) in done.chunks(nrows).enumerate() {
        let lower = (step + 1..nrows).map(|place| (rows[place], values[place]));
        let upper = (step + 1..chosen.len()).map(|later| (chosen[later], done[later * nrows + step]));
        let pivot = Pivot { row: rows[step], column: chosen[step], value: values[step] };
        factors.push(pivot, lower.filter(matters), upper.filter(matters));
    }
    Ok(())
}

/// Eliminates with the columns of `lower`, the first of which is pivot number `first`, in each column of `panel`.
fn apply(lower: &[f64], first: usize, nrows: usize, panel: &mut [f64]) {
    pulp::Arch::new().dispatch(
        #[inline(always)]
        || {
            for (step, multipliers) in (first..).zip(lower.chunks(nrows)) {
                for values in panel.chunks_mut(nrows) {
                    let factor = values[step];
                    if factor != 0.0 {
                        let pairs = values[step + 1..].iter_mut().zip(&multipliers[step + 1..]);
                        pairs.for_each(|(value, multiplier)| *value -= factor * multiplier);
                    }
                }
            }
        },
    );
}
