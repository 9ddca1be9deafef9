//! `dikin solve` as one of several MPI ranks. Only the first rank prints and writes.

use std::time::Instant;

use super::output::{self, Exit};
use super::progress::Progress;
use super::solve::Arguments;
use super::{launcher, log};
use crate::distributed::mpi::World;
use crate::distributed::shard::Shard;
use crate::distributed::solve::{admit, solve as solve_shard};
use crate::{Error, Method, Options};

/// Takes an error in place of the arguments too, so that it is printed only once.
pub fn run(arguments: Result<&Arguments, Error>) -> Result<Exit, Error> {
    let world = World::join()?;
    if world.ranks.count() != launcher::rank_count() {
        let cause = "the ranks cannot reach each other: the launcher is not that of the MPI which Dikin was built with";
        return Err(Error::Device(cause.to_owned()));
    }
    // The launcher passes on the first rank's exit status, provided that the others exit with zero.
    let exit = match world.ranks.agree_on_error(arguments).and_then(|arguments| solve(arguments, &world)) {
        _ if !world.ranks.is_first() => Exit::Proven,
        Ok(exit) => exit,
        Err(error) => {
            output::error(&error.to_string());
            Exit::Refused
        }
    };
    world.leave();
    Ok(exit)
}

/// Until the answer is written, an error on one rank must become an error on all, or the others would wait for ever.
fn solve(arguments: &Arguments, world: &World) -> Result<Exit, Error> {
    let ranks = &world.ranks;
    let input = &arguments.input;
    let mut options = ranks.agree_on_error(admitted_options(arguments))?;
    ranks.agree_on_error(if ranks.is_first() { arguments.check_requests() } else { Ok(()) })?;
    output::set_quiet(input.quiet || !ranks.is_first());
    world.share_the_machine(options.method(Method::Pdhg));
    let _warm_up = crate::driver::resources::warmed_up(&options);

    let began = Instant::now();
    let mut shard = Progress::busy("Reading").during(|| Shard::read(&input.model, ranks))?;
    let read_seconds = began.elapsed().as_secs_f64();
    input.sense().into_iter().for_each(|sense| shard.set_sense(sense));
    input.announce(&shard.outline, shard.nonzeros, read_seconds);
    ranks.agree_on_error(arguments.solver.prepare(&mut options, &shard.outline))?;

    if !ranks.is_first() {
        log::attach_gpu_notices(&mut options, ranks.index(), input.quiet);
        return solve_shard(&shard, &options).map(|_| Exit::Proven);
    }
    arguments.solve_and_report(&shard.outline, options, read_seconds, |options| solve_shard(&shard, options))
}

fn admitted_options(arguments: &Arguments) -> Result<Options, Error> {
    let options = arguments.options()?;
    admit(&options)?;
    if arguments.input.role().0.is_none() || arguments.basis.is_some() {
        return Err(Error::Invalid("several ranks can take neither standard input nor a basis".to_owned()));
    }
    Ok(options)
}
