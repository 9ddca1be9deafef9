//! What the command, the benchmarks, the Python package and the C API need beyond the API. It may change in any release.

use std::sync::Arc;

#[cfg(feature = "gpu")]
pub use crate::analysis::adapters::{describe_host, has_timestamps, measure_constant, offers, refresh_rates};
#[cfg(feature = "gpu")]
pub use crate::analysis::bench::{Benchmark, Stage, Timing};
pub use crate::analysis::inspect::{Details, Pattern, inspect_in_detail};
pub use crate::driver::check::is_feasible;
pub use crate::driver::integers::admit_integers;
pub use crate::driver::option_table::{
    OPTIONS, OptionKind, OptionRow, aliases, named, option_row, parse_seconds, parse_tolerance, set_option,
};
pub use crate::driver::setup::WarmUp;
pub use crate::driver::unused::is_about_an_option;
#[cfg(feature = "cli")]
pub use crate::io::settings::{Setting, read_settings};
pub use crate::io::{Claim, check_model_path, check_solution_path, read_claim, read_json_answer};
pub use crate::lp::model::Axis;
#[cfg(feature = "gpu")]
pub use crate::offload::{probe::Probe, trials::Constant};
pub use crate::runtime::address_space::{economise_address_space, require_least_room};
pub use crate::runtime::atomic::{check_writable, discard_unfinished, write as write_atomically};
pub use crate::runtime::memory::is_allocation_fallible;

use crate::driver::options::Options;
use crate::driver::solver::Solver;
use crate::lp::method::Method;
use crate::lp::model::Model;
use crate::lp::solution::{Range, Ranging, Residuals, Solution, Status};
use crate::runtime::Error;

/// Calls `tracer` with each iterate of affine scaling. Presolve must be off for the iterates to be the model's points.
pub fn trace(options: &mut Options, tracer: impl Fn(&[f64]) + Send + Sync + 'static) {
    options.tracer = Some(Arc::new(tracer));
}

/// Has [`Solver::solve`] call `beat` every few milliseconds: from the calling thread, and perhaps from others too.
pub fn heartbeat(options: &mut Options, beat: impl Fn() + Send + Sync + 'static) {
    options.heartbeat = Some(Arc::new(beat));
}

/// Sets how long the log may be silent before long work reports its progress.
pub fn progress_interval(options: &mut Options, interval: std::time::Duration) {
    options.progress_interval = interval;
}

/// The number of a solver's rows or columns, in a time that does not depend on the model's size.
pub fn count_of(solver: &Solver, axis: Axis) -> usize {
    let model = &solver.editor.model;
    if axis == Axis::Rows { model.row_count() } else { model.column_count() }
}

/// The lower and upper bound of some of a solver's rows or columns, in a time that does not depend on the model's size.
pub fn bounds_of(solver: &mut Solver, axis: Axis, indices: &[usize]) -> Result<Vec<[f64; 2]>, Error> {
    solver.editor.check_indices(axis, indices)?;
    let bounds = solver.editor.bounds(axis);
    Ok(indices.iter().map(|&index| [bounds[index].lower, bounds[index].upper]).collect())
}

/// Fails if a limit on the address space leaves too little to copy `model` or to check an answer of it.
pub fn require_room(model: &Model) -> Result<(), Error> {
    crate::driver::setup::headroom(&model.problem).map(drop)
}

/// A solution with no point, for a caller that fills in its fields.
pub fn blank_solution(status: Status, method: Method) -> Solution {
    Solution::empty(status, method)
}

/// Builds `Residuals`, which other crates cannot construct directly.
pub fn residuals_from([primal, dual, gap]: [f64; 3]) -> Residuals {
    Residuals { primal, dual, gap }
}

/// Builds a `Ranging` from triples of the current value, the least and the greatest.
pub fn ranging_from(costs: &[[f64; 3]], sides: &[[f64; 3]]) -> Ranging {
    let ranges =
        |list: &[[f64; 3]]| list.iter().map(|&[current, lower, upper]| Range { current, lower, upper }).collect();
    Ranging { costs: ranges(costs), sides: ranges(sides) }
}
