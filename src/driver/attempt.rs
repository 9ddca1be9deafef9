//! What a stage of a solve returns.

use crate::lp::{Method, Point, Stats};
use crate::runtime::{Stop, Work};
use crate::simplex::Simplex;

/// What a stage has done. Whatever it has proven is with the incumbent.
#[derive(Default)]
pub(super) struct Attempt {
    /// The method that the answer should name, if this stage decides that.
    pub method: Option<Method>,
    pub stats: Stats,
    /// The limit that has ended the stage, and ends the solve.
    pub stop: Option<Stop>,
    /// Why the stage has left an optimum without a basis.
    pub no_basis: Option<String>,
    pub found: Found,
}

/// What a method leaves for pivots to go on from, in the problem that it has run on.
#[derive(Default)]
pub(super) struct Found {
    /// Its best point.
    pub point: Option<Point>,
    /// The state at which the simplex method has ended, if that was the method.
    pub vertex: Option<Simplex>,
    /// Whether it has proposed a point before it stopped, whatever the checker has said of that.
    pub has_converged: bool,
    /// The work that a rival's win has saved.
    pub spared: Work,
    /// Whether `auto` has found the Cholesky factor too costly. A basis is then not worth factoring either.
    pub is_too_large_to_factor: bool,
}
