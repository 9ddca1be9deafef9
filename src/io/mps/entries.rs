//! The matrix, gathered in the file's order.

use crate::linalg::Sparse;
use crate::linalg::tasks::{self, Cuts};

/// The first check for repeated entries comes at this count. Fewer take too little memory to matter.
const FIRST_CHECK: usize = 1 << 20;

/// Two lines that give the same entry.
pub(super) struct Repeat {
    pub row: usize,
    pub column: usize,
    pub lines: [u32; 2],
}

/// Entries without their columns, each with the line that gave it.
#[derive(Default)]
pub(super) struct EntryList {
    rows: Vec<u32>,
    values: Vec<f64>,
    lines: Vec<u32>,
}

impl EntryList {
    pub(super) fn len(&self) -> usize {
        self.rows.len()
    }

    #[inline]
    pub(super) fn push(&mut self, row: u32, value: f64, line: u32) {
        self.rows.push(row);
        self.values.push(value);
        self.lines.push(line);
    }
}

/// The entries, in runs of consecutive ones from the same column. Most columns have one run.
#[derive(Default)]
pub(super) struct Entries {
    /// Each run's column and first entry.
    runs: Vec<(u32, u32)>,
    pub list: EntryList,
    /// The number of columns that have a run.
    ncols: usize,
    /// Whether the last run is not its column's first.
    is_resumed: bool,
    /// The number of entries at the last check for repeats.
    checked: usize,
    /// The number of runs that are complete and sorted.
    sorted: usize,
}

impl Entries {
    pub(super) fn len(&self) -> usize {
        self.list.len()
    }

    pub(super) fn current_column(&self) -> Option<usize> {
        self.runs.last().map(|run| run.0 as usize)
    }

    pub(super) fn begin_run(&mut self, column: usize) {
        if self.is_resumed && self.runs.last().is_some_and(|run| run.1 as usize == self.len()) {
            self.runs.pop();
        }
        self.runs.push((column as u32, self.len() as u32));
        self.is_resumed = column < self.ncols;
        self.ncols = self.ncols.max(column + 1);
    }

    /// Appends lists, each with the number of the line before its first and the starts of its new columns.
    pub(super) fn append(&mut self, lists: &[(&EntryList, u32, &[u32])]) {
        let (mut entry, mut column) = (self.len() as u32, self.ncols as u32);
        let runs = lists.iter().map(|&(list, _, starts)| {
            let (first_entry, first_column) = (entry, column);
            entry += list.len() as u32;
            column += starts.len() as u32;
            (first_column..column).zip(starts).map(move |(column, start)| (column, first_entry + start))
        });
        tasks::append(&mut self.runs, runs);
        self.is_resumed &= column as usize == self.ncols;
        self.ncols = column as usize;
        let EntryList { rows, values, lines } = &mut self.list;
        tasks::append(rows, lists.iter().map(|it| it.0.rows.iter().copied()));
        tasks::append(values, lists.iter().map(|it| it.0.values.iter().copied()));
        tasks::append(lines, lists.iter().map(|&(list, before, _)| list.lines.iter().map(move |line| before + line)));
    }

    /// Looks for a repeat each time that the entries have doubled, which takes linear time in all.
    #[inline]
    pub(super) fn check_when_doubled(&mut self) -> Result<(), Repeat> {
        if self.len() < FIRST_CHECK.max(2 * self.checked) {
            return Ok(());
        }
        self.checked = self.len();
        let current = self.current_column();
        self.sort()?;
        current.filter(|_| self.current_column() != current).into_iter().for_each(|column| self.begin_run(column));
        Ok(())
    }

    /// Gives each column one run, sorted by row. Fails with the first column's repeat.
    fn sort(&mut self) -> Result<(), Repeat> {
        if self.runs.len() > self.ncols {
            self.merge_runs();
        }
        let (runs, end) = (&self.runs[self.sorted..], self.len());
        let start = |run: usize| runs.get(run).map_or(end, |run| run.1 as usize);
        let cuts = Cuts::weighted(runs.len(), start);
        let places = Cuts::of_lengths(cuts.ranges().map(|runs| start(runs.end) - start(runs.start)));
        let EntryList { rows, values, lines } = &mut self.list;
        let [rows, lines] = [rows, lines].map(|list| places.split(&mut list[start(0)..]));
        let parts = cuts.ranges().zip(rows.zip(lines).zip(places.split(&mut values[start(0)..])));
        let outcomes = tasks::map(parts, |(part, ((rows, lines), values))| {
            let mut sorted = Vec::new();
            for run in part.clone() {
                let range = start(run) - start(part.start)..start(run + 1) - start(part.start);
                if rows[range.clone()].is_sorted_by(|first, second| first < second) {
                    continue;
                }
                sorted.clear();
                sorted.extend(range.clone().map(|entry| (rows[entry], lines[entry], values[entry])));
                sorted.sort_unstable_by_key(|entry| u64::from(entry.0) << 32 | u64::from(entry.1));
                if let Some(pair) = sorted.windows(2).find(|pair| pair[0].0 == pair[1].0) {
                    return Err(Repeat {
                        row: pair[0].0 as usize,
                        column: runs[run].0 as usize,
                        lines: [pair[0].1, pair[1].1],
                    });
                }
                range.zip(&sorted).for_each(|(entry, &item)| (rows[entry], lines[entry], values[entry]) = item);
            }
            Ok(())
        });
        self.sorted = self.runs.len().saturating_sub(1);
        outcomes.into_iter().collect()
    }

    /// Brings each column's runs together.
    fn merge_runs(&mut self) {
        let starts = self.run_starts();
        let mut order: Vec<usize> = (0..self.runs.len()).collect();
        order.sort_by_key(|&run| self.runs[run].0);
        let mut merged = Self { checked: self.checked, ..Self::default() };
        for run in order {
            let column = self.runs[run].0 as usize;
            if merged.current_column() != Some(column) {
                merged.begin_run(column);
            }
            for entry in starts[run] as usize..starts[run + 1] as usize {
                merged.list.push(self.list.rows[entry], self.list.values[entry], self.list.lines[entry]);
            }
        }
        *self = merged;
    }

    fn run_starts(&self) -> Vec<u32> {
        tasks::tabulate(self.runs.len() + 1, |run| self.runs.get(run).map_or(self.len() as u32, |run| run.1))
    }

    /// Sorts each column and drops its zeros, in place.
    pub(super) fn finish(mut self, nrows: usize) -> Result<Sparse, Repeat> {
        self.sort()?;
        let mut starts = self.run_starts();
        let EntryList { mut rows, mut values, .. } = self.list;
        if Cuts::even(values.len()).any(|entry| values[entry] == 0.0) {
            let (mut kept, mut start) = (0, 0);
            for end in &mut starts[1..] {
                for entry in start..*end as usize {
                    (rows[kept], values[kept]) = (rows[entry], values[entry]);
                    kept += usize::from(values[kept] != 0.0);
                }
                start = std::mem::replace(end, kept as u32) as usize;
            }
            rows.truncate(kept);
            values.truncate(kept);
        }
        rows.shrink_to_fit();
        values.shrink_to_fit();
        Ok(Sparse::new(nrows, starts, rows, values))
    }
}
