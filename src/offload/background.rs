//! Runs driver calls that are slow or may never return on a separate thread.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::mpsc::{Receiver, RecvTimeoutError, channel};
use std::time::Duration;

use crate::runtime::{Cancel, Context, Stop};

/// How often a wait checks the time limit and the interrupt flag.
const POLL_INTERVAL: Duration = Duration::from_millis(10);
/// The longest wait for the work: several times what the slowest shader compiler takes on a busy machine.
const DEADLINE: Duration = Duration::from_secs(120);
/// How long cancelled work is waited for, since a driver that is still compiling when the process exits may crash it.
/// Cancelled work stops at its next submit.
const GRACE: Duration = Duration::from_secs(2);

/// Work in progress. Dropping it cancels the work.
pub(crate) struct Background<T> {
    outcome: Receiver<Result<T, String>>,
    is_cancelled: Arc<AtomicBool>,
    deadline: Duration,
}

impl<T: Send + 'static> Background<T> {
    /// `work` gets a context with no log and no limits, which stops when the work is cancelled.
    pub(crate) fn start(work: impl FnOnce(&Context) -> Result<T, String> + Send + 'static) -> Self {
        let (sender, outcome) = channel();
        let is_cancelled = Arc::<AtomicBool>::default();
        let cancel = Cancel { abandoned: Some(is_cancelled.clone()), ..Cancel::default() };
        let run = move || drop(sender.send(work(&Context { cancel, ..Context::default() })));
        // The thread is a pool of one, or the work's parallel loops would start rayon's global pool. It ends with the
        // work. If it cannot start or panics, it drops the sender, which the receiver reports.
        let builder = rayon::ThreadPoolBuilder::new().num_threads(1).thread_name(|_| "dikin-gpu".to_owned());
        if let Ok(pool) = builder.panic_handler(drop).build() {
            pool.spawn(run);
        }
        Self { outcome, is_cancelled, deadline: DEADLINE }
    }

    /// The outcome, if it comes within `timeout`. It is given only once.
    pub(crate) fn poll(&self, timeout: Duration) -> Option<Result<T, String>> {
        match self.outcome.recv_timeout(timeout) {
            Ok(outcome) => Some(outcome),
            Err(RecvTimeoutError::Timeout) => None,
            Err(RecvTimeoutError::Disconnected) => Some(Err("the thread that calls the GPU driver failed".to_owned())),
        }
    }

    pub(crate) fn wait(self, context: &Context) -> Result<Result<T, String>, Stop> {
        // Polls are counted in place of time, so that a process that was suspended keeps its device.
        for _ in 0..self.deadline.as_millis() / POLL_INTERVAL.as_millis() {
            if let Some(outcome) = self.poll(POLL_INTERVAL) {
                return Ok(outcome);
            }
            context.cancel.check()?;
        }
        Ok(Err(format!("the GPU driver did not answer in {:.0?}", self.deadline)))
    }
}

impl<T> Drop for Background<T> {
    fn drop(&mut self) {
        self.is_cancelled.store(true, Relaxed);
        self.outcome.recv_timeout(GRACE).ok();
    }
}

#[test]
fn work_that_panics_is_reported() {
    let outcome = Background::<()>::start(|_| panic!("a driver's fault")).wait(&Context::default());
    assert_eq!(outcome, Ok(Err("the thread that calls the GPU driver failed".to_owned())));
}

#[test]
fn work_that_never_returns_is_left_at_the_deadline_or_the_time_limit() {
    let stuck = || {
        Background::<()>::start(|_| {
            loop {
                std::thread::park();
            }
        })
    };
    let mut late = stuck();
    late.deadline = Duration::from_millis(50);
    assert_eq!(late.wait(&Context::default()), Ok(Err("the GPU driver did not answer in 50ms".to_owned())));
    let cancel = Cancel { deadline: Some(std::time::Instant::now()), ..Cancel::default() };
    assert_eq!(stuck().wait(&Context { cancel, ..Context::default() }), Err(Stop::TimeLimit));
}
