//! Chooses the leading method for one problem, takes it to a device, and advances it beside its rivals.

use std::convert::identity;
use std::sync::{Mutex, PoisonError};

use super::ceiling::FlopCeiling;
use super::formulation::Formulation;
use super::gpu_rival::{End, GpuRival};
use super::rivals::Race;
use super::track::{Judge, Track};
use crate::driver::attempt::{Attempt, Found};
use crate::driver::budgets::interior_solve;
use crate::driver::budgets::race::{ORDERING_FORECAST, OVERRUN, on_threads};
use crate::driver::plan::Plan;
use crate::ipm::{self, Task, affine, primal_dual};
use crate::linalg::kkt::symbolic::{Refusal, cost};
use crate::lp::{Accept, Algorithm, Candidate, Method, Outcome, Point, Problem, Stats, Termination};
use crate::offload::Devices;
use crate::pdhg;
use crate::pdhg::checkpoint::{Checkpoint, Store};
use crate::presolve::Dual;
use crate::runtime::{Context, Milestone, Stop, Work, memory};

/// One problem for one method.
#[derive(Clone, Copy)]
pub(super) struct Heat<'a> {
    pub plan: &'a Plan,
    pub method: Method,
    pub problem: &'a Problem,
    /// What the primal-dual method may solve in its place.
    pub dual: Option<&'a Dual>,
    pub start: Option<&'a Point>,
    pub termination: Termination,
    /// Whether other methods run beside it.
    pub is_race: bool,
}

impl Heat<'_> {
    /// Runs until a candidate is accepted or nothing more is gained.
    pub(super) fn run(self, checkpoint: Option<Checkpoint>, devices: &mut Devices, accept: Accept) -> Attempt {
        let track = Track::new(self.problem, devices, self.plan);
        let judge = Judge::new(accept);
        let accept = &mut |candidate| judge.offer(candidate);
        std::thread::scope(|scope| {
            let gpu_rival = self.is_race.then(|| GpuRival::start(scope, &track, self.termination, &judge, devices));
            let mut leader = Leader {
                heat: self,
                // A request for the GPU is not meant for methods on the CPU.
                race: Race::new(self.termination, &track, self.is_race && !self.plan.demands_gpu),
                gpu_rival: gpu_rival.flatten(),
                gpu_end: End::Lost,
                context: &track.leading,
                devices,
                accept,
                attempt: Attempt { method: Some(self.method), ..Attempt::default() },
            };
            let outcome = leader.lead(checkpoint);
            leader.finish(outcome)
        })
    }
}

/// Which kind of method runs next.
enum Choice<'a> {
    /// An interior-point method, on a problem that is ready to be factored.
    Interior(Box<Formulation<'a>>),
    /// PDHG, until it has taken this many steps in total.
    Pdhg(f64),
}

/// How far a method may go in one call of [`Leader::drive`].
struct Stint {
    /// The work that it is expected to take. Whenever it overruns that, the forecast doubles, and the rivals' shares too.
    forecast: Work,
    limit: Work,
}

struct Leader<'a, 'b, 'scope> {
    heat: Heat<'a>,
    race: Race<'a>,
    gpu_rival: Option<GpuRival<'scope, 'a>>,
    /// How that rival has ended, once it has.
    gpu_end: End,
    /// The leader's context, which is cancelled when a rival wins.
    context: &'a Context,
    devices: &'b mut Devices,
    accept: Accept<'b>,
    attempt: Attempt,
}

impl<'a: 'scope, 'scope> Leader<'a, '_, 'scope> {
    fn lead(&mut self, checkpoint: Option<Checkpoint>) -> Result<(), Stop> {
        let Heat { method, problem, dual, termination, .. } = self.heat;
        let mut choice = match method {
            Method::Auto => self.choose(FlopCeiling::new(problem, termination.tolerance))?,
            Method::Pdhg => Choice::Pdhg(f64::INFINITY),
            _ => Choice::Interior(Box::new(Formulation::new(problem, dual, self.context)?)),
        };
        if let Choice::Pdhg(_) = choice {
            choice = self.run_pdhg(choice, checkpoint)?;
        }
        match choice {
            Choice::Interior(formulation) => self.run_interior(&formulation),
            Choice::Pdhg(_) => Ok(()),
        }
    }

