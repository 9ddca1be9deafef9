//! Forward and backward substitution with one panel. Columns go four at a time, which keeps four streams from
//! memory in flight and loads each entry of the vector once for all of them.

use std::ops::Range;

use super::real::Real;
use crate::linalg::parallel::prefetch;

/// The number of columns that are processed together.
pub(super) const GROUP: usize = 4;
/// The number of partial sums in each dot product.
const LANES: usize = 8;

/// How far ahead to prefetch, in entries.
const PREFETCH_DISTANCE: isize = 1024;
/// The bytes of a cache line.
const CACHE_LINE: usize = 64;
/// Columns of at least this many rows are left to the hardware prefetcher.
const LONG_COLUMN: usize = 400;

/// A panel's values.
#[derive(Clone, Copy)]
pub(super) struct Block<'a, T> {
    pub values: &'a [T],
    pub nrows: usize,
}

/// Calls `$action::<N>` for the group of `$count` columns.
macro_rules! by_count {
    ($count:expr, $block:ident.$action:ident($($argument:expr),*)) => {
        match $count {
            1 => $block.$action::<1>($($argument),*),
            2 => $block.$action::<2>($($argument),*),
            3 => $block.$action::<3>($($argument),*),
            _ => $block.$action::<GROUP>($($argument),*),
        }
    };
}
pub(super) use by_count;

impl<'a, T: Real> Block<'a, T> {
    #[inline(always)]
    pub(super) fn columns<const N: usize>(self, first: usize, rows: Range<usize>) -> [&'a [T]; N] {
        let mut columns: [&[T]; N] = [&[]; N];
        for (index, column) in columns.iter_mut().enumerate() {
            *column = &self.values[(first + index) * self.nrows + rows.start..][..rows.len()];
        }
        columns
    }

    /// Prefetches `N` columns' worth of the factor, at a fixed distance from column `first` in the direction of the
    /// sweep. The hardware prefetcher handles only long columns well.
    #[inline(always)]
    pub(super) fn prefetch<const N: usize>(self, first: usize, direction: isize) {
        if self.nrows < LONG_COLUMN {
            let start =
                self.values.as_ptr().wrapping_add(first * self.nrows).wrapping_offset(direction * PREFETCH_DISTANCE);
            for line in 0..(N * self.nrows * size_of::<T>()).div_ceil(CACHE_LINE) {
                prefetch(start.wrapping_byte_add(CACHE_LINE * line));
            }
        }
    }

    /// Solves with the `N` × `N` lower triangle on the diagonal that starts at column `first`.
    #[inline(always)]
    pub(super) fn forward_triangle<const N: usize>(self, first: usize, values: &mut [T; N]) {
        let columns = self.columns::<N>(first, first..first + N);
        for column in 0..N {
            values[column] = (values[column] * columns[column][column]).flushed();
            for row in column + 1..N {
                values[row] -= columns[column][row] * values[column];
            }
        }
    }

    /// Solves with the transpose of the `N` × `N` lower triangle on the diagonal that starts at column `first`.
    #[inline(always)]
    pub(super) fn backward_triangle<const N: usize>(self, first: usize, values: &mut [T; N]) {
        let columns = self.columns::<N>(first, first..first + N);
        for column in (0..N).rev() {
            for row in column + 1..N {
                values[column] -= columns[column][row] * values[row];
            }
            values[column] = (values[column] * columns[column][column]).flushed();
        }
    }

    /// Forward substitution: solves for the first `ncols` entries of `local`, and updates the remaining entries.
    #[inline(always)]
    pub(super) fn forward(self, ncols: usize, local: &mut [T]) {
        for first in (0..ncols).step_by(GROUP) {
            by_count!(ncols - first, self.forward_group(first, local));
        }
    }

