//! Finds the rows, or the columns, that are multiples of each other.

use hashbrown::HashTable;

use crate::linalg::tasks::{self, Cuts};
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

/// Each line that is parallel to an earlier one, sorted by class. `print` gives the fingerprint of a line that is live.
pub(super) fn members<Terms: Iterator<Item = Term>>(
    cuts: &Cuts,
    print: impl Fn(usize) -> Option<u64> + Sync,
    terms: impl Fn(usize) -> Terms + Sync,
) -> Vec<Member> {
    let dealt = tasks::deal(cuts, cuts.hands(), |line| print(line).map(|print| (print, (print, line))));
    let mut members = tasks::concatenated(tasks::map(0..cuts.hands(), |hand| {
        let mut firsts = HashTable::<(u64, usize)>::with_capacity(dealt.count(hand));
        let (mut members, mut lists) = (Vec::new(), Default::default());
        for &(print, line) in dealt.hand(hand) {
            let first = firsts.entry(print, |first| first.0 == print, |first| first.0).or_insert((print, line)).get().1;
            if first != line {
                members.extend(ratio([terms(first), terms(line)], &mut lists).map(|ratio| Member {
                    first,
                    line,
                    ratio,
                }));
            }
        }
        members
    }));
    tasks::sort_by(&mut members, |one, other| one.first.cmp(&other.first));
    members
}

/// The factor from the first line to the second, if there is one. `lists` are scratch space.
fn ratio(lines: [impl Iterator<Item = Term>; 2], lists: &mut [Vec<Term>; 2]) -> Option<f64> {
    for (list, line) in lists.iter_mut().zip(lines) {
        list.clear();
        list.extend(line);
        list.sort_unstable_by_key(|term| term.0);
    }
    let [first, second] = &*lists;
    let ratio = second.first()?.1 / first.first()?.1;
    let is_multiple =
        |(one, other): (&Term, &Term)| one.0 == other.0 && (ratio * one.1 - other.1).abs() <= ROUNDING * other.1.abs();
    (first.len() == second.len() && first.iter().zip(second).all(is_multiple)).then_some(ratio)
}
