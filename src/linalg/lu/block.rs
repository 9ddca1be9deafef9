//! The part of a triangular factor that has filled in, stored without indices.

use std::ops::Range;

use super::lanes::Lanes;
use crate::linalg::parallel::vectorised;

/// The dense entries in the time of one visit to a sparse one.
pub(super) const DENSE_ADVANTAGE: usize = 3;
/// The lines that a transposition writes together, so that it reads whole cache lines.
const TRANSPOSED_LINES: usize = 16;

/// The entries of a triangle whose line and index both lie in `slots`. The default has none.
#[derive(Default)]
pub(super) struct Block {
    pub slots: Range<usize>,
    /// Whether a line holds the later slots, or else the earlier ones.
    pub is_forward: bool,
    /// One line after another.
    pub factors: Vec<f64>,
}

impl Block {
    /// The slots that a line holds, and where its factors start.
    #[inline(always)]
    fn place(&self, line: usize) -> (Range<usize>, usize) {
        let before = line - self.slots.start;
        let triangle = before * before.saturating_sub(1) / 2;
        match self.is_forward {
            true => (line + 1..self.slots.end, before * (self.slots.len() - 1) - triangle),
            false => (self.slots.start..line, triangle),
        }
    }

    /// The slots and factors of a line. One outside the block is empty.
    pub(super) fn line(&self, line: usize) -> (Range<usize>, &[f64]) {
        let (slots, start) = if self.slots.contains(&line) { self.place(line) } else { (0..0, 0) };
        (slots.clone(), &self.factors[start..][..slots.len()])
    }

    pub(super) fn erase_line(&mut self, line: usize) {
        if self.slots.contains(&line) {
            let (slots, start) = self.place(line);
            self.factors[start..][..slots.len()].fill(0.0);
        }
    }

    pub(super) fn shifted(self, by: usize) -> Self {
        Self { slots: self.slots.start + by..self.slots.end + by, ..self }
    }

    /// The transpose, with each of this block's lines first multiplied by its `scale`.
    pub(super) fn transposed(&self, scale: impl Fn(usize) -> f64) -> Self {
        let factors = vec![0.0; self.factors.len()];
        let mut other = Self { slots: self.slots.clone(), is_forward: !self.is_forward, factors };
        for first in self.slots.clone().step_by(TRANSPOSED_LINES) {
            for line in self.slots.clone() {
                let ((slots, factors), scale) = (self.line(line), scale(line));
                for slot in first.max(slots.start)..slots.end.min(first + TRANSPOSED_LINES) {
                    let (lines, start) = other.place(slot);
                    other.factors[start + line - lines.start] = scale * factors[slot - slots.start];
                }
            }
        }
        other
    }

    /// Subtracts `unknown` times a line. Returns the slots that have changed.
    #[inline(never)]
    pub(super) fn apply<const N: usize>(
        &self,
        line: usize,
        unknown: Lanes<N>,
        values: &mut [Lanes<N>],
    ) -> Range<usize> {
        if !unknown.is_significant() {
            return 0..0;
        }
        let (slots, factors) = self.line(line);
        let pairs = values[slots.clone()].iter_mut().zip(factors);
        vectorised(
            #[inline(always)]
            || pairs.for_each(|(value, &factor)| value.subtract(factor, unknown)),
        );
        slots
    }

    /// Applies `lines` in turn, each with its own unknown. Returns the work.
    pub(super) fn apply_all<const N: usize>(
        &self,
        lines: impl Iterator<Item = usize>,
        values: &mut [Lanes<N>],
    ) -> usize {
        lines.map(|line| 4 + self.apply(line, values[line], values).len() / DENSE_ADVANTAGE).sum()
    }
}
