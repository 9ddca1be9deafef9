//! Row and column factors that bring the matrix's entries near one.

use bytemuck::{Pod, Zeroable};

use super::sparse::Sparse;
use crate::runtime::{Cancel, Merger, Stop};

/// Geometric passes narrow the range of the entries; Ruiz's passes then bring each largest entry to one.
const INTERIOR_PASSES: [Pass; 4] = [Pass::Geometric, Pass::Geometric, Pass::Ruiz, Pass::Ruiz];
/// The passes for PDHG, with their counts. PDHG depends far more on its scaling than the other methods do: on Netlib
/// the geometric passes save a quarter of its steps.
const FIRST_ORDER_PASSES: [(Pass, usize); 2] = [(Pass::Geometric, 4), (Pass::Ruiz, 3)];
/// The simplex method's row norms ignore differences up to this factor between a column's scale and the typical one.
/// Within it, a model's own units give fewer pivots than balanced ones do.
const NATURAL_SPREAD: f64 = 8.0;

#[derive(Clone, Copy)]
enum Pass {
    Geometric,
    Ruiz,
}

pub(crate) struct Factors {
    pub rows: Vec<f64>,
    pub columns: Vec<f64>,
}

impl Factors {
    pub(crate) fn for_interior(matrix: &Sparse) -> Self {
        Self::in_powers_of_two(matrix, &INTERIOR_PASSES, Merger::WHOLE)
    }

    /// The scaling for the simplex method: each row has a 2-norm near one, once the columns that are far out of scale
    /// have been balanced. Dual steepest edge depends on the rows' factors alone, and these are powers of two.
    pub(crate) fn for_pivots(matrix: &Sparse) -> Self {
        let mut factors = Self::ones(matrix);
        if !is_balanced(matrix, Merger::WHOLE) {
            // The rows come first, so that a row in other units does not distort the columns' factors.
            let mut extremes = vec![Extremes::NONE; matrix.nrows()];
            for (&row, value) in matrix.indices().iter().zip(matrix.values()) {
                extremes[row as usize] = extremes[row as usize].with(value.abs());
            }
            factors.rows = extremes.into_iter().map(|it| power_of_two(it.middle()).recip()).collect();
            (0..2).for_each(|_| factors.balance(matrix, Pass::Geometric, Merger::WHOLE));
            let centre = typical(factors.columns.iter().copied());
            for factor in &mut factors.columns {
                *factor /= factor.clamp(centre / NATURAL_SPREAD, centre * NATURAL_SPREAD);
            }
        }
        Self { rows: row_factors(matrix, &factors.columns), ..factors }
    }

    /// Brings the largest entry of each row and column near one. The smallest entries have no influence.
    pub(crate) fn equilibrating(matrix: &Sparse, merger: Merger) -> Self {
        Self::in_powers_of_two(matrix, &[Pass::Ruiz; 6], merger)
    }

    /// Runs `passes` and rounds the factors to powers of two, so that scaling by them is exact.
    fn in_powers_of_two(matrix: &Sparse, passes: &[Pass], merger: Merger) -> Self {
        let mut factors = Self::ones(matrix);
        if !is_balanced(matrix, merger) {
            passes.iter().for_each(|&pass| factors.balance(matrix, pass, merger));
            factors.rows.iter_mut().chain(&mut factors.columns).for_each(|factor| *factor = power_of_two(*factor));
        }
        factors
    }

    /// The scaling for PDHG. It ends with the pass of Pock and Chambolle (2011), which makes ‖A‖₂ at most one.
    pub(crate) fn for_first_order(matrix: &Sparse, merger: Merger, cancel: &Cancel) -> Result<Self, Stop> {
        let mut factors = Self::ones(matrix);
        for (pass, count) in FIRST_ORDER_PASSES.into_iter().filter(|_| !is_balanced(matrix, merger)) {
            (0..count)
                .try_for_each(|_| merger.agree(cancel.check()).map(|()| factors.balance(matrix, pass, merger)))?;
        }
        let shrink = |factor: &mut f64, sum: f64| *factor /= if sum > 0.0 { sum.sqrt() } else { 1.0 };
        let mut row_sums = vec![0.0; matrix.nrows()];
        for (column, factor) in factors.columns.iter_mut().enumerate() {
            let mut sum = 0.0;
            for (row, value) in matrix.entries(column) {
                let magnitude = value.abs() * *factor * factors.rows[row];
                (sum, row_sums[row]) = (sum + magnitude, row_sums[row] + magnitude);
            }
            shrink(factor, sum);
        }
        merger.merge_each(&mut row_sums, |sum, term| sum + term);
        factors.rows.iter_mut().zip(row_sums).for_each(|(factor, sum)| shrink(factor, sum));
        Ok(factors)
    }

