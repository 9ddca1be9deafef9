//! Why a model has no optimum.

use crate::lp::{Model, Status};

/// One bound of one row or column.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Limit {
    /// True for a bound of a row, and false for one of a column.
    pub is_row: bool,
    /// The row's or column's index in the model.
    pub index: usize,
    /// True for the upper bound, and false for the lower.
    pub is_upper: bool,
    /// The bound.
    pub bound: f64,
    /// How far the bound must be relaxed: to end a conflict, or as its part of a relaxation. See [`Explanation`].
    pub shortfall: f64,
}

/// The outcome of [`explain`](crate::explain). A list is empty where it does not apply, or could not be found.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Explanation {
    /// What the solve of the model proved, or why it did not.
    pub status: Status,
    /// Whether the model has integer columns, which were taken as continuous.
    pub relaxed: bool,
    /// Bounds that cannot all hold: an IIS if `is_irreducible`. Relaxing any one by its shortfall then ends the
    /// conflict.
    pub conflict: Vec<Limit>,
    /// Whether the conflict is known to end without any one of its members.
    pub is_irreducible: bool,
    /// The conflict's rows and bounds alone, with no objective.
    pub conflict_model: Option<Model>,
    /// Bounds that make the model feasible if all are relaxed by their shortfalls, whose sum is the least possible.
    /// They are row bounds, and the upper bound of each column whose bounds cross.
    pub relaxation: Vec<Limit>,
    /// The columns that move along a ray of few columns, and their steps. The largest step is ±1.
    pub ray: Vec<(usize, f64)>,
}

impl Explanation {
    /// Whether the status is proven, and all that applies to it was found.
    pub fn is_complete(&self) -> bool {
        match self.status {
            Status::Infeasible => self.is_irreducible && !self.relaxation.is_empty(),
            status => status.is_proven(),
        }
    }
}
