//! The main loop of PDHG: batches of steps, restarts, and the tests for a candidate.

use std::collections::VecDeque;

use super::backend::{Both, Kept, PdhgBackend, Restart, Scaled, Setback, StepBatch, Survey};
use super::checkpoint::{History, Store};
use super::errors::{CertificateErrors, Errors};
use super::restart::{self, Epoch};
use crate::linalg::add_multiple;
use crate::lp::{Algorithm, Candidate, Outcome, Point, Stats, Termination};
use crate::runtime::{Context, Iteration, Stop, Work};

const DEFAULT_ITERATION_LIMIT: u64 = 100_000_000;
/// A line is logged each time that the steps have grown by this factor.
const LOG_GROWTH: f64 = 1.5;
/// A point is offered from this multiple of the tolerance on, since the checker's measure is not quite the method's.
const LENIENCE: f64 = 2.0;
/// The run has made progress when its error falls to this fraction of the error at its last progress.
const GAIN: f64 = 0.5;
/// After a candidate has been refused, the next waits for progress, or until the steps have grown by this factor.
const OFFER_GROWTH: f64 = 1.1;
/// The travel is worth the checker's test once its error as a certificate is below this.
const PROMISING: f64 = 0.1;
/// A run is left to the auxiliary problems once it has diverged for this many steps, and for as many as it took to begin.
const DIVERGING_STEPS: u64 = 4000;
/// A point that is refused at this share of the tolerance is held up by rounding. Its run stalls once the steps have
/// doubled without progress.
const BEYOND_NEED: f64 = 0.01;
/// A checkpoint takes the best anchor in place of the last point if that has this many times its error.
const ASTRAY: f64 = 1e4;
/// A run has stalled once it has taken both `STALL_STEPS` steps and `STALL_GROWTH` times those at its last progress.
const STALL_STEPS: u64 = 1_000_000;
const STALL_GROWTH: u64 = 50;

/// The relative error of an anchor or a certificate, and the steps that had been taken by then.
#[derive(Clone, Copy)]
struct Mark {
    error: f64,
    steps: u64,
}

impl Mark {
    const NONE: Self = Self { error: f64::INFINITY, steps: 0 };
}

/// One run of PDHG on a linear program.
pub(crate) struct Run<'a> {
    scaled: &'a Scaled<'a>,
    backend: Box<dyn PdhgBackend + 'a>,
    context: &'a Context,
    termination: Termination,
    store: Option<&'a mut dyn Store>,
    /// The candidates that the driver has not yet taken.
    candidates: VecDeque<Candidate>,
    /// The last state, unless it has been logged, and the steps at which the next is due.
    unlogged: Option<Iteration>,
    next_log: f64,
    /// `None` until the first restart.
    weight: Option<f64>,
    /// The room that a line needs to sleep, in mean strides.
    margin: f64,
    epoch: Epoch,
    /// Whether a restart comes next.
    restarts: bool,
    stats: Stats,
    /// The steps of the runs that this one goes on from. They lengthen its epochs, and count for nothing else.
    resumed_steps: u64,
    /// The steps at which the back end was new.
    opened_at: u64,
    anchor: Mark,
    best: Mark,
    /// ω for the problem, at the best anchor.
    best_weight: f64,
    progress: Mark,
    /// The last point and the last certificate that have been offered.
    offered: Mark,
    offered_travel: Mark,
    /// The steps since which every epoch's travel has been promising, or ω extreme.
    diverging_since: Option<u64>,
    has_asked_for_audit: bool,
    has_overflowed: bool,
}

impl<'a> Run<'a> {
    pub(crate) fn new(
        scaled: &'a Scaled<'a>,
        backend: Box<dyn PdhgBackend + 'a>,
        termination: Termination,
        context: &'a Context,
    ) -> Self {
        Self {
            scaled,
            backend,
            context,
            termination,
            store: None,
            candidates: VecDeque::new(),
            unlogged: None,
            next_log: 1.0,
            weight: None,
            margin: restart::LEAST_MARGIN,
            epoch: Epoch::default(),
            restarts: true,
            stats: Stats::default(),
            resumed_steps: 0,
            opened_at: 0,
            anchor: Mark::NONE,
            best: Mark::NONE,
            best_weight: 1.0,
            progress: Mark::NONE,
            offered: Mark::NONE,
            offered_travel: Mark::NONE,
            diverging_since: None,
            has_asked_for_audit: false,
            has_overflowed: false,
        }
    }

