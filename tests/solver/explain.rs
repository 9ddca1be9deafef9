//! Conflicts, relaxations and rays.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use dikin::{Explanation, Limit, Model, ModelBuilder, Sense, Status};

use crate::known::Known;
use crate::vertices::cases;
use crate::{on_cpu, solve};

const FREE: (f64, f64) = (f64::NEG_INFINITY, f64::INFINITY);

fn explain(model: &Model) -> Explanation {
    let mut options = on_cpu();
    options.threads(1);
    let explanation = dikin::explain(model, &options).unwrap();
    assert!(explanation.is_complete(), "{}", model.name());
    explanation
}

fn bound<'a>(known: &'a mut Known, limit: &Limit) -> &'a mut f64 {
    let bounds = if limit.is_row { &mut known.rows[limit.index] } else { &mut known.columns[limit.index] };
    if limit.is_upper { &mut bounds.1 } else { &mut bounds.0 }
}

/// Whether some point is within the bounds, once each of `limits` has given way by `share` of its shortfall.
fn is_feasible(known: &Known, limits: &[Limit], share: f64) -> bool {
    let mut known = Known { cost: vec![0.0; known.cost.len()], ..known.clone() };
    for limit in limits {
        *bound(&mut known, limit) += share * if limit.is_upper { limit.shortfall } else { -limit.shortfall };
    }
    let status = solve(&known.model("part"), &on_cpu()).status;
    assert!(status.is_proven());
    status == Status::Optimal
}

#[test]
fn a_conflict_is_infeasible_until_any_one_member_gives_way() {
    for (known, model, _) in cases(1200).filter(|case| case.0.status == Status::Infeasible) {
        let Explanation { conflict, conflict_model, relaxation, .. } = explain(&model);
        let mut part =
            Known { rows: vec![FREE; known.rows.len()], columns: vec![FREE; known.cost.len()], ..known.clone() };
        for limit in &conflict {
            assert_eq!(*bound(&mut known.clone(), limit), limit.bound);
            *bound(&mut part, limit) = limit.bound;
        }
        for &limit in &conflict {
            assert!(!is_feasible(&part, &[limit], 0.5) && is_feasible(&part, &[limit], 1.001), "{}", model.name());
        }
        assert_eq!(solve(&conflict_model.unwrap(), &on_cpu()).status, Status::Infeasible);
        assert!(!is_feasible(&known, &relaxation, 0.5) && is_feasible(&known, &relaxation, 1.001), "{}", model.name());
    }
}

#[test]
fn the_relaxation_is_the_least_and_covers_each_conflict() {
    let mut builder = ModelBuilder::new("two conflicts", Sense::Minimize);
    let [x, y] = ["x", "y"].map(|name| builder.add_column(name, 1.0, 0.0..).unwrap());
    builder.add_row("steep", 40.0.., [(x, 4.0)]).unwrap();
    builder.add_row("cheap", ..=7.0, [(x, 1.0)]).unwrap();
    builder.add_row("negative", -2.0..=-2.0, [(y, 1.0)]).unwrap();
    let explanation = explain(&builder.build());
    let moves: Vec<_> = explanation.relaxation.iter().map(|it| (it.index, it.is_upper, it.shortfall)).collect();
    assert_eq!((moves, explanation.conflict.len()), (vec![(1, true, 3.0), (2, true, 2.0)], 2));
}

#[test]
fn crossed_bounds_are_a_conflict_of_two() {
    let mut builder = ModelBuilder::new("crossed", Sense::Minimize);
    let (lower, upper) = (5.0, 3.0);
    builder.add_column("x", 1.0, lower..=upper).unwrap();
    let model = builder.build();
    let report = explain(&model).report(&model);
    assert!(report.contains("x ≥ 5") && report.contains("upper bound of column x from 3 to 5"), "{report}");
}

#[test]
fn a_ray_needs_each_of_its_columns() {
    for (known, model, _) in cases(1600).filter(|case| case.0.status == Status::Unbounded) {
        let ray = explain(&model).ray;
        let mut solution = solve(&model, &on_cpu());
        solution.ray.fill(0.0);
        ray.iter().for_each(|&(column, step)| solution.ray[column] = step);
        assert_eq!(dikin::check(&model, &solution, 1e-8).fault, None);
        for &(held, _) in &ray {
            let mut boxed = known.clone();
            for (column, (bounds, &step)) in boxed.columns.iter_mut().zip(&solution.ray).enumerate() {
                let (value, step) = (solution.values[column], if column == held { 0.0 } else { step });
                *bounds =
                    (if step < 0.0 { bounds.0 } else { value - 1.0 }, if step > 0.0 { bounds.1 } else { value + 1.0 });
            }
            assert_eq!(solve(&boxed.model("boxed"), &on_cpu()).status, Status::Optimal, "{}", model.name());
        }
    }
}

