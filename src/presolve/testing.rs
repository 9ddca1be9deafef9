//! Test helpers that run rules on a small problem, and have the checker verify the postsolved answer.

use super::workspace::{Exit, Workspace};
use super::{Presolved, Sweep, apply};
use crate::driver::options::{Crossover, Options};
use crate::driver::proof::incumbent::Incumbent;
use crate::driver::solve::solve;
use crate::lp::{Bounds, Candidate, Model, ModelBuilder, Point, Problem, Sense, Solution, Status};
use crate::runtime::Context;

pub(super) const INF: f64 = f64::INFINITY;

/// Builds a model from each column's (cost, lower, upper) and each row's (lower, coefficients, upper).
pub(super) fn problem(columns: &[(f64, f64, f64)], rows: &[(f64, &[f64], f64)]) -> Model {
    let mut builder = ModelBuilder::new("", Sense::Minimize);
    for (index, &(cost, lower, upper)) in columns.iter().enumerate() {
        builder.add_column(&format!("x{index}"), cost, lower..=upper).unwrap();
    }
    for (index, &(lower, coefficients, upper)) in rows.iter().enumerate() {
        builder.add_row(&format!("r{index}"), lower..=upper, coefficients.iter().copied().enumerate()).unwrap();
    }
    builder.build()
}

pub(super) fn presolved(model: &Model, rules: impl FnOnce(&mut Workspace<'_>) -> Result<(), Exit>) -> Presolved {
    apply(&model.problem, &Context::default(), rules).unwrap()
}

pub(super) fn solve_as_written(model: &Model, tolerance: f64) -> Solution {
    solve(model, Options::new().presolve(false).crossover(Crossover::Off).threads(1).tolerance(tolerance)).unwrap()
}

/// Solves the presolved problem, and returns the status and objective verified on the original model, or `None` if the
/// method stalls. A ray counts as `Unbounded`.
pub(super) fn outcome(model: &Model, presolved: Presolved) -> Option<(Status, Option<f64>)> {
    let candidate = match presolved {
        Presolved::Decided(candidate) => candidate,
        Presolved::Unchanged => candidate_of(&model.problem)?,
        Presolved::Reduced(reduced) => reduced.restore(candidate_of(&reduced.problem)?),
    };
    verified(model, candidate)
}

/// An accurate answer to `problem`, or `None` if the method stalls.
pub(super) fn candidate_of(problem: &Problem) -> Option<Candidate> {
    assert!(!problem.columns.iter().any(|Bounds { lower, upper }| lower > upper));
    let solution = solve_as_written(&Model::numbered(problem.clone()), 1e-11);
    match solution.status {
        // Without an interior, so tight a solve can drift to duals that have no digits left.
        Status::Optimal if solution.duals.iter().any(|dual| dual.abs() > 1e7) => None,
        Status::Optimal => Some(Candidate::Optimum(Point { values: solution.values, duals: solution.duals })),
        Status::Infeasible => Some(Candidate::Farkas(solution.farkas)),
        Status::Unbounded => Some(Candidate::Ray(solution.ray)),
        _ => None,
    }
}

/// The status and the objective that `candidate` proves. A ray counts as `Unbounded`.
pub(super) fn verified(model: &Model, candidate: Candidate) -> Option<(Status, Option<f64>)> {
    let context = Context::default();
    let mut incumbent = Incumbent::new(model, 1e-8, &context);
    incumbent.offer(candidate);
    if incumbent.has_ray() {
        return Some((Status::Unbounded, None));
    }
    let solution = incumbent.into_solution(Ok(()), Default::default());
    Some((solution.status, solution.objective))
}

#[track_caller]
pub(super) fn assert_reduces(model: &Model, rule: Sweep, shape: (usize, usize), optimum: f64) {
    assert_reduced(model, presolved(model, rule), shape, optimum);
}

/// Like [`assert_reduces`], for a rule that cannot end presolve.
#[track_caller]
pub(super) fn assert_step_reduces(model: &Model, step: fn(&mut Workspace<'_>), shape: (usize, usize), optimum: f64) {
    let rule = |workspace: &mut Workspace<'_>| {
        step(workspace);
        Ok(())
    };
    assert_reduced(model, presolved(model, rule), shape, optimum);
}

#[track_caller]
fn assert_reduced(model: &Model, presolved: Presolved, shape: (usize, usize), optimum: f64) {
    let Presolved::Reduced(reduced) = &presolved else { panic!("the rule found no optimum") };
    let Problem { rows, columns, .. } = &reduced.problem;
    assert_eq!((rows.len(), columns.len()), shape);
    let (status, objective) = outcome(model, presolved).unwrap();
    assert!(status == Status::Optimal && (objective.unwrap() - optimum).abs() < 1e-7, "{status:?} {objective:?}");
}

#[track_caller]
pub(super) fn assert_decides(model: &Model, rule: Sweep) {
    let presolved = presolved(model, rule);
    assert!(matches!(presolved, Presolved::Decided(_)));
    assert!(outcome(model, presolved).unwrap().0.is_proven());
}
