//! Restarted, reflected Halpern PDHG: a first-order method, which factors nothing.

mod restart;

use crate::event::Iteration;
use crate::monitor::{Monitor, Stop};
use crate::problem::{Claim, Problem, gap_unit};
use crate::saddle::{Scaled, Stepper, Stride, Sums};
use restart::{Epoch, Weight};

/// √(τσ). The scaled matrix's norm is at most one.
const STEP_SIZE: f64 = 0.998;
/// The steps between two looks at the sums; fewer on a model so large that they would delay a stop.
const STRIDE: u64 = 64;
const MOST_NONZEROS_IN_A_STRIDE: usize = 200_000_000;
const DEFAULT_ITERATION_LIMIT: u64 = 100_000_000;
/// After the log has a line, or the referee has refused a point, the next waits until the steps have grown by this.
const LOG_GROWTH: f64 = 1.5;
const OFFER_GROWTH: f64 = 1.02;
/// Relative residuals count as at least this, so that their ratio is defined.
const LEAST_RESIDUAL: f64 = 1e-15;

/// One linear program, ready for the method.
pub(crate) struct Run<'a> {
    pub problem: &'a Problem,
    pub scaled: &'a Scaled,
    pub stepper: &'a mut dyn Stepper,
    pub monitor: &'a Monitor<'a>,
    /// Takes a claim on `problem`, and says whether the method's work is done.
    pub referee: &'a mut dyn FnMut(Claim) -> bool,
    /// The constant in the model's own objective.
    pub constant: f64,
    /// The accuracy from which a point is worth offering.
    pub offer_from: f64,
}

impl Run<'_> {
    /// Runs until the referee is content or a limit is reached. The last point is offered in every case.
    pub(crate) fn finish(mut self) -> Result<(), Stop> {
        let outcome = self.iterate();
        if outcome == Ok(true) || self.offer_point() { Ok(()) } else { outcome.map(|_| ()) }
    }

    /// Returns whether the referee is content.
    fn iterate(&mut self) -> Result<bool, Stop> {
        let (norms, scaled_norms) = (self.problem.norms(), self.scaled.problem.norms());
        let longest = STRIDE.min((MOST_NONZEROS_IN_A_STRIDE / self.scaled.rows.nonzeros().max(1)).max(2) as u64);
        let (mut weight, mut epoch) = (Weight::new(scaled_norms.0, scaled_norms.1), Epoch::default());
        let (mut steps, mut next_log, mut next_offer) = (0, 0.0, 0.0);
        loop {
            self.monitor.allow_step(DEFAULT_ITERATION_LIMIT)?;
            let allowed =
                self.monitor.options.iteration_limit.map_or(u64::MAX, |limit| limit - self.monitor.iterations());
            let count = allowed.min(if epoch.steps == 0 { 1 } else { longest });
            let (primal_step, dual_step) = (STEP_SIZE / weight.value, STEP_SIZE * weight.value);
            let (columns, rows) = self.stepper.advance(Stride { primal_step, dual_step, first: epoch.steps, count });
            self.monitor.count_steps(count);
            steps += count;

            let state = self.state(columns, rows, norms);
            let error = columns.move_squares / primal_step + rows.move_squares / dual_step + 2.0 * columns.coupling;
            if !error.is_finite() {
                return Ok(false);
            }
            if steps as f64 >= next_offer
                && state.primal_residual.max(state.dual_residual).max(state.gap) <= 2.0 * self.offer_from
            {
                if self.offer_point() {
                    self.monitor.report(state);
                    return Ok(true);
                }
                next_offer = OFFER_GROWTH * steps as f64;
            }
            if steps as f64 >= next_log {
                self.monitor.report(state);
                next_log = LOG_GROWTH * steps as f64;
                if self.offer_certificates() {
                    return Ok(true);
                }
            }
            if epoch.ends(count, error.max(0.0).sqrt(), steps) {
                let ratio = state.dual_residual.max(LEAST_RESIDUAL) / state.primal_residual.max(LEAST_RESIDUAL);
                weight.update(columns.travel_squares.sqrt(), rows.travel_squares.sqrt(), ratio);
                self.stepper.restart();
                epoch = Epoch::default();
            }
        }
    }

    fn state(&self, columns: Sums, rows: Sums, (cost_norm, bound_norm): (f64, f64)) -> Iteration {
        let both = columns + rows;
        let (primal_objective, dual_objective) =
            (self.problem.offset + both.primal_objective, self.problem.offset + both.dual_objective);
        Iteration {
            primal_objective,
            dual_objective,
            primal_residual: rows.residual_squares.sqrt() / (1.0 + bound_norm),
            dual_residual: columns.residual_squares.sqrt() / (1.0 + cost_norm),
            gap: both.gap.max((primal_objective - dual_objective).abs()) / gap_unit(primal_objective, self.constant),
            ..Iteration::default()
        }
    }

    fn offer_point(&mut self) -> bool {
        (self.referee)(Claim::Optimum(self.scaled.unscaled(self.stepper.point())))
    }

    fn offer_certificates(&mut self) -> bool {
        [self.stepper.movement(), self.stepper.point()].into_iter().any(|direction| {
            let direction = self.scaled.unscaled(direction);
            (self.referee)(Claim::Farkas(direction.duals)) || (self.referee)(Claim::Ray(direction.values))
        })
    }
}
