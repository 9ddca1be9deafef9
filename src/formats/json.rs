//! Writes the JSON answer.

use std::io::{self, Write};
use std::path::Path;

use serde_json::{Value, json};

use super::atomic;
use crate::basis::{BasisStatus, Range};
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
        let (basis, ranging) = (solution.basis.as_ref(), solution.ranging.as_ref());
        let columns = List {
            names: &model.column_names,
            fields: [("value", &solution.values), ("reduced_cost", &solution.reduced_costs), ("ray", &solution.ray)],
            statuses: basis.map_or(&[], |basis| &basis.columns),
            ranges: ("cost", ranging.map_or(&[], |ranging| &ranging.costs)),
        };
        columns.write(&mut writer, "columns")?;
        writer.write_all(b",\n")?;
        let rows = List {
            names: &model.row_names,
            fields: [("activity", &solution.activities), ("dual", &solution.duals), ("farkas", &solution.farkas)],
            statuses: basis.map_or(&[], |basis| &basis.rows),
            ranges: ("rhs", ranging.map_or(&[], |ranging| &ranging.sides)),
        };
        rows.write(&mut writer, "rows")?;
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
            "pivots": solution.pivots,
            "vertex": solution.basis.is_some(),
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

/// The rows or the columns. Each vector is empty, or has an entry for each name.
struct List<'a> {
    names: &'a Names,
    fields: [(&'a str, &'a Vec<f64>); 3],
    statuses: &'a [BasisStatus],
    ranges: (&'a str, &'a [Range]),
}

impl List<'_> {
    fn write(&self, writer: &mut impl Write, title: &str) -> io::Result<()> {
        let Self { names, statuses, ranges: (subject, ranges), .. } = self;
        let fields = self.fields.map(|(key, vector)| (format!(", \"{key}\": "), vector));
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
            if let Some(status) = statuses.get(index) {
                write!(writer, ", \"basis\": \"{}\"", status.name())?;
            }
            if let Some(range) = ranges.get(index) {
                let [current, lower, upper] = [range.current, range.lower, range.upper].map(Value::from);
                write!(writer, ", \"{subject}\": {current}, \"{subject}_range\": [{lower}, {upper}]")?;
            }
            writer.write_all(b"}")?;
        }
        writer.write_all(b"\n  ]")
    }
}
