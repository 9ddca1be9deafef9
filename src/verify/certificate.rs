//! Proofs that a problem has no optimum.
//!
//! In floating point a certificate leans a little on bounds that do not exist. It then still rules out every point
//! of a size below margin ÷ error, so that quotient must exceed the reciprocal of the tolerance, and by more where
//! the model's own numbers are large.
//!
//! That alone would refute a model whose points are merely distant, such as x₀ ≥ 10 x₁, …, x₁₀ ≥ 1. So the proof must
//! also survive *pruning*: the loss of every entry that leans with nothing to cancel it. What is left is exact for a
//! matrix that differs from the model's only in the last digits of its entries, in whatever units it is written.

use super::{Fault, Place};
use crate::algebra::parallel::largest;
use crate::problem::{Bounds, Problem};

/// A sum this small, relative to its terms, is rounding error.
pub(crate) const ROUNDING: f64 = 1e-13;
/// A margin below this share of its terms could be the work of the input's rounding to binary.
const LEAST_MARGIN: f64 = 1e-11;
/// A looser tolerance makes an optimum less exact, but would make a certificate false.
pub(crate) const LOOSEST_TOLERANCE: f64 = 1e-8;
/// A sum that leans by more than this share of its terms has not cancelled, however small it is.
const CANCELLED: f64 = 1e-12;
/// Pruning that still spreads after this many passes is eating the proof itself.
const PRUNING_PASSES: usize = 50;
/// The share of the margin that rounding may account for. Huge entries that cancel can hide anything in theirs.
const MOST_NOISE: f64 = 1e-2;
/// Beside a largest entry of one, a smaller margin could be the work of underflow.
const TINIEST_MARGIN: f64 = 1e-100;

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
    /// What rounding may hide in the sums, and in their products with bounds.
    noise: f64,
    priced_noise: f64,
    worst: Fault,
}

impl Evidence {
    fn new(cause: &'static str) -> Self {
        Self {
            margin: 0.0,
            terms: 0.0,
            weight: 0.0,
            total_error: 0.0,
            noise: 0.0,
            priced_noise: 0.0,
            worst: Fault::new(cause, 0.0),
        }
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
        if !(self.margin > TINIEST_MARGIN.max(LEAST_MARGIN * self.terms) && self.margin.is_finite()) {
            return Some(Fault::new(no_margin, self.margin));
        }
        let typical_size = (self.terms / self.weight).max(1.0);
        let noise = self.noise * typical_size + self.priced_noise;
        Fault { size: self.total_error * typical_size / self.margin, ..self.worst }
            .above(tolerance.min(LOOSEST_TOLERANCE))
            .or(Fault::new("rounding could explain the margin, being this share of it:", noise / self.margin)
                .above(MOST_NOISE))
    }
}

/// Why `multipliers` do not prove the problem infeasible.
pub(crate) fn farkas_fault(problem: &Problem, multipliers: &[f64], tolerance: f64) -> Option<Fault> {
    let weigh = |multipliers: &[f64]| weigh_farkas(problem, multipliers, tolerance);
    certificate_fault(multipliers, Place::Row, weigh, |multipliers| prune_farkas(problem, multipliers))
}

/// Why the objective does not fall for ever along `ray`.
pub(crate) fn ray_fault(problem: &Problem, ray: &[f64], tolerance: f64) -> Option<Fault> {
    certificate_fault(ray, Place::Column, |ray| weigh_ray(problem, ray, tolerance), |ray| prune_ray(problem, ray))
}

/// Weighs a certificate as it is given, and again once `prune` finds nothing more to remove.
fn certificate_fault(
    certificate: &[f64],
    place: fn(usize) -> Place,
    weigh: impl Fn(&[f64]) -> Option<Fault>,
    prune: impl Fn(&mut [f64]) -> Option<Fault>,
) -> Option<Fault> {
    if let Some(index) = certificate.iter().position(|entry| !entry.is_finite()) {
        return Some(Fault {
            cause: "the certificate has the entry",
            size: certificate[index],
            place: Some(place(index)),
        });
    }
    let size = largest(certificate.iter().map(|entry| entry.abs())).max(f64::MIN_POSITIVE);
    let mut certificate: Vec<f64> = certificate.iter().map(|entry| entry / size).collect();
    weigh(&certificate).or_else(|| {
        let first_cut = prune(&mut certificate)?;
        let settles = (0..PRUNING_PASSES).any(|_| prune(&mut certificate).is_none());
        (!settles || weigh(&certificate).is_some()).then_some(first_cut)
    })
}

