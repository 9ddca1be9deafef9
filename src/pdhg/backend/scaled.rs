//! The problem with PDHG's diagonal preconditioning. Rows and columns are indexed by their *place* in `Sliced`.

use std::ops::Add;
use std::sync::Arc;

use bytemuck::Pod;

use super::sliced::Sliced;
use super::split::{Lines, SplitMatrix};
use crate::linalg::scaling::Factors;
use crate::linalg::{Sparse, dot};
use crate::lp::{Bounds, Point, Problem};
use crate::runtime::{Cancel, Merger, Stop};

/// A direction is worth the checker's test once its violation is below this fraction of its objective gain.
const PROMISING: f64 = 1e-3;

/// The columns or the rows, by place.
pub(crate) struct Side {
    /// This side's lines. Their indices are places on the other side.
    pub matrix: Sliced,
    pub lower: Vec<f64>,
    pub upper: Vec<f64>,
    /// The scale factors: the problem's x or y is the scaled one times these.
    pub factors: Vec<f64>,
}

/// Norms of the costs, and of the rows' bounds nearest to zero.
#[derive(Clone, Copy)]
pub(crate) struct Norms {
    pub cost: f64,
    pub bounds: f64,
}

/// With a [`SplitMatrix`], the two sides have only the lines that this process owns, and no entries. The counts and
/// norms are always those of the whole.
pub(crate) struct Scaled {
    pub columns: Side,
    pub rows: Side,
    pub cost: Vec<f64>,
    pub offset: f64,
    pub nonzeros: usize,
    /// The problem's [`size`](Problem::size) and its own norms.
    pub size: usize,
    pub unscaled_norms: Norms,
    nrows: usize,
    split: Option<Arc<dyn SplitMatrix>>,
}

impl Scaled {
    pub(crate) fn new(problem: &Problem, cancel: &Cancel) -> Result<Self, Stop> {
        let factors = Factors::for_first_order(&problem.matrix, Merger::WHOLE, cancel)?;
        Ok(Self::of_lines(problem, &factors, sliced(&problem.matrix, &factors, cancel)?, None))
    }

    pub(crate) fn of_lines(
        problem: &Problem,
        factors: &Factors,
        [columns, rows]: [Sliced; 2],
        split: Option<Arc<dyn SplitMatrix>>,
    ) -> Self {
        let merger = split.as_ref().map_or(Merger::WHOLE, |split| split.merger());
        let count = |own: usize| merger.merge(own as u64, |sum, term| sum + term) as usize;
        let nonzeros = count(problem.matrix.nonzeros());
        let (cost_norm, bound_norm) = problem.norms();
        let cost = columns.order.iter().map(|&line| problem.cost[line as usize] * factors.columns[line as usize]);
        Self {
            cost: cost.collect(),
            offset: problem.offset,
            nonzeros,
            size: nonzeros + count(problem.columns.len()) + problem.rows.len() + 1,
            unscaled_norms: Norms { cost: merger.merge(cost_norm, f64::hypot), bounds: bound_norm },
            columns: Side::new(columns, &problem.columns, &factors.columns, |bound, factor| bound / factor),
            rows: Side::new(rows, &problem.rows, &factors.rows, |bound, factor| bound * factor),
            nrows: problem.rows.len(),
            split,
        }
    }

