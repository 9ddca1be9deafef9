//! The PDHG step and the interface of its back ends. A step needs only A·x and Aᵀ·y.
//!
//! For min cᵀx with bounds on x and l ≤ Ax ≤ u, the PDHG operator T takes z = (x, y) to its *image*
//!
//! ```text
//! x⁺ = clamp(x − τ (c − Aᵀy))
//! y⁺ = max(y + σ (l − s), 0) + min(y + σ (u − s), 0),  where s = A (2x⁺ − x)
//! ```
//!
//! Each *line*, a column or a row, has a step size of its own in τ or σ. Step k after a restart at the *anchor* z₀ is the
//! reflected Halpern step z ← r + (z₀ − r) ÷ (k + 2), with r = 2Tz − z. The steps between two restarts are an *epoch*.
//!
//! The anchor and its residuals are held in high precision. The steps work on z − z₀, for which f32 is enough: it shrinks
//! with the residuals. `line.rs` has what a restart does to each line.
//!
//! A [`PdhgBackend`] holds every vector, and the method decides from sums that add up over any split of the lines. So the
//! vectors may live on any device, or be those of a [`SplitMatrix`](split::SplitMatrix).

pub(crate) mod line;
mod scaled;
pub(crate) mod sliced;
pub(crate) mod split;

use std::ops::Index;

use bytemuck::{Pod, Zeroable};
use derive_more::{Add, From};
pub(crate) use scaled::{Scaled, Split, step_work};

use crate::lp::Point;
use crate::runtime::{Stop, Work};

/// The columns or the rows.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Lines {
    Columns,
    Rows,
}

impl Lines {
    pub(crate) fn other(self) -> Self {
        if self == Self::Columns { Self::Rows } else { Self::Columns }
    }
}

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) struct Both<T> {
    pub columns: T,
    pub rows: T,
}

impl<T> Both<T> {
    /// Makes the columns' first.
    pub(crate) fn of(mut each: impl FnMut(Lines) -> T) -> Self {
        Self { columns: each(Lines::Columns), rows: each(Lines::Rows) }
    }

    #[cfg(feature = "gpu")]
    pub(crate) fn try_of<E>(mut each: impl FnMut(Lines) -> Result<T, E>) -> Result<Self, E> {
        Ok(Self { columns: each(Lines::Columns)?, rows: each(Lines::Rows)? })
    }

    /// That of `lines`, and the other one.
    pub(crate) fn split(&mut self, lines: Lines) -> (&mut T, &mut T) {
        if lines == Lines::Columns { (&mut self.columns, &mut self.rows) } else { (&mut self.rows, &mut self.columns) }
    }
}

impl<T> Index<Lines> for Both<T> {
    type Output = T;

    fn index(&self, lines: Lines) -> &T {
        if lines == Lines::Columns { &self.columns } else { &self.rows }
    }
}

/// Consecutive steps of one epoch.
#[derive(Clone, Copy, Debug)]
pub(crate) struct StepBatch {
    /// The primal weight ω, which divides τ and multiplies σ. It is the same throughout an epoch.
    pub weight: f64,
    /// The number of steps, at least one.
    pub count: u64,
}

/// Sums over one side at one step. The *move* is Tz − z, and the *travel* is Tz − z₀.
#[derive(Clone, Copy, Debug, Default, PartialEq, Add, Pod, Zeroable)]
#[repr(C)]
pub(crate) struct StepSums {
    /// The squares of the two, each divided by its line's step size.
    pub move_squares: f64,
    pub travel_squares: f64,
    /// Δyᵀ A Δx, for the move. It is counted with the rows.
    pub coupling: f64,
    /// The magnitudes of the two, each in its line's unit.
    pub move_lengths: f64,
    pub travel_lengths: f64,
    /// The lines for which either is not zero.
    pub moved: f64,
}

impl Both<StepSums> {
    /// The length of the move in the norm in which T is nonexpansive. NaN if the numbers have overflowed.
    pub(crate) fn fixed_point_error(&self) -> f64 {
        (self.columns.move_squares + self.rows.move_squares + 2.0 * self.rows.coupling).abs().sqrt()
    }
}

