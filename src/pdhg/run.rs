//! The main loop of PDHG: batches of steps, the tests for a candidate, and restarts.

use std::collections::VecDeque;

use super::backend::{PdhgBackend, Reading, Scaled, StepBatch};
use super::checkpoint::{History, Store};
use super::restart::{Epoch, Weight};
use crate::lp::{Algorithm, Candidate, Outcome, Point, Stats, Termination};
use crate::runtime::{Breakdown, Context, Iteration, Stop, Work};

/// The step size η = √(τσ). It may be nearly one, since the scaled matrix's norm is at most one.
const STEP_SIZE: f64 = 0.998;
/// The steps in a batch. Termination and restarts are tested only between batches.
const BATCH: u64 = 64;
const DEFAULT_ITERATION_LIMIT: u64 = 100_000_000;
/// The vectors are inspected for certificates, and a line is logged, each time the steps have grown by this factor.
const INSPECTION_GROWTH: f64 = 1.5;
/// After a point has been offered, another that seems optimal waits until the steps have grown by this factor.
const OFFER_GROWTH: f64 = 1.02;
/// The run has made progress when its error falls to this fraction of the error at its last progress. The next batch's
/// point is then offered too.
const GAIN: f64 = 0.5;
/// A run has stalled once it has taken both `STALL_STEPS` steps and `STALL_GROWTH` times those at its last progress.
const STALL_STEPS: u64 = 1_000_000;
const STALL_GROWTH: u64 = 50;
/// The work of a step for each entry, row and column. It passes over the matrix twice.
const ENTRY_WORK: f64 = 1.5;

/// One run of PDHG on a linear program.
pub(crate) struct Run<'a> {
    scaled: &'a Scaled,
    backend: Box<dyn PdhgBackend + 'a>,
    context: &'a Context,
    termination: Termination,
    /// The candidates that the driver has not yet taken.
    candidates: VecDeque<Candidate>,
    /// The last state, unless it has been logged.
    unlogged: Option<Iteration>,
    store: Option<&'a mut dyn Store>,
    weight: Weight,
    epoch: Epoch,
    restarts: bool,
    steps: u64,
    /// The steps of the runs that this one goes on from. They lengthen its epochs, and count for nothing else.
    resumed_steps: u64,
    next_inspection: f64,
    next_offer: f64,
    /// The error and the step count at the last progress.
    mark: (f64, u64),
    /// The least error of a point that has been offered.
    offered_error: f64,
}

impl<'a> Run<'a> {
    pub(crate) fn new(
        scaled: &'a Scaled,
        backend: Box<dyn PdhgBackend + 'a>,
        termination: Termination,
        context: &'a Context,
    ) -> Self {
        Self {
            scaled,
            backend,
            context,
            termination,
            candidates: VecDeque::new(),
            unlogged: None,
            store: None,
            weight: Weight::new(scaled.norms()),
            epoch: Epoch::default(),
            restarts: false,
            steps: 0,
            resumed_steps: 0,
            next_inspection: 0.0,
            next_offer: 0.0,
            mark: (f64::INFINITY, 0),
            offered_error: f64::INFINITY,
        }
    }

    /// Makes the run offer only points that may be optimal, since verifying one costs as much as tens of steps.
    pub(crate) fn without_interim_points(self) -> Self {
        Self { offered_error: 0.0, ..self }
    }

