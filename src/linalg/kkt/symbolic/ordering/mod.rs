//! Elimination orders that keep the factor sparse.

mod buckets;
mod dissection;
mod minimum_fill;

pub(super) use dissection::nested_dissection;
pub(super) use minimum_fill::{Score, minimum_fill};
