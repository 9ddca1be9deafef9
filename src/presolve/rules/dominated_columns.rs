//! A column whose reduced cost has one sign for all feasible duals is fixed at the bound which that sign prices.
//!
//! The duals are bounded by their rows' sides, and by the columns with an infinite bound, whose reduced costs have a
//! known sign. A column that supplies such a bound is not removed, so that the restored duals respect it.

use super::dual_fixing::FARTHEST_CHOICE;
use super::fixed_column::fix;
use crate::linalg::NONE;
use crate::lp::Bounds;
use crate::presolve::activity::Activity;
use crate::presolve::workspace::{Exit, Workspace};

/// The signs that the multiplier of a row or a column with these bounds may have.
fn multiplier_signs(bounds: Bounds) -> Bounds {
    Bounds::new(
        if bounds.upper.is_finite() { f64::NEG_INFINITY } else { 0.0 },
        if bounds.lower.is_finite() { f64::INFINITY } else { 0.0 },
    )
}

pub(in crate::presolve) fn sweep(workspace: &mut Workspace<'_>) -> Result<(), Exit> {
    let Some((duals, is_source)) = bound_duals(workspace) else { return Ok(()) };
    for column in (0..workspace.bounds.len()).filter(|&column| !is_source[column]) {
        if workspace.matrix.column_length(column) == 0 {
            continue;
        }
        workspace.check_budget()?;
        let (cost, bounds) = (workspace.cost[column], workspace.bounds[column]);
        let priced = Activity::of(workspace.matrix.column(column), |row| duals[row]);
        if bounds.lower >= -FARTHEST_CHOICE && priced.stays_below(cost) {
            fix(workspace, column, bounds.lower);
        } else if bounds.upper <= FARTHEST_CHOICE && priced.stays_above(cost) {
            fix(workspace, column, bounds.upper);
        }
    }
    Ok(())
}

/// Bounds on each dual, and which columns gave them; `None` if they add nothing to the signs, or cross.
fn bound_duals(workspace: &Workspace<'_>) -> Option<(Vec<Bounds>, Vec<bool>)> {
    let signs: Vec<_> = workspace.sides.iter().copied().map(multiplier_signs).collect();
    let mut duals = signs.clone();
    let mut sources = vec![[NONE; 2]; duals.len()];
    for column in workspace.columns.live() {
        let reduced_cost = multiplier_signs(workspace.bounds[column]);
        if reduced_cost.is_free() {
            continue;
        }
        let cost = workspace.cost[column];
        let sides = Bounds::new(cost - reduced_cost.upper, cost - reduced_cost.lower);
        let priced = Activity::of(workspace.matrix.column(column), |row| signs[row]);
        if !priced.can_imply(sides) {
            continue;
        }
        for (row, coefficient) in workspace.matrix.column(column) {
            let implied = priced.implied(sides, coefficient, signs[row], 0.0);
            if implied.lower > duals[row].lower {
                (duals[row].lower, sources[row][0]) = (implied.lower, column as u32);
            }
            if implied.upper < duals[row].upper {
                (duals[row].upper, sources[row][1]) = (implied.upper, column as u32);
            }
        }
    }
    let mut is_source = vec![false; workspace.bounds.len()];
    for &column in sources.as_flattened().iter().filter(|&&column| column != NONE) {
        is_source[column as usize] = true;
    }
    (duals != signs && duals.iter().all(|dual| dual.lower <= dual.upper)).then_some((duals, is_source))
}

#[cfg(test)]
mod tests {
    use crate::presolve::testing::{INF, assert_reduces, problem};

    #[test]
    fn a_column_dearer_than_any_dual_can_justify_is_fixed() {
        let problem = problem(
            &[(1.0, 0.0, INF), (2.0, 0.0, INF), (4.0, 1.0, 9.0)],
            &[(3.0, &[1.0, 0.0, 1.0], 3.0), (5.0, &[0.0, 1.0, 1.0], 5.0)],
        );
        assert_reduces(&problem, super::sweep, (2, 2), 14.0);
    }
}