#[test]
fn the_report_on_a_large_conflict_starts_with_its_odd_row() {
    let mut builder = ModelBuilder::new("budget", Sense::Minimize);
    let terms: Vec<_> = (0..500).map(|hour| (builder.add_column(&format!("x{hour}"), 1.0, ..).unwrap(), 2.0)).collect();
    for (hour, term) in terms.iter().enumerate() {
        builder.add_row(&format!("c{hour}"), 1.0.., [(term.0, 1.0)]).unwrap();
    }
    builder.add_row("c500", ..=900.0, terms).unwrap();
    let model = builder.build();
    let explanation = explain(&model);
    let report = explanation.report(&model);
    assert!(report.lines().count() <= 24 && report.contains("500 rows like c0: x0 ≥ 1"), "{report}");
    assert_eq!(report.lines().nth(3), Some("  c500: 2 x0 + 2 x1 + 2 x2 + … (500 terms) ≤ 900   [1000]"));
    assert!(explanation.full_report(&model).contains("c499: x499 ≥ 1"));
}

#[test]
fn the_report_on_a_ray_names_the_row_that_a_loop_left_out() {
    let mut builder = ModelBuilder::new("trade", Sense::Maximize);
    for day in 0..10 {
        let buy = builder.add_column(&format!("buy_{day}"), -2.0, 0.0..).unwrap();
        let sell = builder.add_column(&format!("sell_{day}"), 5.0, 0.0..).unwrap();
        builder.add_row(&format!("stock_{day}"), 0.0..=0.0, [(buy, 1.0), (sell, -1.0)]).unwrap();
        if day < 9 {
            builder.add_row(&format!("demand_{day}"), ..=4.0, [(sell, 1.0)]).unwrap();
        }
    }
    let model = builder.build();
    let report = explain(&model).report(&model);
    assert!(
        report.contains("raises the objective by 3") && report.contains("buy_9 rises by 1, and has no upper bound")
    );
    assert!(report.contains("sell_9 is in no row demand_#, unlike 9 of the 10 columns sell_#"), "{report}");
}

#[test]
fn the_report_promises_only_moves_that_are_enough() {
    let mut builder = ModelBuilder::new("thirds", Sense::Minimize);
    let x = builder.add_column("x", 1.0, ..).unwrap();
    builder.add_row("need", 100.0.., [(x, 3.0)]).unwrap();
    builder.add_row("room", ..=7.0, [(x, 1.0)]).unwrap();
    let model = builder.build();
    let mut explanation = explain(&model);
    let report = explanation.report(&model);
    assert!(report.contains("[33.33334]") && report.contains("[21]") && report.contains("7 to 33.33334"), "{report}");
    explanation.is_irreducible = false;
    let report = explanation.report(&model);
    assert!(report.contains("fewer may conflict") && !report.contains('['), "{report}");
}

#[test]
fn an_interrupt_keeps_the_proven_status_and_claims_no_more() {
    let model = Model::read(concat!(env!("CARGO_MANIFEST_DIR"), "/data/overbooked.mps")).unwrap();
    let (flag, mut options) = (Arc::new(AtomicBool::new(false)), on_cpu());
    options.interrupt(flag.clone());
    options.on_event(move |event| {
        flag.fetch_or(format!("{event:?}").contains("least relaxation"), Ordering::Relaxed);
    });
    let explanation = dikin::explain(&model, &options).unwrap();
    assert!(explanation.status == Status::Infeasible && !explanation.is_complete());
    assert!(explanation.report(&model).contains("cannot all hold"));
}

/// In rational arithmetic these rows have no multiplier in the conflict that the first proof gives.
#[test]
fn rows_that_only_rounding_prices_are_in_no_irreducible_conflict() {
    let Some(folder) = std::env::var_os("DIKIN_MODELS") else { return };
    let model = Model::read(std::path::Path::new(&folder).join("corpus/infeasible/cplex2.mps.gz")).unwrap();
    let explanation = dikin::explain(&model, &on_cpu()).unwrap();
    let conflict = explanation.conflict_model.unwrap();
    let has_spare = conflict.row_names().any(|name| ["c183", "c186", "c189", "c192"].contains(&name));
    assert!(explanation.is_irreducible && !has_spare);
}
