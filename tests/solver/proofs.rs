//! The checker accepts true proofs and refuses false ones.

use dikin::{Method, Model, ModelBuilder, Sense, Solution, Status, check};

use crate::{is_close, on_cpu, solve};

/// Maximise 3x + 2y with x + y ≤ 4 and x + 3y ≥ `floor`, x ≤ 3.
fn workshop(floor: f64) -> Model {
    let mut builder = ModelBuilder::new("workshop", Sense::Maximize);
    let x = builder.add_column("x", 3.0, 0.0..=3.0).unwrap();
    let y = builder.add_column("y", 2.0, 0.0..).unwrap();
    builder.add_row("hours", ..=4.0, [(x, 1.0), (y, 1.0)]).unwrap();
    builder.add_row("floor", floor.., [(x, 1.0), (y, 3.0)]).unwrap();
    builder.build()
}

fn fault(model: &Model, solution: &Solution, spoil: impl Fn(&mut Solution)) -> String {
    let mut spoiled = solution.clone();
    spoil(&mut spoiled);
    check(model, &spoiled, 1e-8).fault.expect("a spoiled answer passed")
}

#[test]
fn duals_are_rates_in_the_models_sense() {
    let solution = solve(&workshop(2.0), &on_cpu());
    let found = [&solution.values, &solution.duals, &solution.reduced_costs, &solution.activities];
    for (found, expected) in found.into_iter().zip([[3.0, 1.0], [2.0, 0.0], [1.0, 0.0], [4.0, 6.0]]) {
        assert!(
            found.iter().zip(expected).all(|(&found, expected)| is_close(Some(found), expected, 1e-6)),
            "{found:?}"
        );
    }
}

#[test]
fn a_spoiled_optimum_is_refused() {
    let model = workshop(2.0);
    let solution = solve(&model, &on_cpu());
    assert!(fault(&model, &solution, |it| it.values[1] += 1e-4).contains("row hours"));
    assert!(fault(&model, &solution, |it| it.values[1] -= 1e-4).contains("gap"));
    assert!(fault(&model, &solution, |it| it.values[0] = f64::NAN).contains("column x"));
    assert!(fault(&model, &solution, |it| it.reduced_costs[1] = 0.1).contains("column y"));
    assert!(fault(&model, &solution, |it| it.duals[0] = f64::NAN).contains("dual"));
    assert!(fault(&model, &solution, |it| it.objective = Some(11.1)).contains("objective"));
    assert!(fault(&model, &solution, |it| it.status = Status::Infeasible).contains("Farkas"));
    assert!(fault(&model, &solution, |it| it.status = Status::Unbounded).contains("ray"));
}

#[test]
fn a_small_dual_residual_on_a_large_value_cannot_hide_a_wrong_optimum() {
    let mut builder = ModelBuilder::new("large", Sense::Minimize);
    builder.add_column("x", 1e-13, 0.0..).unwrap();
    let model = builder.build();
    let claim = |it: &mut Solution| (it.values[0], it.reduced_costs[0], it.objective) = (1e13, 0.0, Some(1.0));
    assert!(fault(&model, &solve(&model, &on_cpu()), claim).contains("gap"));
}

#[test]
fn farkas_multipliers_must_prove_something() {
    let model = workshop(13.0);
    let solution = solve(&model, &on_cpu());
    assert_eq!(solution.status, Status::Infeasible);
    assert!(solution.farkas[0] < 0.0 && solution.farkas[1] > 0.0);
    assert!(fault(&model, &solution, |it| it.farkas = vec![-2.0, 1.0]).contains("column y"));
    assert!(fault(&model, &solution, |it| it.farkas = vec![-4.0, 1.0]).contains("nothing"));
    assert!(fault(&workshop(12.0), &solution, |it| it.farkas = vec![-3.0, 1.0]).contains("nothing"));
}

#[test]
fn a_model_with_a_distant_optimum_is_neither_infeasible_nor_unbounded() {
    for size in [1e6, 1e9, 1e12] {
        for (sense, bounds) in [(Sense::Minimize, 1.0..=f64::INFINITY), (Sense::Maximize, f64::NEG_INFINITY..=1.0)] {
            for presolve in [true, false] {
                let mut builder = ModelBuilder::new("distant", sense);
                let x = builder.add_column("x", 1.0, 0.0..).unwrap();
                builder.add_row("tiny", bounds.clone(), [(x, 1.0 / size)]).unwrap();
                let mut options = on_cpu();
                options.presolve(presolve);
                let solution = solve(&builder.build(), &options);
                assert!(is_close(solution.objective, size, 1e-7), "{size} {sense:?}: {:?}", solution.status);
                assert_eq!(solution.status, Status::Optimal);
            }
        }
    }
}

