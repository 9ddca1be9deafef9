//! Row and column factors that bring the matrix's entries near one.

use bytemuck::{Pod, Zeroable};

use super::sparse::Sparse;
use super::tasks::{Cuts, tabulate};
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
            let transposed = matrix.transposed();
            (0..2).for_each(|_| factors.balance(matrix, &transposed, Pass::Geometric, Merger::WHOLE));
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
            let transposed = matrix.transposed();
            passes.iter().for_each(|&pass| factors.balance(matrix, &transposed, pass, merger));
            factors.rows.iter_mut().chain(&mut factors.columns).for_each(|factor| *factor = power_of_two(*factor));
        }
        factors
    }

    /// The scaling from which PDHG's step sizes start.
    pub(crate) fn for_first_order(
        matrix: &Sparse,
        transposed: &Sparse,
        merger: Merger,
        cancel: &Cancel,
    ) -> Result<Self, Stop> {
        let mut factors = Self::ones(matrix);
        if is_balanced(matrix, merger) {
            return Ok(factors);
        }
        for (pass, count) in FIRST_ORDER_PASSES {
            for _ in 0..count {
                merger.agree(cancel.check())?;
                factors.balance(matrix, transposed, pass, merger);
            }
        }
        Ok(factors)
    }

    fn ones(matrix: &Sparse) -> Self {
        Self { rows: tabulate(matrix.nrows(), |_| 1.0), columns: tabulate(matrix.ncols(), |_| 1.0) }
    }

    /// Scales the columns, and then the rows.
    fn balance(&mut self, matrix: &Sparse, transposed: &Sparse, pass: Pass, merger: Merger) {
        let size = |extremes: Extremes| match (extremes.largest, pass) {
            (0.0, _) => 1.0,
            (_, Pass::Geometric) => extremes.middle(),
            (largest, Pass::Ruiz) => largest.sqrt(),
        };
        let Self { rows, columns } = self;
        for_lines(matrix, columns, |column, factor| {
            let magnitudes = matrix.entries(column).map(|(row, value)| value.abs() * rows[row] * *factor);
            *factor /= size(magnitudes.fold(Extremes::NONE, Extremes::with));
        });
        let of_row = |row: usize, factor: f64| {
            let magnitudes = transposed.entries(row).map(|(column, value)| value.abs() * factor * columns[column]);
            magnitudes.fold(Extremes::NONE, Extremes::with)
        };
        if merger.0.is_none() {
            return for_lines(transposed, rows, |row, factor| *factor /= size(of_row(row, *factor)));
        }
        let mut parts = tabulate(rows.len(), |row| of_row(row, rows[row]));
        merger.merge_each(&mut parts, Extremes::merged);
        rows.iter_mut().zip(parts).for_each(|(factor, extremes)| *factor /= size(extremes));
    }
}

/// Calls `work` on each column of `lines` and its entry of `output`, on all threads.
fn for_lines<T: Send>(lines: &Sparse, output: &mut [T], work: impl Fn(usize, &mut T) + Sync) {
    Cuts::of_lists(lines.starts())
        .map_mut(output, |range, part| range.zip(part).for_each(|(line, entry)| work(line, entry)));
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
    let values = matrix.values();
    !merger.any(Cuts::even(values.len()).any(|entry| values[entry].abs() != 1.0))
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

/// The exponent of the power of two nearest to a number's magnitude.
pub(crate) fn exponent(number: f64) -> i64 {
    (power_of_two(number.abs()).to_bits() >> 52) as i64 - 1023
}

/// The sum of the binary exponents of some numbers. It leaves out those that are zero or not finite.
#[derive(Clone, Copy, Default, derive_more::Add, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(C)]
pub(crate) struct Exponents {
    sum: i64,
    count: i64,
}

impl Exponents {
    pub(crate) fn of(number: f64) -> Self {
        if number.is_normal() { Self { sum: exponent(number), count: 1 } } else { Self::default() }
    }

    /// A power of two near their geometric mean.
    pub(crate) fn geometric_mean(self) -> f64 {
        2f64.powi((self.sum / self.count.max(1)) as i32)
    }
}

pub(crate) fn typical(numbers: impl Iterator<Item = f64>) -> f64 {
    numbers.fold(Exponents::default(), |sum, number| sum + Exponents::of(number)).geometric_mean()
}
