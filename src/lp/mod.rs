//! Linear programs and their answers.

pub(crate) mod algorithm;
pub(crate) mod method;
pub(crate) mod model;
pub(crate) mod problem;
pub(crate) mod solution;

pub(crate) use self::{algorithm::*, method::*, model::*, problem::*, solution::*};