/// Zeroes the multipliers that make a column lean on an infinite bound, and returns the worst such column.
fn prune_farkas(problem: &Problem, multipliers: &mut [f64]) -> Option<Fault> {
    let mut worst = Fault::new("relative to their terms, the Farkas multipliers lean on an infinite bound by", 0.0);
    for (row, multiplier) in multipliers.iter_mut().enumerate() {
        if *multiplier != 0.0 && problem.rows[row].priced_by(*multiplier).is_infinite() {
            *multiplier = 0.0;
            worst.raise(1.0, Place::Row(row));
        }
    }
    for (column, bounds) in problem.columns.iter().enumerate() {
        let (sum, size) = column_sum(problem, column, multipliers);
        if bounds.priced_by(sum).is_infinite() && sum.abs() > CANCELLED * size {
            worst.raise(sum.abs() / size, Place::Column(column));
            for (row, entry) in problem.matrix.entries(column) {
                if -entry * multipliers[row] * sum.signum() > 0.0 {
                    multipliers[row] = 0.0;
                }
            }
        }
    }
    worst.above(0.0)
}

/// Zeroes the steps that lead a row or a column into a bound, and returns the worst such place.
fn prune_ray(problem: &Problem, ray: &mut [f64]) -> Option<Fault> {
    let mut worst = Fault::new("relative to its terms, the ray runs into a bound by", 0.0);
    let rows = problem.matrix.times_with_terms(ray);
    for (column, step) in ray.iter_mut().enumerate() {
        if problem.columns[column].recession_cone().violation(*step) > 0.0 {
            *step = 0.0;
            worst.raise(1.0, Place::Column(column));
        }
        for (row, entry) in problem.matrix.entries(column) {
            let (sum, size) = rows[row];
            if problem.rows[row].recession_cone().violation(sum) > CANCELLED * size
                && entry * *step * sum.signum() > 0.0
            {
                *step = 0.0;
                worst.raise(sum.abs() / size, Place::Row(row));
            }
        }
    }
    worst.above(0.0)
}

/// A column's entry of −Aᵀy, and the size of its terms.
fn column_sum(problem: &Problem, column: usize, multipliers: &[f64]) -> (f64, f64) {
    let terms = problem.matrix.entries(column).map(|(row, entry)| -entry * multipliers[row]);
    terms.fold((0.0, 0.0), |(sum, size), term| (sum + term, size + term.abs()))
}

fn weigh_farkas(problem: &Problem, multipliers: &[f64], tolerance: f64) -> Option<Fault> {
    let mut evidence = Evidence::new("the Farkas multipliers lean on an infinite bound by");
    let mut price = |multiplier: f64, bounds: Bounds, place: Place| match bounds.priced_by(multiplier) {
        bound if bound.is_finite() => evidence.gain(multiplier, bound),
        _ => evidence.lean(multiplier.abs(), place),
    };
    for (row, &multiplier) in multipliers.iter().enumerate() {
        price(multiplier, problem.rows[row], Place::Row(row));
    }
    let (mut noise, mut priced_noise) = (0.0, 0.0);
    for (column, &bounds) in problem.columns.iter().enumerate() {
        let (sum, size) = column_sum(problem, column, multipliers);
        let mut doubt = f64::EPSILON * size;
        if is_rounding_error(sum, size) {
            doubt += sum.abs();
            noise += doubt;
        } else {
            price(sum, bounds, Place::Column(column));
        }
        priced_noise += doubt * bounds.nearest(0.0).abs();
    }
    (evidence.noise, evidence.priced_noise) = (noise, priced_noise);
    evidence.fault("the Farkas multipliers prove nothing: their bounds sum to", tolerance)
}

fn weigh_ray(problem: &Problem, ray: &[f64], tolerance: f64) -> Option<Fault> {
    let mut evidence = Evidence::new("the ray runs into a bound by");
    for (column, &step) in ray.iter().enumerate() {
        evidence.gain(step, -problem.cost[column]);
        evidence.lean(problem.columns[column].recession_cone().violation(step), Place::Column(column));
    }
    // Unlike the columns of a Farkas proof, rows get no allowance for rounding: a ray has no far bounds to fear.
    for (row, (sum, size)) in problem.matrix.times_with_terms(ray).into_iter().enumerate() {
        let cone = problem.rows[row].recession_cone();
        evidence.lean(if size.is_finite() { cone.violation(sum) } else { f64::INFINITY }, Place::Row(row));
        let doubt = f64::EPSILON * size;
        evidence.noise += cone.violation(sum - doubt).max(cone.violation(sum + doubt));
    }
    evidence.fault("the ray does not improve the objective: it gains", tolerance)
}

fn is_rounding_error(sum: f64, terms: f64) -> bool {
    terms.is_finite() && sum.abs() <= ROUNDING * terms
}