    /// Has the run save its point at intervals and when it ends. If `store` holds the point that this run starts from,
    /// its history is taken up.
    pub(crate) fn save_to<'b: 'a>(&mut self, store: Option<&'a mut (dyn Store + 'b)>) {
        if let Some(history) = store.as_ref().and_then(|store| store.history(&self.context.log)) {
            self.resume(history);
        }
        self.store = store.map(|store| store as &mut dyn Store);
    }

    /// Takes up the history of the point that this run starts from.
    pub(crate) fn resume(&mut self, history: History) {
        self.resumed_steps = history.steps;
        self.weight = Some(restart::bounded(history.weight / self.weight_scale()));
    }

    /// ω for the problem, over ω for the scaled one.
    fn weight_scale(&self) -> f64 {
        self.scaled.sides.rows.scale / self.scaled.sides.columns.scale
    }

    pub(crate) fn history(&self) -> History {
        let steps = self.resumed_steps.saturating_add(self.stats.iterations);
        History { steps, weight: self.weight.unwrap_or(1.0) * self.weight_scale() }
    }

    /// A point of the problem.
    fn fetch(&mut self, kept: Kept) -> Point {
        self.scaled.unscaled(&self.backend.fetch(kept))
    }

    /// The point after the last batch, which may be outside its bounds by rounding.
    pub(crate) fn last_point(&mut self) -> Point {
        let mut point = self.backend.fetch(Kept::Anchor);
        if self.epoch.steps > 0 {
            let travel = self.backend.fetch(Kept::Travel);
            add_multiple(&mut point.values, 1.0, &travel.values);
            add_multiple(&mut point.duals, 1.0, &travel.duals);
        }
        self.scaled.unscaled(&point)
    }

    fn save(&mut self) {
        if let Some(store) = self.store.take() {
            let (history, point) = match self.anchor.error > ASTRAY * self.best.error {
                true => (History { weight: self.best_weight, ..self.history() }, self.fetch(Kept::Best)),
                false => (self.history(), self.last_point()),
            };
            store.save(history, point, &self.context.log);
            self.store = Some(store);
        }
    }

    fn log(&mut self) {
        if let Some(state) = self.unlogged.take() {
            self.context.log.iteration(self.termination.earlier_iterations + self.anchor.steps, state);
        }
    }

    /// The least relative error so far.
    pub(crate) fn least_error(&self) -> f64 {
        self.best.error
    }

    /// Forgets what has been measured on a back end that has moved its work.
    fn reopen(&mut self, weight: Option<f64>) {
        self.weight = weight;
        self.epoch = Epoch::default();
        self.restarts = true;
        self.opened_at = self.stats.iterations;
        [self.best, self.progress, self.offered, self.offered_travel] = [Mark::NONE; 4];
        self.diverging_since = None;
        self.has_asked_for_audit = false;
    }

    fn stall(&self) -> Option<Outcome> {
        let (steps, progress) = (self.stats.iterations, self.progress.steps);
        let is_beyond_need = self.best.error <= BEYOND_NEED * self.termination.tolerance;
        if self.diverging_since.is_some_and(|since| steps >= since + since.max(DIVERGING_STEPS)) {
            return Some(Outcome::Stalled("its iterates diverge".to_owned()));
        }
        let last =
            if is_beyond_need { (2 * progress).max(DIVERGING_STEPS) } else { STALL_STEPS.max(STALL_GROWTH * progress) };
        (steps >= last).then(Outcome::no_progress)
    }

    /// The error at which the next point is offered.
    fn goal(&self) -> f64 {
        (LENIENCE * self.termination.offer_from).min(GAIN * self.offered.error)
    }

    fn take_batch(&mut self) -> Result<(), Setback> {
        // A device is audited before a save, so that its loss cannot set the run back behind the checkpoint.
        let is_due = self.store.as_mut().is_some_and(|store| store.is_due());
        if is_due {
            self.backend.audit_next_batch();
        }
        self.scaled.check(&self.context.cancel)?;
        let left = self.termination.iterations_left(self.stats.iterations, DEFAULT_ITERATION_LIMIT)?;
        let count = left.min(restart::batch_after(self.epoch.steps));
        let readings = self.backend.advance(StepBatch { weight: self.weight.unwrap_or(1.0), count })?;
        self.stats += Stats { iterations: count, work: readings.work, ..Stats::default() };
        self.epoch.record(count, readings);
        self.has_overflowed = !readings.last.fixed_point_error().is_finite();
        // Only a restart measures the error. It is expected to have fallen as the fixed-point error has.
        let (error, goal) = (self.anchor.error, self.goal());
        self.restarts = self.epoch.is_over(self.history().steps, self.stats.iterations - self.opened_at)
            || error > goal && error * self.epoch.decay < GAIN * goal
            || count == left;
        if is_due {
            self.save();
        }
        Ok(())
    }

    /// Moves the anchor, measures it, and updates the primal weight.
    fn restart(&mut self) -> Result<(), Setback> {
        let is_opening = self.epoch.steps == 0;
        let keeps_anchor = self.best.steps == self.anchor.steps;
        let restart = if is_opening { Restart::default() } else { self.epoch.restart(self.margin, keeps_anchor) };
        let epoch = std::mem::take(&mut self.epoch);
        let surveys = self.backend.restart(restart)?;
        self.restarts = false;

        let errors = Errors::new(self.scaled, &surveys, self.termination.gap_unit);
        self.note_anchor(errors.state, errors.largest());
        match self.weight {
            None => self.weight = Some(restart::first_weight(&surveys)),
            Some(_) if is_opening => {}
            Some(weight) => {
                self.weight = Some(restart::next_weight(weight, &epoch, &surveys, errors.imbalance));
                let shares = Both::of(|lines| errors.residuals[lines] / errors.largest());
                self.margin = restart::next_margin(self.margin, &surveys, shares);
                self.offer_travel(&surveys);
            }
        }
        Ok(())
    }

    /// Logs the anchor if that is due, and offers it if it may be optimal.
    fn note_anchor(&mut self, state: Iteration, error: f64) {
        let steps = self.stats.iterations;
        self.anchor = Mark { error, steps };
        self.unlogged = Some(state);
        if steps as f64 >= self.next_log {
            self.next_log = LOG_GROWTH * steps as f64;
            self.log();
        }
        // A start does not count. Zero has no gap, and would seem better than the first anchors.
        if error < self.best.error && steps > 0 {
            self.best = self.anchor;
            self.best_weight = self.history().weight;
        }
        if error < GAIN * self.progress.error {
            self.progress = self.anchor;
            self.has_asked_for_audit = false;
        }
        if error <= LENIENCE * self.termination.offer_from && self.offered.is_outdone_by(self.anchor) {
            self.offered = self.anchor;
            let point = self.fetch(Kept::Anchor);
            self.candidates.push_back(Candidate::Optimum(point));
        }
    }

    /// Offers the last epoch's travel if it comes near to being a certificate.
    fn offer_travel(&mut self, surveys: &Both<Survey>) {
        let CertificateErrors { farkas, ray } = CertificateErrors::new(surveys);
        let mark = Mark { error: farkas.min(ray), steps: self.stats.iterations };
        let diverges = mark.error < PROMISING || self.weight.is_some_and(restart::is_extreme);
        self.diverging_since = diverges.then(|| self.diverging_since.unwrap_or(mark.steps));
        if mark.error < PROMISING && self.offered_travel.is_outdone_by(mark) {
            self.offered_travel = mark;
            // The travel has only the digits of f32. An anchor that has gone far in its direction has more.
            for kept in [Kept::Travel, Kept::Anchor] {
                let Point { values, duals } = self.fetch(kept);
                self.candidates.extend((farkas < PROMISING).then_some(Candidate::Farkas(duals)));
                self.candidates.extend((ray < PROMISING).then_some(Candidate::Ray(values)));
            }
        }
    }
}

