//! Writes free MPS.

use std::fmt;
use std::io::{self, Write};

use crate::model::{Model, Sense};
use crate::problem::Bounds;

/// The shortest text that reads back to the same bits.
struct Number(f64);

impl fmt::Display for Number {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.0 == 0.0 || (1e-5..1e15).contains(&self.0.abs()) {
            true => write!(formatter, "{}", self.0 + 0.0),
            false => write!(formatter, "{:e}", self.0),
        }
    }
}

/// Why free MPS cannot hold the model.
pub(super) fn obstacle(model: &Model) -> Option<String> {
    let is_unfit = |name: &&str| name.starts_with('$') || name.bytes().any(|byte| byte <= b' ');
    let name = model.row_names().chain(model.column_names()).find(is_unfit);
    let crossed = || model.problem.rows.iter().position(|bounds| bounds.lower > bounds.upper);
    name.map(|name| format!("free MPS cannot hold the name {name:?}")).or_else(|| {
        crossed().map(|row| format!("MPS cannot hold the crossed bounds of row {:?}", model.row_names.get(row)))
    })
}

pub(super) fn write(model: &Model, out: &mut dyn Write) -> io::Result<()> {
    let (problem, sign) = (&model.problem, model.sense.sign());
    let mut objective = "objective".to_owned();
    while model.row_names().any(|name| name == objective) {
        objective.push('_');
    }
    writeln!(out, "NAME {}", model.name.replace(char::is_control, " "))?;
    if model.sense == Sense::Maximize {
        writeln!(out, "OBJSENSE\n    MAX")?;
    }
    writeln!(out, "ROWS\n N {objective}")?;
    let rows = || model.row_names().zip(problem.rows.iter().map(|&bounds| row_form(bounds)));
    for (name, (kind, ..)) in rows() {
        writeln!(out, " {kind} {name}")?;
    }
    writeln!(out, "COLUMNS")?;
    for (column, name) in model.column_names().enumerate() {
        if problem.cost[column] != 0.0 || problem.matrix.column(column).0.is_empty() {
            writeln!(out, " {name} {objective} {}", Number(sign * problem.cost[column]))?;
        }
        for (row, value) in problem.matrix.entries(column) {
            writeln!(out, " {name} {} {}", model.row_names.get(row), Number(value))?;
        }
    }
    writeln!(out, "RHS")?;
    let sides = rows().map(|(name, (_, side, _))| (name, side)).chain([(objective.as_str(), -sign * problem.offset)]);
    for (name, side) in sides.filter(|&(_, side)| side != 0.0) {
        writeln!(out, " RHS {name} {}", Number(side))?;
    }
    for (index, (name, (.., range))) in rows().filter(|(_, (.., range))| *range != 0.0).enumerate() {
        writeln!(out, "{} RANGE {name} {}", if index == 0 { "RANGES\n" } else { "" }, Number(range))?;
    }
    writeln!(out, "BOUNDS")?;
    for (name, &bounds) in model.column_names().zip(&problem.columns) {
        write_bounds(name, bounds, out)?;
    }
    writeln!(out, "ENDATA")
}

/// A row's kind, right-hand side and range. A reader adds the range to one side, so the side given is the one from
/// which that sum is exact, if there is one.
fn row_form(Bounds { lower, upper }: Bounds) -> (char, f64, f64) {
    let range = upper - lower;
    match (lower.is_finite(), upper.is_finite()) {
        (true, true) if range == 0.0 => ('E', lower, 0.0),
        (true, true) if upper - range == lower && lower + range != upper => ('L', upper, range),
        (true, true) => ('G', lower, range),
        (true, false) => ('G', lower, 0.0),
        (false, true) => ('L', upper, 0.0),
        (false, false) => ('L', 1e30, 0.0),
    }
}

fn write_bounds(name: &str, bounds: Bounds, out: &mut dyn Write) -> io::Result<()> {
    if bounds.is_free() {
        return writeln!(out, " FR BOUND {name}");
    } else if bounds.is_fixed() {
        return writeln!(out, " FX BOUND {name} {}", Number(bounds.lower));
    } else if bounds.lower == f64::NEG_INFINITY {
        writeln!(out, " MI BOUND {name}")?;
    } else if bounds.lower != 0.0 || bounds.upper < 0.0 {
        writeln!(out, " LO BOUND {name} {}", Number(bounds.lower))?;
    }
    if bounds.upper.is_finite() {
        writeln!(out, " UP BOUND {name} {}", Number(bounds.upper))?;
    }
    Ok(())
}
