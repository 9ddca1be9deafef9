//! `dikin check`.

use std::path::PathBuf;

use serde_json::json;

use super::flags::RelaxFlag;
use super::input::Input;
use super::output::{self, Exit};
use super::progress::Progress;
use crate::driver::options::table::parse_tolerance;
use crate::io::{Claim, read_claim};
use crate::{Error, Model, Verdict};

/// The status that is checked for a file that has only values.
const FEASIBLE: &str = "feasible";

#[derive(clap::Args)]
pub struct Arguments {
    #[command(flatten)]
    input: Input,
    /// A solution file of Dikin, HiGHS, Gurobi or SCIP. One without duals, such as a .sol file, is checked for feasibility alone
    solution: PathBuf,
    /// The largest relative residual and gap of an optimum
    #[arg(long, default_value = "1e-8", value_parser = parse_tolerance, allow_negative_numbers = true)]
    tolerance: f64,
    /// Print the result as JSON
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    integers: RelaxFlag,
}

pub fn run(arguments: &Arguments) -> Result<Exit, Error> {
    let (mut model, _) = arguments.input.read(None)?;
    let relaxed = model.admit_integers(arguments.integers.relax)?;
    // The flag decides, since not every format of solutions can say that it holds a relaxation's.
    model.set_integer_columns([])?;
    let (status, verdict) = check_file(arguments, &model)?;
    if arguments.json {
        let result = json!({
            "format": 1,
            "passed": verdict.passed(),
            "status": status,
            "relaxed": relaxed,
            "fault": verdict.fault,
            "objective": verdict.objective,
            "residuals": verdict.residuals.map(|it| json!({"primal": it.primal, "dual": it.dual, "gap": it.gap})),
        });
        output::print(&result.to_string())?;
    } else {
        let outcome = verdict.fault.as_ref().map_or("passed".into(), |fault| format!("failed: {fault}"));
        output::headline("Check", &outcome, verdict.passed())?;
        let stated = if status == FEASIBLE { "feasible; without duals, nothing shows it optimal" } else { status };
        output::field("Claim", stated)?;
        output::relaxation(relaxed)?;
        output::point(verdict.objective, verdict.residuals)?;
    }
    Ok(if verdict.passed() { Exit::Proven } else { Exit::Unproven })
}

/// The status that the file states, and the checker's verdict on it.
fn check_file(arguments: &Arguments, model: &Model) -> Result<(&'static str, Verdict), Error> {
    let Arguments { solution: path, tolerance, .. } = arguments;
    let progress = Progress::busy("Checking");
    let solution = match read_claim(path, model)? {
        Claim::Point(values) => {
            return Ok((FEASIBLE, progress.during(|| crate::check_point(model, &values, *tolerance))));
        }
        Claim::Status(solution) => solution,
    };
    let verdict = progress.during(|| crate::check(model, &solution, *tolerance));
    if let Some(met) = solution.tolerance.filter(|met| met > tolerance && !verdict.passed()) {
        output::note(&format!(
            "the file claims only a tolerance of {met:e}; `--tolerance` sets the one that is checked"
        ));
    }
    Ok((solution.status.name(), verdict))
}
