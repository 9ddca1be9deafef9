//! The seam through which PDHG takes its products from a matrix that is not at hand.

use super::Lines;
use super::line::Sent;
use crate::runtime::Merger;

/// A scaled matrix that is split among processes. Each owns some rows and columns, and all its vectors are over those.
pub(crate) trait SplitMatrix: Send + Sync {
    fn merger(&self) -> Merger<'_>;

    /// A restart's product for each of `lines`.
    fn products(&self, lines: Lines, sent: &[Sent]) -> Vec<Sent>;
}

/// The products of one run's steps with a [`SplitMatrix`].
pub(crate) trait Exchange: Send {
    /// Aᵀ·y for the columns, and A·x for the rows.
    fn multiply(&mut self, lines: Lines, vector: &[f32]) -> &[f32];

    fn end_batch(&mut self, count: u64);
}
