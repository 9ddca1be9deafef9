//! An explanation as JSON, and as a report for someone who knows the model and not the solver.

mod infeasible;
mod unbounded;

use serde_json::{Value, json};

use super::explanation::{Explanation, Limit};
use crate::io::solution::FORMAT;
use crate::io::token::printable;
use crate::lp::{Model, Status};

/// A report shows at most this many characters of a name.
const SHOWN_CHARACTERS: usize = 60;

impl Explanation {
    /// A report of about a screen, in the names of `model`, which must be the one explained.
    pub fn report(&self, model: &Model) -> String {
        self.text(model, false)
    }

    /// The report with every row, bound and term, however long.
    pub fn full_report(&self, model: &Model) -> String {
        self.text(model, true)
    }

    fn text(&self, model: &Model, is_full: bool) -> String {
        let mut lines = match self.status {
            Status::Optimal => vec!["The model has an optimum, so there is nothing to explain.".to_owned()],
            Status::Infeasible => infeasible::report(self, model, is_full),
            _ if !self.ray.is_empty() => unbounded::report(self, model, is_full),
            status => vec![format!("The solve ended as {}, so there is nothing proven to explain.", status.name())],
        };
        if self.relaxed {
            lines.insert(0, "The integer columns are relaxed: all of this takes them as continuous.".to_owned());
        }
        lines.join("\n")
    }

    /// One line of JSON, in the names of `model`, which must be the one explained.
    pub fn to_json(&self, model: &Model) -> String {
        let limits = |limits: &[Limit]| {
            let entry = |limit: &Limit| {
                json!({
                    "kind": if limit.is_row { "row" } else { "column" },
                    "name": name(model, limit),
                    "side": side(limit.is_upper),
                    "bound": limit.bound + 0.0,
                    "shortfall": limit.shortfall,
                })
            };
            Value::from_iter(limits.iter().map(entry))
        };
        let step = |&(column, step): &(usize, f64)| json!({"name": model.column_names.get(column), "step": step, "missing_bound": side(step > 0.0)});
        json!({
            "format": FORMAT,
            "status": self.status.name(),
            "relaxed": self.relaxed,
            "conflict": (!self.conflict.is_empty())
                .then(|| json!({"irreducible": self.is_irreducible, "members": limits(&self.conflict)})),
            "relaxation": (!self.relaxation.is_empty())
                .then(|| json!({"total": self.total_relaxation(), "members": limits(&self.relaxation)})),
            "ray": (!self.ray.is_empty())
                .then(|| json!({"objective_change": self.gain(model), "columns": Value::from_iter(self.ray.iter().map(step))})),
        })
        .to_string()
    }

    fn total_relaxation(&self) -> f64 {
        self.relaxation.iter().map(|limit| limit.shortfall).sum()
    }

    /// The objective's change for each step along the ray.
    fn gain(&self, model: &Model) -> f64 {
        self.ray.iter().map(|&(column, step)| model.sense.sign() * model.problem.cost[column] * step).sum()
    }
}

fn name<'a>(model: &'a Model, limit: &Limit) -> &'a str {
    if limit.is_row { model.row_names.get(limit.index) } else { model.column_names.get(limit.index) }
}

fn side(is_upper: bool) -> &'static str {
    if is_upper { "upper" } else { "lower" }
}

fn shown(name: &str) -> String {
    printable(name.as_bytes(), SHOWN_CHARACTERS)
}

/// A name with `#` for each number in it. Rows or columns that share it were likely written by one loop.
fn family(name: &str) -> String {
    let runs = name.as_bytes().chunk_by(|one, other| one.is_ascii_digit() == other.is_ascii_digit());
    let bytes: Vec<u8> = runs.flat_map(|run| if run[0].is_ascii_digit() { b"#" } else { run }).copied().collect();
    printable(&bytes, SHOWN_CHARACTERS)
}

/// Seven significant digits, without trailing zeros.
fn number(value: f64) -> String {
    let rounded: f64 = format!("{value:.6e}").parse().unwrap_or(value) + 0.0;
    if rounded == 0.0 || (1e-4..1e10).contains(&rounded.abs()) { rounded.to_string() } else { format!("{rounded:e}") }
}

fn counted(count: usize, noun: &str) -> String {
    format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
}

/// At most `most` of `lines`, unless `is_full`, and a line for the rest.
fn shortened(lines: impl ExactSizeIterator<Item = String>, most: usize, is_full: bool) -> impl Iterator<Item = String> {
    let hidden = if is_full { 0 } else { lines.len().saturating_sub(most) };
    let shown = lines.len() - hidden;
    lines.take(shown).chain((hidden > 0).then(|| format!("  … and {hidden} more")))
}
