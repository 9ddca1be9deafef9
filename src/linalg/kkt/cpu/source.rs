//! The part of a factored panel that updates a later one.

use std::ops::Range;

/// An update from a factored panel: the target gains `factor` × `block[rows]` × `block[columns]`ᵀ.
pub(super) struct Source<'a> {
    /// The whole panel, column-major.
    pub block: &'a [f64],
    /// The node of each of the panel's rows.
    pub nodes: &'a [u32],
    pub rows: Range<usize>,
    pub columns: Range<usize>,
    pub factor: f64,
}

/// `target[places[i]] += values[i]`.
#[inline(always)]
pub(super) fn add_at(target: &mut [f64], places: &[u32], values: &[f64]) {
    for (&place, value) in places.iter().zip(values) {
        target[place as usize] += value;
    }
}
