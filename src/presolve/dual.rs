//! The dual of a problem. Its normal equations have one unknown for each column of the original, and so are smaller
//! where rows far outnumber columns.
//!
//! ```text
//! minimise −Σ bound × multiplier − offset,  with Aᵀy + z = c
//! ```
//!
//! There is a multiplier in y for each finite bound of a row, and in z for each finite bound of a column. It is
//! nonnegative for a lower bound and nonpositive for an upper one. Equal bounds share one multiplier, which is free.

use crate::linalg::Sparse;
use crate::linalg::tasks::{self, Cuts};
use crate::lp::{Bounds, Candidate, Point, Problem};

/// The dual pays from this many rows for each column.
const LEAST_RATIO: f64 = 2.0;

/// The dual problem, and the way back from it.
pub(crate) struct Dual {
    pub problem: Problem,
    /// The original row of each multiplier in y. Those are the dual's first columns.
    owners: Vec<u32>,
    original_nrows: usize,
}

/// The bounds that have a multiplier, each with that multiplier's range.
fn multipliers(bounds: Bounds) -> impl Iterator<Item = (f64, Bounds)> {
    let lower = (bounds.lower, if bounds.is_fixed() { Bounds::FREE } else { Bounds::NONNEGATIVE });
    let upper = (!bounds.is_fixed()).then_some((bounds.upper, Bounds::new(f64::NEG_INFINITY, 0.0)));
    std::iter::once(lower).chain(upper).filter(|side| side.0.is_finite())
}

impl Dual {
    /// The dual of `original`, if an interior-point method is likely to solve that sooner.
    pub(crate) fn if_cheaper(original: &Problem) -> Option<Self> {
        let is_tall = original.rows.len() as f64 >= LEAST_RATIO * original.columns.len() as f64;
        is_tall.then(|| Self::new(original))
    }

    pub(super) fn new(original: &Problem) -> Self {
        let (rows, ncols) = (original.matrix.transposed(), original.columns.len());
        let nrows = original.rows.len();
        let bounds = |line: usize| original.rows.get(line).copied().unwrap_or_else(|| original.columns[line - nrows]);
        // The row or column of each multiplier, and which of its multipliers that is.
        let sides = tasks::concatenated(Cuts::even(nrows + ncols).map(|lines| {
            lines.flat_map(|line| (0..multipliers(bounds(line)).count() as u8).map(move |it| (line, it))).collect()
        }));
        let multiplier =
            |(line, side): (usize, u8)| multipliers(bounds(line)).nth(side.into()).expect("it was counted");
        let entries = |column: usize| {
            let line = sides[column].0;
            let (indices, values) = if line < nrows { rows.column(line) } else { Default::default() };
            let of_row = indices.iter().zip(values).map(|(&index, &value)| (index as usize, value));
            of_row.chain(line.checked_sub(nrows).map(|column| (column, 1.0)))
        };
        let problem = Problem {
            matrix: Sparse::of_columns([ncols, sides.len()], |column| entries(column).size_hint().0, entries),
            cost: tasks::mapped(&sides, |side| -multiplier(side).0),
            offset: -original.offset,
            columns: tasks::mapped(&sides, |side| multiplier(side).1),
            rows: tasks::mapped(&original.cost, |cost| Bounds::new(cost, cost)),
        };
        let owners = tasks::mapped(&sides[..sides.partition_point(|side| side.0 < nrows)], |side| side.0 as u32);
        Self { problem, owners, original_nrows: nrows }
    }

    /// The original's candidate for one of the dual. Rays and Farkas multipliers change places.
    pub(crate) fn restore(&self, candidate: Candidate) -> Candidate {
        let values = |duals: Vec<f64>| duals.into_iter().map(|dual| -dual).collect();
        let duals = |values: Vec<f64>| {
            let mut duals = vec![0.0; self.original_nrows];
            self.owners.iter().zip(values).for_each(|(&row, value)| duals[row as usize] += value);
            duals
        };
        match candidate {
            Candidate::Optimum(it) => Candidate::Optimum(Point { values: values(it.duals), duals: duals(it.values) }),
            Candidate::Farkas(multipliers) => Candidate::Ray(values(multipliers)),
            Candidate::Ray(steps) => Candidate::Farkas(duals(steps)),
        }
    }
}
