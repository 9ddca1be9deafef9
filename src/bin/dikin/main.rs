//! The `dikin` command.

#[cfg(feature = "gpu")]
mod bench;
mod check;
#[cfg(feature = "gpu")]
mod devices;
mod explain;
mod flags;
mod generate;
mod info;
mod input;
mod interrupt;
mod log;
mod output;
mod sensitivity;
mod solve;
mod sweep;

use std::ffi::OsString;
use std::process::ExitCode;

use clap::{CommandFactory, Parser, Subcommand};

use output::Exit;

/// Solves linear programs by interior-point methods, on the CPU or on any GPU.
#[derive(Parser)]
#[command(name = "dikin", version, arg_required_else_help = true, after_help = AFTER_HELP)]
struct Arguments {
    #[command(subcommand)]
    command: Command,
}

const AFTER_HELP: &str = "`dikin MODEL` is short for `dikin solve MODEL`.

Exit status: 0 for a proven answer or a passed check; 1 for a stop without proof or a failed check;
2 for bad input, bad usage or an unavailable device; 130 after Ctrl-C.";

#[derive(Subcommand)]
enum Command {
    /// Solve a model
    Solve(solve::Arguments),
    /// Verify a solution file against a model
    Check(check::Arguments),
    /// Say why a model is infeasible or unbounded
    Explain(explain::Arguments),
    /// Run affine scaling for θ = 0.1 … 1.0, and tabulate iterations and objectives
    Sweep(sweep::Arguments),
    /// Time the CPU beside the GPU, stage by stage
    #[cfg(feature = "gpu")]
    Bench(bench::Arguments),
    /// List the GPU adapters, and what each passes in its self-test
    #[cfg(feature = "gpu")]
    Devices(devices::Arguments),
    /// Show sizes, coefficient ranges, what presolve removes and what the factor will cost
    Info(info::Arguments),
    /// Write a realistic model of any size
    Generate(generate::Arguments),
}

fn main() -> ExitCode {
    let outcome = match Arguments::parse_from(with_command(std::env::args_os().collect())).command {
        Command::Solve(arguments) => solve::run(&arguments),
        Command::Check(arguments) => check::run(&arguments),
        Command::Explain(arguments) => explain::run(&arguments),
        Command::Sweep(arguments) => sweep::run(&arguments),
        #[cfg(feature = "gpu")]
        Command::Bench(arguments) => bench::run(&arguments),
        #[cfg(feature = "gpu")]
        Command::Devices(arguments) => devices::run(&arguments),
        Command::Info(arguments) => info::run(&arguments),
        Command::Generate(arguments) => generate::run(&arguments),
    };
    let exit = outcome.unwrap_or_else(|error| {
        output::log(&format!("error: {error}"));
        Exit::Refused
    });
    ExitCode::from(exit as u8)
}

/// Puts `solve` before arguments that name no command.
fn with_command(mut arguments: Vec<OsString>) -> Vec<OsString> {
    let is_command = |word: &OsString| {
        ["help", "-h", "--help", "-V", "--version"].iter().any(|own| word == own)
            || Arguments::command().find_subcommand(word).is_some()
    };
    if arguments.get(1).is_some_and(|first| !is_command(first)) {
        arguments.insert(1, "solve".into());
    }
    arguments
}
