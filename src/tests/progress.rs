use std::sync::{Arc, Mutex};
use std::time::Duration;

use crate::{Crossover, Device, Event, Family, Method, Model, Options};

/// The text of the log of `work`, with progress due at every chance or never.
fn log_of(interval: Duration, work: impl Fn(&mut Options)) -> String {
    let (log, mut options) = (Arc::new(Mutex::new(String::new())), Options::new());
    let writer = log.clone();
    options.device(Device::Cpu).on_event(move |event| {
        if let Event::Info(text) = event {
            *writer.lock().unwrap() += &format!("{text}\n");
        }
    });
    options.thresholds.progress_interval = interval;
    work(&mut options);
    log.lock().unwrap().clone()
}

#[test]
fn pivots_crossover_and_explanations_report_progress_only_after_a_silence() {
    let model = crate::generate(Family::Multicommodity, 20_000, 1).unwrap();
    let simplex = |options: &mut Options| drop(crate::solve(&model, options.method(Method::Simplex)).unwrap());
    assert!(log_of(Duration::ZERO, simplex).contains(" pivots so far, at "));
    assert!(!log_of(Duration::MAX, simplex).contains("so far"));

    let crossover = |options: &mut Options| {
        crate::solve(&model, options.method(Method::Pdhg).tolerance(1e-2).crossover(Crossover::On)).unwrap();
    };
    let log = log_of(Duration::ZERO, crossover);
    assert!(log.split("Crossover:").next().unwrap().contains(" pivots so far"), "{log}");

    let infeasible = Model::read(concat!(env!("CARGO_MANIFEST_DIR"), "/data/overbooked.mps")).unwrap();
    let explain = |options: &mut Options| drop(crate::explain(&infeasible, options).unwrap());
    assert!(log_of(Duration::ZERO, explain).contains("relaxation\nSolving an auxiliary problem"));
    assert!(!log_of(Duration::MAX, explain).contains("auxiliary problem"));
}
