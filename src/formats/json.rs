//! Writes the JSON answer.

use std::io::{self, Write};
use std::path::Path;

use serde_json::{Value, json};

use super::atomic;
use crate::error::Error;
use crate::model::{Model, Names};
use crate::solution::Solution;

/// The version of the answer's layout.
pub(super) const FORMAT: u64 = 1;

/// A solution with its model, ready to be written as JSON. A number that is not finite is written as `null`.
#[derive(Clone, Copy, Debug)]
pub struct Answer<'a> {
    model: &'a Model,
    solution: &'a Solution,
    read_seconds: f64,
}

impl<'a> Answer<'a> {
    /// The answer that `solution` gives to `model`.
    pub fn new(model: &'a Model, solution: &'a Solution) -> Self {
        Self { model, solution, read_seconds: 0.0 }
    }

    /// States how long the model took to read.
    #[must_use]
    pub fn with_read_seconds(self, read_seconds: f64) -> Self {
        Self { read_seconds, ..self }
    }

    /// One line of JSON, without the rows and columns.
    pub fn summary(&self) -> String {
        self.head().to_string()
    }

    /// Writes the full answer to a file, which is replaced whole or not at all.
    pub fn write(&self, path: impl AsRef<Path>) -> Result<(), Error> {
        atomic::write(path.as_ref(), |writer| self.write_to(writer))
    }

    /// Writes the full answer, a line for each row and column, in many small pieces: `writer` should be buffered.
    pub fn write_to(&self, mut writer: impl Write) -> io::Result<()> {
        let Self { model, solution, .. } = self;
        writer.write_all(b"{\n")?;
        for (key, value) in self.head().as_object().into_iter().flatten() {
            writeln!(writer, "  \"{key}\": {value},")?;
        }
        let columns = [("value", &solution.values), ("reduced_cost", &solution.reduced_costs), ("ray", &solution.ray)];
        write_list(&mut writer, "columns", &model.column_names, &columns)?;
        writer.write_all(b",\n")?;
        let rows = [("activity", &solution.activities), ("dual", &solution.duals), ("farkas", &solution.farkas)];
        write_list(&mut writer, "rows", &model.row_names, &rows)?;
        writer.write_all(b"\n}\n")
    }

    fn head(&self) -> Value {
        let solution = self.solution;
        json!({
            "format": FORMAT,
            "status": solution.status.name(),
            "message": solution.message,
            "objective": solution.objective.map(|objective| objective + 0.0),
            "method": solution.method.name(),
            "iterations": solution.iterations,
            "residuals": solution.residuals.map(|it| json!({"primal": it.primal, "dual": it.dual, "gap": it.gap})),
            "seconds": {"read": self.read_seconds, "solve": solution.seconds},
            "gpu": solution.gpu.as_ref().map(|gpu| json!({
                "adapter": gpu.adapter,
                "iterations": gpu.iterations,
                "dispatches": gpu.dispatches,
                "syncs": gpu.syncs,
                "bytes_moved": gpu.bytes_moved,
            })),
        })
    }
}

fn write_list(writer: &mut impl Write, title: &str, names: &Names, fields: &[(&str, &Vec<f64>)]) -> io::Result<()> {
    let fields: Vec<_> = fields.iter().map(|&(key, vector)| (format!(", \"{key}\": "), vector)).collect();
    write!(writer, "  \"{title}\": [")?;
    for (index, name) in names.iter().enumerate() {
        writer.write_all(if index == 0 { b"\n    {\"name\": " } else { b",\n    {\"name\": " })?;
        serde_json::to_writer(&mut *writer, name)?;
        for (key, vector) in &fields {
            if let Some(value) = vector.get(index) {
                writer.write_all(key.as_bytes())?;
                // Adding zero turns −0 into 0.
                serde_json::to_writer(&mut *writer, &(value + 0.0))?;
            }
        }
        writer.write_all(b"}")?;
    }
    writer.write_all(b"\n  ]")
}
