//! Solves a model whose columns are spread over several ranks.
//!
//! Every rank runs the usual pipeline on its own columns. Each decision in it rests on sums that have been merged over the
//! ranks, so all of them take the same path.

use super::options::{Crossover, Options};
use super::setup::headroom;
use super::solve::pipeline;
use super::threads::Threads;
use super::warm::Warm;
use super::{integers, unused};
use crate::lp::{GpuUsage, Method, Share, Solution, Start};
use crate::runtime::{Error, Ranks};

/// Solves the model by PDHG. Every rank must call this, and gets the same status or error. Only the first rank gets the
/// vectors of the columns.
pub fn solve_share(share: &Share, options: &Options) -> Result<Solution, Error> {
    let (matrix, ranks) = (&share.own.problem.matrix, share.own.problem.ranks());
    let context = options.context(share.own.sense.sign());
    ranks.agree_on_error(check_for_ranks(options))?;
    let relaxed = ranks.agree_on_error(integers::admit_and_log(&share.outline, options.relax, &context.log))?;
    // Each rank reads the options file by itself, and these options steer the collective calls.
    let steering = [
        options.tolerance.to_bits(),
        options.iteration_limit.unwrap_or(u64::MAX),
        options.checkpoint.is_some().into(),
        options.start.as_ref().map_or(u64::MAX, |start| start.duals.len() as u64),
        share.own.sense as u64,
    ];
    if !ranks.all_have(steering) {
        return Err(Error::Invalid("the ranks have been given different options".to_owned()));
    }
    if options.presolve == Some(true) {
        unused::report(&context.log, "presolve", "on several ranks");
    }
    context
        .log
        .info(format!("Ranks: {}. Presolve and crossover are off, as they need the whole matrix", ranks.count()));
    let mut options = options.clone();
    options.method(Method::Pdhg).presolve(false).crossover(Crossover::Off);
    ranks.agree_on_error(options.validate(share.outline.row_count(), share.outline.column_count()))?;
    options.start = options.start.map(|start| Start { values: matrix.own_part(&start.values), ..start });

    let _headroom = ranks.agree_on_error(headroom(&share.own))?;
    let threads = Threads::new(&options);
    ranks.agree_on_error(threads.install(|| ()))?;
    let outcome = threads.install(|| pipeline(&share.own, &options, &context, &mut Warm::default(), &threads))?;
    let mut solution = ranks.agree_on_error(outcome)?;
    for vector in [&mut solution.values, &mut solution.reduced_costs, &mut solution.ray] {
        // A rank that has no columns cannot tell an absent vector from its own part of one.
        if ranks.any(!vector.is_empty()) {
            *vector = matrix.gathered(vector);
        }
    }
    // Only the rank that owns a column can name it in a message, whose text is then the longest.
    let length = solution.message.as_ref().map_or(0, String::len);
    let is_longest = length == ranks.merge(length, usize::max);
    solution.message = ranks.first_text(solution.message.as_deref().filter(|_| is_longest)).map(|found| found.1);
    Ok(Solution { gpu: merged_usage(solution.gpu.clone(), ranks), seconds: context.log.seconds(), relaxed, ..solution })
}

/// Refuses the options that need the whole matrix on one rank.
pub fn check_for_ranks(options: &Options) -> Result<(), Error> {
    let cause = if !matches!(options.method, Method::Auto | Method::Pdhg) {
        format!("the method {} runs on one process only; on several ranks, use pdhg", options.method.name())
    } else if options.wanted_crossover() == Crossover::On || options.basis.is_some() {
        "a basis needs the whole matrix, so several ranks offer no crossover, ranging or warm start".to_owned()
    } else {
        return Ok(());
    };
    Err(Error::Invalid(cause))
}

/// The use of all the ranks' GPUs. Its iterations are the fewest of any rank, and its other counts are sums.
fn merged_usage(usage: Option<GpuUsage>, ranks: &Ranks) -> Option<GpuUsage> {
    let (_, adapter) = ranks.first_text(usage.as_ref().map(|usage| usage.adapter.as_str()))?;
    let mut usage = GpuUsage { adapter, ..usage.unwrap_or_default() };
    usage.iterations = ranks.merge(usage.iterations, u64::min);
    let GpuUsage { dispatches, syncs, submits, bytes_moved, bytes_sent, bytes_read, .. } = &mut usage;
    for count in [dispatches, syncs, submits, bytes_moved, bytes_sent, bytes_read] {
        *count = ranks.sum(*count);
    }
    Some(usage)
}
