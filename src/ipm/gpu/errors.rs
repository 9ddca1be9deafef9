//! Measures a KKT solve against both of its equations, in f64 on the CPU.

use std::ops::Range;

use rayon::prelude::*;

use crate::backend::gpu::{Failure, PrecisionLevel};
use crate::linalg::kkt::symbolic::System;
use crate::linalg::kkt::{KktDiagonal, KktRhs, Step};
use crate::linalg::{CHUNK, NONE};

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

/// A sum, and the sum of its terms' magnitudes.
fn sum_and_size(first: f64, entries: impl Iterator<Item = (usize, f64)>, vector: &[f64]) -> (f64, f64) {
    entries.fold((first, first.abs()), |(sum, size), (index, value)| {
        let term = value * vector[index];
        (sum + term, size + term.abs())
    })
}

/// The pair that `work` gives for each chunk of `count` indices.
fn by_chunks(count: usize, work: impl Fn(Range<usize>) -> (f64, f64) + Sync) -> Vec<(f64, f64)> {
    (0..count).into_par_iter().step_by(CHUNK).map(|first| work(first..count.min(first + CHUNK))).collect()
}

/// The componentwise maximum. Unlike `max`, it keeps a NaN in the first component.
fn larger(one: (f64, f64), other: (f64, f64)) -> (f64, f64) {
    (if other.0 > one.0 || other.0.is_nan() { other.0 } else { one.0 }, one.1.max(other.1))
}

fn summed(one: (f64, f64), other: (f64, f64)) -> (f64, f64) {
    (one.0 + other.0, one.1 + other.1)
}

impl KktErrors {
    pub(crate) fn new(system: &System, scaling: &KktDiagonal<'_>, request: &KktRhs<'_>, step: &Step) -> Self {
        // Aᵀy − g.
        let overprice =
            |column: usize| sum_and_size(-request.gradient[column], system.columns.entries(column), &step.dual);
        let squares = |node: usize| {
            let ((sum, size), last) = match system.column_of_node[node] {
                NONE => (
                    sum_and_size(-request.residual[node], system.rows.entries(node), &step.primal),
                    -scaling.regularization * step.dual[node],
                ),
                column => (overprice(column as usize), step.primal[column as usize] / scaling.weights[column as usize]),
            };
            let weight = scaling.error_weights[node];
            ((weight * (sum + last)).powi(2), (weight * (size + last.abs())).powi(2))
        };
        let miss_and_size = |column: usize| {
            let (sum, size) = overprice(column);
            let scale = scaling.weights[column].sqrt();
            let primal = step.primal[column];
            (if scale > 0.0 { primal / scale + scale * sum } else { primal }.abs(), scale * size)
        };
        let is_eliminated = |column: &usize| system.node_of_column[*column] == NONE;
        let (of_nodes, of_columns) = rayon::join(
            || by_chunks(system.nodes(), |nodes| nodes.map(squares).fold((0.0, 0.0), summed)),
            || by_chunks(system.ncols(), |all| all.filter(is_eliminated).map(miss_and_size).fold((0.0, 0.0), larger)),
        );
        let (error, magnitude) = of_nodes.into_iter().fold((0.0, 0.0), summed);
        let (worst, largest) = of_columns.into_iter().fold((0.0, f64::MIN_POSITIVE), larger);
        Self { error: f64::sqrt(error), magnitude: f64::sqrt(magnitude), mismatch: worst / largest }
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
