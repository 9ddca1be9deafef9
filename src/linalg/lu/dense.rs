//! Dense LU for the last part of an elimination, where the active submatrix has filled in.

use std::ops::Range;

use faer::linalg::matmul::matmul;
use faer::linalg::triangular_solve::solve_unit_lower_triangular_in_place;
use faer::reborrow::{Reborrow, ReborrowMut};
use faer::{Accum, MatMut, MatRef, Par};

use super::block::Block;
use super::factors::{Factors, Pivot, PivotTolerances};
use super::storage::{LineStore, Term};
use crate::linalg::parallel::{add_multiple, vectorised};
use crate::linalg::sparse::NONE;
use crate::linalg::tasks;
use crate::runtime::{Budget, SimplexError};

/// The columns that are loaded and brought up to date together, and those of them that one task takes.
const PANEL: usize = 512;
const TASK_COLUMNS: usize = 64;
/// A panel is halved until it has at most this many columns, which are then eliminated one by one.
const NARROW: usize = 8;
/// The multiplications of a matrix product in the time of one visit to a sparse entry.
const PRODUCT_ADVANTAGE: usize = 30;
/// Smaller entries of the factors are rounding error.
const NEGLIGIBLE: f64 = 1e-15;
/// The factors are stored as a [`Block`] if they have this many pivots, and this share of their entries is not zero.
const LEAST_BLOCK: usize = 48;
const LEAST_BLOCK_SHARE: f64 = 0.4;

struct Dense {
    /// The matrix's index of each row, with the pivots' rows first.
    rows: Vec<u32>,
    /// The columns that have pivots.
    chosen: Vec<u32>,
    /// By columns: first the chosen ones, as U down to the diagonal and L below it, and then the panel.
    values: Vec<f64>,
    /// The number of columns that had been chosen when the panel was loaded.
    earlier: usize,
    /// The row swaps of the panel's pivots, which those columns have yet to take.
    swaps: Vec<usize>,
    least_pivot: f64,
}

/// Eliminates the non-empty columns with partial pivoting, shortest column first.
pub(super) fn eliminate(
    columns: &LineStore<Term>,
    full_nrows: usize,
    tolerances: PivotTolerances,
    budget: &Budget,
    factors: &mut Factors,
) -> Result<(), SimplexError> {
    let mut order: Vec<u32> = (0..columns.count() as u32).filter(|&it| columns.length(it as usize) > 0).collect();
    order.sort_by_key(|&column| columns.length(column as usize));
    let mut rows = Vec::new();
    let mut places = vec![NONE; full_nrows];
    for &(row, _) in order.iter().flat_map(|&column| columns.get(column as usize)) {
        if std::mem::replace(&mut places[row as usize], 0) == NONE {
            rows.push(row);
        }
    }
    let nrows = rows.len();
    let values = Vec::with_capacity(nrows * order.len().min(nrows + PANEL));
    let least_pivot = tolerances.least_pivot;
    let mut dense = Dense { rows, chosen: Vec::new(), values, earlier: 0, swaps: Vec::new(), least_pivot };
    let mut waiting = &order[..];
    while !waiting.is_empty() && dense.chosen.len() < nrows {
        let rank = dense.chosen.len();
        let members =
            waiting.split_off(..waiting.len().min(PANEL).min(2 * (nrows - rank) + NARROW)).unwrap_or_default();
        let depth = rank + members.len() / 2;
        budget.spend(members.len() * (2 * nrows + depth * nrows.saturating_sub(depth / 2) / PRODUCT_ADVANTAGE));
        budget.check()?;
        (0..).zip(&dense.rows).for_each(|(place, &row)| places[row as usize] = place);
        dense.values.resize((rank + members.len()) * nrows, 0.0);
        for (values, &column) in dense.values[rank * nrows..].chunks_mut(nrows).zip(members) {
            columns.get(column as usize).iter().for_each(|&(row, value)| values[places[row as usize] as usize] = value);
        }
        dense.factor_panel(members);
    }
    dense.append_to(factors);
    Ok(())
}

impl Dense {
    fn factor_panel(&mut self, members: &[u32]) {
        let (nrows, earlier) = (self.rows.len(), self.chosen.len());
        self.earlier = earlier;
        self.update(0..earlier, earlier..earlier + members.len());
        self.factor(earlier, members);
        self.values.truncate(self.chosen.len() * nrows);
        let swaps = std::mem::take(&mut self.swaps);
        tasks::map(self.values[..earlier * nrows].chunks_mut(PANEL * nrows), |part| {
            for values in part.chunks_mut(nrows) {
                (earlier..).zip(&swaps).for_each(|(step, &place)| values.swap(step, place));
            }
        });
    }

