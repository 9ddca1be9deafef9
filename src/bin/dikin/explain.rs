//! `dikin explain`.

use std::path::PathBuf;

use dikin::Error;

use crate::flags::SolverFlags;
use crate::input::Input;
use crate::output::{self, Exit};
use crate::{interrupt, log};

#[derive(clap::Args)]
pub struct Arguments {
    #[command(flatten)]
    input: Input,
    /// Write the conflicting rows and bounds of an infeasible model to this MPS file
    #[arg(long, value_name = "FILE")]
    write_conflict: Option<PathBuf>,
    /// List every row, bound and term, however many there are
    #[arg(long)]
    all: bool,
    /// Print the result as JSON
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    solver: SolverFlags,
}

pub fn run(arguments: &Arguments) -> Result<Exit, Error> {
    interrupt::install();
    if let Some(path) = &arguments.write_conflict {
        arguments.input.check_destination(path, "conflict")?;
    }
    let (model, _) = arguments.input.read()?;
    let mut options = arguments.solver.options(&model)?;
    options.interrupt = Some(interrupt::defer());
    if !arguments.input.quiet {
        log::attach_notices(&mut options);
    }
    let explanation = dikin::explain(&model, &options)?;

    let written = match (&arguments.write_conflict, &explanation.conflict_model) {
        (Some(path), Some(conflict)) => conflict.write(path),
        (Some(path), None) => {
            output::log(&format!("note: there is no conflict, so {} is not written", path.display()));
            Ok(())
        }
        (None, _) => Ok(()),
    };
    let text = if arguments.json { explanation.json(&model) } else { explanation.report(&model, arguments.all) };
    let exit = if explanation.is_complete() { Exit::Proven } else { Exit::Unproven };
    written.and(output::print(&text)).map(|()| interrupt::or(exit))
}
