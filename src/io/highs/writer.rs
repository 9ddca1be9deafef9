//! Writes HiGHS's solution and basis files.

use std::collections::HashSet;
use std::fmt::Display;
use std::io::{self, Write};

use super::{
    BASIS_STATUSES, BASIS_TITLE, BASIS_VERSION, DUAL_TITLE, LIST_TITLES, PRIMAL_TITLE, SOLUTION_TITLE, STATUSES,
    spelled,
};
use crate::io::threads::write_lines;
use crate::io::token::Number;
use crate::lp::{Basis, BasisStatus, Model, Names, Solution, Status};

/// Why HiGHS's files cannot hold the names of `model`.
pub(in crate::io) fn obstacle(model: &Model) -> Option<String> {
    let clash = |names: &Names| {
        let mut seen = HashSet::new();
        names.iter().map(spelled).find(|name| !seen.insert(name.clone()))
    };
    let name = clash(&model.column_names).or_else(|| clash(&model.row_names))?;
    Some(format!("HiGHS's files have `_` for a blank, and so two names would both be {name:?}"))
}

pub(in crate::io) fn write_solution(solution: &Solution, model: &Model, out: &mut dyn Write) -> io::Result<()> {
    let status = STATUSES.iter().find(|known| known.0 == solution.status).map_or("Unknown", |known| known.1);
    writeln!(out, "{SOLUTION_TITLE}\n{status}\n\n{PRIMAL_TITLE}")?;
    // HiGHS has no word for a point that is not known to be feasible, so such a point is called infeasible.
    let word = |is_proven| if is_proven { "Feasible" } else { "Infeasible" };
    let is_whole =
        |[columns, rows]: [&[f64]; 2]| (columns.len(), rows.len()) == (model.column_count(), model.row_count());
    let (primal, dual) = ([&solution.values[..], &solution.activities], [&solution.reduced_costs[..], &solution.duals]);
    match solution.objective.filter(|_| is_whole(primal)) {
        Some(objective) => {
            let is_feasible = matches!(solution.status, Status::Optimal | Status::Unbounded);
            writeln!(out, "{}\nObjective {}", word(is_feasible), Number(objective))?;
            write_lists(model, primal, Number, out)?;
        }
        None => writeln!(out, "None")?,
    }
    writeln!(out, "\n{DUAL_TITLE}")?;
    if is_whole(dual) {
        writeln!(out, "{}", word(solution.status == Status::Optimal))?;
        write_lists(model, dual, Number, out)?;
    } else {
        writeln!(out, "None")?;
    }
    writeln!(out, "\n{BASIS_TITLE}")?;
    match &solution.basis {
        Some(basis) => write_basis(model, basis, out),
        None => writeln!(out, "{BASIS_VERSION}\nNone"),
    }
}

pub(in crate::io) fn write_basis(model: &Model, basis: &Basis, out: &mut dyn Write) -> io::Result<()> {
    writeln!(out, "{BASIS_VERSION}\nValid")?;
    let number = |status: BasisStatus| BASIS_STATUSES.iter().take_while(|&&other| other != status).count();
    write_lists(model, [&basis.columns, &basis.rows], number, out)
}

/// Writes the columns' entries, and then the rows'.
fn write_lists<T: Copy + Sync, Shown: Display>(
    model: &Model,
    lists: [&[T]; 2],
    show: impl Fn(T) -> Shown + Sync,
    out: &mut dyn Write,
) -> io::Result<()> {
    for ((title, names), entries) in LIST_TITLES.into_iter().zip([&model.column_names, &model.row_names]).zip(lists) {
        writeln!(out, "{title} {}", entries.len())?;
        let count = entries.len().min(names.iter().len());
        write_lines(count, out, |index, out| writeln!(out, "{} {}", spelled(names.get(index)), show(entries[index])))?;
    }
    Ok(())
}