impl Mark {
    fn is_outdone_by(self, later: Self) -> bool {
        later.error < GAIN * self.error || later.steps as f64 > OFFER_GROWTH * self.steps as f64
    }
}

impl Algorithm for Run<'_> {
    fn advance(&mut self, work: Work) -> Result<Outcome, Stop> {
        loop {
            let turn = if let Some(candidate) = self.candidates.pop_front() {
                return Ok(Outcome::Candidate(candidate));
            } else if self.has_overflowed {
                return Ok(Outcome::Stalled("its numbers have overflowed".to_owned()));
            } else if self.restarts {
                self.restart()
            } else if let Some(stall) = self.stall() {
                // The device may be to blame, so one more batch is taken and checked.
                if std::mem::replace(&mut self.has_asked_for_audit, true) || !self.backend.audit_next_batch() {
                    return Ok(stall);
                }
                self.take_batch()
            } else if self.stats.work >= work {
                return Ok(Outcome::Paused);
            } else {
                self.take_batch()
            };
            match turn {
                Ok(()) => {}
                Err(Setback::Stopped(stop)) => return Err(stop),
                Err(Setback::Moved { weight }) => self.reopen(weight),
            }
        }
    }

    fn best_point(&mut self) -> Option<Point> {
        Some(self.fetch(if self.best.error < self.anchor.error { Kept::Best } else { Kept::Anchor }))
    }

    fn stats(&self) -> Stats {
        self.stats
    }

    fn finish(&mut self) {
        self.log();
        self.save();
    }
}
