//! Transposes a matrix on all threads.
//!
//! Each *strip* of columns first sorts its entries into *bands* of rows. Each band then gathers its entries from all the
//! strips. No two tasks write the same memory, and each task's writes stay in its cache.

use std::ops::Range;

use rayon::prelude::*;

use super::sparse::Sparse;
use super::tasks::{Cuts, threads};

/// A smaller matrix is transposed on one thread, in a single pass.
const LEAST_THREADED: usize = 1 << 17;
/// The most strips, and the most bands.
const MOST_PARTS: usize = 256;
const LEAST_PART: usize = 1 << 14;

#[derive(Clone, Copy, Default)]
struct Entry {
    row: u32,
    column: u32,
    value: f64,
}

/// The entries of some columns, sorted by band.
struct Strip {
    starts: Vec<u32>,
    entries: Vec<Entry>,
}

impl Strip {
    fn new(matrix: &Sparse, columns: Range<usize>, bands: usize, band_log2: u32) -> Self {
        let rows = &matrix.indices()[matrix.starts()[columns.start] as usize..matrix.starts()[columns.end] as usize];
        let mut starts = vec![0; bands + 1];
        rows.iter().for_each(|&row| starts[(row >> band_log2) as usize + 1] += 1);
        (0..bands).for_each(|band| starts[band + 1] += starts[band]);
        let mut cursors = starts.clone();
        let mut entries = vec![Entry::default(); rows.len()];
        for column in columns {
            for (row, value) in matrix.entries(column) {
                let cursor = &mut cursors[row >> band_log2];
                entries[*cursor as usize] = Entry { row: row as u32, column: column as u32, value };
                *cursor += 1;
            }
        }
        Self { starts, entries }
    }

    fn band(&self, band: usize) -> &[Entry] {
        &self.entries[self.starts[band] as usize..self.starts[band + 1] as usize]
    }
}

impl Sparse {
    /// The transpose, whose columns are this matrix's rows.
    pub(crate) fn transposed(&self) -> Self {
        if self.nonzeros() < LEAST_THREADED || threads() == 1 {
            return Self::of_stored(self.view().to_other_storage().transpose_into());
        }
        let parts = (self.nonzeros() / LEAST_PART).min(MOST_PARTS);
        let band_log2 = self.nrows().div_ceil(parts).next_power_of_two().ilog2();
        let bands = self.nrows().div_ceil(1 << band_log2);
        let cuts = Cuts::of_lists_by((self.nonzeros() + self.ncols()) / parts, self.starts());
        let strips = cuts.map(|columns| Strip::new(self, columns, bands, band_log2));

        let mut starts = vec![0; self.nrows() + 1];
        let mut indices = vec![0; self.nonzeros()];
        let mut values = vec![0.0; self.nonzeros()];
        let (mut other_indices, mut other_values, mut next) = (&mut indices[..], &mut values[..], 0);
        let take_room = |band: usize| {
            let count: usize = strips.iter().map(|strip| strip.band(band).len()).sum();
            next += count as u32;
            let room = other_indices.split_off_mut(..count).zip(other_values.split_off_mut(..count));
            (next - count as u32, room.expect("the bands share the entries"))
        };
        let rooms: Vec<_> = (0..bands).map(take_room).collect();
        let ends = starts[1..].par_chunks_mut(1 << band_log2);
        ends.zip(rooms).enumerate().for_each(|(band, (ends, (first, (indices, values))))| {
            let entries = || strips.iter().flat_map(|strip| strip.band(band));
            let own_row = |entry: &Entry| entry.row as usize - (band << band_log2);
            entries().for_each(|entry| ends[own_row(entry)] += 1);
            // Each row's end begins at its start, and moves on as the row is filled.
            ends.iter_mut().fold(first, |start, end| start + std::mem::replace(end, start));
            entries().for_each(|entry| {
                let end = &mut ends[own_row(entry)];
                indices[(*end - first) as usize] = entry.column;
                values[(*end - first) as usize] = entry.value;
                *end += 1;
            });
        });
        let shape = (self.ncols(), self.nrows());
        // SAFETY: the strips and their columns are visited in order, so each row's indices increase, and are columns.
        Self::of_stored(unsafe { sprs::CsMatI::new_unchecked(sprs::CSC, shape, starts, indices, values) })
    }
}

#[test]
fn the_threaded_transpose_is_that_of_sprs() {
    let mut random = fastrand::Rng::with_seed(1);
    for nrows in [3, 1000, 300_001] {
        let mut matrix = super::SparseBuilder::with_capacity(0, 0);
        matrix.push_column((0..nrows).map(|row| (row, 1.0)));
        for column in 0..200_000 {
            let first = random.usize(..nrows);
            matrix.push_column((first..nrows).step_by(7).take(column % 4).map(|row| (row, random.f64())));
        }
        let matrix = matrix.finish(nrows);
        assert!(matrix.nonzeros() >= LEAST_THREADED);
        let threaded = super::tasks::on_threads(3, || matrix.transposed());
        assert_eq!(threaded.view(), matrix.view().to_other_storage().transpose_into().view());
    }
}
