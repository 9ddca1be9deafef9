//! The pipeline from a model to a verified answer.

use crate::error::Error;
use crate::model::Model;
use crate::options::Options;
use crate::solution::{Solution, Status};

/// Solves `model`.
pub fn solve(_model: &Model, options: &Options) -> Result<Solution, Error> {
    options.validate()?;
    Ok(Solution::empty(Status::Stalled, options.method))
}
