//! An equation that is a combination of others is redundant, or contradicts them.
//!
//! Gaussian elimination runs on a copy of the equations, shortest columns first, within a budget. The methods
//! tolerate the dependent rows that it does not reach.

use crate::linalg::{NONE, SparseBuilder, tasks};
use crate::presolve::matrix::{Matrix, Term, clean_sum};
use crate::presolve::workspace::{Exit, WORK_PER_CHECK, Workspace};
use crate::runtime::memory;

/// The budget of elimination, in visits per entry of the equations. Networks need under four.
const WORK_PER_ENTRY: u64 = 20;
/// Extra budget per pair of equations. If elimination needs it, the interior method's Cholesky factor will be dense
/// too, so each row removed saves much.
const WORK_PER_PAIR: u64 = 2;
/// Upper limit on the extra budget: about half a second.
const MOST_DENSE_WORK: u64 = 100_000_000;
/// The copy may grow to this many times its entries.
const MOST_GROWTH: usize = 16;
/// The memory per entry, with its slots in both lists, in arrays that grow by doubling.
const BYTES_OF_AN_ENTRY: usize = 48;
/// A pivot is at least this share of its column's largest entry.
const PIVOT_THRESHOLD: f64 = 0.1;

/// A row counts as dependent if elimination leaves each |aᵢⱼ| at most this share of min(‖row i‖∞, ‖column j‖∞), both
/// taken before elimination. If such a row were kept, the rounding of the model's numbers would decide the optimum.
const NEARLY_DEPENDENT: f64 = 1e-7;

/// `factor` times row `source` was subtracted from row `target`.
struct Step {
    target: usize,
    source: usize,
    factor: f64,
}

pub(in crate::presolve) fn sweep(workspace: &mut Workspace<'_>) -> Result<(), Exit> {
    let rows = dependency_candidates(workspace);
    if rows.is_empty() {
        return Ok(());
    }
    let (mut matrix, ncols) = copy(workspace, &rows);
    let mut sides: Vec<_> = rows.iter().map(|&row| workspace.sides[row].lower).collect();
    let mut sizes: Vec<_> = sides.iter().map(|side| side.abs()).collect();
    let (mut row_sizes, mut column_sizes) = (vec![0.0; rows.len()], vec![0.0; ncols]);
    for (row, (column, entry)) in matrix.sweep().all() {
        (row_sizes[row], column_sizes[column]) =
            (entry.abs().max(row_sizes[row]), entry.abs().max(column_sizes[column]));
    }
    let is_noise = |matrix: &Matrix, row: usize| {
        matrix
            .row(row)
            .all(|(column, entry)| entry.abs() <= NEARLY_DEPENDENT * row_sizes[row].min(column_sizes[column]))
    };
    let mut was_noise = vec![false; rows.len()];
    let (steps, is_pivot) = eliminate(workspace, &mut matrix, rows.len(), ncols, |matrix, row| {
        was_noise[row] = was_noise[row] || is_noise(matrix, row);
        was_noise[row]
    })?;
    for &Step { target, source, factor } in &steps {
        sides[target] = clean_sum(sides[target], -factor * sides[source]);
        sizes[target] = sizes[target].max(factor.abs() * sizes[source]);
    }
    for place in (0..rows.len()).filter(|&place| !is_pivot[place] && is_noise(&matrix, place)) {
        if was_noise[place] || matrix.row_length(place) > 0 {
            if sides[place].abs() > NEARLY_DEPENDENT * sizes[place].max(row_sizes[place]) {
                continue;
            }
        } else if sides[place].abs() > workspace.allowance(rows[place], sizes[place]) {
            let mut multipliers = vec![0.0; rows.len()];
            multipliers[place] = sides[place].signum();
            for step in steps.iter().rev() {
                multipliers[step.source] -= step.factor * multipliers[step.target];
            }
            return Err(Exit::Infeasible(rows.into_iter().zip(multipliers).collect()));
        }
        workspace.remove_row(rows[place]);
    }
    Ok(())
}

/// The equations that can be dependent: those left after repeatedly removing any that has a column of its own.
fn dependency_candidates(workspace: &Workspace<'_>) -> Vec<usize> {
    let Workspace { matrix, rows, sides, .. } = workspace;
    let (matrix, nrows) = (matrix.sweep(), sides.len());
    let mut is_left = tasks::tabulate(nrows, |row| rows.is_live(row) && sides[row].is_fixed());
    if !is_left.contains(&true) {
        return Vec::new();
    }
    // For each column, how many equations have it, and the exclusive or of their indices.
    let users = |is_left: &[bool]| {
        matrix.column_tasks().tabulate(|column| {
            let equations = matrix.column(column).filter(|term| is_left[term.0]);
            equations.fold((0u32, 0u32), |(count, sum), (row, _)| (count + 1, sum ^ row as u32))
        })
    };
    let owners =
        |users: &[(u32, u32)]| -> Vec<u32> { users.iter().filter(|user| user.0 == 1).map(|user| user.1).collect() };
    // The first round often removes most of them, so the users are counted again instead of being updated.
    owners(&users(&is_left)).into_iter().for_each(|row| is_left[row as usize] = false);
    let mut users = users(&is_left);
    let mut peeled = owners(&users);
    while let Some(row) = peeled.pop() {
        if std::mem::take(&mut is_left[row as usize]) {
            for (column, _) in matrix.row(row as usize) {
                users[column] = (users[column].0 - 1, users[column].1 ^ row);
                if users[column].0 == 1 {
                    peeled.push(users[column].1);
                }
            }
        }
    }
    (0..nrows).filter(|&row| is_left[row]).collect()
}

