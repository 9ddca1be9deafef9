//! The first-order method.

use std::sync::{Arc, Mutex};

use dikin::{Crossover, Event, Family, Method, Model, ModelBuilder, Options, Sense, Solution, Status, generate};

use crate::{is_close, on_cpu, solve};

pub fn options(tolerance: f64) -> Options {
    let mut options = on_cpu();
    options.method(Method::Pdhg).crossover(Crossover::Off).tolerance(tolerance);
    options
}

#[test]
fn it_finds_the_interior_methods_optimum_with_no_memory_for_a_factor() {
    for &family in Family::ALL {
        let (model, mut options) = (generate(family, 3000, 2).unwrap(), options(1e-7));
        options.memory_limit(1);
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
        options.threads(threads).iteration_limit(300);
        let solution = solve(&model, &options);
        assert_eq!((solution.status, solution.iterations), (Status::IterationLimit, 300));
        solution.values
    };
    assert!(values(1) == values(3));
}

#[test]
fn it_begins_at_the_given_start() {
    let (model, mut options) = (generate(Family::Transport, 3000, 2).unwrap(), options(1e-8));
    options.presolve(false).iteration_limit(0);
    let optimum = solve(&model, &on_cpu());
    assert_eq!(solve(&model, &options).objective, Some(0.0));
    options.start(optimum.values);
    assert!(is_close(solve(&model, &options).objective, optimum.objective.unwrap(), 1e-12));
}

#[test]
fn a_start_with_duals_saves_most_of_the_steps() {
    let (model, mut options) = (generate(Family::Multicommodity, 3000, 2).unwrap(), options(1e-6));
    let cold = solve(&model, options.presolve(false));
    let warm = solve(&model, options.start(cold.clone()));
    assert!(warm.status == Status::Optimal && 4 * warm.iterations < cold.iterations, "{}", warm.iterations);
}

#[test]
fn an_answer_is_labelled_with_the_tolerance_that_it_meets() {
    let model = generate(Family::Coverage, 20_000, 2).unwrap();
    assert_eq!(solve(&model, &options(1e-3)).tolerance, Some(1e-3));
    let stopped = solve(&model, options(1e-9).iteration_limit(200));
    let met = stopped.tolerance.unwrap();
    assert_eq!(stopped.status, Status::IterationLimit);
    assert!(
        dikin::check(&model, &stopped, 1.001 * met).passed() && !dikin::check(&model, &stopped, 0.9 * met).passed()
    );
}

/// With no bound missing the dual residual is always zero, which must not freeze the primal weight.
#[test]
fn the_weight_adapts_where_every_column_is_boxed() {
    let (mut random, mut builder) = (fastrand::Rng::with_seed(1), ModelBuilder::new("boxed", Sense::Minimize));
    for column in 0..200 {
        builder.add_column(&format!("x{column}"), 1e3 * (random.f64() - 0.5), 0.0..=1e3).unwrap();
    }
    for row in 0..10 {
        builder.add_row(&format!("r{row}"), 0.0..=0.0, (0..200).map(|column| (column, random.f64() - 0.5))).unwrap();
    }
    assert_eq!(solve(&builder.build(), options(1e-6).iteration_limit(20_000)).status, Status::Optimal);
}

fn solve_by_auto(model: &Model, options: &mut Options) -> (Solution, String) {
    let log = Arc::new(Mutex::new(String::new()));
    let writer = log.clone();
    let solution = solve(
        model,
        options.on_event(move |event| {
            if let Event::Info(text) | Event::Notice(text) = event {
                *writer.lock().unwrap() += text;
            }
        }),
    );
    (solution, log.lock().unwrap().clone())
}

#[test]
fn auto_takes_it_where_the_factor_does_not_fit_and_says_why() {
    let model = generate(Family::Transport, 5000, 2).unwrap();
    assert_eq!(solve(&model, &on_cpu()).method, Method::PrimalDual);
    let (solution, log) = solve_by_auto(&model, on_cpu().memory_limit(1 << 10));
    assert_eq!((solution.status, solution.method), (Status::Optimal, Method::Pdhg));
    assert!(log.contains("the method is pdhg") && log.contains("the limit is 1.0 KiB"), "{log}");
}

#[test]
fn auto_takes_it_where_the_factor_would_cost_far_more() {
    let model = generate(Family::Coverage, 2_000_000, 2).unwrap();
    let (solution, log) = solve_by_auto(&model, on_cpu().tolerance(1e-3).memory_limit(u64::MAX));
    assert_eq!((solution.status, solution.method), (Status::Optimal, Method::Pdhg), "{log}");
    assert!(log.contains("flops or more") && !log.contains("Factor:"), "{log}");
}

#[test]
fn more_steps_never_give_a_much_worse_point() {
    let model = generate(Family::Dispatch, 2000, 4).unwrap();
    let met =
        (4..40).map(|strides| solve(&model, options(1e-12).iteration_limit(64 * strides)).tolerance.unwrap_or(1.0));
    met.fold(1.0, |best: f64, met| {
        assert!(met <= 4.0 * best, "{met} after {best}");
        best.min(met)
    });
}

#[test]
fn it_reaches_a_far_bound_and_ends_where_nothing_is_gained() {
    let model = Model::read_from(&b"max\n x - y\nst\nbounds\n x <= 1e15\nend"[..], "far.lp").unwrap();
    assert_eq!(solve(&model, options(1e-8).presolve(false).iteration_limit(500_000)).objective, Some(1e15));
    let hopeless = solve(&generate(Family::Regression, 1, 1).unwrap(), options(1e-40).presolve(false));
    assert!(hopeless.status == Status::Stalled && hopeless.tolerance < Some(1e-12), "{hopeless:?}");
}
