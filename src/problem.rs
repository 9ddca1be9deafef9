//! The numbers of a linear program, and the vectors that answer it.

use crate::algebra::parallel::dot;
use crate::algebra::sparse::Sparse;

/// Minimise `cost`ᵀx + `offset` with `rows` bounding `matrix`·x and `columns` bounding x.
///
/// Entries, costs and the offset are finite, and no entry is zero.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Problem {
    pub matrix: Sparse,
    pub cost: Vec<f64>,
    pub offset: f64,
    pub columns: Vec<Bounds>,
    pub rows: Vec<Bounds>,
}

impl Problem {
    /// The norms of the costs, and of the rows' bounds nearest to zero.
    pub(crate) fn norms(&self) -> (f64, f64) {
        (dot(&self.cost, &self.cost).sqrt(), Bounds::norm(self.rows.iter().copied()))
    }
}

/// An interval. `lower` is never +∞, `upper` never −∞, and neither is NaN; they may cross.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Bounds {
    pub lower: f64,
    pub upper: f64,
}

impl Bounds {
    pub(crate) const FREE: Self = Self::new(f64::NEG_INFINITY, f64::INFINITY);
    pub(crate) const NONNEGATIVE: Self = Self::new(0.0, f64::INFINITY);

    pub(crate) const fn new(lower: f64, upper: f64) -> Self {
        Self { lower, upper }
    }

    /// The norm of the ends nearest to zero.
    pub(crate) fn norm(intervals: impl Iterator<Item = Self>) -> f64 {
        let sizes = intervals.map(|bounds| bounds.lower.abs().min(bounds.upper.abs())).filter(|size| size.is_finite());
        sizes.map(|size| size * size).sum::<f64>().sqrt()
    }

    pub(crate) fn is_fixed(self) -> bool {
        self.lower == self.upper
    }

    pub(crate) fn is_free(self) -> bool {
        self == Self::FREE
    }

    /// How far `value` lies outside.
    pub(crate) fn violation(self, value: f64) -> f64 {
        (self.lower - value).max(value - self.upper).max(0.0)
    }

    /// The point of the interval nearest to `value`.
    pub(crate) fn nearest(self, value: f64) -> f64 {
        value.max(self.lower).min(self.upper)
    }

    /// The bound that a multiplier of this sign prices: a positive one prices the lower bound.
    pub(crate) fn priced_by(self, multiplier: f64) -> f64 {
        if multiplier > 0.0 { self.lower } else { self.upper }
    }

    /// The directions in which a value can move for ever.
    pub(crate) fn recession_cone(self) -> Self {
        let side = |bound: f64| if bound.is_finite() { 0.0 } else { bound };
        Self::new(side(self.lower), side(self.upper))
    }
}

/// What a gap is relative to. A large constant in the objective must not excuse a poor point.
pub(crate) fn gap_unit(objective: f64, constant: f64) -> f64 {
    1.0 + objective.abs().min((objective - constant).abs())
}

/// A value for each column and a dual for each row. The reduced costs follow as c − Aᵀy.
#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct Point {
    pub values: Vec<f64>,
    pub duals: Vec<f64>,
}

/// What a stage believes about a problem. Only `verify` turns a claim into a status.
#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Claim {
    /// This point is optimal.
    Optimum(Point),
    /// These row multipliers prove that no point is feasible.
    Farkas(Vec<f64>),
    /// Along this direction of the columns the objective falls and no bound is ever met.
    Ray(Vec<f64>),
}
