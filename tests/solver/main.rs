//! The solver as a library user sees it.

mod changes;
mod corpus;
mod counts;
mod exact;
mod explain;
mod first_order;
mod forgeries;
mod ill_conditioned;
mod known;
mod leaning;
mod limits;
mod paper;
mod proofs;
mod properties;
mod race;
mod reformulations;
mod scaled;
mod vertices;

use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Arc, Mutex};

use dikin::{Device, Event, Model, Options, Solution};

const MOST_EXACT_NONZEROS: usize = 1000;

fn on_cpu() -> Options {
    let mut options = Options::new();
    options.device(Device::Cpu);
    options
}

/// Solves, and holds every proven status to `check` and, for a small model, to the checker in exact arithmetic.
fn solve(model: &Model, options: &Options) -> Solution {
    let solution = dikin::solve(model, options).unwrap();
    if solution.status.is_proven() {
        assert_eq!(dikin::check(model, &solution, solution.tolerance.unwrap_or(1e-8)).fault, None, "{}", model.name());
        if model.nonzero_count() <= MOST_EXACT_NONZEROS {
            exact::assert_proven(model, &solution);
        }
    }
    solution
}

/// Counts the times that a method stalls and pivots take over, in the solves with these options.
fn count_rescues(options: &mut Options) -> Arc<AtomicUsize> {
    let count = Arc::new(AtomicUsize::new(0));
    let counter = count.clone();
    options.on_event(move |event| {
        if matches!(event, Event::Info(text) if text.contains("has stalled: pivoting")) {
            counter.fetch_add(1, Ordering::Relaxed);
        }
    });
    count
}

/// Solves as `solve` does, and also returns the log's text.
fn logged_solve(model: &Model, options: &Options) -> (Solution, String) {
    let (log, mut options) = (Arc::new(Mutex::new(String::new())), options.clone());
    let writer = log.clone();
    options.on_event(move |event| {
        if let Event::Info(text) | Event::Notice(text) = event {
            *writer.lock().unwrap() += &format!("{text}\n");
        }
    });
    (solve(model, &options), log.lock().unwrap().clone())
}

fn lp(text: &str) -> Model {
    Model::read_from(text.as_bytes(), "model.lp").unwrap()
}

fn is_close(found: Option<f64>, expected: f64, accuracy: f64) -> bool {
    found.is_some_and(|found| (found - expected).abs() <= accuracy * (1.0 + expected.abs()))
}
