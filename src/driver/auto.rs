//! The rule of `--method auto`: factor, unless that would cost far more than PDHG is expected to.
//!
//! PDHG's steps cannot be foreseen, so choosing it is a bet with a limit. Once it has spent what the interior method
//! was known to cost at least, the analysis runs again with a higher ceiling.

use crate::lp::Problem;

/// Below this many flops a factorisation, a solve takes about a minute on two cores, and is the safer choice.
const LEAST_CEILING: f64 = 1e11;
/// PDHG is expected to take this many steps, over the cube root of the tolerance: 5,000 for 1e-4.
const STEPS: f64 = 250.0;
/// How many times as costly the interior method must be.
const FAR_MORE: f64 = 5.0;
/// The flops a factorisation with which a whole interior solve takes as long as one first-order step on one entry:
/// 30 factorisations at 60 GFLOP/s, against a nanosecond.
const FLOPS_OF_AN_ENTRY: f64 = 2.0;
/// A row or column costs a first-order step as much as this many entries.
const LINE_ENTRIES: usize = 3;
/// Each analysis may find a factor this many times as costly as the last.
const PATIENCE_GROWTH: f64 = 4.0;

/// The most flops that a factorisation may take for the interior method to be chosen.
#[derive(Clone, Copy, Debug)]
pub(crate) struct FlopCeiling {
    pub flops: f64,
    entries: f64,
}

impl FlopCeiling {
    pub(crate) fn new(problem: &Problem, tolerance: f64) -> Self {
        let entries = (problem.matrix.nonzeros() + LINE_ENTRIES * (problem.rows.len() + problem.columns.len())) as f64;
        let steps = STEPS / tolerance.cbrt();
        Self { flops: LEAST_CEILING.max(FAR_MORE * steps * FLOPS_OF_AN_ENTRY * entries), entries }
    }

    /// The first-order steps that cost as much as an interior solve at the ceiling.
    pub(crate) fn steps(self) -> u64 {
        (self.flops / (FLOPS_OF_AN_ENTRY * self.entries)) as u64
    }

    pub(crate) fn raised(self) -> Self {
        Self { flops: PATIENCE_GROWTH * self.flops, ..self }
    }
}
