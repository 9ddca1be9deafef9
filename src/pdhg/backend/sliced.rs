//! Some lines of a matrix in f32, laid out for products with vectors.
//!
//! The CPU mispredicts the ends of loops over short lines of varying length. So nearby short lines are sorted by length
//! and interleaved (the SELL format of Kreutzer et al., 2014); a long line fills all the lanes itself.

use rayon::prelude::*;

use crate::linalg::codes::{Codes, MOST_CODES};
use crate::linalg::sweep::sweep;
use crate::linalg::tasks::Cuts;
use crate::linalg::{NONE, Sparse, prefetch_far, vectorised};

const LANES: usize = 8;
/// A line with at least this many entries is not interleaved or sorted, so that neighbours read nearby memory.
const LONG: u32 = 32;
/// The long lines that are multiplied before their lanes are added.
const LONG_BATCH: usize = 32;
/// The limits on a chunk's size. They keep its products in the L1 cache, and make chunks take about the same time.
const CHUNK_LINES: usize = 1024;
const CHUNK_ENTRIES: usize = 8192;
/// How far ahead to prefetch, in groups of lanes. The gathers from the vector hinder the hardware prefetcher.
const PREFETCH_DISTANCE: usize = 64;
/// A smaller matrix stays in the caches, where prefetching and decoding only cost time.
pub(crate) const CACHED_ENTRIES: usize = 1 << 20;

/// Room for the products of a chunk.
pub(crate) type Products = [f32; CHUNK_LINES + LANES];
pub(crate) const NO_PRODUCTS: Products = [0.0; CHUNK_LINES + LANES];

/// Some lines at consecutive places: first the long ones, and then the short ones by decreasing length.
pub(crate) struct Chunk {
    pub lines: Vec<u32>,
    /// The least of them.
    first_line: u32,
    /// The number of long lines.
    long: usize,
    /// Where each *run* starts. A run holds the entries of one long line, or of `LANES` short ones.
    run_starts: Vec<u32>,
    /// The entries' indices, or their words if they have codes. Padding is zero.
    indices: Vec<[u32; LANES]>,
    values: Vec<[f32; LANES]>,
}

/// The chosen lines of a matrix. A line's *place* is its position among them in the sorted order.
pub(crate) struct Sliced {
    pub chunks: Vec<Chunk>,
    /// The first place of each chunk, and then the number of places.
    pub cuts: Cuts,
    /// The stored entries, with the padding.
    pub entries: usize,
    /// The length of the vectors to multiply by. Every stored index is below it.
    index_limit: usize,
    table: Option<Box<Table>>,
}

struct Table {
    index_bits: u32,
    values: [f32; MOST_CODES],
}

const NO_TABLE: Table = Table { index_bits: 0, values: [0.0; MOST_CODES] };

impl Sliced {
    /// Sorts the lines that `is_chosen`, for their entries at the indices that `is_kept`. `fill` must follow.
    pub(crate) fn new(
        matrix: &Sparse,
        is_chosen: impl Fn(usize) -> bool + Sync,
        is_kept: Option<&(impl Fn(usize) -> bool + Sync)>,
    ) -> Self {
        let length = |line: usize| match (matrix.column(line).0, is_kept) {
            (indices, Some(is_kept)) => indices.iter().filter(|&&index| is_kept(index as usize)).count() as u32,
            (indices, None) => indices.len() as u32,
        };
        let chunks_of_window = |ends: &[usize]| {
            let mut lines: Vec<_> =
                (ends[0]..ends[1]).filter(|&it| is_chosen(it)).map(|it| (it as u32, length(it))).collect();
            let (mut rest, mut chunks) = (&mut lines[..], Vec::new());
            while !rest.is_empty() {
                let mut entries = 0;
                let has_room = |&&(_, length): &&(u32, u32)| {
                    entries += length as usize;
                    entries - (length as usize) < CHUNK_ENTRIES
                };
                let count = rest.iter().take(CHUNK_LINES).take_while(has_room).count();
                chunks.extend(rest.split_off_mut(..count).map(Chunk::new));
            }
            chunks
        };
        let windows = Cuts::of_lists_by(8 * CHUNK_ENTRIES, matrix.starts());
        let chunks: Vec<Chunk> = windows.par_windows(2).flat_map_iter(chunks_of_window).collect();
        let cuts = Cuts::of_lengths(chunks.iter().map(|chunk| chunk.lines.len()));
        let entries = chunks.iter().map(|chunk| LANES * chunk.groups()).sum();
        Self { chunks, cuts, entries, index_limit: 0, table: None }
    }

