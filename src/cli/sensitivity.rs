//! The report of `--ranging`.

use super::output::{self, number};
use crate::{Basis, BasisStatus, Error, Model, Range, Ranging, Solution};

/// A name and a status, and then numbers.
type Line = Vec<String>;

pub fn report(model: &Model, solution: &Solution, basis: &Basis, ranging: &Ranging) -> Result<(), Error> {
    let line = |name: &str, status: &str, [first, second, third]: [Option<f64>; 3], range: Range| -> Line {
        let numbers = [first, second, third, Some(range.current), Some(range.lower), Some(range.upper)];
        let numbers = numbers.map(|value| value.map(number).unwrap_or_default());
        [output::harmless(name), status.to_owned()].into_iter().chain(numbers).collect()
    };
    let column = |(column, name): (usize, _)| {
        let numbers = [Some(solution.values[column]), None, Some(solution.reduced_costs[column])];
        line(name, basis.columns[column].name(), numbers, ranging.costs[column])
    };
    let header = ["Column", "Basis", "Value", "", "Reduced cost", "Cost", "from", "to"];
    table(header, model.column_names().enumerate().map(column))?;
    let row = |(row, name): (usize, _)| {
        let (status, activity, range) = (basis.rows[row], solution.activities[row], ranging.sides[row]);
        let slack = if status == BasisStatus::Basic { (range.current - activity).abs() } else { 0.0 };
        line(name, status.name(), [activity, slack, solution.duals[row]].map(Some), range)
    };
    let header = ["Row", "Basis", "Activity", "Slack", "Shadow price", "Right side", "from", "to"];
    table(header, model.row_names().enumerate().map(row))?;
    output::print("\nWith one cost or right side changed within its range, the basis stays optimal.")
}

fn table(header: [&str; 8], lines: impl Iterator<Item = Line>) -> Result<(), Error> {
    let lines: Vec<Line> = [header.map(str::to_owned).to_vec()].into_iter().chain(lines).collect();
    let widths: [usize; 8] =
        std::array::from_fn(|field| lines.iter().map(|line| line[field].chars().count()).max().unwrap_or(0));
    let mut text = String::new();
    for line in &lines {
        for (field, (cell, &width)) in line.iter().zip(&widths).enumerate().filter(|(_, (_, width))| **width > 0) {
            text += &match field {
                0 => format!("\n{cell:<width$}"),
                1 => format!("  {cell:<width$}"),
                _ => format!("  {cell:>width$}"),
            };
        }
    }
    output::print(&text)
}
