//! The rule of `--method auto`: factor, unless that would cost far more than PDHG is expected to.
//!
//! PDHG's step count cannot be predicted, so it runs under a limit. Once it has taken as long as an interior solve at
//! the flop ceiling would, the symbolic analysis is repeated with a higher ceiling.

use crate::linalg::kkt::symbolic::cost::INTERIOR_ITERATIONS;
use crate::lp::Problem;
use crate::offload::Speeds;

/// The speeds assumed for the CPU. They are those of two cores, whatever the machine, so that the choice does not depend
/// on the number of threads.
const CPU: Speeds = Speeds { flop_rate: 60e9, entry_seconds: 1e-9 };
/// A GPU counts as at most this many times as fast, since the CPU must finish a solve that does not fit the device.
const MOST_GAIN: f64 = 10.0;
/// An interior solve that takes up to this many seconds is a safer choice than PDHG, whatever that might take.
const SHORT_SOLVE: f64 = 50.0;
/// PDHG is expected to take `STEPS` / ∛tolerance steps: about 5,000 at 1e-4.
const STEPS: f64 = 250.0;
/// PDHG is chosen only if the interior method would take this many times as long.
const FAR_MORE: f64 = 5.0;
/// In a PDHG step, each row or column costs as much as this many matrix entries.
const LINE_ENTRIES: usize = 3;
/// The ceiling grows by this factor each time that PDHG uses up its steps.
const PATIENCE_GROWTH: f64 = 4.0;

/// The most flops that a factorisation may take for the interior method to be chosen.
#[derive(Clone, Copy, Debug)]
pub(crate) struct FlopCeiling {
    speeds: Speeds,
    /// The cost of one PDHG step, in matrix entries.
    entries: f64,
    /// The steps that PDHG is expected to take.
    expected_steps: f64,
    /// The factor by which the ceiling has been raised.
    growth: f64,
}

impl FlopCeiling {
    pub(crate) fn new(problem: &Problem, tolerance: f64) -> Self {
        let entries = (problem.matrix.nonzeros() + LINE_ENTRIES * (problem.rows.len() + problem.columns.len())) as f64;
        Self { speeds: CPU, entries, expected_steps: STEPS / tolerance.cbrt(), growth: 1.0 }
    }

    /// The ceiling if each method runs on the faster of the CPU and a GPU of these speeds.
    pub(crate) fn beside(self, gpu: Option<Speeds>) -> Self {
        let Speeds { flop_rate, entry_seconds } = gpu.unwrap_or(CPU);
        let flop_rate = flop_rate.clamp(CPU.flop_rate, MOST_GAIN * CPU.flop_rate);
        let entry_seconds = entry_seconds.clamp(CPU.entry_seconds / MOST_GAIN, CPU.entry_seconds);
        let speeds = Speeds { flop_rate, entry_seconds };
        Self { speeds, ..self }
    }

    fn step_seconds(self) -> f64 {
        self.entries * self.speeds.entry_seconds
    }

    /// The time of an interior solve at the ceiling.
    fn seconds(self) -> f64 {
        self.growth * SHORT_SOLVE.max(FAR_MORE * self.expected_steps * self.step_seconds())
    }

    pub(crate) fn flops(self) -> f64 {
        self.seconds() * self.speeds.flop_rate / INTERIOR_ITERATIONS
    }

    /// The number of PDHG steps that take as long as an interior solve at the ceiling.
    pub(crate) fn steps(self) -> f64 {
        (self.seconds() / self.step_seconds()).floor()
    }

    pub(crate) fn expected_steps(self) -> f64 {
        self.expected_steps
    }

    pub(crate) fn raised(self) -> Self {
        Self { growth: PATIENCE_GROWTH * self.growth, ..self }
    }
}

#[test]
fn the_ceiling_follows_the_speeds_of_the_gpu_at_hand() {
    let ceiling = |entries: f64, gpu: Option<[f64; 2]>| {
        let gpu = gpu.map(|[flop_rate, entry_seconds]| Speeds { flop_rate, entry_seconds });
        FlopCeiling { speeds: CPU, entries, expected_steps: 5000.0, growth: 1.0 }.beside(gpu).flops()
    };
    assert_eq!(ceiling(1e5, None), 1e11);
    assert_eq!(ceiling(1e5, Some([3e11, 2e-11])), 5e11, "a fast factor allows more flops");
    assert_eq!(ceiling(1e5, Some([6e12, 2e-11])), 1e12, "the gain is limited");
    assert_eq!(ceiling(1e8, Some([1e9, 1e-8])), ceiling(1e8, None), "a slow GPU is not used");
    assert!(ceiling(1e8, Some([60e9, 1e-10])) < 0.2 * ceiling(1e8, None), "fast steps favour PDHG");
}
