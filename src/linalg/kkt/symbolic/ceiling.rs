//! What a factor may cost, so that the analysis of one that is out of the question can end early.

use crate::runtime::{Context, Stop};

/// Nested dissection can beat a greedy order by this much in flops, and by its root in entries.
const GREEDY_SLACK: f64 = 9.0;

/// Why there is no analysis.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Refusal {
    /// A factorisation would take at least about this many flops.
    TooCostly(f64),
    Stopped(Stop),
}

impl From<Stop> for Refusal {
    fn from(stop: Stop) -> Self {
        Self::Stopped(stop)
    }
}

impl Refusal {
    /// Whether another system or order might pass.
    pub(super) fn is_of_size(self) -> bool {
        matches!(self, Self::TooCostly(_) | Self::Stopped(Stop::MemoryLimit(_)))
    }
}

#[derive(Clone, Copy)]
pub(super) struct Ceiling<'a> {
    pub context: &'a Context,
    pub flops: f64,
    /// How many times as large the whole matrix is as the part being analysed.
    pub scale: f64,
}

impl Ceiling<'_> {
    /// Asks whether a factor of this size may be part of the whole. The flops of a part stand for those of the rest
    /// too; its memory does not, since that verdict is final.
    pub(super) fn allow(&self, entries: f64, flops: f64) -> Result<(), Refusal> {
        self.context.cancel.check()?;
        self.context.memory.allow((8.0 * entries) as u64)?;
        if self.scale * flops > self.flops { Err(Refusal::TooCostly(self.scale * flops)) } else { Ok(()) }
    }

    /// The same for a greedy order, which another may yet beat.
    pub(super) fn allow_greedy(&self, entries: f64, flops: f64) -> Result<(), Refusal> {
        self.allow(entries / GREEDY_SLACK.sqrt(), flops / GREEDY_SLACK)
    }
}
