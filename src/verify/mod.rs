//! The checker: the tests that grant a status. They see the original model and an answer, and nothing of how it was
//! found. `docs/checker.md` gives their formulas.
//!
//! Each test is a pass over the columns that gives a total, and a verdict on that total. The total is merged in between,
//! so the tests hold for a matrix that is split by columns too.

mod basis;
mod certificate;
mod decimal;
mod dual;
mod farkas;
mod implied;
mod mending;
mod optimum;
mod primal;
mod ray;
mod stated;

use std::borrow::Cow;
use std::sync::OnceLock;

pub(crate) use basis::{basic_rank, basis_fault};
pub(crate) use certificate::Certificate;
pub(crate) use decimal::WholeNumbers;
pub(crate) use farkas::{Conflict, Farkas, crossed_bounds, drop_unpriced};
pub(crate) use optimum::CheckedPoint;
pub(crate) use primal::Feasibility;
pub(crate) use ray::Ray;

use crate::linalg::bands::{Band, Bands};
use crate::linalg::dot;
use crate::linalg::double::{self, Double, Sum};
use crate::linalg::scaling::ordinary_sizes;
use crate::linalg::tasks;
use crate::lp::rounding::DATA_ROUNDING;
use crate::lp::{Bounds, GapUnit, Model, Place, Problem};
use crate::runtime::Merger;

/// The loosest tolerance for any status but optimal. A looser tolerance only makes an optimum less exact, but could
/// make another status false.
pub(crate) const LOOSEST_TOLERANCE: f64 = 1e-8;
/// A single row, bound or reduced cost may be off by this many tolerances, relative to its own bound or cost.
const ENTRY_FACTOR: f64 = 100.0;
/// A sum in f64 is taken to be exact within this share of its terms.
pub(crate) const ROUNDING: f64 = 1e-13;

/// A problem, with the scales and implied bounds that the tests of its points need.
pub(crate) struct Checker<'a> {
    /// The columns at hand, with all the rows.
    pub problem: &'a Problem,
    pub merger: Merger<'a>,
    /// The number of all the columns, and the norm of their costs.
    ncols: usize,
    cost_norm: f64,
    pub gap_unit: GapUnit,
    /// The scale of a row's violation if its bound is zero: one, or less if the row's entries are small.
    row_units: Vec<f64>,
    /// The scale of a reduced cost if its cost is zero: min(1, the column's largest entry × the largest cost).
    cost_units: Vec<f64>,
    implied_bounds: OnceLock<Vec<Bounds>>,
    /// The rows' bounds from which the gap is measured: the problem's own, but for those that have been loosened.
    sides: Cow<'a, [Bounds]>,
    /// Whether the errors of long numbers excuse an optimum that moves when the decimals are rounded to binary.
    pub excuses_conversion: bool,
}

impl<'a> Checker<'a> {
    pub(crate) fn new(problem: &'a Problem) -> Self {
        Self::of_part(problem, problem, Merger::WHOLE)
    }

    /// For some columns of a problem. `outline` has the costs of all of them, and need have no entries.
    pub(crate) fn of_part(problem: &'a Problem, outline: &Problem, merger: Merger<'a>) -> Self {
        let matrix = &problem.matrix;
        let unit = |size: f64| if size > 0.0 { size.min(1.0) } else { 1.0 };
        let units_of_rows = |band: Band<'_>| {
            let entries = band.columns().flat_map(|column| band.entries(column));
            ordinary_sizes(entries, band.rows.len(), 1e-3, merger).into_iter().map(unit).collect()
        };
        let units_of_costs = || {
            let largest_cost = outline.largest_cost();
            matrix.column_tasks().fill(|columns, units| {
                columns.zip(units).for_each(|(column, place)| *place = unit(matrix.column_size(column) * largest_cost));
            })
        };
        // The parts of a split matrix must all make the same merges.
        let bands = if merger.0.is_some() { Bands::single(matrix) } else { Bands::new(matrix) };
        let row_units = tasks::concatenated(tasks::map(bands.iter(), units_of_rows));
        let of_costs = || (dot(&outline.cost, &outline.cost).sqrt(), units_of_costs());
        let (gap_unit, (cost_norm, cost_units)) = tasks::join(|| GapUnit::of(outline), of_costs);
        Self {
            problem,
            merger,
            ncols: outline.columns.len(),
            cost_norm,
            gap_unit,
            row_units,
            cost_units,
            implied_bounds: OnceLock::new(),
            sides: Cow::Borrowed(&problem.rows),
            excuses_conversion: false,
        }
    }

    /// A·`values` in double-double arithmetic.
    fn product(&self, values: &[Double]) -> Vec<Sum> {
        let mut sums = double::product(&self.problem.matrix, values);
        self.merger.merge_each(&mut sums, Sum::merged);
        sums
    }

    /// cᵀx plus the constant, where `value` gives each column's entry of x.
    fn objective(&self, value: impl Fn(usize) -> Double + Sync) -> Sum {
        self.merger.merge(double::dot(&self.problem.cost, value), Sum::merged).merged(Sum::new(self.problem.offset))
    }

    /// What the `error` of each number can do, to first order, to an optimum with these vectors.
    pub(crate) fn priced_rounding(&self, values: &[f64], duals: &[f64], error: fn(f64) -> f64) -> f64 {
        let prices: Vec<f64> = duals.iter().map(|dual| dual.abs()).collect();
        dot(&self.problem.row_rounding(values, error, self.merger), &prices)
    }

    /// Ends a conflict that rounding explains, by moving one bound of `row` outwards by `step`, which is negative for
    /// the lower one. Returns the row's new bounds. Its violation then costs no gap, but must still be within tolerance.
    pub(crate) fn loosen(&mut self, row: usize, step: f64) -> Bounds {
        let side = &mut self.sides.to_mut()[row];
        if step < 0.0 {
            side.lower = (side.lower + step).min(side.lower.next_down());
        } else {
            side.upper = (side.upper + step).max(side.upper.next_up());
        }
        *side
    }
}

