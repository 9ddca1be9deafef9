//! Explains why a model has no optimum: by an IIS and the least relaxation, or by a ray of few columns.

mod alternative;
mod conflict;
pub(crate) mod explanation;
mod ray;
mod report;

use std::sync::Arc;
use std::time::Duration;

use crate::driver::options::{Crossover, Observer, Options};
use crate::driver::proof::auxiliary::Auxiliary;
use crate::driver::resources::headroom;
use crate::driver::solve::solve;
use crate::lp::{Method, Model, Place, Problem, Solution, Status};
use crate::runtime::log::Listener;
use crate::runtime::{Budget, Context, Error, Event};
use crate::verify;
use alternative::Alternative;
use conflict::Conflict;
use explanation::{Explanation, Limit};

/// A shortfall below this share of the total relaxation is rounding error.
const DROP_TOLERANCE: f64 = 1e-12;
/// A conflict of at most this many members is not worth another solve to shrink.
const SMALL_CONFLICT: usize = 10;

/// Solves `model`, and if it is infeasible or unbounded, finds out why. The time limit holds for all of that.
///
/// # Errors
/// As for [`solve`].
pub fn explain(model: &Model, options: &Options) -> Result<Explanation, Error> {
    let (context, problem) = (options.context(1.0), &model.problem);
    for (name, is_given) in [("crossover", options.crossover != Crossover::Auto), ("ranging", options.ranging)] {
        if is_given {
            context.log.unused(name, "on an explanation");
        }
    }
    let crossover = if options.method == Method::Simplex { Crossover::Auto } else { Crossover::Off };
    let solution = solve(model, &Options { crossover, ranging: false, ..options.clone() })?;
    let _headroom = headroom(problem)?;
    let mut explanation = Explanation {
        status: solution.status,
        relaxed: solution.relaxed,
        conflict: Vec::new(),
        is_irreducible: false,
        conflict_model: None,
        relaxation: Vec::new(),
        ray: Vec::new(),
    };
    if let Some(place) = verify::crossed_bounds(problem) {
        (explanation.conflict, explanation.is_irreducible) = (crossing(problem, place), true);
    }
    if solution.status == Status::Infeasible {
        context.log.info("Looking for the least relaxation");
        let (relaxation, duals) = relax(problem, options, &context)?;
        explanation.relaxation = relaxation;
        if explanation.conflict.is_empty() {
            context.log.info("Looking for an irreducible conflict");
            (explanation.conflict, explanation.is_irreducible) =
                find_conflict(problem, &solution.farkas, &duals, options, &context)?;
        }
        explanation.conflict_model = Some(conflict::model(model, &explanation.conflict));
    } else if !solution.ray.is_empty() {
        context.log.info("Looking for a ray of few columns");
        let ray: Vec<_> = solution.ray.iter().copied().enumerate().filter(|step| step.1 != 0.0).collect();
        let shortest = solve_to_vertex(ray::shortest(problem, &ray), options, &context)?;
        let ray = shortest.and_then(|it| ray::verified(problem, &ray, &it.values)).unwrap_or(ray);
        explanation.ray = ray::thinned(problem, &ray, &Budget::unlimited(&context)).unwrap_or(ray);
    }
    Ok(explanation)
}

/// A small conflict, and whether it is irreducible. `duals` are those of the least relaxation, if that was found.
fn find_conflict(
    problem: &Problem,
    farkas: &[f64],
    duals: &[f64],
    options: &Options,
    context: &Context,
) -> Result<(Vec<Limit>, bool), Error> {
    let budget = Budget::unlimited(context);
    let (members, margin) = conflict::members(problem, farkas);
    let mut found = (!duals.is_empty()).then(|| conflict::within(problem, duals, &budget)).flatten();
    let better = |one: Option<Conflict>, other| {
        one.into_iter().chain(other).min_by_key(|it| (!it.is_irreducible, it.limits.len()))
    };
    if found.as_ref().is_none_or(|it| !it.is_irreducible || it.limits.len() > SMALL_CONFLICT) {
        let alternative = Alternative::new(problem, margin);
        let least = solve_to_vertex(alternative.problem.clone(), options, context)?;
        let other =
            least.and_then(|it| conflict::within(problem, &alternative.multipliers(&it.values, farkas.len()), &budget));
        found = better(other, found);
    }
    if found.as_ref().is_none_or(|it| !it.is_irreducible) {
        found = better(found, conflict::within(problem, farkas, &budget));
    }
    let found = found.or_else(|| conflict::anywhere(problem, &budget));
    Ok(found.map_or((members, false), |it| (it.limits, it.is_irreducible)))
}

