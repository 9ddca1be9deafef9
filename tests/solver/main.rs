//! The solver as a library user sees it.

mod corpus;
mod explain;
mod first_order;
mod known;
mod limits;
mod paper;

mod proofs;
mod properties;
mod vertices;

use dikin::{Device, Model, Options, Solution};

fn on_cpu() -> Options {
    let mut options = Options::new();
    options.device(Device::Cpu);
    options
}

/// Solves, and holds every proven status to an independent call of the checker.
fn solve(model: &Model, options: &Options) -> Solution {
    let solution = dikin::solve(model, options).unwrap();
    if solution.status.is_proven() {
        assert_eq!(dikin::check(model, &solution, solution.tolerance.unwrap_or(1e-8)).fault, None, "{}", model.name());
    }
    solution
}

fn is_close(found: Option<f64>, expected: f64, accuracy: f64) -> bool {
    found.is_some_and(|found| (found - expected).abs() <= accuracy * (1.0 + expected.abs()))
}
