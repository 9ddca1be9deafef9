//! `dikin sweep`: the table of Boah and Twum's paper, for any model.

use dikin::{Crossover, Error, Method};
use serde_json::json;

use crate::flags::SolverFlags;
use crate::input::Input;
use crate::interrupt;
use crate::output::{self, Exit};

#[derive(clap::Args)]
pub struct Arguments {
    #[command(flatten)]
    input: Input,
    /// Print the table as JSON
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    solver: SolverFlags,
}

pub fn run(arguments: &Arguments) -> Result<Exit, Error> {
    interrupt::install();
    let (model, _) = arguments.input.read()?;
    let mut options = arguments.solver.options(&model)?;
    options.method = Method::Affine;
    options.presolve = Some(false);
    options.crossover = Crossover::Off;
    options.interrupt = Some(interrupt::defer());

    let mut runs = Vec::new();
    let mut exit = Exit::Proven;
    for tenths in 1..=10 {
        let theta = f64::from(tenths) / 10.0;
        options.theta = theta;
        let solution = dikin::solve(&model, &options)?;
        let (status, iterations, objective) = (solution.status.name(), solution.iterations, solution.objective);
        if !arguments.json {
            if runs.is_empty() {
                output::print("theta  iterations         objective  status")?;
            }
            let objective = objective.map_or("-".to_owned(), output::number);
            output::print(&format!("{theta:>5.1}  {iterations:>10}  {objective:>16}  {status}"))?;
        }
        runs.push(json!({"theta": theta, "status": status, "iterations": iterations, "objective": objective}));
        exit = exit.max(solution.status.into());
        if exit == Exit::Interrupted {
            break;
        }
    }
    if arguments.json {
        output::print(&json!({"format": 1, "runs": runs}).to_string())?;
    }
    Ok(exit)
}
