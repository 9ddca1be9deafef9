//! The pipeline of several ranks: PDHG on the model as written, and on its auxiliary problems.

use std::sync::Arc;

use super::checkpoint::SharedCheckpoint;
use super::exchange::GridExchange;
use super::grid::Grid;
use super::polish::ByProducts;
use super::ranks::Ranks;
use super::shard::{Shard, Spread};
use crate::driver::auxiliary::Auxiliary;
use crate::driver::incumbent::Incumbent;
use crate::driver::options::{Crossover, Options};
use crate::driver::setup::headroom;
use crate::driver::start::minimised;
use crate::driver::{closing, integers, unused};
use crate::lp::{Accept, Algorithm, GapUnit, GpuUsage, Method, Outcome, Point, Problem, Solution, Stats, Termination};
use crate::offload::Devices;
use crate::pdhg::checkpoint::{Checkpoint, Store};
use crate::pdhg::cpu::CpuPdhg;
use crate::pdhg::{self};
use crate::runtime::{Context, Error, Stop};
use crate::verify::Checker;

/// Solves the model. Every rank must call this, and gets the same status or error. Only the first rank gets the vectors
/// of the columns.
pub(crate) fn solve(shard: &Shard, options: &Options) -> Result<Solution, Error> {
    let Shard { outline, own, spread, .. } = shard;
    let ranks = &spread.ranks;
    let context = options.context(outline.sense.sign());
    ranks.agree_on_error(admit(options))?;
    let mut options = options.clone();
    options.method(Method::Pdhg);
    let relaxed = ranks.agree_on_error(integers::admit_and_log(outline, options.relax, &context.log))?;
    ranks.agree_on_error(options.validate(outline.row_count(), outline.column_count()))?;
    require_alike(&options, shard)?;
    unused::before_solve(&options, &context.log);
    if options.presolve == Some(true) {
        unused::report(&context.log, "presolve", "on several ranks");
    }
    let count = ranks.count();
    context.log.info(format!("Ranks: {count}. Presolve and crossover are off, as they need the whole matrix"));
    context.log.info("Method: pdhg");

    let _headroom = ranks.agree_on_error(headroom(own))?;
    let threads = ranks.agree_on_error(options.thread_pool())?;
    let mut driver =
        Driver { shard, options: &options, context: &context, devices: options.devices(), stats: Stats::default() };
    ranks.agree_on_error(driver.devices.check_adapter(&context))?;
    let mut solution = threads.install(|| driver.run())?;

    for vector in [&mut solution.values, &mut solution.reduced_costs, &mut solution.ray] {
        // A rank that has no columns cannot tell an absent vector from its own part of one.
        if spread.merger().any(!vector.is_empty()) {
            *vector = spread.gathered(vector);
        }
    }
    solution.gpu = merged_usage(driver.devices.usage(), ranks);
    closing::log_answer(&options, &solution, false, &context.log);
    Ok(Solution { iterations: driver.stats.iterations, seconds: context.log.seconds(), relaxed, ..solution })
}

/// Refuses the options that need the whole matrix on one rank.
pub(crate) fn admit(options: &Options) -> Result<(), Error> {
    let cause = if !matches!(options.method, Method::Auto | Method::Pdhg) {
        format!("the method {} runs on one process only; on several ranks, use pdhg", options.method.name())
    } else if options.wanted_crossover() == Crossover::On || options.basis.is_some() {
        "a basis needs the whole matrix, so several ranks offer no crossover, ranging or warm start".to_owned()
    } else {
        return Ok(());
    };
    Err(Error::Invalid(cause))
}

/// Each rank reads the options file by itself, and these options steer the collective calls.
fn require_alike(options: &Options, shard: &Shard) -> Result<(), Error> {
    let steering = [
        options.tolerance.to_bits(),
        options.iteration_limit.unwrap_or(u64::MAX),
        options.checkpoint.is_some().into(),
        options.start.as_ref().map_or(u64::MAX, |start| start.duals.len() as u64),
        shard.outline.sense as u64,
    ];
    match shard.spread.ranks.all_have(steering) {
        true => Ok(()),
        false => Err(Error::Invalid("the ranks have been given different options".to_owned())),
    }
}

struct Driver<'a> {
    shard: &'a Shard,
    options: &'a Options,
    context: &'a Context,
    devices: Devices,
    stats: Stats,
}

