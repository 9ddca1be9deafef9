//! Small models whose optima are huge, distant or delicate, and larger ones with penalties or tiny entries.

use std::fmt::Write;
use std::sync::atomic::Ordering;

use dikin::{Crossover, Family, Method, Model, ModelBuilder, Sense, Status, generate};

use crate::exact::{Answer, Exact};
use crate::vertices::listen;
use crate::{count_rescues, is_close, lp, on_cpu, solve};

/// Every way to solve `model` must end with the oracle's answer.
fn assert_solved(model: &Model) {
    let answer = Exact::as_written(model).solve();
    for method in [Method::PrimalDual, Method::Affine] {
        for (presolve, crossover) in [(true, Crossover::Auto), (true, Crossover::Off), (false, Crossover::Off)] {
            let solution = solve(model, on_cpu().method(method).presolve(presolve).crossover(crossover));
            let is_right = match answer {
                Answer::Optimal(optimum) => {
                    solution.status == Status::Optimal && is_close(solution.objective, optimum, 1e-6)
                }
                Answer::Infeasible => solution.status == Status::Infeasible,
                Answer::Unbounded => solution.status == Status::Unbounded,
            };
            assert!(is_right, "{method:?}, {presolve}, {crossover:?}: {solution:?} for {answer:?}");
        }
    }
}

/// The expected tosses until so many successes in a row, each of chance `success`.
fn streak(length: usize, success: &str, failure: &str) -> Model {
    let mut text = format!("min\n t0\nst\n {success} t0 - {success} t1 >= 1\n");
    (1..length).for_each(|step| writeln!(text, " t{step} - {success} t{} - {failure} t0 >= 1", step + 1).unwrap());
    lp(&format!("{text} t{length} = 0\nend"))
}

#[test]
fn a_distant_optimum_is_found() {
    (8..=15).for_each(|length| assert_solved(&streak(length, "0.125", "0.875")));
    (8..=12).for_each(|length| assert_solved(&streak(length, "0.2", "0.8")));
}

#[test]
fn an_optimum_that_depends_on_the_rounding_of_decimals_is_that_of_the_decimals() {
    // In binary, 0.2 + 0.8 exceeds one by 6e-17, which would move the first optimum by 0.03%.
    assert_solved(&streak(18, "0.2", "0.8"));
    assert_solved(&streak(13, "0.1", "0.9"));
    // The bound is 1e13 + 0.10 as written and 1e13 + 0.0996 in binary, and no power of ten on a row mends that.
    let solution = solve(&lp("min\n a - b\nst\n b <= 1e13\nbounds\n a >= 10000000000000.1\nend"), &on_cpu());
    assert_eq!(solution.status, Status::Stalled);
    assert!(solution.message.unwrap().contains("rounding to f64"));
}

#[test]
fn a_far_row_stops_what_looks_like_a_ray() {
    for digit in 1..40 {
        assert_solved(&lp(&format!("min\n -7 a + 0 b\nst\n 3 a - 3 b <= -1\n {digit} a + b <= 1e14\nend")));
    }
}

#[test]
fn a_ray_from_presolve_does_not_leave_feasibility_undecided() {
    for demand in [-6, 6] {
        let rows = format!(" 0.4 a - 70 b >= 0.02\n -3 a >= -4\n 7 b = 0\n -2 b >= {demand}\n 5 c + 0.03 a >= 8");
        assert_solved(&lp(&format!("min\n -open\nst\n{rows}\nbounds\n a free\n b free\nend")));
    }
}

#[test]
fn a_reduced_cost_that_is_tiny_in_every_unit_is_followed() {
    assert_solved(&lp("min\n -4 a + 3e-5 d + 0 b + 0 c\nst\n 3e-4 b + 6 d >= 0.001\n 50 c - 2e-4 d <= 90\n \
                       2e5 b + 0.001 a >= 4e5\nbounds\n a <= 1\n d free\nend"));
}

