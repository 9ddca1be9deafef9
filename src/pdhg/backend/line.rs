//! What a restart and a step do to one line. `shaders/pdhg/` has the same for the GPU.
//!
//! A line's *stride* is how far it has gone in an epoch, in its unit, and its *pace* is a running mean of its stride
//! relative to its side's. Its *reach* is its unit times its pace, and its *load* is Σ |entry| × reach over its entries.
//! Its step size is reach ÷ load. For any positive reaches, Schur's test then gives ‖σ^½ A τ^½‖ ≤ 1, which PDHG needs.
//! So the lines that have far to go take long steps, at the cost of those that are nearly at rest.
//!
//! A line that has not moved, and has more *room* than its neighbours are expected to take, *sleeps* for an epoch.

use bytemuck::Zeroable;

use super::{Fit, Lines, Survey};
use crate::lp::Bounds;

/// √(τσ) times the matrix's norm, which must stay below one.
pub(crate) const STEP_SHARE: f64 = 1.0 - 1.0 / 512.0;
/// What is added to every pace, so that a line at rest can set off again.
pub(crate) const LEAST_PACE: f64 = 0.01;
/// A sleeping column counts in the rows' loads with this share of its reach, so that none is zero.
pub(crate) const SLEEPER_SHARE: f64 = 1e-3;
/// A smaller image counts as zero, since some CPUs are a hundred times slower on subnormal numbers.
const LEAST_IMAGE: f32 = 1e-30;

/// What a line's neighbours need of it at a restart.
#[derive(Clone, Copy, Default, bytemuck::Pod, Zeroable, derive_more::AddAssign)]
#[repr(C)]
pub(crate) struct Sent {
    /// x or y at the anchor. In a product with the matrix, Aᵀy or Ax.
    pub anchor: f64,
    /// In a product with the matrix, the load.
    pub reach: f64,
}

/// A line's part of the problem.
#[derive(Clone, Copy)]
pub(crate) struct Line {
    pub lines: Lines,
    /// Zero for a row.
    pub cost: f64,
    pub bounds: Bounds,
    /// The size of x or y at which the entries would be near one.
    pub unit: f64,
    /// The power of two that takes a residual to the problem's own units.
    pub unscaling: f64,
}

/// What a line keeps from one restart to the next, beside what it sends.
#[derive(Clone, Copy, Default, Zeroable)]
pub(crate) struct State {
    /// Aᵀy or Ax at the anchor.
    pub product: f64,
    pub best: f64,
    pub travel: f32,
    pub pace: f32,
    /// The step size at ω = 1.
    pub size: f32,
    /// Set at first if the line has not moved. It stays set if the line sleeps.
    pub is_asleep: bool,
}

/// A line's numbers for an epoch's steps on z − z₀. They are all zero if it sleeps.
#[derive(Clone, Copy, Default)]
pub(crate) struct Step<T> {
    /// τ, or −σ.
    pub size: T,
    /// −τ (c − Aᵀy₀), or −y₀.
    pub shift: T,
    /// The bounds less x₀, or σ times the bounds less Ax₀.
    pub lower: T,
    pub upper: T,
}

/// Clamps by comparisons, which unlike `f64::max` are single instructions.
#[inline(always)]
fn clamp<T: PartialOrd>(value: T, lower: T, upper: T) -> T {
    let value = if value < lower { lower } else { value };
    if value > upper { upper } else { value }
}

impl<T: Copy + PartialOrd + std::ops::Add<Output = T> + std::ops::Mul<Output = T>> Step<T> {
    /// The line's entry of Tz − z₀, given its entry of z − z₀ and the product with what the other side has sent.
    #[inline(always)]
    pub(crate) fn image(self, lines: Lines, correction: T, product: T) -> T {
        let moved = correction + self.size * product;
        match lines {
            Lines::Columns => clamp(moved + self.shift, self.lower, self.upper),
            Lines::Rows => clamp(self.shift, moved + self.lower, moved + self.upper),
        }
    }
}

#[inline(always)]
pub(crate) fn flushed(image: f32) -> f32 {
    if image.abs() < LEAST_IMAGE { 0.0 } else { image }
}

impl Line {
    /// Moves the anchor by `image`, and fits the pace and the reach to the stride. `beyond` is the rest of the stride.
    #[inline(always)]
    pub(crate) fn settle(&self, sent: &mut Sent, state: &mut State, image: f32, beyond: f64, fit: Fit) {
        let (Bounds { lower, upper }, moved) = (self.bounds, sent.anchor + f64::from(image));
        // An image at a bound stands for that bound exactly.
        let is_at = |bound: f64| image == (bound - sent.anchor) as f32;
        sent.anchor = match self.lines {
            _ if image == 0.0 => sent.anchor,
            Lines::Columns if is_at(lower) => lower,
            Lines::Columns if is_at(upper) => upper,
            Lines::Columns => clamp(moved, lower, upper),
            Lines::Rows if is_at(0.0) || self.bounds.priced_by(moved).is_infinite() => 0.0,
            Lines::Rows => moved,
        };
        let stride = (f64::from(image.abs()) + beyond) / self.unit;
        state.travel = image;
        state.pace = (fit.memory * f64::from(state.pace) + fit.gain * stride) as f32;
        state.is_asleep = stride == 0.0;
        sent.reach = self.unit * (f64::from(state.pace) + LEAST_PACE);
    }

