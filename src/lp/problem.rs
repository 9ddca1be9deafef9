//! The numbers of a linear program, and the vectors that answer it.

use crate::linalg::double::{self, Double};
use crate::linalg::scaling::ordinary_sizes;
use crate::linalg::tiny_entries::without_tiny_entries;
use crate::linalg::{Sparse, dot, largest};
use crate::runtime::Merger;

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

    /// The number of rows, columns and entries, plus one, to which the work of a pass over the problem is proportional.
    pub(crate) fn size(&self) -> usize {
        self.matrix.nonzeros() + self.rows.len() + self.columns.len() + 1
    }

    /// The problem without its tiny entries, if it has any.
    pub(crate) fn without_tiny_entries(&self, merger: Merger) -> Option<Self> {
        let (cost, columns, rows) = (&self.cost, &self.columns, &self.rows);
        let matrix = without_tiny_entries(&self.matrix, merger)?;
        Some(Self { matrix, cost: cost.clone(), offset: self.offset, columns: columns.clone(), rows: rows.clone() })
    }

    /// Σ |cⱼ xⱼ|, to which the rounding error of the objective is proportional.
    pub(crate) fn objective_terms(&self, values: &[f64]) -> f64 {
        values.iter().zip(&self.cost).map(|(value, cost)| (value * cost).abs()).sum()
    }

    pub(crate) fn largest_cost(&self) -> f64 {
        largest(self.cost.iter().map(|cost| cost.abs()))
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

    /// The 2-norm of each interval's end nearest to zero, leaving out free intervals.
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

    /// How far `value` lies outside the interval, or zero.
    pub(crate) fn violation(self, value: f64) -> f64 {
        (self.lower - value).max(value - self.upper).max(0.0)
    }

    /// How far a double-double `value` lies outside the interval, or zero.
    pub(crate) fn precise_violation(self, value: Double) -> f64 {
        (-value.minus(self.lower)).max(value.minus(self.upper)).max(0.0)
    }

    /// The point of the interval nearest to `value`.
    pub(crate) fn nearest(self, value: f64) -> f64 {
        value.max(self.lower).min(self.upper)
    }

    /// The bound that a multiplier of this sign prices: a positive one prices the lower bound.
    pub(crate) fn priced_by(self, multiplier: f64) -> f64 {
        if multiplier > 0.0 { self.lower } else { self.upper }
    }

    /// The directions in which a value can move without limit.
    pub(crate) fn recession_cone(self) -> Self {
        let side = |bound: f64| if bound.is_finite() { 0.0 } else { bound };
        Self::new(side(self.lower), side(self.upper))
    }
}

/// The scale by which a duality gap is divided to make it relative.
#[derive(Clone, Copy, Debug)]
pub(crate) struct GapUnit {
    constant: f64,
    /// The unit at an objective of zero: one, or less where the costs are small.
    least: f64,
}

impl GapUnit {
    pub(crate) fn of(problem: &Problem) -> Self {
        let size = ordinary_sizes(problem.cost.iter().map(|&cost| (0, cost)), 1, 1e-6, Merger::WHOLE)[0];
        Self { constant: problem.offset, least: if size > 0.0 { size.min(1.0) } else { 1.0 } }
    }

    /// The unit for the dual problem, which minimises the opposite objective.
    pub(crate) fn of_dual(self) -> Self {
        Self { constant: -self.constant, ..self }
    }

    /// The scale at `objective`: `least` + min(|objective|, |objective − constant|). Taking the minimum keeps a large
    /// constant from loosening the test.
    pub(crate) fn at(self, objective: f64) -> f64 {
        self.least + objective.abs().min((objective - self.constant).abs())
    }
}

/// A value for each column and a dual for each row. The reduced costs follow as c − Aᵀy.
#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct Point {
    pub values: Vec<f64>,
    pub duals: Vec<f64>,
}

/// A [`Point`] in double-double arithmetic.
#[derive(Clone, Debug)]
pub(crate) struct PrecisePoint {
    pub values: Vec<Double>,
    pub duals: Vec<Double>,
}

impl From<&Point> for PrecisePoint {
    fn from(point: &Point) -> Self {
        Self { values: double::widened(&point.values), duals: double::widened(&point.duals) }
    }
}

/// An answer that a method or presolve proposes. Only `verify` turns a candidate into a status.
#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Candidate {
    /// This point is optimal.
    Optimum(Point),
    /// These row multipliers prove that no point is feasible.
    Farkas(Vec<f64>),
    /// Along this direction of the columns the objective falls and no bound is ever met.
    Ray(Vec<f64>),
}
