//! `dikin solve`.

use std::path::{Path, PathBuf};

use dikin::{Answer, Crossover, Error, Model, Solution};

use crate::flags::{MethodFlags, SolverFlags};
use crate::input::Input;
use crate::output::{self, Exit};
use crate::{interrupt, log, sensitivity};

/// The values of a model with no more columns than this are printed with the result.
const MOST_COLUMNS_SHOWN: usize = 20;

#[derive(clap::Args)]
pub struct Arguments {
    #[command(flatten)]
    input: Input,
    /// Write the full answer, with every row and column, to this .json file
    #[arg(long, value_name = "FILE")]
    solution: Option<PathBuf>,
    /// Start the simplex method from this MPS basis file, which may be a slightly different model's
    #[arg(long, value_name = "FILE")]
    basis: Option<PathBuf>,
    /// Write the optimal basis to this MPS basis file; it turns crossover on
    #[arg(long, value_name = "FILE")]
    write_basis: Option<PathBuf>,
    /// Find the range of each cost and right-hand side in which the basis stays optimal; it turns crossover on
    #[arg(long)]
    ranging: bool,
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
    check_requests(arguments)?;
    let _warm_up = dikin::WarmUp::new(&arguments.solver.device_options());
    let (model, read_seconds) = arguments.input.read()?;
    let mut options = arguments.solver.options(&model)?;
    arguments.method.apply(&mut options);
    options.ranging = arguments.ranging;
    if arguments.write_basis.is_some() {
        options.crossover = Crossover::On;
    }
    if let Some(path) = &arguments.basis {
        let (basis, notice) = model.read_basis(path)?;
        notice.iter().filter(|_| !arguments.input.quiet).for_each(|notice| output::log(&format!("note: {notice}")));
        options.basis = Some(basis);
    }
    options.interrupt = Some(interrupt::defer());
    if !arguments.input.quiet {
        log::attach(&mut options);
    }
    let solution = dikin::solve(&model, &options)?;

    // Each output is tried even if the other fails, so that the answer is not lost.
    let answer = Answer::new(&model, &solution).with_read_seconds(read_seconds);
    let written = arguments.solution.as_ref().map_or(Ok(()), |path| answer.write(path));
    let written =
        written.and(arguments.write_basis.as_ref().map_or(Ok(()), |path| write_basis(&model, &solution, path)));
    let printed = match arguments.json {
        // The ranges belong to the rows and columns, which the summary leaves out.
        true if arguments.ranging && arguments.solution.is_none() => {
            let mut text = Vec::new();
            answer.write_to(&mut text).expect("memory takes every write");
            output::print(String::from_utf8_lossy(&text).trim_end())
        }
        true => output::print(&answer.summary()),
        false => report(&model, &solution),
    };
    written.and(printed).map(|()| interrupt::or(solution.status.into()))
}

/// Refuses, before the solve, what could not be delivered after it.
fn check_requests(arguments: &Arguments) -> Result<(), Error> {
    let refuse = |path: &Path, cause: &str| Err(Error::Invalid(format!("{}: {cause}", path.display())));
    if arguments.method.crossover == Crossover::Off && (arguments.ranging || arguments.write_basis.is_some()) {
        let flag = if arguments.ranging { "--ranging" } else { "--write-basis" };
        return Err(Error::Invalid(format!("{flag} needs a basis, and --crossover off gives none")));
    }
    if let Some(path) = &arguments.solution {
        if path.extension().is_some_and(|extension| !extension.eq_ignore_ascii_case("json")) {
            return refuse(path, "the extension picks the solution's format, and must be .json");
        }
        arguments.input.check_destination(path, "solution")?;
    }
    match &arguments.write_basis {
        Some(path) if arguments.solution.as_ref() == Some(path) => {
            refuse(path, "the basis would overwrite the solution")
        }
        Some(path) => arguments.input.check_destination(path, "basis"),
        None => Ok(()),
    }
}

fn write_basis(model: &Model, solution: &Solution, path: &Path) -> Result<(), Error> {
    let Some(basis) = &solution.basis else {
        output::log(&format!("note: there is no optimal basis, so {} is not written", path.display()));
        return Ok(());
    };
    model.write_basis(basis, path)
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
    if solution.basis.is_some() {
        output::field("Vertex", &format!("after {} pivots", solution.pivots))?;
    }
    output::field("Time", &format!("{:.3} s", solution.seconds))?;
    if let (Some(basis), Some(ranging)) = (&solution.basis, &solution.ranging) {
        return sensitivity::report(model, solution, basis, ranging);
    }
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
