//! The infeasible primal-dual method: Mehrotra's predictor-corrector with Gondzio's correctors.

mod iterate;
mod newton;
mod side;
mod start;

use super::Task;
use super::progress::Progress;
use crate::event::Iteration;
use crate::monitor::Stop;
use crate::projection::{Breakdown, Scaling};
use iterate::{Iterate, Measures};
use newton::Newton;

/// For all the runs of one solve together; one run stalls long before.
const DEFAULT_ITERATION_LIMIT: u64 = 2000;
/// Added to Θ⁻¹, which keeps the weights within f32's range.
const PRIMAL_REGULARIZATION: f64 = 1e-14;
/// δ, which makes dependent rows harmless.
const DUAL_REGULARIZATION: f64 = 1e-12;
/// The share of the way to the boundary that a step takes.
const STEP_FRACTION: f64 = 0.9995;
/// A run stalls after this many iterations without gain.
const PATIENCE: u32 = 15;
/// An objective this many times the size of what limits it suggests a certificate.
const DIVERGENCE: f64 = 1e4;

/// Runs until the referee is content or nothing more is gained. The best point is offered in every case.
pub(crate) fn run(task: &mut Task, correctors: usize) -> Result<(), Stop> {
    let mut progress = Progress::new(crate::tune("PAT", PATIENCE as f64) as u32);
    let outcome = iterate(task, correctors, &mut progress);
    progress.conclude(task, outcome)
}

/// Returns whether the referee is content.
fn iterate(task: &mut Task, correctors: usize, progress: &mut Progress) -> Result<bool, Breakdown> {
    let mut iterate = Iterate::new(task.form, task.system);
    let (preg, dreg) = (crate::tune("PREG", PRIMAL_REGULARIZATION), crate::tune("DREG", DUAL_REGULARIZATION));
    start::start(&mut iterate, task.projector, dreg.max(1e-8))?;
    let mut newton = Newton::new(&iterate, correctors);
    loop {
        let measures = iterate.measure();
        let state = state(task, &measures);
        task.monitor.report(state);
        let is_near = state.gap <= 2.0 * task.offer_from && state.primal_residual <= 1e3 * task.offer_from;
        if is_near && task.offer_point(&iterate.values, &iterate.duals)
            || offer_certificates(task, &iterate, &newton, &measures)
        {
            return Ok(true);
        }
        let merits = [measures.primal_norm, measures.dual_norm, measures.complementarity];
        if !progress.record(&state, merits, &iterate.values, &iterate.duals) {
            return Ok(false);
        }

        task.monitor.allow_step(DEFAULT_ITERATION_LIMIT)?;
        iterate.set_weights(&measures, preg, task.tolerance);
        let (weights, error_weights) = (&iterate.weights, &iterate.error_weights);
        task.projector.factor(Scaling { weights, regularization: dreg, error_weights })?;
        newton.find(&mut iterate, task.projector, measures.complementarity)?;
        let full = newton.lengths();
        let fraction = match crate::tune_static!("RULE", 0.0) {
            0.0 => crate::tune_static!("FRAC", STEP_FRACTION),
            rule => (1.0 - rule * newton.complementarity_after(&iterate, full) / measures.complementarity)
                .clamp(crate::tune_static!("FMIN", 0.9), 0.999999),
        };
        let lengths = newton.reach.map(|reach| (fraction * reach).min(1.0));
        if crate::tune_static!("V", 0.0) > 1.0 {
            task.monitor.info(format!(
                "{lengths:.3?} mu {:.2e} pn {:.1e} dn {:.1e} solves {}",
                measures.complementarity,
                measures.primal_norm,
                measures.dual_norm,
                crate::SOLVES.load(std::sync::atomic::Ordering::Relaxed)
            ));
        }
        iterate.advance(&newton.step, lengths);
        task.projector.finish_iteration();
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
        gap: scale * measures.complementarity / (1.0 + primal_objective.abs()),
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
