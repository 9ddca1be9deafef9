//! Linear programs that always have an optimum, and whose optima are another problem's certificates.

use crate::linalg::SparseBuilder;
use crate::lp::{Bounds, Problem};

/// Minimises the total violation of the rows. Its first columns are the problem's own; at a positive optimum its
/// duals are Farkas multipliers, and at zero its point is feasible.
pub(crate) fn least_violation(problem: &Problem) -> Problem {
    let (nrows, ncols) = (problem.rows.len(), problem.columns.len());
    let mut matrix = SparseBuilder::with_capacity(ncols + 2 * nrows, problem.matrix.nonzeros() + 2 * nrows);
    (0..ncols).for_each(|column| matrix.push_column(problem.matrix.entries(column)));
    let (mut cost, mut columns) = (vec![0.0; ncols], problem.columns.clone());
    // The ranks take the new columns in turn.
    for (row, bounds) in problem.rows.iter().enumerate().skip(problem.ranks().index()).step_by(problem.ranks().count())
    {
        for (_, sign) in [(bounds.lower, 1.0), (bounds.upper, -1.0)].into_iter().filter(|(bound, _)| bound.is_finite())
        {
            matrix.push_column([(row, sign)]);
            cost.push(1.0);
            columns.push(Bounds::NONNEGATIVE);
        }
    }
    Problem {
        matrix: matrix.finish(nrows).spread_like(&problem.matrix),
        cost,
        offset: 0.0,
        columns,
        rows: problem.rows.clone(),
    }
}

/// Minimises the objective over the recession cone, within a unit box. A negative optimum is a ray.
pub(crate) fn steepest_ray(problem: &Problem) -> Problem {
    let boxed = |bounds: &Bounds| {
        let cone = bounds.recession_cone();
        Bounds::new(cone.lower.max(-1.0), cone.upper.min(1.0))
    };
    Problem {
        matrix: problem.matrix.clone(),
        cost: problem.cost.clone(),
        offset: 0.0,
        columns: problem.columns.iter().map(boxed).collect(),
        rows: problem.rows.iter().map(|bounds| bounds.recession_cone()).collect(),
    }
}
