//! The dual of a problem. Its normal equations have one unknown for each column of the original, and so are smaller
//! where rows far outnumber columns.
//!
//! ```text
//! minimise −Σ bound × multiplier − offset,  with Aᵀy + z = c
//! ```
//!
//! There is a multiplier in y for each finite bound of a row, and in z for each finite bound of a column. It is
//! nonnegative for a lower bound and nonpositive for an upper one. Equal bounds share one multiplier, which is free.

use crate::linalg::SparseBuilder;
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
        let mut matrix = SparseBuilder::with_capacity(rows.ncols() + ncols, rows.nonzeros() + ncols);
        let (mut owners, mut sides) = (Vec::new(), Vec::new());
        for (row, &bounds) in original.rows.iter().enumerate() {
            for side in multipliers(bounds) {
                matrix.push_column(rows.entries(row));
                owners.push(row as u32);
                sides.push(side);
            }
        }
        for (column, &bounds) in original.columns.iter().enumerate() {
            for side in multipliers(bounds) {
                matrix.push_column([(column, 1.0)]);
                sides.push(side);
            }
        }
        let problem = Problem {
            matrix: matrix.finish(ncols),
            cost: sides.iter().map(|side| -side.0).collect(),
            offset: -original.offset,
            columns: sides.iter().map(|side| side.1).collect(),
            rows: original.cost.iter().map(|&cost| Bounds::new(cost, cost)).collect(),
        };
        Self { problem, owners, original_nrows: original.rows.len() }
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
