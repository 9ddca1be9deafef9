//! Row and column factors that bring the matrix's entries near one.

use crate::sparse::Sparse;

/// Geometric passes narrow the range of the entries; Ruiz's passes then bring each largest entry to one.
const GEOMETRIC_PASSES: usize = 2;
const RUIZ_PASSES: usize = 2;

/// Powers of two, so that scaling loses no bit.
pub(super) struct Factors {
    pub rows: Vec<f64>,
    pub columns: Vec<f64>,
}

impl Factors {
    pub(super) fn new(matrix: &Sparse) -> Self {
        let mut factors = Self { rows: vec![1.0; matrix.height()], columns: vec![1.0; matrix.width()] };
        if matrix.values().iter().all(|value| value.abs() == 1.0) {
            return factors;
        }
        let mut extremes = vec![Extremes::NONE; matrix.height()];
        for pass in 0..GEOMETRIC_PASSES + RUIZ_PASSES {
            let size = |extremes: Extremes| match extremes.largest {
                0.0 => 1.0,
                largest if pass < GEOMETRIC_PASSES => extremes.smallest.sqrt() * largest.sqrt(),
                largest => largest.sqrt(),
            };
            for (column, factor) in factors.columns.iter_mut().enumerate() {
                let magnitudes = matrix.entries(column).map(|(row, value)| (row, value.abs() * factors.rows[row]));
                *factor /= size(magnitudes.clone().fold(Extremes::NONE, |seen, (_, value)| seen.with(value * *factor)));
                magnitudes.for_each(|(row, value)| extremes[row] = extremes[row].with(value * *factor));
            }
            for (factor, extremes) in factors.rows.iter_mut().zip(&mut extremes) {
                *factor /= size(std::mem::replace(extremes, Extremes::NONE));
            }
        }
        factors.rows.iter_mut().chain(&mut factors.columns).for_each(|factor| *factor = power_of_two(*factor));
        factors
    }
}

#[derive(Clone, Copy)]
struct Extremes {
    smallest: f64,
    largest: f64,
}

impl Extremes {
    const NONE: Self = Self { smallest: f64::INFINITY, largest: 0.0 };

    fn with(self, value: f64) -> Self {
        Self {
            smallest: if value < self.smallest { value } else { self.smallest },
            largest: if value > self.largest { value } else { self.largest },
        }
    }
}

/// The power of two nearest to `value`, within a range whose products cannot overflow.
pub(super) fn power_of_two(value: f64) -> f64 {
    const EXPONENT: u64 = 0x7ff << 52;
    let bounded = if value > 0.0 { value.clamp(1e-60, 1e60) } else { 1.0 };
    f64::from_bits((bounded * std::f64::consts::SQRT_2).to_bits() & EXPONENT)
}