#[test]
fn a_ray_needs_a_feasible_point_and_no_bound_in_its_way() {
    let mut builder = ModelBuilder::new("open", Sense::Maximize);
    let x = builder.add_column("x", 1.0, 0.0..).unwrap();
    let y = builder.add_column("y", 0.0, 0.0..).unwrap();
    builder.add_row("link", ..=1.0, [(x, 1.0), (y, -1.0)]).unwrap();
    let model = builder.build();
    let solution = solve(&model, &on_cpu());
    assert_eq!(solution.status, Status::Unbounded);
    assert!(fault(&model, &solution, |it| it.ray = vec![1.0, 0.999]).contains("row link"));
    assert!(fault(&model, &solution, |it| it.ray = vec![0.0, 1.0]).contains("does not improve"));
    assert!(fault(&model, &solution, |it| it.values = vec![2.0, 0.0]).contains("row link"));
}

/// Without presolve, which would decide these small models before the checker has to.
fn by_each_method(model: &Model) -> [Solution; 2] {
    [Method::PrimalDual, Method::Affine].map(|method| {
        let mut options = on_cpu();
        options.method(method).presolve(false);
        solve(model, &options)
    })
}

#[test]
fn a_chain_of_modest_ratios_is_neither_infeasible_nor_unbounded() {
    for (sense, lower, upper) in [(Sense::Minimize, 0.0, f64::INFINITY), (Sense::Maximize, f64::NEG_INFINITY, 0.0)] {
        let mut builder = ModelBuilder::new("chain", sense);
        let mut last = builder.add_column("x0", 1.0, 0.0..).unwrap();
        for link in 1..=10 {
            let next = builder.add_column(&format!("x{link}"), 0.0, 0.0..).unwrap();
            builder.add_row(&format!("link{link}"), lower..=upper, [(last, 1.0), (next, -10.0)]).unwrap();
            last = next;
        }
        builder.add_row("end", lower + 1.0..=upper + 1.0, [(last, 1.0)]).unwrap();
        for solution in by_each_method(&builder.build()) {
            assert_eq!(solution.status, Status::Optimal);
            assert!(is_close(solution.objective, 1e10, 1e-7), "{:?}", solution.objective);
        }
    }
}

#[test]
fn a_tiny_cost_on_a_column_that_can_go_far_counts() {
    let mut builder = ModelBuilder::new("tiny", Sense::Minimize);
    let x = builder.add_column("x", -1e-9, 0.0..=1e12).unwrap();
    let y = builder.add_column("y", 1.0, 0.0..).unwrap();
    builder.add_row("floor", 1.0.., [(x, 1.0), (y, 1.0)]).unwrap();
    for solution in by_each_method(&builder.build()) {
        assert!(is_close(solution.objective, -1000.0, 1e-7), "{:?}", solution.objective);
    }
}

#[test]
fn rounding_underflow_and_nan_prove_no_infeasibility() {
    let mut builder = ModelBuilder::new("feasible", Sense::Minimize);
    let x = builder.add_column("x", 0.0, ..=0.0).unwrap();
    let y = builder.add_column("y", 0.0, ..=0.0).unwrap();
    builder.add_row("ceiling", ..=-1.0, [(x, 0.25)]).unwrap();
    builder.add_row("tie", 0.0..=0.0, [(x, 1.0), (y, -1.0)]).unwrap();
    builder.add_row("twin", 0.0..=0.0, [(x, 1.0), (y, -1.0)]).unwrap();
    let model = builder.build();
    let solution = solve(&model, &on_cpu());
    for (farkas, cause) in
        [([-1.0, 1e16, -1e16], "rounding"), ([-5e-324, 0.0, 0.0], "column x"), ([-1.0, f64::NAN, 0.0], "row tie")]
    {
        let fault = fault(&model, &solution, |it| (it.status, it.farkas) = (Status::Infeasible, farkas.to_vec()));
        assert!(fault.contains(cause), "{fault}");
    }
}

