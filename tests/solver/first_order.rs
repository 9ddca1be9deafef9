//! The first-order method.

use dikin::{Crossover, Family, Method, Options, Status, generate};

use crate::{is_close, on_cpu, solve};

pub fn options(tolerance: f64) -> Options {
    let mut options = on_cpu();
    (options.method, options.crossover, options.tolerance) = (Method::Pdhg, Crossover::Off, tolerance);
    options
}

#[test]
fn it_finds_the_interior_methods_optimum_with_no_memory_for_a_factor() {
    for &family in Family::ALL {
        let (model, mut options) = (generate(family, 3000, 2).unwrap(), options(1e-7));
        options.memory_limit = Some(1);
        let solution = solve(&model, &options);
        assert_eq!((solution.status, solution.method), (Status::Optimal, Method::Pdhg), "{family:?}");
        assert!(is_close(solution.objective, solve(&model, &on_cpu()).objective.unwrap(), 1e-6), "{family:?}");
    }
}

#[test]
fn its_steps_stop_at_the_limit_with_the_same_bits_on_any_number_of_threads() {
    let model = generate(Family::Dispatch, 50_000, 2).unwrap();
    let values = |threads: usize| {
        let mut options = options(1e-8);
        (options.threads, options.iteration_limit) = (Some(threads), Some(300));
        let solution = solve(&model, &options);
        assert_eq!((solution.status, solution.iterations), (Status::IterationLimit, 300));
        solution.values
    };
    assert!(values(1) == values(3));
}

#[test]
fn it_begins_at_the_given_start() {
    let (model, mut options) = (generate(Family::Transport, 3000, 2).unwrap(), options(1e-8));
    (options.presolve, options.iteration_limit) = (Some(false), Some(0));
    let optimum = solve(&model, &on_cpu());
    assert_eq!(solve(&model, &options).objective, Some(0.0));
    options.start = Some(optimum.values);
    assert!(is_close(solve(&model, &options).objective, optimum.objective.unwrap(), 1e-12));
}
