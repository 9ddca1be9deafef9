//! Reads HiGHS's solution and basis files.

use super::list::{Axis, List, advance, next_line};
use super::{BASIS_STATUSES, BASIS_TITLE, BASIS_VERSION, DUAL_TITLE, PRIMAL_TITLE, SOLUTION_TITLE, STATUSES};
use crate::io::lines::{Lines, first_lines};
use crate::io::token::{number, quoted, unknown_basis_names};
use crate::lp::{Basis, BasisStatus, Method, Model, Solution, Status};
use crate::runtime::Error;

/// The title of the first version of basis files, which has no names.
const UNNAMED_BASIS_VERSION: &str = "HiGHS v1";

pub(in crate::io) fn is_solution_ahead(text: &[u8]) -> bool {
    first_lines(text).next().is_some_and(|line| line.eq_ignore_ascii_case(SOLUTION_TITLE))
}

pub(in crate::io) fn is_basis_ahead(text: &[u8]) -> bool {
    first_lines(text).next().is_some_and(|line| line.starts_with("HiGHS_basis_file ") || line.starts_with("HiGHS v"))
}

/// Reads a solution file, all of whose names must be the model's.
pub(in crate::io) fn read_solution(lines: &mut Lines<'_>, model: &Model) -> Result<Solution, Error> {
    advance(lines)?;
    let words = next_line(lines, "the status")?;
    let status = STATUSES.iter().find(|known| known.1.eq_ignore_ascii_case(&words)).map(|known| known.0);
    let mut solution = Solution::empty(status.unwrap_or(Status::Stalled), Method::default());
    solution.message = status.is_none().then(|| format!("HiGHS's status is {}", quoted(words.as_bytes())));
    let [columns, rows] = Axis::both(model);

    expect(lines, PRIMAL_TITLE)?;
    if has_part(lines)? {
        let line = next_line(lines, "the objective")?;
        let objective = line.strip_prefix("Objective ").ok_or("expected `Objective` and a number".to_owned());
        solution.objective = Some(objective.and_then(|it| number(it.as_bytes())).map_err(|cause| lines.error(cause))?);
        let values = columns.read(lines, finite)?;
        let is_sparse = values.is_sparse;
        solution.values = whole(values, &columns, is_sparse.then_some(0.0), lines)?;
        if is_sparse {
            // HiGHS's sparse style has nothing but the columns' values.
            return match advance(lines)? {
                true => Err(lines.error("the list is longer than its title says".to_owned())),
                false => Ok(solution),
            };
        }
        solution.activities = whole(rows.read(lines, finite)?, &rows, None, lines)?;
    }
    expect(lines, DUAL_TITLE)?;
    if has_part(lines)? {
        solution.reduced_costs = whole(columns.read(lines, finite)?, &columns, None, lines)?;
        solution.duals = whole(rows.read(lines, finite)?, &rows, None, lines)?;
    }
    expect(lines, BASIS_TITLE)?;
    if let Some([of_columns, of_rows]) = basis_lists(lines, model)? {
        let statuses = |list, axis| whole(list, axis, None, lines);
        solution.basis = Some(Basis::new(statuses(of_columns, &columns)?, statuses(of_rows, &rows)?));
    }
    Ok(solution)
}

/// Reads a basis file, which may be that of a slightly different model. Also returns a notice if the file has names
/// that the model lacks.
pub(in crate::io) fn read_basis(lines: &mut Lines<'_>, model: &Model) -> Result<(Basis, Option<String>), Error> {
    let lists = basis_lists(lines, model)?;
    let lists =
        lists.ok_or_else(|| lines.file_error("HiGHS had no basis to write: the file says `None`".to_owned()))?;
    if advance(lines)? {
        return Err(lines.error("the list is longer than its title says".to_owned()));
    }
    let unknown =
        || Axis::both(model).into_iter().zip(&lists).filter_map(|(axis, it)| Some((axis, it.unknown.as_ref()?)));
    let count = unknown().map(|(_, unknown)| unknown.0).sum();
    let first = unknown().next().map(|(axis, (_, name, line))| format!("{} {name} on line {line}", axis.noun));
    let is_any_known = lists.iter().flat_map(|list| &list.entries).any(Option::is_some);
    let notice = first.map(|first| unknown_basis_names(count, &first, is_any_known)).transpose();
    let [columns, rows] = lists.map(|list| list.entries.into_iter());
    let columns = columns.map(|status| status.unwrap_or(BasisStatus::Lower)).collect();
    let rows = rows.map(|status| status.unwrap_or(BasisStatus::Basic)).collect();
    Ok((Basis::new(columns, rows), notice.map_err(|cause| lines.file_error(cause))?))
}

/// The statuses of the columns and of the rows, unless the file says that there is no basis.
fn basis_lists(lines: &mut Lines<'_>, model: &Model) -> Result<Option<[List<BasisStatus>; 2]>, Error> {
    let has_names = match next_line(lines, "the basis's version")?.as_str() {
        BASIS_VERSION => true,
        UNNAMED_BASIS_VERSION | "HiGHS_basis_file v1" => false,
        _ => return Err(lines.error(format!("expected `{BASIS_VERSION}` or `{UNNAMED_BASIS_VERSION}`"))),
    };
    if !has_part(lines)? {
        return Ok(None);
    }
    let mut read = |axis: Axis<'_>| match has_names {
        true => axis.read(lines, basis_status),
        false => axis.read_unnamed(lines, basis_status),
    };
    let [columns, rows] = Axis::both(model);
    Ok(Some([read(columns)?, read(rows)?]))
}

fn expect(lines: &mut Lines<'_>, title: &str) -> Result<(), Error> {
    match next_line(lines, &format!("`{title}`"))?.eq_ignore_ascii_case(title) {
        true => Ok(()),
        false => Err(lines.error(format!("expected `{title}`"))),
    }
}

/// Reads the word that begins a part, and returns whether lists follow it.
fn has_part(lines: &mut Lines<'_>) -> Result<bool, Error> {
    match next_line(lines, "the end of a part")?.to_ascii_lowercase().as_str() {
        "none" => Ok(false),
        "feasible" | "infeasible" | "valid" => Ok(true),
        _ => Err(lines.error("expected `None`, `Feasible`, `Infeasible` or `Valid`".to_owned())),
    }
}

/// A value for each of the model's rows or columns, where those that the list leaves out get `omitted`.
fn whole<T: Copy>(list: List<T>, axis: &Axis<'_>, omitted: Option<T>, lines: &Lines<'_>) -> Result<Vec<T>, Error> {
    if let Some((_, name, line)) = list.unknown {
        return Err(lines.error_at(line.into(), b"", format!("the model has no {} {name}", axis.noun)));
    }
    let missing =
        |name: &str| lines.file_error(format!("{} {} of the model is missing", axis.noun, quoted(name.as_bytes())));
    axis.names.iter().zip(list.entries).map(|(name, entry)| entry.or(omitted).ok_or_else(|| missing(name))).collect()
}

fn finite(field: &[u8]) -> Result<f64, String> {
    number(field).and_then(|value| if value.is_finite() { Ok(value) } else { Err("the value is infinite".to_owned()) })
}

fn basis_status(field: &[u8]) -> Result<BasisStatus, String> {
    match *field {
        [digit @ b'0'..=b'4'] => Ok(BASIS_STATUSES[usize::from(digit - b'0')]),
        _ => Err(format!("{} is no basis status: expected a number from 0 to 4", quoted(field))),
    }
}
