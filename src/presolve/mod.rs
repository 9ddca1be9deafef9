//! Makes a problem smaller, and carries answers back. `docs/presolve.md` describes the rules.

mod activity;
mod agenda;
mod matrix;
mod postsolve;
mod rules;
mod trail;
mod workspace;

pub(crate) use postsolve::Reduced;

use crate::monitor::{Monitor, Stop};
use crate::problem::{Claim, Problem};
use rules::slack::Slacks;
use workspace::{Halt, Workspace};

/// The sweeps are repeated while a round removes at least one in this many of the rows and columns left.
const WORTHWHILE_SHARE: usize = 50;
/// How often the long lines are scanned again before the next sweep.
const LONG_LINE_PASSES: usize = 4;

pub(crate) enum Presolved {
    Reduced(Box<Reduced>),
    /// Farkas multipliers or a ray of the original problem, yet to be verified.
    Decided(Claim),
}

/// No bounds of `problem` may cross.
pub(crate) fn presolve(problem: &Problem, monitor: &Monitor<'_>) -> Result<Presolved, Stop> {
    apply(problem, monitor, reduce)
}

fn apply(
    problem: &Problem,
    monitor: &Monitor<'_>,
    rules: impl FnOnce(&mut Workspace<'_>) -> Result<(), Halt>,
) -> Result<Presolved, Stop> {
    let mut workspace = Workspace::new(problem, monitor);
    Ok(match rules(&mut workspace) {
        Ok(()) | Err(Halt::OutOfWork) => Presolved::Reduced(Box::new(Reduced::new(workspace))),
        Err(Halt::Infeasible(multipliers)) => Presolved::Decided(postsolve::restore_farkas(&workspace, &multipliers)),
        Err(Halt::Ray(steps)) => Presolved::Decided(postsolve::restore_ray(&workspace, &steps)),
        Err(Halt::Stopped(stop)) => Err(stop)?,
    })
}

fn reduce(workspace: &mut Workspace<'_>) -> Result<(), Halt> {
    let sweeps = [
        rules::dominated_columns::sweep,
        rules::parallel_columns::sweep,
        rules::free_columns::sweep,
        rules::parallel_rows::sweep,
        rules::propagation::sweep,
    ];
    let mut slacks = Slacks::Gainful;
    settle(workspace, slacks)?;
    loop {
        let mut size = workspace.size();
        for sweep in sweeps {
            sweep(workspace)?;
            settle(workspace, slacks)?;
        }
        let is_spent = |size: usize, left: usize| (size - left) * WORTHWHILE_SHARE <= left;
        if slacks == Slacks::Gainful && is_spent(size, workspace.size()) {
            // Equations have served as pivots, and may now become inequalities.
            (slacks, size) = (Slacks::All, workspace.size());
            rules::slack::wake(workspace);
            settle(workspace, slacks)?;
        }
        if is_spent(size, workspace.size()) {
            rules::dependent_rows::sweep(workspace)?;
            return settle(workspace, slacks);
        }
    }
}

/// Applies the rules that look at one row or column to those that have changed.
fn settle(workspace: &mut Workspace<'_>, slacks: Slacks) -> Result<(), Halt> {
    for _ in 0..LONG_LINE_PASSES {
        while workspace.rows.has_due() || workspace.columns.has_due() {
            while let Some(column) = workspace.columns.next_due() {
                workspace.pace()?;
                rules::examine_column(workspace, column)?;
            }
            while let Some(row) = workspace.rows.next_due() {
                workspace.pace()?;
                rules::examine_row(workspace, row, slacks)?;
            }
        }
        workspace.rows.admit_deferred();
        workspace.columns.admit_deferred();
    }
    Ok(())
}
