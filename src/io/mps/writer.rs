//! Writes free MPS.

use std::io::{self, Write};

use super::Section;
use crate::io::escape::{self, Dialect};
use crate::io::token::Number;
use crate::lp::model::limits::INFINITE_BOUND;
use crate::lp::{Bounds, Model, Sense};

const DIALECT: Dialect = Dialect {
    is_plain_byte: |byte| byte > b' ',
    is_plain_start: |name| !name.starts_with(['$', '*']) && !is_reserved(name),
    holds_row: |bounds| row_form(bounds).is_some(),
    needs_lines: false,
};

/// Whether a reader might take the name for a keyword, or for the name of one of the sets written here.
fn is_reserved(name: &str) -> bool {
    let is = |word: &&str| name.eq_ignore_ascii_case(word);
    ["'MARKER'", "RANGE", "BOUND", "MAX", "MIN"].iter().any(is) || Section::named(name.as_bytes()).is_some()
}

pub(in crate::io) fn write(model: &Model, out: &mut dyn Write) -> io::Result<()> {
    let model = &*escape::announced(model, &DIALECT, '*', out)?;
    let problem = &model.problem;
    let sign = model.sense.sign();
    let objective = escape::objective_name(model);
    writeln!(out, "NAME {}", model.name.replace(char::is_control, " "))?;
    if model.sense == Sense::Maximize {
        writeln!(out, "OBJSENSE\n    MAX")?;
    }
    writeln!(out, "ROWS\n N {objective}")?;
    let rows = || {
        model
            .row_names()
            .zip(problem.rows.iter().map(|&bounds| row_form(bounds).expect("the escape has split the others")))
    };
    for (name, (kind, ..)) in rows() {
        writeln!(out, " {kind} {name}")?;
    }
    writeln!(out, "COLUMNS")?;
    let is_integer = |column: usize| model.integers.binary_search(&(column as u32)).is_ok();
    for (column, name) in model.column_names().enumerate() {
        if is_integer(column) && (column == 0 || !is_integer(column - 1)) {
            writeln!(out, " MARKER 'MARKER' 'INTORG'")?;
        }
        if problem.cost[column] != 0.0 || problem.matrix.column(column).0.is_empty() {
            writeln!(out, " {name} {objective} {}", Number(sign * problem.cost[column]))?;
        }
        for (row, value) in problem.matrix.entries(column) {
            writeln!(out, " {name} {} {}", model.row_names.get(row), Number(value))?;
        }
        if is_integer(column) && !is_integer(column + 1) {
            writeln!(out, " MARKER 'MARKER' 'INTEND'")?;
        }
    }
    writeln!(out, "RHS")?;
    for (name, (_, side, _)) in rows().filter(|(_, (_, side, _))| *side != 0.0) {
        writeln!(out, " RHS {name} {}", Number(side))?;
    }
    for (index, (name, (.., range))) in rows().filter(|(_, (.., range))| *range != 0.0).enumerate() {
        writeln!(out, "{} RANGE {name} {}", if index == 0 { "RANGES\n" } else { "" }, Number(range))?;
    }
    writeln!(out, "BOUNDS")?;
    for (column, (name, &bounds)) in model.column_names().zip(&problem.columns).enumerate() {
        write_bounds(name, bounds, out)?;
        // Without this line, a reader would give an integer column the upper bound 1.
        if is_integer(column) && bounds.upper == f64::INFINITY && !bounds.is_free() {
            writeln!(out, " PL BOUND {name}")?;
        }
    }
    writeln!(out, "ENDATA")
}

/// A row's kind, right-hand side and range, or `None` if no range reproduces both bounds bit for bit.
fn row_form(Bounds { lower, upper }: Bounds) -> Option<(char, f64, f64)> {
    let width = upper - lower;
    match (lower.is_finite(), upper.is_finite()) {
        (true, true) if width == 0.0 => Some(('E', lower, 0.0)),
        (true, true) if width < 0.0 || width.next_up() >= INFINITE_BOUND => None,
        (true, true) => [width, width.next_up(), width.next_down()].into_iter().find_map(|range| {
            (lower + range == upper)
                .then_some(('G', lower, range))
                .or((upper - range == lower).then_some(('L', upper, range)))
        }),
        (true, false) => Some(('G', lower, 0.0)),
        (false, true) => Some(('L', upper, 0.0)),
        (false, false) => Some(('L', 1e30, 0.0)),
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
