//! The race of `--method auto`: the simplex method and PDHG run on the CPU beside the leading method.
//!
//! Each of these *rivals* gets a share of the leader's forecast work, and a larger one while it converges. A rival that
//! finishes within its share wins, even if the leader is done sooner. So no clock and no thread count decides the winner.

use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, OnceLock};

use super::trend::Trend;
use crate::linalg::SideJob;
use crate::lp::{Accept, Algorithm, Candidate, Method, Outcome, Problem, Stats, Termination};
use crate::offload::Devices;
use crate::pdhg::backend::Scaled;
use crate::pdhg::cpu::CpuPdhg;
use crate::runtime::memory::{self, MemoryLimit};
use crate::runtime::{Cancel, Context, Stop};
use crate::simplex::Simplex;
use crate::{pdhg, simplex};

/// The terms on which a rival runs. Its shares are of the leader's forecast work.
struct Terms {
    /// The rival runs only while the forecast is this much for each row, column and entry. Otherwise too much of its
    /// share would go to its set-up.
    least_forecast: f64,
    plain: f64,
    /// A rival goes on beyond its plain share while its trend says that it will finish within this one.
    extended: f64,
    /// How many times as fast as so far the rest of its distance is expected to fall.
    acceleration: f64,
}

/// The number of infeasibilities tends to stay level for half of a simplex solve, and then to fall ever faster.
const SIMPLEX_TERMS: Terms = Terms { least_forecast: 2500.0, plain: 0.15, extended: 0.5, acceleration: 2.0 };
const PDHG_TERMS: Terms = Terms { least_forecast: 6000.0, plain: 0.025, extended: 0.25, acceleration: 1.0 };
/// With more rows than this, the simplex method's vectors outgrow the cache. A unit of its work then takes longer, by
/// about the square root of the ratio.
const CACHED_ROWS: f64 = 50_000.0;
/// A rival is first reviewed after this much work for each row, column and entry.
const LEAST_WORK: f64 = 150.0;
/// A rival's progress is reviewed each time that its work has grown by this factor.
const REVIEW_GROWTH: f64 = 1.25;
/// A leader that is forecast to take less work, some tens of milliseconds, runs alone.
const LEAST_FORECAST: f64 = 3e7;
/// The memory set aside for the rivals, for each row, column and entry. Half of it is the limit of the simplex LU.
const RIVAL_BYTES: u64 = 400;

/// What a [`Race`] borrows.
pub(super) struct RaceContext {
    /// The leader's context. It is cancelled when a rival wins.
    pub leading: Context,
    /// The rivals' context, which has no log.
    silent: Context,
    scaled: OnceLock<Scaled>,
    is_won: Arc<AtomicBool>,
    /// Set when the rivals must stop short of their shares.
    is_called_off: Arc<AtomicBool>,
    has_used_gpu: Box<dyn Fn() -> bool + Send + Sync>,
}

impl RaceContext {
    pub(super) fn new(problem: &Problem, devices: &Devices, context: &Context) -> Self {
        let (is_won, is_called_off) = <(Arc<AtomicBool>, Arc<AtomicBool>)>::default();
        let until = |flag: &Arc<AtomicBool>| Cancel { abandoned: Some(flag.clone()), ..context.cancel.clone() };
        let leading = Context { cancel: until(&is_won), ..context.clone() };
        let memory = MemoryLimit::new(Some(RIVAL_BYTES / 2 * problem.size() as u64));
        let silent = Context { cancel: until(&is_called_off), memory, ..Context::default() };
        let has_used_gpu = Box::new(devices.watch_gpu());
        Self { leading, silent, scaled: OnceLock::new(), is_won, is_called_off, has_used_gpu }
    }

    /// The problem as PDHG scales it, whether as a rival or as the leader.
    pub(super) fn scaled(&self, problem: &Problem) -> Result<&Scaled, Stop> {
        if self.scaled.get().is_none() {
            _ = self.scaled.set(Scaled::new(problem, &self.leading.cancel)?);
        }
        Ok(self.scaled.wait())
    }

