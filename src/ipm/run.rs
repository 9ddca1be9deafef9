//! The loop that both interior-point methods share: examine the iterate, hand over its candidates, and step.

use super::task::Task;
use crate::lp::{Algorithm, Outcome, Point, Stats};
use crate::runtime::{Breakdown, Stop, Work};

/// The two halves of an interior-point iteration. Between them, the driver verifies the candidates.
pub(super) trait InteriorMethod {
    /// Logs the iterate, and offers the candidates that it yields.
    fn examine(&mut self, task: &mut Task) -> Result<(), Breakdown>;

    /// Moves to the next iterate. Returns `false` if the method has stalled.
    fn step(&mut self, task: &mut Task) -> Result<bool, Breakdown>;

    /// Notes the last iterate as a possible best point, if the method has not yet done so.
    fn finish(&mut self, _task: &mut Task) {}
}

pub(super) struct Run<'a, M> {
    task: Task<'a>,
    /// The method, or the error that prevented its starting point.
    method: Result<M, Breakdown>,
    is_examined: bool,
}

impl<'a, M: InteriorMethod + 'a> Run<'a, M> {
    pub(super) fn boxed(task: Task<'a>, method: Result<M, Breakdown>) -> Box<dyn Algorithm + 'a> {
        Box::new(Self { task, method, is_examined: false })
    }
}

impl<M: InteriorMethod> Run<'_, M> {
    fn ending(&self) -> Outcome {
        match self.task.progress.has_settled() {
            true => Outcome::Stalled("it has converged as far as rounding allows".to_owned()),
            false => Outcome::no_progress(),
        }
    }

    fn iterate(&mut self, work: Work) -> Result<Outcome, Breakdown> {
        loop {
            if let Some(candidate) = self.task.candidates.pop_front() {
                return Ok(Outcome::Candidate(candidate));
            }
            let is_due = self.stats().work >= work;
            let method = self.method.as_mut().map_err(|breakdown| breakdown.clone())?;
            match self.is_examined {
                false => method.examine(&mut self.task)?,
                true if is_due => return Ok(Outcome::Paused),
                true if !method.step(&mut self.task)? => return Ok(self.ending()),
                true => {}
            }
            self.is_examined ^= true;
        }
    }
}

impl<M: InteriorMethod> Algorithm for Run<'_, M> {
    fn advance(&mut self, work: Work) -> Result<Outcome, Stop> {
        self.iterate(work).or_else(Outcome::of_breakdown)
    }

    fn best_point(&mut self) -> Option<Point> {
        self.task.progress.best.as_ref().map(|Point { values, duals }| self.task.point(values, duals))
    }

    fn finish(&mut self) {
        self.method.iter_mut().for_each(|method| method.finish(&mut self.task));
    }

    fn stats(&self) -> Stats {
        let iterations = self.task.iterations;
        Stats { iterations, work: iterations as f64 * self.task.iteration_work, ..Stats::default() }
    }
}
