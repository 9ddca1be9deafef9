//! Matrix entries that are probably rounding error in the program that wrote the model, such as sin(π).

use super::scaling::Factors;
use super::sparse::{Sparse, SparseBuilder};
use super::tasks::Cuts;
use crate::runtime::Merger;

/// An entry is tiny if its magnitude is at most this, both before and after the matrix is equilibrated.
const TINY: f64 = 1e-12;

/// `matrix` without its tiny entries, if it has any. They would ruin a scaling by geometric means, and offer pivots
/// that make a basis nearly singular.
pub(crate) fn without_tiny_entries(matrix: &Sparse, merger: Merger) -> Option<Sparse> {
    if !merger.any(Cuts::even(matrix.nonzeros()).any(|entry| matrix.values()[entry].abs() <= TINY)) {
        return None;
    }
    let factors = Factors::equilibrating(matrix, merger);
    let mut kept = SparseBuilder::with_capacity(matrix.ncols(), matrix.nonzeros());
    for (column, factor) in factors.columns.iter().enumerate() {
        let is_kept = |&(row, entry): &(usize, f64)| entry.abs() * (factor * factors.rows[row]).max(1.0) > TINY;
        kept.push_column(matrix.entries(column).filter(is_kept));
    }
    let kept = kept.finish(matrix.nrows());
    merger.any(kept.nonzeros() < matrix.nonzeros()).then_some(kept)
}
