//! The PDHG step and the interface of its back ends. A step needs only A·x and Aᵀ·y.
//!
//! For min cᵀx with bounds on x and l ≤ Ax ≤ u, the PDHG operator T takes z = (x, y) to
//!
//! ```text
//! x⁺ = clamp(x − τ (c − Aᵀy))
//! y⁺ = max(y + σ (l − s), 0) + min(y + σ (u − s), 0),  where s = A (2x⁺ − x)
//! ```
//!
//! and step k after a restart at the *anchor* z₀ is the reflected Halpern step z ← r + (z₀ − r) ÷ (k + 2), with
//! r = 2Tz − z. A [`PdhgBackend`] holds every vector, and the method decides from [`Sums`] that add up over any split
//! of the rows and columns. So the vectors may live on any device, or be those of a [`SplitMatrix`](split::SplitMatrix).

mod scaled;
pub(crate) mod sliced;
pub(crate) mod split;

pub(crate) use scaled::{Norms, Scaled, Side};
pub(crate) use sliced::Chunk;
pub(crate) use split::{Exchange, Lines};

use crate::lp::Point;
use crate::runtime::Breakdown;

/// A batch of consecutive steps with the same step sizes.
#[derive(Clone, Copy, Debug)]
pub(crate) struct StepBatch {
    /// The step sizes τ and σ. Both are exactly representable in f32.
    pub primal_step: f64,
    pub dual_step: f64,
    /// The number of steps, at least one.
    pub count: u64,
    /// Whether to restart first, so that the last Tz becomes the iterate and the anchor.
    pub restarts: bool,
    /// Whether a snapshot will follow, which a device can then send along with the sums.
    pub is_inspected: bool,
}

/// Sums at one step, over the columns or over the rows. The first three are in the scaled problem's units. The others
/// are evaluated at Tz, in the unscaled problem's units.
#[derive(Clone, Copy, Debug, Default, PartialEq, derive_more::Add, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(C)]
pub(crate) struct Sums {
    /// ‖Tz − z‖².
    pub move_squares: f64,
    /// ‖Tz − z₀‖².
    pub travel_squares: f64,
    /// Δyᵀ A Δx, for Tz − z. It is counted with the rows.
    pub coupling: f64,
    /// The squared norm of the dual residual for the columns, and of the primal residual for the rows.
    pub residual_squares: f64,
    /// Σ |multiplier × the distance to the bound that the multiplier's sign selects|. An infinite bound is replaced by
    /// 0.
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

/// Everything that is measured at one step.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) struct Reading {
    pub columns: Sums,
    pub rows: Sums,
}

impl Reading {
    /// The length of Tz − z in the norm in which T is nonexpansive. NaN if the numbers have overflowed.
    pub(crate) fn fixed_point_error(&self, batch: &StepBatch) -> f64 {
        let Self { columns, rows } = self;
        (columns.move_squares / batch.primal_step + rows.move_squares / batch.dual_step + 2.0 * rows.coupling)
            .abs()
            .sqrt()
    }
}

/// The readings of a batch.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Readings {
    /// The reading at the batch's first step, if that step followed a restart. A back end may restart on its own.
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
    /// The snapshot at a point before any step, with no movement.
    pub(crate) fn at(image: Point) -> Self {
        let movement = Point { values: vec![0.0; image.values.len()], duals: vec![0.0; image.duals.len()] };
        Self { image, movement }
    }
}

/// Runs PDHG steps on some device. A new back end behaves as if it had just restarted at its starting point.
pub(crate) trait PdhgBackend: Send {
    fn advance(&mut self, batch: StepBatch) -> Result<Readings, Breakdown>;

    /// The vectors of the last measured step. This works after cancellation too.
    fn snapshot(&mut self) -> &Snapshot;
}
