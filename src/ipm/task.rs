//! What both interior-point methods work on.

use std::collections::VecDeque;

use super::kkt::Kkt;
use super::progress::Progress;
use super::standard::StandardForm;
use crate::linalg::kkt::symbolic::{Symbolic, System};
use crate::lp::{Candidate, Point, Termination};
use crate::runtime::{Context, Iteration, Stop};

/// The work of an iteration, fitted to solve times on the CPU. One unit of work is `FLOPS_OF_A_UNIT` flops of the
/// factorisation. The other constants are the units for an entry of an update or of the factor, and for a nonzero, a
/// column or a node of the system.
const FLOPS_OF_A_UNIT: f64 = 100.0;
const SCATTER_WORK: f64 = 2.0;
const FACTOR_ENTRY_WORK: f64 = 3.5;
const NONZERO_WORK: usize = 17;
const COLUMN_WORK: usize = 6;
const NODE_WORK: usize = 150;
/// Gondzio's correctors may together cost this share of a factorisation.
const CORRECTOR_SHARE: f64 = 0.7;
const MOST_CORRECTORS: usize = 6;
/// A GPU keeps up to this many of the CPU's correctors whatever they cost there. With one alone, Netlib takes a tenth
/// more iterations.
const KEPT_CORRECTORS: usize = 2;

/// The least work of a factorisation of this many flops.
pub(crate) fn factor_work(flops: f64) -> f64 {
    flops / FLOPS_OF_A_UNIT
}

pub(crate) fn iteration_work(Symbolic { system, supernodes, .. }: &Symbolic) -> f64 {
    let products = NONZERO_WORK * system.columns.nonzeros() + COLUMN_WORK * system.ncols() + NODE_WORK * system.nodes();
    factor_work(supernodes.flops())
        + SCATTER_WORK * supernodes.scattered_entries()
        + FACTOR_ENTRY_WORK * supernodes.entries() as f64
        + products as f64
}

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
    pub(super) iteration_work: f64,
    /// How many KKT solves cost as much as a factorisation on the CPU.
    solves_per_factor: f64,
}

impl<'a> Task<'a> {
    pub(crate) fn new(
        form: &'a StandardForm,
        symbolic: &'a Symbolic,
        kkt: Kkt<'a>,
        termination: Termination,
        context: &'a Context,
    ) -> Self {
        let (system, solves_per_factor) = (&symbolic.system, symbolic.solves_per_factor());
        let iteration_work = iteration_work(symbolic);
        let (progress, candidates, iterations) = Default::default();
        Self {
            form,
            system,
            kkt,
            context,
            termination,
            progress,
            candidates,
            iterations,
            iteration_work,
            solves_per_factor,
        }
    }

    /// The most centrality correctors in an iteration of the primal-dual method.
    pub(super) fn correctors(&self) -> usize {
        let afforded = |solves: f64| ((CORRECTOR_SHARE * solves).round() as usize).clamp(1, MOST_CORRECTORS);
        let on_cpu = afforded(self.solves_per_factor);
        self.kkt.solves_per_factor_on_gpu().map_or(on_cpu, |solves| afforded(solves).max(on_cpu.min(KEPT_CORRECTORS)))
    }

    pub(super) fn report(&self, state: Iteration) {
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
