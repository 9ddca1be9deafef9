//! Crossover, warm starts and ranging.

use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex};

use dikin::BasisStatus::{Basic, Lower, Upper, Zero};
use dikin::{Basis, Crossover, Event, Family, Method, Model, ModelBuilder, Options, Range, Sense, Status, generate};
use fastrand::Rng;

use crate::known::{KINDS, Kind, Known};
use crate::{is_close, on_cpu, solve};

fn with(crossover: Crossover) -> Options {
    let mut options = on_cpu();
    options.crossover(crossover).threads(1);
    options
}

pub fn cases(count: u64) -> impl Iterator<Item = (Known, Model, Rng)> {
    (0..count).map(|seed| {
        let (kind, mut rng) = (KINDS[seed as usize % KINDS.len()], Rng::with_seed(seed));
        let known = Known::new(kind, &mut rng);
        let model = known.model(&format!("{kind:?}-{seed}"));
        (known, model, rng)
    })
}

/// Collects the notices of solves with these options.
pub fn listen(options: &mut Options) -> Arc<Mutex<String>> {
    let notices = Arc::new(Mutex::new(String::new()));
    let sink = notices.clone();
    options.on_event(move |event| {
        if let Event::Notice(text) = event {
            sink.lock().unwrap().push_str(text);
        }
    });
    notices
}

#[test]
fn every_optimum_gets_a_basis_that_needs_no_further_pivot() {
    let path = tempfile::NamedTempFile::new().unwrap().into_temp_path();
    for (known, model, mut rng) in cases(3000).filter(|case| case.0.status == Status::Optimal) {
        let mut options = with(Crossover::On);
        options.presolve(rng.bool()).method([Method::Auto, Method::Affine][rng.usize(..2)]);
        let solution = solve(&model, &options);
        assert!(is_close(solution.objective, known.optimum, 1e-8), "{}", model.name());
        model.write_basis(&path, solution.basis.as_ref().unwrap_or_else(|| panic!("{}", model.name()))).unwrap();
        options.basis(model.read_basis(&path).unwrap().0);
        let again = solve(&model, &options);
        assert_eq!((again.status, again.iterations, again.pivots), (Status::Optimal, 0, 0), "{}", model.name());
    }
}

#[test]
fn the_simplex_method_proves_each_status_from_any_statuses() {
    let mut fallbacks = Vec::new();
    for (known, model, mut rng) in cases(4000) {
        let mut statuses = |count| (0..count).map(|_| [Basic, Lower, Upper, Zero][rng.usize(..4)]).collect();
        let mut options = with(Crossover::Off);
        options.basis(Basis::new(statuses(model.column_count()), statuses(model.row_count())));
        let solution = solve(&model, &options);
        assert_eq!(solution.status, known.status, "{}", model.name());
        assert!(
            known.status != Status::Optimal || is_close(solution.objective, known.optimum, 1e-8),
            "{}",
            model.name()
        );
        fallbacks.extend((solution.iterations > 0).then(|| model.name().to_owned()));
    }
    assert!(fallbacks.len() <= 4, "{fallbacks:?}");
}

#[test]
fn ties_end_on_a_vertex_unless_crossover_is_off() {
    let mut builder = ModelBuilder::new("tie", Sense::Maximize);
    let columns: Vec<_> = ["a", "b", "c"].map(|name| (builder.add_column(name, 1.0, 0.0..).unwrap(), 1.0)).into();
    builder.add_row("total", ..=6.0, columns).unwrap();
    let model = builder.build();
    let run = |crossover| {
        let mut options = with(crossover);
        options.presolve(false);
        let solution = solve(&model, &options);
        (solution.values.iter().filter(|&&value| value != 0.0).count(), solution.basis.map(|basis| basis.rows))
    };
    assert_eq!([run(Crossover::Off), run(Crossover::Auto)], [(3, None), (1, Some(vec![Upper]))]);
}

/// Every row is tight at the optimum, and they outnumber the columns twentyfold.
#[test]
fn a_tall_degenerate_model_gets_a_basis() {
    let (mut builder, mut rng) = (ModelBuilder::new("closure", Sense::Maximize), Rng::with_seed(1));
    (0..200).for_each(|column| assert!(builder.add_column(&format!("x{column}"), 1.0 + rng.f64(), 0.0..).is_ok()));
    for row in 0..4000 {
        let (one, step) = (row % 200, rng.usize(1..200));
        builder.add_row(&format!("r{row}"), ..=0.0, [(one, 1.0), ((one + step) % 200, -1.0)]).unwrap();
    }
    builder.add_row("total", ..=100.0, (0..200).map(|column| (column, 1.0))).unwrap();
    let solution = solve(&builder.build(), with(Crossover::On).method(Method::PrimalDual).presolve(false));
    assert!(solution.basis.is_some() && solution.values.iter().all(|&value| value == 0.5));
}

