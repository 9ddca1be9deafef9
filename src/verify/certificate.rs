//! The tests that Farkas multipliers and rays share.
//!
//! Each is a vector whose products with the matrix must have given signs, and whose *margin* must be positive. A
//! product of the wrong sign is accepted only if it is the rounding error of terms that cancel, so the proof is exact
//! for a matrix that differs from the model's in the last bits of its entries, in whatever units it is written. Even
//! then the product is charged to the margin, as if its variable were `HORIZON` times its natural size.

use super::Violation;
use crate::linalg::double::Sum;
use crate::linalg::largest;
use crate::lp::Place;
use crate::runtime::Ranks;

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
#[derive(Default)]
pub(crate) struct CertificateSums {
    pub(super) margin: Sum,
    /// A margin up to this size could come from rounding the model's numbers.
    pub(super) least_margin: f64,
    /// The message for a margin that is too small.
    pub(super) no_margin: &'static str,
    /// The sum of the entries and products that have the wrong sign by more than rounding.
    pub(super) violation: f64,
    /// The largest entry or product of the wrong sign, relative to its terms.
    pub(super) worst: Violation,
    /// The most that rounding errors can take from the margin.
    pub(super) rounding: f64,
}

impl CertificateSums {
    pub(super) fn new(no_margin: &'static str, wrong_sign: &'static str) -> Self {
        Self { no_margin, worst: Violation::new(wrong_sign, 0.0), ..Self::default() }
    }

    pub(super) fn add_violation(&mut self, size: f64, terms: f64, place: Place) {
        self.violation += size;
        self.worst.raise(size / terms, place);
    }

    /// Adds up the sums of all the ranks. The rows are on every rank, so only the first may have counted them.
    pub(super) fn merged(mut self, ranks: &Ranks) -> Self {
        self.margin = ranks.merge(self.margin, Sum::merged);
        self.worst.size = ranks.max(self.worst.size);
        for sum in [&mut self.least_margin, &mut self.violation, &mut self.rounding] {
            *sum = ranks.sum(*sum);
        }
        self
    }

    fn has_margin(&self) -> bool {
        let margin = self.margin.rounded();
        margin > TINIEST_MARGIN.max(self.least_margin + f64::EPSILON * self.margin.terms) && margin.is_finite()
    }

    fn fault(&self) -> Option<Violation> {
        if !self.has_margin() {
            return Some(Violation::new(self.no_margin, self.margin.rounded()));
        }
        let share = self.rounding / self.margin.rounded();
        self.worst
            .above(0.0)
            .or(Violation::new("rounding could explain the margin, being this share of it:", share).above(1.0))
    }
}

/// A kind of proof that a problem has no optimum.
pub(crate) trait Certificate {
    /// The row or column that an entry belongs to.
    fn place(index: usize) -> Place;

    /// The ranks that share the problem's columns.
    fn ranks(&self) -> &Ranks;

    /// Computes the margin and the violations of `vector`, whose largest entry must be near one.
    fn measure(&self, vector: &[f64]) -> CertificateSums;

    /// Zeroes the entries that have the wrong sign, or that give a product the wrong sign. Returns whether this rank
    /// has found any.
    fn prune(&self, vector: &mut [f64]) -> bool;

    /// Why `vector` proves nothing as it stands.
    fn fault(&self, vector: &[f64]) -> Option<Violation> {
        let index = vector.iter().position(|entry| !entry.is_finite());
        if self.ranks().any(index.is_some()) {
            let size = index.map_or(f64::NAN, |index| vector[index]);
            return Some(Violation { cause: "the certificate has the entry", size, place: index.map(Self::place) });
        }
        self.measure(&normalised(vector, self.ranks())).fault()
    }

    /// Whether `vector` has a margin and only small violations, so that it is worth repairing.
    fn is_nearly_valid(&self, vector: &[f64]) -> bool {
        let sums = self.measure(&normalised(vector, self.ranks()));
        sums.has_margin() && sums.violation <= NEARLY_VALID * sums.margin.rounded()
    }

    /// Whether `vector` is a proof for a matrix within the rounding of the given one. Unlike `fault`, this charges
    /// nothing to the margin. It suits a part of a model that is already proven infeasible, whose margin may be tiny.
    fn holds_but_for_rounding(&self, vector: &[f64]) -> bool {
        let sums = self.measure(&normalised(vector, self.ranks()));
        sums.has_margin() && sums.violation == 0.0
    }

    /// Prunes `vector` until nothing changes, and returns it if it is then valid.
    fn pruned(&self, mut vector: Vec<f64>) -> Option<Vec<f64>> {
        let settles = (0..PRUNING_PASSES).any(|_| !self.ranks().any(self.prune(&mut vector)));
        (settles && self.fault(&vector).is_none()).then_some(vector)
    }
}

/// `vector` times a power of two, which changes no digit, so that its largest entry is between one and two.
fn normalised(vector: &[f64], ranks: &Ranks) -> Vec<f64> {
    let size = ranks.max(largest(vector.iter().map(|entry| entry.abs()))).max(f64::MIN_POSITIVE);
    let power = f64::from_bits(size.to_bits() & f64::INFINITY.to_bits());
    vector.iter().map(|entry| entry / power).collect()
}
