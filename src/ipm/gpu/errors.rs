//! Measures a KKT solve against both of its equations, in f64 on the CPU.

use std::ops::Add;

use crate::backend::gpu::{Failure, PrecisionLevel};
use crate::linalg::NONE;
use crate::linalg::kkt::symbolic::System;
use crate::linalg::kkt::{KktDiagonal, KktRhs, Step};
use crate::linalg::tasks::{self, Cuts};

/// An error of up to this multiple of the target is accepted, since callers ask for 1% of what they can accept.
pub(crate) const ACCEPTED_MULTIPLE: f64 = 100.0;
/// The largest relative mismatch between dx and y, and between the device's reported error and the true one, that
/// rounding can explain. Correct kernels stay below 1e-11.
const LARGEST_MISMATCH: f64 = 1e-7;

pub(crate) struct KktErrors {
    /// The weighted norm of the true residual.
    pub error: f64,
    /// The weighted norm of the magnitudes of the residual's terms. Rounding alone leaves an error of epsilon times
    /// this.
    pub magnitude: f64,
    /// How far D⁻¹dx is from D(g − Aᵀy), relative to the largest terms of the latter.
    mismatch: f64,
}

/// A number, and the size of the terms that it comes from.
#[derive(Clone, Copy, Default, derive_more::Add)]
struct Sum {
    value: f64,
    size: f64,
}

impl Sum {
    /// `first` plus the product of a line with `vector`.
    fn of_line(first: f64, entries: impl Iterator<Item = (usize, f64)>, vector: &[f64]) -> Self {
        let term = |value: f64| Self { value, size: value.abs() };
        entries.fold(term(first), |sum, (index, entry)| sum + term(entry * vector[index]))
    }

    /// Unlike `f64::max`, it keeps a value that is NaN.
    fn max(self, other: Self) -> Self {
        let value = if other.value > self.value || other.value.is_nan() { other.value } else { self.value };
        Self { value, size: self.size.max(other.size) }
    }
}

/// Combines `term` over `count` indices, in an order that no number of threads changes.
fn total(count: usize, term: impl Fn(usize) -> Sum + Sync, combine: impl Fn(Sum, Sum) -> Sum + Sync) -> Sum {
    tasks::merged(Cuts::even(count).map(|range| range.map(&term).fold(Sum::default(), &combine)), &combine)
}

impl KktErrors {
    pub(crate) fn new(system: &System, scaling: &KktDiagonal<'_>, request: &KktRhs<'_>, step: &Step) -> Self {
        // Aᵀy − g.
        let overprice =
            |column: usize| Sum::of_line(-request.gradient[column], system.columns.entries(column), &step.dual);
        let squares = |node: usize| {
            let (sum, last) = match system.column_of_node[node] {
                NONE => (
                    Sum::of_line(-request.residual[node], system.rows.entries(node), &step.primal),
                    -scaling.regularization * step.dual[node],
                ),
                column => (overprice(column as usize), step.primal[column as usize] / scaling.weights[column as usize]),
            };
            let weight = scaling.error_weights[node];
            Sum { value: (weight * (sum.value + last)).powi(2), size: (weight * (sum.size + last.abs())).powi(2) }
        };
        let miss = |column: usize| {
            if system.node_of_column[column] != NONE {
                return Sum::default();
            }
            let sum = overprice(column);
            let scale = scaling.weights[column].sqrt();
            let primal = step.primal[column];
            let miss = if scale > 0.0 { primal / scale + scale * sum.value } else { primal };
            Sum { value: miss.abs(), size: scale * sum.size }
        };
        let (squares, worst) =
            rayon::join(|| total(system.nodes(), squares, Sum::add), || total(system.ncols(), miss, Sum::max));
        let mismatch = worst.value / worst.size.max(f64::MIN_POSITIVE);
        Self { error: squares.value.sqrt(), magnitude: squares.size.sqrt(), mismatch }
    }

    /// Fails unless the result is what the device has reported it to be. `claimed` is the device's own error.
    pub(crate) fn confirm(&self, claimed: f64, target: f64, level: PrecisionLevel) -> Result<(), Failure> {
        level.factor.require_finite(&[self.error + self.mismatch])?;
        let explained = (2.0 * claimed + LARGEST_MISMATCH * self.magnitude).max(ACCEPTED_MULTIPLE * target);
        if self.mismatch > LARGEST_MISMATCH || self.error > explained {
            let name = level.factor.name();
            return Err(Failure::Inexact(format!("a result in {name} is wrong when checked in f64")));
        }
        Ok(())
    }
}
