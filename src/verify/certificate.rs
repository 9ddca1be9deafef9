//! Proofs that a problem has no optimum.
//!
//! In floating point a certificate leans a little on bounds that do not exist. It then still rules out every point
//! of a size below margin ÷ error, so that quotient must exceed the reciprocal of the tolerance, and by more where
//! the model's own numbers are large.

use super::{Fault, Place};
use crate::problem::{Bounds, Problem};

/// A sum this small, relative to its terms, is rounding error.
const ROUNDING: f64 = 1e-13;
/// A margin below this share of its terms could be the work of the input's rounding to binary.
const LEAST_MARGIN: f64 = 1e-11;
/// A looser tolerance makes an optimum less exact, but would make a certificate false.
const LOOSEST_TOLERANCE: f64 = 1e-8;

/// The first row or column whose lower bound exceeds its upper bound.
pub(crate) fn crossed_bounds(problem: &Problem) -> Option<Place> {
    let crossed = |bounds: &[Bounds]| bounds.iter().position(|bounds| bounds.lower > bounds.upper);
    crossed(&problem.columns).map(Place::Column).or_else(|| crossed(&problem.rows).map(Place::Row))
}

/// The sum that a certificate must make positive, and how far it leans on what it may not.
struct Evidence {
    margin: f64,
    terms: f64,
    /// The sum of the magnitudes of the certificate's entries that have a share in `terms`.
    weight: f64,
    total_error: f64,
    worst: Fault,
}

impl Evidence {
    fn new(cause: &'static str) -> Self {
        Self { margin: 0.0, terms: 0.0, weight: 0.0, total_error: 0.0, worst: Fault::new(cause, 0.0) }
    }

    fn gain(&mut self, entry: f64, coefficient: f64) {
        if coefficient != 0.0 {
            self.margin += entry * coefficient;
            self.terms += (entry * coefficient).abs();
            self.weight += entry.abs();
        }
    }

    fn lean(&mut self, error: f64, place: Place) {
        self.total_error += error;
        self.worst.raise(error, place);
    }

    fn fault(self, no_margin: &'static str, tolerance: f64) -> Option<Fault> {
        if !(self.margin > LEAST_MARGIN * self.terms && self.margin.is_finite()) {
            return Some(Fault::new(no_margin, self.margin));
        }
        let typical_size = (self.terms / self.weight).max(1.0);
        Fault { size: self.total_error * typical_size / self.margin, ..self.worst }
            .above(tolerance.min(LOOSEST_TOLERANCE))
    }
}

/// Why `multipliers` do not prove the problem infeasible.
pub(crate) fn farkas_fault(problem: &Problem, multipliers: &[f64], tolerance: f64) -> Option<Fault> {
    let mut evidence = Evidence::new("the Farkas multipliers lean on an infinite bound by");
    let mut price = |multiplier: f64, bounds: Bounds, place: Place| match bounds.priced_by(multiplier) {
        bound if bound.is_finite() => evidence.gain(multiplier, bound),
        _ => evidence.lean(multiplier.abs(), place),
    };
    for (row, &multiplier) in multipliers.iter().enumerate() {
        price(multiplier, problem.rows[row], Place::Row(row));
    }
    for (column, &bounds) in problem.columns.iter().enumerate() {
        let terms = problem.matrix.entries(column).map(|(row, entry)| -entry * multipliers[row]);
        let (sum, size) = terms.fold((0.0, 0.0), |(sum, size), term| (sum + term, size + term.abs()));
        if !is_rounding_error(sum, size) {
            price(sum, bounds, Place::Column(column));
        }
    }
    evidence.fault("the Farkas multipliers prove nothing: their bounds sum to", tolerance)
}

/// Why the objective does not fall for ever along `ray`.
pub(crate) fn ray_fault(problem: &Problem, ray: &[f64], tolerance: f64) -> Option<Fault> {
    let mut evidence = Evidence::new("the ray runs into a bound by");
    let mut rows = vec![(0.0, 0.0); problem.rows.len()];
    for (column, &step) in ray.iter().enumerate() {
        evidence.gain(step, -problem.cost[column]);
        let violation = problem.columns[column].recession_cone().violation(step);
        evidence.lean(if step.is_finite() { violation } else { f64::INFINITY }, Place::Column(column));
        for (row, entry) in problem.matrix.entries(column) {
            rows[row].0 += entry * step;
            rows[row].1 += (entry * step).abs();
        }
    }
    // Unlike the columns of a Farkas proof, rows get no allowance for rounding: a ray has no far bounds to fear.
    for (row, &(sum, size)) in rows.iter().enumerate() {
        let violation = problem.rows[row].recession_cone().violation(sum);
        evidence.lean(if size.is_finite() { violation } else { f64::INFINITY }, Place::Row(row));
    }
    evidence.fault("the ray does not improve the objective: it gains", tolerance)
}

fn is_rounding_error(sum: f64, terms: f64) -> bool {
    terms.is_finite() && sum.abs() <= ROUNDING * terms
}
