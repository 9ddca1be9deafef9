//! A sparse matrix that can lose and gain entries, and be read by rows and by columns.

use std::cell::Cell;
use std::ops::Range;

use crate::linalg::Sparse;
use crate::linalg::bands::Bands;
use crate::linalg::tasks::{self, Cuts};

/// An upper bound on the slots that one entry can use, counting the copies left behind when its lists grow and move.
const SLOTS_OF_AN_ENTRY: u64 = 16;
/// A sum this small, relative to its terms, is rounding error.
pub(super) const ROUNDING: f64 = 1e-13;

/// About how many entries a sweep over the whole matrix reads in the time that a scan of a row reads one.
pub(super) const SWEEP_ADVANTAGE: usize = 3;

/// An entry that cancels to this share of its terms is what the rounding of shares such as 0.166666667 leaves of a zero.
/// Keeping it would force its column to zero.
const CANCELLED_ENTRY: f64 = 1e-8;

/// `first + second`, or zero if they cancel but for rounding error.
#[inline]
pub(super) fn clean_sum(first: f64, second: f64) -> f64 {
    let sum = first + second;
    if sum.abs() < ROUNDING * first.abs() { 0.0 } else { sum }
}

/// An index in a row or a column, and the coefficient there.
pub(super) type Term = (usize, f64);

/// A removed entry stays, with a value of zero.
#[derive(Clone, Copy)]
struct Entry {
    row: u32,
    column: u32,
    value: f64,
}

#[derive(Clone, Copy)]
struct List {
    start: u32,
    length: u32,
    capacity: u32,
    /// How many of the listed entries are not removed.
    live: u32,
}

impl List {
    #[inline]
    fn range(self) -> Range<usize> {
        self.start as usize..self.start as usize + self.length as usize
    }
}

/// For each row, or each column, the numbers of its entries, which increase.
struct Lists {
    lists: Vec<List>,
    slots: Vec<u32>,
}

impl Lists {
    /// `starts` delimits the lists in `slots`.
    fn new(starts: &[u32], slots: Vec<u32>) -> Self {
        let lists = tasks::tabulate(starts.len() - 1, |line| {
            let length = starts[line + 1] - starts[line];
            List { start: starts[line], length, capacity: length, live: length }
        });
        Self { lists, slots }
    }

    fn of_rows(source: &Sparse) -> Self {
        let bands = Bands::new(source);
        let mut counts = vec![0u32; source.nrows()];
        bands.scatter(&mut counts, |count, _, _, _| *count += 1);
        let starts = tasks::starts(source.nrows(), |row| counts[row] as usize);
        let mut slots = vec![0; source.nonzeros()];
        let places =
            Cuts::of_lengths(bands.iter().map(|band| (starts[band.rows.end] - starts[band.rows.start]) as usize));
        tasks::map(bands.iter().zip(places.split(&mut slots)), |(band, slots)| {
            let mut free: Vec<u32> =
                starts[band.rows.clone()].iter().map(|start| start - starts[band.rows.start]).collect();
            for column in band.columns() {
                for entry in band.places(column) {
                    let free = &mut free[source.indices()[entry] as usize - band.rows.start];
                    slots[*free as usize] = entry as u32;
                    *free += 1;
                }
            }
        });
        Self::new(&starts, slots)
    }

    #[inline]
    fn get(&self, line: usize) -> &[u32] {
        let list = self.lists[line];
        &self.slots[list.range()]
    }

    fn push(&mut self, line: usize, entry: u32) {
        let list = &mut self.lists[line];
        if list.length == list.capacity {
            let start = self.slots.len();
            self.slots.extend_from_within(list.range());
            (list.start, list.capacity) = (start as u32, list.length + list.length / 2 + 2);
            self.slots.resize(start + list.capacity as usize, 0);
        }
        self.slots[list.range().end] = entry;
        list.length += 1;
        list.live += 1;
    }

    /// Counts one entry as removed. A list is packed once it is mostly gaps, so a scan is linear in what is live.
    #[inline]
    fn lose(&mut self, line: usize, entries: &[Entry]) {
        let list = &mut self.lists[line];
        list.live -= 1;
        if list.length > 2 * list.live + 2 {
            let slots = &mut self.slots[list.range()];
            let mut kept = 0;
            for slot in 0..slots.len() {
                slots[kept] = slots[slot];
                kept += usize::from(entries[slots[slot] as usize].value != 0.0);
            }
            list.length = kept as u32;
        }
    }

