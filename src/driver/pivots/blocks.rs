//! Pivots on the small independent blocks of a model, where the whole is too large for its budget.
//!
//! A block shares no row or column with the rest, so its certificate or its vertex holds for the whole model.

use crate::driver::proof::incumbent::Incumbent;
use crate::linalg::{NONE, SparseBuilder};
use crate::lp::{Candidate, Model, Point, Problem};
use crate::runtime::SimplexError;

/// The small blocks have at most this share of the model's rows, columns and entries each.
const LARGEST_SHARE: f64 = 0.1;

/// Runs `pivot` on the small blocks from the incumbent's optimum, and offers what it finds.
pub(super) fn pivot_on_small_blocks(
    incumbent: &mut Incumbent,
    pivot: impl FnOnce(Point, &mut Incumbent) -> Result<(), SimplexError>,
) {
    let problem = incumbent.problem();
    let Some(mut whole) = incumbent.proven_optimum().map(|optimum| optimum.point.clone()) else { return };
    let Some(small) = SmallBlocks::of(problem) else { return };
    let model = Model::numbered(small.problem(problem));
    let mut other = incumbent.for_model(&model);
    let pick = |vector: &[f64], lines: &[usize]| lines.iter().map(|&line| vector[line]).collect();
    let start = Point { values: pick(&whole.values, &small.columns), duals: pick(&whole.duals, &small.rows) };
    if pivot(start, &mut other).is_err() {
        return;
    }
    let found = other.into_solution(Ok(()), Default::default());
    let place = |vector: &mut [f64], lines: &[usize], part: &[f64]| {
        lines.iter().zip(part).for_each(|(&line, &entry)| vector[line] = entry);
    };
    let mut farkas = vec![0.0; whole.duals.len()];
    let mut ray = vec![0.0; whole.values.len()];
    place(&mut farkas, &small.rows, &found.farkas);
    place(&mut ray, &small.columns, &found.ray);
    place(&mut whole.values, &small.columns, &found.values);
    place(&mut whole.duals, &small.rows, &found.duals);
    for candidate in [Candidate::Optimum(whole), Candidate::Farkas(farkas), Candidate::Ray(ray)] {
        incumbent.offer(candidate);
    }
}

struct SmallBlocks {
    rows: Vec<usize>,
    columns: Vec<usize>,
}

impl SmallBlocks {
    /// `None` unless there are both small and large blocks.
    fn of(problem: &Problem) -> Option<Self> {
        let nrows = problem.rows.len();
        let lines = nrows + problem.columns.len();
        // A union-find forest over the rows and then the columns.
        let mut parents: Vec<usize> = (0..lines).collect();
        let root = |parents: &mut [usize], mut line: usize| {
            while parents[line] != line {
                parents[line] = parents[parents[line]];
                line = parents[line];
            }
            line
        };
        let mut sizes = vec![1; lines];
        for column in 0..problem.columns.len() {
            for (row, _) in problem.matrix.entries(column) {
                let [one, other] = [row, nrows + column].map(|line| root(&mut parents, line));
                parents[other] = one;
                sizes[one] += 1 + if one == other { 0 } else { sizes[other] };
            }
        }
        let largest = (LARGEST_SHARE * problem.size() as f64) as usize;
        let mut rows: Vec<usize> = (0..lines).filter(|&line| sizes[root(&mut parents, line)] <= largest).collect();
        let is_mixed = !rows.is_empty() && rows.len() < lines;
        let columns = rows.split_off(rows.partition_point(|&line| line < nrows));
        is_mixed.then(|| Self { rows, columns: columns.into_iter().map(|line| line - nrows).collect() })
    }

    fn problem(&self, whole: &Problem) -> Problem {
        let mut places = vec![NONE; whole.rows.len()];
        (0..).zip(&self.rows).for_each(|(place, &row)| places[row] = place);
        let mut matrix = SparseBuilder::with_capacity(self.columns.len(), 0);
        for &column in &self.columns {
            matrix.push_column(whole.matrix.entries(column).map(|(row, entry)| (places[row] as usize, entry)));
        }
        Problem {
            matrix: matrix.finish(self.rows.len()),
            cost: self.columns.iter().map(|&column| whole.cost[column]).collect(),
            offset: 0.0,
            columns: self.columns.iter().map(|&column| whole.columns[column]).collect(),
            rows: self.rows.iter().map(|&row| whole.rows[row]).collect(),
        }
    }
}
