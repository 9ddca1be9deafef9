//! Solution files: JSON and CSV, which hold the whole answer, HiGHS's, and `.sol`, which holds the values.

mod csv;
mod document;
mod foreign;
mod json;
mod list;
mod pairs;

use std::path::Path;

pub(crate) use document::FORMAT;
pub use json::read_json_answer;

use super::lines::{self, Lines};
use super::token::quoted;
use super::{highs, output};
use crate::io::threads::{LINES_OF_A_TASK, with_threads};
use crate::lp::{Model, Solution, Start, Status};
use crate::runtime::Error;
use list::List;

#[derive(PartialEq)]
enum Format {
    Json,
    Pairs,
    Csv,
    Highs,
}

/// A path without an extension, such as a pipe's, gets JSON.
fn format_of(path: &Path) -> Result<Format, Error> {
    match output::format_extension(path).as_str() {
        "" | "json" => Ok(Format::Json),
        "sol" => Ok(Format::Pairs),
        "csv" => Ok(Format::Csv),
        highs::EXTENSION => Ok(Format::Highs),
        _ => Err(Error::Invalid(format!(
            "{}: the extension picks the solution's format, and must be .json, .sol or .csv, or .highs for HiGHS; \
             .gz or .bz2 may follow",
            path.display()
        ))),
    }
}

/// Fails unless the extension names a format of solutions.
pub fn check_solution_path(path: &Path) -> Result<(), Error> {
    format_of(path).map(drop)
}

impl Solution {
    /// Reads a JSON, CSV or HiGHS solution file of `model`, matching rows and columns by name. Nothing in it is verified:
    /// see [`check`](crate::check). A `.sol` file holds only a point, which [`Model::read_start`] reads.
    pub fn read(path: impl AsRef<Path>, model: &Model) -> Result<Self, Error> {
        lines::scan_file(path.as_ref(), |lines| match read_if_whole(lines, model)? {
            Some(solution) => Ok(solution),
            None => Err(lines.file_error(
                "this is not a JSON solution file, a CSV one with a header of `kind`, `name` and `value`, or HiGHS's"
                    .to_owned(),
            )),
        })
    }

    /// Writes this solution of `model` as `.json`, `.csv`, `.sol` or, for HiGHS, `.highs`, by the extension. It is
    /// compressed if `.gz` or `.bz2` follows. The file is replaced whole or not at all.
    pub fn write(&self, path: impl AsRef<Path>, model: &Model) -> Result<(), Error> {
        self.write_timed(path.as_ref(), model, None, None)
    }

    /// [`write`](Self::write), for a caller that knows how long the model took to read, and how many threads to use.
    pub(crate) fn write_timed(
        &self,
        path: &Path,
        model: &Model,
        read_seconds: Option<f64>,
        threads: Option<usize>,
    ) -> Result<(), Error> {
        let format = format_of(path)?;
        let fits = |list: &List<'_>| list.vectors.iter().all(|it| it.is_empty() || it.len() == list.names.iter().len());
        if !list::lists(self, model).iter().all(fits) {
            return Err(Error::Invalid("the solution does not have the model's size".to_owned()));
        } else if format == Format::Highs
            && let Some(cause) = highs::obstacle(model)
        {
            return Err(Error::Invalid(format!("{}: {cause}", path.display())));
        }
        // Whoever has interrupted the solve may be about to kill the process.
        let level = if self.status == Status::Interrupted { output::FASTEST_LEVEL } else { output::USUAL_LEVEL };
        let is_large = model.column_count() + model.row_count() > 8 * LINES_OF_A_TASK;
        with_threads(if is_large { threads } else { Some(1) }, || {
            output::write_at_level(path, level, |out| match format {
                Format::Json => json::write(self, model, read_seconds, out),
                Format::Pairs => pairs::write(self, model, out),
                Format::Csv => csv::write(self, model, out),
                Format::Highs => highs::write_solution(self, model, out),
            })
        })
    }

    /// The JSON answer: in full if given its model, and otherwise as one line without the rows and columns.
    pub fn to_json(&self, model: Option<&Model>) -> String {
        self.to_timed_json(model, None)
    }

    /// [`to_json`](Self::to_json), for a caller that knows how long the model took to read.
    pub(crate) fn to_timed_json(&self, model: Option<&Model>, read_seconds: Option<f64>) -> String {
        let Some(model) = model else { return json::head(self, read_seconds).to_string() };
        let mut text = Vec::new();
        json::write(self, model, read_seconds, &mut text).expect("memory takes every write");
        String::from_utf8(text).expect("JSON is UTF-8")
    }
}

/// The solution, if the text ahead is JSON, CSV or HiGHS's. Fails on another solver's file that is not read.
pub(super) fn read_if_whole(lines: &mut Lines<'_>, model: &Model) -> Result<Option<Solution>, Error> {
    if lines.peek()? == Some(b'{') {
        json::read(lines, model).map(Some)
    } else if csv::is_ahead(lines.preview()?) {
        csv::read(lines, model).map(Some)
    } else if highs::is_solution_ahead(lines.preview()?) {
        highs::read_solution(lines, model).map(Some)
    } else if highs::is_basis_ahead(lines.preview()?) {
        Err(lines.file_error("this is a basis file of HiGHS, which holds no values".to_owned()))
    } else {
        foreign::refusal(lines.preview()?).map_or(Ok(None), |cause| Err(lines.file_error(cause)))
    }
}

/// What a file gives the checker.
pub enum Claim {
    /// A status, with the vectors that are meant to prove it.
    Status(Box<Solution>),
    /// Values alone, which can only be shown to be feasible.
    Point(Vec<f64>),
}

/// Reads a solution file of any kind for the checker.
pub fn read_claim(path: &Path, model: &Model) -> Result<Claim, Error> {
    lines::scan_file(path, |lines| {
        let is_from_highs = highs::is_solution_ahead(lines.preview()?);
        // HiGHS writes no duals in its sparse style, or for a model with integers.
        let is_point =
            |it: &Solution| is_from_highs && it.status == Status::Optimal && it.reduced_costs.len() < it.values.len();
        Ok(match read_if_whole(lines, model)? {
            Some(solution) if is_point(&solution) => Claim::Point(solution.values),
            Some(solution) => Claim::Status(Box::new(solution)),
            None => Claim::Point(read_start(lines, model)?.values),
        })
    })
}

pub(super) fn read_start(lines: &mut Lines<'_>, model: &Model) -> Result<Start, Error> {
    let mut start: Start = match read_if_whole(lines, model)? {
        Some(solution) => solution.into(),
        None => pairs::read(lines, model)?.into(),
    };
    start.duals.iter_mut().filter(|dual| dual.is_nan()).for_each(|dual| *dual = 0.0);
    if model.column_count() > 0 && start.values.iter().all(|value| value.is_nan()) {
        return Err(lines.file_error("the file holds no point".to_owned()));
    }
    start.values.resize(model.column_count(), f64::NAN);
    let mut missing = model.column_names().zip(&start.values).filter(|(_, value)| value.is_nan());
    let Some((name, _)) = missing.next() else { return Ok(start) };
    let others = match missing.count() {
        0 => String::new(),
        count => format!(", nor for {count} more"),
    };
    Err(lines.file_error(format!("there is no value for column {}{others}", quoted(name.as_bytes()))))
}
