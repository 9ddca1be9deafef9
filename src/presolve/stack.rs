//! The postsolve stack, which has a record for each reduction, and the vectors that the records are undone on.
//!
//! Each record turns an answer to the problem after its reduction into one to the problem before. Answers are interior
//! and inexact, so restoring a point never tests whether a value is at a bound. The sign of a multiplier tells which
//! bound it prices, and each complementarity product (multiplier × distance from that bound) is preserved.
//!
//! A vertex also says which rows and columns are basic. Records keep the number of basic entries right and their
//! multipliers zero, but may leave a nonbasic value off its bounds, for crossover's pushes to move.

use std::ops::Range;

use super::matrix::Term;
use crate::lp::Bounds;

/// An answer over the original rows and columns. The entries of those not yet restored are zero.
pub(super) struct Vectors {
    pub values: Vec<f64>,
    pub duals: Vec<f64>,
    pub reduced_costs: Vec<f64>,
    /// The basis, which is meaningful only for a vertex. Until restored, a row is basic and a column is nonbasic.
    pub is_basic_row: Vec<bool>,
    pub is_basic_column: Vec<bool>,
    /// Whether this is a ray or Farkas multipliers. They are the values or duals of the problem with every cost and
    /// finite bound set to zero.
    pub is_certificate: bool,
}

impl Vectors {
    pub(super) fn zero(nrows: usize, ncols: usize, is_certificate: bool) -> Self {
        Self {
            values: vec![0.0; ncols],
            duals: vec![0.0; nrows],
            reduced_costs: vec![0.0; ncols],
            is_basic_row: vec![true; nrows],
            is_basic_column: vec![false; ncols],
            is_certificate,
        }
    }

    /// Makes a column basic in place of a row.
    pub(super) fn exchange(&mut self, row: usize, column: usize) {
        (self.is_basic_row[row], self.is_basic_column[column]) = (false, true);
    }

    /// Whether a column with these bounds could be nonbasic where it is.
    pub(super) fn rests(&self, column: usize, bounds: Bounds) -> bool {
        let value = self.values[column];
        value == bounds.lower || value == bounds.upper || value == 0.0 && bounds.is_free()
    }

    /// A cost or a finite bound: `value` for a point, and zero for a certificate.
    pub(super) fn constant(&self, value: f64) -> f64 {
        if self.is_certificate { 0.0 } else { value }
    }

    pub(super) fn bounds(&self, bounds: Bounds) -> Bounds {
        if self.is_certificate { bounds.recession_cone() } else { bounds }
    }

    pub(super) fn activity(&self, row: impl Iterator<Item = Term>) -> f64 {
        row.map(|(column, coefficient)| coefficient * self.values[column]).sum()
    }

    pub(super) fn reduced_cost(&self, cost: f64, column: impl Iterator<Item = Term>) -> f64 {
        column.fold(self.constant(cost), |sum, (row, coefficient)| sum - coefficient * self.duals[row])
    }

    /// Changes a row's dual, and the reduced costs with it.
    pub(super) fn add_dual(&mut self, row: usize, terms: impl Iterator<Item = Term>, change: f64) {
        self.duals[row] += change;
        for (column, coefficient) in terms {
            self.reduced_costs[column] -= coefficient * change;
        }
    }
}

/// Where [`Lines`] keeps one row or column.
pub(super) type Saved = Range<usize>;

/// Rows and columns as they were at their reductions.
#[derive(Default)]
pub(super) struct Lines {
    indices: Vec<u32>,
    coefficients: Vec<f64>,
}

impl Lines {
    pub(super) fn save(&mut self, terms: impl Iterator<Item = Term>) -> Saved {
        let start = self.indices.len();
        for (index, coefficient) in terms {
            self.indices.push(index as u32);
            self.coefficients.push(coefficient);
        }
        start..self.indices.len()
    }

    pub(super) fn term(&self, position: usize) -> Term {
        (self.indices[position] as usize, self.coefficients[position])
    }

    pub(super) fn get(&self, saved: &Saved) -> impl Iterator<Item = Term> + '_ {
        let indices = self.indices[saved.clone()].iter().map(|&index| index as usize);
        indices.zip(self.coefficients[saved.clone()].iter().copied())
    }
}

/// A record on the postsolve stack, which undoes one reduction.
pub(super) trait Undo: Send + Sync {
    fn undo(&self, lines: &Lines, vectors: &mut Vectors);
}

/// The records, which are undone in reverse order. A row dropped as redundant needs none, as its dual stays zero.
#[derive(Default)]
pub(super) struct PostsolveStack {
    pub lines: Lines,
    records: Vec<Box<dyn Undo>>,
}

impl PostsolveStack {
    pub(super) fn push(&mut self, record: impl Undo + 'static) {
        self.records.push(Box::new(record));
    }

    pub(super) fn is_empty(&self) -> bool {
        self.records.is_empty()
    }

    pub(super) fn undo(&self, vectors: &mut Vectors) {
        for record in self.records.iter().rev() {
            record.undo(&self.lines, vectors);
        }
    }
}
