//! A small violation gives no wrong status or optimum, and a model that misses feasibility by rounding is solved.

use dikin::{
    Crossover, Family, Method, Model, ModelBuilder, Options, Sense, Solver, Status, check, check_point, generate,
};
use fastrand::Rng;

use crate::exact::{Answer, Exact};
use crate::forgeries::forged;
use crate::ill_conditioned::assert_solved;
use crate::{is_close, lp, on_cpu, solve};

/// `small` and `large` as one minimisation, whose objective is that of `small` alone.
pub fn beside(small: &Model, large: &Model) -> Model {
    let mut builder = ModelBuilder::new("beside", Sense::Minimize);
    let mut first = 0;
    for (model, weight) in [(small, 1.0), (large, 0.0)] {
        for (column, (cost, bounds)) in model.costs().zip(model.column_bounds()).enumerate() {
            builder.add_column(&format!("x{}", first + column), weight * cost, bounds).unwrap();
        }
        for (row, (entries, bounds)) in model.matrix().to_csr().outer_iterator().zip(model.row_bounds()).enumerate() {
            let terms = entries.iter().map(|(column, &entry)| (first + column, entry));
            builder.add_row(&format!("r{first}_{row}"), bounds, terms).unwrap();
        }
        first += model.column_count();
    }
    builder.build()
}

/// Two depots and two shops, which need `shortfall` more than there is. Amounts are counted in 1 ÷ `units`.
fn depots(total: u64, shortfall: u64, units: f64) -> Model {
    let [north, south, east, west] =
        [total / 7, total - total / 7, total / 3, total - total / 3 + shortfall].map(|it| it as f64 / units);
    let thrice = if units == 1.0 { format!("3 ne + 3 nw <= {}", 3.0 * north) } else { format!("ne + nw <= {north}") };
    lp(&format!(
        "min\n 4 ne + 7 nw + 5 se + 2 sw\nst\n {thrice}\n se + sw <= {south}\n ne + se >= {east}\n nw + sw >= {west}\nend"
    ))
}

#[test]
fn a_missing_cent_or_unit_is_infeasible_at_any_size() {
    for total in (7..=13).map(|digits| 10u64.pow(digits)) {
        for (shortfall, units) in [(0, 1.0), (1, 1.0), (0, 100.0), (1, 100.0)] {
            assert_solved(&depots(total, shortfall, units));
        }
    }
}

#[test]
fn a_missing_cent_is_found_beside_a_large_model() {
    let model = beside(&depots(3_000_000_000, 1, 100.0), &generate(Family::Transport, 100_000, 1).unwrap());
    assert_eq!(solve(&model, &on_cpu()).status, Status::Infeasible);
}

#[test]
fn a_missing_cent_makes_no_ray_unbounded() {
    let rows = "a <= 40000000.25\n b <= 20000000.5\n a + b >= 60000000.76";
    assert_solved(&lp(&format!("min\n -open\nst\n {rows}\nend")));
    assert_solved(&lp(&format!("min\n -open\nst\n {rows}\n open - a - b >= 0\nend")));
}

#[test]
fn a_deadline_that_is_missed_by_an_eighth_counts_far_from_zero() {
    for slack in [0.0, -0.125] {
        let bounds = format!(" start >= 1700000000000\n finish <= {}", 1_700_000_000_012.5 + slack);
        assert_solved(&lp(&format!(
            "min\n finish - start\nst\n middle - start >= 4.125\n finish - middle >= 8.375\nbounds\n{bounds}\nend"
        )));
    }
}

/// The first three rows add up to 4 on ≤ 0.
fn switch(big: f64, size: f64) -> Model {
    let rows = format!(
        "2 a + b + on <= {}\n - a - 3 b + 2 on <= {}\n - a + 2 b + on <= {}",
        11.0 * size,
        -18.0 * size,
        7.0 * size
    );
    lp(&format!("min\n -50 flow + on\nst\n {rows}\n flow - {big} on <= 0\nbounds\n flow <= 1\n on <= 1\nend"))
}

