//! A sparse matrix that can lose and gain entries, and be read by rows and by columns.

use std::cell::Cell;
use std::ops::Range;

use crate::linalg::Sparse;

/// An upper bound on the slots that one entry can use, counting the copies left behind when its lists grow and move.
const SLOTS_OF_AN_ENTRY: u64 = 16;
/// A sum this small, relative to its terms, is rounding error.
pub(super) const ROUNDING: f64 = 1e-13;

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

#[derive(Clone, Copy, Default)]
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

/// For each row, or each column, the numbers of its entries, in no order.
struct Lists {
    lists: Vec<List>,
    slots: Vec<u32>,
}

impl Lists {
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

impl Matrix {
    pub(super) fn new(source: &Sparse) -> Self {
        let mut rows = Lists { lists: vec![List::default(); source.nrows()], slots: vec![0; source.nonzeros()] };
        for &row in source.indices() {
            rows.lists[row as usize].capacity += 1;
        }
        let mut start = 0;
        for list in &mut rows.lists {
            (list.start, list.live) = (start, list.capacity);
            start += list.capacity;
        }
        // With spare capacity, fill seldom forces a reallocation, and untouched memory costs nothing.
        let mut entries = Vec::with_capacity(2 * source.nonzeros());
        for column in 0..source.ncols() {
            for (row, value) in source.entries(column) {
                let list = &mut rows.lists[row];
                rows.slots[list.range().end] = entries.len() as u32;
                list.length += 1;
                entries.push(Entry { row: row as u32, column: column as u32, value });
            }
        }
        let lists = source.starts().windows(2).map(|ends| {
            let length = ends[1] - ends[0];
            List { start: ends[0], length, capacity: length, live: length }
        });
        let columns = Lists { lists: lists.collect(), slots: (0..entries.len() as u32).collect() };
        Self { nonzeros: entries.len(), entries, rows, columns, work: Cell::new(0) }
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
        self.rows.lists[row].live as usize
    }

    #[inline]
    pub(super) fn column_length(&self, column: usize) -> usize {
        self.columns.lists[column].live as usize
    }

    #[inline]
    fn visit<'a>(&'a self, slots: &'a [u32]) -> impl Iterator<Item = Entry> + Clone + 'a {
        self.work.set(self.work.get() + slots.len() as u64 + 1);
        slots.iter().map(|&entry| self.entries[entry as usize]).filter(|entry| entry.value != 0.0)
    }

    #[inline]
    pub(super) fn row(&self, row: usize) -> impl Iterator<Item = Term> + Clone + '_ {
        self.visit(self.rows.get(row)).map(|entry| (entry.column as usize, entry.value))
    }

    #[inline]
    pub(super) fn column(&self, column: usize) -> impl Iterator<Item = Term> + Clone + '_ {
        self.visit(self.columns.get(column)).map(|entry| (entry.row as usize, entry.value))
    }

    /// Every (row, column, value), in one sweep over memory: several times faster than row by row.
    pub(super) fn all(&self) -> impl Iterator<Item = (usize, usize, f64)> + '_ {
        self.work.set(self.work.get() + self.nonzeros as u64);
        let live = self.entries.iter().filter(|entry| entry.value != 0.0);
        live.map(|entry| (entry.row as usize, entry.column as usize, entry.value))
    }

    #[inline]
    fn find(&self, row: usize, column: usize) -> Option<usize> {
        let (in_row, in_column) = (self.rows.get(row), self.columns.get(column));
        let shorter = if in_row.len() < in_column.len() { in_row } else { in_column };
        self.work.set(self.work.get() + shorter.len() as u64 + 1);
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
