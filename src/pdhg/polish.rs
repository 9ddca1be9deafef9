//! Makes a nearly valid certificate valid to the last bit, by products with the matrix alone. It serves where the matrix
//! is spread over several ranks, and so cannot be factored.
//!
//! Each product that nearly cancels, or has the wrong sign, should be exactly zero. Conjugate gradients find the least
//! relative change of the entries that makes it so. Since the change is relative, the zeros stay.

use crate::linalg::double::{self, NEARLY_CANCELLED, Sum};
use crate::linalg::{add_multiple, dot};
use crate::lp::Problem;
use crate::runtime::{Cancel, Ranks};

/// The rounds of iterative refinement, and the factor by which each reduces the least-squares gradient.
const ROUNDS: usize = 3;
const REDUCTION: f64 = 1e-10;
/// An entry that shrinks to this share of its size must be zero.
const VANISHED: f64 = 1e-6;

/// A product with the matrix or with its transpose.
struct Product<'a> {
    of: &'a dyn Fn(&[f64]) -> Vec<f64>,
    /// The ranks over which the result is spread.
    ranks: &'a Ranks,
}

/// Farkas multipliers near `multipliers`, after at most `steps` steps a round.
pub(crate) fn polish_farkas(problem: &Problem, multipliers: &[f64], steps: u64, cancel: &Cancel) -> Vec<f64> {
    let (matrix, columns) = (&problem.matrix, 0..problem.columns.len());
    let sums = |vector: &[f64]| double::reduced_costs(matrix, columns.clone(), |_| 0.0, &double::widened(vector));
    let has_wrong_sign = |column: usize, sum: f64| problem.columns[column].priced_by(sum).is_infinite();
    let products = [
        Product {
            of: &|it| columns.clone().map(|column| -matrix.column_dot(column, it)).collect(),
            ranks: problem.ranks(),
        },
        Product { of: &|it| matrix.times(it).into_iter().map(|sum| -sum).collect(), ranks: Ranks::alone() },
    ];
    polish(multipliers, sums, has_wrong_sign, products, steps, || problem.ranks().agree(cancel.check()).is_ok())
}

/// A ray near `ray`, after at most `steps` steps a round.
pub(crate) fn polish_ray(problem: &Problem, ray: &[f64], steps: u64, cancel: &Cancel) -> Vec<f64> {
    let (matrix, columns) = (&problem.matrix, 0..problem.columns.len());
    let sums = |vector: &[f64]| double::product(matrix, &double::widened(vector));
    let has_wrong_sign = |row: usize, sum: f64| problem.rows[row].recession_cone().violation(sum) > 0.0;
    let products = [
        Product { of: &|it| matrix.times(it), ranks: Ranks::alone() },
        Product {
            of: &|it| columns.clone().map(|column| matrix.column_dot(column, it)).collect(),
            ranks: problem.ranks(),
        },
    ];
    polish(ray, sums, has_wrong_sign, products, steps, || problem.ranks().agree(cancel.check()).is_ok())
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
            let energy = backward.ranks.sum(dot(&gradient, &gradient));
            if !energy.is_normal() || energy <= REDUCTION.powi(2) * *first_energy.get_or_insert(energy) {
                break;
            }
            add_multiple(&mut gradient, energy / last_energy, &direction);
            (direction, last_energy) = (gradient, energy);
            let image = times(&weights, &(forward.of)(&times(&vector, &direction)));
            let length = energy / forward.ranks.sum(dot(&image, &image));
            add_multiple(&mut changes, length, &direction);
            add_multiple(&mut residual, -length, &image);
        }
        for (entry, change) in vector.iter_mut().zip(changes) {
            *entry = if (1.0 + change).abs() <= VANISHED { 0.0 } else { *entry + *entry * change };
        }
    }
    vector
}
