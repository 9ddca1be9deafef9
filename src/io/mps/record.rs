//! Parses one data line. Nothing here changes the model, so a line can be tried in both layouts, and on any thread.
//!
//! Nearly every fixed-format file is also valid free format, so each line is split at blanks first. It is split by
//! position only if that fails. Once that has worked, names are known to hold blanks, and position is tried first.

use super::fields::Fields;
use crate::io::token::{number, quoted};
use crate::lp::NameTable;
use crate::lp::model::limits::{INFINITE_COEFFICIENT, widen};

/// A section of data lines.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Data {
    Rows,
    Columns,
    Sides(Side),
    Bounds,
}

/// A section that gives rows a number each.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Side {
    RightSide,
    Range,
}

pub(super) enum Record<'a> {
    Row(RowKind, &'a [u8]),
    Column(ColumnLine<'a>),
    Sides(Side, Values<'a>),
    Bound(Bound<'a>),
    /// A set's name and a comment.
    Nothing,
}

/// What the lines so far say about the next.
#[derive(Clone, Copy, Default)]
pub(super) struct Parser {
    pub prefers_fixed: bool,
    last_bounded: usize,
}

impl Parser {
    /// `fields` are those of `text` in the free layout. `rows` and `columns` have been declared.
    #[inline(always)]
    pub(super) fn parse<'a>(
        &mut self,
        section: Data,
        text: &'a [u8],
        fields: &Fields<'a>,
        [rows, columns]: [&NameTable; 2],
    ) -> Result<Record<'a>, String> {
        let free = match section {
            Data::Columns | Data::Sides(_) => uncommented(fields, 1, rows),
            Data::Rows => uncommented(fields, 2, rows),
            Data::Bounds => uncommented(fields, 2, columns),
        };
        let is_name_alone = free.len() == 1 && fields.as_slice().len() > 1;
        Ok(match section {
            Data::Columns if is_name_alone && !self.prefers_fixed => {
                Record::Column(ColumnLine::Entries(pairs(free[0], &[], rows)?))
            }
            Data::Columns => Record::Column(self.either_layout(text, free, |fields| column(fields, rows))?),
            Data::Rows => self.either_layout(text, free, row)?,
            Data::Sides(_) if is_name_alone => Record::Nothing,
            Data::Sides(side) => Record::Sides(side, self.either_layout(text, free, |fields| sides(fields, rows))?),
            Data::Bounds => {
                let previous = self.last_bounded;
                let bound = self.either_layout(text, free, |fields| bound(fields, columns, previous))?;
                self.last_bounded = bound.column;
                Record::Bound(bound)
            }
        })
    }

    /// Parses a line in the likelier layout and then in the other. If both fail, the likelier one's cause is given.
    #[inline]
    fn either_layout<'a, T>(
        &mut self,
        text: &'a [u8],
        free: &[&'a [u8]],
        parse: impl Fn(&[&'a [u8]]) -> Result<T, String>,
    ) -> Result<T, String> {
        if self.prefers_fixed
            && let Some(fixed) = Fields::fixed(text)
        {
            return parse(fixed.as_slice()).or_else(|cause| parse(free).or(Err(cause)));
        }
        parse(free).or_else(|cause| {
            let record = Fields::fixed(text).and_then(|fixed| parse(fixed.as_slice()).ok());
            self.prefers_fixed |= record.is_some();
            record.ok_or(cause)
        })
    }
}

/// The fields before any comment. A field from `first` on opens a comment if it starts with `$` and is not in `names`.
#[inline]
fn uncommented<'a, 'b>(fields: &'b Fields<'a>, first: usize, names: &NameTable) -> &'b [&'a [u8]] {
    let all = fields.as_slice();
    if !fields.has_dollar {
        return all;
    }
    let comment = (first..all.len()).find(|&index| all[index][0] == b'$' && names.find(all[index]).is_none());
    &all[..comment.unwrap_or(all.len())]
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum RowKind {
    Free,
    Equal,
    Less,
    Greater,
}

fn row<'a>(fields: &[&'a [u8]]) -> Result<Record<'a>, String> {
    let [kind, name] = *fields else {
        return Err("expected a row's type (N, E, L or G) and its name".to_owned());
    };
    match kind {
        b"N" | b"n" => Ok(Record::Row(RowKind::Free, name)),
        b"E" | b"e" => Ok(Record::Row(RowKind::Equal, name)),
        b"L" | b"l" => Ok(Record::Row(RowKind::Less, name)),
        b"G" | b"g" => Ok(Record::Row(RowKind::Greater, name)),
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

fn sides<'a>(fields: &[&'a [u8]], rows: &NameTable) -> Result<Values<'a>, String> {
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
fn column<'a>(fields: &[&'a [u8]], rows: &NameTable) -> Result<ColumnLine<'a>, String> {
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
fn bound<'a>(fields: &[&'a [u8]], columns: &NameTable, previous: usize) -> Result<Bound<'a>, String> {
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
