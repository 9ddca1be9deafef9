//! Small models whose optima are huge, distant or delicate, and larger ones with penalties or tiny entries.

use std::fmt::Write;

use dikin::{Crossover, Family, Method, Milestone, Model, ModelBuilder, Sense, Status, generate};

use crate::exact::{Answer, Exact};
use crate::vertices::listen;
use crate::{Milestones, is_close, lp, on_cpu, solve};

/// Every way to solve `model` must end with the oracle's answer.
pub fn assert_solved(model: &Model) {
    let answer = Exact::as_written(model).solve();
    for method in [Method::PrimalDual, Method::Affine, Method::Simplex] {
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
    let rescues = Milestones::of(&mut options);
    solve(&model, &options);
    assert_eq!(rescues.count(Milestone::Rescue), 1);
}

#[test]
fn a_switch_that_must_be_off_lets_nothing_through() {
    // The other three columns need all of each row, so `on` is zero. A violation of 1e-11 would let `flow` meet the demand.
    for demand in 100..200 {
        let rows = " on + b + c <= 1\n on + b + d <= 1\n on + c + d <= 1\n b + c + d >= 1.5\n flow - 1e9 on <= 0";
        let model = lp(&format!("min\n 2 flow + 1e6 short\nst\n{rows}\n flow + short >= 0.0{demand}\nend"));
        let solution = solve(&model, &on_cpu());
        assert!(is_close(solution.objective, 100.0 * f64::from(demand), 1e-7), "{demand}: {solution:?}");
    }
}

/// The least average cost of a Markov decision process, with its chances rounded to `digits`. One equation is redundant.
fn markov(seed: u64, digits: usize) -> Model {
    let (mut rng, states) = (fastrand::Rng::with_seed(seed), 12);
    let (mut builder, mut rows) = (ModelBuilder::new("markov", Sense::Minimize), vec![Vec::new(); states]);
    for state in (0..states).flat_map(|state| [state; 2]) {
        let column = builder.add_column(&format!("x{}", rows[0].len()), f64::from(rng.u8(1..20)), 0.0..).unwrap();
        let mut weights = vec![0.0; states];
        for to in [(state + 1) % states, rng.usize(..states), rng.usize(..states)] {
            weights[to] += f64::from(rng.u8(1..9));
        }
        for (to, weight) in weights.iter().enumerate() {
            let chance: f64 = format!("{:.digits$}", weight / weights.iter().sum::<f64>()).parse().unwrap();
            rows[to].push((column, f64::from(to == state) - chance));
        }
    }
    builder.add_row("one", 1.0..=1.0, (0..2 * states).map(|column| (column, 1.0))).unwrap();
    rows.into_iter()
        .enumerate()
        .for_each(|(state, row)| _ = builder.add_row(&format!("s{state}"), 0.0..=0.0, row).unwrap());
    builder.build()
}

#[test]
fn rounding_errors_in_a_redundant_equation_do_not_choose_the_optimum() {
    for seed in 0..30 {
        let meant = solve(&markov(seed, 17), &on_cpu()).objective.unwrap();
        for (digits, crossover) in (9..=12).flat_map(|digits| [(digits, Crossover::Off), (digits, Crossover::On)]) {
            let solution = solve(&markov(seed, digits), on_cpu().crossover(crossover));
            let is_right = solution.status == Status::Optimal && is_close(solution.objective, meant, 1e-6);
            assert!(is_right, "{seed}, {digits} digits, {crossover:?}: {:?}, not {meant}", solution.objective);
        }
    }
}

#[test]
fn whole_numbers_that_miss_by_one_are_infeasible() {
    for size in [1e6, 1e8, 1e10] {
        let rows = format!(" a >= {}\n b >= {}\n a + b <= {}", 6.0 * size, 4.0 * size + 1.0, 10.0 * size);
        assert_solved(&lp(&format!("min\n a + b\nst\n{rows}\nend")));
    }
}

#[test]
fn check_passes_what_only_refinement_has_proven() {
    assert_solved(&lp("max\n -1.05 x + 1.05 y\nst\n x >= 91466010176\n y <= 91466010176\nend"));
}

#[test]
fn a_long_equation_that_is_dependent_but_for_rounding_is_removed() {
    let (mut rng, mut builder) = (fastrand::Rng::with_seed(1), ModelBuilder::new("long", Sense::Minimize));
    let mut rows = [const { Vec::new() }; 3];
    for column in 0..20_000 {
        builder.add_column(&format!("x{column}"), rng.f64() - 0.5, 0.0..=1.0).unwrap();
        let (one, other) = (1.0 + rng.f64(), 1.0 + rng.f64());
        let entries = [one, other, (one + other) * (1.0 + 1e-9 * rng.f64())];
        rows.iter_mut().zip(entries).for_each(|(row, entry)| row.push((column, entry)));
    }
    for (index, row) in rows.into_iter().enumerate() {
        let side: f64 = row.iter().map(|term| term.1 / 2.0).sum();
        builder.add_row(&format!("r{index}"), side..=side, row).unwrap();
    }
    assert_eq!(dikin::inspect(&builder.build(), &on_cpu()).presolved.unwrap().rows, 2);
}
