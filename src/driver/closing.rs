//! The last lines of a solve's log.

use super::options::Options;
use super::unused;
use crate::lp::{Residuals, Solution, Status};
use crate::runtime::log::Log;

/// Logs the options that have had no effect, and then the answer. The iterations' residuals are the method's own, on
/// the presolved and scaled model, so the log ends with those that the checker has found on the model as written.
pub(crate) fn log_answer(options: &Options, solution: &Solution, is_warm: bool, log: &Log) {
    if log.listener.is_none() {
        return;
    }
    unused::after_solve(options, solution, is_warm, log);
    let status = solution.status.name();
    log.info(match solution.residuals.filter(|_| solution.status != Status::Unbounded) {
        Some(Residuals { primal, dual, gap }) => {
            format!(
                "Answer: {status}; residuals on the original model: primal {primal:.1e}, dual {dual:.1e}, gap {gap:.1e}"
            )
        }
        None => format!("Answer: {status}"),
    });
}