    /// Notes that the leader has a candidate. If a GPU has helped, the rivals stop: their shares are measured in the
    /// CPU's work, and would take far longer than the leader has.
    pub(super) fn note_candidate(&self) {
        self.is_called_off.fetch_or((self.has_used_gpu)(), Ordering::Relaxed);
    }
}

/// The rival that has won.
pub(super) struct Winner {
    pub method: Method,
    pub stats: Stats,
    /// The simplex method's state, if that is an optimal basis.
    pub vertex: Option<Simplex>,
}

enum Rival<Run> {
    Waiting,
    Running(Box<Run>),
    Out,
}

pub(super) struct Race<'a> {
    problem: &'a Problem,
    termination: Termination,
    pub shared: &'a RaceContext,
    simplex: Rival<simplex::Run<'a>>,
    pdhg: Rival<pdhg::Run<'a>>,
    /// The trend of the simplex method's primal infeasibilities.
    simplex_trend: Trend,
    /// The trend of the digits that PDHG lacks.
    pdhg_trend: Trend,
    /// The highest forecast of the leader's work so far.
    pub forecast: f64,
    pub winner: Option<Winner>,
}

impl<'a> Race<'a> {
    /// A race on `problem`, which has rivals only if it `is_open`.
    pub(super) fn new(problem: &'a Problem, termination: Termination, shared: &'a RaceContext, is_open: bool) -> Self {
        let (simplex, pdhg) = if is_open { (Rival::Waiting, Rival::Waiting) } else { (Rival::Out, Rival::Out) };
        let (simplex_trend, pdhg_trend) = Default::default();
        Self { problem, termination, shared, simplex, pdhg, simplex_trend, pdhg_trend, forecast: 0.0, winner: None }
    }

    /// Withdraws the rivals unless they fit in memory beside this many `bytes` of the leader.
    pub(super) fn make_room(&mut self, bytes: u64, accept: Accept) {
        let own = RIVAL_BYTES * self.problem.size() as u64;
        if self.shared.leading.memory.allow(bytes + own).is_err() || memory::ask_for((bytes + own) as usize).is_err() {
            self.withdraw(accept);
        }
    }

    /// Makes way for PDHG as the leader. The model is then too large to factor, so the simplex method only stays if it
    /// has begun during the ordering.
    pub(super) fn yield_to_pdhg(&mut self, accept: Accept) {
        self.pdhg.withdraw(accept);
        if matches!(self.simplex, Rival::Waiting) {
            self.simplex = Rival::Out;
        }
    }

    /// Runs `leader`, and on another thread the rivals' shares of `forecast`. If a rival wins, `leader` is cancelled.
    pub(super) fn beside<T>(&mut self, forecast: f64, accept: Accept, leader: impl FnOnce() -> T) -> T {
        if rayon::current_num_threads() == 1 || !self.has_work(forecast) {
            self.run(forecast, accept);
            return leader();
        }
        rayon::in_place_scope(|scope| {
            let job = SideJob::begin();
            scope.spawn(move |_| {
                self.run(forecast, accept);
                drop(job);
            });
            leader()
        })
    }

    /// Runs the rivals until one wins, or both have used their shares of `forecast`. The one that has done less goes next.
    pub(super) fn run(&mut self, forecast: f64, accept: Accept) {
        if self.has_work(forecast) && matches!(self.simplex, Rival::Waiting) {
            self.make_room(0, accept);
        }
        while self.winner.is_none() {
            self.forecast = self.forecast.max(forecast);
            match self.next_reviews(forecast) {
                [Some(simplex), pdhg] if pdhg.is_none_or(|pdhg| simplex <= pdhg) => self.pivot(simplex, accept),
                [_, Some(pdhg)] => _ = self.step(pdhg, accept).inspect_err(|_| self.pdhg.withdraw(accept)),
                _ => return,
            }
        }
        self.shared.is_won.store(true, Ordering::Relaxed);
    }

    fn has_work(&self, forecast: f64) -> bool {
        self.winner.is_none() && self.next_reviews(forecast) != [None; 2]
    }

