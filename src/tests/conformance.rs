//! Tests the KKT solvers of the CPU, and of the GPU in every arithmetic, against a dense reference.

use faer::Mat;
use faer::linalg::solvers::Solve;

use crate::linalg::kkt::cpu::CpuKkt;
use crate::linalg::kkt::symbolic::Symbolic;
use crate::linalg::kkt::{KktDiagonal, KktRhs, KktSolver, Step};
use crate::linalg::{Sparse, SparseBuilder};
use crate::runtime::Context;

/// The error allowed after all steps, in every arithmetic.
const TOLERANCE: f64 = 1e-10;
/// The roundings of the factor's arithmetic allowed after one step, so that refinement cannot hide a wrong factor.
const ROUNDINGS: f64 = 2e4;

struct Case {
    name: &'static str,
    matrix: Sparse,
    weights: Vec<f64>,
    regularization: f64,
    /// The magnitude of the gradient and the residual.
    size: f64,
    /// Each choice of kept columns to try.
    kept: Vec<Vec<u32>>,
}

/// A column for each list of rows, with entries that keep the product well conditioned.
fn case(name: &'static str, nrows: usize, columns: impl Iterator<Item = Vec<usize>>) -> Case {
    let mut random = fastrand::Rng::with_seed(nrows as u64);
    let mut matrix = SparseBuilder::with_capacity(0, 0);
    for mut rows in columns.chain((0..nrows).map(|row| vec![row])) {
        rows.sort_unstable();
        rows.dedup();
        let size = (rows.len() as f64).sqrt().recip();
        matrix.push_column(rows.iter().map(|&row| (row, (0.5 + random.f64()).copysign(random.f64() - 0.5) * size)));
    }
    let matrix = matrix.finish(nrows);
    let weights = (0..matrix.ncols()).map(|_| 0.2 + 2.0 * random.f64()).collect();
    Case { name, matrix, weights, regularization: 0.0, size: 1.0, kept: vec![vec![]] }
}

fn scattered(nrows: usize, ncols: usize, length: usize) -> impl Iterator<Item = Vec<usize>> {
    let mut random = fastrand::Rng::with_seed(ncols as u64);
    (0..ncols).map(move |_| (0..length).map(|_| random.usize(..nrows)).collect())
}

fn band(nrows: usize) -> impl Iterator<Item = Vec<usize>> {
    (0..nrows - 2).map(|row| vec![row, row + 1, row + 2])
}

fn every(step: usize, end: u32) -> Vec<u32> {
    (0..end).step_by(step).collect()
}

fn cases() -> Vec<Case> {
    let mut graded = case("weights from 1e-80 to 1e70", 600, band(600));
    for (column, weight) in graded.weights.iter_mut().enumerate() {
        *weight *= 10f64.powf(graded.matrix.column(column).0[0] as f64 / 4.0 - 80.0);
    }
    let mut zeros = case("zero weights and empty columns", 60, scattered(60, 90, 3).chain([vec![], vec![]]));
    zeros.weights.iter_mut().skip(1).step_by(2).for_each(|weight| *weight = 0.0);
    let dense_columns = (0..40).map(|first| (first..120).collect()).chain(scattered(120, 100, 2));
    vec![
        Case {
            kept: vec![vec![], every(7, 400), every(1, 650)],
            regularization: 0.05,
            ..case("sparse", 250, scattered(250, 400, 3))
        },
        // This factor's panels are too heavy for one workgroup's solve, and it has several batches of levels.
        case("a dense factor", 560, scattered(560, 300, 25)),
        Case { kept: vec![vec![], every(1, 40)], ..case("dense columns", 120, dense_columns) },
        // Long sums must be split here: one entry has 20,000 terms, and one tile 2,500 pieces.
        case("long rows", 8, (0..20_000).map(|column| vec![0, column % 8]).chain(scattered(8, 2500, 16))),
        Case { kept: vec![vec![], every(5, 598)], ..graded },
        Case { kept: vec![vec![], every(4, 92)], regularization: 0.05, ..zeros },
        Case { size: 1e-120, ..case("a tiny request", 40, band(40)) },
        Case { size: 1e120, ..case("a huge request", 40, band(40)) },
        Case { size: 0.0, kept: vec![vec![], vec![3]], ..case("a request of zero", 40, band(40)) },
        case("no rows", 0, [vec![], vec![]].into_iter()),
        case("nothing", 0, [].into_iter()),
    ]
}

