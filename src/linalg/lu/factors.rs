//! The result of Gaussian elimination, and its pivot tolerances.

use super::block::Block;
use super::storage::{LineStore, Term};

/// Which entries may be pivots, in a matrix whose columns' largest entries are near one.
#[derive(Clone, Copy)]
pub(crate) struct PivotTolerances {
    /// A column with no remaining entry this large is treated as linearly dependent.
    pub least_pivot: f64,
    /// A pivot must be at least this fraction of its column's largest entry.
    pub threshold: f64,
    /// The threshold for a row singleton, whose elimination changes no other entry.
    pub singleton_threshold: f64,
}

pub(super) struct Pivot {
    pub row: u32,
    pub column: u32,
    pub value: f64,
}

/// A line of `lower` and of `upper` for each pivot, under the matrix's own indices.
pub(super) struct Factors {
    pub pivots: Vec<Pivot>,
    /// The columns of L, without the unit diagonal.
    pub lower: LineStore<Term>,
    /// The rows of U, without the pivots. They have entries in dependent columns too.
    pub upper: LineStore<Term>,
    /// The entries among one run of pivots, which `lower` and `upper` then leave out. Both are by columns, under the
    /// pivots' numbers, and divided by their columns' pivots.
    pub lower_block: Block,
    pub upper_block: Block,
}

impl Factors {
    /// No pivots yet, and memory for those of a matrix with `count` columns and `size` entries.
    pub(super) fn with_capacity(count: usize, size: usize) -> Self {
        let (lower, upper) = (LineStore::with_capacity(count, size), LineStore::with_capacity(count, size));
        let (lower_block, upper_block) = Default::default();
        Self { pivots: Vec::with_capacity(count), lower, upper, lower_block, upper_block }
    }

    #[inline]
    pub(super) fn push(
        &mut self,
        pivot: Pivot,
        lower: impl IntoIterator<Item = Term>,
        upper: impl IntoIterator<Item = Term>,
    ) {
        self.pivots.push(pivot);
        self.lower.push_line(lower);
        self.upper.push_line(upper);
    }
}
