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
mod options;
mod paper;
mod proofs;
mod properties;
mod race;
mod reformulations;
mod scaled;
mod vertices;

use std::sync::{Arc, Mutex};

use dikin::{Device, Event, Milestone, Model, Options, Solution};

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

/// The milestones of the solves with some options.
#[derive(Clone, Default)]
struct Milestones(Arc<Mutex<Vec<Milestone>>>);

impl Milestones {
    fn of(options: &mut Options) -> Self {
        let milestones = Self::default();
        let list = milestones.0.clone();
        options.on_event(move |event| {
            if let Event::Milestone(milestone) = event {
                list.lock().unwrap().push(*milestone);
            }
        });
        milestones
    }

    fn count(&self, milestone: Milestone) -> usize {
        self.0.lock().unwrap().iter().filter(|&&it| it == milestone).count()
    }
}

/// Solves as `solve` does, and also returns the milestones.
fn watched_solve(model: &Model, options: &mut Options) -> (Solution, Vec<Milestone>) {
    let milestones = Milestones::of(options);
    let solution = solve(model, options);
    (solution, milestones.0.lock().unwrap().clone())
}

fn lp(text: &str) -> Model {
    Model::read_from(text.as_bytes(), "model.lp").unwrap()
}

fn is_close(found: Option<f64>, expected: f64, accuracy: f64) -> bool {
    found.is_some_and(|found| (found - expected).abs() <= accuracy * (1.0 + expected.abs()))
}
