//! A budget of work for the simplex method. Work is counted, not timed, so it runs out at the same point in every run.

use std::cell::Cell;

use super::Context;
use super::cancel::Stop;

/// The work between two checks for cancellation: about a millisecond.
const WORK_PER_CHECK: u64 = 500_000;

/// Why pivoting ends without an answer.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum SimplexError {
    OutOfWork,
    /// The bases are too ill-conditioned, or the pivots cycle.
    Stuck,
    Stopped(Stop),
}

/// Counts work and pivots against a limit. A unit of work is about one visit to an entry of a sparse matrix.
pub(crate) struct Budget<'a> {
    context: &'a Context,
    limit: Cell<u64>,
    spent: Cell<u64>,
    next_check: Cell<u64>,
    pivots: Cell<u64>,
}

impl<'a> Budget<'a> {
    pub(crate) fn new(context: &'a Context, limit: u64) -> Self {
        Self { context, limit: Cell::new(limit), spent: Cell::new(0), next_check: Cell::new(0), pivots: Cell::new(0) }
    }

    pub(crate) fn unlimited(context: &'a Context) -> Self {
        Self::new(context, u64::MAX)
    }

    pub(crate) fn lower_limit(&self, limit: u64) {
        self.limit.set(self.limit.get().min(limit));
    }

    /// Runs `work` with the limit lowered to `limit`, and then restores the limit.
    pub(crate) fn within<T>(&self, limit: u64, work: impl FnOnce() -> T) -> T {
        let outer = self.limit.replace(self.limit.get().min(limit));
        let result = work();
        self.limit.set(outer);
        result
    }

    pub(crate) fn spent(&self) -> u64 {
        self.spent.get()
    }

    #[inline]
    pub(crate) fn spend(&self, work: usize) {
        self.spent.set(self.spent() + work as u64);
    }

    pub(crate) fn count_pivot(&self) {
        self.pivots.set(self.pivots() + 1);
    }

    pub(crate) fn pivots(&self) -> u64 {
        self.pivots.get()
    }

    #[inline]
    pub(crate) fn check(&self) -> Result<(), SimplexError> {
        if self.spent() >= self.next_check.get() {
            self.next_check.set(self.spent() + WORK_PER_CHECK);
            self.context.cancel.check().map_err(SimplexError::Stopped)?;
        }
        if self.spent() > self.limit.get() { Err(SimplexError::OutOfWork) } else { Ok(()) }
    }

    pub(crate) fn allow_memory(&self, bytes: usize) -> Result<(), SimplexError> {
        self.context.memory.allow(bytes as u64).map_err(SimplexError::Stopped)
    }
}
