//! Reduces a ray to few columns.

use crate::linalg::SparseBuilder;
use crate::lp::{Basis, Bounds, Candidate, Problem};
use crate::runtime::{Budget, SimplexError};
use crate::simplex::Simplex;
use crate::verify::{Certificate, Ray};

/// A step below this share of the largest is rounding error.
const DROP_TOLERANCE: f64 = 1e-12;
/// The deletion filter tries to drop only this many columns, since a longer ray is unreadable anyway.
const MOST_TRIALS: usize = 300;

/// The LP that minimises ‖d‖₁ over the rays d with the objective change of `ray`, and with its columns and signs.
pub(super) fn shortest(problem: &Problem, ray: &[(usize, f64)]) -> Problem {
    let nrows = problem.rows.len();
    let mut matrix = SparseBuilder::with_capacity(ray.len(), 0);
    for &(column, step) in ray {
        let entries = problem.matrix.entries(column).chain([(nrows, problem.cost[column])]);
        matrix.push_column(entries.filter(|entry| entry.1 != 0.0).map(|(row, value)| (row, step.signum() * value)));
    }
    let change = ray.iter().map(|&(column, step)| problem.cost[column] * step).sum();
    Problem {
        matrix: matrix.finish(nrows + 1),
        cost: vec![1.0; ray.len()],
        offset: 0.0,
        columns: vec![Bounds::NONNEGATIVE; ray.len()],
        rows: problem.rows.iter().map(|bounds| bounds.recession_cone()).chain([Bounds::new(change, change)]).collect(),
    }
}

/// A deletion filter: drops each column in turn, and leaves it out if the others still make a ray.
pub(super) fn thinned(
    problem: &Problem,
    ray: &[(usize, f64)],
    budget: &Budget,
) -> Result<Vec<(usize, f64)>, SimplexError> {
    let (mut rays, mut thinnest) = (shortest(problem, ray), ray.to_vec());
    let mut simplex = Simplex::new(&rays, budget);
    simplex.load(&Basis::of_rows(rays.rows.len(), ray.len()))?;
    for place in 0..ray.len().min(MOST_TRIALS) {
        rays.columns[place] = Bounds::new(0.0, 0.0);
        simplex.set_bounds(&rays);
        let sizes = if let Candidate::Optimum(point) = simplex.optimise()? { Some(point.values) } else { None };
        match sizes.and_then(|sizes| verified(problem, ray, &sizes)) {
            Some(thinner) => thinnest = thinner,
            None => rays.columns[place] = Bounds::NONNEGATIVE,
        }
    }
    Ok(thinnest)
}

/// The ray whose steps have these `sizes` in the directions of `ray`, or `None` if it fails verification.
pub(super) fn verified(problem: &Problem, ray: &[(usize, f64)], sizes: &[f64]) -> Option<Vec<(usize, f64)>> {
    let largest = sizes.iter().copied().fold(0.0, f64::max);
    let mut steps = vec![0.0; problem.columns.len()];
    for (&(column, step), size) in ray.iter().zip(sizes).filter(|pair| *pair.1 > DROP_TOLERANCE * largest) {
        steps[column] = step.signum() * size / largest;
    }
    Some(Ray::of(problem).pruned(steps)?.into_iter().enumerate().filter(|step| step.1 != 0.0).collect())
}
