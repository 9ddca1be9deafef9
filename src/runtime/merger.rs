//! Turns a result over the columns at hand into that over all the columns.
//!
//! A matrix may be split by columns among processes, each of which has all the rows. Code that takes a [`Merger`] works on
//! such a part as it does on a whole matrix, if it keeps one rule: whether a merge is reached may depend only on merged
//! values. Every part then makes the same calls in the same order. No code without a `Merger` communicates.

use bytemuck::{Pod, cast_slice, cast_slice_mut};

use super::cancel::Stop;

/// The parts of a split matrix, as one of them sees them.
pub(crate) trait Parts: Sync {
    /// Replaces each item, of `width` words, by its merge over the parts.
    fn merge(&self, items: &mut [u64], width: usize, merge: &dyn Fn(&mut [u64], &[u64]));

    /// The lists of all the parts, one after another.
    fn concatenate(&self, list: &[u64]) -> Vec<u64>;

    /// Stops every part if `outcome` stops any.
    fn agree(&self, outcome: Result<(), Stop>) -> Result<(), Stop>;

    /// The index in the whole matrix of a column at hand.
    fn whole_index(&self, column: usize) -> usize;
}

/// Whatever is merged must consist of words of eight bytes.
#[derive(Clone, Copy)]
pub(crate) struct Merger<'a>(pub Option<&'a dyn Parts>);

impl Merger<'_> {
    /// For a whole matrix, where nothing is left to merge.
    pub(crate) const WHOLE: Self = Self(None);

    pub(crate) fn merge_each<T: Pod>(self, items: &mut [T], merge: impl Fn(T, T) -> T) {
        let Some(parts) = self.0 else { return };
        parts.merge(cast_slice_mut(items), size_of::<T>() / size_of::<u64>(), &|merged, others| {
            for (merged, &other) in cast_slice_mut::<u64, T>(merged).iter_mut().zip(cast_slice(others)) {
                *merged = merge(*merged, other);
            }
        });
    }

    pub(crate) fn merge<T: Pod>(self, total: T, merge: impl Fn(T, T) -> T) -> T {
        let mut items = [total];
        self.merge_each(&mut items, merge);
        items[0]
    }

    pub(crate) fn any(self, holds: bool) -> bool {
        self.merge(u64::from(holds), u64::max) != 0
    }

    /// The lists of all the parts, each of which is `shortened` before it is sent.
    pub(crate) fn concatenate<T: Pod>(self, list: Vec<T>, shortened: impl FnOnce(Vec<T>) -> Vec<T>) -> Vec<T> {
        match self.0 {
            Some(parts) => cast_slice(&parts.concatenate(cast_slice(&shortened(list)))).to_vec(),
            None => list,
        }
    }

    pub(crate) fn agree(self, outcome: Result<(), Stop>) -> Result<(), Stop> {
        self.0.map_or(outcome, |parts| parts.agree(outcome))
    }

    pub(crate) fn whole_index(self, column: usize) -> usize {
        self.0.map_or(column, |parts| parts.whole_index(column))
    }
}
