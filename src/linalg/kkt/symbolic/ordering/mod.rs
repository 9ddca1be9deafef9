//! Fill-reducing orderings: approximate minimum degree, approximate minimum mean fill, and nested dissection.

mod buckets;
mod dissection;
mod minimum_fill;

pub(super) use dissection::nested_dissection;
pub(super) use minimum_fill::{Score, minimum_fill};
