//! Writes the part of the LP format that CPLEX, HiGHS and GLPK all read.

use std::io::{self, Write};

use super::keywords::is_reserved;
use crate::io::escape::{self, Dialect};
use crate::io::token::Number;
use crate::lp::{Bounds, Model, Sense};

/// A line ends with the first term that passes this many bytes.
const LINE_WIDTH: usize = 72;

const DIALECT: Dialect = Dialect {
    is_plain_byte: |byte| byte.is_ascii_alphanumeric() || b"!\"#$%&(),.?@_`'{}|~".contains(&byte),
    is_plain_start: |name| {
        !name.starts_with(|first: char| first.is_ascii_digit() || first == '.') && !is_reserved(name)
    },
    holds_row: |bounds| bounds.is_fixed() || bounds.lower.is_infinite() || bounds.upper.is_infinite(),
    needs_lines: true,
};

pub(in crate::io) fn write(model: &Model, out: &mut dyn Write) -> io::Result<()> {
    writeln!(out, "\\* Problem: {} *\\", model.name.replace(char::is_control, " "))?;
    let model = &*escape::announced(model, &DIALECT, '\\', out)?;
    writeln!(out, "{}", if model.sense == Sense::Maximize { "Maximize" } else { "Minimize" })?;
    // Every column is named here, since readers number them as they come.
    write_terms(&escape::objective_name(model), model.costs().enumerate(), model, out)?;

    writeln!(out, "\nSubject To")?;
    let rows = model.problem.matrix.transposed();
    for (row, (name, bounds)) in model.row_names().zip(&model.problem.rows).enumerate() {
        let placeholder = rows.column(row).0.is_empty().then_some((0, 0.0));
        write_terms(name, rows.entries(row).chain(placeholder), model, out)?;
        match (bounds.lower.is_finite(), bounds.upper.is_finite()) {
            (true, true) => writeln!(out, " = {}", Number(bounds.lower))?,
            (true, false) => writeln!(out, " >= {}", Number(bounds.lower))?,
            (false, true) => writeln!(out, " <= {}", Number(bounds.upper))?,
            (false, false) => writeln!(out, " >= -1e30")?,
        }
    }

    writeln!(out, "Bounds")?;
    for (name, bounds) in model.column_names().zip(&model.problem.columns).filter(|it| *it.1 != Bounds::NONNEGATIVE) {
        let (lower, upper) = (Number(bounds.lower), Number(bounds.upper));
        match bounds.upper.is_finite() {
            true if bounds.is_fixed() => writeln!(out, " {name} = {lower}")?,
            true => writeln!(out, " {lower} <= {name} <= {upper}")?,
            false if bounds.is_free() => writeln!(out, " {name} free")?,
            false => writeln!(out, " {name} >= {lower}")?,
        }
    }
    if !model.integers.is_empty() {
        writeln!(out, "Generals")?;
    }
    model.integers.iter().try_for_each(|&column| writeln!(out, " {}", model.column_names.get(column as usize)))?;
    writeln!(out, "End")
}

fn write_terms(
    label: &str,
    terms: impl Iterator<Item = (usize, f64)>,
    model: &Model,
    out: &mut dyn Write,
) -> io::Result<()> {
    let mut line = format!(" {label}:").into_bytes();
    for (column, value) in terms {
        if line.len() > LINE_WIDTH {
            out.write_all(&line)?;
            line.splice(.., *b"\n  ");
        }
        let sign = if value < 0.0 { '-' } else { '+' };
        let name = model.column_names.get(column);
        match value.abs() {
            1.0 => write!(line, " {sign} {name}")?,
            size => write!(line, " {sign} {} {name}", Number(size))?,
        }
    }
    out.write_all(&line)
}