/// Copies `rows` to a matrix of their own, and returns it with its number of columns.
fn copy(workspace: &Workspace<'_>, rows: &[usize]) -> (Matrix, usize) {
    let mut places = vec![NONE; workspace.bounds.len()];
    let mut ncols = 0;
    let mut transpose = SparseBuilder::with_capacity(rows.len(), 0);
    let mut terms = Vec::new();
    for &row in rows {
        for (column, value) in workspace.matrix.row(row) {
            if places[column] == NONE {
                places[column] = ncols as u32;
                ncols += 1;
            }
            terms.push((places[column] as usize, value));
        }
        terms.sort_unstable_by_key(|term| term.0);
        transpose.push_column(terms.drain(..));
    }
    (Matrix::new(&transpose.finish(ncols).transposed()), ncols)
}

/// Gaussian elimination. Returns the row operations, and which rows were pivots. A pivot row ends empty, and a
/// dependent row ends empty or as noise.
fn eliminate(
    workspace: &Workspace<'_>,
    matrix: &mut Matrix,
    nrows: usize,
    ncols: usize,
    mut is_noise: impl FnMut(&Matrix, usize) -> bool,
) -> Result<(Vec<Step>, Vec<bool>), Exit> {
    let dense_work = (nrows as u64).pow(2).saturating_mul(WORK_PER_PAIR).min(MOST_DENSE_WORK);
    let (budget, room) = (WORK_PER_ENTRY * matrix.nonzeros() as u64 + dense_work, MOST_GROWTH * matrix.nonzeros());
    let room = if memory::ask_for(BYTES_OF_AN_ENTRY * room).is_ok() { room } else { matrix.stored() };
    let (mut steps, mut is_pivot) = (Vec::new(), vec![false; nrows]);
    let (mut targets, mut terms): (Vec<Term>, Vec<Term>) = Default::default();
    let mut columns: Vec<_> = (0..ncols).collect();
    let (mut longest, mut next_check) = (2, 0);
    while !columns.is_empty() {
        for column in std::mem::take(&mut columns) {
            if matrix.column_length(column) > longest {
                columns.push(column);
                continue;
            }
            if matrix.work() > budget {
                return Ok((steps, is_pivot));
            } else if matrix.work() >= next_check {
                next_check = matrix.work() + WORK_PER_CHECK;
                workspace.check()?;
            }
            targets.clear();
            targets.extend(matrix.column(column).filter(|term| !is_noise(matrix, term.0)));
            let largest = targets.iter().fold(0.0, |largest: f64, term| largest.max(term.1.abs()));
            let stable = targets.iter().filter(|term| term.1.abs() >= PIVOT_THRESHOLD * largest);
            let Some(&(source, pivot)) = stable.min_by_key(|term| matrix.row_length(term.0)) else { continue };
            let fill = (matrix.row_length(source) - 1) * (targets.len() - 1);
            if matrix.stored() + fill > room || !matrix.has_room(fill) {
                return Ok((steps, is_pivot));
            }
            is_pivot[source] = true;
            terms.clear();
            matrix.clear_column(column, |_, _| {});
            matrix.clear_row(source, |term, _| terms.push(term));
            for &(target, entry) in targets.iter().filter(|term| term.0 != source) {
                if matrix.work() >= next_check {
                    next_check = matrix.work() + WORK_PER_CHECK;
                    workspace.check()?;
                }
                let factor = entry / pivot;
                terms.iter().for_each(|&(other, value)| matrix.add(target, other, -factor * value));
                steps.push(Step { target, source, factor });
            }
        }
        longest += longest.div_ceil(2);
    }
    Ok((steps, is_pivot))
}

#[cfg(test)]
mod tests {
    use crate::presolve::testing::{INF, assert_decides, assert_reduces, problem};

    /// The third row is the first plus twice the second.
    fn with_third_side(side: f64) -> crate::lp::Model {
        let sum = (side, &[1.0, 3.0, 2.0][..], side);
        problem(&[(1.0, 0.0, INF); 3], &[(2.0, &[1.0, 1.0, 0.0], 2.0), (3.0, &[0.0, 1.0, 1.0], 3.0), sum])
    }

    #[test]
    fn a_combination_of_equations_goes() {
        assert_reduces(&with_third_side(8.0), super::sweep, (2, 3), 3.0);
    }

    #[test]
    fn a_combination_with_another_side_is_a_proof() {
        assert_decides(&with_third_side(7.0), super::sweep);
    }
}