    /// Backward substitution: solves for the first `ncols` entries of `local`, given the remaining entries.
    #[inline(always)]
    pub(super) fn backward(self, ncols: usize, local: &mut [T]) {
        for first in (0..ncols).step_by(GROUP).rev() {
            by_count!(ncols - first, self.backward_group(first, local));
        }
    }

    /// `target` −= `block[start.., ..]` × `solved`.
    #[inline(always)]
    pub(super) fn subtract_product(self, start: usize, solved: &[T], target: &mut [T]) {
        for first in (0..solved.len()).step_by(GROUP) {
            by_count!(solved.len() - first, self.subtract_columns(first, start, &solved[first..], target));
        }
    }

    /// `target` −= `block[start.., first..]`ᵀ × `solved`.
    #[inline(always)]
    pub(super) fn subtract_transposed_product(self, first: usize, start: usize, solved: &[T], target: &mut [T]) {
        for (group, target) in target.chunks_mut(GROUP).enumerate() {
            by_count!(target.len(), self.subtract_dots(first + group * GROUP, start, solved, target));
        }
    }

    #[inline(always)]
    fn forward_group<const N: usize>(self, first: usize, local: &mut [T]) {
        let (own, rest) = local[first..].split_first_chunk_mut::<N>().expect("the group is within the panel");
        self.prefetch::<N>(first, 1);
        self.forward_triangle(first, own);
        self.subtract_columns::<N>(first, first + N, own, rest);
    }

    #[inline(always)]
    fn backward_group<const N: usize>(self, first: usize, local: &mut [T]) {
        let (own, rest) = local[first..].split_first_chunk_mut::<N>().expect("the group is within the panel");
        self.prefetch::<N>(first, -1);
        self.subtract_dots::<N>(first, first + N, rest, own);
        self.backward_triangle(first, own);
    }

    #[inline(always)]
    fn subtract_columns<const N: usize>(self, first: usize, start: usize, factors: &[T], target: &mut [T]) {
        let columns = self.columns::<N>(first, start..start + target.len());
        let factors: [T; N] = *factors.first_chunk().expect("each column has a factor");
        for (row, target) in target.iter_mut().enumerate() {
            *target -= combination(&columns, row, &factors);
        }
    }

    #[inline(always)]
    #[allow(clippy::needless_range_loop, reason = "constant ranges unroll into registers")]
    fn subtract_dots<const N: usize>(self, first: usize, start: usize, vector: &[T], target: &mut [T]) {
        let columns = self.columns::<N>(first, start..start + vector.len());
        let (groups, tail) = vector.as_chunks::<LANES>();
        let mut grouped: [&[[T; LANES]]; N] = [&[]; N];
        for column in 0..N {
            grouped[column] = &columns[column].as_chunks().0[..groups.len()];
        }
        let mut sums = [[T::default(); LANES]; N];
        for (index, group) in groups.iter().enumerate() {
            for column in 0..N {
                for lane in 0..LANES {
                    sums[column][lane] += grouped[column][index][lane] * group[lane];
                }
            }
        }
        let mut totals = [T::default(); N];
        for (row, value) in (vector.len() - tail.len()..).zip(tail) {
            for column in 0..N {
                totals[column] += columns[column][row] * *value;
            }
        }
        // Opaque to the optimiser, which would otherwise vectorise across the columns rather than along them.
        let sums = std::hint::black_box(sums);
        for (column, sums) in sums.iter().enumerate() {
            let lanes = ((sums[0] + sums[4]) + (sums[1] + sums[5])) + ((sums[2] + sums[6]) + (sums[3] + sums[7]));
            target[column] -= totals[column] + lanes;
        }
    }
}

/// One row of `columns` times `factors`.
#[inline(always)]
pub(super) fn combination<T: Real, const N: usize>(columns: &[&[T]; N], row: usize, factors: &[T; N]) -> T {
    let mut sum = columns[0][row] * factors[0];
    for column in 1..N {
        sum += columns[column][row] * factors[column];
    }
    sum
}
