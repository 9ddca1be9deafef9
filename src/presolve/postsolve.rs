//! The reduced problem, and postsolve from it to the original.

use super::matrix::Term;
use super::stack::{PostsolveStack, Vectors};
use super::workspace::Workspace;
use crate::linalg::tasks::Cuts;
use crate::linalg::{NONE, SparseBuilder};
use crate::lp::{Candidate, Point, Problem};

/// A smaller problem whose answers are answers to the original.
pub(crate) struct Reduced {
    /// The problem, which may have no rows or be empty. Its offset makes its objective equal to the original's.
    pub problem: Problem,
    /// The original index of each row and column.
    rows: Vec<usize>,
    columns: Vec<usize>,
    original_nrows: usize,
    original_ncols: usize,
    stack: PostsolveStack,
}

impl Reduced {
    pub(super) fn new(workspace: Workspace<'_>) -> Self {
        let rows: Vec<_> = workspace.rows.live().collect();
        let columns: Vec<_> = workspace.columns.live().collect();
        let mut places = vec![NONE; workspace.sides.len()];
        for (place, &row) in rows.iter().enumerate() {
            places[row] = place as u32;
        }
        let mut matrix = SparseBuilder::with_capacity(columns.len(), workspace.matrix.nonzeros());
        let mut terms = Vec::new();
        for &column in &columns {
            terms.extend(workspace.matrix.column(column).map(|(row, value)| (places[row] as usize, value)));
            terms.sort_unstable_by_key(|term| term.0);
            matrix.push_column(terms.drain(..));
        }
        let problem = Problem {
            matrix: matrix.finish(rows.len()),
            cost: columns.iter().map(|&column| workspace.cost[column]).collect(),
            offset: workspace.offset,
            columns: columns.iter().map(|&column| workspace.bounds[column]).collect(),
            rows: rows.iter().map(|&row| workspace.sides[row]).collect(),
        };
        let (original_nrows, original_ncols) = (workspace.sides.len(), workspace.bounds.len());
        Self { problem, rows, columns, original_nrows, original_ncols, stack: workspace.stack }
    }

    /// Postsolves a candidate of the reduced problem into one of the original.
    pub(crate) fn restore(&self, candidate: Candidate) -> Candidate {
        match candidate {
            Candidate::Optimum(point) => Candidate::Optimum(self.restore_vertex(&point, &[]).0),
            Candidate::Farkas(multipliers) => Candidate::Farkas(self.undo(&[], &multipliers, &[], true).duals),
            Candidate::Ray(ray) => Candidate::Ray(self.undo(&ray, &[], &[], true).values),
        }
    }

    /// Postsolves a point and its basis. `basic` has a flag for each column and then for each row.
    pub(crate) fn restore_vertex(&self, point: &Point, basic: &[bool]) -> (Point, Vec<bool>) {
        let Vectors { values, duals, is_basic_column, is_basic_row, .. } =
            self.undo(&point.values, &point.duals, basic, false);
        (Point { values, duals }, [is_basic_column, is_basic_row].concat())
    }

    fn undo(&self, values: &[f64], duals: &[f64], basic: &[bool], is_certificate: bool) -> Vectors {
        let mut vectors = Vectors::zero(self.original_nrows, self.original_ncols, is_certificate);
        spread(&self.columns[..values.len()], &mut vectors.values, |place| values[place]);
        spread(&self.rows[..duals.len()], &mut vectors.duals, |place| duals[place]);
        let mut basic = basic.iter().copied();
        self.columns.iter().zip(&mut basic).for_each(|(&column, flag)| vectors.is_basic_column[column] = flag);
        self.rows.iter().zip(basic).for_each(|(&row, flag)| vectors.is_basic_row[row] = flag);
        if duals.len() == self.rows.len() {
            let Problem { matrix, cost, .. } = &self.problem;
            let reduced_costs = Cuts::of_columns(matrix).fill(|places, reduced_costs| {
                for (place, reduced_cost) in places.zip(reduced_costs) {
                    *reduced_cost = vectors.constant(cost[place]) - matrix.column_dot(place, duals);
                }
            });
            spread(&self.columns, &mut vectors.reduced_costs, |place| reduced_costs[place]);
        }
        self.stack.undo(&mut vectors);
        vectors
    }
}

/// Sets `whole[lines[place]]` to `value(place)`. The lines must increase.
fn spread(lines: &[usize], whole: &mut [f64], value: impl Fn(usize) -> f64 + Sync) {
    Cuts::even(whole.len()).map_mut(whole, |range, part| {
        let [first, end] = [range.start, range.end].map(|limit| lines.partition_point(|&line| line < limit));
        (first..end).for_each(|place| part[lines[place] - range.start] = value(place));
    });
}

/// Farkas multipliers of the original problem, from those of the partly reduced one.
pub(super) fn restore_farkas(workspace: &Workspace<'_>, multipliers: &[Term]) -> Candidate {
    let mut vectors = Vectors::zero(workspace.sides.len(), workspace.bounds.len(), true);
    for &(row, multiplier) in multipliers {
        vectors.add_dual(row, workspace.matrix.row(row), multiplier);
    }
    workspace.stack.undo(&mut vectors);
    Candidate::Farkas(vectors.duals)
}

/// A ray of the original problem, from one of the partly reduced one.
pub(super) fn restore_ray(workspace: &Workspace<'_>, steps: &[Term]) -> Candidate {
    let mut vectors = Vectors::zero(workspace.sides.len(), workspace.bounds.len(), true);
    for &(column, step) in steps {
        vectors.values[column] = step;
    }
    workspace.stack.undo(&mut vectors);
    Candidate::Ray(vectors.values)
}
