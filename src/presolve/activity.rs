//! The activity bounds of a row, and the bounds that the row implies for its columns.

use super::matrix::{ROUNDING, Term};
use crate::lp::Bounds;

/// Subtracting a term from a sum loses too many digits if the term is over this many times max(1, the other terms).
const MOST_CANCELLATION: f64 = 1e5;

/// The values that `factor` times a value within `bounds` can take.
#[inline]
pub(super) fn scaled(bounds: Bounds, factor: f64) -> Bounds {
    let (first, second) = (factor * bounds.lower, factor * bounds.upper);
    // Comparing the products compiles to a minimum and a maximum; a test of the sign would often be mispredicted.
    Bounds::new(if first < second { first } else { second }, if first > second { first } else { second })
}

/// `bounds`, with each end that `implied` makes redundant set to infinity.
#[inline]
pub(super) fn without_implied(bounds: Bounds, implied: Bounds) -> Bounds {
    Bounds::new(
        if implied.lower >= bounds.lower { f64::NEG_INFINITY } else { bounds.lower },
        if implied.upper <= bounds.upper { f64::INFINITY } else { bounds.upper },
    )
}

/// The minimum or the maximum activity of a row.
#[derive(Clone, Copy, Default)]
pub(super) struct Extreme {
    /// The sum of the finite terms.
    sum: f64,
    /// The sum of the finite terms' magnitudes.
    size: f64,
    infinite_terms: u32,
}

impl Extreme {
    #[inline]
    fn add(&mut self, term: f64) {
        let is_finite = term.abs() < f64::INFINITY;
        let finite = f64::from_bits(term.to_bits() & u64::from(is_finite).wrapping_neg());
        self.sum += finite;
        self.size += finite.abs();
        self.infinite_terms += u32::from(!is_finite);
    }

    /// The sum without one of its terms. It counts as infinite if the subtraction would lose too many digits.
    #[inline]
    fn without(self, term: f64) -> Self {
        if !term.is_finite() {
            return Self { infinite_terms: self.infinite_terms - 1, ..self };
        }
        let is_lost = term.abs() > MOST_CANCELLATION * (self.size - term.abs()).max(1.0);
        Self { sum: self.sum - term, size: self.size, infinite_terms: self.infinite_terms + u32::from(is_lost) }
    }

    /// Returns (sum − `side`, the total magnitude of the terms and `side`), or `None` unless both are finite.
    #[inline]
    pub(super) fn above(self, side: f64) -> Option<(f64, f64)> {
        (self.infinite_terms == 0 && side.is_finite()).then(|| (self.sum - side, self.size + side.abs()))
    }
}

/// The range of a sum of terms whose variables each lie within bounds.
#[derive(Clone, Copy, Default)]
pub(super) struct Activity {
    pub least: Extreme,
    pub most: Extreme,
    /// The largest magnitude of a coefficient.
    pub largest: f64,
}

impl Activity {
    #[inline]
    pub(super) fn of(terms: impl Iterator<Item = Term>, bounds: impl Fn(usize) -> Bounds) -> Self {
        let mut activity = Self::default();
        terms.for_each(|(index, coefficient)| activity.add(coefficient, bounds(index)));
        activity
    }

    #[inline(always)]
    pub(super) fn add(&mut self, coefficient: f64, bounds: Bounds) {
        let term = scaled(bounds, coefficient);
        self.least.add(term.lower);
        self.most.add(term.upper);
        self.largest = if coefficient.abs() > self.largest { coefficient.abs() } else { self.largest };
    }

    /// Whether the sum can never fall below `side`, but for rounding.
    #[inline]
    pub(super) fn stays_above(&self, side: f64) -> bool {
        side == f64::NEG_INFINITY || self.least.above(side).is_some_and(|(excess, size)| excess >= -ROUNDING * size)
    }

    /// Whether the sum can never exceed `side`, but for rounding.
    #[inline]
    pub(super) fn stays_below(&self, side: f64) -> bool {
        side == f64::INFINITY || self.most.above(side).is_some_and(|(excess, size)| excess <= ROUNDING * size)
    }

    /// Whether `sides` can bound any one variable: with two infinite terms, they cannot.
    #[inline]
    pub(super) fn can_imply(&self, sides: Bounds) -> bool {
        (sides.lower.is_finite() && self.most.infinite_terms <= 1)
            || (sides.upper.is_finite() && self.least.infinite_terms <= 1)
    }

    /// The bounds that `sides` and the other terms put on one variable, moved inwards by `ease` times the terms' size.
    #[inline]
    pub(super) fn implied(&self, sides: Bounds, coefficient: f64, bounds: Bounds, ease: f64) -> Bounds {
        let term = scaled(bounds, coefficient);
        let lower = self.most.without(term.upper).above(sides.lower).map(|(excess, size)| ease * size - excess);
        let upper = self.least.without(term.lower).above(sides.upper).map(|(excess, size)| -ease * size - excess);
        let (lower, upper) = (lower.unwrap_or(f64::NEG_INFINITY), upper.unwrap_or(f64::INFINITY));
        let (first, second) = (lower / coefficient, upper / coefficient);
        if coefficient > 0.0 { Bounds::new(first, second) } else { Bounds::new(second, first) }
    }
}
