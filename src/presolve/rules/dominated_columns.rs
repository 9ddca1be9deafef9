//! A column whose reduced cost has one sign for all feasible duals is fixed at the bound which that sign prices.
//!
//! The duals are bounded by their rows' sides, and by the columns with an infinite bound, whose reduced costs have a
//! known sign. A column that supplies such a bound is not removed, so that the restored duals respect it.

use super::dual_fixing::FARTHEST_CHOICE;
use super::fixed_column::fix;
use crate::linalg::{NONE, tasks};
use crate::lp::Bounds;
use crate::presolve::activity::Activity;
use crate::presolve::workspace::{Exit, Workspace};

/// The tasks that each thread searches before the bounds that they have found are merged.
const TASKS_OF_A_THREAD: usize = 2;

/// The signs that the multiplier of a row or a column with these bounds may have.
fn multiplier_signs(bounds: Bounds) -> Bounds {
    Bounds::new(
        if bounds.upper.is_finite() { f64::NEG_INFINITY } else { 0.0 },
        if bounds.lower.is_finite() { f64::INFINITY } else { 0.0 },
    )
}

pub(in crate::presolve) fn sweep(workspace: &mut Workspace<'_>) -> Result<(), Exit> {
    let Some((duals, is_source)) = bound_duals(workspace) else { return Ok(()) };
    let Workspace { matrix, cost, bounds, .. } = &*workspace;
    let matrix = matrix.sweep();
    let value = |column: usize| {
        let priced = Activity::of(matrix.column(column), |row| duals[row]);
        let Bounds { lower, upper } = bounds[column];
        if lower >= -FARTHEST_CHOICE && priced.stays_below(cost[column]) {
            return Some((column, lower));
        }
        (upper <= FARTHEST_CHOICE && priced.stays_above(cost[column])).then_some((column, upper))
    };
    let is_candidate = |&column: &usize| !is_source[column] && matrix.column_length(column) > 0;
    let fixed = matrix.column_tasks().map(|columns| columns.filter(is_candidate).filter_map(value).collect::<Vec<_>>());
    for (column, value) in fixed.into_iter().flatten() {
        workspace.check_budget()?;
        fix(workspace, column, value);
    }
    Ok(())
}

/// Bounds on each dual, and which columns gave them; `None` if they add nothing to the signs, or cross.
fn bound_duals(workspace: &Workspace<'_>) -> Option<(Vec<Bounds>, Vec<bool>)> {
    let Workspace { matrix, cost, bounds, .. } = workspace;
    let matrix = matrix.sweep();
    let signs = tasks::mapped(&workspace.sides, multiplier_signs);
    let mut duals = tasks::copied(&signs);
    let mut sources = tasks::tabulate(duals.len(), |_| [NONE; 2]);
    let ranges: Vec<_> = matrix.column_tasks().ranges().collect();
    for wave in ranges.chunks(TASKS_OF_A_THREAD * tasks::threads()) {
        let found = tasks::map(wave.iter().cloned(), |columns| {
            let mut found = Vec::new();
            for column in columns {
                let reduced_cost = multiplier_signs(bounds[column]);
                if reduced_cost.is_free() {
                    continue;
                }
                let sides = Bounds::new(cost[column] - reduced_cost.upper, cost[column] - reduced_cost.lower);
                let priced = Activity::of(matrix.column(column), |row| signs[row]);
                for (row, coefficient) in matrix.column(column).take_while(|_| priced.can_imply(sides)) {
                    let implied = priced.implied(sides, coefficient, signs[row], 0.0);
                    if implied.lower > duals[row].lower || implied.upper < duals[row].upper {
                        found.push((row as u32, column as u32, implied));
                    }
                }
            }
            found
        });
        for (row, column, implied) in found.into_iter().flatten() {
            let (dual, sources) = (&mut duals[row as usize], &mut sources[row as usize]);
            if implied.lower > dual.lower {
                (dual.lower, sources[0]) = (implied.lower, column);
            }
            if implied.upper < dual.upper {
                (dual.upper, sources[1]) = (implied.upper, column);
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