#[test]
fn a_point_far_along_a_ray_is_no_more_feasible() {
    let mut builder = ModelBuilder::new("contradiction", Sense::Maximize);
    let x = builder.add_column("x", 1.0, 0.0..).unwrap();
    let y = builder.add_column("y", 0.0, 0.0..).unwrap();
    builder.add_row("above", 1.0.., [(x, 1.0), (y, -1.0)]).unwrap();
    builder.add_row("below", ..=0.0, [(x, 1.0), (y, -1.0)]).unwrap();
    builder.add_row("idle", 0.0.., [(x, 1.0), (y, 1.0)]).unwrap();
    let model = builder.build();
    let claim = |it: &mut Solution| (it.status, it.values, it.ray) = (Status::Unbounded, vec![1e9; 2], vec![1.0; 2]);
    assert!(fault(&model, &solve(&model, &on_cpu()), claim).contains("row above"));
}

#[test]
fn a_loose_tolerance_does_not_make_an_infeasible_model_unbounded() {
    let mut builder = ModelBuilder::new("loose", Sense::Maximize);
    let x = builder.add_column("x", 0.0, 0.0..).unwrap();
    let y = builder.add_column("y", 0.0, 0.0..).unwrap();
    builder.add_column("open", 1.0, 0.0..).unwrap();
    builder.add_row("high", 1.001.., [(x, 1.0), (y, 1.0)]).unwrap();
    builder.add_row("low", ..=1.0, [(x, 1.0), (y, 1.0)]).unwrap();
    let mut options = on_cpu();
    options.presolve(false).tolerance(1e-2);
    assert_eq!(solve(&builder.build(), &options).status, Status::Infeasible);
}

#[test]
fn a_large_constant_does_not_excuse_a_poor_point() {
    let mut builder = ModelBuilder::new("constant", Sense::Minimize);
    builder.set_constant(1e12).unwrap();
    let x = builder.add_column("x", 1.0, 0.0..).unwrap();
    let y = builder.add_column("y", 2.0, 0.0..).unwrap();
    builder.add_row("need", 1.0.., [(x, 1.0), (y, 1.0)]).unwrap();
    let (model, mut options) = (builder.build(), on_cpu());
    options.presolve(false).crossover(dikin::Crossover::Off);
    let solution = solve(&model, &options);
    assert_eq!(solution.status, Status::Optimal);
    assert!(is_close(Some(solution.values[0]), 1.0, 1e-6) && solution.values[1] < 1e-6, "{:?}", solution.values);
}

/// Three columns between huge bounds, and rows with lower bounds.
fn huge_box(size: f64, costs: [f64; 3], rows: &[([f64; 3], f64)]) -> Model {
    let mut builder = ModelBuilder::new("box", Sense::Minimize);
    for (column, cost) in costs.into_iter().enumerate() {
        builder.add_column(&format!("x{column}"), cost, -size..=size).unwrap();
    }
    for (row, &(entries, lower)) in rows.iter().enumerate() {
        builder.add_row(&format!("r{row}"), lower.., entries.into_iter().enumerate()).unwrap();
    }
    builder.build()
}

#[test]
fn huge_values_do_not_hide_that_a_model_is_infeasible() {
    let mut random = fastrand::Rng::with_seed(1);
    for size in [1e9, 1e10, 1e12].repeat(100) {
        let [costs, first, second] = [(); 3].map(|()| [(); 3].map(|()| f64::from(random.i8(-9..=9))));
        // Twice the first row and the other two sum to 0 ≥ 1.
        let third = std::array::from_fn(|column| -2.0 * first[column] - second[column]);
        let model = huge_box(size, costs, &[(first, -5.0), (second, -6.0), (third, 17.0)]);
        for method in [Method::PrimalDual, Method::Pdhg] {
            assert_eq!(solve(&model, on_cpu().method(method)).status, Status::Infeasible, "{method:?}: {model:?}");
        }
    }
}

#[test]
fn a_vertex_whose_objective_cancels_does_not_replace_the_optimum() {
    for size in [1e9, 1e11, 1e13, 1e15] {
        let model = huge_box(size, [-24.0, -10.0, -2.0], &[([-3.0, -6.0, -9.0], -4.0), ([-9.0, 1.0, 8.0], 2.0)]);
        let solution = solve(&model, &on_cpu());
        assert!(solution.status == Status::Optimal && is_close(solution.objective, -4.0, 1e-7), "{size}: {solution:?}");
    }
}
