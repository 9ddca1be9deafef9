//! Whole solves of models that are folded, or solved through their dual.

use std::sync::{Arc, Mutex};

use dikin::Milestone::{Dualised, Folded, Presolved};
use dikin::{Crossover, Event, Method, Model, ModelBuilder, Sense, Status};

use crate::{is_close, on_cpu, solve, watched_solve};

/// Assigns `SIDE` alike workers to as many jobs, of which only `capacity` may be done in all.
fn alike_workers(capacity: f64) -> Model {
    const SIDE: usize = 60;
    let mut builder = ModelBuilder::new("", Sense::Minimize);
    for place in 0..SIDE * SIDE {
        builder.add_column(&format!("x{place}"), (place % SIDE) as f64, 0.0..).unwrap();
    }
    for line in 0..SIDE {
        builder.add_row(&format!("worker{line}"), 1.0..=1.0, (0..SIDE).map(|job| (line * SIDE + job, 1.0))).unwrap();
        builder.add_row(&format!("job{line}"), ..=2.0, (0..SIDE).map(|worker| (worker * SIDE + line, 1.0))).unwrap();
    }
    builder.add_row("capacity", ..=capacity, (0..SIDE * SIDE).map(|place| (place, 1.0))).unwrap();
    builder.build()
}

#[test]
fn a_folded_model_gets_its_own_vertex_or_certificate() {
    let (solution, course) = watched_solve(&alike_workers(100.0), &mut on_cpu());
    assert_eq!(course, [Folded, Presolved]);
    // Two workers do each of the thirty cheapest jobs.
    assert_eq!((solution.objective, solution.basis.is_some()), (Some(870.0), true));
    assert!(solution.values.iter().all(|&value| value == 0.0 || value == 1.0));

    let (solution, course) = watched_solve(&alike_workers(59.0), &mut on_cpu());
    assert_eq!((solution.status, &course[..]), (Status::Infeasible, &[Folded, Presolved][..]));
    assert_eq!(watched_solve(&alike_workers(100.0), on_cpu().presolve(false)).1, []);
}

/// Maximises over many random ranged rows around zero, with every kind of column bound and a constant.
fn tall(least_sum: f64) -> Model {
    let (mut random, mut builder) = (fastrand::Rng::with_seed(2), ModelBuilder::new("", Sense::Maximize));
    builder.set_constant(1000.0).unwrap();
    for column in 0..200 {
        let [lower, upper] = [[-1.0, f64::NEG_INFINITY][column % 2], [0.5, 0.0, f64::INFINITY][column % 3]];
        builder.add_column(&format!("x{column}"), random.f64() - 0.5, lower..=upper).unwrap();
    }
    for row in 0..3000 {
        let columns = random.choose_multiple(0..200, 4);
        let bounds = [-1.0..=1.0, f64::NEG_INFINITY..=0.5, -0.5..=f64::INFINITY][row % 3].clone();
        let bounds = if row % 500 == 0 { 0.0..=0.0 } else { bounds };
        builder.add_row(&format!("r{row}"), bounds, columns.into_iter().map(|it| (it, random.f64() - 0.5))).unwrap();
    }
    builder.add_row("sum", least_sum.., (0..200).map(|column| (column, 1.0))).unwrap();
    builder.build()
}

#[test]
fn a_tall_model_is_solved_through_its_dual() {
    for (model, status) in [(tall(-5.0), Status::Optimal), (tall(150.0), Status::Infeasible)] {
        let (solution, course) = watched_solve(&model, on_cpu().method(Method::PrimalDual).crossover(Crossover::Off));
        assert_eq!(course, [Presolved, Dualised]);
        let right = solve(&model, on_cpu().method(Method::Simplex));
        assert_eq!((solution.status, right.status), (status, status));
        assert!(right.objective.is_none_or(|objective| is_close(solution.objective, objective, 1e-8)));
    }
}

#[test]
fn the_log_of_a_solve_through_the_dual_speaks_of_the_model() {
    let (states, mut options) = (Arc::new(Mutex::new(Vec::new())), on_cpu());
    let writer = states.clone();
    options.method(Method::PrimalDual).on_event(move |event| {
        if let Event::Iteration(state) = event {
            writer.lock().unwrap().push(*state);
        }
    });
    let optimum = solve(&tall(-5.0), &options).objective.unwrap();
    let states = states.lock().unwrap();
    let (earlier, last) = (states[states.len() - 4], states[states.len() - 1]);
    assert!(earlier.primal_objective < optimum && optimum < earlier.dual_objective, "{earlier:?}");
    assert!(is_close(Some(last.primal_objective), optimum, 1e-7));
}
