//! Start points: a solution file, or lines of `name value`.

use super::answer;
use super::lines::Lines;
use super::token::{number, quoted};
use crate::error::Error;
use crate::model::{Model, NameTable, decode};

pub(super) fn read(lines: &mut Lines<'_>, model: &Model) -> Result<Vec<f64>, Error> {
    let mut values = match lines.peek()? {
        Some(b'{') => answer::read(lines, model)?.values,
        _ => read_pairs(lines, &NameTable::of(&model.column_names))?,
    };
    values.resize(model.column_count(), f64::NAN);
    let mut missing = model.column_names().zip(&values).filter(|(_, value)| value.is_nan());
    let Some((name, _)) = missing.next() else { return Ok(values) };
    let others = match missing.count() {
        0 => String::new(),
        count => format!(", nor for {count} more"),
    };
    Err(lines.file_error(format!("there is no value for column {}{others}", quoted(name.as_bytes()))))
}

/// A column that no line names is NaN.
fn read_pairs(lines: &mut Lines<'_>, columns: &NameTable) -> Result<Vec<f64>, Error> {
    let mut values = vec![f64::NAN; columns.len()];
    let mut given_on = vec![0; columns.len()];
    while lines.advance()? {
        let text = lines.text().trim_ascii();
        let (column, value) = match pair(text, columns) {
            Ok(pair) => pair,
            // Tried second, as a name may start with a comment's sign.
            Err(_) if matches!(text, [] | [b'#' | b'*', ..]) => continue,
            Err(cause) => return Err(lines.error(cause)),
        };
        if given_on[column] != 0 {
            let (name, first, second) = (quoted(columns.get(column)), given_on[column], lines.number());
            return Err(lines.error(format!("column {name} has two values, on lines {first} and {second}")));
        }
        (values[column], given_on[column]) = (value, lines.number());
        lines.note_progress();
    }
    Ok(values)
}

/// The value is the last field, so the name may hold blanks.
fn pair(text: &[u8], columns: &NameTable) -> Result<(usize, f64), String> {
    let split =
        text.iter().rposition(u8::is_ascii_whitespace).ok_or("expected a column's name, a blank and a value")?;
    let (name, value) = (text[..split].trim_ascii(), &text[split + 1..]);
    let column = columns.find(decode(name).as_bytes());
    let column = column.ok_or_else(|| format!("the model has no column {}", quoted(name)))?;
    match number(value)? {
        value if value.is_finite() => Ok((column, value)),
        _ => Err(format!("the value of column {} is infinite", quoted(name))),
    }
}
