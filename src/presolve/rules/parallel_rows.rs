//! Parallel rows: of rows that are multiples of each other, one stays, with the tightest sides.

use super::parallel::{self, Member, Sketch};
use crate::lp::Bounds;
use crate::presolve::activity::scaled;
use crate::presolve::matrix::ROUNDING;
use crate::presolve::stack::{Lines, Undo, Vectors};
use crate::presolve::workspace::{Exit, Workspace};

pub(in crate::presolve) fn sweep(workspace: &mut Workspace<'_>) -> Result<(), Exit> {
    let (matrix, rows) = (workspace.matrix.sweep(), &workspace.rows);
    let sketches = matrix.fold_rows(|sketch: &mut Sketch, _, term| sketch.add(term));
    let print = |row: usize| rows.is_live(row).then(|| sketches[row].fingerprint());
    for member in parallel::members(&matrix.row_tasks(), print, |row| matrix.row(row)) {
        workspace.check_budget()?;
        merge(workspace, member)?;
    }
    Ok(())
}

fn merge(workspace: &mut Workspace<'_>, Member { first: kept, line: gone, ratio }: Member) -> Result<(), Exit> {
    let (own, other) = (workspace.sides[kept], scaled(workspace.sides[gone], ratio.recip()));
    let (has_lower, has_upper) = (other.lower > own.lower, other.upper < own.upper);
    let mut sides = Bounds::new(own.lower.max(other.lower), own.upper.min(other.upper));
    let (overlap, size) = (sides.upper - sides.lower, sides.lower.abs() + sides.upper.abs());
    if overlap.is_finite() && overlap <= ROUNDING * size {
        if -overlap > workspace.allowance(kept, size).min(workspace.allowance(gone, size * ratio.abs()) / ratio.abs()) {
            let sign = if has_lower { -1.0 } else { 1.0 };
            return Err(Exit::Infeasible(vec![(kept, sign), (gone, -sign / ratio)]));
        }
        let side = own.nearest(sides.lower);
        sides = Bounds::new(side, side);
    }
    workspace.remove_row(gone);
    if has_lower || has_upper {
        workspace.set_sides(kept, sides);
        workspace.stack.push(Merged { kept, gone, ratio, has_lower, has_upper });
    }
    Ok(())
}

/// Postsolve moves the dual to the removed row, if it prices a side that came from that row.
///
/// In a basis, the row that does not have the dual is basic.
struct Merged {
    kept: usize,
    gone: usize,
    ratio: f64,
    has_lower: bool,
    has_upper: bool,
}

impl Undo for Merged {
    fn undo(&self, _: &Lines, vectors: &mut Vectors) {
        let dual = vectors.duals[self.kept];
        if dual != 0.0 && if dual > 0.0 { self.has_lower } else { self.has_upper } {
            vectors.is_basic_row.swap(self.kept, self.gone);
            (vectors.duals[self.kept], vectors.duals[self.gone]) = (0.0, dual / self.ratio);
        }
    }
}

#[cfg(test)]
mod tests {
    use crate::presolve::testing::{INF, assert_decides, assert_reduces, problem};

    #[test]
    fn the_tighter_side_keeps_its_dual() {
        let problem =
            problem(&[(-1.0, 0.0, INF), (-1.0, 0.0, INF)], &[(1.0, &[1.0, 2.0], 9.0), (-18.0, &[-3.0, -6.0], INF)]);
        assert_reduces(&problem, super::sweep, (1, 2), -6.0);
    }

    #[test]
    fn sides_that_cross_are_a_proof() {
        let problem =
            problem(&[(1.0, 0.0, INF), (1.0, 0.0, INF)], &[(7.0, &[1.0, 2.0], 9.0), (-18.0, &[-3.0, -6.0], INF)]);
        assert_decides(&problem, super::sweep);
    }
}
