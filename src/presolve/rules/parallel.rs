//! Finds the rows, or the columns, that are multiples of each other.

use hashbrown::HashTable;

use crate::presolve::matrix::{ROUNDING, Term};

/// The low bits of a quotient that its hash ignores, so that rounding seldom separates two parallel lines.
const IGNORED_BITS: u32 = 26;

/// A line that is `ratio` times the first line of its class.
#[derive(Clone, Copy)]
pub(super) struct Member {
    pub first: usize,
    pub line: usize,
    pub ratio: f64,
}

/// Spreads every bit of `word` over the result. It is fixed, so that the classes are the same in every run.
#[inline]
fn mix(word: u64) -> u64 {
    let product = u128::from(word ^ 0x2545_f491_4f6c_dd1d) * 0x9e37_79b9_7f4a_7c15;
    product as u64 ^ (product >> 64) as u64
}

/// A hash of a line's pattern, and two sums of its terms with arbitrary weights. Parallel lines agree in the hash and
/// in the quotient of the sums, whatever the order of their terms.
#[derive(Clone, Copy, Default)]
pub(super) struct Sketch {
    pattern: u64,
    sums: [f64; 2],
}

impl Sketch {
    #[inline]
    pub(super) fn add(&mut self, (index, value): Term) {
        let hash = mix(index as u64);
        self.pattern = self.pattern.wrapping_add(hash);
        self.sums[0] += value * f64::from(hash as i32);
        self.sums[1] += value * f64::from((hash >> 32) as i32);
    }

    #[inline]
    pub(super) fn fingerprint(self) -> u64 {
        let quotient = (self.sums[0] / self.sums[1]).to_bits();
        mix(self.pattern ^ quotient.wrapping_add(1 << (IGNORED_BITS - 1)) >> IGNORED_BITS)
    }
}

/// Each line in `prints` that is parallel to an earlier one, sorted by class. `prints` holds (fingerprint, line), and
/// the terms' indices are below `breadth`.
pub(super) fn members<Terms: Iterator<Item = Term> + Clone>(
    prints: &[(u64, usize)],
    breadth: usize,
    terms: impl Fn(usize) -> Terms,
) -> Vec<Member> {
    let mut firsts = HashTable::<u32>::with_capacity(prints.len());
    let mut members = Vec::new();
    let mut dense = vec![0.0; breadth];
    for (position, &(print, line)) in prints.iter().enumerate() {
        match firsts.find(print, |&first| prints[first as usize].0 == print) {
            Some(&first) => {
                let first = prints[first as usize].1;
                members.extend(ratio(terms(first), terms(line), &mut dense).map(|ratio| Member { first, line, ratio }));
            }
            None => drop(firsts.insert_unique(print, position as u32, |&first| prints[first as usize].0)),
        }
    }
    members.sort_by_key(|member| member.first);
    members
}

/// The factor from `first` to `second`, if there is one. `dense` is zero before and after.
fn ratio<Terms: Iterator<Item = Term> + Clone>(first: Terms, mut second: Terms, dense: &mut [f64]) -> Option<f64> {
    let (index, value) = second.clone().next()?;
    first.clone().for_each(|(index, value)| dense[index] = value);
    let ratio = value / dense[index];
    let is_parallel = first.clone().count() == second.clone().count()
        && second.all(|(index, value)| (ratio * dense[index] - value).abs() <= ROUNDING * value.abs());
    first.for_each(|(index, _)| dense[index] = 0.0);
    is_parallel.then_some(ratio)
}
