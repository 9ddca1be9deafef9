//! Everything that may happen between a model and its answer: see [`Solve::search`].

use super::attempt::{Attempt, Found};
use super::budgets;
use super::options::{Options, unused};
use super::pivots::warm::{self, Warm};
use super::pivots::{self, crossover};
use super::plan::{self, Plan};
use super::proof::auxiliary::Auxiliary;
use super::proof::incumbent::Incumbent;
use super::race::{self, Entry};
use super::resources::{self, Threads};
use crate::lp::{Method, Model, Solution, Stats, Status};
use crate::offload::Devices;
use crate::pdhg::checkpoint::Checkpoint;
use crate::presolve::Reductions;
use crate::runtime::{Error, Merger, Milestone, Stop};

/// A converged point that the checker passes at this tolerance goes to crossover before the auxiliary problems are tried.
const WORTH_PIVOTING: f64 = 1e-4;

/// Solves `model`.
///
/// # Errors
/// If an option is not valid, the model has integer columns that are not [relaxed](Options::relax), or the device that
/// was asked for cannot be used. A solve that ends without proof is no error: its [`Status`] says why.
pub fn solve(model: &Model, options: &Options) -> Result<Solution, Error> {
    let plan = Plan::new(model, options)?;
    let _headroom = resources::headroom(&model.problem)?;
    let mut warm = Warm::from_basis(model, options.basis.as_ref());
    run(model, options, plan, &mut warm, &Threads::new(options), &mut resources::devices(options))
}

/// Follows `plan`, and leaves in `warm` what the next solve can start from.
pub(super) fn run(
    model: &Model,
    options: &Options,
    mut plan: Plan,
    warm: &mut Warm,
    threads: &Threads,
    devices: &mut Devices,
) -> Result<Solution, Error> {
    // A device that cannot be used is an error, even where pivots would do without it.
    devices.check_adapter(&plan.context)?;
    let mut checkpoint = plan::checkpoint(options, &model.problem, model.column_count(), Merger::WHOLE);
    if let Some(checkpoint) = &mut checkpoint {
        plan.resume(checkpoint.adopt(&checkpoint.read()?));
    }
    if plan.method != Method::Auto {
        plan.context.log.info(format!("Method: {}", plan.method.name()));
    }

    let mut solve = threads.for_passes(&model.problem, || Solve::new(model, &plan, devices, checkpoint));
    let outcome = solve.search(warm, threads);
    threads.failure()?;
    solve.devices.failure()?;
    let cold_work = solve.warm_work.map(|warm_work| solve.stats.all_work() - warm_work);
    let mut solution = threads.for_passes(&model.problem, || solve.answer(outcome));

    if let (Some(work), Some(_)) = (cold_work, &solution.basis) {
        warm.note_cold_solve(work + budgets::overhead(&model.problem), model);
    }
    if plan.ranging {
        solution.ranging = pivots::ranging(model, &solution, &plan.context);
    }
    let is_warm = cold_work.is_none() && solution.method == Method::Simplex;
    unused::after_solve(options, &solution, is_warm, plan.reuses_basis, &plan.context.log);
    solution.log_end(&plan.context.log);
    Ok(Solution { seconds: plan.context.log.seconds(), ..solution })
}

/// A solve in progress. Its stages tell it what they have done by an [`Attempt`], and prove things to the incumbent.
struct Solve<'a> {
    plan: &'a Plan,
    devices: &'a mut Devices,
    incumbent: Incumbent<'a>,
    /// Where PDHG saves its point. Only the first search for an optimum does, and only that one is a race.
    checkpoint: Option<Checkpoint>,
    has_searched: bool,
    /// What the attempts so far add up to.
    method: Method,
    stats: Stats,
    no_basis: Option<String>,
    /// The work that had been done when the cold solve began, if it has.
    warm_work: Option<crate::runtime::Work>,
}

impl<'a> Solve<'a> {
    fn new(model: &'a Model, plan: &'a Plan, devices: &'a mut Devices, checkpoint: Option<Checkpoint>) -> Self {
        Self {
            plan,
            devices,
            incumbent: Incumbent::new(model, plan.tolerance, &plan.context),
            checkpoint,
            has_searched: false,
            method: if plan.method == Method::Auto { Method::PrimalDual } else { plan.method },
            stats: Stats::default(),
            no_basis: None,
            warm_work: None,
        }
    }