#[test]
fn rows_that_cancel_hold_a_big_switch_off() {
    for big in [1e7, 1e9, 1e11] {
        for size in [1.0, 1e3, 1e6] {
            assert_eq!(Exact::as_written(&switch(big, size)).solve(), Answer::Optimal(0.0));
            assert_solved(&switch(big, size));
        }
    }
}

/// A loaf needs a trace of a bakery, and that needs a part of a very dear power station.
const TRACES: &str = "min\n 1e-5 loaf + 3e3 bakery + 5e10 station\nst\n loaf >= 1\n bakery - 2e-11 loaf >= 0\n \
                      station - 0.05 bakery >= 0\nend";

#[test]
fn a_tiny_violation_that_is_dear_to_mend_counts() {
    assert_solved(&lp(TRACES));
    let model = beside(&lp(TRACES), &generate(Family::Dispatch, 10_000, 1).unwrap());
    for crossover in [Crossover::Auto, Crossover::Off] {
        let solution = solve(&model, on_cpu().crossover(crossover).presolve(false));
        assert!(is_close(solution.objective, 0.05001006, 1e-6), "{crossover:?}: {:?}", solution.objective);
    }
}

#[test]
fn a_gain_of_one_between_huge_costs_counts() {
    assert_solved(&lp(
        "min\n -20000000000001 sell + 20000000000000 buy\nst\n sell - buy <= 0\n sell + buy <= 512\nend",
    ));
}

#[test]
fn check_refuses_an_answer_that_leans_on_the_tolerance() {
    let fault = |model: &Model, values: &[f64], duals: &[f64]| {
        check(model, &forged(model, Status::Optimal, [values, duals, &[]]), 1e-8).fault.unwrap()
    };
    let model = lp("min\n -flow + 0 on\nst\n flow - 1e9 on <= 0\n on <= 0\nbounds\n flow <= 0.5\nend");
    assert!(fault(&model, &[0.5, 5e-10], &[0.0, 0.0]).contains("mending"));
    assert!(!check_point(&model, &[0.5, 5e-10], 1e-8).passed());
    assert!(fault(&lp(TRACES), &[1.0, 2e-11, 0.0], &[1.006e-5, 3e3, 0.0]).contains("mending"));

    let model = lp("min\n a\nst\n a <= 50000000.01\n a >= 50000000.02\nend");
    assert!(fault(&model, &[50000000.02], &[0.0, 1.0]).contains("infeasible"));
    assert!(check_point(&model, &[50000000.02], 1e-8).fault.unwrap().contains("infeasible"));

    // The violation passes every test, and reaches the objective only through a chain of rows.
    let chain = "on <= 0\n a - 1000 on <= 0\n b - 1000 a <= 0\n flow - 1000 b <= 0";
    let model = lp(&format!("min\n -flow + 0 on + 0 a + 0 b\nst\n {chain}\nbounds\n flow <= 0.5\nend"));
    assert!(fault(&model, &[0.5, 5e-10, 5e-7, 5e-4], &[0.0; 4]).contains("find the optimum 0"));
}

fn every_method() -> impl Iterator<Item = Options> {
    [Method::Auto, Method::Simplex]
        .into_iter()
        .flat_map(|method| [true, false].map(|presolve| on_cpu().method(method).presolve(presolve).threads(1).clone()))
}

#[test]
fn shares_that_are_cut_off_after_nine_digits_still_add_up() {
    let model = lp(
        "min\n a + 2 b + 3 c\nst\n a + b + c = 1\nbounds\n a <= 0.333333333\n b <= 0.333333333\n c <= 0.333333333\nend",
    );
    for options in every_method() {
        let solution = solve(&model, &options);
        assert!(solution.status == Status::Optimal && is_close(solution.objective, 2.0, 1e-8), "{solution:?}");
    }
}

