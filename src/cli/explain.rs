//! `dikin explain`.

use std::path::PathBuf;

use super::flags::{FileFlags, RelaxFlag, SolverFlags};
use super::input::Input;
use super::output::{self, Exit};
use super::paths::check_output;
use super::progress::Progress;
use super::{interrupt, log};
use crate::Error;

#[derive(clap::Args)]
pub struct Arguments {
    #[command(flatten)]
    input: Input,
    /// Write the conflicting rows and bounds of an infeasible model to this .mps or .lp file
    #[arg(long, value_name = "FILE")]
    write_conflict: Option<PathBuf>,
    /// List every row, bound and term, however many there are
    #[arg(long)]
    all: bool,
    /// Print the result as JSON
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    integers: RelaxFlag,
    #[command(flatten)]
    files: FileFlags,
    #[command(flatten)]
    solver: SolverFlags,
}

pub fn run(arguments: &Arguments) -> Result<Exit, Error> {
    let (model, start) = (arguments.input.role(), arguments.solver.start_role());
    let conflict = (arguments.write_conflict.as_deref(), "conflict");
    conflict.0.map_or(Ok(()), crate::io::check_model_path)?;
    check_output(conflict, &[model, start, arguments.files.options_role()])?;
    arguments.files.open_log(&[model, start, conflict])?;
    let mut options = arguments.solver.options()?;
    let (model, _) = arguments.input.read(options.threads)?;
    arguments.solver.prepare(options.relax(arguments.integers.relax), &model)?;
    log::attach(&mut options, None);
    let explanation = Progress::busy("Explaining").during(|| crate::explain(&model, &options))?;

    let written = match (&arguments.write_conflict, &explanation.conflict_model) {
        (Some(path), Some(conflict)) => conflict.write(path),
        (Some(path), None) => {
            output::warn(&format!("there is no conflict, so {} is not written", path.display()));
            Ok(())
        }
        (None, _) => Ok(()),
    };
    let text = match (arguments.json, arguments.all) {
        (true, _) => explanation.to_json(&model),
        (_, true) => explanation.full_report(&model),
        _ => explanation.report(&model),
    };
    let exit = if explanation.is_complete() { Exit::Proven } else { Exit::Unproven };
    written.and(output::print(&text)).map(|()| interrupt::or(exit))
}
