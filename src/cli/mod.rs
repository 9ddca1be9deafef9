//! The `dikin` command: parses the flags, calls the library, and prints. Each subcommand has its own module.

#[cfg(unix)]
mod allocator;
mod bar;
#[cfg(feature = "gpu")]
mod bench;
mod check;
mod convert;
#[cfg(feature = "gpu")]
mod devices;
mod earlier;
mod explain;
mod flags;
mod generate;
mod info;
mod input;
mod interrupt;
mod launcher;
mod log;
mod log_file;
mod options_file;
mod output;
mod paths;
mod plot;
mod progress;
mod sensitivity;
mod solve;
#[cfg(feature = "mpi")]
mod solve_on_ranks;
mod sweep;

use std::ffi::OsString;

use crate::Error;
use clap::{CommandFactory, FromArgMatches, Parser, Subcommand};

#[cfg(unix)]
pub use allocator::Allocator;
use output::Exit;

/// Solves linear programs, on the CPU or on any GPU, and verifies every answer.
#[derive(Parser)]
#[command(name = "dikin", bin_name = "dikin", version, arg_required_else_help = true, after_help = AFTER_HELP)]
struct Arguments {
    #[command(subcommand)]
    command: Command,
}

const AFTER_HELP: &str = "Examples:
  dikin model.mps                          solve; short for `dikin solve model.mps`
  dikin model.lp.gz --solution plan.csv    and save the answer
  dikin explain model.mps                  say why there is none
  dikin help solve                         the flags and examples of one command

Exit status: 0 for a proven answer or a passed check; 1 for a stop without proof or a failed check;
2 for bad input, bad usage or an unavailable device; 130 after Ctrl-C, and 143 after SIGTERM, SIGHUP or SIGUSR1.";

#[derive(Subcommand)]
enum Command {
    /// Solve a model
    #[command(after_help = "Examples:
  dikin solve model.mps --solution plan.csv --time-limit 60
  dikin solve model.lp --ranging                        shadow prices, and the ranges in which they hold
  dikin solve huge.mps --method pdhg --tolerance 1e-4   a loose answer, with no factor
  dikin solve model.mps --options nightly.toml --log-file run.log
  dikin solve model.mps --device gpu --plot run.svg")]
    Solve(solve::Arguments),
    /// Verify a solution file against a model
    #[command(after_help = "Example:\n  dikin check model.mps answer.json")]
    Check(check::Arguments),
    /// Say why a model is infeasible or unbounded
    #[command(after_help = "Example:\n  dikin explain model.mps --write-conflict conflict.lp")]
    Explain(explain::Arguments),
    /// Show sizes, coefficient ranges, what presolve removes and what the factor will cost
    #[command(after_help = "Example:\n  dikin info model.mps --plot patterns.svg")]
    Info(info::Arguments),
    /// Convert between MPS and LP, compressed or not
    #[command(after_help = "Example:\n  dikin convert model.mps.gz model.lp")]
    Convert(convert::Arguments),
    /// Write a realistic model of any size
    #[command(after_help = "Example:\n  dikin generate transport large.mps --size 1e6")]
    Generate(generate::Arguments),
    /// Run affine scaling for θ = 0.1 … 1.0, and tabulate iterations and objectives
    #[command(after_help = "Example:\n  dikin sweep model.mps --start model.start --plot paths.svg")]
    Sweep(sweep::Arguments),
    /// Time the CPU beside the GPU, stage by stage
    #[cfg(feature = "gpu")]
    #[command(
        after_help = "Examples:\n  dikin bench --report report.md\n  dikin bench --plot bench.svg\n  dikin bench huge.mps --method pdhg --device cpu"
    )]
    Bench(bench::Arguments),
    /// List the GPU adapters, and what each passes in its self-test
    #[cfg(feature = "gpu")]
    Devices(devices::Arguments),
    /// Print a shell's completion script
    #[command(after_help = "Example:\n  source <(dikin completions bash)")]
    Completions {
        /// The shell
        shell: clap_complete::Shell,
    },
}

