//! Keeps a run's best point, and sees when the run has stalled.

use crate::lp::Point;
use crate::runtime::Iteration;

/// A measure has made progress when it falls to this fraction of its value at its last progress.
const GAIN: f64 = 0.7;
/// Errors below this are rounding, and their changes no progress.
const ROUNDING: f64 = 1e-13;
/// A run whose points are refused in spite of their small gap has *settled* once this many have not halved its error.
/// Its residuals are then noise, whose chance lows would pass for progress.
const REFUSALS: u32 = 8;

#[derive(smart_default::SmartDefault)]
pub(super) struct Progress {
    idle: u32,
    #[default([f64::INFINITY; 3])]
    marks: [f64; 3],
    #[default(f64::INFINITY)]
    best_error: f64,
    /// The refused points since the error has last halved, and the error then.
    refusals: u32,
    #[default(f64::INFINITY)]
    refused_error: f64,
    /// The iterate with the least error, in the standard form and by node.
    pub best: Option<Point>,
}

impl Progress {
    /// Notes an iterate, with the absolute sizes of its primal residual, dual residual and gap, and its values and
    /// duals if they are at hand. Returns whether the run should go on, which it should not after `patience` iterations
    /// in a row without gain.
    pub(super) fn record(
        &mut self,
        state: &Iteration,
        sizes: [f64; 3],
        vectors: Option<[&[f64]; 2]>,
        patience: u32,
    ) -> bool {
        if !(state.primal_objective.is_finite() && sizes.iter().all(|size| size.is_finite())) {
            return false;
        }
        if let Some(vectors) = vectors {
            self.keep_if_best(state, vectors);
        }
        let errors = [state.primal_residual, state.dual_residual, state.gap];
        self.idle += 1;
        for ((mark, size), error) in self.marks.iter_mut().zip(sizes).zip(errors) {
            if size < GAIN * *mark && error > ROUNDING {
                *mark = size;
                self.idle = 0;
            }
        }
        self.idle < patience
    }

    pub(super) fn record_refusal(&mut self) {
        self.refusals += 1;
        if self.best_error < 0.5 * self.refused_error {
            self.refused_error = self.best_error;
            self.refusals = 0;
        }
    }

    pub(super) fn has_settled(&self) -> bool {
        self.refusals >= REFUSALS
    }

    pub(super) fn keep_if_best(&mut self, state: &Iteration, [values, duals]: [&[f64]; 2]) {
        let disagreement = (state.primal_objective - state.dual_objective).abs() / (1.0 + state.primal_objective.abs());
        let error = [state.primal_residual, state.dual_residual, state.gap].into_iter().fold(disagreement, f64::max);
        if error < self.best_error {
            self.best_error = error;
            let best = self.best.get_or_insert_default();
            values.clone_into(&mut best.values);
            duals.clone_into(&mut best.duals);
        }
    }

    /// Starts the count afresh, after a deliberate step back or a return from the GPU.
    pub(super) fn renew(&mut self) {
        self.idle = 0;
        self.refusals = 0;
        self.marks = [f64::INFINITY; 3];
    }
}

#[test]
fn refused_points_end_a_run_only_once_their_error_stops_halving() {
    let refusals = |error: fn(i32) -> f64| {
        let mut progress = Progress::default();
        (0..40).find(|&count| {
            progress.keep_if_best(&Iteration { dual_residual: error(count), ..Iteration::default() }, [&[], &[]]);
            progress.record_refusal();
            progress.has_settled()
        })
    };
    assert_eq!(refusals(|count| 1e-9 * 0.8f64.powi(count)), None);
    assert_eq!(refusals(|count| 1e-9 * (1.0 + 0.3 * f64::from(count).sin())), Some(REFUSALS as i32));
}
