//! PDHG on the GPU as a rival. It runs from the end of presolve, while the CPU orders the matrix and pivots, and shares
//! the device with a leader that comes there later. The first verified answer wins, so here the clock does decide.
//!
//! It has threads of its own. In the solve's pool, the leader's thread could take up this endless job while it waits.

use std::sync::atomic::Ordering::Relaxed;
use std::thread::{Builder, Scope, ScopedJoinHandle};
use std::time::{Duration, Instant};

use super::track::{Judge, Track};
use super::trend::Trend;
use crate::driver::budgets::per_entry;
use crate::driver::budgets::race::{FIRST_REVIEW, gpu};
use crate::linalg::kkt::symbolic::cost::{INTERIOR_ITERATIONS, iterations_left};
use crate::lp::{Algorithm, Candidate, Outcome, Point, Stats, Termination};
use crate::offload::Devices;
use crate::pdhg::checkpoint::History;
use crate::pdhg::{self, Run};
use crate::runtime::{Milestone, Stop, Work};

/// How the rival has ended.
#[derive(Default)]
pub(super) enum End {
    #[default]
    Lost,
    Won(Stats, Box<Devices>),
    /// It has made way for PDHG as the leader, at this point.
    Relieved(Point, History),
}

pub(super) struct GpuRival<'scope, 'a> {
    thread: Option<ScopedJoinHandle<'scope, End>>,
    track: &'a Track<'a>,
}

impl<'scope, 'a: 'scope> GpuRival<'scope, 'a> {
    /// `None` if the solve may use no GPU, or if the problem is too small to gain from one.
    pub(super) fn start(
        scope: &'scope Scope<'scope, '_>,
        track: &'a Track<'a>,
        termination: Termination,
        judge: &'scope Judge,
        devices: &Devices,
    ) -> Option<Self> {
        let size = track.plan.thresholds.race_scale * track.problem.size() as f64;
        let own = devices.for_a_rival().filter(|_| size >= gpu::LEAST_SIZE && track.has_room(0))?;
        let patience = if track.plan.demands_gpu { Duration::ZERO } else { gpu::patience(size) };
        let threads = rayon::current_num_threads().div_ceil(2);
        let entrant = Entrant { track, termination, judge };
        let run = move || entrant.rest(patience).and_then(|()| entrant.enter(own, threads)).unwrap_or_default();
        Some(Self { thread: Builder::new().name("dikin-rival".to_owned()).spawn_scoped(scope, run).ok(), track })
    }

    /// Stops the rival. If it `is_relieved`, it hands over its point.
    pub(super) fn end(mut self, is_relieved: bool) -> End {
        self.track.is_relieved.store(is_relieved, Relaxed);
        self.track.is_retired.store(true, Relaxed);
        let join = |thread: ScopedJoinHandle<End>| {
            thread.thread().unpark();
            thread.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic))
        };
        self.thread.take().map(join).unwrap_or_default()
    }
}

impl Drop for GpuRival<'_, '_> {
    /// The scope waits for the thread, even if the leader has panicked.
    fn drop(&mut self) {
        self.track.is_retired.store(true, Relaxed);
    }
}

/// What the rival's thread works with.
struct Entrant<'a, 'b, 'c> {
    track: &'a Track<'a>,
    termination: Termination,
    judge: &'b Judge<'c>,
}

