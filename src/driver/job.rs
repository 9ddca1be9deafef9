//! The loop that advances a method and passes its candidates on to be verified.

use super::race::Race;
use crate::lp::{Accept, Algorithm, Candidate, Method, Outcome, Point, Problem, Stats, Termination};
use crate::runtime::{Context, Stop};

/// A method has overrun its forecast once it has taken this many times as much work.
const OVERRUN: f64 = 1.5;

/// One problem for one method.
#[derive(Clone, Copy)]
pub(super) struct Job<'a> {
    pub method: Method,
    pub problem: &'a Problem,
    pub start: Option<&'a Point>,
    pub termination: Termination,
    /// Whether the primal-dual method may solve the dual instead, which counts as a part of presolve.
    pub may_dualise: bool,
}

/// What the stages of one job share.
pub(super) struct ActiveJob<'a, 'b> {
    pub job: Job<'a>,
    pub race: Race<'a>,
    /// The leading method's context.
    pub context: &'a Context,
    pub accept: Accept<'b>,
}

impl ActiveJob<'_, '_> {
    /// Advances `algorithm` beside its rivals until a candidate is accepted, it stalls, or it has done `work`. Returns
    /// whether it can go on. Whenever it overruns its `forecast`, that doubles, and with it the rivals' shares.
    pub(super) fn drive(
        &mut self,
        algorithm: &mut dyn Algorithm,
        [mut forecast, work]: [f64; 2],
        restore: impl Fn(Candidate) -> Candidate + Sync,
    ) -> Result<bool, Stop> {
        let outcome = loop {
            let shared = self.race.shared;
            let outcome = self.race.beside(forecast, self.accept, || {
                let outcome = algorithm.advance(work.min(OVERRUN * forecast));
                if matches!(outcome, Ok(Outcome::Candidate(Candidate::Optimum(_)))) {
                    shared.note_candidate();
                }
                outcome
            });
            match outcome {
                _ if self.race.winner.is_some() => return Ok(false),
                Ok(Outcome::Candidate(candidate)) => {
                    if (self.accept)(restore(candidate)) {
                        algorithm.finish();
                        return Ok(false);
                    }
                }
                Ok(Outcome::Paused) if OVERRUN * forecast < work => forecast = 2.0 * forecast + 1.0,
                other => break other,
            }
        };
        algorithm.wind_up(outcome, &mut |candidate| (self.accept)(restore(candidate)), &self.context.log)
    }
}

/// A method that begins only when it is first advanced, so that its starting point too is computed beside the rivals.
pub(super) struct Deferred<'a, Begin> {
    begin: Option<Begin>,
    run: Option<Box<dyn Algorithm + 'a>>,
}

impl<'a, Begin: FnOnce() -> Box<dyn Algorithm + 'a>> Deferred<'a, Begin> {
    pub(super) fn new(begin: Begin) -> Self {
        Self { begin: Some(begin), run: None }
    }
}

impl<'a, Begin: FnOnce() -> Box<dyn Algorithm + 'a>> Algorithm for Deferred<'a, Begin> {
    fn advance(&mut self, work: f64) -> Result<Outcome, Stop> {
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
