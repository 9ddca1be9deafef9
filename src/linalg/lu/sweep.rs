//! Triangular solves that visit only the nonzeros, for one right-hand side or several at once.
//!
//! A bit marks each entry that may be nonzero. Reading the bits in order gives a valid order of elimination without
//! a search of the graph, and skips 64 zeros at a time. A byte for each block of 512 entries skips those. A vector that
//! proves dense, or is expected to, goes to the loops of [`Triangle`] instead.

use std::ops::Range;

use super::block::DENSE_ADVANTAGE;
use super::lanes::Lanes;
use super::storage::Term;
use super::triangle::{Entry, Triangle};
use crate::linalg::parallel::vectorised;

/// The work of finding a marked entry and its line, which is mostly that of mispredicted branches.
const VISIT_WORK: usize = 12;
/// A solution with more than this share of nonzeros is found faster without marks.
const DENSE_SHARE: f32 = 0.15;
/// The words of marks in a block.
const WORDS: usize = 8;
const BLOCK: usize = 64 * WORDS;

/// `N` work vectors with one bitmap of their possible nonzeros. They are zero between solves.
///
/// A solve is a forward sweep and then a backward one. Each shows the entries of its solution to a visitor in order:
/// all that are wanted, and perhaps others.
#[derive(Default)]
pub(super) struct Marked<const N: usize> {
    values: Vec<Lanes<N>>,
    marks: Vec<u64>,
    /// Whether each block may have marks.
    blocks: Vec<u8>,
    /// Whether the marks are incomplete, since the forward sweep has been a dense one.
    is_dense: bool,
    /// The work done in the present solve.
    work: usize,
    /// The nonzeros of the right-hand side, and after the forward sweep those of its solution.
    count: usize,
    forward_growth: Growth,
    backward_growth: Growth,
}

/// Moving averages of the nonzeros before a sweep and after it.
#[derive(Default)]
struct Growth {
    before: f32,
    after: f32,
}

impl Growth {
    /// Whether a sweep is expected to turn `count` nonzeros into so many that marks do not pay. They are taken to grow
    /// by the usual factor, but by no more than twice the usual result.
    fn expects_dense(&self, count: usize, length: usize) -> bool {
        let expected = (count as f32 * (self.after + 1.0) / (self.before + 1.0)).min(count as f32 + 2.0 * self.after);
        expected > DENSE_SHARE * length as f32
    }

    fn record(&mut self, before: usize, after: usize) {
        self.before += 0.1 * (before as f32 - self.before);
        self.after += 0.1 * (after as f32 - self.after);
    }
}

impl<const N: usize> Marked<N> {
    /// Prepares for a solve with `length` unknowns.
    #[inline]
    pub(super) fn begin(&mut self, length: usize) {
        if self.values.len() < length {
            self.blocks.resize(length.div_ceil(BLOCK), 0);
            self.marks.resize(WORDS * self.blocks.len(), 0);
            self.values.resize(BLOCK * self.blocks.len(), Lanes::default());
        }
        self.is_dense = false;
        self.count = 0;
    }

    /// Adds `terms` to the right-hand side in one lane.
    #[inline(always)]
    pub(super) fn add(&mut self, lane: usize, terms: impl Iterator<Item = Term>) {
        let (values, marks, blocks) = (&mut self.values[..], &mut self.marks[..], &mut self.blocks[..]);
        self.count += terms.size_hint().0;
        for (index, change) in terms {
            values[index as usize].0[lane] += change;
            marks[index as usize / 64] |= 1 << (index % 64);
            blocks[index as usize / BLOCK] = 1;
        }
    }

    /// Like [`add`](Self::add), for a solve that begins with [`forward`](Self::forward).
    #[inline(always)]
    pub(super) fn add_many(&mut self, lane: usize, terms: &[Term], length: usize) {
        self.is_dense = self.forward_growth.expects_dense(self.count + terms.len(), length);
        if self.is_dense {
            self.count += terms.len();
            let values = &mut self.values[..];
            terms.iter().for_each(|&(index, change)| values[index as usize].0[lane] += change);
        } else {
            self.add(lane, terms.iter().copied());
        }
    }

    /// Solves with a triangle whose `columns` hold only later indices. Its `rows` from `first_added` on hold the entries
    /// that it has gained since it was made.
    #[inline(always)]
    pub(super) fn forward(
        &mut self,
        columns: &Triangle,
        rows: &Triangle,
        first_added: usize,
        mut visit: impl FnMut(usize, Lanes<N>),
    ) {
        let length = columns.lines.count();
        self.is_dense |= self.forward_growth.expects_dense(self.count, length);
        if !self.is_dense {
            return self.forward_by_marks(columns, |index, entry| {
                visit(index, entry);
                entry
            });
        }
        let values = &mut self.values[..];
        let words = length.div_ceil(64);
        self.work += columns.apply_forward(values) + rows.apply_transposed(first_added, values) + length / 2;
        let count = mark_wanted(values, &mut self.marks[..words]);
        for (word, mut pending) in self.marks[..words].iter().copied().enumerate() {
            while pending != 0 {
                let index = 64 * word + pending.trailing_zeros() as usize;
                visit(index, values[index]);
                pending &= pending - 1;
            }
        }
        self.forward_growth.record(self.count, count);
        self.count = count;
    }

