//! Tests of all the rules together.

use fastrand::Rng;

use super::folding::fold_any;
use super::testing::{INF, candidate_of, outcome, presolved, problem, solve_as_written, verified};
use super::workspace::Workspace;
use super::{Dual, Presolved, presolve, reduce};
use crate::driver::options::Options;
use crate::linalg::{SparseBuilder, tasks};
use crate::lp::{Candidate, Model, ModelBuilder, Point, Problem, Sense, Status};
use crate::runtime::{Cancel, Stop};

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

/// Three copies of `model` in a ring, where each also has a share of the next one's entries, with its lines shuffled.
fn symmetric(Model { problem: Problem { matrix, cost, columns, rows, .. }, .. }: Model, random: &mut Rng) -> Model {
    let share = [0.0, 0.25, -1.0][random.usize(..3)];
    let mut shuffled = |count: usize| {
        let mut lines: Vec<(usize, usize)> = (0..3).flat_map(|copy| (0..count).map(move |it| (copy, it))).collect();
        random.shuffle(&mut lines);
        lines
    };
    let (all_rows, all_columns) = (shuffled(rows.len()), shuffled(columns.len()));
    let entry = |(copy, row): (usize, usize), (other, column): (usize, usize)| {
        [1.0 - share, share, 0.0][(other + 3 - copy) % 3] * matrix.view().get(row, column).unwrap_or(&0.0)
    };
    let entries: Vec<Vec<f64>> =
        all_rows.iter().map(|&row| all_columns.iter().map(|&it| entry(row, it)).collect()).collect();
    let rows = all_rows.iter().zip(&entries).map(|(&(_, row), it)| (rows[row].lower, &it[..], rows[row].upper));
    let columns = all_columns.iter().map(|&(_, it)| (cost[it], columns[it].lower, columns[it].upper));
    problem(&columns.collect::<Vec<_>>(), &rows.collect::<Vec<_>>())
}

#[test]
fn random_degenerate_models_keep_their_answers() {
    assert_answers_kept(3000, random_model, |model| outcome(model, presolved(model, reduce)));
}

#[test]
fn folding_keeps_the_answers() {
    let symmetric_model = |random: &mut Rng| symmetric(random_model(random), random);
    assert_answers_kept(1000, symmetric_model, |model| {
        let folded = fold_any(&model.problem, &Cancel::default()).unwrap().expect("the model is symmetric");
        assert!(3 * folded.problem.columns.len() <= model.column_count());
        verified(model, folded.restore(candidate_of(&folded.problem)?))
    });
}

#[test]
fn one_different_number_ends_the_symmetry_that_it_touches() {
    let ring = |cost: f64, entry: f64, side: f64| {
        let rows = [(side, &[entry, 2.0, 0.0][..], INF), (1.0, &[0.0, 1.0, 2.0], INF), (1.0, &[2.0, 0.0, 1.0], INF)];
        let model = problem(&[(cost, 0.0, INF), (1.0, -0.0, INF), (1.0, 0.0, INF)], &rows);
        fold_any(&model.problem, &Cancel::default()).unwrap().map(|folded| folded.problem.columns.len())
    };
    let near = 1.0 + f64::EPSILON;
    assert_eq!(
        [ring(1.0, 1.0, 1.0), ring(near, 1.0, 1.0), ring(1.0, near, 1.0), ring(1.0, 1.0, near)],
        [Some(1), None, None, None]
    );
}

#[test]
fn the_dual_gives_the_answers() {
    assert_answers_kept(1000, random_model, |model| {
        let dual = Dual::new(&model.problem);
        let problem = dual.problem.clone();
        verified(model, dual.restore(candidate_of(&problem)?))
    });
}

