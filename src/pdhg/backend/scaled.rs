//! The problem as PDHG works on it.
//!
//! Each line has its own step size, so the steps need no scaling. Only numbers that could leave the range of f32 are
//! scaled, by powers of two. So most matrices are used as they are, and keep their few distinct values.

use std::borrow::Cow;
use std::ops::Add;
use std::sync::Arc;

use bytemuck::Pod;

use super::line::Line;
use super::split::SplitMatrix;
use super::{Both, Lines};
use crate::linalg::scaling::{Exponents, Factors, power_of_two};
use crate::linalg::tasks::{Cuts, tabulate, total};
use crate::linalg::{Sparse, TASK_SIZE};
use crate::lp::{Bounds, Point, Problem};
use crate::runtime::{Cancel, Merger, Stop, Work};

/// Scaling brings each line's unit, the typical bound and the typical cost within this factor of one.
const SPREAD: f64 = 1024.0;
/// The work of a step for each entry, which it reads twice, and for each line.
const ENTRY_WORK: f64 = 0.8;
const LINE_WORK: f64 = 1.0;

/// The work of a step on a matrix with this many entries and lines.
pub(crate) fn step_work(entries: f64, lines: f64) -> Work {
    Work(ENTRY_WORK * entries + LINE_WORK * lines)
}

/// The columns or the rows.
pub(crate) struct Side<'a> {
    lines: Lines,
    /// The matrix whose columns are this side's lines.
    pub matrix: Cow<'a, Sparse>,
    /// Where the lines are cut into tasks.
    pub cuts: Cuts,
    /// Empty for the rows.
    cost: Vec<f64>,
    bounds: Vec<Bounds>,
    units: Vec<f64>,
    /// The problem's x or y is the scaled one times its line's factor and the side's `scale`.
    factors: Vec<f64>,
    pub scale: f64,
    other_scale: f64,
    /// The norm of the problem's costs, or of its right-hand sides.
    pub norm: f64,
}

/// With a [`SplitMatrix`], the two sides have only the lines that this process owns, and no entries.
pub(crate) struct Scaled<'a> {
    pub sides: Both<Side<'a>>,
    pub offset: f64,
    /// These two are those of the whole problem. See [`Problem::size`].
    pub nonzeros: usize,
    pub size: usize,
    pub split: Option<Split>,
}

pub(crate) struct Split {
    pub matrix: Arc<dyn SplitMatrix>,
    /// The rows that this process owns, and the number of all rows.
    pub own_rows: Vec<u32>,
    pub nrows: usize,
}

impl Split {
    /// The problem's row for one at hand.
    fn row(split: &Option<Self>, own: usize) -> usize {
        split.as_ref().map_or(own, |split| split.own_rows[own] as usize)
    }
}

/// The power of two that brings a number of this `size` within [`SPREAD`] of one.
fn excess(size: f64) -> f64 {
    power_of_two(size / size.clamp(SPREAD.recip(), SPREAD))
}

impl<'a> Scaled<'a> {
    pub(crate) fn new(problem: &'a Problem, cancel: &Cancel) -> Result<Self, Stop> {
        let mut rows = problem.matrix.transposed();
        let balanced = Factors::for_first_order(&problem.matrix, &rows, Merger::WHOLE, cancel)?;
        let mut columns = Cow::Borrowed(&problem.matrix);
        let far = |factors: &[f64]| Cuts::even(factors.len()).any(|line| excess(factors[line]) != 1.0);
        if far(&balanced.columns) || far(&balanced.rows) {
            columns.to_mut().change_values(|column, row, value| *value = Self::entry(&balanced, row, column, *value));
            rows.change_values(|row, column, value| *value = Self::entry(&balanced, row, column, *value));
        }
        cancel.check()?;
        Ok(Self::of_lines(problem, &balanced, Both { columns, rows: Cow::Owned(rows) }, None))
    }

    /// A scaled entry, given the factors that would balance the matrix.
    pub(crate) fn entry(balanced: &Factors, row: usize, column: usize, value: f64) -> f64 {
        value * excess(balanced.rows[row]) * excess(balanced.columns[column])
    }