    /// The lines, in tasks of about equally many entries.
    fn tasks(&self, nonzeros: usize) -> Cuts {
        let mean = nonzeros / self.lists.len().max(1);
        Cuts::weighted(self.lists.len(), |line| mean * line)
    }

    fn clear(&mut self, line: usize) {
        (self.lists[line].length, self.lists[line].live) = (0, 0);
    }
}

pub(super) struct Matrix {
    entries: Vec<Entry>,
    rows: Lists,
    columns: Lists,
    nonzeros: usize,
    work: Cell<u64>,
}

/// The matrix as many threads may read it at once. No work is counted.
#[derive(Clone, Copy)]
pub(super) struct View<'a> {
    entries: &'a [Entry],
    rows: &'a Lists,
    columns: &'a Lists,
    nonzeros: usize,
}

impl<'a> View<'a> {
    #[inline]
    fn visit(self, slots: &'a [u32]) -> impl Iterator<Item = Entry> + Clone + 'a {
        let entries = self.entries;
        slots.iter().map(|&entry| entries[entry as usize]).filter(|entry| entry.value != 0.0)
    }

    #[inline]
    pub(super) fn row(self, row: usize) -> impl Iterator<Item = Term> + Clone + 'a {
        self.visit(self.rows.get(row)).map(|entry| (entry.column as usize, entry.value))
    }

    #[inline]
    pub(super) fn column(self, column: usize) -> impl Iterator<Item = Term> + Clone + 'a {
        self.visit(self.columns.get(column)).map(|entry| (entry.row as usize, entry.value))
    }

    #[inline]
    pub(super) fn row_length(self, row: usize) -> usize {
        self.rows.lists[row].live as usize
    }

    #[inline]
    pub(super) fn column_length(self, column: usize) -> usize {
        self.columns.lists[column].live as usize
    }

    pub(super) fn row_tasks(self) -> Cuts {
        self.rows.tasks(self.nonzeros)
    }

    pub(super) fn column_tasks(self) -> Cuts {
        self.columns.tasks(self.nonzeros)
    }

    /// Every row and term, in one sweep over memory. A row's terms come in the same order as from [`row`](Self::row).
    pub(super) fn all(self) -> impl Iterator<Item = (usize, Term)> + 'a {
        let live = self.entries.iter().filter(|entry| entry.value != 0.0);
        live.map(|entry| (entry.row as usize, (entry.column as usize, entry.value)))
    }

    /// Whether the threads at hand scan all the rows sooner than one of them sweeps.
    pub(super) fn scans_rows(self) -> bool {
        tasks::threads().min(self.nonzeros / tasks::TASK) > SWEEP_ADVANTAGE
    }

    /// For each row, what `add` makes of the default, given the row and each of its terms in turn.
    #[inline]
    pub(super) fn fold_rows<T: Clone + Default + Send>(self, add: impl Fn(&mut T, usize, Term) + Sync) -> Vec<T> {
        if !self.scans_rows() {
            let mut items = vec![T::default(); self.rows.lists.len()];
            self.all().for_each(|(row, term)| add(&mut items[row], row, term));
            return items;
        }
        self.row_tasks().tabulate(|row| {
            let mut item = T::default();
            self.row(row).for_each(|term| add(&mut item, row, term));
            item
        })
    }
}

impl Matrix {
    pub(super) fn new(source: &Sparse) -> Self {
        let (starts, nonzeros) = (source.starts(), source.nonzeros());
        let by_columns = || {
            // With spare capacity, fill seldom forces a reallocation, and untouched memory costs nothing.
            let mut entries = Vec::with_capacity(2 * nonzeros);
            let cuts = source.column_tasks();
            let lists = cuts.ranges().map(|columns| {
                let mut column = columns.start;
                (starts[columns.start]..starts[columns.end]).map(move |entry| {
                    while starts[column + 1] <= entry {
                        column += 1;
                    }
                    let (row, value) = (source.indices()[entry as usize], source.values()[entry as usize]);
                    Entry { row, column: column as u32, value }
                })
            });
            tasks::append(&mut entries, lists);
            (entries, Lists::new(starts, tasks::tabulate(nonzeros, |entry| entry as u32)))
        };
        let ((entries, columns), rows) = tasks::join(by_columns, || Lists::of_rows(source));
        Self { nonzeros, entries, rows, columns, work: Cell::new(0) }
    }

