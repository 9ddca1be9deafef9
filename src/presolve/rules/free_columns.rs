//! Implied free columns: if a column's rows imply its bounds, one of those rows substitutes it out, provided that the
//! fill is small.

use super::dual_fixing::blocking_side;
use super::substitution::{PIVOT_THRESHOLD, substitute};
use crate::linalg::tasks;
use crate::presolve::activity::without_implied;
use crate::presolve::agenda::LONGEST_SHORT_LINE;
use crate::presolve::matrix::{ROUNDING, Term};
use crate::presolve::workspace::{Exit, Workspace};

/// The most entries that one substitution may add, beyond those that it removes. At 10, the factors of network
/// and power models grow; at 0, they are no smaller and more rows stay.
const MOST_GROWTH: usize = 4;
/// Fill is counted exactly only if its Markowitz bound is at most this many times the allowance. Beyond that, enough
/// overlap with existing entries is rare.
const MOST_OVERLAP: usize = 4;

pub(in crate::presolve) fn sweep(workspace: &mut Workspace<'_>) -> Result<(), Exit> {
    let mut terms = Vec::new();
    for column in candidates(workspace) {
        if workspace.matrix.column_length(column as usize) >= 2 {
            workspace.check_budget()?;
            examine(workspace, column as usize, &mut terms);
        }
    }
    Ok(())
}

/// The columns whose bounds are implied now. Each must be tested again when others have been substituted.
fn candidates(workspace: &mut Workspace<'_>) -> Vec<u32> {
    let now = workspace.snapshot();
    let length = |column: u32| now.matrix.column_length(column as usize);
    let mut columns = now.matrix.column_tasks().filter(|column| {
        let implied = now.implied(column, ROUNDING).map(|implied| implied.1);
        length(column as u32) > 0 && implied.fold(now.bounds[column], without_implied).is_free()
    });
    // Short columns first: they cause the least fill.
    tasks::sort_by(&mut columns, |&one, &other| length(one).cmp(&length(other)));
    columns
}

fn examine(workspace: &mut Workspace<'_>, column: usize, terms: &mut Vec<Term>) {
    let Some((row, pivot, side)) = choose_pivot(workspace, column) else { return };
    terms.clear();
    terms.extend(workspace.matrix.column(column));
    if is_implied_free(workspace, column, terms)
        && is_stable(workspace, row, pivot, terms)
        && adds_little(workspace, row, column, terms)
    {
        substitute(workspace, row, (column, pivot), side);
    }
}

/// Chooses the row to substitute by: the shortest equation, or else an inequality that is tight at some optimum.
/// Returns the row, the pivot and the tight side.
fn choose_pivot(workspace: &Workspace<'_>, column: usize) -> Option<(usize, f64, f64)> {
    let matrix = &workspace.matrix;
    let equations = matrix.column(column).filter(|term| workspace.sides[term.0].is_fixed());
    if let Some((row, pivot)) = equations.min_by_key(|term| matrix.row_length(term.0)) {
        let is_in_reach = reach(matrix.row_length(row), matrix.column_length(column)).is_some();
        return is_in_reach.then_some((row, pivot, workspace.sides[row].lower));
    }
    // If one row alone blocks the column in a direction that does not worsen the objective, that row can be tight.
    [-1.0, 1.0].into_iter().filter(|direction| direction * workspace.cost[column] <= 0.0).find_map(|direction| {
        let sides =
            matrix.column(column).map(|(row, it)| (row, it, blocking_side(workspace.sides[row], it, direction)));
        let mut blocks = sides.filter(|block| block.2.is_finite());
        blocks.next().filter(|_| blocks.next().is_none())
    })
}

/// The fill allowed to a pivot with these row and column lengths, or `None` if its Markowitz bound is far above that.
fn reach(row_length: usize, column_length: usize) -> Option<usize> {
    let allowance = row_length + column_length - 1 + MOST_GROWTH;
    ((row_length - 1) * (column_length - 1) <= MOST_OVERLAP * allowance).then_some(allowance)
}

fn is_implied_free(workspace: &mut Workspace<'_>, column: usize, terms: &[Term]) -> bool {
    let bounds = workspace.bounds[column];
    let mut unimplied = bounds;
    for &(row, coefficient) in terms {
        if !unimplied.is_free() && is_cheap(workspace, row) {
            let sides = workspace.sides[row];
            let implied = workspace.activity(row).implied(sides, coefficient, bounds, ROUNDING);
            unimplied = without_implied(unimplied, implied);
        }
    }
    unimplied.is_free()
}

/// Whether a row's activity is cached or quick to compute. A long row that has changed waits for the next sweep, as
/// each substitution would otherwise scan it again.
fn is_cheap(workspace: &Workspace<'_>, row: usize) -> bool {
    workspace.knows_activity(row) || workspace.matrix.row_length(row) <= LONGEST_SHORT_LINE
}

fn is_stable(workspace: &mut Workspace<'_>, row: usize, pivot: f64, terms: &[Term]) -> bool {
    let in_column = terms.iter().fold(0.0, |largest: f64, term| largest.max(term.1.abs()));
    is_cheap(workspace, row)
        && pivot.abs() >= PIVOT_THRESHOLD * workspace.activity(row).largest.min(in_column)
        && pivot.abs() >= PIVOT_THRESHOLD * PIVOT_THRESHOLD * workspace.activity(row).largest.max(in_column)
}

fn adds_little(workspace: &Workspace<'_>, row: usize, column: usize, terms: &[Term]) -> bool {
    let matrix = &workspace.matrix;
    let Some(allowance) = reach(matrix.row_length(row), terms.len()) else { return false };
    let targets = terms.iter().map(|term| term.0).filter(|&target| target != row);
    let places = targets.flat_map(|target| matrix.row(row).map(move |(other, _)| (target, other)));
    let mut fill = places.filter(|&(target, other)| other != column && !matrix.contains(target, other));
    matrix.has_room(allowance)
        && ((matrix.row_length(row) - 1) * (terms.len() - 1) <= allowance || fill.nth(allowance).is_none())
}

#[cfg(test)]
mod tests {
    use crate::presolve::testing::{INF, assert_reduces, problem};

    #[test]
    fn an_implied_free_column_is_substituted() {
        let problem = problem(
            &[(1.0, 0.0, INF), (2.0, 0.0, INF), (3.0, 0.0, INF)],
            &[(1.0, &[1.0, -1.0, -1.0], 1.0), (6.0, &[1.0, 1.0, 0.0], INF), (-INF, &[1.0, 0.0, 2.0], 20.0)],
        );
        assert_reduces(&problem, super::sweep, (2, 2), 8.5);
    }

    #[test]
    fn a_bound_that_is_not_implied_keeps_its_column() {
        let problem = problem(
            &[(1.0, 0.0, INF), (1.0, 0.0, INF), (1.0, 0.0, INF)],
            &[(-1.0, &[1.0, -1.0, -1.0], -1.0), (-INF, &[1.0, 1.0, -2.0], 20.0)],
        );
        assert_reduces(&problem, super::sweep, (2, 3), 1.0);
    }
}
