//! The seam through which a step takes its products from a matrix that is not at hand.

use crate::runtime::Merger;

/// Which lines a product has an entry for: Aᵀ·y for the columns, and A·x for the rows.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Lines {
    Columns,
    Rows,
}

/// A scaled matrix that is split among processes. Each owns some rows and columns, and all its vectors are over those.
pub(crate) trait SplitMatrix: Send + Sync {
    fn merger(&self) -> Merger<'_>;

    fn product(&self, lines: Lines, vector: &[f64]) -> Vec<f64>;
}

/// The products of one run's steps with a [`SplitMatrix`].
pub(crate) trait Exchange: Send {
    fn multiply(&mut self, lines: Lines, vector: &[f64]) -> &[f64];

    /// Aᵀ·y, A·x and A·Δx in f64, for the sums of a reading.
    fn measure(&mut self, vectors: [&[f64]; 3]) -> [&[f64]; 3];

    /// Ends a batch of `count` steps, whose last has moved the point this far. `step_sizes` are τ and σ.
    fn end_batch(&mut self, count: u64, step_sizes: [f64; 2], step_length: f64);
}