    #[inline]
    pub(super) fn view(&self) -> View<'_> {
        View { entries: &self.entries, rows: &self.rows, columns: &self.columns, nonzeros: self.nonzeros }
    }

    /// A view for one pass over the whole matrix, which is counted as work.
    pub(super) fn sweep(&self) -> View<'_> {
        self.spend(self.nonzeros);
        self.view()
    }

    #[inline]
    pub(super) fn spend(&self, visits: usize) {
        self.work.set(self.work.get() + visits as u64 + 1);
    }

    pub(super) fn nonzeros(&self) -> usize {
        self.nonzeros
    }

    /// The entries held, the removed ones included.
    pub(super) fn stored(&self) -> usize {
        self.entries.len()
    }

    /// The entries visited so far. Budgets count this, not time, so that results repeat.
    pub(super) fn work(&self) -> u64 {
        self.work.get()
    }

    /// Whether `fill` more entries fit 32-bit indices, even if every list must move to make room for them.
    pub(super) fn has_room(&self, fill: usize) -> bool {
        let used = self.entries.len().max(self.rows.slots.len()).max(self.columns.slots.len());
        used as u64 + SLOTS_OF_AN_ENTRY * (self.nonzeros + fill) as u64 <= u64::from(u32::MAX)
    }

    #[inline]
    pub(super) fn row_length(&self, row: usize) -> usize {
        self.view().row_length(row)
    }

    #[inline]
    pub(super) fn column_length(&self, column: usize) -> usize {
        self.view().column_length(column)
    }

    #[inline]
    pub(super) fn row(&self, row: usize) -> impl Iterator<Item = Term> + Clone + '_ {
        self.spend(self.rows.get(row).len());
        self.view().row(row)
    }

    #[inline]
    pub(super) fn column(&self, column: usize) -> impl Iterator<Item = Term> + Clone + '_ {
        self.spend(self.columns.get(column).len());
        self.view().column(column)
    }

    #[inline]
    fn find(&self, row: usize, column: usize) -> Option<usize> {
        let (in_row, in_column) = (self.rows.get(row), self.columns.get(column));
        let shorter = if in_row.len() < in_column.len() { in_row } else { in_column };
        self.spend(shorter.len());
        shorter.iter().map(|&entry| entry as usize).find(|&entry| {
            let entry = self.entries[entry];
            entry.row as usize == row && entry.column as usize == column && entry.value != 0.0
        })
    }

    pub(super) fn contains(&self, row: usize, column: usize) -> bool {
        self.find(row, column).is_some()
    }

    /// Adds `change` to an entry, which may appear or cancel.
    pub(super) fn add(&mut self, row: usize, column: usize, change: f64) {
        match self.find(row, column) {
            Some(entry) => {
                let sum = self.entries[entry].value + change;
                let has_cancelled = sum.abs() < CANCELLED_ENTRY * change.abs() && sum.fract() != 0.0;
                self.entries[entry].value =
                    if has_cancelled { 0.0 } else { clean_sum(self.entries[entry].value, change) };
                if self.entries[entry].value == 0.0 {
                    self.rows.lose(row, &self.entries);
                    self.columns.lose(column, &self.entries);
                    self.nonzeros -= 1;
                }
            }
            None if change != 0.0 => {
                self.rows.push(row, self.entries.len() as u32);
                self.columns.push(column, self.entries.len() as u32);
                self.entries.push(Entry { row: row as u32, column: column as u32, value: change });
                self.nonzeros += 1;
            }
            None => {}
        }
    }

    /// Empties a row, and calls `lost` with each term and the new length of its column.
    #[inline]
    pub(super) fn clear_row(&mut self, row: usize, mut lost: impl FnMut(Term, usize)) {
        for &entry in self.rows.get(row) {
            let Entry { column, value, .. } = self.entries[entry as usize];
            if value != 0.0 {
                self.entries[entry as usize].value = 0.0;
                self.columns.lose(column as usize, &self.entries);
                lost((column as usize, value), self.column_length(column as usize));
            }
        }
        self.nonzeros -= self.row_length(row);
        self.rows.clear(row);
    }

    /// Empties a column, and calls `lost` with each term and the new length of its row.
    #[inline]
    pub(super) fn clear_column(&mut self, column: usize, mut lost: impl FnMut(Term, usize)) {
        for &entry in self.columns.get(column) {
            let Entry { row, value, .. } = self.entries[entry as usize];
            if value != 0.0 {
                self.entries[entry as usize].value = 0.0;
                self.rows.lose(row as usize, &self.entries);
                lost((row as usize, value), self.row_length(row as usize));
            }
        }
        self.nonzeros -= self.column_length(column);
        self.columns.clear(column);
    }
}
