//! Resolves the options, once, into what a solve of one model will do.

use std::sync::Arc;

use super::options::{Crossover, Options, Thresholds, unused};
use crate::backend::Device;
use crate::ipm::affine::{self, Tracer};
use crate::lp::{GapUnit, Method, Model, Point, Problem, Start, Termination};
use crate::pdhg::checkpoint::Checkpoint;
use crate::presolve::Wanted;
use crate::runtime::{Context, Error, Merger};

pub(crate) struct Plan {
    /// The log, the limits on time and memory, and the way to stop.
    pub context: Context,
    pub method: Method,
    /// Whether `--device gpu` is given.
    pub(super) demands_gpu: bool,
    pub tolerance: f64,
    iteration_limit: Option<u64>,
    /// Affine scaling's step fraction, and what watches its iterates.
    pub(super) theta: f64,
    pub(super) tracer: Option<Arc<Tracer>>,
    /// Where the method begins.
    pub start: Option<Point>,
    /// The points that the caller has had. No answer may be worse, even if the method ignores them.
    pub fallbacks: Vec<Point>,
    /// What to try first. If that proves nothing, fewer reductions are tried.
    pub reductions: Wanted,
    pub(super) crossover: Crossover,
    /// Whether later solves will start from this one's basis.
    pub(super) reuses_basis: bool,
    pub(super) ranging: bool,
    /// Whether the model has integer columns, which are then relaxed.
    pub is_relaxed: bool,
    pub(super) thresholds: Thresholds,
}

impl Plan {
    /// Starts the clock, and logs the options that others rule out.
    pub(crate) fn new(model: &Model, options: &Options) -> Result<Self, Error> {
        options.validate(model.row_count(), model.column_count())?;
        let context = options.context(model.sense.sign());
        let is_relaxed = model.admit_integers(options.relax)?;
        if is_relaxed {
            context.log.notice(format!("integer columns relaxed to continuous ones: {}", model.integers.len()));
        }
        unused::before_solve(options, &context.log);

        let given = options.start.as_ref().map(|start| minimised(model, start));
        let start = given.clone().filter(|_| options.follows_start());
        if let (Some(start), Method::Affine) = (&start, options.method) {
            affine::check_start(model, &start.values)?;
        }
        Ok(Self {
            method: options.method,
            demands_gpu: options.hardware.device == Device::Gpu,
            tolerance: options.tolerance,
            iteration_limit: options.iteration_limit,
            theta: options.step_fraction(),
            tracer: options.observer.tracer.clone(),
            reductions: reductions(options),
            start,
            fallbacks: given.into_iter().collect(),
            crossover: options.wanted_crossover(),
            reuses_basis: false,
            ranging: options.ranging,
            is_relaxed,
            thresholds: options.thresholds,
            context,
        })
    }

    /// Starts from a checkpoint's point, if it has one.
    pub(crate) fn resume(&mut self, saved: Option<Point>) {
        let Some(saved) = saved else { return };
        if self.start.replace(saved.clone()).is_some() {
            self.context.log.unused("start", "here, as the checkpoint has a point");
        }
        self.fallbacks.push(saved);
    }

    /// When a run ends that follows this many iterations.
    pub(crate) fn termination(&self, gap_unit: GapUnit, earlier_iterations: u64) -> Termination {
        let Self { tolerance, iteration_limit, .. } = *self;
        Termination { gap_unit, tolerance, offer_from: tolerance, earlier_iterations, iteration_limit }
    }
}

/// The reductions of a first attempt.
pub(crate) fn reductions(options: &Options) -> Wanted {
    // A start and a checkpoint belong to the model as written.
    let has_point = options.checkpoint.is_some() || options.start.is_some() && options.follows_start();
    let presolve = options.presolve != Some(false) && !has_point;
    Wanted {
        cleaning: true,
        // A folded vertex unfolds to no vertex.
        folding: presolve && options.method != Method::Simplex,
        presolve,
        dual: presolve && matches!(options.method, Method::Auto | Method::PrimalDual),
        least_size: options.thresholds.least_reformulated,
    }
}

/// The checkpoint that the options ask for. `problem` has some of the `ncols` columns, and `merger` stands for any others.
pub(crate) fn checkpoint(options: &Options, problem: &Problem, ncols: usize, merger: Merger) -> Option<Checkpoint> {
    Some(Checkpoint::new(options.checkpoint.clone()?, options.time_between_checkpoints(), problem, ncols, merger))
}

/// `start` as a point of the minimised problem.
fn minimised(model: &Model, start: &Start) -> Point {
    let duals = start.duals.iter().map(|dual| model.sense.sign() * dual).collect();
    Point { values: start.values.clone(), duals }
}
