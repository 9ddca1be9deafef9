//! Iterations and pivots on a fixed set of models, so that no method gets slower unnoticed.
//!
//! A count that falls by more than the margin fails too: record it, so that the gain is kept.

use dikin::{Basis, BasisStatus, Crossover, Family, Method, Model, ModelBuilder, Options, Sense, Status};
use fastrand::Rng;

use crate::{on_cpu, solve};

/// A count may differ from its record by this share of it, or by `SLACK` if that is more.
const MARGIN: f64 = 0.2;
/// Rounding differs between processors, which can move even a small count by a step or two.
const SLACK: f64 = 2.0;
/// The nonzeros of a generated model.
const SIZE: usize = 3000;

/// For each model: the iterations of the primal-dual method, affine scaling and PDHG; the pivots of crossover; and
/// the pivots of the simplex method, from the all-slack basis and from its own crash basis.
const RECORDS: &[(&str, [u64; 6])] = &[
    ("transport", [9, 27, 352, 0, 156, 156]),
    ("multicommodity", [15, 36, 3104, 233, 682, 671]),
    ("dispatch", [15, 32, 544, 86, 867, 546]),
    ("regression", [11, 24, 1728, 2, 200, 314]),
    ("coverage", [9, 21, 832, 0, 57, 57]),
    ("bakery.mps", [5, 15, 256, 0, 4, 3]),
    ("paper/problem6.mps", [6, 17, 224, 0, 5, 5]),
    ("paper/problem7.mps", [6, 16, 256, 0, 5, 5]),
];

/// A generated model if `name` is a family's, and otherwise a file under `data`.
fn model(name: &str) -> Model {
    match Family::ALL.iter().find(|family| family.name() == name) {
        Some(&family) => dikin::generate(family, SIZE, 1).unwrap(),
        None => Model::read(format!("{}/data/{name}", env!("CARGO_MANIFEST_DIR"))).unwrap(),
    }
}

fn counts(model: &Model) -> [u64; 6] {
    // Presolve alone would solve the smallest models, and leave nothing to count.
    let presolve = model.nonzero_count() > SIZE / 10;
    let optimum = |options: &mut Options| {
        let solution = solve(model, options.threads(1).presolve(presolve));
        assert_eq!(solution.status, Status::Optimal, "{} with {options:?}", model.name());
        solution
    };
    let iterations =
        |method, tolerance| optimum(on_cpu().method(method).tolerance(tolerance).crossover(Crossover::Off)).iterations;
    let slacks =
        Basis::new(vec![BasisStatus::Lower; model.column_count()], vec![BasisStatus::Basic; model.row_count()]);
    [
        iterations(Method::PrimalDual, 1e-8),
        iterations(Method::Affine, 1e-8),
        iterations(Method::Pdhg, 1e-6),
        optimum(on_cpu().method(Method::PrimalDual).crossover(Crossover::On)).pivots,
        optimum(on_cpu().basis(slacks)).pivots,
        optimum(on_cpu().method(Method::Simplex)).pivots,
    ]
}

#[test]
fn iterations_and_pivots_stay_near_their_records() {
    let is_near = |(&count, record): (&u64, u64)| count.abs_diff(record) as f64 <= SLACK.max(MARGIN * record as f64);
    let mut changes = String::new();
    for &(name, records) in RECORDS {
        let counts = counts(&model(name));
        if !counts.iter().zip(records).all(is_near) {
            changes += &format!("({name:?}, {counts:?}), was {records:?}\n");
        }
    }
    assert!(changes.is_empty(), "counts have moved:\n{changes}");
}

/// The duals of a long chain are far larger than the start's.
#[test]
fn the_barrier_method_does_not_crawl_along_a_ramp() {
    let (mut builder, mut rng) = (ModelBuilder::new("ramp", Sense::Minimize), Rng::with_seed(1));
    for period in 0..3000 {
        let floor = (period / 100 + rng.usize(..1000)) as f64;
        builder.add_column(&format!("x{period}"), 1.0, floor..).unwrap();
        if period > 0 {
            builder.add_row(&format!("r{period}"), 0.0..=3.0, [(period - 1, -1.0), (period, 1.0)]).unwrap();
        }
    }
    let solution = solve(&builder.build(), on_cpu().method(Method::PrimalDual).crossover(Crossover::Off));
    assert_eq!((solution.status, solution.pivots), (Status::Optimal, 0));
    assert!(solution.iterations < 70, "{}", solution.iterations);
}
