//! The tests that Farkas multipliers and rays share.
//!
//! Each is a vector whose products with the matrix must have given signs, and whose *margin* must be positive. A
//! product of the wrong sign is accepted only if it is the rounding error of terms that cancel, so the proof is exact
//! for a matrix that differs from the model's in the last bits of its entries, in whatever units it is written. Even
//! then the product is charged to the margin, as if its variable were `HORIZON` times its natural size.

use bytemuck::{Pod, Zeroable};

use super::{Violation, defined};
use crate::linalg::double::Sum;
use crate::linalg::largest;
use crate::lp::Place;
use crate::runtime::Merger;

/// A product up to this share of the sum of its terms' magnitudes counts as rounding error.
pub(super) const CANCELLED: f64 = 4.0 * f64::EPSILON;
/// A rounding error is charged to the margin as if its variable were this many times its natural size.
pub(super) const HORIZON: f64 = 1e6;
/// Lower limit on the margin of a certificate with ‖·‖∞ ≈ 1. A smaller margin could come from underflow.
const TINIEST_MARGIN: f64 = 1e-100;
/// A certificate is worth repairing if its products of the wrong sign sum to at most this share of the margin.
pub(super) const NEARLY_VALID: f64 = 1e-7;
/// Pruning gives up after this many passes, as by then it is removing entries that the proof needs.
const PRUNING_PASSES: usize = 50;

/// The sums that decide whether a certificate is valid.
#[derive(Clone, Copy, Default, Pod, Zeroable)]
#[repr(C)]
pub(crate) struct CertificateSums {
    pub(super) margin: Sum,
    /// A margin up to this size could come from rounding the model's numbers.
    pub(super) least_margin: f64,
    /// The sum of the entries and products that have the wrong sign by more than rounding.
    violation: f64,
    /// The largest of those relative to its terms, and where it is: a column's index, or the complement of a row's.
    worst: f64,
    worst_place: i64,
    /// The most that rounding errors can take from the margin.
    pub(super) rounding: f64,
}

impl CertificateSums {
    pub(super) fn add_violation(&mut self, size: f64, terms: f64, place: Place) {
        let worst_place = match place {
            Place::Column(column) => column as i64,
            Place::Row(row) => !(row as i64),
        };
        *self = self.merged(Self { violation: size, worst: defined(size / terms), worst_place, ..Self::default() });
    }

    pub(super) fn merged(self, other: Self) -> Self {
        Self {
            margin: self.margin.merged(other.margin),
            least_margin: self.least_margin + other.least_margin,
            violation: self.violation + other.violation,
            rounding: self.rounding + other.rounding,
            ..if other.worst > self.worst { other } else { self }
        }
    }

    fn has_margin(&self) -> bool {
        let margin = self.margin.rounded();
        margin > TINIEST_MARGIN.max(self.least_margin + f64::EPSILON * self.margin.terms) && margin.is_finite()
    }

    fn fault<Kind: Certificate + ?Sized>(&self) -> Option<Violation> {
        if !self.has_margin() {
            return Some(Violation::new(Kind::NO_MARGIN, self.margin.rounded()));
        }
        let place = usize::try_from(self.worst_place).map_or(Place::Row(!self.worst_place as usize), Place::Column);
        let wrong_sign = Violation { cause: Kind::WRONG_SIGN, size: self.worst, place: Some(place) };
        let share = self.rounding / self.margin.rounded();
        let rounding = Violation::new("rounding could explain the margin, being this share of it:", share);
        wrong_sign.above(0.0).or(rounding.above(1.0))
    }
}

/// A kind of proof that a problem has no optimum.
pub(crate) trait Certificate {
    /// The causes of a margin that is too small, and of an entry or a product of the wrong sign.
    const NO_MARGIN: &'static str;
    const WRONG_SIGN: &'static str;

    /// The row or column that an entry belongs to.
    fn place(index: usize) -> Place;

    fn merger(&self) -> Merger<'_>;

    /// Computes the margin and the violations of `vector`, whose largest entry must be near one.
    fn measure(&self, vector: &[f64]) -> CertificateSums;

    /// Zeroes the entries that have the wrong sign, or that give a product the wrong sign. Returns whether it has
    /// found any among the columns at hand.
    fn prune(&self, vector: &mut [f64]) -> bool;

    /// Why `vector` proves nothing as it stands.
    fn fault(&self, vector: &[f64]) -> Option<Violation> {
        let index = vector.iter().position(|entry| !entry.is_finite());
        if self.merger().any(index.is_some()) {
            let size = index.map_or(f64::NAN, |index| vector[index]);
            return Some(Violation { cause: "the certificate has the entry", size, place: index.map(Self::place) });
        }
        self.measure(&normalised(vector, self.merger())).fault::<Self>()
    }

    /// Whether `vector` has a margin and only small violations, so that it is worth repairing.
    fn is_nearly_valid(&self, vector: &[f64]) -> bool {
        let sums = self.measure(&normalised(vector, self.merger()));
        sums.has_margin() && sums.violation <= NEARLY_VALID * sums.margin.rounded()
    }

    /// Whether `vector` is a proof for a matrix within the rounding of the given one. Unlike `fault`, this charges
    /// nothing to the margin. It suits a part of a model that is already proven infeasible, whose margin may be tiny.
    fn holds_but_for_rounding(&self, vector: &[f64]) -> bool {
        let sums = self.measure(&normalised(vector, self.merger()));
        sums.has_margin() && sums.violation == 0.0
    }

    /// Prunes `vector` until nothing changes, and returns it if it is then valid.
    fn pruned(&self, mut vector: Vec<f64>) -> Option<Vec<f64>> {
        let settles = (0..PRUNING_PASSES).any(|_| !self.merger().any(self.prune(&mut vector)));
        (settles && self.fault(&vector).is_none()).then_some(vector)
    }
}

/// `vector` times a power of two, which changes no digit, so that its largest entry is between one and two.
fn normalised(vector: &[f64], merger: Merger) -> Vec<f64> {
    let size = merger.merge(largest(vector.iter().map(|entry| entry.abs())), f64::max).max(f64::MIN_POSITIVE);
    let power = f64::from_bits(size.to_bits() & f64::INFINITY.to_bits());
    vector.iter().map(|entry| entry / power).collect()
}
