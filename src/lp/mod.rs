//! Defines models, problems and their answers, and the contract of a method.
//!
//! A `Model` is the linear program with its names and sense. A `Problem` is its numbers alone, always minimised.

pub(crate) mod algorithm;
pub(crate) mod method;
pub(crate) mod model;
pub(crate) mod problem;
pub(crate) mod rounding;
pub(crate) mod solution;

pub(crate) use self::{algorithm::*, method::*, model::*, problem::*, solution::*};
