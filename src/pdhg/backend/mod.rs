//! The step under the first-order method, which needs only A·x and Aᵀ·y.
//!
//! For min cᵀx with bounds on x and l ≤ Ax ≤ u, the PDHG operator T takes z = (x, y) to
//!
//! ```text
//! x⁺ = clamp(x − τ (c − Aᵀy))
//! y⁺ = max(y + σ (l − s), 0) + min(y + σ (u − s), 0),  where s = A (2x⁺ − x)
//! ```
//!
//! and step k after a restart at the *anchor* z₀ is the reflected Halpern step z ← r + (z₀ − r) ÷ (k + 2), with
//! r = 2Tz − z. A [`PdhgBackend`] holds every vector, and the method decides from [`Sums`] that add up over any split of
//! the rows and columns. So the vectors may live on any device, or be spread over several.

mod scaled;
mod sliced;

pub(crate) use scaled::{Scaled, Side};
pub(crate) use sliced::Chunk;

use crate::lp::Point;
use crate::runtime::Breakdown;

/// A run of steps.
#[derive(Clone, Copy, Debug)]
pub(crate) struct StepBatch {
    /// τ and σ, which f32 holds exactly.
    pub primal_step: f64,
    pub dual_step: f64,
    /// At least one.
    pub count: u64,
    /// Whether the last Tz first becomes the iterate and the anchor.
    pub restarts: bool,
    /// Whether a snapshot will follow, which a device can then send along with the sums.
    pub is_inspected: bool,
}

/// Sums at one step, for the columns or for the rows. The first three are in the scaled problem's units, and the
/// rest, which are of Tz, in the problem's own.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) struct Sums {
    /// The squares of Tz − z.
    pub move_squares: f64,
    /// The squares of Tz − z₀.
    pub travel_squares: f64,
    /// Δyᵀ A Δx, for Tz − z. It is counted with the rows.
    pub coupling: f64,
    /// The squares of the dual residual for the columns, and of the primal residual for the rows.
    pub residual_squares: f64,
    /// Σ |multiplier × its distance from the bound that it prices|.
    pub gap: f64,
    pub primal_objective: f64,
    pub dual_objective: f64,
}

#[cfg(feature = "gpu")]
impl Sums {
    pub(crate) fn to_array(self) -> [f64; 7] {
        let Self { move_squares, travel_squares, coupling, residual_squares, gap, primal_objective, dual_objective } =
            self;
        [move_squares, travel_squares, coupling, residual_squares, gap, primal_objective, dual_objective]
    }
}

impl std::ops::Add for Sums {
    type Output = Self;

    fn add(self, other: Self) -> Self {
        Self {
            move_squares: self.move_squares + other.move_squares,
            travel_squares: self.travel_squares + other.travel_squares,
            coupling: self.coupling + other.coupling,
            residual_squares: self.residual_squares + other.residual_squares,
            gap: self.gap + other.gap,
            primal_objective: self.primal_objective + other.primal_objective,
            dual_objective: self.dual_objective + other.dual_objective,
        }
    }
}

/// Everything that is measured at one step.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) struct Reading {
    pub columns: Sums,
    pub rows: Sums,
}

impl Reading {
    /// The length of Tz − z in the norm in which T does not expand. NaN if the numbers have overflowed.
    pub(crate) fn fixed_point_error(&self, batch: &StepBatch) -> f64 {
        let Self { columns, rows } = self;
        (columns.move_squares / batch.primal_step + rows.move_squares / batch.dual_step + 2.0 * rows.coupling)
            .abs()
            .sqrt()
    }
}

/// The readings of a stride.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Readings {
    /// At its first step, if that was the first after a restart. A stepper may restart unasked.
    pub opening: Option<Reading>,
    pub last: Reading,
}

/// Vectors of the last step that was measured, scaled.
#[derive(Clone, Debug)]
pub(crate) struct Snapshot {
    /// Tz.
    pub image: Point,
    /// Tz − z, which tends to a certificate where there is no optimum.
    pub movement: Point,
}

impl Snapshot {
    /// Before any step.
    pub(crate) fn at(image: Point) -> Self {
        let movement = Point { values: vec![0.0; image.values.len()], duals: vec![0.0; image.duals.len()] };
        Self { image, movement }
    }
}

/// What the first-order method needs from a device. It begins as if it had just restarted at its start point.
pub(crate) trait PdhgBackend {
    fn advance(&mut self, batch: StepBatch) -> Result<Readings, Breakdown>;

    /// Works after a stop too.
    fn snapshot(&mut self) -> &Snapshot;
}
