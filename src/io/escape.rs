//! Escapes the names, rows and constant that a format or its other readers cannot hold, and undoes that on reading.
//!
//! The escaped model has the same optimum for any reader. A comment in the file announces the escapes, and without that
//! comment a `~` has no special meaning. `docs/formats.md` lists the conventions.

use std::borrow::Cow;
use std::fmt::Write as _;
use std::io::{self, Write};

use super::invisible::is_invisible;
use crate::linalg::{NONE, SparseBuilder};
use crate::lp::model::limits::LONGEST_NAME;
use crate::lp::{Bounds, Model, NameTable, Names, Problem};
use crate::runtime::Merger;

const ANNOUNCEMENT: &str = "Dikin restores the names, rows and constant that are marked with ~";
/// The suffix of a row that holds the upper bound of the row before.
const UPPER: &str = "~upper";
/// The name of a column fixed at one, whose cost is the objective's constant. GLPK reads no constant in LP files, and
/// gives it the opposite sign in MPS.
const CONSTANT: &str = "~objective";
/// The name of a dummy row, for a format that needs at least one.
const FILLER: &str = "~none";
/// The prefix for a name whose start the format does not allow.
const PREFIX: &str = "~_";

/// What a format can hold.
pub(super) struct Dialect {
    /// Whether a name may hold this byte.
    pub is_plain_byte: fn(u8) -> bool,
    /// Whether a name of allowed bytes also has an allowed start, and is not a keyword.
    pub is_plain_start: fn(&str) -> bool,
    /// Whether one row can have these bounds.
    pub holds_row: fn(Bounds) -> bool,
    /// Whether the format needs at least one row and one column.
    pub needs_lines: bool,
}

pub(super) fn is_announced(comment: &[u8]) -> bool {
    comment.trim_ascii().eq_ignore_ascii_case(ANNOUNCEMENT.as_bytes())
}

/// A name for the objective that no row has.
pub(super) fn objective_name(model: &Model) -> String {
    let mut name = "objective".to_owned();
    while model.row_names().any(|row| row == name) {
        name.push('_');
    }
    name
}

/// The model, escaped if need be. In that case, writes the announcement to `out` as a comment that starts with `sign`.
pub(super) fn announced<'m>(
    model: &'m Model,
    dialect: &Dialect,
    sign: char,
    out: &mut dyn Write,
) -> io::Result<Cow<'m, Model>> {
    let model = escaped(model, dialect);
    // Escapes lengthen a name, and so does the change from Latin-1 to UTF-8.
    if let Some(name) = model.row_names().chain(model.column_names()).find(|name| name.len() > LONGEST_NAME) {
        let cause =
            format!("the name \"{name:.40}…\" would take {} bytes, over the limit of {LONGEST_NAME}", name.len());
        return Err(io::Error::new(io::ErrorKind::InvalidInput, cause));
    }
    if matches!(model, Cow::Owned(_)) {
        writeln!(out, "{sign} {ANNOUNCEMENT}")?;
    }
    Ok(model)
}

fn escaped<'m>(model: &'m Model, dialect: &Dialect) -> Cow<'m, Model> {
    let Problem { rows, columns, offset, .. } = &model.problem;
    let needs_constant = *offset != 0.0 || dialect.needs_lines && columns.is_empty();
    let needs_filler = dialect.needs_lines && rows.is_empty();
    let is_plain = |name: &str| {
        name.bytes().all(dialect.is_plain_byte) && !name.contains(is_invisible) && (dialect.is_plain_start)(name)
    };
    if !needs_constant
        && !needs_filler
        && rows.iter().copied().all(dialect.holds_row)
        && model.row_names().chain(model.column_names()).all(is_plain)
    {
        return Cow::Borrowed(model);
    }

    let (mut row_names, mut row_bounds, mut places) = (Names::default(), Vec::new(), vec![0]);
    for (name, &bounds) in model.row_names().map(|name| escaped_name(name, dialect)).zip(rows) {
        row_names.push(&name);
        if (dialect.holds_row)(bounds) {
            row_bounds.push(bounds);
        } else {
            row_names.push(&(name + UPPER));
            row_bounds
                .extend([Bounds { upper: f64::INFINITY, ..bounds }, Bounds { lower: f64::NEG_INFINITY, ..bounds }]);
        }
        places.push(row_bounds.len());
    }
    if needs_filler {
        row_names.push(FILLER);
        row_bounds.push(Bounds::NONNEGATIVE);
    }
    let mut matrix = SparseBuilder::with_capacity(columns.len() + 1, model.nonzero_count());
    for column in 0..columns.len() {
        let copies = |(row, value): (usize, f64)| (places[row]..places[row + 1]).map(move |place| (place, value));
        matrix.push_column(model.problem.matrix.entries(column).flat_map(copies));
    }
    let mut column_names: Names = model.column_names().map(|name| escaped_name(name, dialect)).collect();
    let mut cost = model.problem.cost.clone();
    let mut columns = columns.clone();
    let mut offset = *offset;
    if needs_constant {
        matrix.push_column([]);
        column_names.push(CONSTANT);
        cost.push(std::mem::take(&mut offset));
        columns.push(Bounds::new(1.0, 1.0));
    }
    let problem = Problem { matrix: matrix.finish(row_bounds.len()), cost, offset, columns, rows: row_bounds };
    let name = model.name.clone();
    let sense = model.sense;
    let integers = model.integers.clone();
    Cow::Owned(Model { name, sense, integers, ..Model::new(problem, column_names, row_names) })
}

