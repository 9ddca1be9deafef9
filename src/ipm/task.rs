//! What both interior-point methods work on.

use std::collections::VecDeque;

use super::kkt::Kkt;
use super::progress::Progress;
use super::standard::StandardForm;
use crate::linalg::kkt::symbolic::{Symbolic, System};
use crate::lp::{Candidate, Point, Termination};
use crate::runtime::{Context, Iteration, Stop, Work};

/// Gondzio's correctors may together cost this share of a factorisation.
const CORRECTOR_SHARE: f64 = 0.7;
const MOST_CORRECTORS: usize = 6;
/// A GPU keeps up to this many of the CPU's correctors whatever they cost there. With one alone, Netlib takes a tenth
/// more iterations.
const KEPT_CORRECTORS: usize = 2;

/// One linear program with its KKT solver, and the record of one run on it.
pub(crate) struct Task<'a> {
    pub(super) form: &'a StandardForm,
    pub(super) system: &'a System,
    pub(super) kkt: Kkt<'a>,
    pub(super) context: &'a Context,
    pub(super) termination: Termination,
    pub(super) progress: Progress,
    /// The candidates that the driver has not yet taken.
    pub(super) candidates: VecDeque<Candidate>,
    pub(super) iterations: u64,
    pub(super) iteration_work: Work,
    /// Whether `form` is that of the dual. The log shows the iterations in terms of the primal all the same.
    is_of_dual: bool,
    /// How many KKT solves cost as much as a factorisation on the CPU.
    solves_per_factor: f64,
}

impl<'a> Task<'a> {
    pub(crate) fn new(
        form: &'a StandardForm,
        symbolic: &'a Symbolic,
        kkt: Kkt<'a>,
        mut termination: Termination,
        is_of_dual: bool,
        context: &'a Context,
    ) -> Self {
        if is_of_dual {
            termination.gap_unit = termination.gap_unit.of_dual();
        }
        let cost = symbolic.cost();
        Self {
            form,
            system: &symbolic.system,
            kkt,
            context,
            termination,
            progress: Progress::default(),
            candidates: VecDeque::new(),
            iterations: 0,
            iteration_work: cost.iteration(),
            is_of_dual,
            solves_per_factor: cost.solves_per_factor(),
        }
    }

    /// The most centrality correctors in an iteration of the primal-dual method.
    pub(super) fn correctors(&self) -> usize {
        let afforded = |solves: f64| ((CORRECTOR_SHARE * solves).round() as usize).clamp(1, MOST_CORRECTORS);
        let on_cpu = afforded(self.solves_per_factor);
        self.kkt.solves_per_factor_on_gpu().map_or(on_cpu, |solves| afforded(solves).max(on_cpu.min(KEPT_CORRECTORS)))
    }

    pub(super) fn report(&self, state: Iteration) {
        let swapped = Iteration {
            primal_objective: -state.dual_objective,
            dual_objective: -state.primal_objective,
            primal_residual: state.dual_residual,
            dual_residual: state.primal_residual,
            ..state
        };
        let state = if self.is_of_dual { swapped } else { state };
        self.context.log.iteration(self.termination.earlier_iterations + self.iterations, state);
    }

    /// Fails if a limit forbids another iteration.
    pub(super) fn allow_iteration(&self, default_limit: u64) -> Result<(), Stop> {
        self.context.cancel.check()?;
        self.termination.iterations_left(self.iterations, default_limit).map(drop)
    }

    pub(super) fn finish_iteration(&mut self) {
        self.kkt.solver().finish_iteration();
        self.iterations += 1;
    }

    /// Converts an iterate to a point of the problem. `duals` is indexed by node, as in the `offer_` methods.
    pub(super) fn point(&self, values: &[f64], duals: &[f64]) -> Point {
        self.form.point(values, &self.system.to_rows(duals))
    }

    pub(super) fn offer_point(&mut self, values: &[f64], duals: &[f64]) {
        self.candidates.push_back(Candidate::Optimum(self.point(values, duals)));
    }

    pub(super) fn offer_farkas(&mut self, duals: &[f64]) {
        self.candidates.push_back(Candidate::Farkas(self.form.multipliers(&self.system.to_rows(duals))));
    }

    pub(super) fn offer_ray(&mut self, steps: &[f64]) {
        self.candidates.push_back(Candidate::Ray(self.form.direction(steps)));
    }
}
