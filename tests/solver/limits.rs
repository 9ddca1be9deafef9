//! Limits, interruption and repeatability.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Duration;

use dikin::{Event, Family, Method, Model, Solution, Status, generate};

use crate::{on_cpu, solve};

fn model() -> Model {
    generate(Family::Multicommodity, 10_000, 3).unwrap()
}

fn assert_has_point(solution: &Solution, model: &Model) {
    assert_eq!(solution.values.len(), model.column_count());
    assert!(solution.objective.is_some() && solution.residuals.is_some());
}

#[test]
fn the_iteration_limit_returns_the_best_point() {
    let model = model();
    for method in [Method::PrimalDual, Method::Affine, Method::Simplex] {
        let mut options = on_cpu();
        options.method(method).iteration_limit(4);
        let solution = solve(&model, &options);
        assert_eq!((solution.status, solution.iterations), (Status::IterationLimit, 4));
        assert_has_point(&solution, &model);
        assert!(!dikin::check(&model, &solution, 1e-8).passed());
    }
}

#[test]
fn an_interrupt_returns_the_best_point() {
    let (model, flag, mut options) = (model(), Arc::new(AtomicBool::new(false)), on_cpu());
    options.interrupt(flag.clone());
    options.on_event(move |event| {
        if matches!(event, Event::Iteration(iteration) if iteration.number == 3) {
            flag.store(true, Ordering::Relaxed);
        }
    });
    let solution = solve(&model, &options);
    assert_eq!((solution.status, solution.iterations), (Status::Interrupted, 3));
    assert_has_point(&solution, &model);
}

#[test]
fn the_simplex_method_logs_its_progress_and_can_be_interrupted() {
    let (model, flag) = (generate(Family::Multicommodity, 60_000, 3).unwrap(), Arc::new(AtomicBool::new(false)));
    let mut options = on_cpu();
    let whole = solve(&model, options.method(Method::Simplex));
    options.interrupt(flag.clone());
    options.on_event(move |event| _ = flag.fetch_or(matches!(event, Event::Iteration(_)), Ordering::Relaxed));
    let solution = solve(&model, &options);
    assert_eq!((whole.status, solution.status), (Status::Optimal, Status::Interrupted));
    assert!(0 < solution.iterations && solution.iterations < whole.iterations, "{}", solution.iterations);
    assert_has_point(&solution, &model);
}

#[test]
fn a_time_limit_before_the_first_step_still_gives_a_point() {
    let (model, mut options) = (model(), on_cpu());
    options.time_limit(Duration::ZERO);
    let solution = solve(&model, &options);
    assert_eq!((solution.status, solution.iterations), (Status::TimeLimit, 0));
    assert_has_point(&solution, &model);
}

#[test]
fn a_factor_that_cannot_fit_is_refused_with_its_size() {
    let (model, mut options) = (model(), on_cpu());
    options.method(Method::PrimalDual).memory_limit(100 << 10);
    let solution = solve(&model, &options);
    assert_eq!((solution.status, solution.iterations), (Status::MemoryLimit, 0));
    let message = solution.message.unwrap();
    assert!(message.contains("needs") && message.contains("100.0 KiB"), "{message}");
}

#[test]
fn answers_have_the_same_bits_on_any_number_of_threads() {
    for &family in Family::ALL {
        let model = generate(family, 120_000, 5).unwrap();
        let answer = |method: Method, threads: usize| {
            let mut options = on_cpu();
            options.method(method).threads(threads);
            if method == Method::Pdhg {
                options.iteration_limit(500);
            }
            let mut solution = solve(&model, &options);
            solution.seconds = 0.0;
            solution
        };
        let first = answer(Method::Auto, 1);
        assert_eq!(first.status, Status::Optimal, "{family:?}");
        assert!(first == answer(Method::Auto, 2) && first == answer(Method::Auto, 4), "{family:?}");
        // Beyond four threads the rivals' shares shrink, so only a named method keeps its bits.
        for method in [Method::PrimalDual, Method::Pdhg] {
            assert!(answer(method, 1) == answer(method, 5), "{family:?} by {method:?}");
        }
    }
}

#[test]
fn generated_models_have_the_size_asked_for_and_survive_a_file() {
    let folder = tempfile::tempdir().unwrap();
    for (&family, name) in Family::ALL.iter().zip(["a.mps", "b.mps.gz", "c.mps.bz2", "d.mps"]) {
        let model = generate(family, 50_000, 9).unwrap();
        assert!((40_000..65_000).contains(&model.nonzero_count()), "{family:?}: {}", model.nonzero_count());
        assert!(model != generate(family, 50_000, 10).unwrap());
        model.write(folder.path().join(name)).unwrap();
        assert!(Model::read(folder.path().join(name)).unwrap() == model, "{family:?}");
        assert_eq!(solve(&generate(family, 1, 1).unwrap(), &on_cpu()).status, Status::Optimal);
    }
}

#[test]
fn an_inspection_heeds_the_limits() {
    assert!(dikin::inspect(&model(), &on_cpu()).factor.is_some());
    let cramped = dikin::inspect(&model(), on_cpu().memory_limit(1));
    assert!(cramped.factor.is_none() && cramped.warnings[0].contains("would take pdhg"), "{cramped:?}");
}
