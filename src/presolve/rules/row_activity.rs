//! Rows that their activity bounds show to be infeasible, forcing, or redundant on one side or both.

use super::fixed_column;
use crate::lp::Bounds;
use crate::presolve::activity::Activity;
use crate::presolve::matrix::ROUNDING;
use crate::presolve::stack::{Lines, Saved, Undo, Vectors};
use crate::presolve::workspace::{Exit, Workspace};

/// Along a chain of forcing rows the duals can grow until they round the costs away. So a dual above `LARGE_DUAL` is
/// made larger than it must be, by `MARGIN`, and the rounded reduced costs keep their signs.
const LARGE_DUAL: f64 = 1e6;
const MARGIN: f64 = 1e-13;

/// What a row's activity says of it.
#[derive(PartialEq)]
enum Verdict {
    Redundant,
    /// The row is forcing or infeasible, at its lower side if `sign` is positive. `room` is how far it can exceed that.
    Tight {
        sign: f64,
        room: f64,
        size: f64,
    },
    /// The sides that can be reached.
    Needs(Bounds),
}

#[inline]
fn judge(activity: &Activity, sides: Bounds) -> Verdict {
    let (is_above, is_below) = (activity.stays_above(sides.lower), activity.stays_below(sides.upper));
    if is_above && is_below {
        return Verdict::Redundant;
    }
    for (sign, extreme, side) in [(1.0, activity.most, sides.lower), (-1.0, activity.least, sides.upper)] {
        if let Some((excess, size)) = extreme.above(side)
            && sign * excess <= ROUNDING * size
        {
            return Verdict::Tight { sign, room: sign * excess, size };
        }
    }
    let lower = if is_above { f64::NEG_INFINITY } else { sides.lower };
    let upper = if is_below { f64::INFINITY } else { sides.upper };
    Verdict::Needs(Bounds::new(lower, upper))
}

pub(super) fn is_idle(activity: &Activity, sides: Bounds) -> bool {
    judge(activity, sides) == Verdict::Needs(sides)
}

pub(super) fn examine(workspace: &mut Workspace<'_>, row: usize) -> Result<(), Exit> {
    let sides = workspace.sides[row];
    match judge(workspace.activity(row), sides) {
        Verdict::Redundant => workspace.remove_row(row),
        Verdict::Tight { sign, room, size } if room < -workspace.allowance(row, size) => {
            return Err(Exit::Infeasible(vec![(row, sign)]));
        }
        Verdict::Tight { sign, .. } => force(workspace, row, sign),
        Verdict::Needs(needed) if needed != sides => workspace.set_sides(row, needed),
        Verdict::Needs(_) => {}
    }
    Ok(())
}

/// Removes a forcing row and fixes its columns. The lower side is the tight one if `sign` is positive.
fn force(workspace: &mut Workspace<'_>, row: usize, sign: f64) {
    let terms = workspace.stack.lines.save(workspace.matrix.row(row));
    workspace.remove_row(row);
    workspace.stack.push(Forcing { row, sign, terms: terms.clone() });
    for position in terms {
        let (column, coefficient) = workspace.stack.lines.term(position);
        fixed_column::fix(workspace, column, workspace.bounds[column].priced_by(-sign * coefficient));
    }
}

/// Postsolve gives the row the least dual at which each reduced cost has the right sign for its column's bound.
///
/// In a basis, the column that sets the dual is basic; if none does, the row is.
struct Forcing {
    row: usize,
    sign: f64,
    terms: Saved,
}

impl Undo for Forcing {
    fn undo(&self, lines: &Lines, vectors: &mut Vectors) {
        let need =
            |(column, coefficient): (usize, f64)| (column, self.sign * vectors.reduced_costs[column] / coefficient);
        let needs = lines.get(&self.terms).map(need).filter(|need| need.1 > 0.0);
        if let Some((column, size)) = needs.max_by(|one, other| one.1.total_cmp(&other.1)) {
            vectors.exchange(self.row, column);
            let margin = if size > LARGE_DUAL { MARGIN } else { 0.0 };
            vectors.add_dual(self.row, lines.get(&self.terms), self.sign * size * (1.0 + margin));
        }
    }
}

#[cfg(test)]
mod tests {
    use crate::presolve::testing::{INF, assert_decides, assert_reduces, problem};

    #[test]
    fn a_forcing_row_fixes_its_columns_and_takes_their_prices() {
        let problem = problem(
            &[(-3.0, 1.0, 4.0), (1.0, 0.0, 2.0), (1.0, 0.0, INF)],
            &[(-INF, &[2.0, -1.0, 0.0], 0.0), (5.0, &[1.0, 1.0, 1.0], INF)],
        );
        assert_reduces(&problem, |workspace| super::examine(workspace, 0), (1, 1), 1.0);
    }

    #[test]
    fn a_redundant_row_goes() {
        let problem = problem(&[(-1.0, 0.0, 4.0), (1.0, 0.0, 2.0)], &[(-2.0, &[1.0, -1.0], 4.0)]);
        assert_reduces(&problem, |workspace| super::examine(workspace, 0), (0, 2), -4.0);
    }

    #[test]
    fn a_row_out_of_reach_is_a_proof() {
        let problem = problem(&[(0.0, 0.0, 4.0), (0.0, 0.0, 2.0)], &[(6.001, &[1.0, 1.0], INF)]);
        assert_decides(&problem, |workspace| super::examine(workspace, 0));
    }
}
