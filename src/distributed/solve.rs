//! The pipeline of several ranks: PDHG on the model as written, and on its auxiliary problems.

use std::sync::Arc;

use super::checkpoint::SharedCheckpoint;
use super::exchange::GridExchange;
use super::grid::Grid;
use super::polish::ByProducts;
use super::ranks::Ranks;
use super::shard::{Shard, Spread};
use crate::driver::options::{Crossover, Options, unused};
use crate::driver::plan::{self, Plan};
use crate::driver::proof::auxiliary::Auxiliary;
use crate::driver::proof::incumbent::Incumbent;
use crate::driver::resources::{self, Threads};
use crate::lp::{Accept, Algorithm, GapUnit, GpuUsage, Method, Outcome, Point, Problem, Solution, Stats, Termination};
use crate::offload::Devices;
use crate::pdhg::checkpoint::Store;
use crate::pdhg::cpu::CpuPdhg;
use crate::pdhg::{self};
use crate::runtime::{Error, Milestone, Stop, Work};
use crate::verify::Checker;

/// Solves the model. Every rank must call this, and gets the same status or error. Only the first rank gets the vectors
/// of the columns.
pub(crate) fn solve(shard: &Shard, options: &Options) -> Result<Solution, Error> {
    let Shard { outline, own, spread, .. } = shard;
    let ranks = &spread.ranks;
    ranks.agree_on_error(admit(options))?;
    let mut options = options.clone();
    let mut plan = ranks.agree_on_error(Plan::new(outline, options.method(Method::Pdhg)))?;
    require_alike(&options, shard)?;
    let log = plan.context.log.clone();
    if options.presolve == Some(true) {
        log.unused("presolve", "on several ranks");
    }
    let count = ranks.count();
    log.info(format!("Ranks: {count}. Presolve and crossover are off, as they need the whole matrix"));
    log.info("Method: pdhg");

    let _headroom = ranks.agree_on_error(resources::headroom(own))?;
    let threads = Threads::new(&options);
    let pool = ranks.agree_on_error(threads.pool())?;
    let devices = resources::devices(&options);
    ranks.agree_on_error(devices.check_adapter(&plan.context))?;
    let file = plan::checkpoint(&options, own, outline.column_count(), spread.merger());
    let mut checkpoint = file.map(|file| SharedCheckpoint { file, spread });
    plan.resume(pool.install(|| checkpoint.as_mut().map(SharedCheckpoint::open)).transpose()?.flatten());
    let mut driver = Driver { shard, plan: &plan, devices, stats: Stats::default() };
    let mut solution = pool.install(|| driver.run(checkpoint))?;

    for vector in [&mut solution.values, &mut solution.reduced_costs, &mut solution.ray] {
        // A rank that has no columns cannot tell an absent vector from its own part of one.
        if spread.merger().any(!vector.is_empty()) {
            *vector = spread.gathered(vector);
        }
    }
    solution.gpu = merged_usage(driver.devices.usage(), ranks);
    unused::after_solve(&options, &solution, false, false, &log);
    solution.log_end(&log);
    Ok(Solution { iterations: driver.stats.iterations, seconds: log.seconds(), relaxed: plan.is_relaxed, ..solution })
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
    plan: &'a Plan,
    devices: Devices,
    stats: Stats,
}

impl Driver<'_> {
    fn run(&mut self, mut checkpoint: Option<SharedCheckpoint>) -> Result<Solution, Error> {
        let Shard { outline, own, spread, .. } = self.shard;
        let start = self.plan.start.as_ref().map(|point| spread.own_point(point));
        let checker = Checker::of_part(own, &outline.problem, spread.merger());
        let mut incumbent = Incumbent::of_part(outline, checker, &ByProducts, self.plan.tolerance, &self.plan.context);
        let mut store = checkpoint.as_mut().map(|checkpoint| checkpoint as &mut dyn Store);
        let cleaned = own.without_tiny_entries(spread.merger());
        let mut outcome = Ok(());
        for problem in cleaned.iter().chain([own]) {
            if outcome.is_ok() && incumbent.decision().is_none() {
                outcome = self.decide(problem, start.as_ref(), store.take(), &mut incumbent);
            }
        }
        spread.ranks.agree_on_error(self.devices.failure())?;
        self.plan.fallbacks.iter().for_each(|point| incumbent.fall_back_on(spread.own_point(point)));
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
            let termination = self.plan.termination(incumbent.gap_unit(), self.stats.iterations);
            self.step(problem, start, store, termination, &mut |candidate| incumbent.offer(candidate))?;
        }
        for auxiliary in Auxiliary::ALL {
            if auxiliary.is_needed(incumbent) && (incumbent.has_ray() || !incumbent.is_near_optimum()) {
                self.plan.context.log.mark(Milestone::AuxiliaryProblem, auxiliary.purpose());
                // The ranks take the new columns in turn.
                let own = auxiliary.problem(problem, |row| row % ranks.count() == ranks.index());
                let gap_unit = GapUnit::of(&auxiliary.problem(&outline.problem, |_| true));
                let accept = &mut |candidate| auxiliary.offer(candidate, problem, incumbent, |restored| restored);
                let termination = Auxiliary::termination(self.plan.termination(gap_unit, self.stats.iterations));
                self.step(&own, None, None, termination, accept)?;
            }
        }
        Ok(())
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
        let spread = &self.shard.spread;
        let context = &self.plan.context;
        let (grid, scaled): (Arc<Grid>, _) = Grid::scale(problem, spread, &context.cancel)?;
        context.log.info(grid.describe());
        let exchange = spread.ranks.agree(GridExchange::new(&grid, &mut self.devices, context))?;
        let backend = spread.ranks.agree(CpuPdhg::new(&scaled, &scaled.start(start), &context.cancel))?;
        let mut run =
            pdhg::Run::new(&scaled, Box::new(backend.with_exchange(Box::new(exchange))), termination, context);
        run.save_to(store);
        let outcome = loop {
            match run.advance(Work::UNLIMITED) {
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
