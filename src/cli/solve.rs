//! `dikin solve`.

use std::path::{Path, PathBuf};

use super::flags::{self, FileFlags, MethodFlags, RelaxFlag, SolverFlags};
use super::input::Input;
use super::output::{self, Exit};
use super::paths::{check_output, role_of};
use super::plot::{self, convergence};
use super::progress::Progress;
use super::{earlier, interrupt, launcher, log, sensitivity};
use crate::{Crossover, Error, Model, Options, Solution, Status};

/// The values of a model with no more columns than this are printed with the result.
const MOST_COLUMNS_SHOWN: usize = 20;
/// An answer that meets only a looser tolerance than this is labelled with it.
const USUAL_TOLERANCE: f64 = 1e-8;

#[derive(clap::Args)]
pub struct Arguments {
    #[command(flatten)]
    pub input: Input,
    /// Write the answer to this file: all of it as .json or .csv, the values as .sol, or for HiGHS as .highs; .gz or .bz2 after that compresses it
    #[arg(long, value_name = "FILE")]
    solution: Option<PathBuf>,
    #[arg(long, value_name = "FILE", help = flags::row("basis").meaning)]
    pub basis: Option<PathBuf>,
    /// Write the optimal basis to this file, in the MPS format or for HiGHS as .highs; it turns crossover on
    #[arg(long, value_name = "FILE")]
    write_basis: Option<PathBuf>,
    #[arg(long, help = flags::row("ranging").meaning)]
    ranging: bool,
    /// Draw the residuals and the gap of each iteration in this .svg file
    #[arg(long, value_name = "FILE")]
    plot: Option<PathBuf>,
    /// Print the result as JSON
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    integers: RelaxFlag,
    #[command(flatten)]
    files: FileFlags,
    #[command(flatten)]
    method: MethodFlags,
    #[command(flatten)]
    pub solver: SolverFlags,
}

pub fn run(arguments: &Arguments) -> Result<Exit, Error> {
    arguments.check_requests()?;
    let mut options = arguments.options()?;
    let _warm_up = crate::driver::resources::warmed_up(&options);
    let (model, read_seconds) = arguments.input.read(options.threads)?;
    if let Some(path) = &arguments.basis {
        let (basis, notice) = model.read_basis(path)?;
        notice.iter().for_each(|notice| output::note(notice));
        options.basis(basis);
    }
    arguments.solver.prepare(&mut options, &model)?;
    arguments.solve_and_report(&model, options, read_seconds, |options| crate::solve(&model, options))
}

impl Arguments {
    /// The options, without those that need the model.
    pub fn options(&self) -> Result<Options, Error> {
        let mut options = self.solver.options()?;
        self.method.apply(&mut options)?;
        options.ranging(self.ranging).relax(self.integers.relax);
        if self.write_basis.is_some() {
            options.crossover(Crossover::On);
        }
        Ok(options)
    }

    /// Calls `solve` with the log attached, and then writes and prints all that the flags ask for.
    pub fn solve_and_report(
        &self,
        model: &Model,
        mut options: Options,
        read_seconds: f64,
        solve: impl FnOnce(&Options) -> Result<Solution, Error>,
    ) -> Result<Exit, Error> {
        let progress = Progress::solving();
        let history = log::attach(&mut options, Some(progress.gauge(self.solver.tolerance())));
        let solution = progress.during(|| solve(&options))?;

        // Each output is tried even if another fails, so that the answer is not lost.
        let picture =
            || convergence::draw(&self.input.title(model), &history.lock(), &solution, self.solver.tolerance());
        // The one-line summary has no ranges, so the full answer is printed if no solution file receives them.
        let in_full = (self.ranging && self.solution.is_none()).then_some(model);
        let outputs = [
            self.solution
                .as_ref()
                .map_or(Ok(()), |path| self.write_solution(model, &solution, read_seconds, options.threads, path)),
            self.write_basis.as_ref().map_or(Ok(()), |path| write_basis(model, &solution, path)),
            plot::save(self.plot.as_deref(), picture),
            match self.json {
                true => output::print(solution.to_timed_json(in_full, Some(read_seconds)).trim_end()),
                false => report(self, model, &solution),
            },
        ];
        let lacks_ranges = self.ranging && solution.ranging.is_none();
        if lacks_ranges {
            output::warn("there are no ranges, which need an optimal basis");
        }
        let is_short = lacks_ranges || self.write_basis.is_some() && solution.basis.is_none();
        let exit = Exit::from(solution.status).max(if is_short { Exit::Unproven } else { Exit::Proven });
        outputs.into_iter().collect::<Result<(), _>>().map(|()| interrupt::or(exit))
    }

