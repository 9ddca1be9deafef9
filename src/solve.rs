//! The pipeline from a model to a verified answer.

use crate::crossover::{self, Handover};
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
    let method = if monitor.options.method == Method::Auto { Method::PrimalDual } else { monitor.options.method };
    match &monitor.options.start {
        Some(start) if method == Method::Affine => affine::check_start(model, start)?,
        Some(_) if method == Method::PrimalDual => {
            monitor.notice("The primal-dual method finds its own start, and does not use the given one")
        }
        _ => {}
    }
    monitor.info(format!("Method: {}", method.name()));
    let devices = Devices::start(monitor)?;
    if let Some(place) = verify::crossed_bounds(&model.problem) {
        let message = format!("the lower bound of {} is above its upper bound", place.describe(model));
        return Ok(Solution { message: Some(message), ..Solution::empty(Status::Infeasible, method) });
    }
    let referee = Referee::new(model, monitor.options.tolerance);
    let mut search = Search { monitor, method, devices, referee, handover: Handover::default() };
    let outcome = decide(model, &mut search);
    let unproven = match outcome {
        Ok(()) => Status::Stalled,
        Err(Stop::TimeLimit) => Status::TimeLimit,
        Err(Stop::IterationLimit) => Status::IterationLimit,
        Err(Stop::MemoryLimit(_)) => Status::MemoryLimit,
        Err(Stop::Interrupted) => Status::Interrupted,
        #[cfg(feature = "gpu")]
        Err(Stop::NoDevice) => return Err(search.devices.refusal()),
    };
    let mut solution = Solution { gpu: search.devices.usage(), ..search.referee.into_solution(unproven, method) };
    if let (Status::MemoryLimit, Err(Stop::MemoryLimit(needed))) = (solution.status, outcome) {
        let (needed, limit) = (memory::size(needed), memory::size(monitor.memory_limit()));
        solution.message = Some(format!("the factor needs at least {needed}, and the limit is {limit}"));
    }
    solution.ranging = crossover::ranging(model, &solution, monitor);
    Ok(solution)
}

fn decide(model: &Model, search: &mut Search) -> Result<(), Stop> {
    if let Some(basis) = &search.monitor.options.basis {
        crossover::warm_start(basis, &mut search.referee, search.monitor)?;
    }
    if !search.is_decided() && wants_presolve(search) {
        decide_by_presolve(model, search)?;
    }
    if search.is_decided() {
        return Ok(());
    }
    search.decide(&model.problem, &|claim| claim)?;
    search.cross_over(None)
}

fn wants_presolve(search: &Search) -> bool {
    let options = search.monitor.options;
    let follows_start = search.method != Method::PrimalDual && options.start.is_some();
    if follows_start && options.presolve == Some(true) {
        search.monitor.notice("Presolve is skipped, as the start belongs to the model as written");
    }
    !follows_start && options.presolve != Some(false)
}

fn decide_by_presolve(model: &Model, search: &mut Search) -> Result<(), Stop> {
    let monitor = search.monitor;
    let began = monitor.seconds();
    let is_fruitful = match presolve(&model.problem, monitor)? {
        Presolved::Decided(claim) => {
            monitor.info("Presolve finds that there is no optimum");
            search.referee.offer(claim)
        }
        Presolved::Reduced(reduced) => {
            let problem = &reduced.problem;
            let (rows, columns, nonzeros) = (problem.rows.len(), problem.columns.len(), problem.matrix.nonzeros());
            let seconds = monitor.seconds() - began;
            monitor.info(format!("Presolved in {seconds:.3} s: {rows} rows, {columns} columns, {nonzeros} nonzeros"));
            if rows + columns == 0 {
                search.referee.offer(reduced.restore(Claim::Optimum(Point::default())));
                search.handover.point = Some(Point::default());
            } else {
                search.decide(problem, &|claim| reduced.restore(claim))?;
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
