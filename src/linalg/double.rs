//! Double-double numbers, and sparse products summed in that precision (Ogita, Rump and Oishi, 2005).

use bytemuck::{Pod, Zeroable};

use super::parallel::vectorised;
use super::sparse::Sparse;

/// In a certificate, a sum up to this share of its terms is meant to be exactly zero.
pub(crate) const NEARLY_CANCELLED: f64 = 1e-6;

/// The unevaluated sum of two f64, good for about 32 digits.
#[derive(Clone, Copy, Debug, Default, PartialEq, Pod, Zeroable)]
#[repr(C)]
pub(crate) struct Double {
    high: f64,
    low: f64,
}

impl From<f64> for Double {
    #[inline(always)]
    fn from(high: f64) -> Self {
        Self { high, low: 0.0 }
    }
}

impl Double {
    /// Knuth's two-sum: `left + right` without error.
    #[inline(always)]
    fn sum(left: f64, right: f64) -> Self {
        let high = left + right;
        let from_right = high - left;
        Self { high, low: (left - (high - from_right)) + (right - from_right) }
    }

    /// The nearest f64.
    #[inline(always)]
    pub(crate) fn rounded(self) -> f64 {
        self.high + self.low
    }

    /// `self − other`, accurate even where the two nearly cancel. `other` may be infinite.
    #[inline(always)]
    pub(crate) fn minus(self, other: f64) -> f64 {
        (self.high - other) + self.low
    }

    pub(crate) fn plus(self, other: f64) -> Self {
        let sum = Self::sum(self.high, other);
        Self::sum(sum.high, sum.low + self.low)
    }

    pub(crate) fn times(self, factor: f64) -> Self {
        let high = self.high * factor;
        Self::sum(high, self.high.mul_add(factor, -high) + self.low * factor)
    }
}

/// A sum of products in double-double arithmetic.
#[derive(Clone, Copy, Debug, Default, Pod, Zeroable)]
#[repr(C)]
pub(crate) struct Sum {
    pub value: Double,
    /// The sum of the terms' magnitudes. Rounding errors in the factors change `value` in proportion to it.
    pub terms: f64,
}

impl Sum {
    #[inline(always)]
    pub(crate) fn new(first: f64) -> Self {
        Self { value: first.into(), terms: first.abs() }
    }

    #[inline(always)]
    pub(crate) fn add(&mut self, factor: f64, other: Double) {
        let product = factor * other.high;
        let sum = Double::sum(self.value.high, product);
        let error = factor.mul_add(other.high, -product) + factor * other.low;
        self.value = Double { high: sum.high, low: self.value.low + (sum.low + error) };
        self.terms += product.abs();
    }

    /// The sum of the terms of both.
    pub(crate) fn merged(mut self, other: Self) -> Self {
        let terms = self.terms + other.terms;
        self.add(1.0, other.value);
        Self { terms, ..self }
    }

    #[inline(always)]
    pub(crate) fn rounded(self) -> f64 {
        self.value.rounded()
    }
}

pub(crate) fn widened(vector: &[f64]) -> Vec<Double> {
    vector.iter().map(|&entry| entry.into()).collect()
}

pub(crate) fn rounded(vector: &[Double]) -> Vec<f64> {
    vector.iter().map(|entry| entry.rounded()).collect()
}

/// A·`vector`.
pub(crate) fn product(matrix: &Sparse, vector: &[Double]) -> Vec<Sum> {
    let mut sums = vec![Sum::default(); matrix.nrows()];
    // `vectorised` turns `mul_add` from a library call into one instruction, with the same result.
    vectorised(
        #[inline(always)]
        || {
            for (column, &value) in vector.iter().enumerate() {
                if value.high != 0.0 {
                    for (row, entry) in matrix.entries(column) {
                        sums[row].add(entry, value);
                    }
                }
            }
        },
    );
    sums
}

/// c − Aᵀ·`duals` on the given columns, where `cost` gives each column's entry of c.
pub(crate) fn reduced_costs(
    matrix: &Sparse,
    columns: impl Iterator<Item = usize>,
    cost: impl Fn(usize) -> f64,
    duals: &[Double],
) -> Vec<Sum> {
    let mut sums = Vec::with_capacity(columns.size_hint().0);
    // Skipping the zeros pays only where the branch is predictable.
    let is_sparse = 6 * duals.iter().filter(|dual| dual.high != 0.0).count() < duals.len();
    vectorised(
        #[inline(always)]
        || {
            for column in columns {
                let mut sum = Sum::new(cost(column));
                for (row, entry) in matrix.entries(column) {
                    if !is_sparse || duals[row].high != 0.0 {
                        sum.add(-entry, duals[row]);
                    }
                }
                sums.push(sum);
            }
        },
    );
    sums
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_sum_keeps_what_f64_would_lose() {
        let mut sum = Sum::new(1.0);
        let large = 2f64.powi(40);
        sum.add(large + 1.0, (large - 1.0).into());
        sum.add(-large, Double::from(large).plus(2f64.powi(-42)));
        assert_eq!(sum.rounded(), -0.25);
        assert_eq!(Double::from(large + 1.0).times(large - 1.0).minus(large * large), -1.0);
    }
}
