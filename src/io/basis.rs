//! Basis files. The MPS format lists what differs from the slack basis: all rows basic, each column at its lower bound.

use std::io::{self, Write};
use std::path::Path;

use super::lines::Lines;
use super::token::{quoted, unknown_basis_names};
use super::{highs, output, solution};
use crate::lp::model::limits::LONGEST_NAME;
use crate::lp::{Basis, BasisStatus, Model, NameTable, decode};
use crate::runtime::Error;

/// Writes a basis: in HiGHS's format if the extension asks for that, and otherwise in the MPS format.
pub(super) fn write(model: &Model, basis: &Basis, path: &Path) -> Result<(), Error> {
    let is_for_highs = output::format_extension(path) == highs::EXTENSION;
    let basic = basis.statuses().filter(|&status| status == BasisStatus::Basic).count();
    let fits =
        (basis.rows.len(), basis.columns.len(), basic) == (model.row_count(), model.column_count(), model.row_count());
    let obstacle = match fits {
        false => Some("the basis does not have the model's size".to_owned()),
        true if is_for_highs => highs::obstacle(model),
        true => obstacle(model),
    };
    match obstacle {
        Some(cause) => Err(Error::Invalid(format!("{}: {cause}", path.display()))),
        None if is_for_highs => output::write(path, |out| highs::write_basis(model, basis, out)),
        None => output::write(path, |out| write_mps(model, basis, out)),
    }
}

/// Names of up to 8 characters fit the fixed format's fields, and longer ones are separated by blanks.
fn write_mps(model: &Model, basis: &Basis, out: &mut dyn Write) -> io::Result<()> {
    writeln!(out, "NAME          {}", model.name.replace(char::is_control, " "))?;
    let mut rows = model.row_names().zip(&basis.rows).filter(|row| *row.1 != BasisStatus::Basic);
    for (column, status) in model.column_names().zip(&basis.columns) {
        match status {
            BasisStatus::Basic => match rows.next() {
                Some((row, BasisStatus::Upper)) => writeln!(out, " XU {column:<8}  {row}")?,
                Some((row, _)) => writeln!(out, " XL {column:<8}  {row}")?,
                None => {}
            },
            // Readers ignore the second name here, but Clp skips a line that has none.
            BasisStatus::Upper => writeln!(out, " UL {column:<8}  _dummy_")?,
            BasisStatus::Lower | BasisStatus::Zero => {}
        }
    }
    writeln!(out, "ENDATA")
}

/// Why the MPS format cannot hold the names of `model`.
fn obstacle(model: &Model) -> Option<String> {
    let is_unfit = |name: &&str| name.trim_ascii() != *name || name.contains(['\n', '\r', '\0']);
    let name = model.row_names().chain(model.column_names()).find(is_unfit);
    name.map(|name| format!("a basis file cannot hold the name {name:?}"))
}

struct Reader {
    columns: NameTable,
    rows: NameTable,
    basis: Basis,
    /// For each column and then each row, the line that names it.
    named_on: Vec<u32>,
    unknown: usize,
    first_unknown: String,
}

