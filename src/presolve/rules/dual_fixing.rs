//! Dual fixing: a column that no row blocks in its improving direction is fixed at its bound in that direction. This
//! covers empty columns.

use super::fixed_column::fix;
use crate::lp::Bounds;
use crate::presolve::matrix::Term;
use crate::presolve::stack::{Lines, Saved, Undo, Vectors};
use crate::presolve::workspace::{Exit, Workspace};

/// A smaller cost may be the rounding error of a zero, so it gives no ray.
const LEAST_RAY_COST: f64 = 1e-9;
/// A column is not fixed at a bound beyond this unless it must be, since that value would swamp the rows' sides.
pub(super) const FARTHEST_CHOICE: f64 = 1e7;

/// The side of a row that a column with this coefficient runs into, when it moves in `direction`.
#[inline]
pub(super) fn blocking_side(sides: Bounds, coefficient: f64, direction: f64) -> f64 {
    sides.priced_by(-direction * coefficient)
}

/// Whether its cost, or the side of a row, keeps a column from moving in `direction`.
#[inline]
pub(super) fn is_held<Terms: Iterator<Item = Term>>(
    cost: f64,
    terms: impl Fn() -> Terms,
    sides: &[Bounds],
    direction: f64,
) -> bool {
    direction * cost > 0.0
        || terms().any(|(row, coefficient)| blocking_side(sides[row], coefficient, direction).is_finite())
}

pub(super) fn examine(workspace: &mut Workspace<'_>, column: usize) -> Result<(), Exit> {
    let (cost, bounds) = (workspace.cost[column], workspace.bounds[column]);
    if cost == 0.0 && workspace.matrix.column_length(column) == 0 {
        fix(workspace, column, bounds.nearest(0.0));
        return Ok(());
    }
    for (direction, bound) in [(-1.0, bounds.lower), (1.0, bounds.upper)] {
        if is_held(cost, || workspace.matrix.column(column), &workspace.sides, direction) {
            continue;
        }
        if bound.is_finite() {
            if cost == 0.0 && direction * bound > FARTHEST_CHOICE {
                continue;
            }
            fix(workspace, column, bound);
        } else if cost == 0.0 {
            absorb_rows(workspace, column, direction);
        } else if cost.abs() > LEAST_RAY_COST {
            return Err(Exit::Ray(vec![(column, direction)]));
        }
        break;
    }
    Ok(())
}

/// Removes a column that has no cost and no bound in `direction`, with its rows, which it can always satisfy.
fn absorb_rows(workspace: &mut Workspace<'_>, column: usize, direction: f64) {
    let rows: Vec<_> = workspace.matrix.column(column).collect();
    for (row, coefficient) in rows {
        let side = blocking_side(workspace.sides[row], coefficient, -direction);
        if side.is_finite() {
            let terms = workspace.stack.lines.save(workspace.matrix.row(row).filter(|term| term.0 != column));
            workspace.stack.push(Absorbed { column, coefficient, direction, side, terms });
        }
        workspace.remove_row(row);
    }
    fix(workspace, column, workspace.bounds[column].nearest(0.0));
}

/// Postsolve moves the column until one removed row is satisfied. That row's dual is zero.
///
/// In a basis, the column stays nonbasic off its bounds, and a crossover push then makes it basic.
struct Absorbed {
    column: usize,
    coefficient: f64,
    direction: f64,
    side: f64,
    /// The row's terms, without the column.
    terms: Saved,
}

impl Undo for Absorbed {
    fn undo(&self, lines: &Lines, vectors: &mut Vectors) {
        let needed = (vectors.constant(self.side) - vectors.activity(lines.get(&self.terms))) / self.coefficient;
        if self.direction * (needed - vectors.values[self.column]) > 0.0 {
            vectors.values[self.column] = needed;
        }
    }
}

#[cfg(test)]
mod tests {
    use crate::presolve::testing::{INF, assert_decides, assert_reduces, problem};

    #[test]
    fn an_unblocked_column_goes_to_its_bound() {
        let problem = problem(&[(2.0, 1.0, 9.0), (-1.0, 0.0, INF)], &[(-INF, &[1.0, 1.0], 5.0)]);
        assert_reduces(&problem, |workspace| super::examine(workspace, 0), (1, 1), -2.0);
    }

    #[test]
    fn a_column_without_cost_or_bound_absorbs_its_rows() {
        let problem =
            problem(&[(0.0, 0.0, INF), (-1.0, 0.0, 3.0)], &[(1.0, &[2.0, -1.0], INF), (-INF, &[-1.0, 3.0], 4.0)]);
        assert_reduces(&problem, |workspace| super::examine(workspace, 0), (0, 1), -3.0);
    }

    #[test]
    fn a_gainful_column_without_bound_is_a_ray() {
        let problem = problem(&[(-1.0, 0.0, INF), (1.0, 0.0, INF)], &[(1.0, &[2.0, -1.0], INF)]);
        assert_decides(&problem, |workspace| super::examine(workspace, 0));
    }
}
