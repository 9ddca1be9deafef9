//! `dikin solve`.

use std::path::{Path, PathBuf};

use dikin::{Answer, Error, Model, Solution};

use crate::flags::{MethodFlags, SolverFlags};
use crate::input::Input;
use crate::output::{self, Exit};
use crate::{interrupt, log};

/// The values of a model with no more columns than this are printed with the result.
const MOST_COLUMNS_SHOWN: usize = 20;

#[derive(clap::Args)]
pub struct Arguments {
    #[command(flatten)]
    input: Input,
    /// Write the full answer, with every row and column, to this .json file
    #[arg(long, value_name = "FILE")]
    solution: Option<PathBuf>,
    /// Print the result as JSON
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    method: MethodFlags,
    #[command(flatten)]
    solver: SolverFlags,
}

pub fn run(arguments: &Arguments) -> Result<Exit, Error> {
    interrupt::install();
    if let Some(path) = &arguments.solution {
        check_destination(path, &arguments.input.model)?;
    }
    let _warm_up = dikin::WarmUp::new(&arguments.solver.device_options());
    let (model, read_seconds) = arguments.input.read()?;
    let mut options = arguments.solver.options(&model)?;
    arguments.method.apply(&mut options);
    options.interrupt = Some(interrupt::defer());
    if !arguments.input.quiet {
        log::attach(&mut options);
    }
    let solution = dikin::solve(&model, &options)?;

    // Each output is tried even if the other fails, so that the answer is not lost.
    let answer = Answer::new(&model, &solution).with_read_seconds(read_seconds);
    let written = arguments.solution.as_ref().map_or(Ok(()), |path| answer.write(path));
    let printed = if arguments.json { output::print(&answer.summary()) } else { report(&model, &solution) };
    written.and(printed).map(|()| solution.status.into())
}

fn check_destination(path: &Path, model: &Path) -> Result<(), Error> {
    let refuse = |cause: &str| Err(Error::Invalid(format!("{}: {cause}", path.display())));
    if path.extension().is_some_and(|extension| !extension.eq_ignore_ascii_case("json")) {
        return refuse("the extension picks the solution's format, and must be .json");
    }
    if path.canonicalize().is_ok_and(|path| model.canonicalize().is_ok_and(|model| model == path)) {
        return refuse("the solution would overwrite the model");
    }
    dikin::check_writable(path)
}

fn report(model: &Model, solution: &Solution) -> Result<(), Error> {
    output::field("Status", solution.status.name())?;
    if let Some(message) = &solution.message {
        output::field("Detail", message)?;
    }
    output::point(solution.objective, solution.residuals)?;
    let device = solution.gpu.as_ref().map(|gpu| format!(", {} on {}", gpu.iterations, gpu.adapter));
    let method = solution.method.name();
    output::field("Iterations", &format!("{} ({method}{})", solution.iterations, device.unwrap_or_default()))?;
    output::field("Time", &format!("{:.3} s", solution.seconds))?;
    if (1..=MOST_COLUMNS_SHOWN).contains(&solution.values.len()) {
        let names: Vec<_> = model.column_names().map(output::harmless).collect();
        let width = names.iter().map(|name| name.chars().count()).max().unwrap_or(0);
        output::print("")?;
        for (name, &value) in names.iter().zip(&solution.values) {
            output::print(&format!("{name:<width$}  {}", output::number(value)))?;
        }
    }
    Ok(())
}