/// Asserts that `outcome` agrees with a solve as written on `count` models, among which is every status.
fn assert_answers_kept(
    count: u64,
    model: impl Fn(&mut Rng) -> Model,
    outcome: impl Fn(&Model) -> Option<(Status, Option<f64>)>,
) {
    let mut seen = [0; 3];
    for seed in 0..count {
        let model = model(&mut Rng::with_seed(seed));
        let Some((status, objective)) = outcome(&model) else { continue };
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

/// Each row forces two columns to their bounds, once the row before has fixed a third. Its dual is seven times the next.
#[test]
fn duals_that_grow_along_a_chain_of_forcing_rows_still_prove_the_optimum() {
    let length = 40;
    let mut builder = ModelBuilder::new("", Sense::Minimize);
    let mut last = builder.add_column("first", 0.0, 0.0..=0.0).unwrap();
    for link in 0..length {
        let next = builder.add_column(&format!("x{link}"), -1.3, 0.0..).unwrap();
        let other = builder.add_column(&format!("y{link}"), -0.7, 0.0..).unwrap();
        builder.add_row(&format!("r{link}"), ..=0.0, [(next, 1.0), (other, 3.0), (last, -7.0)]).unwrap();
        last = next;
    }
    let model = builder.build();
    assert_eq!(outcome(&model, presolved(&model, reduce)), Some((Status::Optimal, Some(0.0))));
}

#[test]
fn the_time_limit_holds() {
    let model = random_model(&mut Rng::with_seed(0));
    let options = Options { time_limit: Some(std::time::Duration::ZERO), ..Options::default() };
    let result: Result<Presolved, _> = presolve(&model.problem, &options.context(1.0));
    assert_eq!(result.err(), Some(Stop::TimeLimit));
}

/// Many random models side by side make one that is searched in several tasks, and in which every rule finds work.
#[test]
fn a_large_model_is_reduced_alike_on_any_number_of_threads() {
    let (mut random, context) = (Rng::with_seed(1), Default::default());
    let mut matrix = SparseBuilder::with_capacity(0, 0);
    let (mut cost, mut columns, mut rows, mut nonzeros_left) = (Vec::new(), Vec::new(), Vec::new(), 0);
    let models = (0..300).map(|_| random_model(&mut random));
    let models: Vec<_> = models.filter(|model| solve_as_written(model, 1e-8).status == Status::Optimal).collect();
    while cost.len() < 3 * tasks::TASK {
        let part = models[random.usize(..models.len())].problem.clone();
        let Ok(Presolved::Reduced(reduced)) = presolve(&part, &context) else { continue };
        nonzeros_left += reduced.problem.matrix.nonzeros();
        for column in 0..part.cost.len() {
            matrix.push_column(part.matrix.entries(column).map(|(row, value)| (rows.len() + row, value)));
        }
        cost.extend(part.cost);
        columns.extend(part.columns);
        rows.extend(part.rows);
    }
    let whole = Problem { matrix: matrix.finish(rows.len()), cost, offset: 0.0, columns, rows };
    let reduce = || {
        let Ok(Presolved::Reduced(reduced)) = presolve(&whole, &context) else { panic!("no part is decided") };
        let point = Point { values: reduced.problem.cost.clone(), duals: vec![1.0; reduced.problem.rows.len()] };
        (reduced.restore(Candidate::Optimum(point)), reduced.problem)
    };
    let alone = reduce();
    assert!(alone.1.matrix.nonzeros() < nonzeros_left + nonzeros_left / 10);
    assert!(tasks::on_threads(6, reduce) == alone);
}

#[test]
fn a_large_model_is_copied_only_if_a_rule_changes_it() {
    let mut problem = crate::generate(crate::Family::Coverage, 400_000, 1).unwrap().problem;
    assert!(matches!(presolve(&problem, &Default::default()), Ok(Presolved::Unchanged)));
    // This side can never be reached, so it is dropped.
    problem.rows[0].upper = 1e9;
    assert!(matches!(presolve(&problem, &Default::default()), Ok(Presolved::Reduced(_))));
}
