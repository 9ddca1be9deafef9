//! Takes one problem to a method and a device.

use std::convert::identity;
use std::sync::{Mutex, PoisonError};

use super::auto::{FACTORISATIONS, FlopCeiling};
use super::auxiliary::Auxiliary;
use super::formulation::Formulation;
use super::job::{ActiveJob, Deferred, Job};
use super::options::Options;
use super::race::{Race, RaceContext, Winner};
use crate::backend::Device;
use crate::ipm::{self, Task, affine, primal_dual};
use crate::linalg::kkt::symbolic::Refusal;
use crate::lp::{Accept, Algorithm, GapUnit, Method, Point, Problem, Stats, Termination};
use crate::offload::Devices;
use crate::pdhg;
use crate::pdhg::checkpoint::{Checkpoint, Store};
use crate::runtime::{Context, Stop, memory};
use crate::simplex::Simplex;

/// While the ordering runs, the rivals get their shares of at most this much work for each list entry that it has
/// visited, so that their work stays in proportion to the ordering's.
const ORDERING_FORECAST: f64 = 15.0;

pub(super) struct Runner<'a> {
    pub options: &'a Options,
    pub context: &'a Context,
    pub devices: Devices,
    /// The method that the answer names.
    pub method: Method,
    /// The sum over all runs so far. Its work counts the iterations alone, and sets crossover's budget.
    pub stats: Stats,
    /// The work that a rival's win or folding has saved. Crossover may spend it too.
    pub spared_work: f64,
    /// The work of the pivots that `stats` leaves out: those of crossover and of a warm start.
    pub pivot_work: u64,
    /// The best point of the last search for an optimum, in the problem that it ran on.
    pub crossover_start: Option<Point>,
    /// The optimal basis of that search, if the simplex method has won its race.
    pub vertex: Option<Simplex>,
    /// Whether the next search for an optimum is a race. Only the first one is.
    pub may_race: bool,
    /// Whether `auto` has found the Cholesky factor too costly. A basis is then not worth factoring either.
    pub is_too_large_to_factor: bool,
    /// Where the next run of PDHG saves its point. Only the first run does.
    pub checkpoint: Option<Checkpoint>,
    /// Why the last pivots have left the optimum without a basis.
    pub no_basis: Option<String>,
}

/// Which kind of method runs next.
enum Choice {
    /// An interior-point method, on a problem that is ready to be factored.
    Interior(Box<Formulation>),
    /// PDHG, until it has taken this many steps in total.
    Pdhg(u64),
}

impl<'a> Runner<'a> {
    pub(super) fn new(options: &'a Options, devices: Devices, context: &'a Context) -> Self {
        let method = match options.method {
            Method::Auto => Method::PrimalDual,
            named => {
                context.log.info(format!("Method: {}", named.name()));
                named
            }
        };
        // An iteration limit and a request for the GPU are both meant for the leading method.
        let may_race = options.method == Method::Auto
            && options.iteration_limit.is_none()
            && options.hardware.device != Device::Gpu;
        let (stats, spared_work, pivot_work, crossover_start, vertex, is_too_large_to_factor) = Default::default();
        Self {
            options,
            context,
            devices,
            method,
            stats,
            spared_work,
            pivot_work,
            crossover_start,
            vertex,
            may_race,
            is_too_large_to_factor,
            checkpoint: None,
            no_basis: None,
        }
    }

    pub(super) fn termination(&self, gap_unit: GapUnit, tolerance: f64, offer_from: f64) -> Termination {
        let (earlier_iterations, iteration_limit) = (self.stats.iterations, self.options.iteration_limit);
        Termination { gap_unit, tolerance, offer_from, earlier_iterations, iteration_limit }
    }

    /// Runs `job` until a candidate is accepted or nothing more is gained.
    pub(super) fn run(&mut self, job: Job, accept: Accept) -> Result<(), Stop> {
        let (shared, earlier) = (RaceContext::new(job.problem, &self.devices, self.context), self.stats);
        let race = Race::new(job.problem, job.termination, &shared, std::mem::take(&mut self.may_race));
        let mut active = ActiveJob { job, race, context: &shared.leading, accept };
        let outcome = self.lead(&mut active);
        let Some(Winner { method, stats, vertex }) = active.race.winner.take() else {
            return outcome.inspect_err(|_| active.race.withdraw(active.accept));
        };
        // How far the leader has come depends on the clock, so its work is not counted.
        (self.method, self.stats, self.vertex, self.is_too_large_to_factor) = (method, earlier, vertex, false);
        self.stats += stats;
        self.spared_work = (active.race.forecast - stats.work).max(0.0);
        self.context.log.info(format!("Method: {}, which has won the race", method.name()));
        Ok(())
    }

    /// Runs the job's method, or the one that `auto` chooses.
    fn lead(&mut self, active: &mut ActiveJob) -> Result<(), Stop> {
        let Job { method, problem, start, mut termination, may_dualise } = active.job;
        let choice = match method {
            Method::Auto => self.choose(active, FlopCeiling::new(problem, termination.tolerance))?,
            Method::Pdhg => Choice::Pdhg(u64::MAX),
            Method::PrimalDual | Method::Affine | Method::Simplex => {
                let may_dualise = may_dualise && method != Method::Affine;
                Choice::Interior(Box::new(Formulation::new(problem, may_dualise, active.context)?))
            }
        };
        let Choice::Interior(formulation) = self.run_pdhg(active, choice)? else { return Ok(()) };
        (termination.earlier_iterations, self.is_too_large_to_factor) = (self.stats.iterations, false);
        let Formulation { form, symbolic, .. } = &*formulation;
        let (termination, context) = formulation.adapt(termination, active.context);
        active.race.make_room(symbolic.supernodes.bytes(), active.accept);
        let (kkt, work) = (ipm::kkt_solver(symbolic, &mut self.devices, &context)?, ipm::iteration_work(symbolic));
        let task = Task::new(form, symbolic, kkt, termination, &context);
        let mut algorithm = Deferred::new(|| match method {
            Method::Affine => {
                let with_activities =
                    |start: &Point| [&start.values[..], &problem.matrix.times(&start.values)].concat();
                let start = start.map(|start| form.standardised(&with_activities(start)));
                affine::begin(task, self.options.step_fraction(), start, self.options.tracer.as_deref())
            }
            Method::Auto | Method::PrimalDual | Method::Pdhg | Method::Simplex => primal_dual::begin(task),
        });
        let limits = [FACTORISATIONS * work, f64::INFINITY];
        let outcome = active.drive(&mut algorithm, limits, |candidate| formulation.restore(candidate));
        self.stats += algorithm.stats();
        outcome.map(drop)
    }

