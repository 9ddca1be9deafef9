//! Double-double numbers, and sparse products summed in that precision (Ogita, Rump and Oishi, 2005).

use bytemuck::{Pod, Zeroable};

use super::bands::Bands;
use super::parallel::vectorised;
use super::sparse::Sparse;
use super::tasks::{self, Cuts};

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
    tasks::mapped(vector, Double::from)
}

pub(crate) fn rounded(vector: &[Double]) -> Vec<f64> {
    tasks::mapped(vector, Double::rounded)
}

/// Σ `factors[i]` × `other(i)`.
pub(crate) fn dot(factors: &[f64], other: impl Fn(usize) -> Double + Sync) -> Sum {
    let sums = Cuts::even(factors.len()).map(|range| {
        let mut sum = Sum::default();
        // `vectorised` turns `mul_add` from a library call into one instruction, with the same result.
        vectorised(
            #[inline(always)]
            || {
                for index in range {
                    sum.add(factors[index], other(index));
                }
            },
        );
        sum
    });
    tasks::merged(sums, Sum::merged)
}

/// A·`vector`.
pub(crate) fn product(matrix: &Sparse, vector: &[Double]) -> Vec<Sum> {
    let mut sums: Vec<Sum> = bytemuck::zeroed_vec(matrix.nrows());
    Bands::new(matrix).for_each(&mut sums, |band, sums| {
        vectorised(
            #[inline(always)]
            || {
                for column in band.columns() {
                    if vector[column].high != 0.0 {
                        for (row, entry) in band.entries(column) {
                            sums[row].add(entry, vector[column]);
                        }
                    }
                }
            },
        );
    });
    sums
}

/// c − Aᵀ·`duals`, where `cost` gives each column's entry of c.
pub(crate) fn all_reduced_costs(matrix: &Sparse, cost: impl Fn(usize) -> f64 + Sync, duals: &[Double]) -> Vec<Sum> {
    let is_sparse = is_sparse(duals);
    matrix.column_tasks().fill(|columns, sums| price(matrix, columns, &cost, (duals, is_sparse), sums))
}

/// The same, on the given columns alone.
pub(crate) fn reduced_costs(
    matrix: &Sparse,
    columns: impl Iterator<Item = usize>,
    cost: impl Fn(usize) -> f64,
    duals: &[Double],
) -> Vec<Sum> {
    let columns: Vec<usize> = columns.collect();
    let mut sums = vec![Sum::default(); columns.len()];
    price(matrix, columns.into_iter(), cost, (duals, is_sparse(duals)), &mut sums);
    sums
}

/// Whether skipping the zeros pays, which it does only where the branch is predictable.
fn is_sparse(duals: &[Double]) -> bool {
    6.0 * tasks::total(duals.len(), |row| f64::from(duals[row].high != 0.0)) < duals.len() as f64
}

fn price(
    matrix: &Sparse,
    columns: impl Iterator<Item = usize>,
    cost: impl Fn(usize) -> f64,
    (duals, is_sparse): (&[Double], bool),
    sums: &mut [Sum],
) {
    vectorised(
        #[inline(always)]
        || {
            for (column, place) in columns.zip(sums) {
                let mut sum = Sum::new(cost(column));
                for (row, entry) in matrix.entries(column) {
                    if !is_sparse || duals[row].high != 0.0 {
                        sum.add(-entry, duals[row]);
                    }
                }
                *place = sum;
            }
        },
    );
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