/// Square brackets become braces, and any other byte that is not allowed becomes `~` and two hexadecimal digits.
fn escaped_name(name: &str, dialect: &Dialect) -> String {
    let mut text = String::new();
    for character in name.chars() {
        let mut buffer = [0; 4];
        let bytes = character.encode_utf8(&mut buffer).as_bytes();
        match character {
            _ if bytes.iter().copied().all(dialect.is_plain_byte)
                && !is_invisible(character)
                && !"~{}".contains(character) =>
            {
                text.push(character)
            }
            '[' => text.push('{'),
            ']' => text.push('}'),
            _ => bytes.iter().for_each(|byte| write!(text, "~{byte:02X}").expect("memory takes every write")),
        }
    }
    if (dialect.is_plain_start)(&text) { text } else { PREFIX.to_owned() + &text }
}

fn unescaped(name: &str) -> Vec<u8> {
    let mut rest = name.strip_prefix(PREFIX).unwrap_or(name).as_bytes();
    let mut bytes = Vec::new();
    let digit = |byte: &u8| char::from(*byte).to_digit(16).map(|digit| digit as u8);
    while let Some((&first, later)) = rest.split_first() {
        let coded = later.first_chunk().and_then(|[high, low]| Some(16 * digit(high)? + digit(low)?));
        let (byte, skipped) = match (first, coded) {
            (b'~', Some(byte)) if !b"\n\r\0".contains(&byte) => (byte, 2),
            (b'{', _) => (b'[', 0),
            (b'}', _) => (b']', 0),
            _ => (first, 0),
        };
        bytes.push(byte);
        rest = &later[skipped..];
    }
    bytes
}

/// The unescaped names, or the names unchanged if unescaping would make one empty or two the same.
fn restored<'n>(names: impl Iterator<Item = &'n str> + Clone) -> Names {
    let mut table = NameTable::default();
    for name in names.clone().map(unescaped) {
        if name.is_empty() || table.find(&name).is_some() {
            return names.collect();
        }
        table.push(&name);
    }
    table.into_names(&[])
}

/// Undoes the escapes. Any that have been edited by hand are left alone, so the optimum is always the file's.
/// `model` may have the entries of only some columns, and `merger` then stands for the others.
pub(super) fn remove(mut model: Model, merger: Merger) -> Model {
    let Problem { matrix, cost, offset, columns, rows } = &mut model.problem;
    let by_rows = matrix.transposed();
    let mut places = vec![NONE; rows.len()];
    let mut kept_rows = Vec::new();
    let mut bounds = Vec::<Bounds>::new();
    for (row, name) in model.row_names.iter().enumerate() {
        let is_twin_of = |&last: &usize| {
            name.strip_suffix(UPPER) == Some(model.row_names.get(last))
                && !merger.any(by_rows.column(last) != by_rows.column(row))
        };
        if let Some(last) = bounds.last_mut().filter(|_| kept_rows.last().is_some_and(is_twin_of)) {
            *last = Bounds::new(last.lower.max(rows[row].lower), last.upper.min(rows[row].upper));
        } else if name != FILLER || merger.any(!by_rows.column(row).0.is_empty()) || rows[row].violation(0.0) > 0.0 {
            places[row] = kept_rows.len() as u32;
            kept_rows.push(row);
            bounds.push(rows[row]);
        }
    }
    if let Some(last) = columns.len().checked_sub(1)
        && (model.column_names.get(last), columns[last]) == (CONSTANT, Bounds::new(1.0, 1.0))
        && !merger.any(!matrix.column(last).0.is_empty())
    {
        *offset += cost[last];
        cost.pop();
        columns.pop();
        model.integers.retain(|&column| column as usize != last);
    }
    let mut merged = SparseBuilder::with_capacity(columns.len(), matrix.nonzeros());
    for column in 0..columns.len() {
        let kept = matrix.entries(column).filter(|entry| places[entry.0] != NONE);
        merged.push_column(kept.map(|(row, value)| (places[row] as usize, value)));
    }
    *matrix = merged.finish(bounds.len());
    *rows = bounds;
    model.row_names = restored(kept_rows.iter().map(|&row| model.row_names.get(row)));
    model.column_names = restored((0..columns.len()).map(|column| model.column_names.get(column)));
    model
}
