//! The pipeline from a model to a verified answer.

use crate::crossover;
use crate::device::Devices;
use crate::error::Error;
use crate::memory;
use crate::methods::affine;
use crate::model::Model;
use crate::monitor::{Monitor, Stop};
use crate::options::{Method, Options};
use crate::presolve::{Presolved, presolve};
use crate::problem::{Claim, Point};
use crate::referee::Referee;
use crate::runner::Runner;
use crate::search::Search;
use crate::solution::{Solution, Status};
use crate::verify;

/// Solves `model`.
///
/// # Errors
/// If an option is not valid, or the device that was asked for cannot be used. A solve that ends without proof is no
/// error: its [`Status`] says why.
pub fn solve(model: &Model, options: &Options) -> Result<Solution, Error> {
    options.validate(model.row_count(), model.column_count())?;
    let monitor = Monitor::new(options, model.sense.sign());
    let solution = options.thread_pool()?.install(|| pipeline(model, &monitor))?;
    Ok(Solution { iterations: monitor.iterations(), pivots: monitor.pivots(), seconds: monitor.seconds(), ..solution })
}

fn pipeline(model: &Model, monitor: &Monitor) -> Result<Solution, Error> {
    let start = start_point(model, monitor)?;
    let runner = Runner::new(monitor, Devices::start(monitor)?);
    if let Some(place) = verify::crossed_bounds(&model.problem) {
        let message = format!("the lower bound of {} is above its upper bound", place.describe(model));
        return Ok(Solution { message: Some(message), ..Solution::empty(Status::Infeasible, runner.method) });
    }
    let mut search = Search { referee: Referee::new(model, monitor.options.tolerance), runner };
    let outcome = decide(model, start.as_ref(), &mut search);
    let mut solution = conclude(search, outcome)?;
    solution.ranging = crossover::ranging(model, &solution, monitor);
    Ok(solution)
}

/// Tries the given basis, then the presolved model, then the model as written, until one proves a status.
fn decide(model: &Model, start: Option<&Point>, search: &mut Search) -> Result<(), Stop> {
    let monitor = search.runner.monitor;
    if let Some(basis) = &monitor.options.basis {
        crossover::warm_start(basis, &mut search.referee, monitor)?;
    }
    if !search.is_decided() && start.is_none() && monitor.options.presolve != Some(false) {
        decide_by_presolve(model, search)?;
    }
    if !search.is_decided() {
        search.decide(&model.problem, start, &|claim| claim)?;
        search.cross_over(None)?;
    }
    Ok(())
}

fn decide_by_presolve(model: &Model, search: &mut Search) -> Result<(), Stop> {
    let monitor = search.runner.monitor;
    let is_fruitful = match presolve(&model.problem, monitor)? {
        Presolved::Decided(claim) => search.referee.offer(claim),
        Presolved::Reduced(reduced) => {
            if reduced.problem.rows.len() + reduced.problem.columns.len() == 0 {
                search.referee.offer(reduced.restore(Claim::Optimum(Point::default())));
                search.runner.handover.point = Some(Point::default());
            } else {
                search.decide(&reduced.problem, None, &|claim| reduced.restore(claim))?;
            }
            search.cross_over(Some(&reduced))?;
            search.is_decided()
        }
    };
    if !is_fruitful {
        monitor.info("Presolve has led to no proof: solving the model as it was written");
    }
    Ok(())
}

/// The given start, as a point of the minimised problem, if the method follows one.
fn start_point(model: &Model, monitor: &Monitor) -> Result<Option<Point>, Error> {
    let Some(start) = &monitor.options.start else { return Ok(None) };
    match monitor.options.method {
        Method::Affine => affine::check_start(model, &start.values)?,
        Method::Pdhg => {}
        Method::Auto | Method::PrimalDual => {
            monitor.notice("the start is not used: only the methods affine and pdhg follow one");
            return Ok(None);
        }
    }
    if monitor.options.presolve == Some(true) {
        monitor.notice("presolve is skipped, as the start belongs to the model as written");
    }
    let duals = start.duals.iter().map(|dual| model.sense.sign() * dual).collect();
    Ok(Some(Point { values: start.values.clone(), duals }))
}

fn conclude(Search { referee, runner }: Search, outcome: Result<(), Stop>) -> Result<Solution, Error> {
    let unproven = match outcome {
        Ok(()) => Status::Stalled,
        Err(Stop::TimeLimit) => Status::TimeLimit,
        Err(Stop::IterationLimit) => Status::IterationLimit,
        Err(Stop::MemoryLimit(_)) => Status::MemoryLimit,
        Err(Stop::Interrupted) => Status::Interrupted,
        #[cfg(feature = "gpu")]
        Err(Stop::NoDevice) => return Err(runner.devices.refusal()),
    };
    let mut solution = Solution { gpu: runner.devices.usage(), ..referee.into_solution(unproven, runner.method) };
    if let (Status::MemoryLimit, Err(Stop::MemoryLimit(needed))) = (solution.status, outcome) {
        solution.message = Some(memory::shortage(needed, runner.monitor.memory_limit()));
    }
    Ok(solution)
}