/// A right-hand side and its solution, with the rows in the matrix's order.
struct Reference {
    /// The square root of each diagonal entry of AΘAᵀ + δI.
    row_sizes: Vec<f64>,
    gradient: Vec<f64>,
    residual: Vec<f64>,
    primal: Vec<f64>,
    dual: Vec<f64>,
}

impl Reference {
    fn new(case: &Case) -> Self {
        let Case { matrix, weights, .. } = case;
        let (nrows, mut random) = (matrix.nrows(), fastrand::Rng::with_seed(7));
        let mut normal =
            Mat::from_fn(nrows, nrows, |row, column| if row == column { case.regularization } else { 0.0 });
        for (column, weight) in weights.iter().enumerate() {
            for (row, left) in matrix.entries(column) {
                matrix.entries(column).for_each(|(other, right)| normal[(row, other)] += weight * left * right);
            }
        }
        let row_sizes: Vec<f64> = (0..nrows).map(|row| normal[(row, row)].sqrt()).collect();
        let mut draw = |scale: f64| case.size * scale * (random.f64() - 0.5);
        let gradient: Vec<f64> =
            weights.iter().map(|&weight| draw(if weight > 0.0 { weight.powf(-0.5) } else { 1.0 })).collect();
        let residual: Vec<f64> = row_sizes.iter().map(|&size| draw(size)).collect();

        let pushed = matrix.times(&weights.iter().zip(&gradient).map(|(a, b)| a * b).collect::<Vec<_>>());
        let unit = Mat::from_fn(nrows, nrows, |row, column| normal[(row, column)] / row_sizes[row] / row_sizes[column]);
        let solved = unit
            .partial_piv_lu()
            .solve(Mat::from_fn(nrows, 1, |row, _| (pushed[row] - residual[row]) / row_sizes[row]));
        let dual: Vec<f64> = (0..nrows).map(|row| solved[(row, 0)] / row_sizes[row]).collect();
        let primal =
            (0..matrix.ncols()).map(|column| weights[column] * (gradient[column] - matrix.column_dot(column, &dual)));
        Self { primal: primal.collect(), row_sizes, gradient, residual, dual }
    }

    /// Each entry's error, in units where all entries are about `case.size`.
    fn errors<'a>(&'a self, case: &'a Case, primal: &'a [f64], dual: &'a [f64]) -> impl Iterator<Item = f64> + 'a {
        let columns = (0..primal.len()).map(|j| (primal[j] - self.primal[j]) / case.weights[j].sqrt().max(1e-100));
        columns.chain((0..dual.len()).map(|i| (dual[i] - self.dual[i]) * self.row_sizes[i])).map(f64::abs)
    }
}

type Maker<'m> = &'m dyn for<'a> Fn(&'a Symbolic, &'a Context) -> Box<dyn KktSolver + 'a>;

/// Tests the solvers that `make` builds on `cases`. `epsilon` is the rounding error of the factor's arithmetic.
fn conform(cases: &[Case], epsilon: f64, make: Maker<'_>) {
    let context = Context::default();
    for case in cases {
        let reference = Reference::new(case);
        for kept in &case.kept {
            let name = format!("{}, {} kept", case.name, kept.len());
            let symbolic = Symbolic::keeping(&case.matrix, kept, &context);
            let system = &symbolic.system;
            let residual = system.to_nodes(&reference.residual);
            let mut error_weights =
                system.to_nodes(&reference.row_sizes.iter().map(|size| size.recip()).collect::<Vec<_>>());
            for &column in kept {
                error_weights[system.node_of_column[column as usize] as usize] = case.weights[column as usize].sqrt();
            }
            let scaling = KktDiagonal {
                weights: &case.weights,
                regularization: case.regularization,
                error_weights: &error_weights,
            };
            let mut kkt = make(&symbolic, &context);
            // Nothing of an earlier factor may remain.
            kkt.factor(KktDiagonal { weights: &vec![3.0; system.ncols()], ..scaling }).unwrap();
            kkt.factor(scaling).unwrap();
            let mut project = |target: f64, tolerance: f64| {
                let mut step = Step::zero(system.ncols(), system.nodes());
                let request = KktRhs { gradient: &reference.gradient, residual: &residual, target };
                let claimed = kkt.solve(request, &mut step).unwrap();
                for error in reference.errors(case, &step.primal, &system.to_rows(&step.dual)).chain([claimed / 100.0])
                {
                    assert!(error <= tolerance * case.size, "{name}: off by {error:e} with the target {target:e}");
                }
                step
            };
            let first = project(1e-12 * case.size, TOLERANCE);
            project(f64::INFINITY, ROUNDINGS * epsilon);
            let again = project(1e-12 * case.size, TOLERANCE);
            assert!(first.primal == again.primal && first.dual == again.dual, "{name}: the result did not repeat");
        }
    }
}

