//! Bounds that one row implies can make another redundant, forcing or impossible.
//!
//! An implied bound is kept only where its column is then fixed: a needless one would slow an interior-point method.

use super::row_activity;
use super::tightening::{implied_exactly, tighten};
use crate::linalg::NONE;
use crate::lp::Bounds;
use crate::presolve::activity::Activity;
use crate::presolve::matrix::ROUNDING;
use crate::presolve::workspace::{Exit, Workspace};

/// A column's tightest bounds, and the rows that imply the lower and the upper one.
#[derive(Clone, Copy)]
struct Implied {
    bounds: Bounds,
    sources: [u32; 2],
}

impl Implied {
    /// The implied bounds whose source rows pass `holds`, and otherwise the column's `own`.
    #[inline]
    fn given(&self, own: Bounds, holds: impl Fn(u32) -> bool) -> Bounds {
        Bounds::new(
            if holds(self.sources[0]) { self.bounds.lower } else { own.lower },
            if holds(self.sources[1]) { self.bounds.upper } else { own.upper },
        )
    }
}

pub(in crate::presolve) fn sweep(workspace: &mut Workspace<'_>) -> Result<(), Exit> {
    let implied = imply(workspace);
    workspace.check()?;
    // Each row's activity uses only the bounds that other rows imply.
    let Workspace { matrix, rows, bounds, sides, .. } = &*workspace;
    let matrix = matrix.sweep();
    let activities = matrix.fold_rows(|activity: &mut Activity, row, (column, value)| {
        activity.add(value, implied[column].given(bounds[column], |source| source as usize != row));
    });
    let is_redundant =
        |activity: &Activity, sides: Bounds| activity.stays_above(sides.lower) && activity.stays_below(sides.upper);
    let is_decided =
        |row: usize| is_redundant(&activities[row], sides[row]) || tight_side(&activities[row], sides[row]).is_some();
    let mut forcing = Vec::new();
    for row in matrix.row_tasks().filter(|row| rows.is_live(row) && is_decided(row)) {
        let row = row as usize;
        let sides = workspace.sides[row];
        if is_redundant(&activities[row], sides) {
            // Test again without the rows removed meanwhile: two rows could each be redundant only given the other.
            workspace.check_budget()?;
            let holds =
                |source: u32| source != NONE && source as usize != row && workspace.rows.is_live(source as usize);
            let bounds = |column: usize| implied[column].given(workspace.bounds[column], holds);
            if is_redundant(&Activity::of(workspace.matrix.row(row), bounds), sides) {
                workspace.remove_row(row);
            }
        } else {
            forcing.extend(tight_side(&activities[row], sides).map(|sign| (row, sign)));
        }
    }
    for (row, sign) in forcing {
        workspace.check_budget()?;
        adopt_bounds(workspace, &implied, row, sign)?;
    }
    Ok(())
}

/// One if a row cannot exceed its lower side, and minus one if it cannot fall short of its upper side.
#[inline]
fn tight_side(activity: &Activity, sides: Bounds) -> Option<f64> {
    if sides.lower.is_finite() && activity.stays_below(sides.lower) {
        return Some(1.0);
    }
    (sides.upper.is_finite() && activity.stays_above(sides.upper)).then_some(-1.0)
}

fn imply(workspace: &mut Workspace<'_>) -> Vec<Implied> {
    let now = workspace.snapshot();
    now.matrix.column_tasks().tabulate(|column| {
        let mut best = Implied { bounds: now.bounds[column], sources: [NONE; 2] };
        for (row, bounds) in now.implied(column, 0.0) {
            if bounds.lower > best.bounds.lower + ROUNDING * bounds.lower.abs() {
                (best.bounds.lower, best.sources[0]) = (bounds.lower, row as u32);
            }
            if bounds.upper < best.bounds.upper - ROUNDING * bounds.upper.abs() {
                (best.bounds.upper, best.sources[1]) = (bounds.upper, row as u32);
            }
        }
        best
    })
}

/// Tightens a row's columns to the implied bounds that make it forcing or infeasible: at its lower side if `sign` is
/// positive, and otherwise at its upper side.
fn adopt_bounds(workspace: &mut Workspace<'_>, implied: &[Implied], row: usize, sign: f64) -> Result<(), Exit> {
    let terms: Vec<_> = workspace.matrix.row(row).collect();
    for (column, coefficient) in terms {
        let is_upper = sign * coefficient > 0.0;
        let source = implied[column].sources[usize::from(is_upper)] as usize;
        if source == NONE as usize || source == row || !workspace.rows.is_live(source) {
            continue;
        }
        workspace.check_budget()?;
        // The source row may have changed since. If it is still feasible, its bound does not cross the column's own.
        row_activity::examine(workspace, source)?;
        let Some(term) = workspace.matrix.row(source).find(|term| term.0 == column) else { continue };
        let Bounds { lower, upper } = implied_exactly(workspace, source, term);
        let bound = if is_upper { Bounds::new(f64::NEG_INFINITY, upper) } else { Bounds::new(lower, f64::INFINITY) };
        tighten(workspace, source, term, bound);
    }
    if workspace.rows.is_live(row) { row_activity::examine(workspace, row) } else { Ok(()) }
}

#[cfg(test)]
mod tests {
    use crate::presolve::testing::{INF, assert_reduces, problem};

    #[test]
    fn implied_bounds_make_a_row_redundant() {
        let problem =
            problem(&[(-1.0, 0.0, INF), (-1.0, 0.0, INF)], &[(-INF, &[1.0, 1.0], 4.0), (-INF, &[1.0, 2.0], 12.0)]);
        assert_reduces(&problem, super::sweep, (1, 2), -4.0);
    }

    #[test]
    fn implied_bounds_make_a_row_forcing() {
        let problem = problem(
            &[(1.0, 0.0, INF), (1.0, 0.0, 1.0), (-1.0, 0.0, INF)],
            &[(-INF, &[1.0, 0.0, 1.0], 4.0), (5.0, &[1.0, 1.0, 0.0], INF)],
        );
        assert_reduces(&problem, super::sweep, (0, 0), 5.0);
    }
}