/// What a batch has measured.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Readings {
    /// At the epoch's first step.
    pub opening: Both<StepSums>,
    /// At the batch's last step.
    pub last: Both<StepSums>,
    pub work: Work,
}

/// How a restart treats one side. The default changes no pace, and puts no line to sleep.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Fit {
    /// The new pace is `memory` × the old one + `gain` × the stride.
    pub memory: f64,
    pub gain: f64,
    /// A line sleeps if its room is more than this multiple of its load.
    pub margin: f64,
}

impl Default for Fit {
    fn default() -> Self {
        Self { memory: 1.0, gain: 0.0, margin: f64::INFINITY }
    }
}

/// The default is the restart with which every back end begins, which leaves the anchor where it is.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Restart {
    /// The steps of the epoch that ends.
    pub steps: u64,
    /// The stride is the travel and this many moves.
    pub lookahead: f64,
    pub fits: Both<Fit>,
    /// Whether the old anchor becomes [`Kept::Best`].
    pub keeps_anchor: bool,
}

/// Sums over one side at a new anchor, in the scaled problem's units. [`line::Line::survey`] gives their terms.
#[derive(Clone, Copy, Debug, Default, PartialEq, Add, Pod, Zeroable)]
#[repr(C)]
pub(crate) struct Survey {
    /// As in [`StepSums`], with the new step sizes at ω = 1.
    pub travel_squares: f64,
    /// The squared costs, or right-hand sides, times those step sizes.
    pub data_squares: f64,
    /// The dual residual for the columns, and the primal residual for the rows, in the problem's own units.
    pub residual_squares: f64,
    /// The same, with each line's relative to 1 + its cost or right-hand side.
    pub local_squares: f64,
    /// The part of that on lines that have not moved, and so must have slept.
    pub missed_squares: f64,
    /// Σ |multiplier × the distance to the bound that its sign selects|: from within the bounds, and from the value.
    pub gap: f64,
    pub effect: f64,
    pub primal_objective: f64,
    pub dual_objective: f64,
    /// What the travel proves as Farkas multipliers and as a ray, and its violations of their conditions.
    pub farkas_margin: f64,
    pub farkas_squares: f64,
    pub ray_gain: f64,
    pub ray_squares: f64,
    /// The squares of the values and of the multipliers, in the units of those two violations' counterparts.
    pub value_squares: f64,
    pub multiplier_squares: f64,
}

/// The points that a back end keeps.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Kept {
    Anchor,
    /// The last anchor that a restart has been told to keep.
    Best,
    /// That of the last batch, or just after a restart that of the epoch before. It tends to a certificate where there is
    /// no optimum.
    Travel,
}

/// Where a back end starts, scaled.
#[derive(Clone, Default)]
pub(crate) struct Start {
    pub anchor: Point,
    /// Empty where every pace is one.
    pub paces: Point,
}

/// Why a call to a back end has no result.
#[derive(Debug, From)]
pub(crate) enum Setback {
    #[from]
    Stopped(Stop),
    /// The work has gone to another device or precision. The back end is as new, at an anchor that it had under this
    /// primal weight, or at its start.
    #[cfg_attr(not(feature = "gpu"), allow(dead_code))]
    Moved { weight: Option<f64> },
}

/// Runs PDHG steps on some device. A restart must come first.
pub(crate) trait PdhgBackend: Send {
    /// Moves the anchor to the last image, and fits the step sizes to the epoch that has ended.
    fn restart(&mut self, restart: Restart) -> Result<Both<Survey>, Setback>;

    fn advance(&mut self, batch: StepBatch) -> Result<Readings, Setback>;

    /// Has the next batch checked, if the device can be at fault. Returns whether it can.
    fn audit_next_batch(&mut self) -> bool {
        false
    }

    /// A scaled point. This works after cancellation too.
    fn fetch(&mut self, kept: Kept) -> Point;
}
