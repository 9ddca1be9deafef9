//! When to restart, and the primal weight ω that balances the two step sizes. The rules are those of Lu, Peng and
//! Yang's cuPDLPx, with constants that took the fewest steps on Netlib.

use super::backend::Norms;

/// The restart criteria. Restart when the fixed-point error has fallen to `SUFFICIENT` times its value after the last
/// restart; or to `NECESSARY` times that, and is rising; or when the epoch makes up the share `ARTIFICIAL` of all
/// steps.
const SUFFICIENT: f64 = 0.2;
const NECESSARY: f64 = 0.5;
const ARTIFICIAL: f64 = 0.2;
/// The gains of the PI controller on log ω, and the fraction of its integral that each restart keeps.
const PROPORTIONAL: f64 = 0.6;
const INTEGRAL: f64 = 0.01;
const MEMORY: f64 = 0.3;
/// A distance below `LEAST_DISTANCE` counts as zero. If only x or only y has moved, the controller's error is
/// ±`BLIND_ERROR`.
const LEAST_DISTANCE: f64 = 1e-16;
const BLIND_ERROR: f64 = 2.0;
/// ω stays within this factor of its first value.
const FARTHEST_WEIGHT: f64 = 1e16;

/// The steps since the last restart.
#[derive(Default)]
pub(super) struct Epoch {
    steps: u64,
    first_error: f64,
    last_error: f64,
}

impl Epoch {
    /// Begins an epoch with the fixed-point error of its first step.
    pub(super) fn new(error: f64) -> Self {
        Self { steps: 0, first_error: error, last_error: error }
    }

    /// Records a batch of `steps` steps that ended with this fixed-point error, and returns whether to restart.
    pub(super) fn ends(&mut self, steps: u64, error: f64, all_steps: u64) -> bool {
        let is_rising = error > std::mem::replace(&mut self.last_error, error);
        self.steps += steps;
        error <= if is_rising { NECESSARY } else { SUFFICIENT } * self.first_error
            || self.steps as f64 >= ARTIFICIAL * all_steps as f64
    }
}

pub(super) struct Weight {
    pub value: f64,
    integral: f64,
    /// The units that make x and y comparable: 1 + the norm of the bounds, and 1 + the norm of the costs.
    units: (f64, f64),
}

impl Weight {
    pub(super) fn new(norms: Norms) -> Self {
        let units = (1.0 + norms.bounds, 1.0 + norms.cost);
        Self { value: units.1 / units.0, integral: 0.0, units }
    }

    /// Moves ω towards ‖Δy‖ ÷ ‖Δx‖, given the distances that x and y have travelled in the epoch.
    pub(super) fn update(&mut self, primal_distance: f64, dual_distance: f64) {
        let error = match [primal_distance / self.units.0, dual_distance / self.units.1].map(|it| it > LEAST_DISTANCE) {
            [true, true] => (dual_distance / (primal_distance * self.value)).ln(),
            [true, false] => -BLIND_ERROR,
            [false, true] => BLIND_ERROR,
            [false, false] => return,
        };
        self.integral = MEMORY * self.integral + error;
        let (value, first) =
            (self.value * (PROPORTIONAL * error + INTEGRAL * self.integral).exp(), self.units.1 / self.units.0);
        self.value = value.max(first / FARTHEST_WEIGHT).min(first * FARTHEST_WEIGHT);
    }
}