    /// Solves an auxiliary problem: by PDHG if that has led, and otherwise by `auto` or the primal-dual method.
    pub(super) fn run_auxiliary(&mut self, problem: &Problem, accept: Accept) -> Result<(), Stop> {
        let method = match self.options.method {
            _ if self.is_too_large_to_factor => Method::Pdhg,
            method @ (Method::Auto | Method::Pdhg) => method,
            Method::PrimalDual | Method::Affine | Method::Simplex => Method::PrimalDual,
        };
        let tolerance = self.options.tolerance;
        let termination = Auxiliary::termination(self.termination(GapUnit::of(problem), tolerance, tolerance));
        let is_too_large_to_factor = self.is_too_large_to_factor;
        let outcome = self.run(Job { method, problem, start: None, termination, may_dualise: false }, accept);
        self.is_too_large_to_factor = is_too_large_to_factor;
        outcome
    }

    /// Runs PDHG for as long as that is the choice, and returns the last choice. Each time that the steps are used up,
    /// `auto` chooses again with a higher ceiling.
    fn run_pdhg(&mut self, active: &mut ActiveJob, mut choice: Choice) -> Result<Choice, Stop> {
        let Choice::Pdhg(_) = choice else { return Ok(choice) };
        let (Job { method, problem, start, termination, .. }, context) = (active.job, active.context);
        active.race.yield_to_pdhg(active.accept);
        let scaled = active.race.shared.scaled(problem)?;
        let backend = pdhg::backend(scaled, scaled.start(start), &mut self.devices, context)?;
        let mut checkpoint = self.checkpoint.take();
        let mut run = pdhg::Run::new(scaled, backend, termination, context);
        run.save_to(checkpoint.as_mut().map(|checkpoint| checkpoint as &mut dyn Store));
        let step_work = run.step_work();
        self.is_too_large_to_factor = method == Method::Auto;
        let mut ceiling = FlopCeiling::new(problem, termination.tolerance);
        let go_on = || {
            while let Choice::Pdhg(steps) = choice {
                let limits = [ceiling.expected_steps(), steps as f64].map(|steps| steps * step_work);
                if !active.drive(&mut run, limits, identity)? {
                    break;
                }
                ceiling = ceiling.raised();
                choice = self.choose(active, ceiling)?;
            }
            Ok(choice)
        };
        let outcome = go_on();
        self.stats += run.stats();
        outcome
    }

    /// Makes and logs the choice of `auto`: the interior method if the factor is below `ceiling`, and otherwise PDHG.
    fn choose(&mut self, active: &mut ActiveJob, ceiling: FlopCeiling) -> Result<Choice, Stop> {
        let Job { problem, may_dualise, .. } = active.job;
        let (context, active) = (active.context, Mutex::new(active));
        let run_rivals = |visited: f64, flops: f64| {
            let ActiveJob { race, accept, .. } = &mut **active.lock().unwrap_or_else(PoisonError::into_inner);
            // A factor of n³ / 3 flops has the fewest entries if it is dense: n² / 2, of 8 bytes each.
            race.make_room((4.0 * (3.0 * flops).cbrt().powi(2)) as u64, *accept);
            race.run((ORDERING_FORECAST * visited).min(FACTORISATIONS * ipm::factor_work(flops)), *accept);
        };
        let analyse = |ceiling: FlopCeiling| {
            Formulation::below(problem, may_dualise, ceiling.flops(), Some(&run_rivals), context)
        };
        let mut ceiling = ceiling.beside(self.devices.known_speeds());
        let mut analysis = analyse(ceiling);
        // Only a factor that is too costly for the CPU is worth the wait for a GPU's rates.
        if let (Err(Refusal::TooCostly(flops)), None) = (&analysis, self.devices.known_speeds()) {
            let refused = flops.max(ceiling.flops());
            ceiling = ceiling.beside(pdhg::gpu_speeds(&mut self.devices, context)?);
            if ceiling.flops() > refused {
                analysis = analyse(ceiling);
            }
        }
        let (cause, steps) = match analysis {
            Ok(formulation) => {
                self.method = Method::PrimalDual;
                self.context.log.info("Method: primal-dual");
                return Ok(Choice::Interior(Box::new(formulation)));
            }
            Err(Refusal::TooCostly(flops)) => {
                (format!("each factorisation would take {flops:.0e} flops or more"), ceiling.steps())
            }
            Err(Refusal::Stopped(Stop::MemoryLimit(needed))) => {
                (memory::shortage(needed, self.context.memory.bytes()), u64::MAX)
            }
            Err(Refusal::Stopped(stop)) => return Err(stop),
        };
        self.method = Method::Pdhg;
        self.context.log.notice(format!("the method is pdhg, which needs no factor: {cause}"));
        Ok(Choice::Pdhg(steps))
    }
}
