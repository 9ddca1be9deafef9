//! A budget of work for the simplex method. Work is counted, not timed, so it runs out at the same point in every run.

use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};

use super::{Context, Stop, Work};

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

/// Counts work and pivots against a limit.
///
/// Clones share their counts and their limit, and must be used by one thread at a time.
#[derive(Clone)]
pub(crate) struct Budget(Arc<Shared>);

#[derive(Default)]
struct Shared {
    context: Context,
    limit: Counter,
    spent: Counter,
    next_check: Counter,
    pivots: Counter,
}

/// Like a `Cell`, but `Sync`. Its loads and stores are plain ones.
#[derive(Default)]
struct Counter(AtomicU64);

impl Counter {
    #[inline(always)]
    fn get(&self) -> u64 {
        self.0.load(Ordering::Relaxed)
    }

    #[inline(always)]
    fn set(&self, count: u64) {
        self.0.store(count, Ordering::Relaxed);
    }
}

impl Budget {
    pub(crate) fn new(context: &Context, limit: Work) -> Self {
        let limit = Counter(limit.units().into());
        Self(Arc::new(Shared { context: context.clone(), limit, ..Shared::default() }))
    }

    pub(crate) fn unlimited(context: &Context) -> Self {
        Self::new(context, Work::UNLIMITED)
    }

    pub(crate) fn set_limit(&self, limit: Work) {
        self.0.limit.set(limit.units());
    }

    pub(crate) fn work(&self) -> Work {
        Work(self.spent() as f64)
    }

    /// The [`work`](Self::work) in whole units.
    #[inline]
    pub(crate) fn spent(&self) -> u64 {
        self.0.spent.get()
    }

    #[inline]
    pub(crate) fn spend(&self, work: usize) {
        self.0.spent.set(self.spent() + work as u64);
    }

    pub(crate) fn count_pivot(&self) {
        self.0.pivots.set(self.pivots() + 1);
    }

    pub(crate) fn pivots(&self) -> u64 {
        self.0.pivots.get()
    }

    #[inline]
    pub(crate) fn check(&self) -> Result<(), SimplexError> {
        if self.spent() >= self.0.next_check.get() {
            self.poll().map_err(SimplexError::Stopped)?;
        }
        if self.spent() > self.0.limit.get() { Err(SimplexError::OutOfWork) } else { Ok(()) }
    }

    /// Reports progress and checks for cancellation. It is kept out of line, as `check` is in the inner loops.
    #[cold]
    fn poll(&self) -> Result<(), Stop> {
        self.0.next_check.set(self.spent() + WORK_PER_CHECK);
        self.0.context.log.progress(|| match self.pivots() {
            0 => "Working on a basis".to_owned(),
            pivots => format!("Pivoting: {pivots} pivots so far"),
        });
        self.0.context.cancel.check()
    }

    pub(crate) fn allow_memory(&self, bytes: usize) -> Result<(), SimplexError> {
        self.0.context.memory.allow(bytes as u64).map_err(SimplexError::Stopped)
    }
}