impl Driver<'_> {
    fn run(&mut self) -> Result<Solution, Error> {
        let Shard { outline, own, spread, .. } = self.shard;
        let file = self.options.checkpoint_of(own, outline.column_count(), spread.merger());
        let mut checkpoint = file.map(|file: Checkpoint| SharedCheckpoint { file, spread });
        let saved = checkpoint.as_mut().map(SharedCheckpoint::open).transpose()?.flatten();
        let given = self.options.start.iter().map(|start| minimised(outline, start));
        let starts: Vec<Point> = given.chain(saved).map(|point| spread.own_point(&point)).collect();

        let checker = Checker::of_part(own, &outline.problem, spread.merger());
        let mut incumbent = Incumbent::of_part(outline, checker, &ByProducts, self.options.tolerance, self.context);
        let mut store = checkpoint.as_mut().map(|checkpoint| checkpoint as &mut dyn Store);
        let cleaned = own.without_tiny_entries(spread.merger());
        let mut outcome = Ok(());
        for problem in cleaned.iter().chain([own]) {
            if outcome.is_ok() && incumbent.decision().is_none() {
                outcome = self.decide(problem, starts.last(), store.take(), &mut incumbent);
            }
        }
        spread.ranks.agree_on_error(self.devices.failure())?;
        starts.into_iter().for_each(|point| incumbent.fall_back_on(point));
        Ok(incumbent.into_solution(outcome, Method::Pdhg))
    }

    /// Seeks an optimum of `problem`, and failing that its certificates.
    fn decide(
        &mut self,
        problem: &Problem,
        start: Option<&Point>,
        store: Option<&mut dyn Store>,
        incumbent: &mut Incumbent,
    ) -> Result<(), Stop> {
        let Shard { outline, spread: Spread { ranks, .. }, .. } = self.shard;
        if !incumbent.has_ray() {
            let termination = self.termination(incumbent.gap_unit());
            self.step(problem, start, store, termination, &mut |candidate| incumbent.offer(candidate))?;
        }
        for auxiliary in Auxiliary::ALL {
            if auxiliary.is_needed(incumbent) && (incumbent.has_ray() || !incumbent.is_near_optimum()) {
                self.context.log.info(auxiliary.purpose());
                // The ranks take the new columns in turn.
                let own = auxiliary.problem(problem, |row| row % ranks.count() == ranks.index());
                let gap_unit = GapUnit::of(&auxiliary.problem(&outline.problem, |_| true));
                let accept = &mut |candidate| auxiliary.offer(candidate, problem, incumbent, |restored| restored);
                self.step(&own, None, None, Auxiliary::termination(self.termination(gap_unit)), accept)?;
            }
        }
        Ok(())
    }

    fn termination(&self, gap_unit: GapUnit) -> Termination {
        Termination::new(gap_unit, self.options.tolerance, self.stats.iterations, self.options.iteration_limit)
    }

    /// Runs PDHG on `problem` until a candidate is accepted, or nothing more is gained.
    fn step(
        &mut self,
        problem: &Problem,
        start: Option<&Point>,
        store: Option<&mut dyn Store>,
        termination: Termination,
        accept: Accept,
    ) -> Result<(), Stop> {
        let (spread, context) = (&self.shard.spread, self.context);
        let (grid, scaled): (Arc<Grid>, _) = Grid::scale(problem, spread, &context.cancel)?;
        context.log.info(grid.describe());
        let exchange = spread.ranks.agree(GridExchange::new(&grid, &mut self.devices, context))?;
        let backend = spread.ranks.agree(CpuPdhg::new(&scaled, scaled.start(start), &context.cancel))?;
        let mut run =
            pdhg::Run::new(&scaled, Box::new(backend.with_exchange(Box::new(exchange))), termination, context);
        run.save_to(store);
        let outcome = loop {
            match run.advance(f64::INFINITY) {
                Ok(Outcome::Candidate(candidate)) => {
                    if accept(candidate) {
                        run.finish();
                        break Ok(());
                    }
                }
                outcome => break run.wind_up(outcome, accept, &context.log).map(drop),
            }
        };
        self.stats += run.stats();
        outcome
    }
}

/// The use of all the ranks' GPUs. Its iterations are the fewest of any rank, and its other counts are sums.
fn merged_usage(usage: Option<GpuUsage>, ranks: &Ranks) -> Option<GpuUsage> {
    let (_, adapter) = ranks.first_text(usage.as_ref().map(|usage| usage.adapter.as_str()))?;
    let mut usage = GpuUsage { adapter, ..usage.unwrap_or_default() };
    usage.iterations = ranks.merge(usage.iterations, u64::min);
    let GpuUsage { dispatches, syncs, submits, bytes_sent, bytes_read, .. } = &mut usage;
    for count in [dispatches, syncs, submits, bytes_sent, bytes_read] {
        *count = ranks.sum(*count);
    }
    Some(usage)
}