    /// Goes through the stages until a status is proven, or a limit ends the solve.
    fn search(&mut self, warm: &mut Warm, threads: &Threads) -> Result<(), Stop> {
        let (plan, problem) = (self.plan, self.incumbent.problem());
        // 1. Warm start: pivot from an earlier basis, for as long as that is likely to beat a cold solve.
        let mut reduced = None;
        if !self.is_decided() {
            let attempt = warm::start(warm, plan, threads, &mut reduced, &mut self.incumbent);
            self.record(attempt)?;
        }
        if self.is_decided() {
            return Ok(());
        }
        self.warm_work = Some(self.stats.all_work());
        resources::warm_up(self.devices, plan.method);
        threads.run(&plan.context.cancel, || {
            let mut wanted = plan.reductions;
            loop {
                // 2. Reduce: set tiny entries aside, fold, presolve and dualise, unless the warm start has done that.
                let reductions = reduced.take().map_or_else(|| Reductions::new(problem, wanted, &plan.context), Ok)?;
                // 3. Solve. If the simplex method ends at a basis that leads to no proof, an interior one runs alone.
                let mut found = self.seek_optimum(&reductions, plan.method)?;
                if found.vertex.is_some() {
                    self.cross_over(&mut found, &reductions)?;
                    found = self.seek_optimum(&reductions, race::after_simplex(plan.method))?;
                }
                // 4. Cross over: from an optimum to a vertex, or from a point near one to a proof.
                if self.is_decided() || self.is_near_optimum(&found) {
                    self.cross_over(&mut found, &reductions)?;
                }
                // 5. Solve the auxiliary problems, whose optima are certificates. Pivots finish what they leave open.
                if !self.is_decided() {
                    for auxiliary in Auxiliary::ALL {
                        self.seek_certificate(auxiliary, &mut found, &reductions)?;
                    }
                    self.cross_over(&mut found, &reductions)?;
                }
                // 6. Retry with fewer reductions, and in the end with none.
                match reductions.fewer().filter(|_| !self.is_decided()) {
                    Some(fewer) => wanted = fewer,
                    None => return Ok(()),
                }
                plan.context
                    .log
                    .mark(Milestone::Retry, "That has led to no proof: solving the model with fewer reductions");
            }
        })
    }

    fn is_decided(&self) -> bool {
        self.incumbent.decision().is_some()
    }

    fn is_near_optimum(&self, found: &Found) -> bool {
        let is_close = found.has_converged && self.incumbent.error() <= WORTH_PIVOTING;
        is_close || self.incumbent.is_near_optimum() && !self.incumbent.has_ray()
    }

    /// Adds up an attempt. Fails if a limit has ended it.
    fn record(&mut self, attempt: Attempt) -> Result<Found, Stop> {
        self.method = attempt.method.unwrap_or(self.method);
        self.stats += attempt.stats;
        self.no_basis = attempt.no_basis.or(self.no_basis.take());
        attempt.stop.map_or(Ok(attempt.found), Err)
    }

    fn seek_optimum(&mut self, reductions: &Reductions, method: Method) -> Result<Found, Stop> {
        if self.is_decided() {
            return Ok(Found::default());
        }
        let entry = Entry { plan: self.plan, reductions, earlier_iterations: self.stats.iterations };
        let is_first = !self.has_searched && !reductions.is_solved();
        self.has_searched |= is_first;
        let checkpoint = self.checkpoint.take();
        let attempt = entry.seek_optimum(method, is_first, checkpoint, self.devices, &mut self.incumbent);
        self.record(attempt)
    }

    /// The auxiliary problem's point takes the place of one that `found` lacks.
    fn seek_certificate(
        &mut self,
        auxiliary: Auxiliary,
        found: &mut Found,
        reductions: &Reductions,
    ) -> Result<(), Stop> {
        if auxiliary.is_needed(&self.incumbent) && !reductions.is_solved() {
            let entry = Entry { plan: self.plan, reductions, earlier_iterations: self.stats.iterations };
            let attempt =
                entry.seek_certificate(auxiliary, found.is_too_large_to_factor, self.devices, &mut self.incumbent);
            let last = self.record(attempt)?.point;
            found.point = found.point.take().or(last);
        }
        Ok(())
    }

    /// Uses up the point and the vertex of `found`.
    fn cross_over(&mut self, found: &mut Found, reductions: &Reductions) -> Result<(), Stop> {
        let attempt = crossover::finish(found, reductions, self.stats.work, self.plan, &mut self.incumbent);
        self.record(attempt).map(drop)
    }

    fn answer(mut self, outcome: Result<(), Stop>) -> Solution {
        // These are offered last, since an optimal one would otherwise end the search before it has a vertex.
        self.plan.fallbacks.iter().for_each(|point| self.incumbent.fall_back_on(point.clone()));
        let caution = if self.incumbent.is_founded() { "" } else { ", and holds only within the tolerance" };
        let mut solution = self.incumbent.into_solution(outcome, self.method);
        if solution.status == Status::Optimal && solution.basis.is_none() {
            solution.message = self.no_basis.map(|cause| cause + caution);
        }
        let Stats { iterations, pivots, .. } = self.stats;
        Solution { iterations, pivots, gpu: self.devices.usage(), relaxed: self.plan.is_relaxed, ..solution }
    }
}
