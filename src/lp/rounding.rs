//! How far a model's numbers may be from those that its author meant.

use std::ops::Add;

use bytemuck::{Pod, Zeroable};

use super::problem::{Bounds, Problem};
use crate::runtime::Merger;

/// A number is within this share of the decimal that it was read from, with room for one operation on it.
pub(crate) const DATA_ROUNDING: f64 = 2.0 * f64::EPSILON;
/// Whole numbers are exact. This share covers only the double-double arithmetic that is done on them.
const WHOLE_ROUNDING: f64 = 1e-24;
/// A number is *long* if it has more digits than f64 keeps, or at least this many digits and this many decimal places.
/// It was then computed, or cut off. A sum of money has fewer places.
const LEAST_DIGITS: i32 = 8;
const LEAST_PLACES: i32 = 4;
/// A long number is trusted to its last place, but to no more than seven places or eight digits, whichever is finer. The
/// fifteenth digit is never trusted.
const LONG_PLACE: f64 = 1e-7;
const LONG_SHARE: f64 = 1e-8;
const FINEST_LONG_SHARE: f64 = 1e-14;

/// The error of a number from its conversion to binary.
pub(crate) fn binary(number: f64) -> f64 {
    let is_whole = number.fract() == 0.0 && number.abs() <= 1e15;
    number.abs() * if is_whole { WHOLE_ROUNDING } else { DATA_ROUNDING }
}

/// The error that a long number, such as 0.333333333 or an earlier optimum, had before it was written. Zero for others.
pub(crate) fn of_long(number: f64) -> f64 {
    let size = number.abs();
    let least = (LONG_SHARE * size).min(LONG_PLACE).max(FINEST_LONG_SHARE * size);
    let mut scale = 1.0;
    for places in 0.. {
        let digits = size * scale;
        if digits > 1e15 || !digits.is_finite() {
            break;
        } else if (digits - digits.round()).abs() <= f64::EPSILON * digits {
            let is_long = places >= LEAST_PLACES && digits >= 10f64.powi(LEAST_DIGITS - 1);
            return if is_long { least.max(0.5 / scale) } else { 0.0 };
        }
        scale *= 10.0;
    }
    least
}

/// The sum of both errors.
pub(crate) fn written(number: f64) -> f64 {
    binary(number) + of_long(number)
}

impl Problem {
    /// How far each row's slack at `values` can move if each number is off by its `error`. A column that is at a bound
    /// moves with that bound.
    pub(crate) fn row_rounding(&self, values: &[f64], error: fn(f64) -> f64, merger: Merger) -> Vec<f64> {
        let mut totals = vec![RowTotal::default(); self.rows.len()];
        for (column, &value) in values.iter().enumerate().filter(|(_, value)| **value != 0.0) {
            let bound = nearer_bound(self.columns[column], value);
            let is_at_bound = (value - bound).abs() <= 1e-6 * value.abs();
            let movement = if is_at_bound { error(bound) } else { 0.0 };
            for (row, entry) in self.matrix.entries(column) {
                totals[row].rounding += error(entry) * value.abs() + entry.abs() * movement;
                totals[row].activity += entry * value;
            }
        }
        merger.merge_each(&mut totals, RowTotal::add);
        let with_bound = |(total, &bounds): (&RowTotal, &Bounds)| match bounds.is_free() {
            true => total.rounding,
            false => total.rounding + error(nearer_bound(bounds, total.activity)),
        };
        totals.iter().zip(&self.rows).map(with_bound).collect()
    }
}

#[derive(Clone, Copy, Default, derive_more::Add, Pod, Zeroable)]
#[repr(C)]
struct RowTotal {
    activity: f64,
    rounding: f64,
}

fn nearer_bound(bounds: Bounds, value: f64) -> f64 {
    if value - bounds.lower <= bounds.upper - value { bounds.lower } else { bounds.upper }
}

#[test]
fn sums_of_money_are_exact_and_computed_numbers_are_not() {
    for typed in [0.0, 0.01, -2555125.76, 999_999_999_999.99, 1e15, 0.000421, 2.796e-9, 1234567.125] {
        assert_eq!(of_long(typed), 0.0, "{typed}");
    }
    assert_eq!(of_long(-1749.90013), 5e-6);
    assert_eq!(of_long(-578.6132827), 1e-7);
    assert_eq!(of_long(1.0 / 3.0), 1e-8 * (1.0 / 3.0));
    assert!(of_long(0.1 + 0.2) == 0.0 && binary(0.1 + 0.2) >= 0.1 + 0.2 - 0.3, "one operation is a binary error");
    assert_eq!(of_long(1e12 / 3.0), 1e-14 * (1e12 / 3.0));
}