    /// Has the run save its point at intervals and when it ends. If `store` holds the point that this run starts from,
    /// its history is taken up.
    pub(crate) fn save_to<'b: 'a>(&mut self, store: Option<&'a mut (dyn Store + 'b)>) {
        if let Some(history) = store.as_ref().and_then(|store| store.history(&self.context.log)) {
            self.resumed_steps = history.steps;
            self.weight.value = history.weight;
        }
        self.store = store.map(|store| store as &mut dyn Store);
    }

    fn history(&self) -> History {
        History { steps: self.resumed_steps.saturating_add(self.steps), weight: self.weight.value }
    }

    fn save(&mut self) {
        let history = self.history();
        if let Some(store) = &mut self.store {
            store.save(history, self.scaled.unscaled(&self.backend.snapshot().image), &self.context.log);
        }
    }

    fn log(&mut self) {
        if let Some(state) = self.unlogged.take() {
            self.context.log.iteration(self.termination.earlier_iterations + self.steps, state);
        }
    }

    /// The least relative error so far, within a factor of 1 / `GAIN`.
    pub(crate) fn least_error(&self) -> f64 {
        self.mark.0
    }

    /// The work of one step.
    pub(crate) fn step_work(&self) -> Work {
        Work(ENTRY_WORK * self.scaled.size as f64)
    }

    fn take_batch(&mut self) -> Result<(), Breakdown> {
        // 1. Take a batch of reflected Halpern steps, with τ = η ÷ ω and σ = η ω for the primal weight ω.
        if self.store.as_mut().is_some_and(|store| store.is_due()) {
            self.save();
        }
        self.scaled.check(&self.context.cancel)?;
        let count = self.termination.iterations_left(self.steps, DEFAULT_ITERATION_LIMIT)?.min(BATCH);
        let is_due = (self.steps + count) as f64 >= self.next_inspection;
        let rounded = |step: f64| f64::from(step as f32);
        let batch = StepBatch {
            primal_step: rounded(STEP_SIZE / self.weight.value),
            dual_step: rounded(STEP_SIZE * self.weight.value),
            count,
            restarts: self.restarts,
            is_inspected: is_due || self.mark.1 == self.steps,
        };
        let readings = self.backend.advance(batch)?;
        self.steps += count;

        // 2. Test for optimality, and for certificates.
        let (Reading { columns, rows }, error) = (readings.last, readings.last.fixed_point_error(&batch));
        if !error.is_finite() {
            return Err(Breakdown::Failed("its numbers have overflowed".to_owned()));
        }
        self.offer_point(self.state(readings.last), batch.is_inspected);
        if is_due {
            self.log();
            self.next_inspection = INSPECTION_GROWTH * self.steps as f64;
            self.offer_certificates();
        }

        // 3. Restart if the fixed-point error has fallen enough, and then update the primal weight.
        if let Some(opening) = readings.opening {
            self.epoch = Epoch::new(opening.fixed_point_error(&batch));
        }
        self.restarts = self.epoch.ends(count, error, self.history().steps);
        if self.restarts {
            self.weight.update(columns.travel_squares.sqrt(), rows.travel_squares.sqrt());
        }
        Ok(())
    }

    fn state(&self, Reading { columns, rows }: Reading) -> Iteration {
        let both = columns + rows;
        let (primal_objective, dual_objective) =
            (self.scaled.offset + both.primal_objective, self.scaled.offset + both.dual_objective);
        Iteration {
            primal_objective,
            dual_objective,
            primal_residual: rows.residual_squares.sqrt() / (1.0 + self.scaled.unscaled_norms.bounds),
            dual_residual: columns.residual_squares.sqrt() / (1.0 + self.scaled.unscaled_norms.cost),
            gap: both.gap.max((primal_objective - dual_objective).abs())
                / self.termination.gap_unit.at(primal_objective),
            ..Iteration::default()
        }
    }

    /// Offers the point if it may be optimal, or if it is the best so far and the device has sent it anyway.
    fn offer_point(&mut self, state: Iteration, is_at_hand: bool) {
        let (steps, error) = (self.steps as f64, state.primal_residual.max(state.dual_residual).max(state.gap));
        self.unlogged = Some(state);
        if error < GAIN * self.mark.0 {
            self.mark = (error, self.steps);
        }
        let may_be_optimal = error <= 2.0 * self.termination.offer_from && steps >= self.next_offer;
        if may_be_optimal || is_at_hand && error < self.offered_error {
            (self.next_offer, self.offered_error) = (OFFER_GROWTH * steps, error.min(self.offered_error));
            let point = self.best_point();
            self.candidates.extend(point.map(Candidate::Optimum));
        }
    }

    fn offer_certificates(&mut self) {
        let (scaled, snapshot) = (self.scaled, self.backend.snapshot());
        for Point { values: steps, duals: multipliers } in [&snapshot.movement, &snapshot.image] {
            if scaled.resembles_farkas(multipliers) {
                self.candidates.push_back(Candidate::Farkas(scaled.unscaled_duals(multipliers)));
            }
            if scaled.resembles_ray(steps) {
                self.candidates.push_back(Candidate::Ray(scaled.unscaled_values(steps)));
            }
        }
    }
}

impl Algorithm for Run<'_> {
    fn advance(&mut self, work: Work) -> Result<Outcome, Stop> {
        loop {
            if let Some(candidate) = self.candidates.pop_front() {
                return Ok(Outcome::Candidate(candidate));
            } else if self.steps >= STALL_STEPS.max(STALL_GROWTH * self.mark.1) {
                return Ok(Outcome::no_progress());
            } else if self.stats().work >= work {
                return Ok(Outcome::Paused);
            } else if let Err(breakdown) = self.take_batch() {
                return Outcome::of_breakdown(breakdown);
            }
        }
    }

    /// The last point. The best of the inspected points have already been offered as candidates.
    fn best_point(&mut self) -> Option<Point> {
        Some(self.scaled.unscaled(&self.backend.snapshot().image))
    }

    fn stats(&self) -> Stats {
        Stats { iterations: self.steps, work: self.steps as f64 * self.step_work(), ..Stats::default() }
    }

    fn finish(&mut self) {
        self.log();
        self.save();
    }
}
