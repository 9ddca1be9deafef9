//! The contract between the driver and every method.
//!
//! A method only proposes. The driver restores each [`Candidate`] through postsolve and verifies it on the original
//! model. If the candidate fails, the driver calls [`Algorithm::advance`] again, and the method goes on.

use super::problem::{Candidate, GapUnit, Point};
use crate::runtime::{Breakdown, Log, Stop, Work};

/// One run of a method on one linear program.
pub(crate) trait Algorithm {
    /// Runs until the method has a candidate, stalls, or has done `work` in total.
    fn advance(&mut self, work: Work) -> Result<Outcome, Stop>;

    /// The best point so far. It is available after a stop too.
    fn best_point(&mut self) -> Option<Point>;

    fn stats(&self) -> Stats;

    /// Tells the method that the driver has stopped advancing it, so that it can log its last state.
    fn finish(&mut self) {}

    /// Ends a run whose last `outcome` is no candidate, and offers its best point. Returns whether it could go on.
    fn wind_up(&mut self, outcome: Result<Outcome, Stop>, accept: Accept, log: &Log) -> Result<bool, Stop> {
        self.finish();
        if self.best_point().is_some_and(|point| accept(Candidate::Optimum(point))) {
            return Ok(false);
        } else if let Ok(Outcome::Stalled(cause)) = &outcome {
            log.info(format!("The method ends: {cause}"));
        }
        Ok(matches!(outcome?, Outcome::Paused))
    }
}

/// Verifies a candidate of the problem at hand, and returns whether the run may end.
pub(crate) type Accept<'a> = &'a mut (dyn FnMut(Candidate) -> bool + Send);

/// Why [`Algorithm::advance`] has returned.
pub(crate) enum Outcome {
    /// The work allowed is done, and the method can go on.
    Paused,
    Candidate(Candidate),
    /// The method cannot go on, for the reason given.
    Stalled(String),
}

impl Outcome {
    pub(crate) fn no_progress() -> Self {
        Self::Stalled("it makes no more progress".to_owned())
    }

    /// Turns a numerical failure into a stall, and passes a limit on as a `Stop`.
    pub(crate) fn of_breakdown(breakdown: Breakdown) -> Result<Self, Stop> {
        match breakdown {
            Breakdown::Failed(cause) => Ok(Self::Stalled(cause)),
            Breakdown::Stopped(stop) => Err(stop),
        }
    }
}

/// What one run, or a whole solve, has done.
#[derive(Clone, Copy, Debug, Default, derive_more::AddAssign)]
pub(crate) struct Stats {
    pub iterations: u64,
    pub pivots: u64,
    /// That of the methods.
    pub work: Work,
    /// That of a warm start and of crossover.
    pub pivot_work: Work,
}

impl Stats {
    pub(crate) fn all_work(&self) -> Work {
        self.work + self.pivot_work
    }
}

/// When an iterative method should propose a point, and when it must stop.
#[derive(Clone, Copy)]
pub(crate) struct Termination {
    pub gap_unit: GapUnit,
    /// The accuracy to work towards.
    pub tolerance: f64,
    /// The accuracy from which a point is a candidate.
    pub offer_from: f64,
    /// The iterations of the solve's earlier runs, which the log and the iteration limit include.
    pub earlier_iterations: u64,
    /// The user's limit for the whole solve.
    pub iteration_limit: Option<u64>,
}

impl Termination {
    /// How many iterations a run may still take after `done`, or `Stop::IterationLimit` if none. `default_limit`
    /// applies to this run alone, if the user has set no limit.
    pub(crate) fn iterations_left(&self, done: u64, default_limit: u64) -> Result<u64, Stop> {
        let limit = self.iteration_limit.map_or(default_limit, |limit| limit.saturating_sub(self.earlier_iterations));
        Some(limit.saturating_sub(done)).filter(|&left| left > 0).ok_or(Stop::IterationLimit)
    }
}