/// The two bounds of a row or column that cross.
fn crossing(problem: &Problem, place: Place) -> Vec<Limit> {
    let (is_row, index, bounds) = match place {
        Place::Row(row) => (true, row, problem.rows[row]),
        Place::Column(column) => (false, column, problem.columns[column]),
    };
    let lower = Limit { is_row, index, is_upper: false, bound: bounds.lower, shortfall: bounds.lower - bounds.upper };
    vec![lower, Limit { is_upper: true, bound: bounds.upper, ..lower }]
}

/// The least relaxation, largest shortfall first, and its duals. Where bounds cross, the upper is first raised to the
/// lower.
fn relax(problem: &Problem, options: &Options, context: &Context) -> Result<(Vec<Limit>, Vec<f64>), Error> {
    let (mut problem, mut limits) = (problem.clone(), Vec::new());
    for (is_row, list) in [(false, &mut problem.columns), (true, &mut problem.rows)] {
        for (index, bounds) in list.iter_mut().enumerate().filter(|(_, bounds)| bounds.lower > bounds.upper) {
            let bound = std::mem::replace(&mut bounds.upper, bounds.lower);
            limits.push(Limit { is_row, index, is_upper: true, bound, shortfall: bounds.lower - bound });
        }
    }
    let elastic = Auxiliary::LeastViolation.problem(&problem, |_| true);
    let slacks: Vec<_> =
        (problem.columns.len()..elastic.columns.len()).flat_map(|it| elastic.matrix.entries(it)).collect();
    let Some(solution) = solve_to_vertex(elastic, options, context)? else { return Ok(Default::default()) };
    let total = solution.objective.unwrap_or(0.0);
    for ((index, sign), &shortfall) in slacks.into_iter().zip(&solution.values[problem.columns.len()..]) {
        if shortfall > DROP_TOLERANCE * total {
            let bound = problem.rows[index].priced_by(sign);
            limits.push(Limit { is_row: true, index, is_upper: sign < 0.0, bound, shortfall });
        }
    }
    limits.sort_by(|one, other| other.shortfall.total_cmp(&one.shortfall));
    Ok((limits, solution.duals))
}

/// The optimum of a problem that has one, unless time runs out or the solve stalls.
fn solve_to_vertex(problem: Problem, options: &Options, context: &Context) -> Result<Option<Solution>, Error> {
    let spent = Duration::from_secs_f64(context.log.seconds());
    // This solve's log is not about the user's model, so it only shows that the work goes on.
    let log = context.log.clone();
    let listener: Listener = Arc::new(move |event| match event {
        Event::Iteration(state) => log.progress(|| format!("Solving an auxiliary problem: iteration {}", state.number)),
        _ => log.progress(|| "Solving an auxiliary problem".to_owned()),
    });
    let listener = options.observer.listener.is_some().then_some(listener);
    let options = Options {
        crossover: Crossover::On,
        time_limit: options.time_limit.map(|limit| limit.saturating_sub(spent)),
        iteration_limit: options.iteration_limit,
        tolerance: options.tolerance,
        hardware: options.hardware.clone(),
        threads: options.threads,
        observer: Observer { listener, tracer: None, ..options.observer.clone() },
        ..Options::new()
    };
    Ok(Some(solve(&Model::numbered(problem), &options)?).filter(|solution| solution.status == Status::Optimal))
}
