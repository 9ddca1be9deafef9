//! The JSON answer. A number that is not finite is written as `null`.

use std::io::{self, Write};
use std::path::Path;

use serde_json::{Value, json};

use super::document::{Document, FORMAT};
use super::list::{List, lists};
use crate::io::lines::{Lines, scan_file};
use crate::io::threads::write_lines;
use crate::io::token::printable;
use crate::lp::{Model, Solution, decode};
use crate::runtime::Error;

/// A file may have this many bytes, and `BYTES_PER_ENTRY` more for each row and column, besides its names.
const SPARE_BYTES: u64 = 64 << 20;
const BYTES_PER_ENTRY: u64 = 1024;
/// JSON may write one byte of a name as `\u0001`.
const LONGEST_ESCAPE: u64 = 6;

pub(super) fn read(lines: &mut Lines<'_>, model: &Model) -> Result<Solution, Error> {
    let names = model.row_names().chain(model.column_names());
    let room: u64 = names.map(|name| BYTES_PER_ENTRY + LONGEST_ESCAPE * name.len() as u64).sum();
    parse(lines, room, |document| document.interpret(&model.column_names, &model.row_names))
}

/// Reads a JSON solution file without its model, and returns the names of its columns and of its rows too.
pub fn read_json_answer(path: &Path) -> Result<(Solution, [Vec<String>; 2]), Error> {
    // With no model, the limit is twice the file's size, as UTF-16 may grow in decoding. A pipe has no limit.
    let room = path.metadata().ok().filter(|found| found.is_file()).map_or(u64::MAX, |found| 2 * found.len());
    let interpret = |document: Document<'_>| {
        let names = document.names();
        let solution = document.interpret(&names[0], &names[1])?;
        Ok((solution, names.map(|names| names.iter().map(str::to_owned).collect())))
    };
    scan_file(path, |lines| parse(lines, room, interpret))
}

/// Parses the text ahead, which may have `room` bytes beyond `SPARE_BYTES`, and gives it to `interpret`.
fn parse<T>(
    lines: &mut Lines<'_>,
    room: u64,
    interpret: impl FnOnce(Document<'_>) -> Result<T, String>,
) -> Result<T, Error> {
    let bytes = lines.rest(SPARE_BYTES.saturating_add(room))?;
    let text = decode(&bytes);
    let document: Document = serde_json::from_str(&text).map_err(|error| {
        let line = text.lines().nth(error.line().saturating_sub(1)).unwrap_or_default();
        let cause = format!("this is not a JSON solution file: {}", printable(error.to_string().as_bytes(), 200));
        lines.error_at(error.line() as u64, line.as_bytes(), cause)
    })?;
    interpret(document).map_err(|cause| lines.file_error(cause))
}

/// Writes the full answer, with a line for each row and column.
pub(super) fn write(
    solution: &Solution,
    model: &Model,
    read_seconds: Option<f64>,
    writer: &mut dyn Write,
) -> io::Result<()> {
    writer.write_all(b"{\n")?;
    for (key, value) in head(solution, read_seconds).as_object().into_iter().flatten() {
        writeln!(writer, "  \"{key}\": {value},")?;
    }
    let [columns, rows] = lists(solution, model);
    write_list("columns", columns, ["value", "reduced_cost", "ray", "cost"], writer)?;
    writer.write_all(b",\n")?;
    write_list("rows", rows, ["activity", "dual", "farkas", "rhs"], writer)?;
    writer.write_all(b"\n}\n")
}

/// The JSON answer without its rows and columns.
pub(super) fn head(solution: &Solution, read_seconds: Option<f64>) -> Value {
    let mut seconds = json!({"read": read_seconds, "solve": solution.seconds});
    if let Some(gpu) = &solution.gpu {
        seconds["gpu_host"] = gpu.host_time.as_secs_f64().into();
    }
    json!({
        "format": FORMAT,
        "status": solution.status.name(),
        "message": solution.message,
        "relaxed": solution.relaxed,
        "objective": solution.objective.map(|objective| objective + 0.0),
        "method": solution.method.name(),
        "iterations": solution.iterations,
        "pivots": solution.pivots,
        "vertex": solution.basis.is_some(),
        "residuals": solution.residuals,
        "tolerance": solution.tolerance,
        "seconds": seconds,
        "gpu": solution.gpu,
    })
}

/// `keys` name the three vectors, and then the ranged quantity: the cost or the right-hand side.
fn write_list(title: &str, list: List<'_>, keys: [&str; 4], writer: &mut dyn Write) -> io::Result<()> {
    let List { names, vectors, statuses, ranges } = list;
    let [keys @ .., subject] = keys;
    let keys = keys.map(|key| format!(", \"{key}\": "));
    write!(writer, "  \"{title}\": [")?;
    write_lines(names.iter().len(), writer, |index, writer| {
        writer.write_all(if index == 0 { b"\n    {\"name\": " } else { b",\n    {\"name\": " })?;
        serde_json::to_writer(&mut *writer, names.get(index))?;
        for (key, vector) in keys.iter().zip(vectors) {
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
        writer.write_all(b"}")
    })?;
    writer.write_all(b"\n  ]")
}
