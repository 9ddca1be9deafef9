//! The sparse factorisation's rate beside faer's GEMM, on one thread and on all, for the models named as arguments.

use std::time::Instant;

use dikin::internal::{Benchmark, Stage};
use dikin::{Device, Family, Method, Model, Options};
use faer::linalg::matmul::matmul;
use faer::{Accum, Mat, Par};

/// GEMM's rate varies with the shape, so the best of these orders and depths counts.
const GEMM_SHAPES: [(usize, usize); 3] = [(1000, 1000), (1500, 1500), (1500, 192)];
/// The fastest run counts. All take turns, in rounds, so that a busy spell of the machine does not fall on one.
const ROUNDS: usize = 6;
const RUNS: usize = 3;

/// In GFLOP/s, with an independent product on each thread.
fn gemm_rate(threads: usize) -> f64 {
    GEMM_SHAPES.into_iter().map(|(order, depth)| shape_rate(order, depth, threads)).fold(0.0, f64::max)
}

fn shape_rate(order: usize, depth: usize, threads: usize) -> f64 {
    let factor = Mat::<f64>::from_fn(order, depth, |row, column| (row ^ column) as f64);
    let mut products = vec![Mat::<f64>::zeros(order, order); threads];
    let mut run = || {
        let began = Instant::now();
        std::thread::scope(|scope| {
            for product in &mut products {
                scope.spawn(|| matmul(product.as_mut(), Accum::Replace, &factor, factor.transpose(), 1.0, Par::Seq));
            }
        });
        (2 * threads * order * order * depth) as f64 / began.elapsed().as_secs_f64() / 1e9
    };
    (0..RUNS).map(|_| run()).fold(0.0, f64::max)
}

fn factor_rate(benchmark: &Benchmark, threads: usize) -> f64 {
    let mut options = Options::new();
    options.device(Device::Cpu).threads(threads);
    let seconds = benchmark.time(Stage::Factor, &options, RUNS).unwrap().seconds;
    benchmark.flops(Stage::Factor) / seconds.into_iter().fold(f64::INFINITY, f64::min) / 1e9
}

fn main() {
    let paths = std::env::args().skip(1).filter(|argument| !argument.starts_with('-'));
    let mut models: Vec<(Model, String)> = paths.map(|path| (Model::read(&path).unwrap(), path)).collect();
    if models.is_empty() {
        models.push((dikin::generate(Family::Multicommodity, 500_000, 1).unwrap(), "multicommodity".to_owned()));
    }
    let threads = std::thread::available_parallelism().map_or(1, usize::from);
    let benchmarks: Vec<_> = models.iter().map(|(model, _)| Benchmark::new(model, Method::PrimalDual)).collect();
    let (mut gemm, mut rates) = ([0.0f64; 2], vec![[0.0f64; 2]; models.len()]);
    for (side, threads) in [(0, 1), (1, threads)].repeat(ROUNDS) {
        gemm[side] = gemm[side].max(gemm_rate(threads));
        for (rate, benchmark) in rates.iter_mut().zip(&benchmarks) {
            rate[side] = rate[side].max(factor_rate(benchmark, threads));
        }
    }
    println!("{:24} GFLOP/s  of GEMM  gain from {threads} threads", "");
    let names = models.iter().map(|(_, path)| path.rsplit(std::path::is_separator).next().unwrap_or(path));
    for (name, [one, all]) in [("GEMM", gemm)].into_iter().chain(names.zip(rates)) {
        println!("{name:24.24} {one:7.1} {:7.0}% {:7.2}", 100.0 * one / gemm[0], all / one);
    }
}
