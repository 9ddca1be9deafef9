//! One orientation of a matrix, laid out for products with vectors.
//!
//! The CPU mispredicts the ends of loops over short lines of varying length. So nearby short lines are sorted by length
//! and interleaved four at a time (the SELL format of Kreutzer et al., 2014); a long line fills all four lanes itself.

use std::ops::Range;

use crate::linalg::prefetch_far;
use crate::runtime::{Stop, memory};

const LANES: usize = 4;
/// A line with at least this many entries is not interleaved or sorted, so that neighbours read nearby memory.
const LONG: u32 = 12;
/// The limits on a chunk's size. They keep its products in the L1 cache, and make chunks take about the same time.
const CHUNK_LINES: usize = 1024;
const CHUNK_ENTRIES: usize = 8192;
/// How far ahead to prefetch, in groups of lanes. The gathers from the vector hinder the hardware prefetcher.
const PREFETCH_DISTANCE: usize = 192;
/// A smaller matrix stays in the caches, where prefetching only costs time.
const CACHED_ENTRIES: usize = 1 << 19;

/// A range of consecutive places: first the long lines, and then the short ones by decreasing length.
#[derive(Clone)]
pub(crate) struct Chunk {
    pub places: Range<usize>,
    /// The number of long lines.
    long: usize,
    /// The chunk's first *run*. A run holds the entries of one long line, or of four short ones.
    first_run: usize,
}

/// The rows or columns (*lines*) of a matrix. A line's *place* is its position in the sorted order. Padding is zero.
pub(crate) struct Sliced {
    /// The line at each place.
    pub order: Vec<u32>,
    pub chunks: Vec<Chunk>,
    run_starts: Vec<u32>,
    indices: Vec<[u32; LANES]>,
    values: Vec<[f64; LANES]>,
    /// The length of the vectors to multiply by. Every stored index is below it, including those of the padding.
    index_limit: usize,
}

/// Where the next entry of a line goes, and how far apart its entries lie.
#[derive(Clone, Copy, Default)]
pub(crate) struct Cursor {
    position: u32,
    stride: u32,
}

impl Sliced {
    /// Allocates lines of these lengths, for indices below `index_limit`. Also returns a cursor for filling each line.
    pub(crate) fn new(lengths: &[u32], index_limit: usize) -> Result<(Self, Vec<Cursor>), Stop> {
        let mut order: Vec<u32> = (0..lengths.len() as u32).collect();
        let mut cursors = vec![Cursor::default(); lengths.len()];
        let (mut chunks, mut run_starts, mut start) = (Vec::new(), vec![0], 0);
        while start < lengths.len() {
            let mut entries = 0;
            let has_room = |&&length: &&u32| {
                entries += length as usize;
                entries - (length as usize) < CHUNK_ENTRIES
            };
            let places = start..start + lengths[start..].iter().take(CHUNK_LINES).take_while(has_room).count();
            let lines = &mut order[places.clone()];
            lines.sort_by_key(|&line| std::cmp::Reverse(lengths[line as usize].min(LONG)));
            let long = lines.partition_point(|&line| lengths[line as usize] >= LONG);
            start = places.end;
            chunks.push(Chunk { places, long, first_run: run_starts.len() - 1 });

            for run in lines[..long].chunks(1).chain(lines[long..].chunks(LANES)) {
                let (first, length) = (run_starts[run_starts.len() - 1], lengths[run[0] as usize]);
                let stride = if length >= LONG { 1 } else { LANES as u32 };
                for (lane, &line) in (0..).zip(run) {
                    cursors[line as usize] = Cursor { position: first * LANES as u32 + lane, stride };
                }
                run_starts.push(first + (length * stride).div_ceil(LANES as u32));
            }
        }
        let size = run_starts[run_starts.len() - 1] as usize;
        let (indices, values) =
            (memory::zeros(size).map_err(Stop::MemoryLimit)?, memory::zeros(size).map_err(Stop::MemoryLimit)?);
        Ok((Self { order, chunks, run_starts, indices, values, index_limit }, cursors))
    }

    /// The given lines in the given order, with no entries.
    pub(crate) fn without_entries(order: Vec<u32>) -> Result<Self, Stop> {
        let (empty, _) = Self::new(&vec![0; order.len()], 0)?;
        Ok(Self { order, ..empty })
    }

