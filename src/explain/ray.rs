//! A ray of few columns.

use crate::problem::{Bounds, Problem};
use crate::sparse::SparseBuilder;
use crate::verify;

/// The tolerance of every certificate.
const TOLERANCE: f64 = 1e-8;
/// A smaller share of the largest step is rounding error.
const TRACE: f64 = 1e-12;

/// Minimises the sum of the steps' sizes over the rays that gain as much as `ray` and move no column against it.
/// At a vertex, no column can be left out.
pub(super) fn shortest(problem: &Problem, ray: &[(usize, f64)]) -> Problem {
    let height = problem.rows.len();
    let mut matrix = SparseBuilder::with_capacity(ray.len(), 0);
    for &(column, step) in ray {
        let entries = problem.matrix.entries(column).chain([(height, problem.cost[column])]);
        matrix.push_column(entries.filter(|entry| entry.1 != 0.0).map(|(row, value)| (row, step.signum() * value)));
    }
    let change = ray.iter().map(|&(column, step)| problem.cost[column] * step).sum();
    Problem {
        matrix: matrix.finish(height + 1),
        cost: vec![1.0; ray.len()],
        offset: 0.0,
        columns: vec![Bounds::NONNEGATIVE; ray.len()],
        rows: problem.rows.iter().map(|bounds| bounds.recession_cone()).chain([Bounds::new(change, change)]).collect(),
    }
}

/// The ray whose steps have these `sizes` in the directions of `ray`, if it is one.
pub(super) fn verified(problem: &Problem, ray: &[(usize, f64)], sizes: &[f64]) -> Option<Vec<(usize, f64)>> {
    let largest = sizes.iter().copied().fold(0.0, f64::max);
    let mut steps = vec![0.0; problem.columns.len()];
    for (&(column, step), size) in ray.iter().zip(sizes).filter(|pair| *pair.1 > TRACE * largest) {
        steps[column] = step.signum() * size / largest;
    }
    let is_ray = verify::ray_fault(problem, &steps, TOLERANCE).is_none();
    is_ray.then(|| steps.into_iter().enumerate().filter(|step| step.1 != 0.0).collect())
}
