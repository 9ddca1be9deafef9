//! Subtracts a factored panel's contribution from a later panel.

use faer::reborrow::{Reborrow, ReborrowMut};
use faer::{Accum, MatMut, MatRef};

use super::dense::{self, column, column_mut};
use super::real::Real;
use super::scatter::{self, ScatteredProduct};
use super::source::{Source, add_at};
use crate::linalg::parallel::add_multiple;

/// Below this many multiplications, packing the operands of a product costs more than it saves.
const LEAST_PACKED: usize = 200;
/// The rows of an update that are formed at once, so that they are scattered from the L2 cache.
const BAND_ROWS: usize = 384;

/// From this mean length on, runs of rows are added as vectors rather than entry by entry.
const LONG_RUN: usize = 8;

/// What one thread needs to apply updates.
#[derive(Default)]
pub(super) struct Workspace<T> {
    /// For each node, its row in the block being worked on.
    pub places: Vec<u32>,
    /// For each row of the current source, its row in the target.
    relative: Vec<u32>,
    product: Vec<T>,
    /// Where each run of consecutive rows starts in a band, and then the band's end.
    runs: Vec<usize>,
}

impl<T: Real> Workspace<T> {
    /// Makes `nodes` the rows of the block being worked on.
    #[inline(always)]
    pub(super) fn aim_at(&mut self, nodes: &[u32], node_count: usize) {
        if self.places.is_empty() {
            self.places = vec![0; node_count];
        }
        (0..).zip(nodes).for_each(|(place, &node)| self.places[node as usize] = place);
    }

    /// Applies the update from `source`, a panel of `ncols` columns. `first` is the node of the target's first column.
    #[inline(always)]
    pub(super) fn apply(&mut self, source: &Source<T>, ncols: usize, first: u32, mut target: MatMut<T>) {
        let nodes = &source.nodes[source.rows.clone()];
        if self.relative.len() < nodes.len() {
            self.relative.resize(nodes.len(), 0);
        }
        for (relative, &node) in self.relative.iter_mut().zip(nodes) {
            *relative = self.places[node as usize];
        }
        let relative = &self.relative[..nodes.len()];
        match ncols {
            1 => scatter_narrow::<T, 1>(source, relative, first, target),
            2 => scatter_narrow::<T, 2>(source, relative, first, target),
            3 => scatter_narrow::<T, 3>(source, relative, first, target),
            _ if ncols * relative.len() * source.columns.len() < LEAST_PACKED || source.columns.len() < 3 => {
                self.apply_by_columns(source, ncols, first, target)
            }
            _ if ncols <= scatter::widest_source() => {
                let places = relative;
                let scratch = &mut self.product;
                pulp::Arch::new().dispatch(ScatteredProduct {
                    source,
                    ncols,
                    places,
                    first,
                    target: target.rb_mut(),
                    scratch,
                });
            }
            _ => self.apply_by_gemm(source, ncols, first, target),
        }
    }

    #[inline(always)]
    fn apply_by_columns(&mut self, source: &Source<T>, ncols: usize, first: u32, mut target: MatMut<T>) {
        let nrows = source.nodes.len();
        if self.product.len() < source.rows.len() {
            self.product.resize(source.rows.len(), T::default());
        }
        for index in source.columns.clone() {
            let rows = source.rows.start.max(index)..source.rows.end;
            let sum = &mut self.product[..rows.len()];
            sum.fill(T::default());
            let mut fours = source.block[..ncols * nrows].chunks_exact(4 * nrows);
            for four in &mut fours {
                let factors = [four[index], four[nrows + index], four[2 * nrows + index], four[3 * nrows + index]];
                let part = |column: usize| &four[column * nrows + rows.start..][..sum.len()];
                let (a, b, c, d) = (part(0), part(1), part(2), part(3));
                for (row, sum) in sum.iter_mut().enumerate() {
                    *sum += (factors[0] * a[row] + factors[1] * b[row]) + (factors[2] * c[row] + factors[3] * d[row]);
                }
            }
            for one in fours.remainder().chunks_exact(nrows) {
                add_multiple(sum, one[index], &one[rows.clone()]);
            }
            let target = column_mut(target.rb_mut(), (source.nodes[index] - first) as usize);
            for (&place, sum) in self.relative[rows.start - source.rows.start..].iter().zip(sum) {
                target[place as usize] += source.factor * *sum;
            }
        }
    }

