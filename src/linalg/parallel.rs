//! Threaded and vectorised loops whose results do not depend on the number of threads.
//!
//! Work is cut at fixed places, and partial results are combined in order.

use std::ops::{AddAssign, Mul};

use rayon::prelude::*;

/// The entries of a vector in one task: enough to repay the scheduling, few enough to stay in cache.
pub(crate) const CHUNK: usize = 2048;
/// The independent partial sums that let a reduction fill the vector registers.
const LANES: usize = 8;

/// Runs `work` with the vector instructions that this CPU has. `work` must be `#[inline(always)]` to benefit.
#[inline(always)]
pub(crate) fn vectorised<R>(work: impl FnOnce() -> R) -> R {
    pulp::Arch::new().dispatch(work)
}

/// Calls `work` on each chunk of `output`, with the index of its first entry.
pub(crate) fn for_chunks<T: Send>(output: &mut [T], work: impl Fn(usize, &mut [T]) + Sync) {
    if output.len() <= CHUNK {
        return work(0, output);
    }
    output.par_chunks_mut(CHUNK).enumerate().for_each(|(chunk, part)| work(chunk * CHUNK, part));
}

/// Σᵢ `term([vectors[0][i], vectors[1][i], …])`. The vectors must be equally long.
#[inline(always)]
pub(crate) fn sum_of<const N: usize>(vectors: [&[f64]; N], term: impl Fn([f64; N]) -> f64) -> f64 {
    fold_lanes(vectors, term, |sum, value| sum + value)
}

/// Combines zero and all the terms by `merge`, which must be associative but for rounding.
#[inline(always)]
fn fold_lanes<const N: usize>(
    vectors: [&[f64]; N],
    term: impl Fn([f64; N]) -> f64,
    merge: impl Fn(f64, f64) -> f64,
) -> f64 {
    let length = vectors[0].len();
    let whole = length / LANES;
    let mut groups: [&[[f64; LANES]]; N] = [&[]; N];
    for (group, vector) in groups.iter_mut().zip(vectors) {
        *group = &vector.as_chunks().0[..whole];
    }
    let mut lanes = [0.0; LANES];
    for index in 0..whole {
        for (lane, partial) in lanes.iter_mut().enumerate() {
            let mut entries = [0.0; N];
            for (entry, group) in entries.iter_mut().zip(&groups) {
                *entry = group[index][lane];
            }
            *partial = merge(*partial, term(entries));
        }
    }
    let half = |lane: usize| merge(merge(lanes[lane], lanes[lane + 4]), merge(lanes[lane + 1], lanes[lane + 5]));
    let rest = (whole * LANES..length).map(|index| term(vectors.map(|vector| vector[index])));
    rest.fold(merge(half(0), half(2)), &merge)
}

#[inline(always)]
pub(crate) fn dot(left: &[f64], right: &[f64]) -> f64 {
    sum_of([left, right], |[left, right]| left * right)
}

/// `target` += `factor` × `source`.
#[inline(always)]
pub(crate) fn add_multiple<T: Copy + AddAssign + Mul<Output = T>>(target: &mut [T], factor: T, source: &[T]) {
    for (target, source) in target.iter_mut().zip(source) {
        *target += factor * *source;
    }
}

/// The largest of `values` and zero. Positive floats order as their bits do, and an integer maximum vectorises. A NaN
/// wins or loses by its sign bit, which differs between CPUs.
#[inline(always)]
pub(crate) fn largest(values: impl Iterator<Item = f64>) -> f64 {
    let mut most = 0;
    for value in values {
        most = most.max(value.to_bits() as i64);
    }
    f64::from_bits(most as u64)
}

/// The largest of zero and `term([vectors[0][i], vectors[1][i], …])`, skipping NaN. The vectors must be equally long.
#[inline(always)]
pub(crate) fn largest_term<const N: usize>(vectors: [&[f64]; N], term: impl Fn([f64; N]) -> f64) -> f64 {
    fold_lanes(vectors, term, |most, value| if value > most { value } else { most })
}

/// Starts to load the cache line at an address, which need not be valid.
#[inline(always)]
pub(crate) fn prefetch<T>(_address: *const T) {
    #[cfg(target_arch = "x86_64")]
    // SAFETY: every x86-64 has the instruction, and it is a hint that faults on no address.
    unsafe {
        std::arch::x86_64::_mm_prefetch::<{ std::arch::x86_64::_MM_HINT_T0 }>(_address.cast());
    }
}

/// Like `prefetch`, but keeps the line out of the L1 cache, which is needed for other data meanwhile.
#[inline(always)]
pub(crate) fn prefetch_far<T>(_address: *const T) {
    #[cfg(target_arch = "x86_64")]
    // SAFETY: every x86-64 has the instruction, and it is a hint that faults on no address.
    unsafe {
        std::arch::x86_64::_mm_prefetch::<{ std::arch::x86_64::_MM_HINT_T2 }>(_address.cast());
    }
}

#[test]
fn the_largest_term_skips_nan_of_either_sign_at_any_place() {
    for (place, nan) in (0..20).flat_map(|place| [(place, f64::NAN), (place, -f64::NAN)]) {
        let mut values = [1.0; 20];
        (values[place], values[(place + 8) % 20], values[(place + 12) % 20]) = (nan, 2.0, -3.0);
        assert_eq!(largest_term([&values], |[value]| value), 2.0);
    }
}
