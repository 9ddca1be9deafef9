//! `dikin check`.

use std::path::PathBuf;

use dikin::{Error, Solution};
use serde_json::json;

use crate::input::Input;
use crate::output::{self, Exit};
use crate::{flags, interrupt};

#[derive(clap::Args)]
pub struct Arguments {
    #[command(flatten)]
    input: Input,
    /// A file written by `dikin solve --solution`
    solution: PathBuf,
    /// The largest relative residual and gap of an optimum
    #[arg(long, default_value = "1e-8", value_parser = flags::tolerance, allow_negative_numbers = true)]
    tolerance: f64,
    /// Print the result as JSON
    #[arg(long)]
    json: bool,
}

pub fn run(arguments: &Arguments) -> Result<Exit, Error> {
    interrupt::install();
    let (model, _) = arguments.input.read()?;
    let solution = Solution::read(&arguments.solution, &model)?;
    let verdict = dikin::check(&model, &solution, arguments.tolerance);
    if arguments.json {
        let result = json!({
            "format": 1,
            "passed": verdict.passed(),
            "status": solution.status.name(),
            "fault": verdict.fault,
            "objective": verdict.objective,
            "residuals": verdict.residuals.map(|it| json!({"primal": it.primal, "dual": it.dual, "gap": it.gap})),
        });
        output::print(&result.to_string())?;
    } else {
        output::field("Check", &verdict.fault.as_ref().map_or("passed".into(), |fault| format!("failed: {fault}")))?;
        output::field("Claim", solution.status.name())?;
        output::point(verdict.objective, verdict.residuals)?;
    }
    Ok(if verdict.passed() { Exit::Proven } else { Exit::Unproven })
}
