//! Makes a nearly valid certificate valid to the last bit, by products with the matrix alone. It serves where the matrix
//! is spread over several ranks, and so cannot be factored.
//!
//! Each product that nearly cancels, or has the wrong sign, should be exactly zero. Conjugate gradients find the least
//! relative change of the entries that makes it so. Since the change is relative, the zeros stay.

use crate::driver::proof::certifier::Polisher;
use crate::linalg::double::{self, NEARLY_CANCELLED, Sum};
use crate::linalg::{add_multiple, dot};
use crate::lp::Problem;
use crate::runtime::{Context, Merger};
use crate::verify::{Farkas, Ray};

/// The rounds of iterative refinement, and the factor by which each reduces the least-squares gradient.
const ROUNDS: usize = 3;
const REDUCTION: f64 = 1e-10;
/// An entry that shrinks to this share of its size must be zero.
const VANISHED: f64 = 1e-6;
/// The passes over the matrix that a step of conjugate gradients is charged.
const PASSES_OF_A_STEP: u64 = 4;

/// A product with the matrix or with its transpose.
struct Product<'a> {
    of: &'a dyn Fn(&[f64]) -> Vec<f64>,
    /// What merges a sum over the result's entries.
    merger: Merger<'a>,
}

pub(super) struct ByProducts;

impl Polisher for ByProducts {
    fn farkas(
        &self,
        Farkas { problem, merger }: &Farkas,
        multipliers: &[f64],
        passes: u64,
        context: &Context,
    ) -> Option<Vec<f64>> {
        let columns = 0..problem.columns.len();
        let sums = |vector: &[f64]| {
            let sums = double::reduced_costs(&problem.matrix, columns.clone(), |_| 0.0, &double::widened(vector));
            sums.into_iter().map(|sum| Sum { value: sum.value.times(-1.0), ..sum }).collect()
        };
        let has_wrong_sign = |column: usize, sum: f64| problem.columns[column].priced_by(-sum).is_infinite();
        let may_go_on = || merger.agree(context.cancel.check()).is_ok();
        Some(with_products(problem, *merger, |[by_rows, by_columns]| {
            polish(multipliers, sums, has_wrong_sign, [by_columns, by_rows], passes / PASSES_OF_A_STEP, may_go_on)
        }))
    }

    fn ray(
        &self,
        kind @ Ray { problem, merger }: &Ray,
        ray: &[f64],
        passes: u64,
        context: &Context,
    ) -> Option<Vec<f64>> {
        let has_wrong_sign = |row: usize, sum: f64| problem.rows[row].recession_cone().violation(sum) > 0.0;
        let may_go_on = || merger.agree(context.cancel.check()).is_ok();
        Some(with_products(problem, *merger, |products| {
            polish(ray, |steps| kind.row_sums(steps), has_wrong_sign, products, passes / PASSES_OF_A_STEP, may_go_on)
        }))
    }
}

/// Calls `work` with A·x and Aᵀ·y.
fn with_products(problem: &Problem, merger: Merger, work: impl FnOnce([Product; 2]) -> Vec<f64>) -> Vec<f64> {
    let by_rows = |values: &[f64]| {
        let mut product = problem.matrix.times(values);
        merger.merge_each(&mut product, |sum, term| sum + term);
        product
    };
    let by_columns =
        |duals: &[f64]| (0..problem.columns.len()).map(|it| problem.matrix.column_dot(it, duals)).collect();
    work([Product { of: &by_rows, merger: Merger::WHOLE }, Product { of: &by_columns, merger }])
}

/// `precise` is `forward` in double-double arithmetic, and `backward` is its transpose.
fn polish(
    vector: &[f64],
    precise: impl Fn(&[f64]) -> Vec<Sum>,
    has_wrong_sign: impl Fn(usize, f64) -> bool,
    [forward, backward]: [Product; 2],
    steps: u64,
    may_go_on: impl Fn() -> bool,
) -> Vec<f64> {
    let times =
        |left: &[f64], right: &[f64]| left.iter().zip(right).map(|(left, right)| left * right).collect::<Vec<_>>();
    let mut vector = vector.to_vec();
    for _ in 0..ROUNDS {
        // 1. Weigh each product that must vanish by its terms, and the others by zero.
        let weigh = |(index, sum): (usize, Sum)| {
            let must_vanish =
                has_wrong_sign(index, sum.rounded()) || sum.rounded().abs() <= NEARLY_CANCELLED * sum.terms;
            let weight = if must_vanish && sum.terms.is_normal() { sum.terms.recip() } else { 0.0 };
            (weight, -weight * sum.rounded())
        };
        let (weights, mut residual): (Vec<f64>, Vec<f64>) = precise(&vector).into_iter().enumerate().map(weigh).unzip();
        // 2. Minimise the weighted products over the relative changes, by CGLS.
        let (mut changes, mut direction) = (vec![0.0; vector.len()], vec![0.0; vector.len()]);
        let (mut first_energy, mut last_energy) = (None, f64::INFINITY);
        for _ in (0..steps).take_while(|_| may_go_on()) {
            let mut gradient = times(&vector, &(backward.of)(&times(&weights, &residual)));
            let energy = backward.merger.merge(dot(&gradient, &gradient), |sum, term| sum + term);
            if !energy.is_normal() || energy <= REDUCTION.powi(2) * *first_energy.get_or_insert(energy) {
                break;
            }
            add_multiple(&mut gradient, energy / last_energy, &direction);
            (direction, last_energy) = (gradient, energy);
            let image = times(&weights, &(forward.of)(&times(&vector, &direction)));
            let length = energy / forward.merger.merge(dot(&image, &image), |sum, term| sum + term);
            add_multiple(&mut changes, length, &direction);
            add_multiple(&mut residual, -length, &image);
        }
        for (entry, change) in vector.iter_mut().zip(changes) {
            *entry = if (1.0 + change).abs() <= VANISHED { 0.0 } else { *entry + *entry * change };
        }
    }
    vector
}
