//! Sparse Gaussian elimination with the pivot rule of Markowitz (1957) and threshold pivoting, for any shape and rank.

use super::dense;
use super::factors::{Factors, Pivot, PivotTolerances};
use super::storage::{LineStore, Term};
use crate::linalg::sparse::NONE;
use crate::runtime::{Budget, SimplexError, Stop, memory};

/// The number of rows and columns searched for a pivot; more gain little (Zlatev, 1980).
const SEARCHED_LINES: usize = 4;
/// An updated entry below this fraction of its change has cancelled, and is dropped.
const CANCELLED: f64 = 1e-14;
/// The elimination turns dense once the active submatrix has this density and at least `LEAST_DENSE_ENTRIES` entries.
const DENSE_SHARE: f64 = 0.3;
const LEAST_DENSE_ENTRIES: usize = 1000;
/// With `LARGE_SIDE` rows and columns it turns dense sooner, since matrix products then run at full speed.
const LARGE_DENSE_SHARE: f64 = 0.1;
const LARGE_SIDE: usize = 500;
/// The work of maintaining a line's list and bucket, apart from the work on its entries.
const LINE_WORK: usize = 20;

/// Rows or columns in doubly linked lists, one list for each length.
struct Buckets {
    first: Vec<u32>,
    links: Vec<Link>,
}

/// A line's place in the lists.
#[derive(Clone, Copy)]
struct Link {
    length: u32,
    previous: u32,
    next: u32,
}

const UNLISTED: Link = Link { length: NONE, previous: NONE, next: NONE };

impl Buckets {
    fn new(count: usize, longest: usize) -> Self {
        Self { first: vec![NONE; longest + 1], links: vec![UNLISTED; count] }
    }

    fn remove(&mut self, line: usize) {
        let Link { length, previous, next } = std::mem::replace(&mut self.links[line], UNLISTED);
        if previous != NONE {
            self.links[previous as usize].next = next;
        } else if length != NONE {
            self.first[length as usize] = next;
        }
        if next != NONE {
            self.links[next as usize].previous = previous;
        }
    }

    fn file(&mut self, line: usize, length: usize) {
        self.remove(line);
        if length > 0 {
            let next = std::mem::replace(&mut self.first[length], line as u32);
            self.links[line] = Link { length: length as u32, previous: NONE, next };
            if next != NONE {
                self.links[next as usize].previous = line as u32;
            }
        }
    }
}

/// The active submatrix, which is not yet eliminated. Every non-empty column has an acceptable pivot.
struct Active<'a> {
    columns: LineStore<Term>,
    /// The columns of each row. One that has been eliminated or dropped stays listed, since finding it in a dense row
    /// would take quadratic time in all.
    rows: LineStore<u32>,
    /// The number of active columns in each row.
    row_lengths: Vec<u32>,
    /// The largest magnitude in each column.
    largest: Vec<f64>,
    column_buckets: Buckets,
    /// A row with no entry fit to be a pivot is left out until it changes.
    row_buckets: Buckets,
    nrows: usize,
    ncols: usize,
    entries: usize,
    /// For each row, its place in the pivot's column.
    places: Vec<u32>,
    /// For each entry of the pivot's column, whether the column being updated already has that row.
    is_met: Vec<bool>,
    cancelled: Vec<u32>,
    tolerances: PivotTolerances,
    budget: &'a Budget,
}

pub(super) fn eliminate(
    columns: LineStore<Term>,
    nrows: usize,
    tolerances: PivotTolerances,
    budget: &Budget,
    factors: &mut Factors,
) -> Result<(), SimplexError> {
    if columns.size() == 0 {
        return Ok(());
    }
    let mut active = Active::new(columns, nrows, tolerances, budget);
    let mut next_request = 0;
    while active.ncols > 0 {
        budget.check()?;
        // 1. Switch to dense elimination once the active submatrix has filled in.
        let area = active.nrows as f64 * active.ncols as f64;
        let share = if active.nrows.min(active.ncols) >= LARGE_SIDE { LARGE_DENSE_SHARE } else { DENSE_SHARE };
        if active.entries >= LEAST_DENSE_ENTRIES && active.entries as f64 >= share * area {
            let bytes = size_of::<Term>() * active.nrows * active.ncols.min(2 * active.nrows);
            budget.allow_memory(bytes)?;
            ask_for_copies(bytes)?;
            return dense::eliminate(&active.columns, nrows, tolerances, budget, factors);
        }
        // 2. Choose a stable pivot with a low Markowitz count.
        let (row, column) = active.choose().ok_or(SimplexError::Stuck)?;
        // 3. Move its column to L and its row to U, and update the active submatrix.
        active.pivot(row, column, factors);
        let bytes = size_of::<Term>() * (active.columns.size() + factors.lower.size() + factors.upper.size());
        budget.allow_memory(bytes)?;
        if bytes > next_request {
            ask_for_copies(bytes)?;
            next_request = bytes + bytes / 4;
        }
    }
    Ok(())
}

