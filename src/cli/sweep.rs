//! `dikin sweep`: the table of Boah and Twum's paper, for any model.

use std::path::PathBuf;
use std::sync::Arc;

use parking_lot::Mutex;
use serde_json::json;

use super::flags::{FileFlags, RelaxFlag, SolverFlags};
use super::input::Input;
use super::output::{self, Exit};
use super::plot::{self, paths};
use super::progress::Progress;
use crate::{Crossover, Error, Method};

#[derive(clap::Args)]
pub struct Arguments {
    #[command(flatten)]
    input: Input,
    /// Draw the iterations against θ in this .svg file, and for a model of two variables each θ's path
    #[arg(long, value_name = "FILE")]
    plot: Option<PathBuf>,
    /// Print the table as JSON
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
    let (model, plot) = (arguments.input.role(), (arguments.plot.as_deref(), "plot"));
    plot::check_path(plot.0, &[model, arguments.solver.start_role(), arguments.files.options_role()])?;
    arguments.files.open_log(&[model, arguments.solver.start_role(), plot])?;
    let mut options = arguments.solver.options()?;
    let (model, _) = arguments.input.read(options.threads)?;
    let relaxed = model.admit_integers(arguments.integers.relax)?;
    options.relax(relaxed);
    arguments.solver.prepare(options.method(Method::Affine).crossover(Crossover::Off), &model)?;
    super::log::attach_option_notices(&mut options);
    let path = Arc::new(Mutex::new(Vec::new()));
    if arguments.plot.is_some() && model.column_count() == 2 {
        let path = path.clone();
        options.observer.tracer = Some(Arc::new(move |values| path.lock().push([values[0], values[1]])));
    }

    let (mut runs, mut lines, mut exit) = (Vec::new(), Vec::new(), Exit::Proven);
    for theta in (1..=10).map(|tenths| f64::from(tenths) / 10.0) {
        let progress = Progress::busy(&format!("Solving with θ = {theta:.1}"));
        let solution = progress.during(|| crate::solve(&model, options.presolve(false).theta(theta)))?;
        let (status, iterations, objective) = (solution.status.name(), solution.iterations, solution.objective);
        if !arguments.json {
            if runs.is_empty() {
                output::relaxation(relaxed)?;
                output::print("theta  iterations         objective  status")?;
            }
            let objective = objective.map_or("-".to_owned(), output::number);
            output::print(&format!("{theta:>5.1}  {iterations:>10}  {objective:>16}  {status}"))?;
        }
        lines.push(json!({"theta": theta, "status": status, "iterations": iterations, "objective": objective}));
        let path = std::mem::take(&mut *path.lock());
        runs.push(paths::Run { theta, iterations, status: solution.status, path });
        exit = exit.max(solution.status.into());
        if exit == Exit::Interrupted {
            break;
        }
    }
    let drawn = plot::save(arguments.plot.as_deref(), || paths::draw(&arguments.input.title(&model), &model, &runs));
    if arguments.json {
        output::print(&json!({"format": 1, "relaxed": relaxed, "runs": lines}).to_string())?;
    }
    drawn.map(|()| super::interrupt::or(exit))
}
