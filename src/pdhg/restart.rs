//! When to restart, how a restart fits the step sizes, and the primal weight ω that balances the two sides. The constants
//! took the fewest steps on Netlib and on large models, and their optimum is flat.

use super::backend::{Both, Fit, Lines, Readings, Restart, StepSums, Survey};

/// The steps in a batch. Restarts are considered only between batches, which grow with their epoch.
const LEAST_BATCH: u64 = 32;
const LARGEST_BATCH: u64 = 512;
const BATCH_SHARE: f64 = 0.125;
/// An epoch ends when the fixed-point error has fallen to `SUFFICIENT` times its first value, or when it makes up the
/// share `ARTIFICIAL` of all steps.
const SUFFICIENT: f64 = 0.2;
const ARTIFICIAL: f64 = 0.12;
/// The rounding of a step in f32 grows with the travel. After this many steps it is 1/256 of a steady move.
const LONGEST_EPOCH: u64 = 1 << 16;

/// The share of the next epoch for which a line is expected to go on as in its last step.
const LOOKAHEAD: f64 = 0.5;
/// The share of its pace that a line keeps at a restart.
const MEMORY: f64 = 0.4;
/// A line sleeps if it has room for a *margin* of mean strides by all its neighbours. The margin is widened when lines
/// that have slept have `BLAMING_SHARE` of the error, and narrowed at any other restart.
pub(super) const LEAST_MARGIN: f64 = 3.0;
const WIDEST_MARGIN: f64 = 1e6;
const BLAMING_SHARE: f64 = 0.7;
const WIDENING: f64 = 4.0;
const NARROWING: f64 = 0.9;
/// A smaller mean stride counts as zero.
const LEAST_STRIDE: f64 = 1e-30;

/// The share of its error that each restart takes from log ω.
const PROPORTIONAL: f64 = 0.6;
/// If only x or only y has moved, the error is ± this.
const BLIND_ERROR: f64 = 2.0;
/// ω is also multiplied by this power of the primal error ÷ the dual error, whose logarithm counts up to `MOST_IMBALANCE`.
const BALANCING: f64 = 0.1;
const MOST_IMBALANCE: f64 = 5.0;
/// The travel does not move ω in favour of a side whose error is this many times as small as the other's. That side may be
/// down to rounding, which would take ω ever further.
const VETOING_IMBALANCE: f64 = 1e4;
/// ω stays within this factor of one, which keeps the step sizes in the range of f32.
const FARTHEST_WEIGHT: f64 = 1e16;

/// The steps since the last restart.
#[derive(Default)]
pub(super) struct Epoch {
    pub steps: u64,
    /// The fixed-point error as a share of its first value.
    pub decay: f64,
    pub sums: Both<StepSums>,
}

/// The steps of the batch that follows this many of an epoch.
pub(super) fn batch_after(steps: u64) -> u64 {
    ((BATCH_SHARE * steps as f64) as u64 / LEAST_BATCH * LEAST_BATCH).clamp(LEAST_BATCH, LARGEST_BATCH)
}

impl Epoch {
    pub(super) fn record(&mut self, steps: u64, readings: Readings) {
        self.steps += steps;
        self.decay = readings.last.fixed_point_error() / readings.opening.fixed_point_error().max(f64::MIN_POSITIVE);
        self.sums = readings.last;
    }

    /// `all_steps` includes those of earlier runs and devices. `fitted_steps` does not: the paces take a few short epochs
    /// to learn.
    pub(super) fn is_over(&self, all_steps: u64, fitted_steps: u64) -> bool {
        let longest = (ARTIFICIAL * all_steps as f64).min(fitted_steps as f64 / 2.0).min(LONGEST_EPOCH as f64);
        self.decay <= SUFFICIENT || self.steps as f64 >= longest
    }

    /// The restart that ends the epoch.
    pub(super) fn restart(&self, margin: f64, keeps_anchor: bool) -> Restart {
        let lookahead = 1.0 + LOOKAHEAD * self.steps as f64;
        let mean_stride = |lines: Lines| {
            let StepSums { travel_lengths, move_lengths, moved, .. } = self.sums[lines];
            Some((travel_lengths + lookahead * move_lengths) / moved).filter(|&mean| mean > LEAST_STRIDE)
        };
        let fits = Both::of(|lines| {
            let margin = mean_stride(lines.other()).map_or(f64::INFINITY, |mean| margin * mean);
            match mean_stride(lines) {
                Some(mean) => Fit { memory: MEMORY, gain: (1.0 - MEMORY) / mean, margin },
                None => Fit { margin, ..Fit::default() },
            }
        });
        Restart { steps: self.steps, lookahead, fits, keeps_anchor }
    }
}

/// The first ω: the size of the costs over that of the right-hand sides.
pub(super) fn first_weight(surveys: &Both<Survey>) -> f64 {
    bounded((1.0 + surveys.columns.data_squares.sqrt()) / (1.0 + surveys.rows.data_squares.sqrt()))
}

/// Moves ω towards ‖Δy‖ ÷ ‖Δx‖ for the epoch's travel, and towards the side with the larger error. `imbalance` is the
/// primal error over the dual one.
pub(super) fn next_weight(weight: f64, epoch: &Epoch, surveys: &Both<Survey>, imbalance: f64) -> f64 {
    let imbalance = if imbalance.is_nan() { 0.0 } else { imbalance.ln() };
    // The travels are measured in the norm of the step sizes, so their ratio is one under the right ω.
    let error = 0.5 * (epoch.sums.rows.travel_squares / epoch.sums.columns.travel_squares).ln();
    let is_vetoed = error * imbalance < 0.0 && imbalance.abs() > VETOING_IMBALANCE.ln();
    let gain = if is_vetoed { 0.0 } else { PROPORTIONAL };
    // The new step sizes have another norm, in which this is the right ω.
    let ratio = (surveys.rows.travel_squares / surveys.columns.travel_squares).sqrt();
    let weight = match error {
        _ if error.is_finite() && ratio.is_normal() => ratio * ((gain - 1.0) * error).exp(),
        _ if error.is_nan() => weight,
        _ => weight * (gain * BLIND_ERROR.copysign(error)).exp(),
    };
    bounded(weight * (BALANCING * imbalance.clamp(-MOST_IMBALANCE, MOST_IMBALANCE)).exp())
}

/// A weight within its limits, which f32 holds exactly.
pub(super) fn bounded(weight: f64) -> f64 {
    f64::from(weight.clamp(FARTHEST_WEIGHT.recip(), FARTHEST_WEIGHT) as f32)
}

/// Whether ω is near one of its limits, where only iterates that diverge take it.
pub(super) fn is_extreme(weight: f64) -> bool {
    weight.ln().abs() > (FARTHEST_WEIGHT / 100.0).ln()
}

/// Widens the margin if most of the error lies on lines that have slept. `shares` are each side's part of the error.
pub(super) fn next_margin(margin: f64, surveys: &Both<Survey>, shares: Both<f64>) -> f64 {
    let is_to_blame = |lines: Lines| {
        shares[lines] * (surveys[lines].missed_squares / surveys[lines].local_squares).sqrt() > BLAMING_SHARE
    };
    match is_to_blame(Lines::Columns) || is_to_blame(Lines::Rows) {
        true => (WIDENING * margin).min(WIDEST_MARGIN),
        false => (NARROWING * margin).max(LEAST_MARGIN),
    }
}
