//! The pipeline from a model to a verified answer.
//!
//! ```text
//! Model → presolve → method ⇄ device (cpu | gpu) → crossover → postsolve → verify → Solution
//! ```

use super::options::Options;
use super::{Search, ranging, start_point};
use crate::lp::{Model, Point, Solution};
use crate::presolve::presolve;
use crate::runtime::{Context, Error, Stop};

/// Solves `model`.
///
/// # Errors
/// If an option is not valid, or the device that was asked for cannot be used. A solve that ends without proof is no
/// error: its [`Status`](crate::Status) says why.
pub fn solve(model: &Model, options: &Options) -> Result<Solution, Error> {
    options.validate(model.row_count(), model.column_count())?;
    let context = options.context(model.sense.sign());
    let solution = options.thread_pool()?.install(|| pipeline(model, options, &context))?;
    Ok(Solution { seconds: context.log.seconds(), ..solution })
}

fn pipeline(model: &Model, options: &Options, context: &Context) -> Result<Solution, Error> {
    let start = start_point(model, options, context)?;
    let mut devices = options.devices();
    devices.check_adapter(context)?;
    options.warm_up(&mut devices);
    let mut search = Search::new(model, options, devices, context);
    let outcome = decide(model, options, start.as_ref(), &mut search, context);
    let solution = search.conclude(outcome)?;
    Ok(Solution { ranging: options.ranging.then(|| ranging(model, &solution, context)).flatten(), ..solution })
}

/// Tries the given basis, then a simplified model, then the model as written, until one proves a status.
fn decide(
    model: &Model,
    options: &Options,
    start: Option<&Point>,
    search: &mut Search,
    context: &Context,
) -> Result<(), Stop> {
    if let Some(basis) = options.basis.as_ref().filter(|_| !search.is_decided()) {
        search.pivot_from(basis)?;
    }
    if search.is_decided() {
        return Ok(());
    }
    let cleaned = model.problem.without_tiny_entries();
    if let Some(cleaned) = &cleaned {
        let count = model.nonzero_count() - cleaned.matrix.nonzeros();
        context
            .log
            .notice(format!("entries of 1e-12 or less are set aside ({count}); the answer is verified with them"));
    }
    if start.is_none() && options.presolve != Some(false) {
        search.solve_presolved(presolve(cleaned.as_ref().unwrap_or(&model.problem), context)?)?;
    } else if let Some(cleaned) = &cleaned {
        search.solve_unreduced(cleaned, start)?;
    }
    if !search.is_decided() {
        search.solve_unreduced(&model.problem, start)?;
    }
    Ok(())
}