/// Fails unless factors of this many `bytes` have room to double their arrays, and to be stored by rows and by columns.
fn ask_for_copies(bytes: usize) -> Result<(), SimplexError> {
    memory::ask_for(4 * bytes).map_err(|bytes| SimplexError::Stopped(Stop::MemoryLimit(bytes)))
}

impl<'a> Active<'a> {
    fn new(columns: LineStore<Term>, nrows: usize, tolerances: PivotTolerances, budget: &'a Budget) -> Self {
        let ncols = columns.count();
        let mut lengths = vec![0; nrows];
        (0..ncols).flat_map(|column| columns.get(column)).for_each(|term| lengths[term.0 as usize] += 1);
        let rows = columns.pattern_by_rows(lengths.iter().map(|length| 2 * length + 2));
        let mut active = Self {
            rows,
            largest: vec![0.0; ncols],
            column_buckets: Buckets::new(ncols, nrows),
            row_buckets: Buckets::new(nrows, ncols),
            nrows: lengths.iter().filter(|&&length| length > 0).count(),
            row_lengths: lengths,
            ncols: 0,
            entries: columns.size(),
            places: vec![NONE; nrows],
            is_met: Vec::new(),
            cancelled: Vec::new(),
            columns,
            tolerances,
            budget,
        };
        (0..nrows).rev().for_each(|row| active.row_buckets.file(row, active.row_lengths[row] as usize));
        for column in (0..ncols).rev() {
            if active.columns.length(column) > 0 {
                active.ncols += 1;
                active.file_column(column);
            }
        }
        active
    }

    /// Lists a column under its new length, or drops it if it has become linearly dependent.
    fn file_column(&mut self, column: usize) {
        let sizes = self.columns.get(column).iter().map(|term| term.1.abs());
        self.largest[column] = sizes.fold(0.0, |largest, size| if size > largest { size } else { largest });
        if self.largest[column] < self.tolerances.least_pivot {
            for place in 0..self.columns.length(column) {
                let row = self.columns.get(column)[place].0 as usize;
                self.row_lengths[row] -= 1;
                if self.places[row] == NONE {
                    self.file_row(row);
                }
            }
            self.entries -= self.columns.length(column);
            self.columns.clear(column);
            self.ncols -= 1;
        }
        self.column_buckets.file(column, self.columns.length(column));
    }

    fn file_row(&mut self, row: usize) {
        self.row_buckets.file(row, self.row_lengths[row] as usize);
        self.nrows -= usize::from(self.row_lengths[row] == 0);
    }

    /// Leaves only the active columns in a row's list.
    fn prune_row(&mut self, row: usize) {
        if self.rows.length(row) > self.row_lengths[row] as usize {
            self.rows.retain(row, |&column| self.columns.length(column as usize) > 0);
        }
    }

    fn is_fit(&self, column: usize, value: f64) -> bool {
        value.abs() >= self.tolerances.least_pivot && value.abs() >= self.tolerances.threshold * self.largest[column]
    }

