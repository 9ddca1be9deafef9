//! Restarted, reflected Halpern PDHG: a first-order method, which factors nothing.

pub(crate) mod backend;
pub(crate) mod cpu;
#[cfg(feature = "gpu")]
pub(crate) mod gpu;
mod restart;

use crate::ipm::Judge;
use crate::lp::problem::{Candidate, GapUnit, Problem};
use crate::runtime::event::Iteration;
use crate::runtime::monitor::{Breakdown, Monitor, Stop};
use backend::{PdhgBackend, Reading, Scaled, StepBatch};
use restart::{Epoch, Weight};

/// √(τσ). The scaled matrix's norm is at most one.
const STEP_SIZE: f64 = 0.998;
/// The steps between two looks at the sums.
const BATCH: u64 = 64;
const DEFAULT_ITERATION_LIMIT: u64 = 100_000_000;
/// After the vectors have been inspected and logged, the next time waits until the steps have grown by this factor.
const INSPECTION_GROWTH: f64 = 1.5;
/// Likewise after the referee has refused a point that the sums took for optimal.
const OFFER_GROWTH: f64 = 1.02;
/// The error has gained when it falls to this share of its last mark. The next point is then offered too.
const GAIN: f64 = 0.5;
/// A run has stalled once it has taken this many steps, and this many times those up to its last gain.
const STALL_STEPS: u64 = 1_000_000;
const STALL_GROWTH: u64 = 50;

/// How a stretch of steps ends.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Ending {
    /// The referee is content, or nothing more is gained.
    Final,
    /// The steps allowed are used up, and the run can go on.
    Paused,
}

/// The method on one linear program.
pub(crate) struct Run<'a> {
    problem: &'a Problem,
    scaled: &'a Scaled,
    backend: Box<dyn PdhgBackend + 'a>,
    monitor: &'a Monitor<'a>,
    /// Of the problem's costs and bounds.
    norms: (f64, f64),
    weight: Weight,
    epoch: Epoch,
    restarts: bool,
    steps: u64,
    next_inspection: f64,
    next_offer: f64,
    /// The error and the steps at the last gain.
    mark: (f64, u64),
    /// The least error of a point that has been offered.
    offered_error: f64,
}

impl<'a> Run<'a> {
    pub(crate) fn new(
        problem: &'a Problem,
        scaled: &'a Scaled,
        backend: Box<dyn PdhgBackend + 'a>,
        monitor: &'a Monitor<'a>,
    ) -> Self {
        let (norms, weight, epoch) = (problem.norms(), Weight::new(scaled.norms()), Epoch::default());
        let (steps, next_inspection, next_offer) = (0, 0.0, 0.0);
        Self {
            problem,
            scaled,
            backend,
            monitor,
            norms,
            weight,
            epoch,
            restarts: false,
            steps,
            next_inspection,
            next_offer,
            mark: (f64::INFINITY, 0),
            offered_error: f64::INFINITY,
        }
    }

    /// Goes on until the run has taken `steps` in all. The last point is offered in every case.
    pub(crate) fn go_on(&mut self, steps: u64, judge: &mut Judge) -> Result<Ending, Stop> {
        let outcome = loop {
            match self.batch(judge) {
                Ok(true) => return Ok(Ending::Final),
                Ok(false) if self.steps >= steps => break Ok(Ending::Paused),
                Ok(false) => {}
                Err(Breakdown::Stopped(stop)) => break Err(stop),
                Err(Breakdown::Failed(cause)) => {
                    self.monitor.info(format!("The method cannot go on: {cause}"));
                    break Ok(Ending::Final);
                }
            }
        };
        if self.offer_point(judge) { Ok(Ending::Final) } else { outcome }
    }

    /// Returns whether the referee is content.
    fn batch(&mut self, judge: &mut Judge) -> Result<bool, Breakdown> {
        let count = self.monitor.allow_steps(DEFAULT_ITERATION_LIMIT)?.min(BATCH);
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
        self.monitor.count_steps(count);
        self.steps += count;

        let (Reading { columns, rows }, error) = (readings.last, readings.last.fixed_point_error(&batch));
        if !error.is_finite() {
            return Err(Breakdown::Failed("its numbers have overflowed".to_owned()));
        }
        let state = self.state(readings.last, judge.gap_unit);
        if self.has_proof(judge, state, batch.is_inspected, is_due) {
            return Ok(true);
        } else if self.steps >= STALL_STEPS.max(STALL_GROWTH * self.mark.1) {
            return Err(Breakdown::Failed("it makes no more progress".to_owned()));
        }
        if let Some(opening) = readings.opening {
            self.epoch = Epoch::new(opening.fixed_point_error(&batch));
        }
        self.restarts = self.epoch.ends(count, error, self.steps);
        if self.restarts {
            self.weight.update(columns.travel_squares.sqrt(), rows.travel_squares.sqrt());
        }
        Ok(false)
    }

    fn state(&self, Reading { columns, rows }: Reading, gap_unit: GapUnit) -> Iteration {
        let both = columns + rows;
        let (primal_objective, dual_objective) =
            (self.problem.offset + both.primal_objective, self.problem.offset + both.dual_objective);
        Iteration {
            primal_objective,
            dual_objective,
            primal_residual: rows.residual_squares.sqrt() / (1.0 + self.norms.1),
            dual_residual: columns.residual_squares.sqrt() / (1.0 + self.norms.0),
            gap: both.gap.max((primal_objective - dual_objective).abs()) / gap_unit.at(primal_objective),
            ..Iteration::default()
        }
    }

    /// Offers the point if it may be optimal, or is at hand and the best so far. When that is due, also logs the state
    /// and offers certificates.
    fn has_proof(&mut self, judge: &mut Judge, state: Iteration, is_at_hand: bool, is_due: bool) -> bool {
        let (steps, error) = (self.steps as f64, state.primal_residual.max(state.dual_residual).max(state.gap));
        if error < GAIN * self.mark.0 {
            self.mark = (error, self.steps);
        }
        let mut is_proven = false;
        if error <= 2.0 * judge.offer_from && steps >= self.next_offer || is_at_hand && error < self.offered_error {
            (self.next_offer, self.offered_error) = (OFFER_GROWTH * steps, error.min(self.offered_error));
            is_proven = self.offer_point(judge);
        }
        if is_proven || is_due {
            self.monitor.report(state);
            self.next_inspection = INSPECTION_GROWTH * steps;
        }
        is_proven || is_due && self.offer_certificates(judge)
    }

    fn offer_point(&mut self, judge: &mut Judge) -> bool {
        judge.offer(Candidate::Optimum(self.scaled.unscaled(&self.backend.snapshot().image)))
    }

    fn offer_certificates(&mut self, judge: &mut Judge) -> bool {
        let (scaled, snapshot) = (self.scaled, self.backend.snapshot());
        [&snapshot.movement, &snapshot.image].into_iter().any(|direction| {
            let (steps, multipliers) = (&direction.values, &direction.duals);
            scaled.resembles_farkas(multipliers) && judge.offer(Candidate::Farkas(scaled.rows.unscaled(multipliers)))
                || scaled.resembles_ray(steps) && judge.offer(Candidate::Ray(scaled.columns.unscaled(steps)))
        })
    }
}