#[test]
fn the_cpu_conforms() {
    conform(&cases(), f64::EPSILON, &|symbolic, context| Box::new(CpuKkt::new(symbolic, &context.cancel).unwrap()));
}

#[test]
fn the_cpu_conforms_with_a_factor_in_f32() {
    let make: Maker = &|symbolic, context| Box::new(CpuKkt::beginning_in(symbolic, true, &context.cancel).unwrap());
    conform(&cases(), f32::EPSILON.into(), make);
}

#[cfg(feature = "gpu")]
mod gpu {
    use super::*;
    use crate::backend::gpu::Arithmetic::{self, Df64, F32, F64};
    use crate::backend::gpu::testing::session;
    use crate::backend::gpu::{PrecisionLevel, Session};
    use crate::driver::options::Options;
    use crate::linalg::kkt::gpu::GpuKkt;
    use crate::runtime::cancel::Breakdown;

    /// The GPU's KKT solver, with no check and no fallback.
    struct Unaided<'a>(GpuKkt<'a>);

    impl KktSolver for Unaided<'_> {
        fn factor(&mut self, scaling: KktDiagonal<'_>) -> Result<(), Breakdown> {
            self.0.factor(scaling).map_err(|failure| Breakdown::Failed(failure.to_string()))
        }

        fn solve(&mut self, request: KktRhs<'_>, step: &mut Step) -> Result<f64, Breakdown> {
            self.0.solve(request, step).map_err(|failure| Breakdown::Failed(failure.to_string()))
        }
    }

    fn conform_in(session: &Session, cases: &[Case], factor: Arithmetic, vectors: Arithmetic) {
        conform(cases, factor.epsilon(), &|symbolic, context| {
            Box::new(Unaided(GpuKkt::new(session, symbolic, PrecisionLevel { factor, vectors }, context).unwrap()))
        });
    }

    fn conform_if_offered(factor: Arithmetic, vectors: Arithmetic) {
        if let Some(session) = session().filter(|session| session.gpu.offers(vectors)) {
            // With a card's layout the bands are large, and the other tests have small ones.
            conform_in(&Session { plans_for_software: false, ..session }, &cases(), factor, vectors);
        }
    }

    #[test]
    fn f32_with_df64_vectors_conforms() {
        conform_if_offered(F32, Df64);
    }

    #[test]
    fn f32_with_f64_vectors_conforms() {
        conform_if_offered(F32, F64);
    }

    #[test]
    fn df64_conforms() {
        conform_if_offered(Df64, Df64);
    }

    #[test]
    fn f64_conforms() {
        conform_if_offered(F64, F64);
    }

    #[test]
    fn a_factor_over_several_buffers_conforms() {
        let Some(session) = session() else { return };
        let options = Options::default();
        for (case, numbers) in cases().into_iter().zip([5000, 30_000]) {
            let symbolic = Symbolic::keeping(&case.matrix, &[], &options.context(1.0));
            assert!(symbolic.supernodes.entries() > numbers, "{} fits one buffer", case.name);
            let cases = [case];
            for factor in [F32, Df64] {
                let session = Session { largest_segment: Df64.bytes(numbers as usize), ..session.clone() };
                conform_in(&session, &cases, factor, Df64);
            }
        }
    }
}