impl Entrant<'_, '_, '_> {
    fn rest(&self, time: Duration) -> Result<(), Stop> {
        let end = Instant::now() + time;
        while let Some(left) = end.checked_duration_since(Instant::now()) {
            self.track.on_gpu.cancel.check()?;
            std::thread::park_timeout(left.min(gpu::STINT));
        }
        Ok(())
    }

    fn enter(&self, mut devices: Devices, threads: usize) -> Result<End, Stop> {
        let Track { plan, problem, on_gpu: context, .. } = self.track;
        let takes_software = plan.thresholds.races_on_software;
        let Some(adapter) = pdhg::start_rival(&mut devices, problem, takes_software, context)? else {
            return Ok(End::Lost);
        };
        let Ok(pool) = rayon::ThreadPoolBuilder::new().num_threads(threads).build() else { return Ok(End::Lost) };
        plan.context.log.mark(Milestone::GpuRival, format!("PDHG joins the race, on {adapter}"));
        self.track.has_gpu_rival.store(true, Relaxed);
        let end = pool.install(|| {
            let scaled = self.track.scaled(&context.cancel)?;
            let backend = pdhg::backend(scaled, scaled.start(None), &mut devices, context)?;
            let mut run = Run::new(scaled, backend, self.termination, context);
            let has_won = self.race(&mut run, devices.watch_gpu());
            Ok(match has_won {
                Ok(true) => End::Won(run.stats(), Box::new(devices)),
                _ if run.stats().iterations == 0 => End::Lost,
                _ if self.track.is_relieved.load(Relaxed) => End::Relieved(run.last_point(), run.history()),
                // Its point may be the best one of a solve that a limit stops, or whose leader stalls.
                _ if !self.judge.has_winner()
                    && run.best_point().is_some_and(|it| self.offer(Candidate::Optimum(it))) =>
                {
                    End::Won(run.stats(), Box::new(devices))
                }
                _ => End::Lost,
            })
        });
        self.track.has_gpu_rival.store(false, Relaxed);
        end
    }

    /// Returns whether the candidate has won the race.
    fn offer(&self, candidate: Candidate) -> bool {
        let has_won = self.judge.offer_from_gpu(candidate);
        if has_won {
            self.track.end_race();
        }
        has_won
    }

    /// Advances in stints, and rests between them while the leader is on the GPU and likely to finish first. Returns
    /// whether the rival has won. It gives up if it stalls, or if its steps have left the GPU.
    fn race(&self, run: &mut Run, steps_on_gpu: impl Fn() -> u64) -> Result<bool, Stop> {
        let (mut trend, mut leader) = (Trend::default(), LeaderOnGpu::default());
        let mut stint = per_entry(FIRST_REVIEW, self.track.problem);
        loop {
            let (began, before, steps) = (Instant::now(), run.stats(), steps_on_gpu());
            match run.advance(before.work + stint)? {
                Outcome::Candidate(candidate) => match self.offer(candidate) {
                    true => return Ok(true),
                    false => continue,
                },
                Outcome::Paused if steps_on_gpu() > steps => {}
                _ => return Ok(false),
            }
            let (time, work) = (began.elapsed(), run.stats().work);
            let work_a_second = (work - before.work).0 / time.as_secs_f64();
            stint = Work(work_a_second * gpu::STINT.as_secs_f64());
            trend.note(work, (run.least_error() / self.termination.tolerance).log10().max(0.0));
            let seconds_left = (trend.finish(1.0) - work).0 / work_a_second;
            if leader.seconds_left((self.track.leaders_gpu_iterations)()).is_some_and(|left| left <= seconds_left) {
                self.rest(time.min(gpu::STINT).mul_f64(gpu::TRAILING_SHARE.recip() - 1.0))?;
            }
        }
    }
}

/// When the leader was first seen to have iterated on the GPU, and how many iterations it had done by then.
#[derive(Default)]
struct LeaderOnGpu(Option<(Instant, u64)>);

impl LeaderOnGpu {
    /// The forecast for the rest of its solve after `done` iterations there, or `None` before the first. It is zero until
    /// an iteration has been timed.
    fn seconds_left(&mut self, done: u64) -> Option<f64> {
        let (since, before) = *(done > 0).then(|| self.0.get_or_insert((Instant::now(), done)))?;
        let left = iterations_left(INTERIOR_ITERATIONS, done);
        Some(if done > before { left * since.elapsed().as_secs_f64() / (done - before) as f64 } else { 0.0 })
    }
}
