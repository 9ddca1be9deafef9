//! Keeps a run's best point, and sees when the run has stalled.

use super::Task;
use crate::runtime::event::Iteration;
use crate::runtime::monitor::{Breakdown, Stop};

/// A measure has gained when it falls to this share of its last mark.
const GAIN: f64 = 0.7;
/// Errors below this are rounding, and their changes no progress.
const ROUNDING: f64 = 1e-13;

pub(super) struct Progress {
    patience: u32,
    idle: u32,
    marks: [f64; 3],
    best_error: f64,
    best: Option<(Vec<f64>, Vec<f64>)>,
}

impl Progress {
    /// A run stalls after `patience` iterations in a row without gain.
    pub(super) fn new(patience: u32) -> Self {
        Self { patience, idle: 0, marks: [f64::INFINITY; 3], best_error: f64::INFINITY, best: None }
    }

    /// Notes an iterate, with the absolute sizes of its primal residual, dual residual and gap. Returns whether the
    /// run should go on.
    pub(super) fn record(&mut self, state: &Iteration, sizes: [f64; 3], values: &[f64], duals: &[f64]) -> bool {
        if !(state.primal_objective.is_finite() && sizes.iter().all(|size| size.is_finite())) {
            return false;
        }
        let errors = [state.primal_residual, state.dual_residual, state.gap];
        let disagreement = (state.primal_objective - state.dual_objective).abs() / (1.0 + state.primal_objective.abs());
        let error = errors.into_iter().fold(disagreement, f64::max);
        if error < self.best_error {
            self.best_error = error;
            let best = self.best.get_or_insert_default();
            values.clone_into(&mut best.0);
            duals.clone_into(&mut best.1);
        }
        self.idle += 1;
        for ((mark, size), error) in self.marks.iter_mut().zip(sizes).zip(errors) {
            if size < GAIN * *mark && error > ROUNDING {
                (*mark, self.idle) = (size, 0);
            }
        }
        self.idle < self.patience
    }

    /// Starts the count afresh, after a deliberate step back.
    pub(super) fn renew(&mut self) {
        (self.idle, self.marks) = (0, [f64::INFINITY; 3]);
    }

    /// Offers the best point unless the referee is content already.
    pub(super) fn conclude(self, task: &mut Task, outcome: Result<bool, Breakdown>) -> Result<(), Stop> {
        if outcome == Ok(true) || self.best.is_some_and(|(values, duals)| task.offer_point(&values, &duals)) {
            return Ok(());
        }
        match outcome {
            Err(Breakdown::Stopped(stop)) => return Err(stop),
            Err(Breakdown::Failed(cause)) => task.monitor.info(format!("The method cannot go on: {cause}")),
            Ok(_) => task.monitor.info("The method makes no more progress"),
        }
        Ok(())
    }
}