    #[inline(always)]
    fn apply_by_gemm(&mut self, source: &Source<T>, ncols: usize, first: u32, mut target: MatMut<T>) {
        let block = MatRef::from_column_major_slice(source.block, source.nodes.len(), ncols);
        let count = source.columns.len();
        let column_nodes = &source.nodes[source.columns.clone()];
        let right = block.subrows(source.columns.start, count);
        let relative = &self.relative[..source.rows.len()];
        if is_run(relative) && is_run(column_nodes) {
            let (row, column) = (relative[0] as usize, (column_nodes[0] - first) as usize);
            let left = block.subrows(source.rows.start, relative.len());
            let lower = source.rows.start == source.columns.start;
            let target = target.submatrix_mut(row, column, relative.len(), count);
            return dense::product(target, Accum::Add, left, right, source.factor, lower);
        }
        for (start, relative) in source.rows.clone().step_by(BAND_ROWS).zip(relative.chunks(BAND_ROWS)) {
            let stride = relative.len().next_multiple_of(8);
            if self.product.len() < stride * count {
                self.product.resize(stride * count, T::default());
            }
            let buffer = MatMut::from_column_major_slice_mut(&mut self.product[..stride * count], stride, count);
            let mut product = buffer.subrows_mut(0, relative.len());
            let lower = start == source.columns.start;
            dense::product(
                product.rb_mut(),
                Accum::Replace,
                block.subrows(start, relative.len()),
                right,
                source.factor,
                lower,
            );
            self.runs.clear();
            self.runs.extend((0..relative.len()).filter(|&row| row == 0 || relative[row] != relative[row - 1] + 1));
            let has_long_runs = self.runs.len() * LONG_RUN <= relative.len();
            self.runs.push(relative.len());
            for (index, &node) in column_nodes.iter().enumerate() {
                let skipped = if lower { index } else { 0 };
                let target = column_mut(target.rb_mut(), (node - first) as usize);
                let values = column(product.rb(), index);
                if !has_long_runs {
                    add_at(target, &relative[skipped..], &values[skipped..]);
                    continue;
                }
                for run in self.runs.windows(2).filter(|run| run[1] > skipped) {
                    let start = run[0].max(skipped);
                    add(&mut target[relative[start] as usize..][..run[1] - start], &values[start..run[1]]);
                }
            }
        }
    }
}

#[inline(always)]
fn add<T: Real>(target: &mut [T], values: &[T]) {
    for (target, value) in target.iter_mut().zip(values) {
        *target += *value;
    }
}

fn is_run(increasing: &[u32]) -> bool {
    (increasing[increasing.len() - 1] - increasing[0]) as usize == increasing.len() - 1
}

#[inline(always)]
fn scatter_narrow<T: Real, const WIDTH: usize>(
    source: &Source<T>,
    relative: &[u32],
    first: u32,
    mut target: MatMut<T>,
) {
    let nrows = source.nodes.len();
    for index in source.columns.clone() {
        let start = source.rows.start.max(index);
        let places = &relative[start - source.rows.start..];
        let mut factors = [T::default(); WIDTH];
        let mut parts: [&[T]; WIDTH] = [&[]; WIDTH];
        for column in 0..WIDTH {
            factors[column] = source.factor * source.block[column * nrows + index];
            parts[column] = &source.block[column * nrows + start..][..places.len()];
        }
        let target = column_mut(target.rb_mut(), (source.nodes[index] - first) as usize);
        for (row, &place) in places.iter().enumerate() {
            let mut sum = factors[0] * parts[0][row];
            for column in 1..WIDTH {
                sum += factors[column] * parts[column][row];
            }
            target[place as usize] += sum;
        }
    }
}