    /// The work up to which the simplex method and PDHG run next, or `None` for one that has had its share.
    fn next_reviews(&self, forecast: f64) -> [Option<f64>; 2] {
        let size = self.problem.size() as f64;
        let slowdown = (self.problem.rows.len() as f64 / CACHED_ROWS).sqrt().max(1.0);
        let next = |work: Option<f64>, trend: &Trend, terms: Terms, whole: f64| {
            let review = (LEAST_WORK * size).max(REVIEW_GROWTH * work?);
            let is_allowed =
                review <= terms.plain * whole || trend.finish(terms.acceleration) <= terms.extended * whole;
            (forecast >= LEAST_FORECAST && whole >= terms.least_forecast * size && is_allowed).then_some(review)
        };
        [
            next(self.simplex.work(), &self.simplex_trend, SIMPLEX_TERMS, forecast / slowdown),
            next(self.pdhg.work(), &self.pdhg_trend, PDHG_TERMS, forecast),
        ]
    }

    /// Advances the simplex method to `work`. An optimal basis wins even if the checker refuses its point, since the
    /// driver can refine it.
    fn pivot(&mut self, work: f64, accept: Accept) {
        let mut run = match std::mem::replace(&mut self.simplex, Rival::Out) {
            Rival::Running(run) => run,
            _ => Box::new(simplex::Run::new(self.problem, self.termination, &self.shared.silent)),
        };
        let (outcome, method, stats) = (run.advance(work), Method::Simplex, run.stats());
        match outcome {
            Ok(Outcome::Paused) => {
                run.infeasibilities().inspect(|&count| self.simplex_trend.note(stats.work, count as f64));
                self.simplex = Rival::Running(run);
            }
            Ok(Outcome::Candidate(optimum @ Candidate::Optimum(_))) => {
                accept(optimum);
                self.winner = Some(Winner { method, stats, vertex: Some(run.simplex) });
            }
            Ok(Outcome::Candidate(certificate)) => {
                if accept(certificate) {
                    // A ray proves unboundedness only together with a feasible point.
                    accept(Candidate::Optimum(run.simplex.point()));
                    self.winner = Some(Winner { method, stats, vertex: None });
                }
            }
            Ok(Outcome::Stalled(_)) | Err(_) => Rival::Running(run).withdraw(accept),
        }
    }

    /// Advances PDHG to `work`.
    fn step(&mut self, work: f64, accept: Accept) -> Result<(), Stop> {
        if matches!(self.pdhg, Rival::Waiting) {
            let (silent, scaled) = (&self.shared.silent, self.shared.scaled(self.problem)?);
            let backend = Box::new(CpuPdhg::new(scaled, scaled.start(None), &silent.cancel)?);
            let run = pdhg::Run::new(scaled, backend, self.termination, silent);
            self.pdhg = Rival::Running(Box::new(run.without_interim_points()));
        }
        let Rival::Running(run) = &mut self.pdhg else { return Ok(()) };
        loop {
            match run.advance(work)? {
                Outcome::Candidate(candidate) => {
                    if !accept(candidate) {
                        continue;
                    }
                    self.winner = Some(Winner { method: Method::Pdhg, stats: run.stats(), vertex: None });
                }
                Outcome::Stalled(_) => self.pdhg.withdraw(accept),
                Outcome::Paused => {
                    let digits = (run.least_error() / self.termination.tolerance).log10();
                    self.pdhg_trend.note(run.stats().work, digits.max(0.0));
                }
            }
            return Ok(());
        }
    }

    pub(super) fn withdraw(&mut self, accept: Accept) {
        self.simplex.withdraw(accept);
        self.pdhg.withdraw(accept);
    }
}

impl<Run: Algorithm> Rival<Run> {
    /// Leaves the race, and offers the rival's point, which may be the best one of a solve that a limit stops.
    fn withdraw(&mut self, accept: Accept) {
        if let Self::Running(mut run) = std::mem::replace(self, Self::Out) {
            run.best_point().map(|point| accept(Candidate::Optimum(point)));
        }
    }

    /// The work so far, or `None` if the rival is out of the race.
    fn work(&self) -> Option<f64> {
        match self {
            Self::Waiting => Some(0.0),
            Self::Running(run) => Some(run.stats().work),
            Self::Out => None,
        }
    }
}
