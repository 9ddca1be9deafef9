//! Notices for the options that were given, but have no effect on a solve.

use super::{Crossover, Options};
use crate::backend::{Device, Precision};
use crate::lp::{Method, Solution};
use crate::runtime::log::Log;

/// Reports the options that other options rule out.
pub(crate) fn before_solve(options: &Options, log: &Log) {
    if options.theta.is_some() && options.method != Method::Affine {
        log.unused("theta", "unless the method is affine");
    }
    if options.crossover == Crossover::Off && options.wanted_crossover() != Crossover::Off {
        let cause = if options.ranging { "with ranging, which needs a basis" } else { "on the simplex method" };
        log.unused("crossover", cause);
    }
    if options.start.is_some() && !options.follows_start() {
        log.unused("start", "unless the method is affine or pdhg");
    } else if options.start.is_some() && options.presolve == Some(true) {
        log.unused("presolve", "with a start, which belongs to the model as written");
    }
    if options.checkpoint.is_some() && options.presolve == Some(true) {
        log.unused("presolve", "with a checkpoint, which belongs to the model as written");
    } else if options.checkpoint.is_none() && options.checkpoint_interval.is_some() {
        log.unused("checkpoint_interval", "without a checkpoint");
    }
    if let Some(cause) = why_on_the_cpu(options) {
        report_gpu_options(options, log, cause);
    }
}

/// Reports the options that the course of the solve has passed by. `is_warm` says that pivots from a basis have ended it.
pub(crate) fn after_solve(options: &Options, solution: &Solution, is_warm: bool, reuses_basis: bool, log: &Log) {
    let is_simplex = options.method == Method::Simplex;
    if is_warm && !is_simplex && options.iteration_limit.is_some_and(|limit| solution.pivots > limit) {
        log.unused("iteration_limit", "on the pivots of a warm start, unless the method is simplex");
    }
    // A `Solver` keeps its options for the cold solves to come, so its warm ones do not repeat these notices.
    if !solution.status.is_proven() || is_warm && reuses_basis {
        return;
    }
    if is_warm {
        let cause = "here, as pivots from the basis have solved the model";
        let given =
            [("method", !is_simplex && options.method != Method::Auto), ("presolve", options.presolve == Some(true))];
        given.iter().filter(|option| option.1).for_each(|option| log.unused(option.0, cause));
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
    given.iter().filter(|option| option.1).for_each(|option| log.unused(option.0, cause));
}
