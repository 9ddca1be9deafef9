//! Why a model has no optimum.

use crate::lp::{Model, Status};

/// One bound of one row or column.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Limit {
    /// Whether it bounds a row, and not a column.
    pub is_row: bool,
    /// The row's or column's place in the model.
    pub index: usize,
    /// Whether it is the upper bound, and not the lower.
    pub is_upper: bool,
    /// The bound.
    pub bound: f64,
    /// How far it has to give way, as [`Explanation`] says for each list.
    pub shortfall: f64,
}

/// The outcome of [`explain`](crate::explain). A list is empty where it does not apply, or could not be found.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Explanation {
    /// What the solve of the model proved, or why it did not.
    pub status: Status,
    /// Bounds that cannot all hold. If they are irreducible, each one's shortfall, alone, would end this conflict.
    pub conflict: Vec<Limit>,
    /// Whether the conflict is known to end without any one of its members.
    pub is_irreducible: bool,
    /// The conflict's rows and bounds alone, with no objective.
    pub conflict_model: Option<Model>,
    /// Bounds of rows whose shortfalls together make the model feasible, with the least sum that does.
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
