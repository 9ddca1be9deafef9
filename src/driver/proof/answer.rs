//! The solution that an incumbent amounts to.

use super::incumbent::Incumbent;
use crate::linalg::tasks;
use crate::lp::{Method, Residuals, Solution, Status};
use crate::runtime::{Log, Stop, memory};

impl Incumbent<'_> {
    /// The answer, after a search that has ended as `outcome` says.
    pub(crate) fn into_solution(mut self, outcome: Result<(), Stop>, method: Method) -> Solution {
        let otherwise = match outcome {
            Err(Stop::TimeLimit) => Status::TimeLimit,
            Err(Stop::IterationLimit) => Status::IterationLimit,
            Err(Stop::MemoryLimit(_)) => Status::MemoryLimit,
            Err(Stop::Interrupted) => Status::Interrupted,
            _ => Status::Stalled,
        };
        if let Some(place) = &self.crossed {
            let message = format!("the lower bound of {place} is above its upper bound");
            return Solution { message: Some(message), ..Solution::empty(Status::Infeasible, method) };
        } else if self.best.is_none() && self.farkas.is_none() {
            self.offer_origin();
        }
        if self.decision().is_none() && outcome.is_ok() {
            self.farkas = self.weak_farkas.take();
        }
        let undecided =
            if self.has_ray() && otherwise == Status::Stalled { Status::InfeasibleOrUnbounded } else { otherwise };
        let mut solution = Solution::empty(self.decision().unwrap_or(undecided), method);
        let checked = match solution.status {
            Status::Infeasible | Status::InfeasibleOrUnbounded => None,
            Status::Unbounded => self.feasible_point(),
            _ => self.best.as_ref(),
        };
        if let Some(checked) = checked {
            let sign = self.model.sense.sign();
            // Adding zero turns a negative zero into a plain one.
            let in_sense = |vector: &[f64]| tasks::mapped(vector, |entry| sign * entry + 0.0);
            solution.objective = Some(sign * checked.objective + 0.0);
            solution.residuals = Some(checked.residuals);
            solution.values = tasks::copied(&checked.point.values);
            solution.activities = tasks::copied(&checked.activities);
            if solution.status != Status::Unbounded {
                let met = if solution.status == Status::Optimal { self.tolerance } else { checked.error };
                solution.tolerance = Some(met).filter(|&met| met < 1.0);
                solution.duals = in_sense(&checked.point.duals);
                solution.reduced_costs = in_sense(&checked.reduced_costs);
            }
            match solution.status {
                Status::Optimal => solution.basis = self.basis.clone(),
                Status::Stalled => {
                    let fault = checked.fault.map(|fault| format!("at the best point, {}", fault.describe(self.model)));
                    let conflict = "the rows seem to conflict, but by too little for a proof in f64";
                    solution.message = if self.is_refuted { Some(conflict.to_owned()) } else { fault };
                }
                _ => {}
            }
        }
        if let (Status::MemoryLimit, Err(Stop::MemoryLimit(needed))) = (solution.status, outcome) {
            solution.message = Some(memory::shortage(needed, self.certifier.context.memory.bytes()));
        }
        match self.farkas {
            Some(farkas) => solution.farkas = farkas,
            None => solution.ray = self.ray.unwrap_or_default(),
        }
        solution
    }
}

impl Solution {
    /// The iterations' residuals are the method's own, on the presolved and scaled model. So the log ends with those that
    /// the checker has found on the model as written.
    pub(crate) fn log_end(&self, log: &Log) {
        let residuals = self.residuals.filter(|_| self.status != Status::Unbounded);
        let details = residuals.map(|Residuals { primal, dual, gap }| {
            format!("; residuals on the original model: primal {primal:.1e}, dual {dual:.1e}, gap {gap:.1e}")
        });
        log.info(format!("Answer: {}{}", self.status.name(), details.unwrap_or_default()));
    }
}
