//! Turns a method's rough Farkas multipliers or ray into a certificate that passes the checker.

use crate::linalg::largest;
use crate::lp::Problem;
use crate::pdhg;
use crate::runtime::{Budget, Cancel, Context, Ranks, SimplexError};
use crate::simplex::Simplex;
use crate::verify::{self, Certificate, Farkas, Ray};

/// Thresholds, relative to the largest entry, up to which entries are zeroed in turn. An interior point leaves small
/// nonzeros where an exact certificate has zeros.
const DROP_TOLERANCES: [f64; 4] = [0.0, 1e-12, 1e-9, 1e-6];
/// The work that polishing may take for each row, column and entry of the model, at the first attempt.
const POLISH_WORK: u64 = 1000;

/// An entry within `FRACTION_ERROR` of its size from a fraction is taken to be that fraction, if all the entries then
/// have a common denominator of at most `LARGEST_DENOMINATOR`.
const FRACTION_ERROR: f64 = 1e-14;
const LARGEST_DENOMINATOR: f64 = 1e9;

/// A way to polish by an LU factorisation, and one for a matrix that is spread over several ranks.
type Polish =
    (fn(&mut Simplex, &[f64]) -> Result<Vec<f64>, SimplexError>, fn(&Problem, &[f64], u64, &Cancel) -> Vec<f64>);

pub(super) struct Certifier<'a> {
    problem: &'a Problem,
    pub context: &'a Context,
    /// The number of vectors so far that were nearly valid, but that zeroing entries could not make valid.
    near_misses: u64,
    /// Whether one of those is a ray but for rounding, whose gain is too small for a proof in f64.
    pub has_thin_ray: bool,
}

impl<'a> Certifier<'a> {
    pub(super) fn new(problem: &'a Problem, context: &'a Context) -> Self {
        Self { problem, context, near_misses: 0, has_thin_ray: false }
    }

    pub(super) fn farkas(&mut self, mut multipliers: Vec<f64>) -> Option<Vec<f64>> {
        verify::drop_unpriced(self.problem, &mut multipliers);
        self.certify(&Farkas(self.problem), multipliers, (Simplex::polish_farkas, pdhg::polish_farkas)).ok()
    }

    pub(super) fn ray(&mut self, mut steps: Vec<f64>) -> Option<Vec<f64>> {
        for (step, bounds) in steps.iter_mut().zip(&self.problem.columns) {
            *step = bounds.recession_cone().nearest(*step);
        }
        let outcome = self.certify(&Ray(self.problem), steps, (Simplex::polish_ray, pdhg::polish_ray));
        if let Err(Some(polished)) = &outcome {
            self.has_thin_ray |= Ray(self.problem).holds_but_for_rounding(polished);
        }
        outcome.ok()
    }

    /// Tries to make `vector` a valid certificate, first by zeroing small entries and then by polishing. The error
    /// has the polished vector, if there is one.
    fn certify(
        &mut self,
        kind: &impl Certificate,
        vector: Vec<f64>,
        polish: Polish,
    ) -> Result<Vec<f64>, Option<Vec<f64>>> {
        let ranks = self.problem.ranks();
        let mut vector = with_largest_one(vector, ranks).ok_or(None)?;
        let mut nearly_valid = Vec::new();
        for trace in DROP_TOLERANCES {
            let traces = vector.iter_mut().filter(|entry| **entry != 0.0 && entry.abs() <= trace);
            let is_new = ranks.any(traces.map(|entry| *entry = 0.0).count() > 0) || trace == 0.0;
            if is_new && kind.is_nearly_valid(&vector) {
                match kind.pruned(vector.clone()) {
                    Some(proof) => return Ok(proof),
                    None => nearly_valid.push(vector.clone()),
                }
            }
        }
        let sparsest = nearly_valid.pop().ok_or(None)?;
        if ranks.is_alone()
            && let Some(proof) = in_whole_numbers(&sparsest).and_then(|whole| kind.pruned(whole))
        {
            return Ok(proof);
        }
        // Polish only at the 1st, 2nd, 4th, … near miss, with a budget that grows as fast. The total work then stays in
        // proportion to the method's.
        self.near_misses += 1;
        if !self.near_misses.is_power_of_two() {
            return Err(None);
        }
        let passes = self.near_misses * POLISH_WORK;
        let polished = if ranks.is_alone() {
            let budget = Budget::new(self.context, passes * self.problem.size() as u64);
            polish.0(&mut Simplex::new(self.problem, &budget), &sparsest).or(Err(None))?
        } else {
            polish.1(self.problem, &sparsest, passes / 4, &self.context.cancel)
        };
        kind.pruned(polished.clone()).ok_or(Some(polished))
    }
}

/// Scales `vector` to ‖·‖∞ = 1. Returns `None` if its norm is zero, subnormal or not finite.
fn with_largest_one(mut vector: Vec<f64>, ranks: &Ranks) -> Option<Vec<f64>> {
    let size = ranks.max(largest(vector.iter().map(|entry| entry.abs())));
    vector.iter_mut().for_each(|entry| *entry /= size);
    size.is_normal().then_some(vector)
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
