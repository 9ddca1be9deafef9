//! Triangular solves that visit only the nonzeros.
//!
//! A bit marks each entry that may be nonzero. Reading the bits in order gives a valid order of elimination without
//! a search of the graph, and skips 64 zeros at a time. A second level of bits skips 4,096.

use super::lines::{Lines, Term};

/// A smaller entry of a solution is rounding error.
const NEGLIGIBLE: f64 = 1e-14;
/// The work of finding a marked entry and its line.
const VISIT_WORK: usize = 4;

/// A dense work vector with a bitmap of its possible nonzeros. It is zero between solves.
#[derive(Default)]
pub(super) struct Marked {
    values: Vec<f64>,
    marks: Vec<u64>,
    /// A bit for each word of `marks` that may be nonzero.
    summary: Vec<u64>,
    /// Whether all entries are marked, which happens once marking them singly costs more than it saves.
    is_full: bool,
    /// The work done since the vector was last empty.
    work: usize,
}

impl Marked {
    pub(super) fn resize(&mut self, length: usize) {
        self.marks.resize(length.div_ceil(64), 0);
        self.summary.resize(self.marks.len().div_ceil(64), 0);
        self.values.resize(64 * self.marks.len(), 0.0);
    }

    #[inline(always)]
    pub(super) fn add(&mut self, index: usize, change: f64) {
        self.values[index] += change;
        mark(&mut self.marks, index);
        mark(&mut self.summary, index / 64);
    }

    #[inline(always)]
    fn subtract(&mut self, factor: f64, terms: &[Term]) {
        self.work += terms.len() + VISIT_WORK;
        if self.is_full {
            let values = &mut self.values[..];
            terms.iter().for_each(|&(index, value)| values[index as usize] -= factor * value);
        } else {
            let (values, marks, summary) = (&mut self.values[..], &mut self.marks[..], &mut self.summary[..]);
            for &(index, value) in terms {
                values[index as usize] -= factor * value;
                mark(marks, index as usize);
                mark(summary, index as usize / 64);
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
            let found = if FORWARD { first_marked(&self.summary, word) } else { last_marked(&self.summary, word) };
            let Some(found) = found else { break };
            if !self.is_full && self.work > 2 * self.values.len() {
                self.marks.fill(u64::MAX);
                (0..self.marks.len()).for_each(|word| mark(&mut self.summary, word));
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
        self.work += if self.is_full { lines.count() } else { self.summary.len() };
    }

    /// Replaces `terms` by the nonzeros.
    pub(super) fn copy_to(&self, terms: &mut Vec<Term>) {
        terms.clear();
        for word in marked(&self.summary) {
            let entries =
                ones(self.marks[word]).map(|bit| 64 * word + bit).map(|index| (index as u32, self.values[index]));
            terms.extend(entries.filter(|term| term.1.abs() > NEGLIGIBLE));
        }
    }

    /// Moves the nonzeros to `terms`, and returns the work of the whole solve. Index i becomes `names[i]`, and indices
    /// beyond `names` are dropped.
    pub(super) fn drain(&mut self, names: &[u32], terms: &mut Vec<Term>) -> usize {
        terms.clear();
        for word in marked(&self.summary) {
            for index in ones(std::mem::take(&mut self.marks[word])).map(|bit| 64 * word + bit) {
                let value = std::mem::take(&mut self.values[index]);
                if value.abs() > NEGLIGIBLE && index < names.len() {
                    terms.push((names[index], value));
                }
            }
        }
        self.summary.fill(0);
        self.is_full = false;
        std::mem::take(&mut self.work) + 2 * terms.len() + self.summary.len()
    }
}

#[inline(always)]
fn mark(bits: &mut [u64], index: usize) {
    bits[index / 64] |= 1 << (index % 64);
}

#[inline(always)]
fn marked(bits: &[u64]) -> impl Iterator<Item = usize> {
    bits.iter().enumerate().flat_map(|(word, &bits)| ones(bits).map(move |bit| 64 * word + bit))
}

/// The first marked index from `start` on.
#[inline(always)]
fn first_marked(bits: &[u64], start: usize) -> Option<usize> {
    let mut word = start / 64;
    let mut pending = bits.get(word)? & (u64::MAX << (start % 64));
    while pending == 0 {
        word += 1;
        pending = *bits.get(word)?;
    }
    Some(64 * word + pending.trailing_zeros() as usize)
}

/// The last marked index before `end`.
#[inline(always)]
fn last_marked(bits: &[u64], end: usize) -> Option<usize> {
    let last = end.checked_sub(1)?;
    let mut word = last / 64;
    let mut pending = bits[word] & (u64::MAX >> (63 - last % 64));
    while pending == 0 {
        word = word.checked_sub(1)?;
        pending = bits[word];
    }
    Some(64 * word + pending.ilog2() as usize)
}

#[inline(always)]
fn ones(mut word: u64) -> impl Iterator<Item = usize> {
    std::iter::from_fn(move || {
        let bit = (word != 0).then(|| word.trailing_zeros() as usize);
        word &= word.wrapping_sub(1);
        bit
    })
}
