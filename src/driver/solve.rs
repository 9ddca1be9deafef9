//! The pipeline from a model to a verified answer.
//!
//! ```text
//! Model → presolve → method ⇄ device (cpu | gpu) → crossover → postsolve → verify → Solution
//! ```

use super::options::Options;
use super::setup::headroom;
use super::start::minimised;
use super::threads::Threads;
use super::warm::{Warm, least_work};
use super::{Search, closing, integers, ranging, start_point, unused};
use crate::lp::{Basis, Method, Model, Point, Solution};
use crate::presolve::{Presolved, fold, presolve};
use crate::runtime::{Budget, Context, Error, Merger, Stop};
use crate::simplex::Simplex;

/// Solves `model`.
///
/// # Errors
/// If an option is not valid, the model has integer columns that are not [relaxed](Options::relax), or the device that
/// was asked for cannot be used. A solve that ends without proof is no error: its [`Status`](crate::Status) says why.
pub fn solve(model: &Model, options: &Options) -> Result<Solution, Error> {
    options.validate(model.row_count(), model.column_count())?;
    let _headroom = headroom(&model.problem)?;
    let context = options.context(model.sense.sign());
    let threads = Threads::new(options);
    let solution = threads.install(|| {
        let mut warm = Warm { simplex: given_basis(model, options.basis.as_ref()), ..Warm::default() };
        pipeline(model, options, &context, &mut warm, &threads)
    })??;
    Ok(Solution { seconds: context.log.seconds(), ..solution })
}

/// The simplex state for a warm start from `basis`.
pub(super) fn given_basis(model: &Model, basis: Option<&Basis>) -> Option<Simplex> {
    let basis = basis?;
    let mut simplex = Simplex::new(&model.problem, &Budget::unlimited(&Context::default()));
    simplex.set_basis(basis);
    Some(simplex)
}

/// Tries a warm start if `warm` has a state, and then a cold solve. Drops that state if the cold solve finds a basis.
pub(super) fn pipeline(
    model: &Model,
    options: &Options,
    context: &Context,
    warm: &mut Warm,
    threads: &Threads,
) -> Result<Solution, Error> {
    let relaxed = integers::admit_and_log(model, options.relax, &context.log)?;
    unused::before_solve(options, &context.log);
    let mut start = start_point(model, options, context)?;
    let mut search = Search::new(model, options, options.devices(), context);
    // A device that cannot be used is an error, even where pivots would do without it.
    search.devices().check_adapter(context)?;
    let mut is_resumed = false;
    if let Some(mut checkpoint) = options.checkpoint_of(&model.problem, model.column_count(), Merger::WHOLE) {
        let point = checkpoint.adopt(&checkpoint.read()?);
        if point.is_some() && start.is_some() {
            unused::report(&context.log, "start", "here, as the checkpoint has a point");
        }
        is_resumed = point.is_some();
        // A checkpoint belongs to the model as written. Having a start, even an empty one, keeps presolve away.
        start = point.or(start).or(Some(Point::default()));
        search.save_to(checkpoint);
    }
    warm.has_solved = true;
    let mut outcome = Ok(());
    if warm.simplex.is_some() && !search.is_decided() {
        outcome = search.pivot_from(warm, threads);
    }
    let (is_cold, warm_work) = (outcome.is_ok() && !search.is_decided(), search.work());
    let presolved = warm.presolved.take();
    if is_cold {
        options.warm_up(search.devices());
        outcome = threads.install(|| solve_cold(model, options, start.as_ref(), presolved, &mut search, context))?;
    }
    let cold_work = search.work() - warm_work + least_work(&model.problem);
    // No answer may be worse than a point that the caller had, even one that the method has ignored. They are offered
    // last, since an optimal one would otherwise end the search before it has a vertex.
    let given = options.start.iter().map(|start| minimised(model, start));
    given.chain(start.filter(|_| is_resumed)).for_each(|point| search.fall_back_on(point));
    let solution = search.conclude(outcome)?;
    if is_cold && solution.basis.is_some() {
        (warm.simplex, warm.cold) = (None, Some((cold_work, model.problem.size())));
    }
    let ranging = options.ranging.then(|| ranging(model, &solution, context)).flatten();
    let is_warm = !is_cold && solution.method == Method::Simplex;
    closing::log_answer(options, &solution, is_warm, &context.log);
    Ok(Solution { ranging, relaxed, ..solution })
}

/// Tries a simplified model, and then the model as written, until one proves a status. `presolved` is the
/// model after presolve, if that has run already.
fn solve_cold(
    model: &Model,
    options: &Options,
    start: Option<&Point>,
    presolved: Option<Presolved>,
    search: &mut Search,
    context: &Context,
) -> Result<(), Stop> {
    let cleaned = model.problem.without_tiny_entries(Merger::WHOLE);
    if let Some(cleaned) = &cleaned {
        let count = model.problem.matrix.nonzeros() - cleaned.matrix.nonzeros();
        context
            .log
            .notice(format!("entries of 1e-12 or less are set aside ({count}); the answer is verified with them"));
    }
    if start.is_none() && options.presolve != Some(false) {
        let problem = cleaned.as_ref().unwrap_or(&model.problem);
        // Folding comes first, since presolve treats like rows unalike.
        if options.method != Method::Simplex
            && let Some(folded) = fold(problem, context)?
        {
            search.solve_presolved(presolve(&folded.problem, context)?, Some(&folded))?;
        }
        if !search.is_decided() {
            let presolved = presolved.filter(|_| cleaned.is_none());
            search.solve_presolved(presolved.map_or_else(|| presolve(problem, context), Ok)?, None)?;
        }
    } else if let Some(cleaned) = &cleaned {
        search.solve_unreduced(cleaned, start)?;
    }
    if !search.is_decided() {
        search.solve_unreduced(&model.problem, start)?;
    }
    Ok(())
}