    /// Writes the answer, unless the solve has started from that very file, and the file holds more.
    fn write_solution(
        &self,
        model: &Model,
        solution: &Solution,
        read_seconds: f64,
        threads: Option<usize>,
        path: &Path,
    ) -> Result<(), Error> {
        let inputs = [self.solver.start_role(), (self.basis.as_deref(), "basis")];
        // Several ranks write with an outline of the model, which has no entries to verify a file by.
        if launcher::rank_count() == 1
            && role_of(path, &inputs).is_some()
            && let Some(more) = earlier::advantage(path, model, solution, self.solver.tolerance())
        {
            output::warn(&format!("{} is left as it was: it holds {more}, which this answer lacks", path.display()));
            return Ok(());
        }
        Progress::busy("Writing").during(|| solution.write_timed(path, model, Some(read_seconds), threads))
    }

    /// Fails before the solve if a requested output could not be produced or written. Then opens the log file.
    pub fn check_requests(&self) -> Result<(), Error> {
        let is_crossover_off = self.method.given("crossover") == Some(Crossover::Off.name());
        if is_crossover_off && (self.ranging || self.write_basis.is_some()) {
            let flag = if self.ranging { "--ranging" } else { "--write-basis" };
            return Err(Error::Invalid(format!("{flag} needs a basis, and --crossover off gives none")));
        }
        self.solution.as_deref().map_or(Ok(()), crate::io::check_solution_path)?;
        let (model, start) = (self.input.role(), self.solver.start_role());
        let (solution, basis) = ((self.solution.as_deref(), "solution"), (self.write_basis.as_deref(), "basis"));
        let (options, plot) = (self.files.options_role(), (self.plot.as_deref(), "plot"));
        let first_basis = (self.basis.as_deref(), "basis");
        // A new solution or basis may replace the one that the solve starts from.
        check_output(solution, &[model, options])?;
        check_output(basis, &[model, options, start, solution])?;
        plot::check_path(plot.0, &[model, options, start, solution, basis, first_basis])?;
        let checkpoint = (self.method.given("checkpoint").map(Path::new), "checkpoint");
        check_output(checkpoint, &[model, options, start, solution, basis, first_basis, plot])?;
        self.files.open_log(&[model, start, solution, basis, first_basis, plot, checkpoint])
    }
}

fn write_basis(model: &Model, solution: &Solution, path: &Path) -> Result<(), Error> {
    let Some(basis) = &solution.basis else {
        output::warn(&format!("there is no optimal basis, so {} is not written", path.display()));
        return Ok(());
    };
    model.write_basis(path, basis)
}

fn report(arguments: &Arguments, model: &Model, solution: &Solution) -> Result<(), Error> {
    output::headline("Status", solution.status.name(), solution.status == Status::Optimal)?;
    output::relaxation(solution.relaxed)?;
    if let Some(message) = &solution.message {
        output::field("Detail", message)?;
    }
    if solution.status != Status::Unbounded {
        output::point(solution.objective, solution.residuals)?;
    }
    if let Some(tolerance) = solution.tolerance.filter(|&tolerance| tolerance > USUAL_TOLERANCE) {
        output::field("Tolerance", &format!("{tolerance:.1e} is met"))?;
    }
    let device = solution.gpu.as_ref().map(|gpu| format!(", {} on {}", gpu.iterations, gpu.adapter));
    let method = solution.method.name();
    output::field("Iterations", &format!("{} ({method}{})", solution.iterations, device.unwrap_or_default()))?;
    if solution.basis.is_some() {
        output::field("Vertex", &format!("after {} pivots", solution.pivots))?;
    }
    output::field("Time", &format!("{:.3} s", solution.seconds))?;
    if matches!(solution.status, Status::Infeasible | Status::Unbounded | Status::InfeasibleOrUnbounded) {
        let flag = if solution.relaxed { " --relax" } else { "" };
        return output::print(&output::harmless(&format!(
            "\n`dikin explain {}{flag}` says why.",
            arguments.input.model.display()
        )));
    }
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
    } else if arguments.solution.is_none() && !solution.values.is_empty() {
        output::print("\n`--solution FILE.csv` saves the values; so do .json and .sol.")?;
    }
    Ok(())
}
