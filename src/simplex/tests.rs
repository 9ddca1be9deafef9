use fastrand::Rng;

use super::Run;
use super::stage::Pause;
use super::state::Simplex;
use crate::linalg::SparseBuilder;
use crate::lp::{Algorithm, Bounds, Candidate, GapUnit, Outcome, Problem, Termination};
use crate::runtime::{Budget, Context};

/// A feasible and bounded problem with every kind of bound, whose crash basis is not dual feasible.
fn problem(nrows: usize, seed: u64) -> Problem {
    let (mut rng, ncols) = (Rng::with_seed(seed), 2 * nrows);
    let mut matrix = SparseBuilder::with_capacity(ncols, 0);
    for _ in 0..ncols {
        let entry = |row| (rng.usize(..nrows) < 4).then(|| (row, rng.f64() - 0.3));
        matrix.push_column((0..nrows).filter_map(entry));
    }
    let (matrix, values) = (matrix.finish(nrows), (0..ncols).map(|_| rng.f64()).collect::<Vec<_>>());
    let duals: Vec<f64> = (0..nrows).map(|_| rng.f64()).collect();
    let columns = (0..ncols).map(|column| [Bounds::NONNEGATIVE, Bounds::new(0.0, 1.0)][column % 2]).collect();
    let side = |(row, sum): (usize, f64)| Bounds::new(sum, if row % 2 == 0 { sum } else { f64::INFINITY });
    Problem {
        cost: (0..ncols)
            .map(|column| matrix.column_dot(column, &duals) + rng.f64() - 0.5 * (column % 2) as f64)
            .collect(),
        rows: matrix.times(&values).into_iter().enumerate().map(side).collect(),
        offset: 0.0,
        columns,
        matrix,
    }
}

#[test]
fn pauses_change_no_pivot() {
    let (problem, context) = (problem(300, 1), Context::default());
    let solve = |slice: f64| {
        let gap_unit = GapUnit::of(&problem);
        let termination =
            Termination { gap_unit, tolerance: 1e-8, offer_from: 1e-8, earlier_iterations: 0, iteration_limit: None };
        let (mut run, mut pauses) = (Run::new(&problem, termination, &context), 0);
        loop {
            match run.advance(run.stats().work + crate::runtime::Work(slice)) {
                Ok(Outcome::Candidate(Candidate::Optimum(point))) => return (pauses, run.stats().pivots, point),
                Ok(Outcome::Paused) => pauses += usize::from(run.best_point().is_some()),
                _ => panic!("the problem has an optimum"),
            }
        }
    };
    let (whole, sliced) = (solve(f64::INFINITY), solve(1e4));
    assert!(whole.0 == 0 && sliced.0 > 100 && whole.1 > 300, "{} pauses in {} pivots", sliced.0, whole.1);
    assert!((whole.1, whole.2) == (sliced.1, sliced.2));
}

#[test]
fn the_updated_edge_weights_are_the_true_ones() {
    let (problem, context) = (problem(200, 2), Context::default());
    let mut simplex = Simplex::new(&problem, &Budget::unlimited(&context));
    simplex.crash().unwrap();
    assert_eq!(simplex.resume(Pause { pivots: 200, ..Pause::NEVER }), Ok(None));
    let updated = simplex.weights.clone();
    simplex.progress.unweighted = simplex.lu.basis().collect();
    simplex.compute_dual_weights(u64::MAX).unwrap();
    assert!(simplex.lu.basis().any(|variable| updated[variable] > 100.0));
    for variable in simplex.lu.basis() {
        let exact = simplex.weights[variable];
        assert!((updated[variable] - exact).abs() < 1e-5 * exact, "{} for {exact}", updated[variable]);
    }
}
