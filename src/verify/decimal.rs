//! What the conversion of a model's decimal numbers to binary does to its optimum, and how to avoid it.

use super::CheckedPoint;
use crate::linalg::SparseBuilder;
use crate::linalg::double::Double;
use crate::lp::{Bounds, Point, Problem};
use crate::runtime::Merger;

/// A decimal of up to this many digits is recovered from its f64. A longer one is taken to be computed, not written.
const MOST_DIGITS: usize = f64::DIGITS as usize;
/// The largest power of ten that is exact in f64.
const MOST_PLACES: i32 = 22;

/// The change in the optimum, to first order, if each number were the decimal that it was read from.
pub(super) fn objective_change(problem: &Problem, point: &Point, merger: Merger) -> f64 {
    let mut change = 0.0;
    for (column, &value) in point.values.iter().enumerate().filter(|(_, value)| **value != 0.0) {
        let entries = problem.matrix.entries(column).filter(|&(row, _)| point.duals[row] != 0.0);
        let priced: f64 = entries.map(|(row, entry)| point.duals[row] * conversion_error(entry)).sum();
        change += value * (conversion_error(problem.cost[column]) - priced);
        let reduced_cost = problem.cost[column] - problem.matrix.column_dot(column, &point.duals);
        if value == problem.columns[column].priced_by(reduced_cost) {
            change += reduced_cost * conversion_error(value);
        }
    }
    let rows = point.duals.iter().zip(&problem.rows).filter(|(dual, _)| **dual != 0.0);
    merger.merge(change, |sum, term| sum + term)
        + rows.map(|(&dual, bounds)| dual * conversion_error(bounds.priced_by(dual))).sum::<f64>()
}

/// The shortest decimal that rounds to `number`, as an integer and a power of ten. `None` beyond `MOST_DIGITS`.
fn decimal(number: f64) -> Option<(i64, i32)> {
    let text = format!("{number:e}");
    let (mantissa, exponent) = text.split_once('e')?;
    let count = mantissa.bytes().filter(u8::is_ascii_digit).count();
    let (integer, exponent) = (mantissa.replace('.', "").parse().ok()?, exponent.parse::<i32>().ok()?);
    (count <= MOST_DIGITS).then_some((integer, exponent + 1 - count as i32))
}

/// The shortest decimal that rounds to `number`, minus `number`. Zero if that decimal is too long.
fn conversion_error(number: f64) -> f64 {
    let Some((integer, power)) = decimal(number) else { return 0.0 };
    let shifted = |value: f64| (0..power.abs()).fold(Double::from(value), |value, _| value.times(10.0));
    match power >= 0 {
        true => shifted(integer as f64).minus(number),
        false => -shifted(number).minus(integer as f64) * (number / integer as f64),
    }
}

/// A problem with each row, and the objective, multiplied by the power of ten that makes its decimals whole numbers.
/// Up to 2⁵³ those are exact in f64, so this is the problem as it was written. The checker detects the rounding of any
/// larger ones.
pub(crate) struct WholeNumbers {
    pub problem: Problem,
    row_places: Vec<i32>,
    cost_places: i32,
}

impl WholeNumbers {
    /// Scales `problem`, or returns `None` if nothing would change.
    pub(crate) fn new(problem: &Problem) -> Option<Self> {
        let by_rows = problem.matrix.transposed();
        let row_places = |(row, bounds): (usize, &Bounds)| {
            places(by_rows.entries(row).map(|(_, entry)| entry).chain([bounds.lower, bounds.upper]))
        };
        let row_places: Vec<i32> = problem.rows.iter().enumerate().map(row_places).collect();
        let cost_places = places(problem.cost.iter().copied());
        let mut matrix = SparseBuilder::with_capacity(problem.cost.len(), problem.matrix.nonzeros());
        for column in 0..problem.cost.len() {
            matrix.push_column(problem.matrix.entries(column).map(|(row, entry)| (row, shift(entry, row_places[row]))));
        }
        let shift_both =
            |(bounds, &places): (&Bounds, &i32)| Bounds::new(shift(bounds.lower, places), shift(bounds.upper, places));
        let whole = Problem {
            matrix: matrix.finish(problem.rows.len()),
            cost: problem.cost.iter().map(|&cost| shift(cost, cost_places)).collect(),
            offset: problem.offset * 10f64.powi(cost_places),
            columns: problem.columns.clone(),
            rows: problem.rows.iter().zip(&row_places).map(shift_both).collect(),
        };
        (whole != *problem).then_some(Self { problem: whole, row_places, cost_places })
    }

    /// Converts a checked point of the scaled problem to the units of the original.
    pub(crate) fn restore(&self, mut checked: CheckedPoint) -> CheckedPoint {
        let cost_factor = 10f64.powi(self.cost_places);
        for ((dual, activity), &places) in
            checked.point.duals.iter_mut().zip(&mut checked.activities).zip(&self.row_places)
        {
            let factor = 10f64.powi(places);
            (*dual, *activity) = (*dual * factor / cost_factor, *activity / factor);
        }
        let in_cost_units =
            checked.reduced_costs.iter_mut().chain([&mut checked.objective, &mut checked.safe_objective]);
        in_cost_units.for_each(|number| *number /= cost_factor);
        checked
    }
}

/// The most decimal places among those of `numbers` that are inexact in binary. Zero if some number is not a short
/// decimal, since scaling would round it.
fn places(numbers: impl Iterator<Item = f64>) -> i32 {
    let places = |number: f64| {
        let places = -decimal(number)?.1;
        let is_in_range = places <= MOST_PLACES && number.abs() < 1e100;
        is_in_range.then(|| if conversion_error(number) == 0.0 { 0 } else { places })
    };
    let mut finite = numbers.filter(|number| number.is_finite());
    finite.try_fold(0, |most, number| Some(places(number)?.max(most))).unwrap_or(0)
}

/// `number` with its decimal point moved to the right.
fn shift(number: f64, places: i32) -> f64 {
    let shifted = decimal(number).and_then(|(integer, power)| format!("{integer}e{}", power + places).parse().ok());
    shifted.unwrap_or(number)
}

#[cfg(test)]
mod tests {
    use super::conversion_error;

    #[test]
    fn the_error_is_the_decimal_less_the_binary_number() {
        for exact in [0.0, 0.25, -3.0, 1e22, 1.0 / 3.0, f64::INFINITY] {
            assert_eq!(conversion_error(exact), 0.0);
        }
        // 0.1 is stored as 3602879701896397 ÷ 2⁵⁵, and 1e23 as 99999999999999991611392.
        assert!((conversion_error(-0.1) * 2f64.powi(55) - 0.2).abs() < 1e-12);
        assert_eq!(conversion_error(1e23), 8388608.0);
    }
}
