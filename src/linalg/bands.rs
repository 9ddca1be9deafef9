//! Sums over the rows of a matrix that is stored by columns, on several threads and without a transpose.
//!
//! Each thread owns a band of rows, and walks the columns that cross it. A row gets its entries in the order of their
//! columns, however the bands are cut, so no result depends on the number of threads.

use std::ops::Range;

use super::sparse::Sparse;
use super::tasks::{self, Cuts, TASK};

/// Each further band walks most of the columns again, if the pattern has no locality.
const MOST_BANDS: usize = 32;
/// The entries that are sampled for each band, to give the bands about equally many.
const SAMPLES: usize = 128;
const WORD: usize = u64::BITS as usize;

pub(crate) struct Bands<'a> {
    matrix: &'a Sparse,
    rows: Cuts,
    /// For each 64 columns, a word for each band, whose bits tell which of them cross it. Empty for a single band.
    crossings: Vec<u64>,
}

/// The entries of one band.
#[derive(Clone)]
pub(crate) struct Band<'a> {
    bands: &'a Bands<'a>,
    index: usize,
    pub rows: Range<usize>,
}

impl<'a> Bands<'a> {
    pub(crate) fn single(matrix: &'a Sparse) -> Self {
        Self { matrix, rows: Cuts::of_lengths([matrix.nrows()].into_iter()), crossings: Vec::new() }
    }

    pub(crate) fn new(matrix: &'a Sparse) -> Self {
        let count = tasks::threads().min(MOST_BANDS).min(matrix.nonzeros() / TASK);
        // Finding the crossings costs about one pass, which two threads would not repay.
        if count <= 2 {
            return Self::single(matrix);
        }
        let mut random = fastrand::Rng::with_seed(0);
        let mut sample: Vec<u32> =
            (0..count * SAMPLES).map(|_| matrix.indices()[random.usize(..matrix.nonzeros())]).collect();
        sample.sort_unstable();
        let mut ends: Vec<u32> = sample.into_iter().step_by(SAMPLES).skip(1).collect();
        ends.push(matrix.nrows() as u32);

        let words = matrix.ncols().div_ceil(WORD);
        let first_column = |word: usize| matrix.ncols().min(word * WORD);
        let cuts = Cuts::weighted(words, |word| matrix.starts()[first_column(word)] as usize);
        let crossings = tasks::concatenated(cuts.map(|range| {
            let mut crossings = vec![0u64; range.len() * count];
            for column in first_column(range.start)..first_column(range.end) {
                let mut rest = matrix.column(column).0;
                while let Some(&row) = rest.first() {
                    let band = ends.partition_point(|&end| end <= row);
                    crossings[(column / WORD - range.start) * count + band] |= 1 << (column % WORD);
                    rest = &rest[count_below(rest, ends[band] as usize)..];
                }
            }
            crossings
        }));
        let lengths = [0].iter().chain(&ends).zip(&ends).map(|(start, end)| (end - start) as usize);
        Self { matrix, rows: Cuts::of_lengths(lengths), crossings }
    }

    pub(crate) fn iter(&self) -> impl ExactSizeIterator<Item = Band<'_>> {
        self.rows.ranges().enumerate().map(|(index, rows)| Band { bands: self, index, rows })
    }

    /// Calls `work` on each band, with its part of `items`, which has one for each row.
    pub(crate) fn for_each<T: Send>(&self, items: &mut [T], work: impl Fn(Band<'_>, &mut [T]) + Sync) {
        tasks::map(self.iter().zip(self.rows.split(items)), |(band, part)| work(band, part));
    }

    /// Calls `add` with (the row's item, row, column, entry) for each entry.
    #[inline]
    pub(crate) fn scatter<T: Send>(&self, items: &mut [T], add: impl Fn(&mut T, usize, usize, f64) + Sync) {
        self.for_each(items, |band, part| {
            for column in band.columns() {
                band.entries(column).for_each(|(row, entry)| add(&mut part[row], band.rows.start + row, column, entry));
            }
        });
    }
}

/// How many of the increasing `rows` are below `limit`.
#[inline(always)]
fn count_below(rows: &[u32], limit: usize) -> usize {
    match rows {
        [first, ..] if *first as usize >= limit => 0,
        [.., last] if (*last as usize) < limit => rows.len(),
        _ => rows.partition_point(|&row| (row as usize) < limit),
    }
}

impl<'a> Band<'a> {
    /// The columns that may have entries in the band, in order.
    #[inline(always)]
    pub(crate) fn columns(&self) -> impl Iterator<Item = usize> + Clone + use<'a> {
        let Bands { matrix, rows, crossings } = self.bands;
        let (ncols, count, index) = (matrix.ncols(), rows.count(), self.index);
        let (mut words, mut bits) = (0, 0u64);
        std::iter::from_fn(
            #[inline(always)]
            move || {
                while bits == 0 {
                    bits = if count == 1 { u64::MAX } else { *crossings.get(words * count + index)? };
                    words += 1;
                }
                let column = (words - 1) * WORD + bits.trailing_zeros() as usize;
                bits &= bits - 1;
                (column < ncols).then_some(column)
            },
        )
    }

    /// Where the matrix stores a column's entries in the band.
    #[inline(always)]
    pub(crate) fn places(&self, column: usize) -> Range<usize> {
        let matrix = self.bands.matrix;
        let (start, rows) = (matrix.starts()[column] as usize, matrix.column(column).0);
        match self.bands.crossings.is_empty() {
            true => start..start + rows.len(),
            false => start + count_below(rows, self.rows.start)..start + count_below(rows, self.rows.end),
        }
    }

    /// A column's (row, value) pairs in the band, whose first row counts as zero.
    #[inline(always)]
    pub(crate) fn entries(&self, column: usize) -> impl Iterator<Item = (usize, f64)> + Clone + use<'a> {
        let (matrix, places, first) = (self.bands.matrix, self.places(column), self.rows.start);
        let pairs = matrix.indices()[places.clone()].iter().zip(&matrix.values()[places]);
        pairs.map(move |(&row, &value)| (row as usize - first, value))
    }
}

#[test]
fn each_row_gets_its_entries_in_order_on_any_number_of_threads() {
    let (nrows, mut random) = (3000, fastrand::Rng::with_seed(1));
    let mut matrix = super::sparse::SparseBuilder::with_capacity(0, 0);
    for column in 0..40_001 {
        let step = if column % 1000 == 0 { 1 } else { random.usize(300..2 * nrows) };
        // The first row has most of the entries, so some bands are empty.
        matrix.push_column((0..nrows).step_by(step).map(|row| (row, random.f64())).skip(column % 7 / 6));
    }
    let matrix = matrix.finish(nrows);
    let transposed = matrix.transposed();
    for threads in [1, 3, 6] {
        let mut rows = vec![Vec::new(); nrows];
        tasks::on_threads(threads, || {
            let bands = Bands::new(&matrix);
            assert_eq!(bands.iter().len(), threads);
            bands.scatter(&mut rows, |list, _, column, entry| list.push((column, entry)));
        });
        assert!(rows.into_iter().enumerate().all(|(row, list)| transposed.entries(row).eq(list)));
    }
}
