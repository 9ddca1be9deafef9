//! The infeasible primal-dual method: Mehrotra's predictor-corrector with Gondzio's correctors.

mod iterate;
mod newton;
mod reduction;
mod regularization;
mod side;
mod start;

use super::Task;
use super::progress::Progress;
use crate::linalg::kkt::KktDiagonal;
use crate::runtime::event::Iteration;
use crate::runtime::monitor::{Breakdown, Stop};
use iterate::{Iterate, Measures};
use newton::Newton;
use reduction::ResidualReduction;
use regularization::PrimalRegularization;

/// For one run, which as a rule stalls long before.
const DEFAULT_ITERATION_LIMIT: u64 = 2000;
/// δ, which makes dependent rows harmless.
const DUAL_REGULARIZATION: f64 = 1e-12;
/// A step stops short of the boundary by this share of the way, times the share of the gap that it would leave.
const MARGIN: f64 = 0.1;
const LEAST_MARGIN: f64 = 1e-6;
/// No step aims at a gap below this share of the tolerance. The share falls tenfold each time that the checker refuses
/// a point whose gap is near it.
const GAP_FLOOR: f64 = 0.03;
const LOWEST_GAP_FLOOR: f64 = 3e-6;
/// From this gap and residual on, an optimum is in sight and damping can help.
const LATE: f64 = 1e-2;
/// Gondzio's correctors may together cost this share of a factorisation.
const CORRECTOR_SHARE: f64 = 0.7;
const MOST_CORRECTORS: usize = 6;
/// A run stalls after this many iterations without gain.
const PATIENCE: u32 = 15;
/// An objective this many times the size of what limits it suggests a certificate.
const DIVERGENCE: f64 = 1e4;

/// Runs until the referee is content or nothing more is gained. The best point is offered in every case.
pub(crate) fn run(task: &mut Task, solves_per_factor: f64) -> Result<(), Stop> {
    let correctors = ((CORRECTOR_SHARE * solves_per_factor).round() as usize).clamp(1, MOST_CORRECTORS);
    let mut progress = Progress::new(PATIENCE);
    let outcome = iterate(task, correctors, &mut progress);
    progress.conclude(task, outcome)
}

/// Returns whether the referee is content.
fn iterate(task: &mut Task, correctors: usize, progress: &mut Progress) -> Result<bool, Breakdown> {
    let limit = task.monitor.iterations() + DEFAULT_ITERATION_LIMIT;
    let mut iterate = Iterate::new(task.form, task.system);
    start::start(&mut iterate, task.kkt)?;
    let mut newton = Newton::new(&iterate, correctors);
    let mut proximal = PrimalRegularization::default();
    let mut measures = iterate.measure();
    let mut reduction = ResidualReduction::new(measures.complementarity);
    let mut gap_floor = GAP_FLOOR;
    loop {
        let state = state(task, &measures);
        task.monitor.report(state);
        let is_near = state.gap <= 2.0 * task.judge.offer_from && state.primal_residual <= 1e3 * task.judge.offer_from;
        if is_near && task.offer_point(&iterate.values, &iterate.duals)
            || offer_certificates(task, &iterate, &newton, &measures)
        {
            return Ok(true);
        }
        if is_near && state.gap <= 3.0 * gap_floor * task.judge.tolerance {
            gap_floor = (0.1 * gap_floor).max(LOWEST_GAP_FLOOR);
        }
        let merits = [measures.primal_norm, measures.dual_norm, measures.complementarity];
        if !progress.record(&state, merits, &iterate.values, &iterate.duals) {
            return Ok(false);
        }

        task.monitor.allow_steps(limit)?;
        let is_late = state.gap.max(state.primal_residual) < LATE;
        proximal.review(
            is_late
                && measures.dual_effect <= measures.complementarity
                && state.dual_residual <= 1e3 * state.gap.max(task.judge.tolerance),
        );
        let gap_unit = task.gap_unit(measures.primal_objective);
        let least_gap = gap_floor * task.judge.tolerance * gap_unit;
        loop {
            iterate.set_weights(&measures, proximal.strength(), task.judge.tolerance, gap_unit);
            let (weights, error_weights) = (&iterate.weights, &iterate.error_weights);
            task.kkt.factor(KktDiagonal { weights, regularization: DUAL_REGULARIZATION, error_weights })?;
            newton.find(&mut iterate, task.kkt, measures.complementarity, least_gap, &reduction)?;
            if proximal.accepts(newton.quality) {
                break;
            }
            iterate.measure();
        }
        // The faster the gap closes, the nearer to the boundary a step may go.
        let shrinkage = newton.complementarity_after(&iterate, newton.lengths()) / measures.complementarity;
        let margin = if shrinkage.is_finite() { (MARGIN * shrinkage).clamp(LEAST_MARGIN, MARGIN) } else { 0.0 };
        let lengths = newton.reach.map(|reach| ((1.0 - margin) * reach).min(1.0));
        iterate.advance(&newton.step, lengths);
        reduction.advance(lengths, newton.spared);
        measures = iterate.measure();
        task.kkt.finish_iteration();
        task.monitor.count_steps(1);
    }
}

fn state(task: &Task, measures: &Measures) -> Iteration {
    let (offset, scale) = (task.form.offset, task.form.objective_scale);
    let primal_objective = offset + scale * measures.primal_objective;
    Iteration {
        primal_objective,
        dual_objective: offset + scale * measures.dual_objective,
        primal_residual: measures.primal_error,
        dual_residual: measures.dual_error,
        gap: measures.complementarity / task.gap_unit(measures.primal_objective),
        ..Iteration::default()
    }
}

/// Where there is no optimum the iterates run away along a certificate, and the last step shows it best.
fn offer_certificates(task: &mut Task, iterate: &Iterate, newton: &Newton, measures: &Measures) -> bool {
    let (primal, dual) = (measures.primal_objective, measures.dual_objective);
    if dual > DIVERGENCE * (1.0 + measures.dual_norm) && dual > 2.0 * primal.abs() {
        let step: Vec<f64> = newton.step.dual.iter().map(|entry| -entry).collect();
        return task.offer_farkas(&iterate.duals) || task.offer_farkas(&step);
    }
    if -primal > DIVERGENCE * (1.0 + measures.primal_norm) && -primal > 2.0 * dual.abs() {
        return task.offer_ray(&iterate.values) || task.offer_ray(&newton.step.primal);
    }
    false
}
