//! Generated LPs get their known answers. `DIKIN_SEEDS` sets how many each test tries, and `DIKIN_FAILURES` names a
//! folder for the models that stall or go wrong.

use dikin::internal::thresholds;
use dikin::{Method, Milestone, Model, Options, Status};
use fastrand::Rng;

use crate::known::{KINDS, Known};
use crate::{Milestones, is_close, on_cpu, solve};

pub fn seeds() -> u64 {
    std::env::var("DIKIN_SEEDS").map_or(2000, |count| count.parse().unwrap())
}

pub fn keep_failure(model: &Model) {
    if let Ok(folder) = std::env::var("DIKIN_FAILURES") {
        model.write(format!("{folder}/{}.mps", model.name())).unwrap();
    }
}

/// No answer may be wrong, at most the share `most_stalls` unproven, and at most `most_rescues` owed to pivots
/// after the method has stalled.
fn hold(
    label: &str,
    options: &Options,
    [most_stalls, most_rescues]: [f64; 2],
    change: impl Fn(Known, &mut Rng) -> Known,
) -> Milestones {
    let seeds = seeds();
    let mut options = options.clone();
    let milestones = Milestones::of(options.threads(1));
    let (mut stalled, mut wrong) = (Vec::new(), Vec::new());
    for seed in 0..seeds {
        let (kind, mut rng) = (KINDS[seed as usize % KINDS.len()], Rng::with_seed(seed));
        let known = change(Known::new(kind, &mut rng), &mut rng);
        let name = format!("{label}-{kind:?}-{seed}");
        let model = known.model(&name);
        let solution = solve(&model, &options);
        let is_accurate = is_close(solution.objective, known.optimum, 100.0 * solution.tolerance.unwrap_or(0.0));
        if solution.status == known.status && (known.status != Status::Optimal || is_accurate) {
            continue;
        }
        keep_failure(&model);
        let is_undecided = solution.status == Status::InfeasibleOrUnbounded && known.status != Status::Optimal;
        match solution.status.is_proven() && !is_undecided {
            true => {
                wrong.push(format!("{name}: {:?} {:?}, not {}", solution.status, solution.objective, known.optimum))
            }
            false => stalled.push(name),
        }
    }
    let rescues = milestones.count(Milestone::Rescue);
    println!("{label}: {seeds} models, {} wrong, {} stalled, {rescues} rescued", wrong.len(), stalled.len());
    assert!(wrong.is_empty(), "{wrong:#?}");
    assert!(stalled.len() as f64 <= most_stalls * seeds as f64, "{stalled:?}");
    assert!(rescues as f64 <= most_rescues * seeds as f64, "{rescues} rescues");
    milestones
}

#[test]
fn known_answers_are_found() {
    hold("default", &on_cpu(), [0.001, 0.01], |known, _| known);
}

#[test]
fn known_answers_are_found_without_presolve() {
    let mut options = on_cpu();
    options.presolve(false);
    hold("unreduced", &options, [0.001, 0.01], |known, _| known);
}

#[test]
fn affine_scaling_gives_the_same_statuses() {
    for theta in [0.9, 1.0] {
        let mut options = on_cpu();
        options.method(Method::Affine).theta(theta).tolerance(1e-7);
        hold(&format!("affine{theta}"), &options, [0.01, 0.05], |known, _| known);
    }
}

#[test]
fn the_first_order_method_gives_the_same_statuses() {
    let mut options = crate::first_order::options(1e-8);
    options.iteration_limit(100_000);
    hold("pdhg", &options, [0.01, 0.05], |known, _| known);
}

#[test]
fn the_simplex_method_gives_the_same_statuses() {
    for presolve in [true, false] {
        hold("simplex", on_cpu().method(Method::Simplex).presolve(presolve), [0.0, 0.0], |mut known, rng| {
            if rng.bool() {
                known.rescale(rng, 3);
            }
            known
        });
    }
}

#[test]
fn permuting_and_rescaling_change_nothing() {
    hold("rescaled", &on_cpu(), [0.001, 0.01], |mut known, rng| {
        known.permute(rng);
        known.rescale(rng, 3);
        known
    });
}

#[test]
fn the_dual_has_the_same_optimum() {
    hold(
        "dual",
        &on_cpu(),
        [0.001, 0.01],
        |known, _| if known.status == Status::Infeasible { known } else { known.dual() },
    );
}

fn assert_often(milestones: &Milestones, milestone: Milestone, share: f64) {
    let count = milestones.count(milestone);
    assert!(count as f64 >= share * seeds() as f64, "only {count} solves have reached {milestone:?}");
}

#[test]
fn folding_changes_no_answer() {
    let mut options = on_cpu();
    thresholds(&mut options).least_reformulated = 0;
    assert_often(&hold("folded", &options, [0.001, 0.01], |known, _| known.tripled()), Milestone::Folded, 0.9);
}

#[test]
fn solving_the_dual_changes_no_answer() {
    let mut options = on_cpu();
    thresholds(&mut options).least_reformulated = 0;
    let milestones = hold("dualised", &options, [0.001, 0.01], |mut known, rng| {
        known.heighten(rng);
        known
    });
    assert_often(&milestones, Milestone::Dualised, 0.1);
}

#[test]
fn a_race_changes_no_answer() {
    let mut options = on_cpu();
    thresholds(options.presolve(false)).race_scale = 1e5;
    assert_often(&hold("raced", &options, [0.001, 0.01], |known, _| known), Milestone::RivalWon, 0.5);
}

#[test]
fn a_factor_in_f32_changes_no_answer() {
    let mut options = on_cpu();
    thresholds(options.presolve(false)).always_tries_f32 = true;
    hold("single", &options, [0.001, 0.01], |known, _| known);
}