    /// Returns the row and column of a stable pivot with a low Markowitz count, (row length − 1)(column length − 1).
    fn choose(&mut self) -> Option<(usize, usize)> {
        let mut best = None;
        let mut least_fill = usize::MAX;
        let mut size = 0.0;
        let mut searched = 0;
        for length in 1..self.column_buckets.first.len().max(self.row_buckets.first.len()) {
            let mut column = self.column_buckets.first.get(length).map_or(NONE, |&first| first) as usize;
            while column != NONE as usize {
                for &(row, value) in self.columns.get(column) {
                    let fill = (length - 1) * (self.row_lengths[row as usize] as usize - 1);
                    if (fill, size) < (least_fill, value.abs()) && self.is_fit(column, value) {
                        best = Some((row as usize, column));
                        least_fill = fill;
                        size = value.abs();
                    }
                }
                searched += 1;
                self.budget.spend(length + LINE_WORK);
                if searched >= SEARCHED_LINES || least_fill <= (length - 1) * (length - 1) {
                    return best;
                }
                column = self.column_buckets.links[column].next as usize;
            }
            let mut row = self.row_buckets.first.get(length).map_or(NONE, |&first| first) as usize;
            while row != NONE as usize {
                self.prune_row(row);
                for column in self.rows.get(row).iter().map(|&column| column as usize) {
                    let terms = self.columns.get(column);
                    let fill = (length - 1) * (terms.len() - 1);
                    if fill < least_fill {
                        self.budget.spend(terms.len());
                        let value = terms.iter().find(|term| term.0 as usize == row)?.1;
                        if self.is_fit(column, value) {
                            best = Some((row, column));
                            least_fill = fill;
                            size = value.abs();
                        }
                    }
                }
                let next = self.row_buckets.links[row].next as usize;
                if best.is_none() {
                    self.row_buckets.remove(row);
                } else {
                    searched += 1;
                    if searched >= SEARCHED_LINES || least_fill <= length * (length - 1) {
                        return best;
                    }
                }
                row = next;
            }
        }
        best
    }

    fn pivot(&mut self, row: usize, column: usize, factors: &mut Factors) {
        self.prune_row(row);
        let value = self.columns.remove(column, |term| term.0 as usize == row).1;
        self.rows.remove(row, |&other| other as usize == column);
        let Self { columns, rows, .. } = self;
        factors.pivots.push(Pivot { row: row as u32, column: column as u32, value });
        factors.lower.push_line(columns.get(column).iter().map(|&(row, entry)| (row, entry / value)));
        let take = |&other: &u32| (other, columns.remove(other as usize, |term| term.0 as usize == row).1);
        factors.upper.push_line(rows.get(row).iter().map(take));
        let step = factors.pivots.len() - 1;
        let (lower, upper) = (factors.lower.get(step), factors.upper.get(step));
        self.entries -= 1 + lower.len() + upper.len();
        self.columns.clear(column);
        self.file_column(column);
        self.row_lengths[row] = 0;
        self.file_row(row);

        for (place, &(row, _)) in lower.iter().enumerate() {
            self.places[row as usize] = place as u32;
            self.row_lengths[row as usize] -= 1;
        }
        self.budget.spend(LINE_WORK * lower.len());
        self.is_met.resize(lower.len(), false);
        for &(other, factor) in upper {
            self.budget.spend(2 * self.columns.length(other as usize) + lower.len() + LINE_WORK);
            if !lower.is_empty() {
                self.subtract(other as usize, factor, lower);
            }
            self.file_column(other as usize);
        }
        for &(row, _) in lower {
            self.places[row as usize] = NONE;
            self.file_row(row as usize);
        }
    }

    /// Subtracts `factor` times the multipliers from a column.
    fn subtract(&mut self, column: usize, factor: f64, multipliers: &[Term]) {
        for (row, value) in self.columns.get_mut(column) {
            let place = self.places[*row as usize];
            if place != NONE {
                let change = factor * multipliers[place as usize].1;
                *value -= change;
                self.is_met[place as usize] = true;
                if value.abs() <= CANCELLED * change.abs() {
                    self.cancelled.push(*row);
                }
            }
        }
        while let Some(row) = self.cancelled.pop() {
            self.columns.remove(column, |term| term.0 == row);
            self.rows.remove(row as usize, |&other| other as usize == column);
            self.row_lengths[row as usize] -= 1;
            self.entries -= 1;
        }
        for (&(row, multiplier), is_met) in multipliers.iter().zip(&mut self.is_met) {
            if !std::mem::take(is_met) {
                self.columns.push(column, (row, -factor * multiplier));
                self.rows.push(row as usize, column as u32);
                self.row_lengths[row as usize] += 1;
                self.entries += 1;
            }
        }
    }
}