    /// Ends the race. How far the leader has come depends on the clock, so a winner's attempt leaves out its work.
    fn finish(mut self, outcome: Result<(), Stop>) -> Attempt {
        let gpu_end = self.gpu_rival.take().map_or(self.gpu_end, |rival| rival.end(false));
        if let (End::Won(stats, devices), None) = (gpu_end, &self.race.winner) {
            self.devices.report(*devices);
            let found = Found { has_converged: true, ..Found::default() };
            self.race.winner = Some(Attempt { method: Some(Method::Pdhg), stats, found, ..Attempt::default() });
        }
        if let Some(attempt) = self.race.winner.take() {
            let name = attempt.method.unwrap_or_default().name();
            self.heat.plan.context.log.mark(Milestone::RivalWon, format!("Method: {name}, which has won the race"));
            return attempt;
        } else if outcome.is_err() {
            self.race.withdraw(self.accept);
        }
        Attempt { stop: outcome.err(), ..self.attempt }
    }

    fn run_interior(&mut self, formulation: &Formulation) -> Result<(), Stop> {
        let Heat { plan, method, problem, start, mut termination, .. } = self.heat;
        let Formulation { form, symbolic, dual } = formulation;
        termination.earlier_iterations += self.attempt.stats.iterations;
        self.race.make_room(symbolic.supernodes.bytes(), self.accept);
        let kkt = ipm::kkt_solver(symbolic, plan.thresholds.always_tries_f32, self.devices, self.context)?;
        let task = Task::new(form, symbolic, kkt, termination, dual.is_some(), self.context);
        let mut algorithm = Deferred::new(|| match method {
            Method::Affine => {
                let with_activities =
                    |start: &Point| [&start.values[..], &problem.matrix.times(&start.values)].concat();
                let start = start.map(|start| form.standardised(&with_activities(start)));
                affine::begin(task, plan.theta, start, plan.tracer.as_deref())
            }
            _ => primal_dual::begin(task),
        });
        let stint = Stint { forecast: interior_solve(symbolic.cost().iteration()), limit: Work::UNLIMITED };
        let outcome = self.drive(&mut algorithm, stint, |candidate| formulation.restore(candidate));
        self.attempt.stats += algorithm.stats();
        outcome.map(drop)
    }

