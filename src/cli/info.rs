//! `dikin info`.

use std::path::PathBuf;

use serde_json::{Value, json};

use super::input::Input;
use super::output::{self, Exit};
use super::plot::{self, patterns};
use super::progress::Progress;
use crate::analysis::inspect::Details;
use crate::{Error, Inspection, Magnitudes, Model, Sizes};

#[derive(clap::Args)]
pub struct Arguments {
    #[command(flatten)]
    input: Input,
    /// Draw the patterns of the matrix and of the factor in this .svg file
    #[arg(long, value_name = "FILE")]
    plot: Option<PathBuf>,
    /// Print the result as JSON
    #[arg(long)]
    json: bool,
}

pub fn run(arguments: &Arguments) -> Result<Exit, Error> {
    plot::check_path(arguments.plot.as_deref(), &[arguments.input.role()])?;
    let model = arguments.input.read(None)?.0;
    let side = if arguments.plot.is_some() { patterns::CELLS } else { 0 };
    let (inspection, details) =
        Progress::busy("Analysing").during(|| crate::analysis::inspect::inspect_in_detail(&model, side));
    let drawn = plot::save(arguments.plot.as_deref(), || {
        patterns::draw(&arguments.input.title(&model), &inspection, &details.matrix, details.factor.as_ref())
    });
    if arguments.json {
        output::print(&as_json(&inspection, &details).to_string())
    } else {
        report(&model, &inspection, &details)
    }?;
    drawn.map(|()| Exit::Proven)
}

fn as_json(inspection: &Inspection, details: &Details) -> Value {
    let sizes = |sizes: Sizes| json!({"rows": sizes.rows, "columns": sizes.columns, "nonzeros": sizes.nonzeros});
    let range = |range: Option<Magnitudes>| range.map(|range| [range.smallest, range.largest]);
    json!({
        "format": 1,
        "model": sizes(inspection.sizes),
        "presolved": inspection.presolved.map(sizes),
        "ranges": {
            "matrix": range(inspection.matrix),
            "costs": range(inspection.costs),
            "row_bounds": range(inspection.row_bounds),
            "column_bounds": range(inspection.column_bounds),
        },
        "factor": inspection.factor.as_ref().map(|factor| json!({
            "kept_columns": factor.kept_columns,
            "ordering": factor.ordering,
            "entries": factor.entries,
            "bytes": factor.bytes,
            "flops": factor.flops,
            "critical_share": factor.critical_share,
        })),
        "gpu_plan": details.gpu_plan,
        "warnings": inspection.warnings,
    })
}

fn report(model: &Model, inspection: &Inspection, details: &Details) -> Result<(), Error> {
    let sizes = |sizes: Sizes| format!("{} rows, {} columns, {} nonzeros", sizes.rows, sizes.columns, sizes.nonzeros);
    output::field("Model", &output::sizes(model, inspection.sizes.nonzeros))?;
    for (label, range) in [
        ("Matrix", inspection.matrix),
        ("Costs", inspection.costs),
        ("Row bounds", inspection.row_bounds),
        ("Bounds", inspection.column_bounds),
    ] {
        let text = range.map(|range| format!("{:.1e} to {:.1e}", range.smallest, range.largest));
        output::field(label, text.as_deref().unwrap_or("all zero or infinite"))?;
    }
    output::field("Presolved", &inspection.presolved.map_or("there is no optimum".to_owned(), sizes))?;
    if let Some(factor) = &inspection.factor {
        let system = match factor.kept_columns {
            0 => "normal equations".to_owned(),
            kept => format!("augmented, with {kept} columns kept"),
        };
        output::field("System", &format!("{system}, ordered by {}", factor.ordering))?;
        output::field(
            "Factor",
            &format!("{} entries, {:.1} MiB", factor.entries, factor.bytes as f64 / f64::from(1 << 20)),
        )?;
        let path = 100.0 * factor.critical_share;
        output::field("Work", &format!("{:.1e} flops an iteration, {path:.0}% on the critical path", factor.flops))?;
    }
    if let Some(plan) = &details.gpu_plan {
        let milliseconds = 1e3 * plan.h100_seconds.values().sum::<f64>();
        output::field("Forecast", &format!("{milliseconds:.1} ms an iteration on an H100, without the host's time"))?;
    }
    inspection.warnings.iter().try_for_each(|warning| output::field("Warning", warning))
}
