//! The infeasible primal-dual interior-point method: the predictor-corrector of Mehrotra (1992), with the multiple
//! centrality correctors of Gondzio (1996).

mod iterate;
mod newton;
mod reduction;
mod regularization;
mod side;
mod start;

use super::run::{InteriorMethod, Run};
use super::task::Task;
use crate::linalg::kkt::KktDiagonal;
use crate::lp::Algorithm;
use crate::runtime::{Breakdown, Iteration};
use iterate::{Iterate, Measures};
use newton::Newton;
use reduction::ResidualReduction;
use regularization::PrimalRegularization;

/// The default iteration limit of one run. A run that fails usually stalls long before.
const DEFAULT_ITERATION_LIMIT: u64 = 2000;
/// The dual regularisation δ, which makes dependent rows harmless.
const DUAL_REGULARIZATION: f64 = 1e-12;
/// A step stops short of the boundary by a fraction of the way: `MARGIN` times the share of the gap that the step would
/// leave, clamped between `LEAST_MARGIN` and `MARGIN`.
const MARGIN: f64 = 0.1;
const LEAST_MARGIN: f64 = 1e-6;
/// No step aims at a gap below this share of the tolerance. The share falls tenfold each time that the checker refuses
/// a point whose gap is near it.
const GAP_FLOOR: f64 = 0.03;
const LOWEST_GAP_FLOOR: f64 = 3e-6;
/// Primal regularisation is allowed only once the relative gap and the primal residual are below this.
const LATE: f64 = 1e-2;
/// Gondzio's correctors may together cost this share of a factorisation.
const CORRECTOR_SHARE: f64 = 0.7;
const MOST_CORRECTORS: usize = 6;
/// A run stalls after this many iterations without gain.
const PATIENCE: u32 = 15;
/// An objective this many times larger than 1 + the norm of its own side's residual suggests a certificate.
const DIVERGENCE: f64 = 1e4;

/// Begins a run. A factorisation costs as much as `solves_per_factor` solves, which sets the number of correctors.
pub(crate) fn begin(mut task: Task<'_>, solves_per_factor: f64) -> Box<dyn Algorithm + '_> {
    let correctors = ((CORRECTOR_SHARE * solves_per_factor).round() as usize).clamp(1, MOST_CORRECTORS);
    let mut iterate = Iterate::new(task.form, task.system);
    let method = start::start(&mut iterate, task.kkt.as_mut()).map(|()| {
        let (newton, measures) = (Newton::new(&iterate, correctors), iterate.measure());
        let (proximal, reduction) = (PrimalRegularization::default(), ResidualReduction::new(measures.complementarity));
        PrimalDual { iterate, measures, newton, proximal, reduction, gap_floor: GAP_FLOOR }
    });
    Run::boxed(task, method)
}

struct PrimalDual<'a> {
    iterate: Iterate<'a>,
    measures: Measures,
    newton: Newton,
    proximal: PrimalRegularization,
    reduction: ResidualReduction,
    gap_floor: f64,
}

impl InteriorMethod for PrimalDual<'_> {
    fn examine(&mut self, task: &mut Task) -> Result<(), Breakdown> {
        let (state, offer_from) = (state(task, &self.measures), task.termination.offer_from);
        task.report(state);
        if state.gap <= 2.0 * offer_from && state.primal_residual <= 1e3 * offer_from {
            task.offer_point(&self.iterate.values, &self.iterate.duals);
            if state.gap <= 3.0 * self.gap_floor * task.termination.tolerance {
                self.gap_floor = (0.1 * self.gap_floor).max(LOWEST_GAP_FLOOR);
            }
        }
        offer_certificates(task, &self.iterate, &self.newton, &self.measures);
        Ok(())
    }

    fn step(&mut self, task: &mut Task) -> Result<bool, Breakdown> {
        let Self { iterate, measures, newton, proximal, reduction, gap_floor } = self;
        let (state, tolerance) = (state(task, measures), task.termination.tolerance);
        let merits = [measures.primal_norm, measures.dual_norm, measures.complementarity];
        if !task.progress.record(&state, merits, [&iterate.values, &iterate.duals], PATIENCE) {
            return Ok(false);
        }
        task.allow_iteration(DEFAULT_ITERATION_LIMIT)?;

        // 1. Decide whether the dual residual can bear primal regularisation.
        let is_late = state.gap.max(state.primal_residual) < LATE;
        proximal.review(
            is_late
                && measures.dual_effect <= measures.complementarity
                && state.dual_residual <= 1e3 * state.gap.max(tolerance),
        );
        let gap_unit = task.gap_unit(measures.primal_objective);
        let least_gap = *gap_floor * tolerance * gap_unit;
        loop {
            // 2. Factor the KKT system, with Θ = (Z ÷ S + ρ)⁻¹.
            iterate.set_weights(measures, proximal.strength(), tolerance, gap_unit);
            let (weights, error_weights) = (&iterate.weights, &iterate.error_weights);
            task.kkt.factor(KktDiagonal { weights, regularization: DUAL_REGULARIZATION, error_weights })?;
            // 3. Solve for the predictor and the correctors. If the solves are too inexact, repeat with a larger ρ.
            newton.find(iterate, task.kkt.as_mut(), measures.complementarity, least_gap, reduction)?;
            if proximal.accepts(newton.quality) {
                break;
            }
            iterate.measure();
        }
        // 4. Choose the step lengths. The faster the gap closes, the nearer to the boundary a step may go.
        let shrinkage = newton.complementarity_after(iterate, newton.lengths()) / measures.complementarity;
        let margin = if shrinkage.is_finite() { (MARGIN * shrinkage).clamp(LEAST_MARGIN, MARGIN) } else { 0.0 };
        let lengths = newton.reach.map(|reach| ((1.0 - margin) * reach).min(1.0));
        // 5. Take the step, and compute the new residuals.
        iterate.advance(&newton.step, lengths);
        reduction.advance(lengths, newton.spared);
        *measures = iterate.measure();
        task.finish_iteration();
        Ok(true)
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

/// Offers Farkas multipliers or a ray if an objective diverges. Without an optimum the iterates diverge along a
/// certificate, so both the iterate and the last step are offered.
fn offer_certificates(task: &mut Task, iterate: &Iterate, newton: &Newton, measures: &Measures) {
    let (primal, dual) = (measures.primal_objective, measures.dual_objective);
    if dual > DIVERGENCE * (1.0 + measures.dual_norm) && dual > 2.0 * primal.abs() {
        task.offer_farkas(&iterate.duals);
        task.offer_farkas(&newton.step.dual.iter().map(|entry| -entry).collect::<Vec<_>>());
    } else if -primal > DIVERGENCE * (1.0 + measures.primal_norm) && -primal > 2.0 * dual.abs() {
        task.offer_ray(&iterate.values);
        task.offer_ray(&newton.step.primal);
    }
}
