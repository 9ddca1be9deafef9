//! The `dikin` command.

use std::process::ExitCode;

#[cfg(unix)]
#[global_allocator]
static ALLOCATOR: dikin::cli::Allocator = dikin::cli::Allocator;

fn main() -> ExitCode {
    ExitCode::from(dikin::cli::run(std::env::args_os().collect()))
}
