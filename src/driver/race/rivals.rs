//! The rivals of `--method auto`: the simplex method and PDHG, which run on the CPU beside the method that leads.
//!
//! Each gets a share of the leader's forecast work, and a larger one while it converges. One that finishes within its
//! share wins, even if the leader is done sooner. So no clock decides the winner.

use std::sync::atomic::Ordering;

use super::track::Track;
use super::trend::Trend;
use crate::driver::attempt::{Attempt, Found};
use crate::driver::budgets::per_entry;
use crate::driver::budgets::race::{FIRST_REVIEW, LEAST_FORECAST, PDHG, REVIEW_GROWTH, SIMPLEX, Terms};
use crate::linalg::standby::SideJob;
use crate::lp::{Accept, Algorithm, Candidate, Method, Outcome, Problem, Stats, Termination};
use crate::pdhg::cpu::CpuPdhg;
use crate::runtime::{Stop, Work};
use crate::simplex::Simplex;
use crate::{pdhg, simplex};

/// With more rows than this, the simplex method's vectors outgrow the cache. A unit of its work then takes longer, by
/// about the square root of the ratio.
const CACHED_ROWS: f64 = 50_000.0;

/// The rival that runs next, and the work up to which it does.
enum Review {
    Simplex(Work),
    Pdhg(Work),
}

enum Rival<Run> {
    Waiting,
    Running(Box<Run>),
    Out,
}

pub(super) struct Race<'a> {
    problem: &'a Problem,
    termination: Termination,
    pub track: &'a Track<'a>,
    simplex: Rival<simplex::Run<'a>>,
    pdhg: Rival<pdhg::Run<'a>>,
    /// The trend of the simplex method's primal infeasibilities.
    simplex_trend: Trend,
    /// The trend of the digits that PDHG lacks.
    pdhg_trend: Trend,
    /// The highest forecast of the leader's work so far.
    forecast: Work,
    pub winner: Option<Attempt>,
}

impl<'a> Race<'a> {
    pub(super) fn new(termination: Termination, track: &'a Track<'a>, is_open: bool) -> Self {
        Self {
            problem: track.problem,
            termination,
            track,
            simplex: if is_open { Rival::Waiting } else { Rival::Out },
            pdhg: if is_open { Rival::Waiting } else { Rival::Out },
            simplex_trend: Trend::default(),
            pdhg_trend: Trend::default(),
            forecast: Work::default(),
            winner: None,
        }
    }