    /// Eliminates `members`, which are up to date, and are stored from column `first` on.
    fn factor(&mut self, first: usize, members: &[u32]) {
        let end = first + members.len();
        if members.len() <= NARROW {
            return (first..).zip(members).for_each(|(place, &column)| self.pivot(place, end, column));
        }
        let ((left, right), rank) = (members.split_at(members.len() / 2), self.chosen.len());
        self.factor(first, left);
        self.update(rank..self.chosen.len(), first + left.len()..end);
        self.factor(first + left.len(), right);
    }

    /// Eliminates with the pivots `steps` in the columns `targets`, which are stored after them.
    fn update(&mut self, steps: Range<usize>, targets: Range<usize>) {
        if steps.is_empty() {
            return;
        }
        let nrows = self.rows.len();
        let (done, rest) = self.values.split_at_mut(targets.start * nrows);
        let lower = MatRef::from_column_major_slice(done, nrows, targets.start).get(steps.start.., steps.clone());
        let (triangle, below) = lower.split_at_row(steps.len());
        tasks::map(rest[..targets.len() * nrows].chunks_mut(TASK_COLUMNS * nrows), |part| {
            let count = part.len() / nrows;
            let part = MatMut::from_column_major_slice_mut(part, nrows, count).get_mut(steps.start.., ..);
            let (mut top, bottom) = part.split_at_row_mut(steps.len());
            solve_unit_lower_triangular_in_place(triangle, top.rb_mut(), Par::Seq);
            matmul(bottom, Accum::Add, below, top.rb(), -1.0, Par::Seq);
        });
    }

    /// Pivots on the column stored at `place`, unless it is dependent, and updates the later ones before `end`.
    fn pivot(&mut self, place: usize, end: usize, column: u32) {
        let (nrows, step) = (self.rows.len(), self.chosen.len());
        let own = &self.values[place * nrows..][..nrows];
        let best = (step..nrows).max_by(|&one, &other| own[one].abs().total_cmp(&own[other].abs()));
        let Some(best) = best.filter(|&best| own[best].abs() >= self.least_pivot) else { return };
        self.values.copy_within(place * nrows..(place + 1) * nrows, step * nrows);
        self.values[self.earlier * nrows..].chunks_mut(nrows).for_each(|values| values.swap(step, best));
        self.rows.swap(step, best);
        self.swaps.push(best);
        self.chosen.push(column);
        let (done, later) = self.values[..end * nrows].split_at_mut((place + 1) * nrows);
        let (upper, multipliers) = done[step * nrows..][..nrows].split_at_mut(step + 1);
        vectorised(
            #[inline(always)]
            || {
                multipliers.iter_mut().for_each(|value| *value /= upper[step]);
                for values in later.chunks_mut(nrows).filter(|values| values[step] != 0.0) {
                    let factor = -values[step];
                    add_multiple(&mut values[step + 1..], factor, multipliers);
                }
            },
        );
    }

    fn append_to(&self, factors: &mut Factors) {
        let Self { rows, chosen, values: done, .. } = self;
        let (nrows, rank) = (rows.len(), chosen.len());
        let matters = |term: &Term| term.1.abs() > NEGLIGIBLE;
        let columns = || done.chunks(nrows).map(|values| &values[..rank]).enumerate();
        let filled = || columns().map(|(_, it)| it.iter().filter(|it| it.abs() > NEGLIGIBLE).count()).sum::<usize>();
        let is_block = rank >= LEAST_BLOCK
            && factors.lower_block.slots.is_empty()
            && filled() as f64 >= LEAST_BLOCK_SHARE * (rank * rank) as f64;
        if is_block {
            let slots = factors.pivots.len()..factors.pivots.len() + rank;
            let [mut lower, mut upper] = [(); 2].map(|()| Vec::with_capacity(rank * rank / 2));
            for (step, values) in columns() {
                let reciprocal = values[step].recip();
                lower.extend_from_slice(&values[step + 1..]);
                upper.extend(values[..step].iter().map(|value| value * reciprocal));
            }
            factors.lower_block = Block { slots: slots.clone(), is_forward: true, factors: lower };
            factors.upper_block = Block { slots, is_forward: false, factors: upper };
        }
        for (step, values) in done.chunks(nrows).enumerate() {
            let first = if is_block { rank } else { step + 1 };
            let lower = (first..nrows).map(|place| (rows[place], values[place]));
            let upper = (first..rank).map(|later| (chosen[later], done[later * nrows + step]));
            let pivot = Pivot { row: rows[step], column: chosen[step], value: values[step] };
            factors.push(pivot, lower.filter(matters), upper.filter(matters));
        }
    }
}
