//! A triangular factor by rows or by columns, and solves with it for dense vectors.
//!
//! Most lines of a factor are short. For a dense vector, looping over each of them would cost more in mispredicted
//! branches than in arithmetic, so the entries between two long lines are taken in one loop, zeros and all.

use std::ops::Range;

use super::block::{Block, DENSE_ADVANTAGE};
use super::lanes::Lanes;
use super::storage::LineStore;

/// A line with at least this many entries is worth a loop of its own.
const LONG_LINE: usize = 12;

/// A solve subtracts `factor` times the unknown of `line` from that of `index`.
#[derive(Clone, Copy, Default)]
pub(super) struct Entry {
    pub index: u32,
    pub line: u32,
    pub factor: f64,
}

/// A triangle with a unit diagonal.
#[derive(Default)]
pub(super) struct Triangle {
    /// The entries that are not in `block`.
    pub lines: LineStore<Entry>,
    pub block: Block,
    /// Where the long lines' entries are among the first `ordered`, which are stored in the order of their lines.
    long_lines: Vec<Range<usize>>,
    ordered: usize,
    /// A solve applies the block when it reaches this place among those entries.
    split: usize,
}

impl Triangle {
    /// `lines` must be stored in order, with no room to spare.
    pub(super) fn new(lines: LineStore<Entry>, block: Block) -> Self {
        let long_lines = (0..lines.count()).map(|line| lines.range(line)).filter(|it| it.len() >= LONG_LINE).collect();
        let split = match block.is_forward {
            _ if block.slots.is_empty() => 0,
            true => lines.range(block.slots.start).start,
            false => lines.range(block.slots.end - 1).end,
        };
        Self { ordered: lines.size(), lines, block, long_lines, split }
    }

    /// The number of entries, with the block's counted by their time in a solve.
    pub(super) fn size(&self) -> usize {
        self.lines.size() + self.block.factors.len() / DENSE_ADVANTAGE
    }

    /// The transpose, with each of this triangle's lines first multiplied by its `scale`.
    pub(super) fn transposed(&self, scale: impl Fn(usize) -> f64) -> Self {
        let flip = |entry: Entry| {
            (
                entry.index,
                Entry { index: entry.line, line: entry.index, factor: entry.factor * scale(entry.line as usize) },
            )
        };
        Self::new(self.lines.regrouped(self.lines.count(), flip), self.block.transposed(&scale))
    }

    /// Appends a line to a triangle whose lines never grow.
    pub(super) fn push_line(&mut self, entries: impl Iterator<Item = (u32, f64)>) {
        let line = self.lines.count();
        self.lines.push_line(entries.map(|(index, factor)| Entry { index, line: line as u32, factor }));
        self.long_lines.extend(Some(self.lines.range(line)).filter(|range| range.len() >= LONG_LINE));
        self.ordered = self.lines.size();
    }

    /// Makes a line of a triangle whose lines never grow have no effect.
    pub(super) fn erase_line(&mut self, line: usize) {
        self.lines.get_mut(line).iter_mut().for_each(|entry| entry.factor = 0.0);
        self.lines.clear(line);
        self.block.erase_line(line);
    }

    /// Applies the entries that the triangle was made with, from the first line to the last. Returns the work.
    pub(super) fn apply_forward<const N: usize>(&self, values: &mut [Lanes<N>]) -> usize {
        self.forward_over(0..self.split, values)
            + self.block.apply_all(self.block.slots.clone(), values)
            + self.forward_over(self.split..self.ordered, values)
    }

    /// Applies the lines before `end`, from the last to the first. Returns the work.
    pub(super) fn apply_backward<const N: usize>(&self, end: usize, values: &mut [Lanes<N>]) -> usize {
        let left = if end < self.lines.count() { self.lines.range(end).start } else { self.ordered };
        let split = self.split.min(left);
        self.backward_over(split..left, values)
            + self.block.apply_all((self.block.slots.start..self.block.slots.end.min(end)).rev(), values)
            + self.backward_over(0..split, values)
    }

    fn long_lines_in(&self, places: &Range<usize>) -> &[Range<usize>] {
        let before = |place: usize| self.long_lines.partition_point(|long| long.start < place);
        &self.long_lines[before(places.start)..before(places.end)]
    }

    #[inline(never)]
    fn forward_over<const N: usize>(&self, places: Range<usize>, values: &mut [Lanes<N>]) -> usize {
        let entries = self.lines.items();
        let mut done = places.start;
        let mut work = 0;
        for long in self.long_lines_in(&places) {
            work += apply_short(entries[done..long.start].iter(), values) + apply_long(&entries[long.clone()], values);
            done = long.end;
        }
        work + apply_short(entries[done..places.end].iter(), values)
    }

    #[inline(never)]
    fn backward_over<const N: usize>(&self, places: Range<usize>, values: &mut [Lanes<N>]) -> usize {
        let entries = self.lines.items();
        let mut left = places.end;
        let mut work = 0;
        for long in self.long_lines_in(&places).iter().rev() {
            work += apply_short(entries[long.end..left].iter().rev(), values);
            work += apply_long(&entries[long.clone()], values);
            left = long.start;
        }
        work + apply_short(entries[places.start..left].iter().rev(), values)
    }

    /// Applies the transposes of the lines from `first` on, in order, each as a dot product. Returns the work.
    #[inline(never)]
    pub(super) fn apply_transposed<const N: usize>(&self, first: usize, values: &mut [Lanes<N>]) -> usize {
        let mut work = 0;
        for line in first..self.lines.count() {
            // Four partial sums keep each addition from waiting for the one before.
            let (groups, rest) = self.lines.get(line).as_chunks::<4>();
            let mut sums = [values[line], Lanes::default(), Lanes::default(), Lanes::default()];
            for group in groups {
                (0..4).for_each(|it| sums[it].subtract(group[it].factor, values[group[it].index as usize]));
            }
            rest.iter().for_each(|entry| sums[0].subtract(entry.factor, values[entry.index as usize]));
            values[line] = sums[0].plus(sums[1]).plus(sums[2].plus(sums[3]));
            work += 3 * groups.len() + 8;
        }
        work
    }
}

#[inline(always)]
fn apply_short<'a, const N: usize>(
    entries: impl ExactSizeIterator<Item = &'a Entry>,
    values: &mut [Lanes<N>],
) -> usize {
    let work = entries.len();
    for entry in entries {
        let unknown = values[entry.line as usize];
        values[entry.index as usize].subtract(entry.factor, unknown);
    }
    work
}

#[inline(always)]
fn apply_long<const N: usize>(entries: &[Entry], values: &mut [Lanes<N>]) -> usize {
    let unknown = values[entries[0].line as usize];
    if !unknown.is_significant() {
        return 4;
    }
    entries.iter().for_each(|entry| values[entry.index as usize].subtract(entry.factor, unknown));
    entries.len() + 8
}
