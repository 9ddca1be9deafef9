//! Notices for the options that were given, but have no effect on a solve.

use super::options::{Crossover, Options};
use crate::backend::{Device, Precision};
use crate::lp::{Method, Solution};
use crate::runtime::log::Log;

const PREFIX: &str = "the option `";

/// Whether a notice says that an option has no effect. The command prints those even when it is quiet.
pub fn is_about_an_option(notice: &str) -> bool {
    notice.starts_with(PREFIX)
}

/// Logs that the option `name` has no effect. `cause` continues that sentence.
pub(crate) fn report(log: &Log, name: &str, cause: &str) {
    log.notice(format!("{PREFIX}{name}` has no effect {cause}"));
}

/// Reports the options that other options rule out.
pub(crate) fn before_solve(options: &Options, log: &Log) {
    if options.theta.is_some() && options.method != Method::Affine {
        report(log, "theta", "unless the method is affine");
    }
    if options.crossover == Crossover::Off && options.wanted_crossover() != Crossover::Off {
        let cause = if options.ranging { "with ranging, which needs a basis" } else { "on the simplex method" };
        report(log, "crossover", cause);
    }
    if options.checkpoint.is_some() && options.presolve == Some(true) {
        report(log, "presolve", "with a checkpoint, which belongs to the model as written");
    } else if options.checkpoint.is_none() && options.checkpoint_interval.is_some() {
        report(log, "checkpoint_interval", "without a checkpoint");
    }
    if let Some(cause) = why_on_the_cpu(options) {
        report_gpu_options(options, log, cause);
    }
}

/// Reports the options that the course of the solve has passed by. `is_warm` says that pivots from a basis have ended it.
pub(crate) fn after_solve(options: &Options, solution: &Solution, is_warm: bool, log: &Log) {
    let is_simplex = options.method == Method::Simplex;
    if is_warm && !is_simplex && options.iteration_limit.is_some_and(|limit| solution.pivots > limit) {
        report(log, "iteration_limit", "on the pivots of a warm start, unless the method is simplex");
    }
    // A `Solver` keeps its options for the cold solves to come, so its warm ones do not repeat these notices.
    if !solution.status.is_proven() || is_warm && options.expects_more_solves {
        return;
    }
    if is_warm {
        let cause = "here, as pivots from the basis have solved the model";
        let given =
            [("method", !is_simplex && options.method != Method::Auto), ("presolve", options.presolve == Some(true))];
        given.iter().filter(|option| option.1).for_each(|option| report(log, option.0, cause));
    }
    if solution.gpu.is_none() && why_on_the_cpu(options).is_none() {
        report_gpu_options(options, log, "here, as the whole solve has run on the CPU");
    }
}

fn why_on_the_cpu(options: &Options) -> Option<&'static str> {
    match (options.hardware.device, options.method) {
        (Device::Cpu, _) => Some("when the device is cpu"),
        (_, Method::Simplex) => Some("on the simplex method, which runs on the CPU"),
        _ => None,
    }
}

fn report_gpu_options(options: &Options, log: &Log, cause: &str) {
    let hardware = &options.hardware;
    let given = [
        ("device", hardware.device == Device::Gpu),
        ("adapter", hardware.adapter.is_some()),
        ("precision", hardware.precision != Precision::Auto),
    ];
    given.iter().filter(|option| option.1).for_each(|option| report(log, option.0, cause));
}
