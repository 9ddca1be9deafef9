//! The presolve rules. A rule's file also has any postsolve record that undoes it, for a point and for a basis.

pub(super) mod dependent_rows;
pub(super) mod dominated_columns;
mod doubleton;
mod dual_fixing;
mod fixed_column;
pub(super) mod free_columns;
mod parallel;
pub(super) mod parallel_columns;
pub(super) mod parallel_rows;
pub(super) mod propagation;
mod row_activity;
pub(super) mod slack;
mod substitution;
mod tightening;

use super::workspace::{Exit, Workspace};
use slack::Slacks;

pub(super) fn examine_row(workspace: &mut Workspace<'_>, row: usize, slacks: Slacks) -> Result<(), Exit> {
    row_activity::examine(workspace, row)?;
    if workspace.rows.is_live(row) {
        match workspace.matrix.row_length(row) {
            1 => tightening::remove_singleton_row(workspace, row),
            2 if doubleton::examine(workspace, row) => {}
            _ => slack::examine(workspace, row, slacks),
        }
    }
    Ok(())
}

pub(super) fn examine_column(workspace: &mut Workspace<'_>, column: usize) -> Result<(), Exit> {
    if workspace.bounds[column].is_fixed() {
        fixed_column::fix(workspace, column, workspace.bounds[column].lower);
        return Ok(());
    }
    dual_fixing::examine(workspace, column)?;
    slack::notice(workspace, column);
    Ok(())
}

/// Spares the rows that [`examine_row`] would leave alone. Their activities must be up to date.
pub(super) fn screen_rows(workspace: &mut Workspace<'_>) {
    let Workspace { matrix, rows, sides, may_have_slack, activities, .. } = workspace;
    let matrix = matrix.view();
    rows.screen(
        || matrix.row_tasks(),
        |row| {
            let shortest = if sides[row].is_fixed() { 3 } else { 2 };
            matrix.row_length(row) >= shortest
                && !may_have_slack[row]
                && row_activity::is_idle(&activities[row], sides[row])
        },
    );
}

/// Spares the columns that [`examine_column`] would leave alone.
pub(super) fn screen_columns(workspace: &mut Workspace<'_>) {
    let Workspace { matrix, columns, cost, bounds, sides, .. } = workspace;
    let matrix = matrix.view();
    columns.screen(
        || matrix.column_tasks(),
        |column| {
            let is_held =
                |direction: f64| dual_fixing::is_held(cost[column], || matrix.column(column), sides, direction);
            matrix.column_length(column) >= 2 && !bounds[column].is_fixed() && is_held(-1.0) && is_held(1.0)
        },
    );
}
