//! Singleton pivots, which cause no fill. In most bases nearly all pivots are singletons.

use super::factors::{Factors, Pivot, PivotTolerances};
use super::lines::{Lines, Term};

/// Eliminates the column singletons and then the row singletons, and returns the columns of the remaining nucleus.
pub(super) fn eliminate(
    columns: &Lines<Term>,
    nrows: usize,
    tolerances: PivotTolerances,
    factors: &mut Factors,
) -> Lines<Term> {
    let rows = columns.transposed(nrows);
    // A count of zero also marks a line that is done.
    let counts = |lines: &Lines<Term>| (0..lines.count()).map(|line| lines.length(line) as u32).collect::<Vec<_>>();
    let (mut row_counts, mut column_counts) = (counts(&rows), counts(columns));

    peel(columns, &mut column_counts, &rows, &mut row_counts, |column, (row, value), others| {
        let is_sound = value.abs() >= tolerances.least_pivot;
        if is_sound {
            factors.push(Pivot { row, column, value }, [], others.iter().copied());
        }
        is_sound
    });
    peel(&rows, &mut row_counts, columns, &mut column_counts, |row, (column, value), others| {
        let is_sound = value.abs() >= tolerances.least_pivot
            && others.iter().all(|other| value.abs() >= tolerances.singleton_threshold * other.1.abs());
        if is_sound {
            factors.push(Pivot { row, column, value }, others.iter().map(|&(row, entry)| (row, entry / value)), []);
        }
        is_sound
    });

    let mut nucleus = Lines::default();
    for (column, &count) in column_counts.iter().enumerate() {
        let terms = if count == 0 { &[] } else { columns.get(column) };
        nucleus.push_line(terms.iter().copied().filter(|term| row_counts[term.0 as usize] > 0));
    }
    nucleus
}

/// Calls `take` on each singleton of `lines`, with the line, its one entry, and the other entries of the crossing line.
/// If `take` returns true, both lines are removed.
fn peel(
    lines: &Lines<Term>,
    counts: &mut [u32],
    crossing: &Lines<Term>,
    crossing_counts: &mut [u32],
    mut take: impl FnMut(u32, Term, &[Term]) -> bool,
) {
    let mut queue: Vec<u32> = (0..counts.len() as u32).filter(|&line| counts[line as usize] == 1).collect();
    let (mut next, mut others) = (0, Vec::new());
    while let Some(&line) = queue.get(next) {
        next += 1;
        if counts[line as usize] != 1 {
            continue;
        }
        let Some(&term) = lines.get(line as usize).iter().find(|term| crossing_counts[term.0 as usize] > 0) else {
            continue;
        };
        others.clear();
        let live = crossing.get(term.0 as usize).iter().filter(|other| other.0 != line && counts[other.0 as usize] > 0);
        others.extend(live);
        if take(line, term, &others) {
            (counts[line as usize], crossing_counts[term.0 as usize]) = (0, 0);
            for &(other, _) in &others {
                counts[other as usize] -= 1;
                if counts[other as usize] == 1 {
                    queue.push(other);
                }
            }
        }
    }
}
