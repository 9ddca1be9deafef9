//! The step under the first-order method, which needs only A·x and Aᵀ·y.
//!
//! For min cᵀx with bounds on x and on Ax, the PDHG operator T takes z = (x, y) to
//!
//! ```text
//! x⁺ = clamp(x − τ (c − Aᵀy))        y⁺ = σ (clamp(s) − s),  where s = A (2x⁺ − x) − y ÷ σ
//! ```
//!
//! and step k after a restart at the *anchor* z₀ is the reflected Halpern step z ← w (2Tz − z) + (1 − w) z₀, with
//! w = (k + 1) ÷ (k + 2). A [`Stepper`] holds every vector, and the method sees only sums over rows and columns, so the
//! vectors may live on any device or be split over several.

mod scaled;

pub(crate) use scaled::Scaled;

use crate::problem::Point;

/// A run of steps.
#[derive(Clone, Copy)]
pub(crate) struct Stride {
    /// τ and σ.
    pub primal_step: f64,
    pub dual_step: f64,
    /// The k of the first.
    pub first: u64,
    pub count: u64,
}

/// Sums at the last step of a stride, for the columns or for the rows. The first three are in the scaled problem's
/// units, and the rest, which are of Tz, in the problem's own.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Sums {
    /// The squares of Tz − z.
    pub move_squares: f64,
    /// The squares of Tz − z₀.
    pub travel_squares: f64,
    /// Δyᵀ A Δx, for Tz − z. It is counted with the columns.
    pub coupling: f64,
    /// The squares of the dual residual for the columns, and of the primal residual for the rows.
    pub residual_squares: f64,
    /// Σ |multiplier × its distance from the bound that it prices|.
    pub gap: f64,
    pub primal_objective: f64,
    pub dual_objective: f64,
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

/// What the first-order method needs from a device.
pub(crate) trait Stepper {
    /// Returns the sums of the columns and of the rows.
    fn advance(&mut self, stride: Stride) -> (Sums, Sums);

    /// Makes the last Tz the iterate and the anchor.
    fn restart(&mut self);

    /// The last Tz.
    fn point(&mut self) -> Point;

    /// The last Tz − z, which tends to a certificate where there is no optimum.
    fn movement(&mut self) -> Point;
}