    pub(crate) fn of_lines(
        problem: &Problem,
        balanced: &Factors,
        matrices: Both<Cow<'a, Sparse>>,
        split: Option<Split>,
    ) -> Self {
        let merger = split.as_ref().map_or(Merger::WHOLE, |split| split.matrix.merger());
        let (ncols, nrows) = (matrices.columns.ncols(), matrices.rows.ncols());
        let row = |own: usize| Split::row(&split, own);
        // The sizes of x and of y follow from those of the bounds and of the costs, once the matrix is balanced.
        let of_bounds = |it: Bounds, factor: f64| Exponents::of(it.lower.abs().min(it.upper.abs()) * factor);
        let bounds = total(ncols, |column| of_bounds(problem.columns[column], balanced.columns[column].recip()))
            + total(nrows, |own| of_bounds(problem.rows[row(own)], balanced.rows[row(own)]));
        let costs = total(ncols, |column| Exponents::of(problem.cost[column] * balanced.columns[column]));
        let [value_scale, cost_scale] = [bounds, costs].map(|it| excess(merger.merge(it, Add::add).geometric_mean()));

        let times = |bounds: Bounds, factor: f64| Bounds::new(bounds.lower * factor, bounds.upper * factor);
        let (cost_norm, bound_norm) = problem.norms();
        let factors = tabulate(ncols, |column| excess(balanced.columns[column]));
        let columns = Side {
            lines: Lines::Columns,
            cuts: Cuts::of_lists_by(TASK_SIZE, matrices.columns.starts()),
            matrix: matrices.columns,
            cost: tabulate(ncols, |column| problem.cost[column] * factors[column] / cost_scale),
            bounds: tabulate(ncols, |column| times(problem.columns[column], (factors[column] * value_scale).recip())),
            units: tabulate(ncols, |column| balanced.columns[column] / factors[column]),
            factors,
            scale: value_scale,
            other_scale: cost_scale,
            norm: merger.merge(cost_norm, f64::hypot),
        };
        let factors = tabulate(nrows, |own| excess(balanced.rows[row(own)]));
        let rows = Side {
            lines: Lines::Rows,
            cuts: Cuts::of_lists_by(TASK_SIZE, matrices.rows.starts()),
            matrix: matrices.rows,
            cost: Vec::new(),
            bounds: tabulate(nrows, |own| times(problem.rows[row(own)], factors[own] / value_scale)),
            units: tabulate(nrows, |own| balanced.rows[row(own)] / factors[own]),
            factors,
            scale: cost_scale,
            other_scale: value_scale,
            norm: bound_norm,
        };
        let count = |own: usize| merger.merge(own as u64, Add::add) as usize;
        let nonzeros = count(problem.matrix.nonzeros());
        let size = nonzeros + count(ncols) + problem.rows.len() + 1;
        Self { sides: Both { columns, rows }, offset: problem.offset, nonzeros, size, split }
    }

    fn merger(&self) -> Merger<'_> {
        self.split.as_ref().map_or(Merger::WHOLE, |split| split.matrix.merger())
    }

    /// The columns and rows at hand.
    #[cfg(feature = "gpu")]
    pub(crate) fn lines(&self) -> usize {
        self.sides.columns.len() + self.sides.rows.len()
    }

    /// The work of a step in which no line sleeps.
    pub(crate) fn step_work(&self) -> Work {
        step_work(self.nonzeros as f64, (self.size - self.nonzeros) as f64)
    }

    /// A sum over all the lines, given that over the lines at hand.
    pub(crate) fn total<T: Pod + Add<Output = T>>(&self, own: T) -> T {
        self.merger().merge(own, T::add)
    }

    /// Like [`Cancel::check`], with the same outcome on every part of a split matrix.
    pub(crate) fn check(&self, cancel: &Cancel) -> Result<(), Stop> {
        self.merger().agree(cancel.check())
    }

    /// The scaled point nearest to `point`, or to zero, with x within its bounds and no dual on an infinite bound.
    pub(crate) fn start(&self, point: Option<&Point>) -> super::Start {
        let Both { columns, rows } = &self.sides;
        let value = |column: usize| {
            let given = point.and_then(|point| point.values.get(column)).unwrap_or(&0.0);
            columns.bounds[column].nearest(given / (columns.factors[column] * columns.scale))
        };
        let dual = |own: usize| {
            let given = point.and_then(|point| point.duals.get(Split::row(&self.split, own))).unwrap_or(&0.0);
            if rows.bounds[own].priced_by(*given).is_finite() { given / (rows.factors[own] * rows.scale) } else { 0.0 }
        };
        let anchor = Point { values: tabulate(columns.len(), value), duals: tabulate(rows.len(), dual) };
        super::Start { anchor, paces: Point::default() }
    }

    /// The problem's point, with the duals of all the rows.
    pub(crate) fn unscaled(&self, point: &Point) -> Point {
        let unscaled =
            |side: &Side, vector: &[f64]| tabulate(side.len(), |it| vector[it] * side.factors[it] * side.scale);
        let mut duals = unscaled(&self.sides.rows, &point.duals);
        if let Some(Split { own_rows, nrows, .. }) = &self.split {
            let own = std::mem::replace(&mut duals, vec![0.0; *nrows]);
            own_rows.iter().zip(own).for_each(|(&row, dual)| duals[row as usize] = dual);
            self.merger().merge_each(&mut duals, Add::add);
        }
        Point { values: unscaled(&self.sides.columns, &point.values), duals }
    }
}

impl Side<'_> {
    pub(crate) fn len(&self) -> usize {
        self.factors.len()
    }

    #[inline(always)]
    pub(crate) fn line(&self, line: usize) -> Line {
        Line {
            lines: self.lines,
            cost: self.cost.get(line).copied().unwrap_or(0.0),
            bounds: self.bounds[line],
            unit: self.units[line],
            unscaling: self.other_scale / self.factors[line],
        }
    }
}
