//! The part of a factored panel that updates a later one.

use std::ops::Range;

/// Rows of a factored panel: `target` gains `factor` × `rows` × `columns`ᵀ.
pub(super) struct Source<'a> {
    /// The whole panel, and the node of each of its rows.
    pub block: &'a [f64],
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
