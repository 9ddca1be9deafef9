//! Parses one data line. These functions have no side effects, so a line can be tried in both layouts.

use crate::io::token::{number, quoted};
use crate::lp::NameTable;
use crate::lp::model::limits::{INFINITE_COEFFICIENT, widen};

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum RowKind {
    Free,
    Equal,
    Less,
    Greater,
}

pub(super) fn row<'a>(fields: &[&'a [u8]]) -> Result<(RowKind, &'a [u8]), String> {
    let [kind, name] = *fields else {
        return Err("expected a row's type (N, E, L or G) and its name".to_owned());
    };
    match kind {
        b"N" | b"n" => Ok((RowKind::Free, name)),
        b"E" | b"e" => Ok((RowKind::Equal, name)),
        b"L" | b"l" => Ok((RowKind::Less, name)),
        b"G" | b"g" => Ok((RowKind::Greater, name)),
        _ => Err(format!("{} is not a row type: expected N, E, L or G", quoted(kind))),
    }
}

/// A line of COLUMNS, RHS or RANGES: a column or a set, and a value for up to two rows.
pub(super) struct Values<'a> {
    /// The name of the column or set, or empty if the line omits it.
    pub owner: &'a [u8],
    pairs: [(usize, f64); 2],
    count: usize,
}

impl Values<'_> {
    pub(super) fn pairs(&self) -> &[(usize, f64)] {
        &self.pairs[..self.count]
    }
}

#[inline]
fn pairs<'a>(owner: &'a [u8], fields: &[&[u8]], rows: &NameTable) -> Result<Values<'a>, String> {
    let mut values = Values { owner, pairs: [(0, 0.0); 2], count: fields.len() / 2 };
    for (pair, fields) in values.pairs.iter_mut().zip(fields.chunks_exact(2)) {
        let row = rows.find(fields[0]).ok_or_else(|| format!("row {} is not declared in ROWS", quoted(fields[0])))?;
        *pair = (row, number(fields[1])?);
    }
    Ok(values)
}

pub(super) fn sides<'a>(fields: &[&'a [u8]], rows: &NameTable) -> Result<Values<'a>, String> {
    match fields.len() {
        2 if rows.find(fields[0]).is_none() && number(fields[1]).is_err() && rows.find(fields[1]).is_some() => {
            Err(format!("row {} has no value", quoted(fields[1])))
        }
        2 | 4 => pairs(&[], fields, rows),
        3 | 5 => pairs(fields[0], &fields[1..], rows),
        _ => Err("expected a set's name and one or two pairs of a row and a value".to_owned()),
    }
}

pub(super) enum ColumnLine<'a> {
    Entries(Values<'a>),
    /// Whether the columns that follow are integer.
    Marker(bool),
}

#[inline]
pub(super) fn column<'a>(fields: &[&'a [u8]], rows: &NameTable) -> Result<ColumnLine<'a>, String> {
    if !matches!(fields.len(), 3 | 5) {
        let shape = || Err("expected a column's name and one or two pairs of a row and a value".to_owned());
        return marker(fields).unwrap_or_else(shape);
    }
    match pairs(fields[0], &fields[1..], rows) {
        Ok(values) => match values.pairs().iter().position(|pair| pair.1.abs() >= INFINITE_COEFFICIENT) {
            Some(pair) => Err(format!("the coefficient {} is infinite", quoted(fields[2 + 2 * pair]))),
            None => Ok(ColumnLine::Entries(values)),
        },
        Err(cause) => marker(fields).unwrap_or(Err(cause)),
    }
}

#[cold]
fn marker<'a>(fields: &[&[u8]]) -> Option<Result<ColumnLine<'a>, String>> {
    let is = |field: &[u8], word: &[u8]| {
        let bare = field.strip_prefix(b"'").and_then(|field| field.strip_suffix(b"'"));
        bare.unwrap_or(field).eq_ignore_ascii_case(word)
    };
    let [.., keyword, kind] = *fields else { return None };
    if is(kind, b"SOSORG") {
        Some(Err("special ordered sets (SOS) cannot be part of a linear program".to_owned()))
    } else if is(keyword, b"MARKER") && (is(kind, b"INTORG") || is(kind, b"INTEND")) {
        Some(Ok(ColumnLine::Marker(is(kind, b"INTORG"))))
    } else {
        None
    }
}

pub(super) struct Bound<'a> {
    /// The name of the set, or empty if the line omits it.
    pub set: &'a [u8],
    pub column: usize,
    pub lower: Option<f64>,
    pub upper: Option<f64>,
    pub is_integer: bool,
}

/// Parses a line of BOUNDS. `previous`, the last line's column, speeds up the search, as bounds mostly come in order.
pub(super) fn bound<'a>(fields: &[&'a [u8]], columns: &NameTable, previous: usize) -> Result<Bound<'a>, String> {
    let find = |name: &[u8]| {
        let mut near = previous..columns.len().min(previous + 2);
        near.find(|&column| columns.get(column) == name).or_else(|| columns.find(name))
    };
    let shape = || "expected a bound's type, a set's name, a column and a value".to_owned();
    let (&written, rest) = fields.split_first().ok_or_else(shape)?;
    let kind = <[u8; 2]>::try_from(written).unwrap_or_default().map(|letter| letter.to_ascii_uppercase());
    let needs_value = match &kind {
        b"UP" | b"LO" | b"FX" | b"LI" | b"UI" => true,
        b"FR" | b"MI" | b"PL" | b"BV" => false,
        b"SC" | b"SI" => return Err("a semi-continuous bound (SC, SI) cannot be part of a linear program".to_owned()),
        _ => return Err(format!("{} is not a bound type", quoted(written))),
    };
    let (set, name, value): (&[u8], _, _) = match *rest {
        [set, name, value] => (set, name, Some(value)),
        [set, name] if !needs_value && (find(name).is_some() || number(name).is_err()) => (set, name, None),
        [set, name] if find(set).is_none() && find(name).is_some() => (set, name, None),
        [name, value] => (&[], name, Some(value)),
        [name] => (&[], name, None),
        _ => return Err(shape()),
    };
    let column = find(name).ok_or_else(|| format!("column {} is not declared in COLUMNS", quoted(name)))?;
    let value = value.map(number).transpose()?.map(widen);
    if needs_value && value.is_none() {
        return Err(format!("the bound on column {} has no value", quoted(name)));
    }
    let (lower, upper) = match &kind {
        b"UP" | b"UI" => (None, value),
        b"LO" | b"LI" => (value, None),
        b"FX" => (value, value),
        b"FR" => (Some(f64::NEG_INFINITY), Some(f64::INFINITY)),
        b"MI" => (Some(f64::NEG_INFINITY), None),
        b"PL" => (None, Some(f64::INFINITY)),
        _ => (Some(0.0), Some(1.0)),
    };
    if lower == Some(f64::INFINITY) || upper == Some(f64::NEG_INFINITY) {
        return Err(format!("no value of column {} can meet this infinite bound", quoted(name)));
    }
    Ok(Bound { set, column, lower, upper, is_integer: matches!(&kind, b"LI" | b"UI" | b"BV") })
}
