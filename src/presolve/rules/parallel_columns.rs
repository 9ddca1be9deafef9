//! Parallel columns merge if their costs are in the same ratio. Otherwise a cheaper one may dominate a dearer one,
//! which is then fixed. A free variable written as x⁺ − x⁻ becomes one column again.

use super::fixed_column::fix;
use super::parallel::{self, Sketch};
use crate::lp::Bounds;
use crate::presolve::activity::scaled;
use crate::presolve::matrix::clean_sum;
use crate::presolve::stack::{Lines, Undo, Vectors};
use crate::presolve::workspace::{Exit, Workspace};

/// A column that is `ratio` times the first of its class, with `unit_cost` = cost ÷ `ratio`.
#[derive(Clone, Copy)]
struct ParallelColumn {
    column: usize,
    ratio: f64,
    unit_cost: f64,
}

pub(in crate::presolve) fn sweep(workspace: &mut Workspace<'_>) -> Result<(), Exit> {
    let (matrix, columns) = (workspace.matrix.sweep(), &workspace.columns);
    let print = |column: usize| {
        let mut sketch = Sketch::default();
        matrix.column(column).for_each(|term| sketch.add(term));
        columns.is_live(column).then(|| sketch.fingerprint())
    };
    let members = parallel::members(&matrix.column_tasks(), print, |column| matrix.column(column));
    let mut class = Vec::new();
    for members in members.chunk_by(|one, other| one.first == other.first) {
        workspace.check_budget()?;
        let columns = [(members[0].first, 1.0)].into_iter().chain(members.iter().map(|it| (it.line, it.ratio)));
        class.clear();
        class.extend(columns.map(|(column, ratio)| ParallelColumn {
            column,
            ratio,
            unit_cost: workspace.cost[column] / ratio,
        }));
        class.sort_by(|one, other| one.unit_cost.total_cmp(&other.unit_cost));
        class.dedup_by(|gone, kept| {
            let is_equal = clean_sum(gone.unit_cost, -kept.unit_cost) == 0.0;
            if is_equal {
                merge(workspace, kept.column, gone.column, gone.ratio / kept.ratio);
            }
            is_equal
        });
        displace(workspace, &mut class, 1.0);
        class.reverse();
        displace(workspace, &mut class, -1.0);
    }
    Ok(())
}

/// Fixes the dominated columns of a class, which is sorted from cheap to dear in `direction`. After the first column
/// that is unbounded in that direction, each later column is fixed at its bound in the other direction, if that bound
/// is finite.
fn displace(workspace: &mut Workspace<'_>, class: &mut Vec<ParallelColumn>, direction: f64) {
    let mut is_displaced = false;
    class.retain(|supply| {
        let bounds = workspace.bounds[supply.column];
        let least = bounds.priced_by(direction * supply.ratio);
        if is_displaced && least.is_finite() {
            fix(workspace, supply.column, least);
            return false;
        }
        is_displaced |= bounds.priced_by(-direction * supply.ratio).is_infinite();
        true
    });
}

/// Replaces x(`kept`) + `ratio` × x(`gone`) by one variable, in column `kept`.
fn merge(workspace: &mut Workspace<'_>, kept: usize, gone: usize, ratio: f64) {
    let (kept_bounds, gone_bounds) = (workspace.bounds[kept], workspace.bounds[gone]);
    let added = scaled(gone_bounds, ratio);
    workspace.remove_column(gone);
    workspace.set_bounds(kept, Bounds::new(kept_bounds.lower + added.lower, kept_bounds.upper + added.upper));
    workspace.stack.push(Merged { kept, gone, ratio, kept_bounds, gone_bounds });
}

/// Postsolve splits the merged value. Every split within the bounds has the same duality gap, so the removed column is
/// kept as near zero as possible.
///
/// In a basis, at most one of the two is basic.
struct Merged {
    kept: usize,
    gone: usize,
    ratio: f64,
    kept_bounds: Bounds,
    gone_bounds: Bounds,
}

impl Undo for Merged {
    fn undo(&self, _: &Lines, vectors: &mut Vectors) {
        let (total, kept) = (vectors.values[self.kept], vectors.bounds(self.kept_bounds));
        let share = Bounds::new(total - kept.upper, total - kept.lower).nearest(0.0);
        let value = vectors.bounds(self.gone_bounds).nearest(share / self.ratio);
        (vectors.values[self.kept], vectors.values[self.gone]) = (total - self.ratio * value, value);
        vectors.reduced_costs[self.gone] = self.ratio * vectors.reduced_costs[self.kept];
        if share != 0.0 && !vectors.rests(self.gone, self.gone_bounds) {
            vectors.is_basic_column.swap(self.kept, self.gone);
        }
    }
}

#[cfg(test)]
mod tests {
    use crate::presolve::testing::{INF, assert_reduces, problem};

    #[test]
    fn a_split_free_column_is_joined() {
        let problem = problem(
            &[(1.0, 0.0, INF), (-1.0, 0.0, INF), (0.0, 0.0, 3.0)],
            &[(-2.0, &[1.0, -1.0, 1.0], INF), (-INF, &[2.0, -2.0, 1.0], 9.0)],
        );
        assert_reduces(&problem, super::sweep, (2, 2), -5.0);
    }

    #[test]
    fn a_cheaper_column_without_limit_displaces_a_dearer_one() {
        let problem = problem(&[(3.0, 1.0, 5.0), (2.0, 0.0, INF), (1.0, 0.0, 1.0)], &[(9.0, &[2.0, 2.0, 2.0], INF)]);
        assert_reduces(&problem, super::sweep, (1, 2), 9.0);
    }
}
