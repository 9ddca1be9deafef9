//! Turns a method's rough Farkas multipliers or ray into a certificate that passes the checker.

use crate::driver::budgets::{CERTIFICATE_PASSES, per_entry};
use crate::linalg::largest;
use crate::lp::Problem;
use crate::runtime::{Budget, Context, Merger};
use crate::simplex::Simplex;
use crate::verify::{self, Certificate, Checker, Farkas, Ray};

/// Thresholds, relative to the largest entry, up to which entries are zeroed in turn. An interior point leaves small
/// nonzeros where an exact certificate has zeros.
const DROP_TOLERANCES: [f64; 4] = [0.0, 1e-12, 1e-9, 1e-6];

/// An entry within `FRACTION_ERROR` of its size from a fraction is taken to be that fraction, if all the entries then
/// have a common denominator of at most `LARGEST_DENOMINATOR`.
const FRACTION_ERROR: f64 = 1e-14;
const LARGEST_DENOMINATOR: f64 = 1e9;

/// Makes the products of a nearly valid certificate cancel, within the work of this many `passes` over the matrix.
pub(crate) trait Polisher: Sync {
    fn farkas(&self, kind: &Farkas, multipliers: &[f64], passes: u64, context: &Context) -> Option<Vec<f64>>;

    fn ray(&self, kind: &Ray, steps: &[f64], passes: u64, context: &Context) -> Option<Vec<f64>>;
}

/// Polishes by an LU factorisation.
pub(crate) struct ByFactor;

impl ByFactor {
    fn simplex(problem: &Problem, passes: u64, context: &Context) -> Simplex {
        Simplex::new(problem, &Budget::new(context, per_entry(passes as f64, problem)))
    }
}

impl Polisher for ByFactor {
    fn farkas(&self, kind: &Farkas, multipliers: &[f64], passes: u64, context: &Context) -> Option<Vec<f64>> {
        Self::simplex(kind.problem, passes, context).polish_farkas(multipliers).ok()
    }

    fn ray(&self, kind: &Ray, steps: &[f64], passes: u64, context: &Context) -> Option<Vec<f64>> {
        Self::simplex(kind.problem, passes, context).polish_ray(steps).ok()
    }
}

pub(crate) struct Certifier<'a> {
    problem: &'a Problem,
    merger: Merger<'a>,
    polisher: &'a dyn Polisher,
    pub context: &'a Context,
    /// The number of vectors so far that were nearly valid, but that zeroing entries could not make valid.
    near_misses: u64,
    /// Whether one of those is a ray but for rounding, whose gain is too small for a proof in f64.
    pub has_thin_ray: bool,
}

impl<'a> Certifier<'a> {
    pub(crate) fn new(checker: &Checker<'a>, polisher: &'a dyn Polisher, context: &'a Context) -> Self {
        Self {
            problem: checker.problem,
            merger: checker.merger,
            polisher,
            context,
            near_misses: 0,
            has_thin_ray: false,
        }
    }

    pub(crate) fn farkas(&mut self, mut multipliers: Vec<f64>) -> Option<Vec<f64>> {
        let kind = Farkas { problem: self.problem, merger: self.merger };
        verify::drop_unpriced(self.problem, &mut multipliers);
        let rough = match without_traces(&kind, multipliers)? {
            Cleaned::Proof(proof) => return Some(proof),
            Cleaned::Rough(rough) => rough,
        };
        let whole = in_whole_numbers(&rough).and_then(|whole| kind.pruned(whole));
        whole.or_else(|| kind.pruned(self.polisher.farkas(&kind, &rough, self.passes()?, self.context)?))
    }

    pub(crate) fn ray(&mut self, mut steps: Vec<f64>) -> Option<Vec<f64>> {
        let kind = Ray { problem: self.problem, merger: self.merger };
        for (step, bounds) in steps.iter_mut().zip(&self.problem.columns) {
            *step = bounds.recession_cone().nearest(*step);
        }
        let rough = match without_traces(&kind, steps)? {
            Cleaned::Proof(proof) => return Some(proof),
            Cleaned::Rough(rough) => rough,
        };
        let polished = self.polisher.ray(&kind, &rough, self.passes()?, self.context)?;
        let proof = kind.pruned(polished.clone());
        self.has_thin_ray |= proof.is_none() && kind.holds_but_for_rounding(&polished);
        proof
    }

    /// Counts a near miss, and returns the passes that polishing may take. Only the 1st, 2nd, 4th, … is polished, with
    /// a budget that grows as fast. The total work then stays in proportion to the method's.
    fn passes(&mut self) -> Option<u64> {
        self.near_misses += 1;
        self.near_misses.is_power_of_two().then_some(self.near_misses * CERTIFICATE_PASSES)
    }
}

enum Cleaned {
    Proof(Vec<f64>),
    /// The sparsest form that is nearly valid.
    Rough(Vec<f64>),
}

/// Scales `vector` to ‖·‖∞ = 1, and zeroes ever larger entries. Returns `None` if no form of it is even nearly valid.
fn without_traces(kind: &impl Certificate, mut vector: Vec<f64>) -> Option<Cleaned> {
    let size = kind.merger().merge(largest(vector.iter().map(|entry| entry.abs())), f64::max);
    if !size.is_normal() {
        return None;
    }
    vector.iter_mut().for_each(|entry| *entry /= size);
    let mut sparsest = None;
    for trace in DROP_TOLERANCES {
        let traces = vector.iter_mut().filter(|entry| **entry != 0.0 && entry.abs() <= trace);
        let is_new = kind.merger().any(traces.map(|entry| *entry = 0.0).count() > 0) || trace == 0.0;
        if is_new && kind.is_nearly_valid(&vector) {
            match kind.pruned(vector.clone()) {
                Some(proof) => return Some(Cleaned::Proof(proof)),
                None => sparsest = Some(Cleaned::Rough(vector.clone())),
            }
        }
    }
    sparsest
}

/// `vector` times the common denominator of its entries, if they are simple fractions. With whole numbers in the model,
/// its products then cancel exactly, where those of a rounded ⅓ would leave an error that can outweigh a small margin.
fn in_whole_numbers(vector: &[f64]) -> Option<Vec<f64>> {
    let mut common = 1.0;
    for entry in vector {
        // The denominators of the continued fraction's convergents.
        let target = common * entry.abs();
        let (mut rest, mut previous, mut denominator) = (target, 0.0, 1.0);
        let is_whole = |number: f64| (number - number.round()).abs() <= FRACTION_ERROR * number;
        while !is_whole(denominator * target) {
            rest = rest.fract().recip();
            (previous, denominator) = (denominator, rest.floor() * denominator + previous);
            if common * denominator > LARGEST_DENOMINATOR {
                return None;
            }
        }
        common *= denominator;
    }
    Some(vector.iter().map(|entry| (common * entry).round()).collect())
}

#[test]
fn simple_fractions_become_whole_numbers() {
    assert_eq!(in_whole_numbers(&[1.0, -1.0 / 3.0, 0.0, 5.0 / 21.0]), Some(vec![21.0, -7.0, 0.0, 5.0]));
    assert_eq!(in_whole_numbers(&[1.0, 0.5f64.sqrt(), 0.3f64.sqrt()]), None);
}
