//! Finds the rows, or the columns, that are multiples of each other.

use hashbrown::HashTable;

use crate::presolve::matrix::{ROUNDING, Term};

/// The low bits of a ratio that its hash ignores, so that rounding seldom separates two parallel lines.
const IGNORED_BITS: u32 = 20;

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

/// The same for lines that are parallel, whatever the order of their terms; `None` for an empty line.
#[inline]
fn fingerprint(terms: impl Iterator<Item = Term> + Clone) -> Option<u64> {
    let scale = terms.clone().min_by_key(|term| term.0)?.1.recip();
    Some(terms.fold(0, |sum: u64, (index, value)| {
        let rounded = (value * scale).to_bits().wrapping_add(1 << (IGNORED_BITS - 1)) >> IGNORED_BITS;
        sum.wrapping_add(mix(mix(index as u64) ^ rounded))
    }))
}

/// Every line that is parallel to an earlier one, sorted by class. Terms have indices below `breadth`.
pub(super) fn members<Terms: Iterator<Item = Term> + Clone>(
    lines: impl Iterator<Item = usize>,
    breadth: usize,
    terms: impl Fn(usize) -> Terms,
) -> Vec<Member> {
    let prints: Vec<_> = lines.filter_map(|line| Some((fingerprint(terms(line))?, line))).collect();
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
