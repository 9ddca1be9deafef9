//! Elimination orders that keep the factor sparse.

mod buckets;
mod minimum_fill;

pub(super) use minimum_fill::{Score, minimum_fill};