    /// All of `matrix`, with its own indices.
    pub(crate) fn whole(matrix: &Sparse, codes: Option<&Codes>) -> Self {
        let mut sliced = Self::new(matrix, |_| true, None::<&fn(usize) -> bool>);
        sliced.fill(matrix, |index| index as u32, matrix.nrows(), codes);
        sliced
    }

    /// Stores the entries. `renumbered` gives each kept index a number below `index_limit`, and the others `NONE`.
    pub(crate) fn fill(
        &mut self,
        matrix: &Sparse,
        renumbered: impl Fn(usize) -> u32 + Sync,
        index_limit: usize,
        codes: Option<&Codes>,
    ) {
        let codes = codes.filter(|_| self.entries > CACHED_ENTRIES);
        self.index_limit = index_limit;
        self.table = codes.map(|codes| {
            let values = std::array::from_fn(|code| *codes.values().get(code).unwrap_or(&0.0) as f32);
            Box::new(Table { index_bits: codes.index_bits, values })
        });
        self.chunks.par_iter_mut().for_each(|chunk| {
            let mut indices = vec![[0; LANES]; chunk.groups()];
            let mut values = vec![[0.0; LANES]; if codes.is_some() { 0 } else { chunk.groups() }];
            for (own, &line) in chunk.lines.iter().enumerate() {
                let (run, lane, stride) = match own.checked_sub(chunk.long) {
                    None => (own, 0, 1),
                    Some(short) => (chunk.long + short / LANES, short % LANES, LANES),
                };
                let mut position = LANES * chunk.run_starts[run] as usize + lane;
                for (index, value) in matrix.entries(line as usize) {
                    let index = renumbered(index);
                    if index == NONE {
                        continue;
                    }
                    assert!((index as usize) < index_limit);
                    match codes {
                        Some(codes) => indices.as_flattened_mut()[position] = codes.word(index, value),
                        None => {
                            indices.as_flattened_mut()[position] = index;
                            values.as_flattened_mut()[position] = value as f32;
                        }
                    }
                    position += stride;
                }
            }
            (chunk.indices, chunk.values) = (indices, values);
        });
    }

    pub(crate) fn len(&self) -> usize {
        self.cuts[self.chunks.len()]
    }

    #[cfg(feature = "gpu")]
    pub(crate) fn bytes(&self) -> usize {
        self.entries * if self.table.is_some() { 4 } else { 8 }
    }

    /// The place of each of the matrix's `count` lines, or `NONE`.
    pub(crate) fn places(&self, count: usize) -> Vec<u32> {
        let mut places = vec![0; count];
        if self.chunks.is_empty() {
            places.fill(NONE);
        }
        self.by_line(&mut places, |chunk, first, places| {
            places.fill(NONE);
            let lines = self.chunks[chunk].lines.iter();
            (self.cuts[chunk] as u32..).zip(lines).for_each(|(place, &line)| places[line as usize - first] = place);
        });
        places
    }

    /// The product of each of the matrix's lines with `vector`. All must have been chosen.
    pub(crate) fn multiply(&self, vector: &[f32], product: &mut [f32]) {
        self.by_line(product, |chunk, first, product| {
            let mut buffer = NO_PRODUCTS;
            let sums = self.products(chunk, vector, &mut buffer);
            let lines = self.chunks[chunk].lines.iter();
            lines.zip(sums).for_each(|(&line, &sum)| product[line as usize - first] = sum);
        });
    }

    /// Calls `work` with each chunk, and a range of `output` that holds its lines, with the first line of that range.
    fn by_line<T: Send>(&self, output: &mut [T], work: impl Fn(usize, usize, &mut [T]) + Sync) {
        let mut cuts: Vec<usize> = self.chunks.iter().map(|chunk| chunk.first_line as usize).collect();
        cuts.iter_mut().take(1).for_each(|first| *first = 0);
        cuts.push(output.len());
        sweep(&cuts, true, output, &|chunk, output| {
            work(chunk, cuts[chunk], output);
            0
        });
    }

