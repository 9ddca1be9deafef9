//! Triangular solves that visit only the nonzeros.
//!
//! A bit marks each entry that may be nonzero. Reading the bits in order gives a valid order of elimination without
//! a search of the graph, and skips 64 zeros at a time.

use super::lines::{Lines, Term};

/// A smaller entry of a solution is rounding error.
const NEGLIGIBLE: f64 = 1e-14;
/// The work of finding a marked entry and its line.
const VISIT_WORK: usize = 4;

/// A vector that is zero between solves.
#[derive(Default)]
pub(super) struct Marked {
    values: Vec<f64>,
    marks: Vec<u64>,
    /// Every entry is marked, as marking them one by one has come to cost more than it saves.
    is_full: bool,
    /// Done since the vector was last empty.
    work: usize,
}

impl Marked {
    pub(super) fn resize(&mut self, length: usize) {
        self.marks.resize(length.div_ceil(64), 0);
        self.values.resize(64 * self.marks.len(), 0.0);
    }

    #[inline(always)]
    pub(super) fn add(&mut self, index: usize, change: f64) {
        self.values[index] += change;
        self.marks[index / 64] |= 1 << (index % 64);
    }

    #[inline(always)]
    pub(super) fn take(&mut self, index: usize) -> f64 {
        std::mem::take(&mut self.values[index])
    }

    #[inline(always)]
    pub(super) fn dot(&self, terms: &[Term]) -> f64 {
        terms.iter().map(|&(index, value)| value * self.values[index as usize]).sum()
    }

    #[inline(always)]
    pub(super) fn subtract(&mut self, factor: f64, terms: &[Term]) {
        self.work += terms.len() + VISIT_WORK;
        if self.is_full {
            let values = &mut self.values[..];
            terms.iter().for_each(|&(index, value)| values[index as usize] -= factor * value);
        } else {
            let (values, marks) = (&mut self.values[..], &mut self.marks[..]);
            for &(index, value) in terms {
                values[index as usize] -= factor * value;
                marks[index as usize / 64] |= 1 << (index % 64);
            }
        }
    }

    /// Solves with a triangle whose `lines` hold only later indices if `FORWARD`, and otherwise only earlier ones.
    /// `scale` gives the reciprocal of the diagonal.
    #[inline]
    pub(super) fn sweep<const FORWARD: bool>(&mut self, lines: &Lines<Term>, scale: impl Fn(usize) -> f64) {
        let words = lines.count().div_ceil(64);
        let mut word = if FORWARD { 0 } else { words };
        loop {
            let found = match FORWARD {
                true => self.marks[word..words].iter().position(|&marks| marks != 0).map(|skipped| word + skipped),
                false => self.marks[..word].iter().rposition(|&marks| marks != 0),
            };
            let Some(found) = found else { break };
            if !self.is_full && self.work > 2 * self.values.len() {
                self.marks.fill(u64::MAX);
                self.is_full = true;
            }
            let mut ahead = u64::MAX;
            while self.marks[found] & ahead != 0 {
                let pending = self.marks[found] & ahead;
                let bit = if FORWARD { pending.trailing_zeros() } else { pending.ilog2() };
                ahead = if FORWARD { !1 << bit } else { !(u64::MAX << bit) };
                let index = 64 * found + bit as usize;
                if index < lines.count() && self.values[index].abs() > NEGLIGIBLE {
                    self.values[index] *= scale(index);
                    if self.values[index] != 0.0 {
                        self.subtract(self.values[index], lines.get(index));
                    }
                } else if index < lines.count() {
                    self.values[index] = 0.0;
                }
            }
            word = found + usize::from(FORWARD);
        }
        self.work += if self.is_full { lines.count() } else { words / 4 };
    }

    /// Replaces `terms` by the nonzeros.
    pub(super) fn copy_to(&self, terms: &mut Vec<Term>) {
        terms.clear();
        for (word, &marks) in self.marks.iter().enumerate().filter(|(_, marks)| **marks != 0) {
            let entries = ones(marks).map(|bit| 64 * word + bit).map(|index| (index as u32, self.values[index]));
            terms.extend(entries.filter(|term| term.1.abs() > NEGLIGIBLE));
        }
    }

    /// Moves the nonzeros to `terms`, each under its entry of `names`, and returns the work of the whole solve.
    pub(super) fn drain(&mut self, names: &[u32], terms: &mut Vec<Term>) -> usize {
        terms.clear();
        for (word, marks) in self.marks.iter_mut().enumerate().filter(|(_, marks)| **marks != 0) {
            for index in ones(std::mem::take(marks)).map(|bit| 64 * word + bit) {
                let value = std::mem::take(&mut self.values[index]);
                if value.abs() > NEGLIGIBLE {
                    terms.push((names[index], value));
                }
            }
        }
        self.is_full = false;
        std::mem::take(&mut self.work) + 2 * terms.len() + self.marks.len() / 2
    }
}

#[inline(always)]
fn ones(mut word: u64) -> impl Iterator<Item = usize> {
    std::iter::from_fn(move || {
        let bit = (word != 0).then(|| word.trailing_zeros() as usize);
        word &= word.wrapping_sub(1);
        bit
    })
}