/// Runs the command with these arguments, the first being the program's name, and returns the exit status.
pub fn run(arguments: Vec<OsString>) -> u8 {
    let exit = match parse(with_command(arguments)) {
        Ok(Ok(command)) => {
            crate::runtime::address_space::economise_address_space();
            crate::runtime::address_space::require_least_room().and_then(|()| {
                interrupt::install();
                dispatch(command)
            })
        }
        Ok(Err(usage)) => {
            let _ = usage.print();
            return usage.exit_code() as u8;
        }
        #[cfg(feature = "mpi")]
        Err(error) if launcher::rank_count() > 1 => solve_on_ranks::run(Err(error)),
        Err(error) => Err(error),
    };
    let exit = exit.unwrap_or_else(|error| {
        output::error(&error.to_string());
        Exit::Refused
    });
    // Python may run another command in the same process.
    output::set_quiet(false);
    log_file::close();
    exit as u8
}

/// The command's subcommands and flags, from which `docs/options.md` is generated.
pub fn definition() -> clap::Command {
    Arguments::command()
}

/// Parses the arguments, together with the flags of their options file. The outer error is one in that file.
fn parse(mut arguments: Vec<OsString>) -> Result<Result<Command, clap::Error>, Error> {
    let mut root = definition();
    let mut matches = root.try_get_matches_from_mut(&arguments);
    let added = matches.as_ref().map_or(Ok(Vec::new()), |matches| options_file::flags(&root, matches))?;
    if !added.is_empty() {
        // The flags go straight after the subcommand, since the arguments may have a `--`.
        arguments.splice(2..2, added);
        matches = root.try_get_matches_from_mut(&arguments);
    }
    Ok(matches.and_then(|matches| Arguments::from_arg_matches(&matches)).map(|parsed| parsed.command))
}

fn dispatch(command: Command) -> Result<Exit, Error> {
    match command {
        Command::Solve(arguments) if launcher::rank_count() == 1 => solve::run(&arguments),
        #[cfg(feature = "mpi")]
        Command::Solve(arguments) => solve_on_ranks::run(Ok(&arguments)),
        #[cfg(not(feature = "mpi"))]
        Command::Solve(_) => Err(Error::Invalid(format!(
            "started as one of {} MPI ranks, but this build has no MPI, so each would solve the whole model; build \
             with `--features mpi`, or set DIKIN_INDEPENDENT=1 if the ranks have a model each",
            launcher::rank_count()
        ))),
        Command::Check(arguments) => check::run(&arguments),
        Command::Explain(arguments) => explain::run(&arguments),
        Command::Info(arguments) => info::run(&arguments),
        Command::Convert(arguments) => convert::run(&arguments),
        Command::Generate(arguments) => generate::run(&arguments),
        Command::Sweep(arguments) => sweep::run(&arguments),
        #[cfg(feature = "gpu")]
        Command::Bench(arguments) => bench::run(&arguments),
        #[cfg(feature = "gpu")]
        Command::Devices(arguments) => devices::run(&arguments),
        Command::Completions { shell } => {
            let mut script = Vec::new();
            clap_complete::generate(shell, &mut Arguments::command(), "dikin", &mut script);
            output::print(String::from_utf8_lossy(&script).trim_end()).map(|()| Exit::Proven)
        }
    }
}

/// Inserts `solve` if the arguments name no subcommand. A bare word that is no file counts as a mistyped subcommand.
fn with_command(mut arguments: Vec<OsString>) -> Vec<OsString> {
    let is_command = |word: &OsString| {
        let text = word.to_string_lossy();
        let is_mistyped = text.chars().all(char::is_alphabetic) && !std::path::Path::new(word).exists();
        ["help", "-h", "--help", "-V", "--version"].contains(&&*text)
            || Arguments::command().find_subcommand(word).is_some()
            || is_mistyped
    };
    if arguments.get(1).is_some_and(|first| !is_command(first)) {
        arguments.insert(1, "solve".into());
    }
    arguments
}