    /// The products of a chunk's lines with `vector`.
    #[inline(never)]
    pub(crate) fn products<'b>(&self, chunk: usize, vector: &[f32], buffer: &'b mut Products) -> &'b [f32] {
        assert_eq!(vector.len(), self.index_limit);
        let chunk = &self.chunks[chunk];
        match &self.table {
            Some(table) => chunk.multiply::<true, true>(vector, table, buffer),
            None if self.entries > CACHED_ENTRIES => chunk.multiply::<false, true>(vector, &NO_TABLE, buffer),
            None => chunk.multiply::<false, false>(vector, &NO_TABLE, buffer),
        }
        &buffer[..chunk.lines.len()]
    }
}

impl Chunk {
    /// Plans the runs of some lines in increasing order, each given with its length.
    fn new(lines: &mut [(u32, u32)]) -> Self {
        let first_line = lines[0].0;
        lines.sort_by_key(|&(_, length)| std::cmp::Reverse(length.min(LONG)));
        let long = lines.partition_point(|&(_, length)| length >= LONG);
        let long_runs = lines[..long].iter().map(|&(_, length)| length.div_ceil(LANES as u32));
        let mut run_starts = vec![0];
        for groups in long_runs.chain(lines[long..].iter().step_by(LANES).map(|&(_, length)| length)) {
            run_starts.push(run_starts[run_starts.len() - 1] + groups);
        }
        let lines = lines.iter().map(|&(line, _)| line).collect();
        Self { lines, first_line, long, run_starts, indices: Vec::new(), values: Vec::new() }
    }

    fn groups(&self) -> usize {
        self.run_starts[self.run_starts.len() - 1] as usize
    }

    /// Every stored index must be within `vector`.
    #[inline(always)]
    fn multiply<const IS_CODED: bool, const PREFETCHES: bool>(
        &self,
        vector: &[f32],
        table: &Table,
        buffer: &mut Products,
    ) {
        let (long, short) = buffer.split_at_mut(self.long);
        let (long_starts, short_starts) = (&self.run_starts[..=self.long], &self.run_starts[self.long..]);
        // The long lines' lanes are added in a pass of their own. Fused, the compiler splits their vectors.
        let mut lanes = [[0.0; LANES]; LONG_BATCH];
        for (batch, products) in long.chunks_mut(LONG_BATCH).enumerate() {
            let starts = &long_starts[batch * LONG_BATCH..][..=products.len()];
            self.sum_runs::<IS_CODED, PREFETCHES>(starts, vector, table, &mut lanes);
            for (product, sums) in products.iter_mut().zip(&lanes) {
                let halves: [f32; LANES / 2] = std::array::from_fn(|lane| sums[lane] + sums[lane + LANES / 2]);
                *product = (halves[0] + halves[2]) + (halves[1] + halves[3]);
            }
        }
        self.sum_runs::<IS_CODED, PREFETCHES>(short_starts, vector, table, short.as_chunks_mut().0);
    }

    /// Sums each lane of the runs between consecutive `starts`.
    #[inline(always)]
    fn sum_runs<const IS_CODED: bool, const PREFETCHES: bool>(
        &self,
        starts: &[u32],
        vector: &[f32],
        table: &Table,
        sums: &mut [[f32; LANES]],
    ) {
        let (indices, values, index_bits) = (&self.indices[..], &self.values[..], table.index_bits);
        vectorised(
            #[inline(always)]
            move || {
                for (target, run) in sums.iter_mut().zip(starts.windows(2)) {
                    let mut sums = [0.0; LANES];
                    for group in run[0] as usize..run[1] as usize {
                        if PREFETCHES {
                            prefetch_far(indices.as_ptr().wrapping_add(group + PREFETCH_DISTANCE));
                        }
                        if PREFETCHES && !IS_CODED {
                            prefetch_far(values.as_ptr().wrapping_add(group + PREFETCH_DISTANCE));
                        }
                        // SAFETY: `fill` has made a group for each run's, with every index below `index_limit`, which
                        // `products` asserts to be the vector's length. Padding has index zero, and occurs only in a run
                        // that also has an entry.
                        let (entries, operands) = unsafe {
                            let words = indices.get_unchecked(group);
                            let mask = if IS_CODED { (1 << index_bits) - 1 } else { u32::MAX };
                            let decoded = |lane: usize| table.values[usize::from((words[lane] >> index_bits) as u8)];
                            let entries =
                                if IS_CODED { std::array::from_fn(decoded) } else { *values.get_unchecked(group) };
                            (entries, words.map(|word| *vector.get_unchecked((word & mask) as usize)))
                        };
                        for lane in 0..LANES {
                            sums[lane] += entries[lane] * operands[lane];
                        }
                    }
                    *target = sums;
                }
            },
        );
    }
}
