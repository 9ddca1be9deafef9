//! A solution as one table, for a spreadsheet: a line for the objective, and one for each column and row.

use std::borrow::Cow;
use std::io::{self, Write};

use csv_core::{ReadFieldResult, Reader, ReaderBuilder};

use super::document::{Document, Entry};
use super::list::{List, lists};
use crate::io::lines::Lines;
use crate::io::threads::write_lines;
use crate::io::token::{Number, number, quoted};
use crate::lp::{Model, Solution, decode};
use crate::runtime::Error;

const HEADER: [&str; 9] = ["kind", "name", "value", "dual", "basis", "certificate", "current", "from", "to"];
/// A name that starts with one of these gets a leading `'`, so that a spreadsheet keeps it as text and not a formula.
const NEEDS_MARK: [char; 7] = ['=', '+', '-', '@', '\t', ' ', '\''];
/// The objective's line has this word under `basis`, the only other column of text, if the answer is a relaxation's.
const RELAXED: &str = "relaxed";
/// The cell separators that spreadsheets use.
const SEPARATORS: [char; 3] = [',', ';', '\t'];

pub(super) fn write(solution: &Solution, model: &Model, out: &mut dyn Write) -> io::Result<()> {
    writeln!(out, "{}", HEADER.join(","))?;
    let relaxed = if solution.relaxed { RELAXED } else { "" };
    writeln!(out, "objective,{},{},,{relaxed},,,,", solution.status.name(), cell(solution.objective))?;
    let [columns, rows] = lists(solution, model);
    write_list("column", columns, out).and_then(|()| write_list("row", rows, out))
}

/// An infinity is left empty, since a spreadsheet would take `-inf` for a formula.
fn cell(value: Option<f64>) -> String {
    value.filter(|value| value.is_finite()).map_or(String::new(), |value| Number(value).to_string())
}

fn write_list(kind: &str, List { names, vectors, statuses, ranges }: List<'_>, out: &mut dyn Write) -> io::Result<()> {
    write_lines(names.iter().len(), out, |index, out| {
        let name = names.get(index);
        let mut name = format!("{}{name}", if name.starts_with(NEEDS_MARK) { "'" } else { "" });
        // CSV needs quotes only for a comma or a quote, but a spreadsheet may also split at `;`, a tab or a blank.
        if name.contains(SEPARATORS) || name.contains(['"', ' ']) {
            name = format!("\"{}\"", name.replace('"', "\"\""));
        }
        let [value, dual, certificate] = vectors.map(|vector| cell(vector.get(index).copied()));
        let status = statuses.get(index).map_or("", |status| status.name());
        let range = ranges.get(index).map_or([None; 3], |range| [range.current, range.lower, range.upper].map(Some));
        writeln!(out, "{kind},{name},{value},{dual},{status},{certificate},{}", range.map(cell).join(","))
    })
}

/// If the line is the header: a splitter for its separator, and its cells.
fn header(line: &str) -> Option<(Splitter, Vec<String>)> {
    SEPARATORS.into_iter().find_map(|separator| {
        let mut splitter = Splitter(separator, ReaderBuilder::new().delimiter(separator as u8).build());
        let cells = splitter.cells(line).ok()?;
        let has = |title: &&str| cells.iter().any(|cell| cell.eq_ignore_ascii_case(title));
        HEADER[..2].iter().all(has).then_some((splitter, cells))
    })
}

/// Whether the header is among the first lines.
pub(super) fn is_ahead(text: &[u8]) -> bool {
    text.split(|byte| b"\r\n".contains(byte)).take(20).any(|line| header(&decode(line)).is_some())
}

/// A separator, and a CSV reader that is set to it.
struct Splitter(char, Reader);

impl Splitter {
    /// The cells of one line, unquoted. Blanks around a cell are dropped, and those inside its quotes are kept.
    fn cells(&mut self, line: &str) -> Result<Vec<String>, String> {
        let line = format!("{line}{}", self.0);
        let mut rest = line.as_str();
        let mut cells = Vec::new();
        let mut cell = vec![0; line.len()];
        while !rest.is_empty() {
            rest = rest.trim_start_matches(|it: char| it != self.0 && it.is_whitespace());
            let (ReadFieldResult::Field { .. }, read, written) = self.1.read_field(rest.as_bytes(), &mut cell) else {
                return Err("a quotation mark is not closed".to_owned());
            };
            let trailing_blanks = read - 1 - rest[..read - 1].trim_end().len();
            cells.push(decode(&cell[..written - trailing_blanks]).into_owned());
            rest = &rest[read..];
        }
        Ok(cells)
    }
}

pub(super) fn read(lines: &mut Lines<'_>, model: &Model) -> Result<Solution, Error> {
    let mut found = None;
    while found.is_none() && lines.advance()? {
        found = header(&decode(lines.text()));
    }
    let (mut splitter, header) = found.ok_or_else(|| lines.file_error("the table has no header".to_owned()))?;
    let places = HEADER.map(|title| header.iter().position(|cell| cell.eq_ignore_ascii_case(title)));
    let mut document = Document::default();
    while lines.advance()? {
        let cells = splitter.cells(&decode(lines.text())).map_err(|cause| lines.error(cause))?;
        if cells.iter().all(String::is_empty) {
            continue;
        } else if cells.iter().skip(header.len()).any(|cell| !cell.is_empty()) {
            return Err(lines.error("the line has more cells than the header: is a decimal comma in it?".to_owned()));
        }
        let cells = places.map(|place| place.and_then(|place| cells.get(place)).map_or("", String::as_str));
        take(cells, &mut document, model).map_err(|cause| lines.error(cause))?;
        lines.note_progress();
    }
    if document.status.is_empty() {
        return Err(
            lines.file_error("the table has no line of the kind `objective` with the status as its name".to_owned())
        );
    }
    document.interpret(&model.column_names, &model.row_names).map_err(|cause| lines.file_error(cause))
}

fn take(cells: [&str; HEADER.len()], document: &mut Document, model: &Model) -> Result<(), String> {
    let [kind, name, value, dual, basis, certificate, current, from, to] = cells;
    let read = |cell: &str| (!cell.is_empty()).then(|| number(cell.as_bytes())).transpose();
    let (entries, count) = match kind.to_ascii_lowercase().as_str() {
        "objective" if document.status.is_empty() => {
            document.status = name.to_owned();
            document.objective = read(value)?;
            document.relaxed = Some(basis.eq_ignore_ascii_case(RELAXED));
            return Ok(());
        }
        "column" => (document.columns.get_or_insert_default(), model.column_count()),
        "row" => (&mut document.rows, model.row_count()),
        _ => return Err(format!("expected `column` or `row`, and not {}", quoted(kind.as_bytes()))),
    };
    if entries.len() == count {
        return Err(format!("the model has only {count} {kind}s"));
    }
    let range = [read(from)?, read(to)?];
    entries.push(Entry {
        name: Cow::Owned(name.strip_prefix('\'').unwrap_or(name).to_owned()),
        value: read(value)?,
        reduced_cost: read(dual)?,
        ray: read(certificate)?,
        basis: (!basis.is_empty()).then(|| Cow::Owned(basis.to_owned())),
        cost: read(current)?,
        cost_range: (!current.is_empty() || range != [None; 2]).then_some(range),
    });
    Ok(())
}
