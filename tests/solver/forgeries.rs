//! Wrong answers stay refused in any units.

use dikin::{Crossover, Method, Model, Solution, Status, check, check_point};
use fastrand::Rng;

use crate::exact::{Answer, Exact};
use crate::known::Known;
use crate::scaled::small_model;
use crate::{is_close, lp, on_cpu, solve};

const FACTORS: [f64; 6] = [1e-12, 1e-8, 1e-4, 1e4, 1e8, 1e12];

/// An answer whose stated numbers follow from its vectors, so that only its proof can be at fault.
pub fn forged(model: &Model, status: Status, [values, duals, certificate]: [&[f64]; 3]) -> Solution {
    let mut solution = dikin::Solution::empty(status, Method::PrimalDual);
    let mut reduced_costs: Vec<f64> = model.costs().collect();
    let mut activities = vec![0.0; model.row_count()];
    for (entry, (row, column)) in model.matrix().iter().map(|(entry, at)| (entry, (at.0 as usize, at.1 as usize))) {
        activities[row] += entry * values.get(column).unwrap_or(&0.0);
        reduced_costs[column] -= entry * duals.get(row).unwrap_or(&0.0);
    }
    solution.objective = Some(model.costs().zip(values).map(|(cost, value)| cost * value).sum());
    (solution.values, solution.activities) = (values.to_vec(), activities);
    (solution.duals, solution.reduced_costs) = (duals.to_vec(), reduced_costs);
    *(if status == Status::Infeasible { &mut solution.farkas } else { &mut solution.ray }) = certificate.to_vec();
    solution
}

/// Checks a wrong answer to a minimisation as it is, and with each row, each column and the costs scaled in turn.
fn assert_refused_in_any_units(model: &Model, status: Status, vectors: [&[f64]; 3]) {
    let refuse = |known: &Known, vectors: &[Vec<f64>; 3], change: String| {
        let scaled = known.model(model.name());
        let verdict = check(&scaled, &forged(&scaled, status, [&vectors[0], &vectors[1], &vectors[2]]), 1e-8);
        assert!(!verdict.passed(), "{}: {status:?} passes {change}", model.name());
    };
    let original = || (Known::from(model), vectors.map(<[f64]>::to_vec));
    let divide = |vector: &mut Vec<f64>, index: usize, factor: f64| {
        vector.get_mut(index).into_iter().for_each(|it| *it /= factor)
    };
    let (known, vectors) = original();
    refuse(&known, &vectors, "unscaled".to_owned());
    for factor in FACTORS {
        // A row without entries has no unit: scaled down, it is simply one whose bound is within the tolerance of zero.
        for row in (0..model.row_count()).filter(|&row| known.matrix[row].iter().any(|&entry| entry != 0.0)) {
            let (mut known, mut vectors) = original();
            known.scale_row(row, factor);
            divide(&mut vectors[if status == Status::Infeasible { 2 } else { 1 }], row, factor);
            refuse(&known, &vectors, format!("with row {row} times {factor:e}"));
        }
        for column in 0..model.column_count() {
            let (mut known, mut vectors) = original();
            known.scale_column(column, factor);
            divide(&mut vectors[0], column, factor);
            if status == Status::Unbounded {
                divide(&mut vectors[2], column, factor);
            }
            refuse(&known, &vectors, format!("with column {column} times {factor:e}"));
        }
        let (mut known, mut vectors) = original();
        known.cost.iter_mut().chain(&mut vectors[1]).for_each(|number| *number *= factor);
        refuse(&known, &vectors, format!("with the costs times {factor:e}"));
    }
}

#[test]
fn the_answer_to_a_slightly_different_model_is_refused() {
    let mut counts = [0; 3];
    for seed in 0..1500 {
        let mut rng = Rng::with_seed(seed);
        let mut known = small_model(&mut rng);
        [Known::soften, Known::add_switches][rng.usize(..2)](&mut known, &mut rng);
        let (mut other, row, column) = (known.clone(), rng.usize(..known.rows.len()), rng.usize(..known.cost.len()));
        let shift = f64::from(rng.i8(-40..=40));
        match rng.u8(..4) {
            0 => other.cost[column] += shift,
            1 => other.rows[row] = (other.rows[row].0 + shift, other.rows[row].1 + shift),
            2 => other.columns[column] = (f64::NEG_INFINITY, f64::INFINITY),
            _ => other.matrix[row][column] += shift,
        }
        if rng.bool() {
            std::mem::swap(&mut known, &mut other);
        }
        let model = known.model(&format!("forged-{seed}"));
        let answer = solve(
            &other.model("other"),
            on_cpu().threads(1).crossover([Crossover::Off, Crossover::On][rng.usize(..2)]),
        );
        let objective = known.cost.iter().zip(&answer.values).map(|(cost, value)| cost * value).sum();
        let (kind, certificate) = match (answer.status, Exact::as_written(&model).solve()) {
            (Status::Optimal, Answer::Optimal(optimum)) if is_close(Some(objective), optimum, 1e-3) => continue,
            (Status::Optimal, _) => (0, &answer.ray),
            (Status::Infeasible, Answer::Optimal(_) | Answer::Unbounded) => (1, &answer.farkas),
            (Status::Unbounded, Answer::Optimal(_) | Answer::Infeasible) => (2, &answer.ray),
            _ => continue,
        };
        assert_refused_in_any_units(&model, answer.status, [&answer.values, &answer.duals, certificate]);
        counts[kind] += 1;
    }
    assert!(counts.iter().all(|&count| count >= 20), "{counts:?}");
}

