//! Lines of `name value`: the `.sol` files of Gurobi, MIPLIB and SCIP.

use std::io::{self, Write};

use crate::io::lines::Lines;
use crate::io::threads::write_lines;
use crate::io::token::{Number, number, quoted};
use crate::lp::{Model, NameTable, Solution, decode};
use crate::runtime::Error;

/// MIPLIB's and SCIP's files have a line that starts with one of these, and leave their zeros out.
const OBJECTIVE_TITLES: [&[u8]; 2] = [b"=obj=", b"objective value:"];
/// SCIP's files may have a line that starts with this.
const SCIP_STATUS: &[u8] = b"solution status:";
/// SCIP writes this line in place of the values.
const SCIP_NO_SOLUTION: &[u8] = b"no solution available";
/// SCIP writes a column's cost after its value, as a field that starts with this.
const SCIP_COST: &[u8] = b"(obj:";

pub(super) fn write(solution: &Solution, model: &Model, out: &mut dyn Write) -> io::Result<()> {
    if let Some(objective) = solution.objective {
        writeln!(out, "# Objective value = {}", Number(objective))?;
    }
    writeln!(out, "# Status = {}", solution.status.name())?;
    if solution.relaxed {
        writeln!(out, "# Relaxed = true")?;
    }
    write_lines(solution.values.len(), out, |column, out| {
        writeln!(out, "{} {}", model.column_names.get(column), Number(solution.values[column]))
    })
}

/// Reads a value for each column. A column that the file omits gets NaN, or zero in a MIPLIB or SCIP file.
pub(super) fn read(lines: &mut Lines<'_>, model: &Model) -> Result<Vec<f64>, Error> {
    let columns = &NameTable::of(&model.column_names);
    let mut values = vec![f64::NAN; columns.len()];
    let mut omitted = f64::NAN;
    let mut given_on = vec![0; columns.len()];
    while lines.advance()? {
        let text = lines.text().trim_ascii();
        let (column, value) = match pair(text, columns) {
            Ok(pair) => pair,
            // Comments are tested after pairs, as a name may start with `#` or `*`.
            Err(_) if matches!(text, [] | [b'#' | b'*', ..]) => continue,
            Err(_) if text.starts_with(SCIP_STATUS) => continue,
            Err(_) if text == SCIP_NO_SOLUTION => return Err(lines.error("SCIP had no solution to write".to_owned())),
            Err(_) if OBJECTIVE_TITLES.iter().any(|title| text.starts_with(title)) => {
                omitted = 0.0;
                continue;
            }
            Err(cause) => return Err(lines.error(cause)),
        };
        if given_on[column] != 0 {
            let name = quoted(columns.get(column));
            let first = given_on[column];
            let second = lines.number();
            return Err(lines.error(format!("column {name} has two values, on lines {first} and {second}")));
        }
        values[column] = value;
        given_on[column] = lines.number();
        lines.note_progress();
    }
    Ok(values.into_iter().map(|value| if value.is_nan() { omitted } else { value }).collect())
}

/// The value is the last field but for SCIP's cost, so the name may hold blanks.
fn pair(text: &[u8], columns: &NameTable) -> Result<(usize, f64), String> {
    let split =
        text.iter().rposition(u8::is_ascii_whitespace).ok_or("expected a column's name, a blank and a value")?;
    let (name, value) = (text[..split].trim_ascii(), &text[split + 1..]);
    if value.starts_with(SCIP_COST) && value.ends_with(b")") && !name.ends_with(b")") {
        return pair(name, columns);
    }
    let column = columns.find(decode(name).as_bytes());
    let column = column.ok_or_else(|| format!("the model has no column {}", quoted(name)))?;
    match number(value)? {
        value if value.is_finite() => Ok((column, value)),
        _ => Err(format!("the value of column {} is infinite", quoted(name))),
    }
}
