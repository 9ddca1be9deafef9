//! Measures a projection against both equations of the contract, in f64 on the CPU.

use crate::algebra::sparse::NONE;
use crate::projection::{Request, Scaling, Step};
use crate::symbolic::System;

pub(super) struct Audit {
    /// The contract's error, from the true residual.
    pub error: f64,
    /// The same norm of the terms that the residual sums. Rounding alone leaves an error of this times the epsilon.
    pub magnitude: f64,
    /// How far D⁻¹dx is from D(g − Aᵀy), relative to the largest terms of the latter.
    pub mismatch: f64,
}

/// A sum, and the sum of its terms' magnitudes.
fn sum_and_size(first: f64, entries: impl Iterator<Item = (usize, f64)>, vector: &[f64]) -> (f64, f64) {
    entries.fold((first, first.abs()), |(sum, size), (index, value)| {
        let term = value * vector[index];
        (sum + term, size + term.abs())
    })
}

impl Audit {
    pub(super) fn new(system: &System, scaling: &Scaling<'_>, request: &Request<'_>, step: &Step) -> Self {
        // Aᵀy − g.
        let overprice =
            |column: usize| sum_and_size(-request.gradient[column], system.columns.entries(column), &step.dual);
        let (mut error, mut magnitude) = (0.0, 0.0);
        for (node, weight) in scaling.error_weights.iter().enumerate() {
            let ((sum, size), last) = match system.column_of_node[node] {
                NONE => (
                    sum_and_size(-request.residual[node], system.rows.entries(node), &step.primal),
                    -scaling.regularization * step.dual[node],
                ),
                column => (overprice(column as usize), step.primal[column as usize] / scaling.weights[column as usize]),
            };
            error += (weight * (sum + last)).powi(2);
            magnitude += (weight * (size + last.abs())).powi(2);
        }
        let (mut worst, mut largest) = (0.0, f64::MIN_POSITIVE);
        for column in (0..system.width()).filter(|&column| system.node_of_column[column] == NONE) {
            let (sum, size) = overprice(column);
            let (scale, primal) = (scaling.weights[column].sqrt(), step.primal[column]);
            let miss = if scale > 0.0 { primal / scale + scale * sum } else { primal };
            // Unlike `max`, this keeps a NaN.
            worst = if miss.abs() > worst || miss.is_nan() { miss.abs() } else { worst };
            largest = largest.max(scale * size);
        }
        Self { error: f64::sqrt(error), magnitude: f64::sqrt(magnitude), mismatch: worst / largest }
    }

    pub(super) fn is_finite(&self) -> bool {
        (self.error + self.mismatch).is_finite()
    }
}
