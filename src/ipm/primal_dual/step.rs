//! One iteration of the method, on any device.

use super::iterate::{Iterate, Measures, Weighting};
use super::lift::Lift;
use super::newton::{Aim, Newton};
use super::reduction::ResidualReduction;
use super::regularization::PrimalRegularization;
use crate::ipm::standard::StandardForm;
use crate::lp::Termination;
use crate::runtime::Iteration;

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
/// A row may have a relative error of `PACE` × min(relative gap, `LOOSEST_PACE`), even above the tolerance.
const PACE: f64 = 0.3;
const LOOSEST_PACE: f64 = 1e-3;
/// An objective this many times larger than 1 + the norm of its own side's residual suggests a certificate.
const DIVERGENCE: f64 = 1e4;

/// The method's state apart from its vectors.
#[derive(Clone, Copy)]
pub(super) struct State<'a> {
    form: &'a StandardForm,
    termination: Termination,
    pub measures: Measures,
    proximal: PrimalRegularization,
    reduction: ResidualReduction,
    lift: Lift,
    gap_floor: f64,
}

/// The objective that grows without limit, as it does where there is no optimum.
pub(super) enum Diverging {
    Primal,
    Dual,
}

impl<'a> State<'a> {
    pub(super) fn new(form: &'a StandardForm, termination: Termination, measures: Measures) -> Self {
        let proximal = PrimalRegularization::default();
        let reduction = ResidualReduction::new(measures.complementarity);
        Self { form, termination, measures, proximal, reduction, lift: Lift::default(), gap_floor: GAP_FLOOR }
    }

    fn gap_unit(&self) -> f64 {
        self.form.gap_unit(self.termination.gap_unit, self.measures.primal_objective)
    }

    /// The measures in the problem's units.
    pub(super) fn iteration(&self) -> Iteration {
        let offset = self.form.offset;
        let scale = self.form.objective_scale;
        let measures = &self.measures;
        Iteration {
            primal_objective: offset + scale * measures.primal_objective,
            dual_objective: offset + scale * measures.dual_objective,
            primal_residual: measures.primal_error,
            dual_residual: measures.dual_error,
            gap: measures.complementarity / self.gap_unit(),
            ..Iteration::default()
        }
    }

    /// Whether the point is accurate enough to be offered as an optimum.
    pub(super) fn is_candidate(&self) -> bool {
        let Iteration { gap, primal_residual, .. } = self.iteration();
        let offer_from = self.termination.offer_from;
        gap <= 2.0 * offer_from && primal_residual <= 1e3 * offer_from
    }

    /// Lowers the floor of the gap if a candidate is near it. A further step is taken only if the checker refuses that
    /// candidate.
    pub(super) fn lower_gap_floor(&mut self) {
        if self.iteration().gap <= 3.0 * self.gap_floor * self.termination.tolerance {
            self.gap_floor = (0.1 * self.gap_floor).max(LOWEST_GAP_FLOOR);
        }
    }

    pub(super) fn has_lowered_gap_floor(&self) -> bool {
        self.gap_floor < GAP_FLOOR
    }

    /// The larger gap that the next step aims at, if the iterate crawls.
    pub(super) fn lifted_gap(&self) -> Option<f64> {
        self.lift.gap(&self.measures, self.gap_unit())
    }

    pub(super) fn diverging(&self) -> Option<Diverging> {
        let Measures { primal_objective: primal, dual_objective: dual, primal_norm, dual_norm, .. } = self.measures;
        if dual > DIVERGENCE * (1.0 + dual_norm) && dual > 2.0 * primal.abs() {
            return Some(Diverging::Dual);
        }
        (-primal > DIVERGENCE * (1.0 + primal_norm) && -primal > 2.0 * dual.abs()).then_some(Diverging::Primal)
    }

    /// The error weights make a KKT error of 1 comparable to the iterate's own residual or gap.
    fn aim(&self, correctors: usize) -> Aim {
        let Measures { complementarity, primal_norm, dual_norm, .. } = self.measures;
        let tolerance = self.termination.tolerance;
        let gap_unit = self.gap_unit();
        let pairs = self.form.lower.len() + self.form.upper.len();
        let gap = complementarity.max(tolerance * gap_unit);
        let weighting = Weighting {
            proximal: self.proximal.strength(),
            mean: complementarity / pairs.max(1) as f64,
            gap,
            // Residuals need only keep pace with the gap. Where there is no interior, closing them sooner drives y up.
            tolerance: tolerance.max(PACE * (gap / gap_unit).min(LOOSEST_PACE)),
            primal_norm,
            dual_norm,
        };
        let least_gap = self.gap_floor * tolerance * gap_unit;
        Aim {
            weighting,
            complementarity,
            pairs,
            least_gap,
            lifted_gap: self.lifted_gap(),
            reduction: self.reduction,
            correctors,
        }
    }

    /// Moves `iterate` by one step with at most this many centrality correctors, and returns the state there.
    pub(super) fn step<I: Iterate>(mut self, iterate: &mut I, correctors: usize) -> Result<Self, I::Error> {
        // 1. Decide whether the dual residual can bear primal regularisation.
        let Iteration { gap, primal_residual, dual_residual, .. } = self.iteration();
        self.proximal.review(
            gap.max(primal_residual) < LATE
                && self.measures.dual_effect <= self.measures.complementarity
                && dual_residual <= 1e3 * gap.max(self.termination.tolerance),
        );
        // 2. Factor the KKT system, and solve for the direction. If the solves are too inexact, repeat with a larger ρ.
        let newton = loop {
            let newton = Newton::find(iterate, &self.aim(correctors))?;
            if self.proximal.accepts(newton.quality) {
                break newton;
            }
        };
        // 3. Choose the step lengths. The faster the gap closes, the nearer to the boundary a step may go.
        let shrinkage = iterate.complementarity_after(newton.lengths()) / self.measures.complementarity;
        let margin = if shrinkage.is_finite() { (MARGIN * shrinkage).clamp(LEAST_MARGIN, MARGIN) } else { 0.0 };
        let lengths = newton.longest.map(|longest| ((1.0 - margin) * longest).min(1.0));
        // 4. Take the step, and compute the new residuals.
        self.lift.record(lengths, self.lifted_gap().is_some());
        self.reduction.advance(lengths, newton.retained);
        Ok(Self { measures: iterate.advance(lengths)?, ..self })
    }
}