    fn merger(&self) -> Merger<'_> {
        self.split.as_ref().map_or(Merger::WHOLE, |split| split.merger())
    }

    /// A sum over all the lines, given that over the lines at hand.
    pub(crate) fn total<T: Pod + Add<Output = T>>(&self, own: T) -> T {
        self.merger().merge(own, T::add)
    }

    /// Like [`Cancel::check`], with the same outcome on every part of a split matrix.
    pub(crate) fn check(&self, cancel: &Cancel) -> Result<(), Stop> {
        self.merger().agree(cancel.check())
    }

    pub(crate) fn norms(&self) -> Norms {
        let rows = (0..self.rows.len()).map(|place| self.rows.bounds(place));
        let cost = self.total(dot(&self.cost, &self.cost)).sqrt();
        Norms { cost, bounds: self.merger().merge(Bounds::norm(rows), f64::hypot) }
    }

    /// The scaled point nearest to `point`, or to zero, with x within its bounds and no dual on an infinite bound.
    pub(crate) fn start(&self, point: Option<&Point>) -> Point {
        let given = |side: &Side, vector: Option<&Vec<f64>>, place: usize| {
            let entry = vector.and_then(|vector| vector.get(side.matrix.order[place] as usize));
            entry.map_or(0.0, |entry| entry / side.factors[place])
        };
        let value = |place| self.columns.bounds(place).nearest(given(&self.columns, point.map(|it| &it.values), place));
        let dual = |place| {
            let dual = given(&self.rows, point.map(|it| &it.duals), place);
            if self.rows.bounds(place).priced_by(dual).is_finite() { dual } else { 0.0 }
        };
        Point { values: (0..self.columns.len()).map(value).collect(), duals: (0..self.rows.len()).map(dual).collect() }
    }

    pub(crate) fn unscaled(&self, point: &Point) -> Point {
        Point { values: self.unscaled_values(&point.values), duals: self.unscaled_duals(&point.duals) }
    }

    pub(crate) fn unscaled_values(&self, values: &[f64]) -> Vec<f64> {
        self.columns.unscaled(values, self.columns.len())
    }

    /// The problem's duals on all the rows.
    pub(crate) fn unscaled_duals(&self, duals: &[f64]) -> Vec<f64> {
        let mut unscaled = self.rows.unscaled(duals, self.nrows);
        self.merger().merge_each(&mut unscaled, |sum, dual| sum + dual);
        unscaled
    }

    /// Whether these row multipliers come near to proving that no point is feasible.
    pub(crate) fn resembles_farkas(&self, multipliers: &[f64]) -> bool {
        let (mut margin, mut squares) = (0.0, 0.0);
        let mut price = |multiplier: f64, bounds: Bounds| match bounds.priced_by(multiplier) {
            bound if bound.is_finite() => margin += multiplier * bound,
            _ => squares += multiplier * multiplier,
        };
        multipliers.iter().enumerate().for_each(|(place, &multiplier)| price(multiplier, self.rows.bounds(place)));
        self.visit_products(Lines::Columns, multipliers, |place, product| price(-product, self.columns.bounds(place)));
        f64::sqrt(self.total(squares)) < PROMISING * self.total(margin)
    }

    /// Whether these steps come near to being a ray.
    pub(crate) fn resembles_ray(&self, steps: &[f64]) -> bool {
        let mut squares = 0.0;
        let mut add_violation = |step: f64, bounds: Bounds| squares += bounds.recession_cone().violation(step).powi(2);
        steps.iter().enumerate().for_each(|(place, &step)| add_violation(step, self.columns.bounds(place)));
        self.visit_products(Lines::Rows, steps, |place, product| add_violation(product, self.rows.bounds(place)));
        f64::sqrt(self.total(squares)) < -PROMISING * self.total(dot(&self.cost, steps))
    }

    fn visit_products(&self, lines: Lines, vector: &[f64], mut visit: impl FnMut(usize, f64)) {
        if let Some(split) = &self.split {
            return split.product(lines, vector).into_iter().enumerate().for_each(|(place, it)| visit(place, it));
        }
        let (side, mut buffer) = (if lines == Lines::Columns { &self.columns } else { &self.rows }, Vec::new());
        for chunk in &side.matrix.chunks {
            let products = side.matrix.products(chunk, vector, &mut buffer);
            chunk.places.clone().zip(products).for_each(|(place, &product)| visit(place, product));
        }
    }
}

/// The scaled matrix by columns and by rows.
fn sliced(matrix: &Sparse, factors: &Factors, cancel: &Cancel) -> Result<[Sliced; 2], Stop> {
    let mut row_lengths = vec![0; matrix.nrows()];
    matrix.indices().iter().for_each(|&row| row_lengths[row as usize] += 1);
    let column_lengths: Vec<u32> = matrix.starts().windows(2).map(|ends| ends[1] - ends[0]).collect();
    let (mut columns, mut column_cursors) = Sliced::new(&column_lengths, matrix.nrows())?;
    let (mut rows, mut row_cursors) = Sliced::new(&row_lengths, matrix.ncols())?;
    let row_places = rows.places();
    for chunk in columns.chunks.clone() {
        cancel.check()?;
        for place in chunk.places {
            let column = columns.order[place] as usize;
            for (row, value) in matrix.entries(column) {
                let value = value * factors.columns[column] * factors.rows[row];
                columns.push(&mut column_cursors[column], row_places[row], value);
                rows.push(&mut row_cursors[row], place as u32, value);
            }
        }
    }
    Ok([columns, rows])
}

impl Side {
    fn new(matrix: Sliced, bounds: &[Bounds], factors: &[f64], scale: fn(f64, f64) -> f64) -> Self {
        let by_place = |entry: &dyn Fn(usize) -> f64| matrix.order.iter().map(|&line| entry(line as usize)).collect();
        Self {
            lower: by_place(&|line| scale(bounds[line].lower, factors[line])),
            upper: by_place(&|line| scale(bounds[line].upper, factors[line])),
            factors: by_place(&|line| factors[line]),
            matrix,
        }
    }

    pub(crate) fn len(&self) -> usize {
        self.factors.len()
    }

    #[inline(always)]
    pub(crate) fn bounds(&self, place: usize) -> Bounds {
        Bounds::new(self.lower[place], self.upper[place])
    }

    /// The problem's vector of this `length` for a scaled one. It is zero on the lines that are not at hand.
    fn unscaled(&self, vector: &[f64], length: usize) -> Vec<f64> {
        let mut unscaled = vec![0.0; length];
        for ((&line, entry), factor) in self.matrix.order.iter().zip(vector).zip(&self.factors) {
            unscaled[line as usize] = entry * factor;
        }
        unscaled
    }
}
