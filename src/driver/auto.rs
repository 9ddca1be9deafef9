//! The rule of `--method auto`: factor, unless that would cost far more than PDHG is expected to.
//!
//! PDHG's step count cannot be predicted, so it runs under a limit. Once it has taken as long as an interior solve at
//! the flop ceiling would, the symbolic analysis is repeated with a higher ceiling.

use crate::lp::Problem;

/// Lower limit on the ceiling, in flops per factorisation. Such an interior solve takes about a minute on two cores,
/// and is a safer choice than PDHG.
const LEAST_CEILING: f64 = 1e11;
/// PDHG is expected to take `STEPS` / ∛tolerance steps: about 5,000 at 1e-4.
const STEPS: f64 = 250.0;
/// PDHG is chosen only if the interior method would take this many times as long.
const FAR_MORE: f64 = 5.0;
/// Converts costs: an interior solve with F flops per factorisation takes as long as F / 2 PDHG visits to a matrix
/// entry. This assumes 30 factorisations at 60 GFLOP/s, and a nanosecond per visit.
const FLOPS_OF_AN_ENTRY: f64 = 2.0;
/// In a PDHG step, each row or column costs as much as this many matrix entries.
const LINE_ENTRIES: usize = 3;
/// The ceiling grows by this factor each time that PDHG uses up its steps.
const PATIENCE_GROWTH: f64 = 4.0;

/// The most flops that a factorisation may take for the interior method to be chosen.
#[derive(Clone, Copy, Debug)]
pub(crate) struct FlopCeiling {
    pub flops: f64,
    /// The cost of one PDHG step, in matrix entries.
    entries: f64,
}

impl FlopCeiling {
    pub(crate) fn new(problem: &Problem, tolerance: f64) -> Self {
        let entries = (problem.matrix.nonzeros() + LINE_ENTRIES * (problem.rows.len() + problem.columns.len())) as f64;
        let steps = STEPS / tolerance.cbrt();
        Self { flops: LEAST_CEILING.max(FAR_MORE * steps * FLOPS_OF_AN_ENTRY * entries), entries }
    }

    /// The number of PDHG steps that take as long as an interior solve at the ceiling.
    pub(crate) fn steps(self) -> u64 {
        (self.flops / (FLOPS_OF_AN_ENTRY * self.entries)) as u64
    }

    pub(crate) fn raised(self) -> Self {
        Self { flops: PATIENCE_GROWTH * self.flops, ..self }
    }
}