/// Why an answer fails.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) struct Violation {
    /// The start of a sentence that ends with the size.
    pub cause: &'static str,
    pub size: f64,
    pub place: Option<Place>,
}

impl Violation {
    fn new(cause: &'static str, size: f64) -> Self {
        Self { cause, size, place: None }
    }

    /// Remembers the largest size, and where it was seen.
    #[inline]
    fn raise(&mut self, size: f64, place: Place) {
        if defined(size) > self.size {
            (self.size, self.place) = (defined(size), Some(place));
        }
    }

    /// The larger of the two, or `self` if they are equal.
    fn larger(self, other: Self) -> Self {
        if other.size > self.size { other } else { self }
    }

    fn above(self, limit: f64) -> Option<Self> {
        if self.size <= limit { None } else { Some(self) }
    }

    pub(crate) fn describe(&self, model: &Model) -> String {
        let place = self.place.map(|place| format!(" at {}", place.describe(model))).unwrap_or_default();
        format!("{} {:.1e}{place}", self.cause, self.size)
    }
}

/// The least tolerance at which the relative error `share` is within its limit.
///
/// Up to the default tolerance, the limit is `factor` × tolerance. Above it, the limit grows with the square of the
/// tolerance until it is `ENTRY_FACTOR` × tolerance, since PDHG asked for four digits cannot deliver six.
#[inline]
fn strict_tolerance(share: f64, factor: f64) -> f64 {
    let tolerance = share / factor;
    tolerance.min((tolerance * LOOSEST_TOLERANCE).sqrt()).max(share / ENTRY_FACTOR)
}

/// An error that is NaN counts as infinite, so that it fails every test.
#[inline]
fn defined(error: f64) -> f64 {
    if error.is_nan() { f64::INFINITY } else { error }
}

/// A chain of rows xᵢ − xᵢ₊₁ ≤ 0, with enough of them for several tasks, at a point that is a little wrong everywhere.
#[test]
fn a_large_point_gets_the_same_verdict_on_any_number_of_threads() {
    let (length, mut random) = (3 * tasks::TASK, fastrand::Rng::with_seed(1));
    let mut matrix = crate::linalg::SparseBuilder::with_capacity(0, 0);
    (0..length).for_each(|column| matrix.push_column([(column, -1.0), (column + 1, 1.0)]));
    let mut noise = |count: usize| (0..count).map(|_| 1e-7 * random.f64()).collect::<Vec<_>>();
    let mut point = crate::lp::Point { values: noise(length), duals: noise(length + 1) };
    point.duals.iter_mut().for_each(|dual| *dual = -*dual);
    point.values[length - 9] = 0.5;
    let problem = Problem {
        matrix: matrix.finish(length + 1),
        cost: noise(length),
        offset: 0.0,
        columns: vec![Bounds::NONNEGATIVE; length],
        rows: vec![Bounds::new(f64::NEG_INFINITY, 0.0); length + 1],
    };
    let evaluate = || Checker::new(&problem).evaluate((&point).into(), 1e-6);
    let alone = evaluate();
    assert_eq!(alone.fault.unwrap().place, Some(Place::Row(length - 8)));
    assert!(format!("{:?}", tasks::on_threads(5, evaluate)) == format!("{alone:?}"));
}
