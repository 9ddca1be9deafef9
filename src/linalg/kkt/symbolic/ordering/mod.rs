//! Fill-reducing orderings: approximate minimum degree, approximate minimum mean fill, nested dissection and multisection.

mod buckets;
mod coarsening;
mod dissection;
mod minimum_fill;
mod separator;

pub(super) use dissection::Dissection;
pub(super) use minimum_fill::{Greedy, Scope, Score};