/// Reads a basis. Also returns a notice if the file has names that the model lacks.
pub(super) fn read(lines: &mut Lines<'_>, model: &Model) -> Result<(Basis, Option<String>), Error> {
    if highs::is_basis_ahead(lines.preview()?) {
        return highs::read_basis(lines, model);
    } else if let Some(solution) = solution::read_if_whole(lines, model)? {
        return Ok((solution.basis.ok_or_else(|| lines.file_error("the solution has no basis".to_owned()))?, None));
    }
    let (nrows, ncols) = (model.row_count(), model.column_count());
    let mut reader = Reader {
        columns: NameTable::of(&model.column_names),
        rows: NameTable::of(&model.row_names),
        basis: Basis::of_rows(nrows, ncols),
        named_on: vec![0; ncols + nrows],
        unknown: 0,
        first_unknown: String::new(),
    };
    while lines.advance()? {
        let (key, rest) = first_field(lines.text().trim_ascii());
        let outcome = match &key.to_ascii_uppercase()[..] {
            [] | [b'*', ..] | b"NAME" => continue,
            b"ENDATA" => return reader.finish().map_err(|cause| lines.file_error(cause)),
            b"XU" => reader.take(rest, BasisStatus::Basic, Some(BasisStatus::Upper), lines.number()),
            b"XL" => reader.take(rest, BasisStatus::Basic, Some(BasisStatus::Lower), lines.number()),
            b"UL" => reader.take(rest, BasisStatus::Upper, None, lines.number()),
            b"LL" => reader.take(rest, BasisStatus::Lower, None, lines.number()),
            b"BS" => reader.take(rest, BasisStatus::Basic, None, lines.number()),
            _ => Err(format!("{} starts no line of a basis file: expected XU, XL, UL, LL or ENDATA", quoted(key))),
        };
        if outcome.map_err(|cause| lines.error(cause))? {
            lines.note_progress();
        }
    }
    Err(lines.file_error("the basis file ends before ENDATA".to_owned()))
}

impl Reader {
    /// Returns whether the line names anything in the model.
    fn take(&mut self, text: &[u8], status: BasisStatus, row: Option<BasisStatus>, line: u32) -> Result<bool, String> {
        let (column, name, rest) = leading_name(text, &self.columns);
        if name.is_empty() || row.is_some() && rest.is_empty() {
            return Err(format!("expected the name of a column{}", if row.is_some() { " and of a row" } else { "" }));
        }
        let mut is_known = self.note("column", column, name, line)?;
        if let Some(column) = column {
            self.basis.columns[column] = status;
        }
        if let Some(status) = row {
            let (row, name, _) = leading_name(rest, &self.rows);
            is_known |= self.note("row", row.map(|row| self.columns.len() + row), name, line)?;
            if let Some(row) = row {
                self.basis.rows[row] = status;
            }
        }
        Ok(is_known)
    }

    fn note(&mut self, kind: &str, index: Option<usize>, name: &[u8], line: u32) -> Result<bool, String> {
        match index.map(|index| std::mem::replace(&mut self.named_on[index], line)) {
            Some(0) => {}
            Some(earlier) => return Err(format!("{kind} {} is named on lines {earlier} and {line}", quoted(name))),
            None if self.unknown > 0 => self.unknown += 1,
            None => (self.unknown, self.first_unknown) = (1, format!("{kind} {} on line {line}", quoted(name))),
        }
        Ok(index.is_some())
    }

    fn finish(self) -> Result<(Basis, Option<String>), String> {
        let Self { basis, unknown, first_unknown, .. } = self;
        let is_any_known = self.named_on.iter().any(|&line| line != 0);
        Ok((basis, (unknown > 0).then(|| unknown_basis_names(unknown, &first_unknown, is_any_known)).transpose()?))
    }
}

fn first_field(text: &[u8]) -> (&[u8], &[u8]) {
    let (field, rest) = text.split_at(text.iter().position(u8::is_ascii_whitespace).unwrap_or(text.len()));
    (field, rest.trim_ascii_start())
}

/// Splits off the longest of `names` that `text` starts with (a name may hold blanks), or else its first field. Returns
/// the name's index if it is known, the name, and the rest.
fn leading_name<'a>(text: &'a [u8], names: &NameTable) -> (Option<usize>, &'a [u8], &'a [u8]) {
    let ends_field = |&end: &usize| text.get(end).is_none_or(u8::is_ascii_whitespace);
    let mut ends = (1..=text.len().min(LONGEST_NAME)).rev().filter(ends_field);
    match ends.find_map(|end| Some((names.find(decode(&text[..end]).as_bytes())?, end))) {
        Some((index, end)) => (Some(index), &text[..end], text[end..].trim_ascii_start()),
        None => (None, first_field(text).0, first_field(text).1),
    }
}