#[test]
fn generated_models_get_a_basis_by_default() {
    for &family in Family::ALL {
        assert!(solve(&generate(family, 30_000, 2).unwrap(), &on_cpu()).basis.is_some(), "{family:?}");
    }
}

/// Every feasible point is optimal, so the method ends at once, and leaves each column to a dense push.
fn flat(height: usize, width: usize) -> Model {
    let (mut builder, mut rng) = (ModelBuilder::new("flat", Sense::Minimize), Rng::with_seed(1));
    (0..width).for_each(|column| assert!(builder.add_column(&format!("x{column}"), 0.0, -1.0..=1.0).is_ok()));
    let (mut rows, quarter) = (vec![Vec::new(); height], height / 4);
    for column in 0..width {
        (0..4).for_each(|part| rows[quarter * part + rng.usize(..quarter)].push((column, rng.f64() - 0.5)));
    }
    for (row, terms) in rows.into_iter().enumerate() {
        builder.add_row(&format!("r{row}"), 0.1..=0.1, terms).unwrap();
    }
    builder.build()
}

#[test]
fn a_middling_model_gets_a_basis_although_pivots_cost_far_more_than_the_solve() {
    let solution = solve(&flat(400, 8000), &with(Crossover::Auto));
    assert!(solution.basis.is_some() && solution.message.is_none());
}

#[test]
fn auto_gives_up_on_a_large_model_and_says_so() {
    let mut options = with(Crossover::Auto);
    let notices = listen(&mut options);
    let solution = dikin::solve(&flat(1200, 60_000), &options).unwrap();
    assert_eq!((solution.status, solution.basis), (Status::Optimal, None));
    assert!(solution.residuals.unwrap().primal < 1e-13);
    assert!(solution.message.unwrap().contains("budget") && notices.lock().unwrap().contains("budget"));
}

#[test]
fn a_small_block_is_settled_although_the_rest_is_too_large_for_crossover() {
    let small = crate::lp("min\n a\nst\n a <= 3000000000000\n a >= 3000000000001\nend");
    let model = crate::leaning::beside(&small, &flat(1200, 60_000));
    assert_eq!(dikin::solve(&model, &with(Crossover::Auto)).unwrap().status, Status::Infeasible);
}

#[test]
fn an_interrupt_in_crossover_keeps_the_interior_optimum() {
    let model = generate(Family::Multicommodity, 10_000, 3).unwrap();
    let interior = solve(&model, &with(Crossover::Off));
    let (flag, mut options, last) = (Arc::new(AtomicBool::new(false)), with(Crossover::On), interior.iterations);
    options.interrupt(flag.clone());
    options.on_event(move |event| {
        if matches!(event, Event::Iteration(iteration) if iteration.number == last) {
            flag.store(true, Ordering::Relaxed);
        }
    });
    let solution = solve(&model, &options);
    assert_eq!((solution.status, solution.basis, solution.values), (Status::Optimal, None, interior.values));
}

#[test]
fn pivots_finish_a_solve_that_stalls_even_with_crossover_off() {
    let (mut options, mut finished) = (with(Crossover::Off), 0);
    options.tolerance(1e-15).presolve(false);
    for (known, model, _) in cases(800).filter(|case| case.0.status == Status::Optimal) {
        let solution = solve(&model, &options);
        if solution.basis.is_some() {
            assert!(solution.status == Status::Optimal && is_close(solution.objective, known.optimum, 1e-12));
            finished += 1;
        }
    }
    assert!(finished >= 5, "{finished}");
}

#[test]
fn the_checker_refuses_a_basis_that_is_not_the_points() {
    // The optimum (2, 0, 0) is degenerate: both rows are tight, no multiplier is positive, and y is parallel to x.
    let mut builder = ModelBuilder::new("twins", Sense::Minimize);
    let [x, y, z] =
        [("x", 0.0), ("y", 0.0), ("z", 1.0)].map(|(name, cost)| builder.add_column(name, cost, 0.0..).unwrap());
    builder.add_row("first", 2.0.., [(x, 1.0), (y, 3.0), (z, 1.0)]).unwrap();
    builder.add_row("second", ..=0.2, [(x, 0.1), (y, 0.3)]).unwrap();
    let (model, mut options) = (builder.build(), on_cpu());
    options.basis(Basis::new(vec![Basic, Lower, Lower], vec![Lower, Basic]));
    let mut solution = solve(&model, &options);
    assert_eq!(solution.values, [2.0, 0.0, 0.0]);
    for (columns, rows, cause) in [
        (vec![Basic, Basic, Lower], vec![Lower, Upper], "singular"),
        (vec![Basic, Lower, Lower], vec![Lower, Upper], "number of basic"),
        (vec![Lower, Basic, Lower], vec![Lower, Basic], "column x"),
        (vec![Basic, Zero, Lower], vec![Lower, Basic], "column y"),
        (vec![Basic, Lower, Lower], vec![Upper, Basic], "row first"),
        (vec![Basic, Lower, Basic], vec![Lower, Upper], "priced"),
        (vec![Basic], vec![Lower, Basic], "each row and column"),
    ] {
        solution.basis = Some(Basis::new(columns, rows));
        let fault = dikin::check(&model, &solution, 1e-8).fault.expect(cause);
        assert!(fault.contains(cause), "{fault}");
    }
}