    /// Takes the line's `product` with what the other side has sent, and decides on its step size and its sleep.
    #[inline(always)]
    pub(crate) fn fit(&self, sent: &mut Sent, state: &mut State, product: Sent, fit: Fit) -> Survey {
        let Sent { anchor: product, reach: load } = product;
        let size = if load > 0.0 { sent.reach / load } else { sent.reach * sent.reach };
        let room = match self.lines {
            Lines::Columns if sent.anchor == self.bounds.priced_by(self.cost - product) => (self.cost - product).abs(),
            Lines::Rows if sent.anchor == 0.0 => (product - self.bounds.lower).min(self.bounds.upper - product),
            _ => 0.0,
        };
        let change = product - std::mem::replace(&mut state.product, product);
        state.size = size as f32;
        let survey = self.survey(sent.anchor, state, change);
        state.is_asleep &= room > fit.margin * load;
        if state.is_asleep && self.lines == Lines::Columns {
            sent.reach *= SLEEPER_SHARE;
        }
        survey
    }

    /// The line's terms of the sums. `change` is that of its product over the last epoch.
    #[inline(always)]
    pub(crate) fn survey(&self, anchor: f64, state: &State, change: f64) -> Survey {
        let Self { cost, bounds, unit, unscaling, .. } = *self;
        let (size, travel) = (f64::from(state.size), f64::from(state.travel));
        // A column's value is x and its multiplier is c − Aᵀy. A row's are Ax and y.
        let is_column = self.lines == Lines::Columns;
        let (value, multiplier) = if is_column { (anchor, cost - state.product) } else { (state.product, anchor) };
        let (value_change, multiplier_change) = if is_column { (travel, -change) } else { (change, travel) };
        let value_unit = if is_column { unit } else { unit.recip() };
        // The bound that a multiplier's sign selects. If that is infinite, zero and the multiplier, which is in error.
        let priced = |multiplier: f64| match bounds.priced_by(multiplier) {
            bound if bound.is_finite() => (bound, 0.0),
            _ => (0.0, multiplier),
        };
        let (bound, unpriced) = priced(multiplier);
        let (farkas_bound, farkas_error) = priced(multiplier_change);
        let inside = clamp(value, bounds.lower, bounds.upper);
        let is_blocked = bounds.priced_by(-value_change).is_finite();
        let datum = if is_column { cost } else { bounds.lower.abs().min(bounds.upper.abs()) };
        let datum = if datum.is_finite() { datum } else { 0.0 };
        let residual = unscaling * if is_column { unpriced } else { value - inside };
        let local_squares = (residual / (1.0 + unscaling * datum.abs())).powi(2);
        Survey {
            travel_squares: travel * travel / size,
            data_squares: datum * datum * size,
            residual_squares: residual * residual,
            local_squares,
            missed_squares: if state.is_asleep { local_squares } else { 0.0 },
            gap: (multiplier * (inside - bound)).abs(),
            effect: (multiplier * (value - bound)).abs(),
            primal_objective: cost * value,
            dual_objective: multiplier * bound,
            farkas_margin: multiplier_change * farkas_bound,
            farkas_squares: (farkas_error * value_unit).powi(2),
            ray_gain: -cost * value_change,
            ray_squares: if is_blocked { (value_change / value_unit).powi(2) } else { 0.0 },
            value_squares: (value / value_unit).powi(2),
            multiplier_squares: (multiplier * value_unit).powi(2),
        }
    }

    /// The numbers for an epoch under the primal weight `weight`.
    #[inline(always)]
    pub(crate) fn step(&self, anchor: f64, state: &State, weight: f64) -> Step<f64> {
        let (Bounds { lower, upper }, product) = (self.bounds, state.product);
        let size = STEP_SHARE * f64::from(state.size);
        match self.lines {
            _ if state.is_asleep => Step::default(),
            Lines::Columns => {
                let size = size / weight;
                Step { size, shift: size * (product - self.cost), lower: lower - anchor, upper: upper - anchor }
            }
            Lines::Rows => {
                let size = size * weight;
                Step { size: -size, shift: -anchor, lower: size * (lower - product), upper: size * (upper - product) }
            }
        }
    }
}
