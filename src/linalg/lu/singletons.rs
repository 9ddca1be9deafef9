//! Singleton pivots, which cause no fill. In most bases nearly all pivots are singletons.

use super::factors::{Pivot, PivotTolerances};
use super::storage::{LineStore, Term};
use crate::linalg::sparse::{NONE, Sparse};

/// The singleton pivots, under the matrix's own indices, and what is left.
pub(super) struct Singletons {
    /// The column singletons, and then the row singletons.
    pub pivots: Vec<Pivot>,
    /// The remaining submatrix, and the matrix's index of each of its rows and columns.
    pub nucleus: LineStore<Term>,
    pub rows: Vec<u32>,
    pub columns: Vec<u32>,
}

/// The active entries of a row or column: their number, and the XOR of their indices, which names the last one left.
/// A count of zero also marks a line that is done.
#[derive(Clone, Copy, Default)]
struct Tally {
    count: u32,
    indices: u32,
}

impl Tally {
    #[inline(always)]
    fn add(&mut self, index: u32) {
        self.count += 1;
        self.indices ^= index;
    }

    /// Removes an entry unless the line is done, and returns whether it has become a singleton.
    #[inline(always)]
    fn remove(&mut self, index: u32) -> bool {
        self.count = self.count.saturating_sub(1);
        self.indices ^= index;
        self.count == 1
    }
}

pub(super) fn eliminate(matrix: &Sparse, candidates: &[u32], tolerances: PivotTolerances) -> Singletons {
    // 1. Take the columns that have one entry in all, such as the slacks.
    let mut pivots = Vec::with_capacity(matrix.nrows());
    let mut is_open = vec![true; matrix.nrows()];
    let mut others = Vec::with_capacity(candidates.len());
    let mut size = 0;
    for &column in candidates {
        match matrix.column(column as usize) {
            (&[row], &[value]) if is_open[row as usize] && value.abs() >= tolerances.least_pivot => {
                is_open[row as usize] = false;
                pivots.push(Pivot { row, column, value });
            }
            (rows, _) => {
                others.push(column);
                size += rows.len();
            }
        }
    }
    // 2. Copy the other columns' entries in the other rows.
    let mut columns = LineStore::with_capacity(others.len(), size);
    let mut column_tallies = Vec::with_capacity(others.len());
    let mut row_tallies = vec![Tally::default(); matrix.nrows()];
    for (place, &column) in (0..).zip(&others) {
        let entries = matrix.entries(column as usize).map(|(row, value)| (row as u32, value));
        columns.push_line_of(entries, |term| is_open[term.0 as usize]);
        let mut tally = Tally::default();
        for &(row, _) in columns.get(place as usize) {
            tally.add(row);
            row_tallies[row as usize].add(place);
        }
        column_tallies.push(tally);
    }
    let value_at =
        |row: u32, place: u32| columns.get(place as usize).iter().find(|term| term.0 == row).map_or(0.0, |term| term.1);

    // 3. Take the column singletons. Removing a pivot's row may leave others.
    let mut queue = singletons_of(&column_tallies);
    if !queue.is_empty() {
        let rows = columns.pattern_by_rows(row_tallies.iter().map(|tally| tally.count));
        let mut next = 0;
        while let Some(&place) = queue.get(next) {
            next += 1;
            let Tally { count: 1, indices: row } = column_tallies[place as usize] else { continue };
            let value = value_at(row, place);
            if value.abs() >= tolerances.least_pivot {
                pivots.push(Pivot { row, column: others[place as usize], value });
                row_tallies[row as usize].count = 0;
                let crossing = rows.get(row as usize).iter();
                queue.extend(crossing.filter(|&&other| column_tallies[other as usize].remove(row)));
            }
        }
    }
    // 4. Take the row singletons. Removing a pivot's column may leave others.
    let mut queue = singletons_of(&row_tallies);
    let mut next = 0;
    while let Some(&row) = queue.get(next) {
        next += 1;
        let Tally { count: 1, indices: place } = row_tallies[row as usize] else { continue };
        let value = value_at(row, place);
        let terms = columns.get(place as usize);
        let is_dwarfed = |term: &Term| {
            value.abs() < tolerances.singleton_threshold * term.1.abs() && row_tallies[term.0 as usize].count > 0
        };
        if value.abs() >= tolerances.least_pivot
            && !(tolerances.singleton_threshold > 0.0 && terms.iter().any(is_dwarfed))
        {
            pivots.push(Pivot { row, column: others[place as usize], value });
            column_tallies[place as usize].count = 0;
            queue.extend(terms.iter().map(|term| term.0).filter(|&other| row_tallies[other as usize].remove(place)));
        }
    }

    // 5. Number the rows and columns of the nucleus.
    let active = |tallies: &[Tally]| (0..tallies.len() as u32).filter(|&it| tallies[it as usize].count > 0).collect();
    let (rows, places): (Vec<u32>, Vec<u32>) = (active(&row_tallies), active(&column_tallies));
    let mut numbers = vec![NONE; matrix.nrows()];
    let mut nucleus = LineStore::with_capacity(places.len(), 4 * places.len());
    (0..).zip(&rows).for_each(|(number, &row)| numbers[row as usize] = number);
    for &place in &places {
        let terms = columns.get(place as usize).iter().map(|&(row, value)| (numbers[row as usize], value));
        nucleus.push_line_of(terms, |term| term.0 != NONE);
    }
    Singletons { pivots, nucleus, rows, columns: places.into_iter().map(|place| others[place as usize]).collect() }
}

fn singletons_of(tallies: &[Tally]) -> Vec<u32> {
    (0..tallies.len() as u32).filter(|&line| tallies[line as usize].count == 1).collect()
}