/// A network that makes its last column from sugar, by reactions whose enzymes differ in speed by up to seven digits.
fn metabolism(rng: &mut Rng) -> Model {
    let mut builder = ModelBuilder::new("metabolism", Sense::Maximize);
    let mut metabolites = vec![Vec::new(); 12];
    let mut enzymes = Vec::new();
    let mut number =
        |least: f64, most: f64| format!("{:.3e}", 10f64.powf(least + rng.f64() * (most - least))).parse().unwrap();
    metabolites[0].push((builder.add_column("sugar", 0.0, 0.0..=10.0).unwrap(), 1.0));
    for (made, back) in (1..12usize).flat_map(|made| [(made, 1), (made, 3)]) {
        let reaction = builder.add_column(&format!("v{made}_{back}"), 0.0, 0.0..).unwrap();
        metabolites[made].push((reaction, 1.0));
        metabolites[made.saturating_sub(back)].push((reaction, -1.0));
        enzymes.push((reaction, if back == 1 { number(-11.0, -9.0) } else { number(-5.0, -2.0) }));
    }
    let (slow, _) = enzymes[enzymes.len() - 1];
    enzymes[slow - 2].1 = 0.5;
    let growth = builder.add_column("growth", 1.0, 0.0..).unwrap();
    for used in [4, 8, 11] {
        metabolites[used].push((growth, -number(-2.0, 0.0)));
    }
    builder.add_row("pool", ..=number(-5.0, -4.0), enzymes).unwrap();
    for (index, terms) in metabolites.into_iter().enumerate() {
        builder.add_row(&format!("m{index}"), 0.0..=0.0, terms).unwrap();
    }
    builder.build()
}

#[test]
fn an_objective_can_be_held_at_its_reported_optimum() {
    for seed in 0..100 {
        let model = metabolism(&mut Rng::with_seed(seed));
        let columns: Vec<usize> = (0..model.column_count()).collect();
        let growth = model.column_count() - 1;
        for options in every_method() {
            let mut solver = Solver::new(model.clone(), &options).unwrap();
            let optimum = solver.solve().unwrap().objective.unwrap();
            solver.set_column_bounds(&[growth], [optimum..]).unwrap();
            solver.set_costs(&columns, &vec![-1.0; columns.len()]).unwrap();
            let warm = solver.solve().unwrap();
            let cold = solve(solver.model(), &options);
            assert_eq!([warm.status, cold.status], [Status::Optimal; 2], "seed {seed}: {:?}", cold.message);
            assert!(is_close(warm.objective, cold.objective.unwrap(), 1e-4), "seed {seed}");
        }
    }
}

#[test]
fn rounded_shares_do_not_force_a_product_to_zero() {
    for digits in 9..=14 {
        let [most, least] = [4.0 / 7.0, 3.0 / 14.0].map(|share| format!("{share:.digits$}"));
        let parts = format!("a - {most} mix = 0\n b - {least} mix = 0\n c - {least} mix = 0\n a + b + c - mix = 0");
        let model = lp(&format!("min\n -9 mix + 7 a\nst\n {parts}\nbounds\n mix <= 10\nend"));
        for crossover in [Crossover::Auto, Crossover::Off] {
            let solution = solve(&model, on_cpu().crossover(crossover));
            assert!(is_close(solution.objective, -50.0, 1e-7), "{digits}, {crossover:?}: {solution:?}");
            assert!(solution.basis.is_some() || crossover == Crossover::Off, "{digits}");
        }
    }
}

#[test]
fn a_figure_of_ten_digits_holds_only_to_its_last_place() {
    let model = lp("min\n a - b\nst\n 7 a + 7 b <= 200000\n a + b >= 28571.42858\n 3 b <= 60000\nend");
    assert_eq!(solve(&model, &on_cpu()).status, Status::Infeasible);
    let model = lp("min\n a - b\nst\n 7 a + 7 b <= 100000\n a + b >= 14285.71429\n 3 b <= 30000\nend");
    for mut options in every_method() {
        assert!(is_close(solve(&model, &options).objective, 100000.0 / 7.0 - 20000.0, 1e-8));
        // The conflict alone proves nothing, as long as an optimum may yet pass.
        assert_ne!(solve(&model, options.iteration_limit(1)).status, Status::Infeasible);
    }
}
