//! Decides whether an answer may replace the file that its solve has started from.

use std::path::Path;

use crate::driver::check::is_feasible;
use crate::io::{Claim, read_claim};
use crate::{Model, Sense, Solution};

/// What the file at `path` holds for `model` that `answer` lacks, if anything.
pub fn advantage(path: &Path, model: &Model, answer: &Solution, tolerance: f64) -> Option<&'static str> {
    let is_proven = answer.status.is_proven();
    if answer.basis.is_some() {
        return None;
    }
    match read_claim(path, model) {
        Ok(Claim::Status(earlier)) => {
            let has_more = earlier.status.is_proven() && (!is_proven || earlier.basis.is_some());
            let holds = || crate::check(model, &earlier, earlier.tolerance.unwrap_or(tolerance)).passed();
            // An optimum at a looser tolerance gives way to a point that has come nearer.
            let is_as_near = answer.tolerance.zip(earlier.tolerance).is_none_or(|(new, old)| old <= new);
            (has_more && is_as_near && holds()).then_some(if is_proven {
                "an optimal basis"
            } else {
                "a proven answer"
            })
        }
        Ok(Claim::Point(values)) => {
            let merit = |values: &[f64]| merit(model, values, tolerance);
            (!is_proven && merit(&values) > merit(&answer.values)).then_some("a better feasible point")
        }
        // The solve has read the file, so it holds a basis alone, or the answer of a model with other names.
        Err(_) => (!is_proven).then_some("a basis"),
    }
}

/// A number that is the greater the better the objective is, or `None` for a point that is not feasible.
fn merit(model: &Model, values: &[f64], tolerance: f64) -> Option<f64> {
    let objective = || model.costs().zip(values).map(|(cost, value)| cost * value).sum::<f64>();
    let sign = if model.sense() == Sense::Maximize { 1.0 } else { -1.0 };
    is_feasible(model, values, tolerance).then(|| sign * objective())
}
