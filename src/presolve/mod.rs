//! Presolve reduces a problem, and postsolve restores its answers to the original.
//!
//! Most rules are those of Andersen and Andersen (1995). `docs/internals/presolve.md` lists them.

mod activity;
mod agenda;
mod dual;
mod folding;
mod matrix;
mod postsolve;
mod reductions;
mod rules;
mod stack;
#[cfg(test)]
mod testing;
#[cfg(test)]
mod tests;
mod workspace;

pub(crate) use dual::Dual;
pub(crate) use postsolve::Reduced;
pub(crate) use reductions::{Reductions, Wanted};

use crate::lp::{Candidate, Problem};
use crate::runtime::{Context, Milestone, Stop};
use matrix::SWEEP_ADVANTAGE;
use rules::slack::Slacks;
use workspace::{Exit, Workspace};

/// A sweep is repeated if it has removed more than 1 / `FRUITFUL_SHARE` of the rows, columns and entries.
const FRUITFUL_SHARE: usize = 100;
/// A sweep that has removed no more than that share is repeated once the problem has shrunk by 1 / `CHANGED_SHARE`.
const CHANGED_SHARE: usize = 5;
/// The most passes over the changed rows and columns between two sweeps. Each pass ends by making the deferred long
/// lines due.
const LONG_LINE_PASSES: usize = 4;
/// A problem with more rows, columns and entries is not copied unless presolve changes it.
const LARGEST_COPIED: usize = 1 << 18;

enum Presolved {
    Reduced(Box<Reduced>),
    /// Farkas multipliers or a ray of the original problem, yet to be verified.
    Decided(Candidate),
    /// No rule applies, and the problem is large enough to spare its copy.
    Unchanged,
}

/// Applies all the rules to `problem`, no bounds of which may cross.
fn presolve(problem: &Problem, context: &Context) -> Result<Presolved, Stop> {
    let began = context.log.seconds();
    let presolved = apply(problem, context, reduce)?;
    let sizes = |Problem { rows, columns, matrix, .. }: &Problem| {
        let seconds = context.log.seconds() - began;
        let (rows, columns, nonzeros) = (rows.len(), columns.len(), matrix.nonzeros());
        format!("Presolved in {seconds:.3} s: {rows} rows, {columns} columns, {nonzeros} nonzeros")
    };
    let message = match &presolved {
        Presolved::Decided(_) => "Presolve finds that there is no optimum".to_owned(),
        Presolved::Reduced(reduced) => sizes(&reduced.problem),
        Presolved::Unchanged => sizes(problem),
    };
    context.log.mark(Milestone::Presolved, message);
    Ok(presolved)
}

fn apply(
    problem: &Problem,
    context: &Context,
    rules: impl FnOnce(&mut Workspace<'_>) -> Result<(), Exit>,
) -> Result<Presolved, Stop> {
    let mut workspace = Workspace::new(problem, &context.cancel);
    Ok(match rules(&mut workspace) {
        Ok(()) if problem.size() > LARGEST_COPIED && workspace.is_still(problem) => Presolved::Unchanged,
        Ok(()) | Err(Exit::OutOfWork) => Presolved::Reduced(Box::new(Reduced::new(workspace))),
        Err(Exit::Infeasible(multipliers)) => Presolved::Decided(postsolve::restore_farkas(&workspace, &multipliers)),
        Err(Exit::Ray(steps)) => Presolved::Decided(postsolve::restore_ray(&workspace, &steps)),
        Err(Exit::Stopped(stop)) => Err(stop)?,
    })
}

/// A rule that looks at the whole problem.
type Sweep = fn(&mut Workspace<'_>) -> Result<(), Exit>;

const SWEEPS: [Sweep; 5] = [
    rules::parallel_columns::sweep,
    rules::dominated_columns::sweep,
    rules::free_columns::sweep,
    rules::parallel_rows::sweep,
    rules::propagation::sweep,
];

fn reduce(workspace: &mut Workspace<'_>) -> Result<(), Exit> {
    let mut due_sizes = [usize::MAX; SWEEPS.len()];
    // 1. Apply the rules and the sweeps until they stop paying, and keep equations as equations.
    repeat_sweeps(workspace, &mut due_sizes, Slacks::Gainful)?;
    // 2. Remove the dependent equations.
    rules::dependent_rows::sweep(workspace)?;
    // 3. Repeat step 1, now also turning equations with a slack into inequalities. Substitution needed them until now.
    rules::slack::wake(workspace);
    repeat_sweeps(workspace, &mut due_sizes, Slacks::All)
}

/// Runs each sweep whenever the problem is smaller than that sweep's entry of `due_sizes`, until none is due.
fn repeat_sweeps(workspace: &mut Workspace<'_>, due_sizes: &mut [usize], slacks: Slacks) -> Result<(), Exit> {
    settle(workspace, slacks)?;
    while due_sizes.iter().any(|&due_size| workspace.size() < due_size) {
        for (sweep, due_size) in SWEEPS.iter().zip(&mut *due_sizes) {
            let found = workspace.size();
            if found < *due_size {
                workspace.check()?;
                sweep(workspace)?;
                settle(workspace, slacks)?;
                let left = workspace.size();
                *due_size = if left < found - found / FRUITFUL_SHARE { found } else { left - left / CHANGED_SHARE };
            }
        }
    }
    Ok(())
}

/// Applies the rules that look at one row or column to those that have changed.
fn settle(workspace: &mut Workspace<'_>, slacks: Slacks) -> Result<(), Exit> {
    for _ in 0..LONG_LINE_PASSES {
        while workspace.rows.due_count() + workspace.columns.due_count() > 0 {
            rules::screen_columns(workspace);
            while let Some(column) = workspace.columns.next_due() {
                workspace.check_budget()?;
                rules::examine_column(workspace, column)?;
            }
            if workspace.rows.due_count() * SWEEP_ADVANTAGE > workspace.sides.len() {
                workspace.refresh_activities();
                rules::screen_rows(workspace);
            }
            while let Some(row) = workspace.rows.next_due() {
                workspace.check_budget()?;
                rules::examine_row(workspace, row, slacks)?;
            }
        }
        workspace.rows.admit_deferred();
        workspace.columns.admit_deferred();
    }
    Ok(())
}