    /// Appends an entry to the line of `cursor`.
    #[inline]
    pub(crate) fn push(&mut self, cursor: &mut Cursor, index: u32, value: f64) {
        assert!((index as usize) < self.index_limit);
        self.indices.as_flattened_mut()[cursor.position as usize] = index;
        self.values.as_flattened_mut()[cursor.position as usize] = value;
        cursor.position += cursor.stride;
    }

    /// The place of each line.
    pub(crate) fn places(&self) -> Vec<u32> {
        let mut places = vec![0; self.order.len()];
        (0..).zip(&self.order).for_each(|(place, &line)| places[line as usize] = place);
        places
    }

    /// The stored entries, with the padding.
    pub(crate) fn size(&self) -> usize {
        LANES * self.values.len()
    }

    /// The (index, value) pairs of each line, by place.
    #[cfg(feature = "gpu")]
    pub(crate) fn lines(&self) -> impl Iterator<Item = impl Iterator<Item = (u32, f64)> + Clone> {
        let line = |chunk: &Chunk, line: usize| {
            let (run, lane, stride) = match line.checked_sub(chunk.long) {
                None => (line, 0, 1),
                Some(short) => (chunk.long + short / LANES, short % LANES, LANES),
            };
            let [start, end] = [0, 1].map(|next| LANES * self.run_starts[chunk.first_run + run + next] as usize);
            let entry = |position: usize| (self.indices.as_flattened()[position], self.values.as_flattened()[position]);
            (start + lane..end).step_by(stride).map(entry).filter(|entry| entry.1 != 0.0)
        };
        self.chunks.iter().flat_map(move |chunk| (0..chunk.places.len()).map(move |index| line(chunk, index)))
    }

    /// The products of a chunk's lines with `vector`.
    #[inline(always)]
    pub(crate) fn products<'b>(&self, chunk: &Chunk, vector: &[f64], buffer: &'b mut Vec<f64>) -> &'b [f64] {
        assert_eq!(vector.len(), self.index_limit);
        buffer.resize(CHUNK_LINES + LANES, 0.0);
        match self.size() > CACHED_ENTRIES {
            true => self.multiply::<true>(chunk, vector, buffer),
            false => self.multiply::<false>(chunk, vector, buffer),
        }
        &buffer[..chunk.places.len()]
    }

    #[inline(always)]
    fn multiply<const PREFETCHES: bool>(&self, chunk: &Chunk, vector: &[f64], buffer: &mut [f64]) {
        let (long, short) = buffer.split_at_mut(chunk.long);
        let groups = &mut short.as_chunks_mut::<LANES>().0[..(chunk.places.len() - chunk.long).div_ceil(LANES)];
        let mut runs = self.run_starts[chunk.first_run..].windows(2);
        for (product, run) in long.iter_mut().zip(&mut runs) {
            let sums = self.run_sums::<PREFETCHES>(run, vector);
            *product = (sums[0] + sums[2]) + (sums[1] + sums[3]);
        }
        for (products, run) in groups.iter_mut().zip(runs) {
            *products = self.run_sums::<PREFETCHES>(run, vector);
        }
    }

    #[inline(always)]
    fn run_sums<const PREFETCHES: bool>(&self, run: &[u32], vector: &[f64]) -> [f64; LANES] {
        let range = run[0] as usize..run[1] as usize;
        let mut sums = [0.0; LANES];
        for (indices, values) in self.indices[range.clone()].iter().zip(&self.values[range]) {
            if PREFETCHES {
                prefetch_far(std::ptr::from_ref(indices).wrapping_add(PREFETCH_DISTANCE));
                prefetch_far(std::ptr::from_ref(values).wrapping_add(PREFETCH_DISTANCE));
            }
            for lane in 0..LANES {
                // SAFETY: `push` keeps each index below `index_limit`, and `products` asserts that this is the vector's
                // length. Padding has index zero, and occurs only in a run that also has a pushed entry.
                sums[lane] += values[lane] * unsafe { vector.get_unchecked(indices[lane] as usize) };
            }
        }
        sums
    }
}
