//! The race of `Method::Auto`.

use dikin::{Crossover, Method, Model, ModelBuilder, Sense, Status};

use crate::{is_close, on_cpu, solve};

const ROWS: usize = 2000;

/// Random rows, whose factor is dense, of which only a few are violated at zero.
fn few_pivots() -> ModelBuilder {
    let (mut random, mut builder) = (fastrand::Rng::with_seed(1), ModelBuilder::new("", Sense::Minimize));
    for column in 0..2 * ROWS {
        builder.add_column(&format!("x{column}"), 1.0 + random.f64(), 0.0..).unwrap();
    }
    for row in 0..ROWS {
        let columns = random.choose_multiple(0..2 * ROWS, 16).into_iter().enumerate();
        let entries: Vec<_> = columns.map(|(at, it)| (it, (0.5 + random.f64()) * [1.0, -1.0][at % 2])).collect();
        builder.add_row(&format!("r{row}"), [1.0, -1.0][usize::from(row % 20 > 0)].., entries).unwrap();
    }
    builder
}

/// Covering rows of ones. Their vertices are so degenerate that pivots are slow, while PDHG finds the optimum at once.
fn few_steps() -> Model {
    let (mut random, mut builder) = (fastrand::Rng::with_seed(1), ModelBuilder::new("", Sense::Minimize));
    let rows: Vec<Vec<usize>> = (0..ROWS).map(|_| random.choose_multiple(0..ROWS + ROWS / 2, 12)).collect();
    let mut counts = vec![0.0; ROWS + ROWS / 2];
    rows.iter().flatten().for_each(|&column| counts[column] += 1.0);
    for (column, count) in counts.into_iter().enumerate() {
        builder.add_column(&format!("x{column}"), count, 0.0..).unwrap();
    }
    for (row, columns) in rows.into_iter().enumerate() {
        builder.add_row(&format!("r{row}"), 1.0.., columns.into_iter().map(|column| (column, 1.0))).unwrap();
    }
    builder.build()
}

#[test]
fn the_cheapest_method_wins_with_the_same_answer_on_up_to_four_threads() {
    for (model, winner) in [(few_pivots().build(), Method::Simplex), (few_steps(), Method::Pdhg)] {
        let right = solve(&model, on_cpu().method(Method::PrimalDual).crossover(Crossover::Off));
        let [one, two, four] = [1, 2, 4].map(|count| solve(&model, on_cpu().threads(count).crossover(Crossover::Off)));
        assert_eq!((one.status, one.method), (Status::Optimal, winner));
        assert!(is_close(one.objective, right.objective.unwrap(), 1e-7));
        for other in [two, four] {
            assert!((other.iterations, &other.values, &other.duals) == (one.iterations, &one.values, &one.duals));
        }
    }
}

#[test]
fn the_rivals_get_smaller_shares_beside_more_threads_and_the_answer_repeats() {
    let model = few_pivots().build();
    let [first, second] = [(); 2].map(|()| solve(&model, on_cpu().threads(64).crossover(Crossover::Off)));
    assert_eq!((first.status, first.method), (Status::Optimal, Method::PrimalDual));
    assert!(first.values == second.values && first.duals == second.duals);
}

#[test]
fn either_rival_ends_at_a_vertex() {
    let by_pivots = solve(&few_pivots().build(), on_cpu().threads(2));
    let by_steps = solve(&few_steps(), on_cpu().threads(2).crossover(Crossover::On));
    assert_eq!((by_pivots.method, by_steps.method), (Method::Simplex, Method::Pdhg));
    assert!(by_pivots.basis.is_some() && by_steps.basis.is_some());
}

#[test]
fn a_rival_proves_that_there_is_no_optimum() {
    let mut infeasible = few_pivots();
    infeasible.add_row("budget", ..=10.0, (0..2 * ROWS).map(|column| (column, 1.0))).unwrap();
    let solution = solve(&infeasible.build(), on_cpu().threads(2));
    assert!(solution.status == Status::Infeasible && solution.method != Method::PrimalDual, "{:?}", solution.method);
}

#[test]
fn a_limit_on_iterations_or_memory_only_limits() {
    let model = few_pivots().build();
    let limited = solve(&model, on_cpu().iteration_limit(3));
    assert_eq!((limited.status, limited.method, limited.iterations), (Status::IterationLimit, Method::PrimalDual, 3));
    assert_eq!(solve(&model, on_cpu().threads(2).iteration_limit(1_000_000)).method, Method::Simplex);
    // The factor takes about 14 MB, and the rivals as much again.
    let cramped = solve(&model, on_cpu().memory_limit(20 << 20).crossover(Crossover::Off));
    assert_eq!((cramped.status, cramped.method), (Status::Optimal, Method::PrimalDual));
}
