//! The log, as values.

use std::fmt;

/// One entry of a solve's log.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub enum Event<'a> {
    /// What a stage found or chose.
    Info(&'a str),
    /// Something that the user may not expect, such as a fall back to the CPU.
    Notice(&'a str),
    /// A step of the method.
    Iteration(Iteration),
    /// A turn that the solve has taken. Unlike the words of the other events, a program can rely on it.
    Milestone(Milestone),
}

/// How a notice of an option without effect begins. The option's name and a backtick follow.
pub(super) const UNUSED: &str = "the option `";

impl<'a> Event<'a> {
    /// The option's name, if this is a notice that an option has no effect.
    pub fn unused_option(&self) -> Option<&'a str> {
        let Self::Notice(text) = self else { return None };
        Some(text.strip_prefix(UNUSED)?.split_once('`')?.0)
    }
}

/// A turn that a solve may take.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Milestone {
    /// Pivots start from an earlier basis.
    WarmStart,
    /// The model's symmetry has been folded away.
    Folded,
    /// Presolve has run.
    Presolved,
    /// The dual is solved in the model's place.
    Dualised,
    /// PDHG has joined the race on a GPU.
    GpuRival,
    /// The simplex method or PDHG has beaten the method that led.
    RivalWon,
    /// The method has stalled, and pivots go on from its best point.
    Rescue,
    /// Pivots have ended without a proof.
    PivotsGaveUp,
    /// A problem is solved whose optimum is a certificate.
    AuxiliaryProblem,
    /// The reduced model has led to no proof, and is solved again with fewer reductions.
    Retry,
}

/// The method's own measures after one step. The residuals are those of the presolved model: the interior-point
/// methods take them after scaling it, and PDHG takes them without scaling.
#[derive(Clone, Copy, Debug, Default)]
#[non_exhaustive]
pub struct Iteration {
    /// The steps taken so far.
    pub number: u64,
    /// The primal objective, in the model's sense.
    pub primal_objective: f64,
    /// The dual objective, in the model's sense.
    pub dual_objective: f64,
    /// The relative primal residual.
    pub primal_residual: f64,
    /// The relative dual residual.
    pub dual_residual: f64,
    /// The relative gap.
    pub gap: f64,
    /// The time since the solve began.
    pub seconds: f64,
}

impl Iteration {
    /// The titles of the columns in which an iteration displays itself.
    pub const HEADER: &str = "   iter   primal objective     dual objective    primal      dual       gap   seconds";
}

impl fmt::Display for Iteration {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let [primal, dual] = [self.primal_objective, self.dual_objective].map(|objective| scientific(objective, 9));
        write!(formatter, "{:>7} {primal:>18} {dual:>18}", self.number)?;
        for error in [self.primal_residual, self.dual_residual, self.gap] {
            write!(formatter, " {:>9}", scientific(error, 1))?;
        }
        write!(formatter, " {:>9.2}", self.seconds)
    }
}

/// Formats `value` with a signed exponent of two digits, so that the columns line up.
fn scientific(value: f64, decimals: usize) -> String {
    let text = format!("{:.decimals$e}", value + 0.0);
    match text.split_once('e').map(|(digits, exponent)| (digits, exponent.parse::<i32>())) {
        Some((digits, Ok(exponent))) => format!("{digits}e{exponent:+03}"),
        _ => text,
    }
}
