//! Checks the user's start point, and converts it for the method.

use super::options::Options;
use super::unused;
use crate::ipm::affine;
use crate::lp::{Method, Model, Point, Start};
use crate::runtime::{Context, Error};

/// The given start, as a point of the minimised problem, if the method follows one.
pub(crate) fn start_point(model: &Model, options: &Options, context: &Context) -> Result<Option<Point>, Error> {
    let Some(start) = &options.start else { return Ok(None) };
    match options.method {
        Method::Affine => affine::check_start(model, &start.values)?,
        Method::Pdhg => {}
        Method::Auto | Method::PrimalDual | Method::Simplex => {
            unused::report(&context.log, "start", "unless the method is affine or pdhg");
            return Ok(None);
        }
    }
    if options.presolve == Some(true) {
        unused::report(&context.log, "presolve", "with a start, which belongs to the model as written");
    }
    Ok(Some(minimised(model, start)))
}

/// `start` as a point of the minimised problem.
pub(crate) fn minimised(model: &Model, start: &Start) -> Point {
    let duals = start.duals.iter().map(|dual| model.sense.sign() * dual).collect();
    Point { values: start.values.clone(), duals }
}
