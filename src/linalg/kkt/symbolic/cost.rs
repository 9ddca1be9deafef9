//! The price of an interior-point iteration on the CPU.

use super::supernodes::Supernodes;
use super::system::System;
use crate::runtime::Work;

/// The iterations that an interior solve is expected to take.
pub(crate) const INTERIOR_ITERATIONS: f64 = 30.0;

/// One unit of work is this many flops of the factorisation.
const FLOPS_OF_A_UNIT: f64 = 100.0;
/// The units for an entry of an update or of the factor, and for a nonzero, a column or a node of the system.
const SCATTER_WORK: f64 = 2.0;
const FACTOR_ENTRY_WORK: f64 = 3.5;
const NONZERO_WORK: f64 = 17.0;
const COLUMN_WORK: f64 = 6.0;
const NODE_WORK: f64 = 150.0;

/// The forecast for a solve that has `done` so many. One that has outlasted the `typical` goes on for half as long again.
pub(crate) fn iterations_left(typical: f64, done: u64) -> f64 {
    (typical - done as f64).max(done as f64 / 2.0)
}

/// The least work of a factorisation of this many flops.
pub(crate) fn of_flops(flops: f64) -> Work {
    Work(flops / FLOPS_OF_A_UNIT)
}

/// The counts that an iteration's time depends on.
#[derive(Clone, Copy, Default)]
pub(crate) struct IterationCost {
    pub flops: f64,
    /// The entries of the factor, and those of its updates.
    pub entries: f64,
    pub scattered: f64,
    /// The multiplications in forming AΘAᵀ.
    pub products: f64,
    pub nonzeros: f64,
    pub columns: f64,
    pub nodes: f64,
}

impl IterationCost {
    pub(super) fn new(system: &System, supernodes: &Supernodes) -> Self {
        Self {
            flops: supernodes.flops(),
            entries: supernodes.entries() as f64,
            scattered: supernodes.scattered_entries(),
            products: system.product_terms(),
            nonzeros: system.columns.nonzeros() as f64,
            columns: system.ncols() as f64,
            nodes: system.nodes() as f64,
        }
    }

    pub(crate) fn iteration(&self) -> Work {
        let products = NONZERO_WORK * self.nonzeros + COLUMN_WORK * self.columns + NODE_WORK * self.nodes;
        of_flops(self.flops) + Work(SCATTER_WORK * self.scattered + FACTOR_ENTRY_WORK * self.entries + products)
    }

    /// How many KKT solves cost as much as one factorisation, from the CPU's rates in nanoseconds.
    pub(crate) fn solves_per_factor(&self) -> f64 {
        let Self { flops, entries, products, nonzeros, .. } = *self;
        let vectors = self.columns + self.nodes;
        let factor = flops / 45.0 + 5.0 * entries + products + 3.0 * nonzeros + 10.0 * vectors;
        factor / (entries + 2.5 * nonzeros + 6.0 * vectors).max(1.0)
    }
}
