//! Options that are set, unset and combined.

use dikin::Milestone::{Presolved, WarmStart};
use dikin::{Basis, BasisStatus, Crossover, Family, Method, Model, ModelBuilder, Sense, Solver, Status, generate};

use crate::{on_cpu, solve, watched_solve};

#[test]
fn none_unsets_an_option() {
    let model = Model::read(concat!(env!("CARGO_MANIFEST_DIR"), "/data/bakery.mps")).unwrap();
    let mut options = on_cpu();
    for (name, text) in [("checkpoint", "file"), ("iteration_limit", "0"), ("time_limit", "0"), ("memory_limit", "1")] {
        options.set(name, text).unwrap().set(name, "none").unwrap();
    }
    let solution = solve(&model, &options);
    assert_eq!((solution.status, solution.method), (Status::Optimal, Method::PrimalDual));
    assert!(options.set("presolve", "none").is_err(), "it could mean `off`");
}

/// Presolve solves this chain outright, while pivots take a long time.
#[test]
fn a_warm_start_does_not_presolve_if_that_is_off() {
    const LENGTH: usize = 20_000;
    let mut builder = ModelBuilder::new("", Sense::Minimize);
    for link in 0..LENGTH {
        builder.add_column(&format!("x{link}"), 1.0, 0.0..).unwrap();
        let entries = [(link, 1.0)].into_iter().chain(link.checked_sub(1).map(|last| (last, -1.0)));
        builder.add_row(&format!("r{link}"), 1.0..=1.0, entries).unwrap();
    }
    let model = builder.build();
    let mut options = on_cpu();
    options.basis(Basis::new(vec![BasisStatus::Lower; LENGTH], vec![BasisStatus::Basic; LENGTH]));
    assert!(watched_solve(&model, &mut options).1.contains(&Presolved));
    let (solution, course) = watched_solve(&model, options.presolve(false));
    assert_eq!(solution.status, Status::Optimal);
    assert!(course[0] == WarmStart && !course.contains(&Presolved), "{course:?}");
}

#[test]
fn an_explanation_keeps_the_checkpoint_out_of_its_own_solves() {
    let model = Model::read(concat!(env!("CARGO_MANIFEST_DIR"), "/data/overbooked.mps")).unwrap();
    let folder = tempfile::tempdir().unwrap();
    let explanation =
        dikin::explain(&model, on_cpu().method(Method::Pdhg).checkpoint(folder.path().join("saved"))).unwrap();
    assert!(explanation.status == Status::Infeasible && explanation.conflict_model.is_some());
}

#[test]
fn a_solver_keeps_its_threads_until_another_number_is_asked_for() {
    let seen = std::sync::Arc::new(std::sync::Mutex::new(std::collections::HashSet::new()));
    let kept = seen.clone();
    let mut options = on_cpu();
    options.threads(1).method(Method::PrimalDual).crossover(Crossover::Off).on_event(move |event| {
        if let dikin::Event::Iteration(_) = event {
            kept.lock().unwrap().insert(std::thread::current().id());
        }
    });
    let mut solver = Solver::new(generate(Family::Transport, 2000, 1).unwrap(), &options).unwrap();
    for (threads, count) in [(1, 1), (1, 1), (2, 2)] {
        solver.set_options(options.threads(threads)).unwrap();
        assert_eq!(solver.solve().unwrap().status, Status::Optimal);
        assert_eq!(seen.lock().unwrap().len(), count);
    }
}