#[test]
fn a_tiny_dual_of_the_wrong_sign_cancels_no_cost() {
    let model = lp("min\n -2 a + 2 b\nst\n r: 4e9 a - 4e9 b >= 0\nbounds\n a <= 50\n b <= 50\nend");
    assert_refused_in_any_units(&model, Status::Optimal, [&[0.0, 0.0], &[-5e-10], &[]]);
}

#[test]
fn huge_values_hide_no_violation() {
    for size in [1e7, 1e10, 1e13, 1e17] {
        let rows = "st\n gap: a - b >= 0.5\n order: a - b <= 0";
        let model = lp(&format!("min\n -a + 0 b\n{rows}\nbounds\n a <= {size:e}\nend"));
        assert_refused_in_any_units(&model, Status::Optimal, [&[size, size], &[0.0, 0.0], &[]]);
        assert!(!check_point(&model, &[size, size], 1e-8).passed());
        let open = lp(&format!("min\n -a + 0 b\n{rows}\nend"));
        assert_refused_in_any_units(&open, Status::Unbounded, [&[size, size], &[], &[1.0, 1.0]]);
    }
}

#[test]
fn duals_that_cancel_hide_no_reduced_cost() {
    for (size, limit) in [(1e9, "\n limit: a - fine <= 70"), (1e15, "\n limit: a - fine <= 70"), (1e18, "")] {
        let model = lp(&format!("min\n -3 a + 0 b + 1e8 fine\nst\n tie: a - b = 0\n twin: 2 a - 2 b = 0{limit}\nend"));
        let duals = &[2.0 * size, -size, 0.0][..model.row_count()];
        assert_refused_in_any_units(&model, Status::Optimal, [&[0.0; 3], duals, &[]]);
    }
}

#[test]
fn multipliers_that_cancel_prove_no_infeasibility() {
    let model = lp("min\n 0 a + 0 b\nst\n need: a >= 5\n tie: a - b = 0\n twin: a - b = 0\nend");
    for size in [1e9, 1e15, 1e18] {
        assert_refused_in_any_units(&model, Status::Infeasible, [&[], &[], &[1.0, size, -size]]);
    }
}

#[test]
fn a_small_reduced_cost_counts_by_the_distance_that_its_column_can_go() {
    for limit in ["bounds\n sell <= 1e8", " cap: sell + fine <= 1e8", ""] {
        let model =
            lp(&format!("min\n 40 buy - 40.0000002 sell + 1e9 fine\nst\n stock: buy - sell + fine >= 1\n{limit}\nend"));
        let duals = &[40.0, 0.0][..model.row_count()];
        assert!(!check(&model, &forged(&model, Status::Optimal, [&[1.0, 0.0, 0.0], duals, &[]]), 1e-8).passed());
    }
    // Where a row keeps the column near, the same duals prove the point optimal within the tolerance.
    let model = lp("min\n 40 buy - 40.0000002 sell\nst\n stock: buy - sell >= 1\n cap: buy + sell <= 2\nend");
    let mut answer = forged(&model, Status::TimeLimit, [&[1.0, 0.0], &[40.0, 0.0], &[]]);
    assert_eq!(check(&model, &answer, 1e-8).fault, None);
    answer.activities[1] = 1.5;
    assert!(check(&model, &answer, 1e-8).fault.unwrap().contains("activity differs from A·x by 2.5e-1 at row cap"));
}

#[test]
fn a_right_answer_that_f64_cannot_prove_is_refined_and_passes() {
    // No f64 near 1e14 ÷ 3 meets the second row within 1e-3.
    let model = lp("min\n -a - b\nst\n cap: 3 a <= 1e14\n lead: a - b = 0.1\nend");
    let mut answer = solve(&model, &on_cpu());
    assert!(answer.status == Status::Optimal && (answer.values[0] - answer.values[1] - 0.1).abs() > 1e-3);
    answer.basis = None;
    assert!(check(&model, &answer, 1e-8).passed() && check_point(&model, &answer.values, 1e-8).passed());
    assert!(!dikin::internal::is_feasible(&model, &answer.values, 1e-8));
    answer.values[1] += 1.0;
    assert!(!check_point(&model, &answer.values, 1e-8).passed());
}

#[test]
fn a_point_is_not_feasible_merely_because_the_model_is() {
    let model = lp("max\n 10 x + 0 y + z\nst\n x - 1e6 y <= 0\n y <= 0\n z <= 1e6\nend");
    assert!(check_point(&model, &[0.0, 0.0, 1e6], 1e-8).passed());
    for values in [[90.0, 9e-5, 1e6], [0.0, 0.0, 1e6 + 99.0]] {
        assert!(!check_point(&model, &values, 1e-8).passed(), "{values:?}");
    }
}