    fn ones(matrix: &Sparse) -> Self {
        Self { rows: vec![1.0; matrix.nrows()], columns: vec![1.0; matrix.ncols()] }
    }

    /// Scales the columns, and then the rows.
    fn balance(&mut self, matrix: &Sparse, pass: Pass, merger: Merger) {
        let size = |extremes: Extremes| match (extremes.largest, pass) {
            (0.0, _) => 1.0,
            (_, Pass::Geometric) => extremes.middle(),
            (largest, Pass::Ruiz) => largest.sqrt(),
        };
        let mut extremes = vec![Extremes::NONE; matrix.nrows()];
        for (column, factor) in self.columns.iter_mut().enumerate() {
            let magnitudes = matrix.entries(column).map(|(row, value)| (row, value.abs() * self.rows[row]));
            *factor /= size(magnitudes.clone().fold(Extremes::NONE, |seen, (_, value)| seen.with(value * *factor)));
            magnitudes.for_each(|(row, value)| extremes[row] = extremes[row].with(value * *factor));
        }
        merger.merge_each(&mut extremes, Extremes::merged);
        self.rows.iter_mut().zip(extremes).for_each(|(factor, extremes)| *factor /= size(extremes));
    }
}

/// The powers of two that bring each row's 2-norm near one, once the columns are multiplied by `column_factors`.
pub(crate) fn row_factors(matrix: &Sparse, column_factors: &[f64]) -> Vec<f64> {
    let mut squares = vec![0.0; matrix.nrows()];
    for (column, factor) in column_factors.iter().enumerate() {
        matrix.entries(column).for_each(|(row, value)| squares[row] += (value * factor).powi(2));
    }
    squares.into_iter().map(|sum: f64| power_of_two(sum.sqrt()).recip()).collect()
}

fn is_balanced(matrix: &Sparse, merger: Merger) -> bool {
    !merger.any(matrix.values().iter().any(|value| value.abs() != 1.0))
}

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct Extremes {
    smallest: f64,
    largest: f64,
}

impl Extremes {
    const NONE: Self = Self { smallest: f64::INFINITY, largest: 0.0 };

    /// The geometric mean of the two.
    fn middle(self) -> f64 {
        self.smallest.sqrt() * self.largest.sqrt()
    }

    fn merged(self, other: Self) -> Self {
        Self { smallest: self.smallest.min(other.smallest), largest: self.largest.max(other.largest) }
    }

    fn with(self, value: f64) -> Self {
        Self {
            smallest: if value < self.smallest { value } else { self.smallest },
            largest: if value > self.largest { value } else { self.largest },
        }
    }
}

/// The power of two nearest to `value`, within a range whose products cannot overflow.
pub(crate) fn power_of_two(value: f64) -> f64 {
    const EXPONENT: u64 = 0x7ff << 52;
    let bounded = if value > 0.0 { value.clamp(1e-60, 1e60) } else { 1.0 };
    f64::from_bits((bounded * std::f64::consts::SQRT_2).to_bits() & EXPONENT)
}

/// The typical magnitude in each of `count` groups, given (group, number) pairs. It is 1e4 times the group's smallest
/// magnitude, clamped between `least_share` times the largest and the largest. The largest alone could be a penalty or
/// a big M. Numbers below 1e-12 times the largest are ignored as rounding error.
pub(crate) fn ordinary_sizes(
    numbers: impl Iterator<Item = (usize, f64)> + Clone,
    count: usize,
    least_share: f64,
    merger: Merger,
) -> Vec<f64> {
    let mut groups = vec![Extremes::NONE; count];
    numbers.clone().for_each(|(group, number)| groups[group] = groups[group].with(number.abs()));
    merger.merge_each(&mut groups, Extremes::merged);
    let is_ordinary = |size: f64, group: &Extremes| size > 1e-12 * group.largest;
    if !groups.iter().all(|group| is_ordinary(group.smallest, group)) {
        groups.iter_mut().for_each(|group| group.smallest = f64::INFINITY);
        for (group, number) in numbers {
            if is_ordinary(number.abs(), &groups[group]) {
                groups[group] = groups[group].with(number.abs());
            }
        }
        merger.merge_each(&mut groups, Extremes::merged);
    }
    groups
        .into_iter()
        .map(|Extremes { smallest, largest }| (1e4 * smallest).max(least_share * largest).min(largest))
        .collect()
}

/// A power of two near the geometric mean of the numbers that are finite and not zero.
pub(crate) fn typical(numbers: impl Iterator<Item = f64>) -> f64 {
    let exponent = |number: f64| (power_of_two(number.abs()).to_bits() >> 52) as i64 - 1023;
    let exponents = numbers.filter(|number| number.is_normal()).map(exponent);
    let (sum, count) = exponents.fold((0, 0), |(sum, count), exponent| (sum + exponent, count + 1));
    2f64.powi((sum / count.max(1)) as i32)
}