/// Values just inside and just outside each end of a range, and whether they are inside.
fn probes(Range { current, lower, upper, .. }: Range) -> Vec<(f64, bool)> {
    let mut probes = Vec::new();
    for (end, outwards) in [(lower, -1.0), (upper, 1.0)].into_iter().filter(|_| current.is_finite()) {
        match end.is_finite() {
            true => probes
                .extend([(end + 1e-4 * (current - end), true), (end + outwards * 1e-4 * (1.0 + end.abs()), false)]),
            false => probes.push((current + outwards * 1e3, true)),
        }
    }
    probes
}

#[test]
fn a_basis_holds_just_inside_its_ranges_and_not_just_outside() {
    let mut counts = [0; 2];
    for seed in 0..150 {
        let mut rng = Rng::with_seed(seed);
        let mut known = Known::new(Kind::Plain, &mut rng);
        known.rescale(&mut rng, 1);
        // Odd seeds maximise the negated costs, which has the same bases.
        let (sense, sign) = [(Sense::Minimize, 1.0), (Sense::Maximize, -1.0)][seed as usize % 2];
        known.cost.iter_mut().for_each(|cost| *cost *= sign);
        let model = |known: &Known| {
            let mut model = known.model("ranged");
            model.set_sense(sense);
            model
        };
        let mut options = with(Crossover::Off);
        options.ranging(true);
        let solution = solve(&model(&known), &options);
        let (basis, ranging) = (solution.basis.unwrap(), solution.ranging.unwrap());
        options.ranging(false).basis(basis.clone());
        let mut confirm = |changed: Known, is_inside: bool, expected: Option<f64>, what: String| {
            let again = solve(&model(&changed), &options);
            // An equation or a fixed column is nonbasic at either bound.
            let is_same = |new: &Basis| {
                let pairs = new.columns.iter().chain(&new.rows).zip(basis.columns.iter().chain(&basis.rows));
                pairs
                    .zip(changed.columns.iter().chain(&changed.rows))
                    .all(|((new, old), (lower, upper))| new == old || lower == upper)
            };
            let holds = again.pivots == 0 && again.basis.as_ref().is_some_and(is_same);
            assert_eq!(holds, is_inside, "seed {seed}: {what}");
            if let Some(expected) = expected.filter(|_| is_inside) {
                assert!(is_close(solve(&model(&changed), &on_cpu()).objective, expected, 1e-7), "seed {seed}: {what}");
            }
            counts[usize::from(is_inside)] += 1;
        };
        for (column, &range) in ranging.costs.iter().enumerate() {
            assert_eq!(range.current, known.cost[column]);
            for (cost, is_inside) in probes(range) {
                let mut changed = known.clone();
                changed.cost[column] = cost;
                let expected = solution.objective.map(|it| it + (cost - range.current) * solution.values[column]);
                confirm(changed, is_inside, expected, format!("cost {column} at {cost}, {range:?}"));
            }
        }
        for (row, &range) in ranging.sides.iter().enumerate() {
            for (side, is_inside) in probes(range) {
                let mut changed = known.clone();
                let moved = |bound: f64| if bound == range.current { side } else { bound };
                changed.rows[row] = (moved(known.rows[row].0), moved(known.rows[row].1));
                let expected = solution.objective.map(|it| it + (side - range.current) * solution.duals[row]);
                confirm(changed, is_inside, expected, format!("side {row} at {side}, {range:?}"));
            }
        }
    }
    assert!(counts.iter().all(|&count| count > 2000), "{counts:?}");
}

#[test]
fn a_large_cost_elsewhere_excuses_no_price_on_a_basic_column() {
    let mut builder = ModelBuilder::new("penalty", Sense::Minimize);
    let x = builder.add_column("x", 5.0, 0.0..).unwrap();
    builder.add_column("penalty", 1e9, 0.0..).unwrap();
    builder.add_row("none", ..=0.0, [(x, 1.0)]).unwrap();
    let model = builder.build();
    let mut solution = solve(&model, &on_cpu());
    (solution.duals, solution.reduced_costs) = (vec![0.0], vec![5.0, 1e9]);
    // This basis has the dual 5 on an upper bound, and so is not optimal.
    solution.basis = Some(Basis::new(vec![Basic, Lower], vec![Upper]));
    let fault = dikin::check(&model, &solution, 1e-8).fault.unwrap();
    assert!(fault.contains("a basic entry is priced") && fault.contains("column x"), "{fault}");
}