    /// Runs PDHG for as long as that is the choice, and returns the last choice. Each time that the steps are used up,
    /// `auto` chooses again with a higher ceiling.
    fn run_pdhg(&mut self, mut choice: Choice<'a>, mut checkpoint: Option<Checkpoint>) -> Result<Choice<'a>, Stop> {
        let Heat { problem, start, termination, .. } = self.heat;
        self.race.yield_to_pdhg(self.accept);
        self.gpu_end = self.gpu_rival.take().map(|rival| rival.end(start.is_none())).unwrap_or_default();
        self.context.cancel.check()?;
        let relieved = if let End::Relieved(point, history) = &self.gpu_end { Some((point, *history)) } else { None };
        let scaled = self.race.track.scaled(&self.context.cancel)?;
        let backend =
            pdhg::backend(scaled, scaled.start(relieved.map(|it| it.0).or(start)), self.devices, self.context)?;
        let mut run = pdhg::Run::new(scaled, backend, termination, self.context);
        relieved.into_iter().for_each(|(_, history)| run.resume(history));
        run.save_to(checkpoint.as_mut().map(|checkpoint| checkpoint as &mut dyn Store));
        let mut ceiling = FlopCeiling::new(problem, termination.tolerance);
        let go_on = || {
            while let Choice::Pdhg(steps) = choice {
                let stint = Stint {
                    forecast: ceiling.expected_steps() * scaled.step_work(),
                    limit: steps * scaled.step_work(),
                };
                if !self.drive(&mut run, stint, identity)? {
                    break;
                }
                ceiling = ceiling.raised();
                choice = self.choose(ceiling)?;
            }
            Ok(choice)
        };
        let outcome = go_on();
        self.attempt.stats += run.stats();
        outcome
    }

    /// Advances `algorithm` until a candidate is accepted, it stalls, or its stint ends. Returns whether it can go on.
    fn drive(
        &mut self,
        algorithm: &mut dyn Algorithm,
        Stint { mut forecast, limit }: Stint,
        restore: impl Fn(Candidate) -> Candidate + Sync,
    ) -> Result<bool, Stop> {
        let track = self.race.track;
        loop {
            let outcome = self.race.beside(on_threads(forecast), self.accept, || {
                let outcome = algorithm.advance(limit.min(OVERRUN * forecast));
                if matches!(outcome, Ok(Outcome::Candidate(Candidate::Optimum(_)))) {
                    track.note_candidate();
                }
                outcome
            });
            let mut accept = |candidate| (self.accept)(restore(candidate));
            match outcome {
                _ if self.race.winner.is_some() => return Ok(false),
                Ok(Outcome::Candidate(candidate)) => {
                    self.attempt.found.has_converged |= matches!(candidate, Candidate::Optimum(_));
                    if accept(candidate) {
                        algorithm.finish();
                        return Ok(false);
                    }
                }
                Ok(Outcome::Paused) if OVERRUN * forecast < limit => forecast = 2.0 * forecast + Work(1.0),
                outcome => return algorithm.wind_up(outcome, &mut accept, &self.context.log),
            }
        }
    }

    /// Makes and logs the choice of `auto`: the interior method if the factor is below `ceiling`, and otherwise PDHG.
    fn choose(&mut self, ceiling: FlopCeiling) -> Result<Choice<'a>, Stop> {
        let Heat { problem, dual, .. } = self.heat;
        let context = self.context;
        let rivals = Mutex::new((&mut self.race, &mut *self.accept));
        let run_rivals = |visited: f64, flops: f64| {
            let (race, accept) = &mut *rivals.lock().unwrap_or_else(PoisonError::into_inner);
            // A factor of n³ / 3 flops has the fewest entries if it is dense: n² / 2, of 8 bytes each.
            race.make_room((4.0 * (3.0 * flops).cbrt().powi(2)) as u64, *accept);
            race.run(Work(ORDERING_FORECAST * visited).min(on_threads(interior_solve(cost::of_flops(flops)))), *accept);
        };
        let analyse =
            |ceiling: FlopCeiling| Formulation::below(problem, dual, ceiling.flops(), Some(&run_rivals), context);
        let mut ceiling = ceiling.beside(self.devices.known_speeds());
        let mut analysis = analyse(ceiling);
        // Only a factor that is too costly for the CPU is worth the wait for a GPU's rates.
        if let (Err(Refusal::TooCostly(flops)), None) = (&analysis, self.devices.known_speeds()) {
            let refused = flops.max(ceiling.flops());
            ceiling = ceiling.beside(pdhg::gpu_speeds(self.devices, context)?);
            if ceiling.flops() > refused {
                analysis = analyse(ceiling);
            }
        }
        let without_factor = |cause: String, steps: f64| {
            context.log.notice(format!("the method is pdhg, which needs no factor: {cause}"));
            Choice::Pdhg(steps)
        };
        let choice = match analysis {
            Ok(formulation) => {
                context.log.info("Method: primal-dual");
                Choice::Interior(Box::new(formulation))
            }
            Err(Refusal::TooCostly(flops)) => {
                without_factor(format!("each factorisation would take {flops:.0e} flops or more"), ceiling.steps())
            }
            Err(Refusal::Stopped(Stop::MemoryLimit(needed))) => {
                without_factor(memory::shortage(needed, context.memory.bytes()), f64::INFINITY)
            }
            Err(Refusal::Stopped(stop)) => {
                self.attempt.method = self.attempt.method.filter(|&method| method != Method::Auto);
                return Err(stop);
            }
        };
        let is_pdhg = matches!(choice, Choice::Pdhg(_));
        self.attempt.method = Some(if is_pdhg { Method::Pdhg } else { Method::PrimalDual });
        self.attempt.found.is_too_large_to_factor = is_pdhg;
        Ok(choice)
    }
}

/// A method that begins only when it is first advanced, so that its starting point too is computed beside the rivals.
struct Deferred<'a, Begin> {
    begin: Option<Begin>,
    run: Option<Box<dyn Algorithm + 'a>>,
}

impl<'a, Begin: FnOnce() -> Box<dyn Algorithm + 'a>> Deferred<'a, Begin> {
    fn new(begin: Begin) -> Self {
        Self { begin: Some(begin), run: None }
    }
}

impl<'a, Begin: FnOnce() -> Box<dyn Algorithm + 'a>> Algorithm for Deferred<'a, Begin> {
    fn advance(&mut self, work: Work) -> Result<Outcome, Stop> {
        self.run.get_or_insert_with(|| self.begin.take().expect("the run has not begun")()).advance(work)
    }

    fn best_point(&mut self) -> Option<Point> {
        self.run.as_mut()?.best_point()
    }

    fn stats(&self) -> Stats {
        self.run.as_ref().map_or_else(Stats::default, |run| run.stats())
    }

    fn finish(&mut self) {
        self.run.iter_mut().for_each(|run| run.finish());
    }
}
