//! The solver's events as lines of the log.

use std::collections::HashSet;
use std::sync::Arc;

use parking_lot::Mutex;

use super::output;
use super::progress::Gauge;
use crate::{Event, Iteration, Options};

/// Makes a solve with these options print its log, and move `gauge`. Returns the list in which its iterations are
/// collected.
pub fn attach(options: &mut Options, gauge: Option<Gauge>) -> Arc<Mutex<Vec<Iteration>>> {
    let history = Arc::new(Mutex::new(Vec::new()));
    let kept = history.clone();
    options.on_event(move |event| match event {
        Event::Info(text) => output::log(text),
        Event::Notice(text) if event.unused_option().is_some() => output::warn(text),
        Event::Notice(text) => output::note(text),
        Event::Milestone(_) => {}
        Event::Iteration(iteration) => {
            let mut kept = kept.lock();
            if kept.is_empty() {
                output::log(Iteration::HEADER);
            }
            output::log(&iteration.to_string());
            gauge.iter().for_each(|gauge| gauge(iteration));
            kept.push(*iteration);
        }
    });
    history
}

/// Makes a series of solves with these options print only which options have no effect, and each of those once.
pub fn attach_option_notices(options: &mut Options) {
    let printed = Mutex::new(HashSet::new());
    options.on_event(move |event| {
        if let Event::Notice(text) = event
            && event.unused_option().is_some()
            && printed.lock().insert((*text).to_owned())
        {
            output::warn(text);
        }
    });
}

/// Makes a rank other than the first print only what has gone wrong with its GPU. The rest of its log is the same as the
/// first rank's.
#[cfg(feature = "mpi")]
pub fn attach_gpu_notices(options: &mut Options, rank: usize, is_quiet: bool) {
    options.on_event(move |event| {
        if let Event::Notice(text) = event
            && !is_quiet
            && text.contains("GPU")
        {
            output::warn(&format!("on rank {rank}, {text}"));
        }
    });
}
