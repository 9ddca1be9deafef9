//! What it could take to mend a point's violations.
//!
//! A violation may be tiny and yet matter: y = 1e-9 violates y ≤ 0 by little, but lets x ≤ 1e9 y be one. The duals of
//! such a point do not show that. So each column that could mend a row is tried, and the worst one counts.

use bytemuck::{Pod, Zeroable};

use super::{DATA_ROUNDING, Violation};
use crate::linalg::bands::Bands;
use crate::linalg::double::{Double, Sum};
use crate::linalg::tasks::{self, Cuts};
use crate::lp::{Bounds, Place, Problem};
use crate::runtime::Merger;

/// An entry counts as at least this share of its row's unit. A row seldom depends on a much smaller one.
const LEAST_ENTRY: f64 = 1e-3;

/// What one row needs.
#[derive(Clone, Copy, Zeroable)]
pub(super) struct Need {
    /// How far the activity must rise, beyond what the rounding of its terms explains. Negative if it must fall.
    rise: f64,
    /// The reciprocal of the row's scale.
    weight: f64,
    least_entry: f64,
}

impl Need {
    pub(super) fn new(bounds: Bounds, activity: Sum, unit: f64, scale: f64) -> Self {
        let excess = (bounds.precise_violation(activity.value) - DATA_ROUNDING * activity.terms).max(0.0);
        let rise = if activity.value.minus(bounds.lower) < 0.0 { excess } else { -excess };
        Self { rise, weight: scale.recip(), least_entry: LEAST_ENTRY * unit }
    }
}

pub(super) struct Mending {
    /// The sum over the violated rows of the dearest column's cost.
    pub price: f64,
    /// The largest share of its scale by which mending one row moves another. Its place is the row to be mended.
    pub disturbance: Violation,
}

impl Mending {
    /// `values` must be within their bounds.
    pub(super) fn new(problem: &Problem, values: &[Double], needs: &[Need], merger: Merger) -> Self {
        let none = Violation::new("mending a violation could move another row, relative to its size, by", 0.0);
        let (matrix, rows) = (&problem.matrix, Cuts::even(needs.len()));
        if !rows.any(|row| needs[row].rise != 0.0) {
            return Self { price: 0.0, disturbance: none };
        }
        // The largest share of its scale by which a unit step of each column moves a row.
        let levers: Vec<f64> = matrix.column_tasks().fill(|columns, levers| {
            for (column, lever) in columns.zip(levers) {
                *lever = matrix.entries(column).map(|(row, entry)| entry.abs() * needs[row].weight).fold(0.0, f64::max);
            }
        });
        let mut worst: Vec<Effect> = bytemuck::zeroed_vec(needs.len());
        Bands::new(matrix).scatter(&mut worst, |worst, row, column, entry| {
            let (need, value, bounds) = (&needs[row], &values[column], &problem.columns[column]);
            if need.rise != 0.0 {
                let step = need.rise / entry.abs().max(need.least_entry).copysign(entry);
                let step = step.max(-value.minus(bounds.lower)).min(-value.minus(bounds.upper)).abs();
                *worst =
                    worst.max(Effect { price: step * problem.cost[column].abs(), disturbance: step * levers[column] });
            }
        });
        merger.merge_each(&mut worst, Effect::max);
        let disturbances = rows.map(|rows| {
            let mut disturbance = none;
            rows.for_each(|row| disturbance.raise(worst[row].disturbance, Place::Row(row)));
            disturbance
        });
        let price = tasks::total(worst.len(), |row| worst[row].price);
        Self { price, disturbance: tasks::merged(disturbances, Violation::larger) }
    }
}

/// What the mending of one row does.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct Effect {
    price: f64,
    disturbance: f64,
}

impl Effect {
    fn max(self, other: Self) -> Self {
        Self { price: self.price.max(other.price), disturbance: self.disturbance.max(other.disturbance) }
    }
}