    /// Solves with a triangle whose `lines` hold only later indices. `solve` divides an entry by the diagonal.
    #[inline(always)]
    pub(super) fn forward_by_marks(&mut self, lines: &Triangle, mut solve: impl FnMut(usize, Lanes<N>) -> Lanes<N>) {
        let (values, marks, blocks) = (&mut self.values[..], &mut self.marks[..], &mut self.blocks[..]);
        let mut work = blocks.len() / 16;
        let mut count = 0;
        let mut next = 0;
        while let Some(block) = memchr::memchr(1, &blocks[next..]).map(|skipped| next + skipped) {
            for word in WORDS * block..WORDS * (block + 1) {
                let mut pending = marks[word];
                while pending != 0 {
                    let bit = pending.trailing_zeros();
                    let index = 64 * word + bit as usize;
                    let entry = std::mem::take(&mut values[index]);
                    if entry.is_significant() {
                        let entry = solve(index, entry);
                        values[index] = entry;
                        work += scatter(lines, index, entry, values, marks, blocks);
                        count += 1;
                    }
                    pending = marks[word] & !1 << bit;
                }
            }
            work += WORDS;
            next = block + 1;
        }
        self.work += work;
        self.forward_growth.record(self.count, count);
        self.count = count;
    }

    /// Solves with a triangle whose `lines` hold only earlier indices, and leaves zeros.
    #[inline(always)]
    pub(super) fn backward(&mut self, lines: &Triangle, mut visit: impl FnMut(usize, Lanes<N>)) {
        let length = lines.lines.count();
        let is_dense = self.is_dense || self.backward_growth.expects_dense(self.count, length);
        let (values, marks, blocks) = (&mut self.values[..], &mut self.marks[..], &mut self.blocks[..]);
        let mut work = blocks.len() / 16;
        let mut count = 0;
        let mut left = length;
        let most_marked = if is_dense { 0 } else { (DENSE_SHARE * length as f32) as usize + 1 };
        while count < most_marked {
            let Some(block) = memchr::memrchr(1, &blocks[..left.div_ceil(BLOCK)]) else {
                left = 0;
                break;
            };
            for word in (WORDS * block..WORDS * (block + 1)).rev() {
                while marks[word] != 0 {
                    let bit = marks[word].ilog2();
                    marks[word] ^= 1 << bit;
                    let index = 64 * word + bit as usize;
                    let entry = std::mem::take(&mut values[index]);
                    if entry.is_significant() {
                        visit(index, entry);
                        work += scatter(lines, index, entry, values, marks, blocks);
                        count += 1;
                    }
                }
            }
            blocks[block] = 0;
            work += WORDS;
            left = BLOCK * block;
        }
        if left > 0 {
            work += lines.apply_backward(left, values) + left / 2;
            count += mark_wanted(values, &mut marks[..left.div_ceil(64)]);
            for (word, mut pending) in marks[..left.div_ceil(64)].iter().map(|it| it.reverse_bits()).enumerate().rev() {
                while pending != 0 {
                    let index = 64 * word + 63 - pending.trailing_zeros() as usize;
                    visit(index, values[index]);
                    pending &= pending - 1;
                    work += 2;
                }
            }
            values[..left].fill(Lanes::default());
            marks.fill(0);
            blocks.fill(0);
        }
        self.work += work;
        self.backward_growth.record(self.count, count);
        self.count = count;
    }

    /// Zeroes the vectors after a forward sweep, in place of a backward one.
    pub(super) fn discard(&mut self) {
        if self.is_dense {
            self.values.fill(Lanes::default());
            self.marks.fill(0);
        }
        for block in memchr::memchr_iter(1, &self.blocks) {
            for word in WORDS * block..WORDS * (block + 1) {
                let mut pending = std::mem::take(&mut self.marks[word]);
                while pending != 0 {
                    self.values[64 * word + pending.trailing_zeros() as usize] = Lanes::default();
                    pending &= pending - 1;
                }
            }
        }
        self.blocks.fill(0);
    }

    /// Ends a solve, and returns its work.
    pub(super) fn end(&mut self) -> usize {
        std::mem::take(&mut self.work)
    }
}

/// Marks the entries that are wanted, as far as `marks` reach. Returns the number that are significant.
#[inline(never)]
fn mark_wanted<const N: usize>(values: &[Lanes<N>], marks: &mut [u64]) -> usize {
    vectorised(
        #[inline(always)]
        || {
            let mut count = 0;
            for (mark, entries) in marks.iter_mut().zip(values.as_chunks::<64>().0) {
                let mut wanted = 0;
                let mut significant = 0;
                for (bit, entry) in entries.iter().enumerate() {
                    wanted |= u64::from(entry.is_wanted()) << bit;
                    significant += u64::from(entry.is_significant());
                }
                *mark = wanted;
                count += significant as usize;
            }
            count
        },
    )
}

/// Subtracts `unknown` times a line, and marks its entries. Returns the work.
#[inline(always)]
fn scatter<const N: usize>(
    triangle: &Triangle,
    line: usize,
    unknown: Lanes<N>,
    values: &mut [Lanes<N>],
    marks: &mut [u64],
    blocks: &mut [u8],
) -> usize {
    let entries = triangle.lines.get(line);
    for &Entry { index, factor, .. } in entries {
        values[index as usize].subtract(factor, unknown);
        marks[index as usize / 64] |= 1 << (index % 64);
        blocks[index as usize / BLOCK] = 1;
    }
    let work = 2 * entries.len() + VISIT_WORK;
    if !triangle.block.slots.contains(&line) {
        return work;
    }
    let changed = triangle.block.apply(line, unknown, values);
    mark_all(changed.clone(), marks, blocks);
    work + changed.len() / DENSE_ADVANTAGE
}

fn mark_all(Range { mut start, end }: Range<usize>, marks: &mut [u64], blocks: &mut [u8]) {
    while start < end {
        let count = (64 - start % 64).min(end - start);
        marks[start / 64] |= u64::MAX >> (64 - count) << (start % 64);
        blocks[start / BLOCK] = 1;
        start += count;
    }
}
