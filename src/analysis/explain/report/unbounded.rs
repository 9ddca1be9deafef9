//! The report on an unbounded model.

use std::collections::{BTreeMap, BTreeSet};

use super::{counted, family, number, shortened, shown, side};
use crate::analysis::explain::explanation::Explanation;
use crate::lp::{Model, Status};

/// Limits on the lengths of the report's lists, so that it fits a screen.
const MOST_COLUMNS: usize = 8;
const MOST_ROWS: usize = 4;
const MOST_ODDITIES: usize = 4;
/// A row's change is rounding error below this share of its terms.
const ROUNDING: f64 = 1e-9;

pub(super) fn report(explanation: &Explanation, model: &Model, is_full: bool) -> Vec<String> {
    let (ray, gain) = (&explanation.ray, explanation.gain(model));
    let verdict = if explanation.status == Status::Unbounded { "" } else { ", if it is feasible at all" };
    let (change, size) = (if gain > 0.0 { "raises" } else { "lowers" }, number(gain.abs()));
    let mut lines = vec![
        format!("The model is unbounded{verdict}."),
        String::new(),
        format!(
            "Nothing stops this move of {}, and each step of it {change} the objective by {size}:",
            counted(ray.len(), "column")
        ),
    ];
    let moved = |kind: &str, name: &str, step: f64| {
        let verb = if step > 0.0 { "rises" } else { "falls" };
        format!("  {kind}{} {verb} by {}, and has no {} bound", shown(name), number(step.abs()), side(step > 0.0))
    };
    let columns = ray.iter().map(|&(column, step)| moved("", model.column_names.get(column), step));
    lines.extend(shortened(columns, MOST_COLUMNS, is_full));

    let mut rows = BTreeMap::<usize, (f64, f64)>::new();
    for &(column, step) in ray {
        for (row, value) in model.problem.matrix.entries(column) {
            let (sum, terms) = rows.entry(row).or_default();
            (*sum, *terms) = (*sum + value * step, *terms + (value * step).abs());
        }
    }
    if !rows.is_empty() {
        let row = |(&row, &(sum, terms)): (&usize, &(f64, f64))| match sum.abs() > ROUNDING * terms {
            true => moved("row ", model.row_names.get(row), sum),
            false => format!("  in row {} the changes cancel", shown(model.row_names.get(row))),
        };
        lines.extend([String::new(), format!("It touches {}:", counted(rows.len(), "row"))]);
        lines.extend(shortened(rows.iter().map(row), MOST_ROWS, is_full));
    }
    let oddities = oddities(model, ray);
    if !oddities.is_empty() {
        lines.extend([String::new(), "Most columns of the same names have what would stop it:".to_owned()]);
        lines.extend(shortened(oddities.into_iter(), MOST_ODDITIES, is_full));
    }
    lines.extend([
        String::new(),
        "Any one of the missing bounds, or a row that limits the move, closes this ray.".to_owned(),
    ]);
    lines
}

/// How many columns of one name family have each kind of bound or row that can stop a ray.
#[derive(Default)]
struct Census {
    columns: usize,
    /// How many have a lower bound, and how many an upper one.
    bounded: [usize; 2],
    /// For each family of rows, how many of the columns are in such a row.
    in_rows: BTreeMap<String, usize>,
}

/// The bounds and rows that the ray's columns lack, though most of their families have them.
fn oddities(model: &Model, ray: &[(usize, f64)]) -> Vec<String> {
    let family_of = |column| family(model.column_names.get(column));
    let row_families = |column| -> BTreeSet<String> {
        model.problem.matrix.entries(column).map(|(row, _)| family(model.row_names.get(row))).collect()
    };
    let mut families: BTreeMap<_, _> = ray.iter().map(|step| (family_of(step.0), Census::default())).collect();
    for (column, bounds) in model.problem.columns.iter().enumerate() {
        if let Some(census) = families.get_mut(&family_of(column)) {
            census.columns += 1;
            census.bounded[0] += usize::from(bounds.lower.is_finite());
            census.bounded[1] += usize::from(bounds.upper.is_finite());
            row_families(column).into_iter().for_each(|rows| *census.in_rows.entry(rows).or_default() += 1);
        }
    }
    let mut lines = Vec::new();
    for &(column, step) in ray {
        let (name, family, own) = (shown(model.column_names.get(column)), family_of(column), row_families(column));
        let Census { columns, bounded, in_rows } = &families[&family];
        let bound = (format!("has no {} bound", side(step > 0.0)), bounded[usize::from(step > 0.0)]);
        let rows = in_rows.iter().filter(|entry| !own.contains(entry.0));
        let lacks = rows.map(|(rows, &count)| (format!("is in no row {rows}"), count)).chain([bound]);
        for (lack, count) in lacks.filter(|lack| 2 * lack.1 > *columns) {
            lines.push(format!("  {name} {lack}, unlike {count} of the {columns} columns {family}"));
        }
    }
    lines
}
