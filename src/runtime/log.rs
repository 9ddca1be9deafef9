//! Sends a solve's events to the user's listener.

use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};
use std::time::{Duration, Instant};

use super::event::{Event, Iteration, Milestone, UNUSED};

pub(crate) type Listener = Arc<dyn Fn(&Event<'_>) + Send + Sync>;

/// The log of a solve. The default has no listener, and is silent.
#[derive(Clone, smart_default::SmartDefault)]
pub(crate) struct Log {
    pub listener: Option<Listener>,
    /// The factor that turns a minimised objective into the model's own.
    #[default(1.0)]
    pub objective_sign: f64,
    #[default(Instant::now())]
    pub began: Instant,
    pub progress_interval: Duration,
    /// The milliseconds from `began` to the last event.
    pub last_event: Arc<AtomicU64>,
}

impl Log {
    /// A log whose clock starts now.
    pub(crate) fn new(listener: Option<Listener>, objective_sign: f64, progress_interval: Duration) -> Self {
        Self { listener, objective_sign, progress_interval, ..Self::default() }
    }

    pub(crate) fn seconds(&self) -> f64 {
        self.began.elapsed().as_secs_f64()
    }

    /// Logs the state after `number` iterations of the solve. Its objectives are the minimised ones.
    pub(crate) fn iteration(&self, number: u64, state: Iteration) {
        self.emit(&Event::Iteration(Iteration {
            number,
            primal_objective: self.objective_sign * state.primal_objective,
            dual_objective: self.objective_sign * state.dual_objective,
            seconds: self.seconds(),
            ..state
        }));
    }

    pub(crate) fn info(&self, text: impl AsRef<str>) {
        self.emit(&Event::Info(text.as_ref()));
    }

    pub(crate) fn notice(&self, text: impl AsRef<str>) {
        self.emit(&Event::Notice(text.as_ref()));
    }

    /// Logs a milestone, and the `text` that words it.
    pub(crate) fn mark(&self, milestone: Milestone, text: impl AsRef<str>) {
        self.emit(&Event::Milestone(milestone));
        self.info(text);
    }

    /// Logs that the option `name` has no effect. `cause` continues that sentence.
    pub(crate) fn unused(&self, name: &str, cause: &str) {
        self.notice(format!("{UNUSED}{name}` has no effect {cause}"));
    }

    /// Logs how far long work has come, if the log has been silent for a while.
    pub(crate) fn progress(&self, text: impl FnOnce() -> String) {
        let last_event = || Duration::from_millis(self.last_event.load(Ordering::Relaxed));
        if self.listener.is_some() && self.began.elapsed().saturating_sub(last_event()) >= self.progress_interval {
            self.info(format!("{}, at {:.0} s", text(), self.seconds()));
        }
    }

    pub(crate) fn emit(&self, event: &Event<'_>) {
        if let Some(listener) = &self.listener {
            self.last_event.store(self.began.elapsed().as_millis() as u64, Ordering::Relaxed);
            listener(event);
        }
    }
}