    /// Withdraws the rivals unless they fit in memory beside this many `bytes` of the leader.
    pub(super) fn make_room(&mut self, bytes: u64, accept: Accept) {
        let is_open =
            self.simplex.work().or(self.pdhg.work()).is_some() || self.track.has_gpu_rival.load(Ordering::Relaxed);
        if is_open && !self.track.has_room(bytes) {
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
    pub(super) fn beside<T>(&mut self, forecast: Work, accept: Accept, leader: impl FnOnce() -> T) -> T {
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
    pub(super) fn run(&mut self, forecast: Work, accept: Accept) {
        if self.has_work(forecast) && matches!(self.simplex, Rival::Waiting) {
            self.make_room(0, accept);
        }
        while self.winner.is_none() {
            self.forecast = self.forecast.max(forecast);
            match self.next_review(forecast) {
                Some(Review::Simplex(work)) => self.pivot(work, accept),
                Some(Review::Pdhg(work)) => self.step(work, accept).unwrap_or_else(|_| self.pdhg.withdraw(accept)),
                None => return,
            }
        }
        self.track.end_race();
    }

    fn has_work(&self, forecast: Work) -> bool {
        self.winner.is_none() && self.next_review(forecast).is_some()
    }

    /// `None` if both rivals have had their shares.
    fn next_review(&self, forecast: Work) -> Option<Review> {
        let forecast = self.track.plan.thresholds.race_scale * forecast;
        let next = |work: Option<Work>, trend: &Trend, terms: Terms, whole: Work| {
            let review = per_entry(FIRST_REVIEW, self.problem).max(REVIEW_GROWTH * work?);
            let is_worthwhile = forecast >= LEAST_FORECAST && whole >= per_entry(terms.least_forecast, self.problem);
            let is_hopeful = trend.finish(terms.acceleration) <= terms.hopeful_share * whole;
            (is_worthwhile && (review <= terms.share * whole || is_hopeful)).then_some(review)
        };
        let slowdown = (self.problem.rows.len() as f64 / CACHED_ROWS).sqrt().max(1.0);
        let simplex = next(self.simplex.work(), &self.simplex_trend, SIMPLEX, Work(forecast.0 / slowdown));
        let pdhg = self.pdhg.work().filter(|_| !self.track.has_gpu_rival.load(Ordering::Relaxed));
        let pdhg = next(pdhg, &self.pdhg_trend, PDHG, forecast);
        let simplex = simplex.filter(|&simplex| pdhg.is_none_or(|pdhg| simplex <= pdhg));
        simplex.map(Review::Simplex).or(pdhg.map(Review::Pdhg))
    }

    fn win(&mut self, method: Method, stats: Stats, vertex: Option<Simplex>) {
        let spared = (self.forecast - stats.work).max(Work::default());
        let found = Found { vertex, spared, has_converged: true, ..Found::default() };
        self.winner = Some(Attempt { method: Some(method), stats, found, ..Attempt::default() });
    }

    /// Advances the simplex method to `work`. An optimal basis wins even if the checker refuses its point, since the
    /// driver can refine it.
    fn pivot(&mut self, work: Work, accept: Accept) {
        let mut run = match std::mem::replace(&mut self.simplex, Rival::Out) {
            Rival::Running(run) => run,
            _ => Box::new(simplex::Run::new(self.problem, self.termination, &self.track.silent)),
        };
        let outcome = run.advance(work);
        let stats = run.stats();
        match outcome {
            Ok(Outcome::Paused) => {
                if let Some(count) = run.infeasibilities() {
                    self.simplex_trend.note(stats.work, count as f64);
                }
                self.simplex = Rival::Running(run);
            }
            Ok(Outcome::Candidate(optimum @ Candidate::Optimum(_))) => {
                accept(optimum);
                self.win(Method::Simplex, stats, Some(run.simplex));
            }
            Ok(Outcome::Candidate(certificate)) => {
                if accept(certificate) {
                    // A ray proves unboundedness only together with a feasible point.
                    accept(Candidate::Optimum(run.simplex.point()));
                    self.win(Method::Simplex, stats, None);
                }
            }
            Ok(Outcome::Stalled(_)) | Err(_) => Rival::Running(run).withdraw(accept),
        }
    }

    /// Advances PDHG to `work`.
    fn step(&mut self, work: Work, accept: Accept) -> Result<(), Stop> {
        if matches!(self.pdhg, Rival::Waiting) {
            let silent = &self.track.silent;
            let scaled = self.track.scaled(&silent.cancel)?;
            let backend = Box::new(CpuPdhg::new(scaled, &scaled.start(None), &silent.cancel)?);
            let run = pdhg::Run::new(scaled, backend, self.termination, silent);
            self.pdhg = Rival::Running(Box::new(run));
        }
        let Rival::Running(run) = &mut self.pdhg else { return Ok(()) };
        loop {
            match run.advance(work)? {
                Outcome::Candidate(candidate) => {
                    if !accept(candidate) {
                        continue;
                    }
                    let stats = run.stats();
                    self.win(Method::Pdhg, stats, None);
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
        self.track.is_retired.store(true, Ordering::Relaxed);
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
    fn work(&self) -> Option<Work> {
        match self {
            Self::Waiting => Some(Work::default()),
            Self::Running(run) => Some(run.stats().work),
            Self::Out => None,
        }
    }
}