#[test]
fn auto_solves_the_auxiliary_problems_without_a_factor_too() {
    // Presolve finds the ray, so the first problem that a method sees is that of least violation.
    let model = lp("max\n open\nst\n a + 2 b + c >= 3\n 2 a + b + 3 c >= 3\n a + b + c <= 2.5\nend");
    let solution = solve(&model, on_cpu().memory_limit(1));
    assert_eq!((solution.status, solution.method), (Status::Unbounded, Method::Pdhg));
    let far = lp("max\n a + b\nst\n a - b <= 0\nbounds\n 3e13 <= a <= 5e13\n 3e13 <= b <= 5e13\nend");
    let solution = solve(&far, on_cpu().memory_limit(1));
    assert_eq!((solution.status, solution.objective), (Status::Optimal, Some(1e14)));
}

/// `model` with more columns, and with more terms in each row.
fn extended(model: &Model, mut terms: impl FnMut(&mut ModelBuilder, usize) -> Vec<(usize, f64)>) -> Model {
    let mut builder = ModelBuilder::new("extended", model.sense());
    for ((name, cost), bounds) in model.column_names().zip(model.costs()).zip(model.column_bounds()) {
        builder.add_column(name, cost, bounds).unwrap();
    }
    let rows = model.matrix().to_csr();
    for (row, ((name, bounds), entries)) in
        model.row_names().zip(model.row_bounds()).zip(rows.outer_iterator()).enumerate()
    {
        let more = terms(&mut builder, row).into_iter().filter(|&(column, _)| entries.get(column).is_none());
        builder.add_row(name, bounds, entries.iter().map(|(column, &entry)| (column, entry)).chain(more)).unwrap();
    }
    builder.build()
}

#[test]
fn a_penalty_on_every_row_changes_neither_the_optimum_nor_much_the_work() {
    for &family in Family::ALL {
        let model = generate(family, 5000, 4).unwrap();
        let penalty = if model.sense() == Sense::Minimize { 1e9 } else { -1e9 };
        let soft = extended(&model, |builder, row| {
            [1.0, -1.0]
                .map(|sign| (builder.add_column(&format!("soft{row}_{sign}"), penalty, 0.0..).unwrap(), sign))
                .into()
        });
        let (plain, softened) = (solve(&model, &on_cpu()), solve(&soft, &on_cpu()));
        assert!(softened.basis.is_some() && is_close(softened.objective, plain.objective.unwrap(), 1e-8), "{family:?}");
        assert!(softened.pivots <= model.row_count() as u64, "{family:?}: {} pivots", softened.pivots);
    }
}

#[test]
fn tiny_entries_are_set_aside_and_the_answer_has_its_basis() {
    let model = generate(Family::Dispatch, 20_000, 1).unwrap();
    let dusty = extended(&model, |_, row| if row % 40 == 0 { vec![(row % 7, 1.2e-16)] } else { Vec::new() });
    for presolve in [true, false] {
        let mut options = on_cpu();
        let notices = listen(options.presolve(presolve));
        let (plain, solution) = (solve(&model, &options), solve(&dusty, &options));
        let count = dusty.nonzero_count() - model.nonzero_count();
        assert!(notices.lock().unwrap().contains(&format!("set aside ({count})")));
        assert!(solution.basis.is_some() && is_close(solution.objective, plain.objective.unwrap(), 1e-9));
        assert_eq!(solution.iterations, plain.iterations);
    }
}

#[test]
fn a_tiny_entry_that_decides_the_answer_counts() {
    let model = lp("min\n a + 0 b\nst\n a + 1e-15 b >= 3\n b - c <= 0\nbounds\n c <= 1e15\nend");
    assert_eq!(Exact::as_written(&model).solve(), Answer::Optimal(2.0));
    assert_solved(&model);
    let mut options = on_cpu();
    let rescues = count_rescues(&mut options);
    solve(&model, &options);
    assert_eq!(rescues.load(Ordering::Relaxed), 1);
}
