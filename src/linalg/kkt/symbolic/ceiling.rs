//! Limits on a factor's flops and memory, which let the analysis of a factor that is too large end early.

use crate::runtime::{Context, Stop};

/// Nested dissection can beat a greedy ordering by this factor in flops, and by its square root in entries.
const GREEDY_SLACK: f64 = 9.0;

/// Why the analysis gave up.
#[derive(Clone, Copy, Debug, PartialEq, derive_more::From)]
pub(crate) enum Refusal {
    /// A factorisation would take at least about this many flops.
    TooCostly(f64),
    #[from]
    Stopped(Stop),
}

impl Refusal {
    /// The cause of a refusal by an analysis whose flops had no limit.
    pub(crate) fn without_ceiling(self) -> Stop {
        match self {
            Self::Stopped(stop) => stop,
            Self::TooCostly(_) => unreachable!("no cost is above infinity"),
        }
    }

    /// Whether the factor was too large, in which case another system or ordering might still pass.
    pub(crate) fn is_of_size(self) -> bool {
        matches!(self, Self::TooCostly(_) | Self::Stopped(Stop::MemoryLimit(_)))
    }
}

/// Called now and then during a long ordering, with the list entries that it has visited and the flops that its factor
/// is likely to exceed. The calls are the same in every run, and never overlap.
pub(crate) type Observer<'a> = &'a (dyn Fn(f64, f64) + Sync);

#[derive(Clone, Copy)]
pub(super) struct Ceiling<'a> {
    pub context: &'a Context,
    pub observer: Option<Observer<'a>>,
    pub flops: f64,
    /// How many times as large the whole matrix is as the part being analysed.
    pub scale: f64,
}

impl Ceiling<'_> {
    /// Checks a factor of this size against the limits. The flops are extrapolated to the whole matrix by `scale`. The
    /// memory is not, since exceeding the memory limit is final and must not rest on an estimate.
    pub(super) fn allow(&self, entries: f64, flops: f64) -> Result<(), Refusal> {
        self.context.cancel.check()?;
        self.context.memory.allow((8.0 * entries) as u64)?;
        if self.scale * flops > self.flops { Err(Refusal::TooCostly(self.scale * flops)) } else { Ok(()) }
    }

    /// Checks the factor of a greedy ordering, with slack because nested dissection may still beat it.
    pub(super) fn allow_greedy(&self, entries: f64, flops: f64) -> Result<(), Refusal> {
        self.allow(entries / GREEDY_SLACK.sqrt(), flops / GREEDY_SLACK)
    }
}
