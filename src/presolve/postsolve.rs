//! The reduced problem, and postsolve from it to the original.

use super::matrix::Term;
use super::stack::{PostsolveStack, Vectors};
use super::workspace::Workspace;
use crate::linalg::Sparse;
use crate::linalg::tasks::{self, Cuts};
use crate::lp::{Candidate, Point, Problem};

/// A smaller problem whose answers are answers to the original.
pub(crate) struct Reduced {
    /// The problem, which may have no rows or be empty. Its offset makes its objective equal to the original's.
    pub problem: Problem,
    /// The original index of each row and column.
    rows: Vec<u32>,
    columns: Vec<u32>,
    original_nrows: usize,
    original_ncols: usize,
    stack: PostsolveStack,
}

impl Reduced {
    pub(super) fn new(workspace: Workspace<'_>) -> Self {
        let Workspace { matrix, cost, offset, bounds, sides, rows, columns, stack, activities, .. } = workspace;
        drop(activities);
        let (original_nrows, original_ncols) = (sides.len(), bounds.len());
        let (rows, columns) = (rows.live(), columns.live());
        let mut places = vec![0; original_nrows];
        spread(&rows, &mut places, |place| place as u32);
        let problem = Problem {
            cost: kept(cost, &columns),
            columns: kept(bounds, &columns),
            rows: kept(sides, &rows),
            offset,
            matrix: {
                let matrix = matrix.view();
                let length = |place: usize| matrix.column_length(columns[place] as usize);
                let entries = |place: usize| {
                    matrix.column(columns[place] as usize).map(|(row, value)| (places[row] as usize, value))
                };
                Sparse::of_columns([rows.len(), columns.len()], length, entries)
            },
        };
        Self { problem, rows, columns, original_nrows, original_ncols, stack }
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
        self.columns.iter().zip(&mut basic).for_each(|(&column, flag)| vectors.is_basic_column[column as usize] = flag);
        self.rows.iter().zip(basic).for_each(|(&row, flag)| vectors.is_basic_row[row as usize] = flag);
        if duals.len() == self.rows.len() {
            let Problem { matrix, cost, .. } = &self.problem;
            let reduced_costs = matrix.column_tasks().fill(|places, reduced_costs| {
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

/// The items of the `lines`, which must increase.
fn kept<T: Copy + Send + Sync>(items: Vec<T>, lines: &[u32]) -> Vec<T> {
    if lines.len() == items.len() { items } else { tasks::mapped(lines, |line| items[line as usize]) }
}

/// Sets `whole[lines[place]]` to `value(place)`. The lines must increase.
fn spread<T: Send>(lines: &[u32], whole: &mut [T], value: impl Fn(usize) -> T + Sync) {
    Cuts::even(whole.len()).map_mut(whole, |range, part| {
        let [first, end] = [range.start, range.end].map(|limit| lines.partition_point(|&line| (line as usize) < limit));
        (first..end).for_each(|place| part[lines[place] as usize - range.start] = value(place));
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
