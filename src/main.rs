//! The `dikin` command.

use std::process::ExitCode;

fn main() -> ExitCode {
    ExitCode::from(dikin::cli::run(std::env::args_os().collect()))
}
