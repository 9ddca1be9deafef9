//! Tests of all the rules together.

use fastrand::Rng;

use super::testing::{INF, outcome, presolved, problem, solve_as_written};
use super::workspace::Workspace;
use super::{Presolved, presolve, reduce};
use crate::driver::options::Options;
use crate::lp::{Model, ModelBuilder, Sense, Status};
use crate::runtime::Stop;

/// An interval that holds `value`, often at an end, and a multiplier that is optimal there, often zero.
fn around(value: f64, random: &mut Rng) -> (f64, f64, f64) {
    let mut gap = || [0.0, 0.0, 1.0, 3.0, INF, INF][random.usize(..6)];
    let (below, above) = (gap(), gap());
    let multiplier = random.i32(if above == 0.0 { -2 } else { 0 }..=if below == 0.0 { 2 } else { 0 });
    (value - below, value + above, f64::from(multiplier))
}

/// Builds a small degenerate model around a known optimum, with parallel and dependent rows and columns. One model in
/// three gets noise in its costs and row bounds, and so may be infeasible or unbounded.
fn random_model(random: &mut Rng) -> Model {
    let (nrows, ncols) = (random.usize(1..10), random.usize(1..12));
    let density = 0.15 + 0.4 * random.f64();
    let factor = |random: &mut Rng| [1.0, -1.0, 1.0, -1.0, 2.0, -3.0, 0.1, 7.0][random.usize(..8)];
    let mut entry = |_| if random.f64() < density { factor(random) } else { 0.0 };
    let mut matrix: Vec<Vec<f64>> = (0..nrows).map(|_| (0..ncols).map(&mut entry).collect()).collect();
    for _ in 0..random.usize(..4) {
        let [target, first, second] = [(); 3].map(|()| random.usize(..nrows));
        let (ratio, share) = (factor(random), f64::from(random.u8(..2)));
        if random.bool() {
            matrix[target] = matrix[first].iter().zip(&matrix[second]).map(|(a, b)| ratio * a + share * b).collect();
        } else {
            let (target, source) = (random.usize(..ncols), random.usize(..ncols));
            matrix.iter_mut().for_each(|row| row[target] = ratio * row[source]);
        }
    }
    let rounded = |value: f64| (value * 1e6).round() / 1e6;
    matrix.iter_mut().flatten().for_each(|entry| *entry = rounded(*entry));
    let disturbance = if random.u8(..3) == 0 { 0.25 } else { 0.0 };
    let noise = |random: &mut Rng| if random.f64() < disturbance { f64::from(random.i32(-3..=3)) } else { 0.0 };
    let values: Vec<_> = (0..ncols).map(|_| f64::from(random.i32(-2..4))).collect();
    let (mut rows, mut costs) = (Vec::new(), vec![0.0; ncols]);
    for row in &matrix {
        let activity: f64 = row.iter().zip(&values).map(|(entry, value)| entry * value).sum();
        let (lower, upper, dual) = around(activity + noise(random), random);
        costs.iter_mut().zip(row).for_each(|(cost, entry)| *cost += dual * entry);
        rows.push((rounded(lower), &row[..], rounded(upper)));
    }
    let columns = values.iter().zip(costs).map(|(&value, cost)| {
        let (lower, upper, reduced_cost) = around(value, random);
        (rounded(cost + reduced_cost + noise(random)), lower, upper)
    });
    problem(&columns.collect::<Vec<_>>(), &rows)
}

#[test]
fn random_degenerate_models_keep_their_answers() {
    let count = 3000;
    let mut seen = [0; 3];
    for seed in 0..count {
        let model = random_model(&mut Rng::with_seed(seed));
        let Some((status, objective)) = outcome(&model, presolved(&model, reduce)) else { continue };
        assert!(status.is_proven(), "seed {seed}: the restored candidate fails");
        let direct = solve_as_written(&model, 1e-8);
        match (status, direct.status) {
            (Status::Optimal, Status::Optimal) => {
                let (objective, expected) = (objective.unwrap(), direct.objective.unwrap());
                assert!((objective - expected).abs() <= 1e-6 * (1.0 + expected.abs()), "seed {seed}");
                seen[0] += 1;
            }
            (Status::Infeasible, Status::Infeasible) => seen[1] += 1,
            (Status::Unbounded, Status::Unbounded | Status::Infeasible) => seen[2] += 1,
            _ => assert!(!direct.status.is_proven(), "seed {seed}: {status:?}, but {:?} as written", direct.status),
        }
    }
    assert!(seen.iter().all(|&kind| kind > count / 100) && seen.iter().sum::<u64>() > count * 99 / 100, "{seen:?}");
}

/// Each link of the chain can go only after the one before, and each changes the long row.
#[test]
fn a_chain_beside_a_long_row_takes_linear_work() {
    let length = 20_000;
    let mut builder = ModelBuilder::new("", Sense::Minimize);
    for link in 0..length {
        builder.add_column(&format!("x{link}"), 1.0, 0.0..).unwrap();
    }
    for link in (1..length).rev() {
        builder.add_row(&format!("r{link}"), ..=0.0, [(link, 1.0), (link - 1, -1.0)]).unwrap();
    }
    builder.add_row("first", ..=0.0, [(0, 1.0)]).unwrap();
    builder.add_row("long", ..=9.0, (0..length).map(|link| (link, if link % 2 == 0 { 1.0 } else { -1.0 }))).unwrap();
    let (model, options) = (builder.build(), Options::default());
    let context = options.context(1.0);
    let mut workspace = Workspace::new(&model.problem, &context.cancel);
    assert_eq!((reduce(&mut workspace), workspace.size()), (Ok(()), 0));
    assert!(workspace.matrix.work() < 30 * model.nonzero_count() as u64);
}

#[test]
fn the_time_limit_holds() {
    let model = random_model(&mut Rng::with_seed(0));
    let options = Options { time_limit: Some(std::time::Duration::ZERO), ..Options::default() };
    let result: Result<Presolved, _> = presolve(&model.problem, &options.context(1.0));
    assert_eq!(result.err(), Some(Stop::TimeLimit));
}
