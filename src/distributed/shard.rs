//! One rank's part of a model, and how it is read.

use std::fs::File;
use std::path::Path;

use flate2::CrcReader;

use super::partition::Partitioner;
use super::ranks::Ranks;
use crate::io::lines::{Lines, scan};
use crate::io::model::holds_lp;
use crate::io::mps::{ColumnFilter, read_filtered};
use crate::linalg::Sparse;
use crate::lp::{Model, Point, Problem, Sense};
use crate::runtime::{Error, Merger, Parts, Stop};

/// Where this rank's columns lie in the whole matrix.
pub(crate) struct Spread {
    pub ranks: Ranks,
    columns: Vec<u32>,
}

/// What one rank holds of a model.
pub(crate) struct Shard {
    /// The model with all its names, costs and bounds, but with no entries.
    pub outline: Model,
    /// The number of nonzeros on all the ranks together.
    pub nonzeros: usize,
    /// This rank's columns, with all the rows.
    pub(super) own: Problem,
    pub(super) spread: Spread,
}

/// Deals out the columns as they are read.
struct Dealer {
    partitioner: Partitioner,
    rank: usize,
}

impl ColumnFilter for Dealer {
    fn keeps_next(&mut self) -> bool {
        self.partitioner.next_line() == self.rank
    }

    fn count_entry(&mut self) {
        self.partitioner.count(1);
    }
}

impl Shard {
    /// Reads an MPS file. Every rank must call this, and gets the same error if any has one.
    pub(crate) fn read(path: &Path, ranks: &Ranks) -> Result<Self, Error> {
        let dealer = Dealer { partitioner: Partitioner::new(ranks.count()), rank: ranks.index() };
        let read = |lines: &mut Lines<'_>| match holds_lp(lines)? {
            // An LP file is written by rows.
            true => {
                Err(lines.file_error("several ranks can read only MPS files; `dikin convert` writes one".to_owned()))
            }
            false => read_filtered(lines, Some(Box::new(dealer))),
        };
        let name = path.display().to_string();
        let file = File::open(path).map_err(|source| Error::Io { file: name.clone(), source });
        let mut summed = CrcReader::new(ranks.agree_on_error(file)?);
        let mut parsed = ranks.agree_on_error(scan(&mut summed, &name, read))?;
        if !ranks.all_have([summed.crc().sum(), summed.crc().amount()]) {
            return Err(Error::Invalid(format!(
                "{name}: the ranks have read different files, but must solve one model"
            )));
        }
        let mut spread = Spread { ranks: ranks.clone(), columns: std::mem::take(&mut parsed.kept_columns) };
        let mut outline = parsed.unescaped(spread.merger());
        // The last column may have stood for the objective's constant.
        spread.columns.retain(|&column| (column as usize) < outline.column_count());

        let whole = &mut outline.problem;
        let empty = Sparse::new(whole.rows.len(), vec![0; whole.columns.len() + 1], Vec::new(), Vec::new());
        let own = Problem {
            matrix: std::mem::replace(&mut whole.matrix, empty).without_other_columns(&spread.columns),
            cost: spread.own_part(&whole.cost),
            offset: whole.offset,
            columns: spread.own_part(&whole.columns),
            rows: whole.rows.clone(),
        };
        Ok(Self { outline, nonzeros: ranks.sum(own.matrix.nonzeros()), own, spread })
    }

    pub(crate) fn set_sense(&mut self, sense: Sense) {
        self.outline.set_sense(sense);
        self.own.cost = self.spread.own_part(&self.outline.problem.cost);
        self.own.offset = self.outline.problem.offset;
    }
}

impl Spread {
    /// For merges that name no column.
    pub(super) fn of_ranks(ranks: &Ranks) -> Self {
        Self { ranks: ranks.clone(), columns: Vec::new() }
    }

    pub(super) fn merger(&self) -> Merger<'_> {
        Merger(Some(self))
    }

    /// This rank's entries of a vector over all the columns.
    pub(super) fn own_part<T: Copy>(&self, whole: &[T]) -> Vec<T> {
        self.columns.iter().map(|&column| whole[column as usize]).collect()
    }

    pub(super) fn own_point(&self, whole: &Point) -> Point {
        Point { values: self.own_part(&whole.values), duals: whole.duals.clone() }
    }

    /// On the first rank, the vector over all the columns of which each rank has given its `part`. Empty on the others.
    pub(super) fn gathered(&self, part: &[f64]) -> Vec<f64> {
        let columns = self.ranks.exchange_lists(|rank| if rank == 0 { &self.columns[..] } else { &[] });
        let entries = self.ranks.exchange_lists(|rank| if rank == 0 { part } else { &[] });
        let mut whole = vec![0.0; entries.len()];
        columns.into_iter().zip(entries).for_each(|(column, entry)| whole[column as usize] = entry);
        whole
    }
}

impl Parts for Spread {
    fn merge(&self, items: &mut [u64], width: usize, merge: &dyn Fn(&mut [u64], &[u64])) {
        self.ranks.merge_items(items, width, merge);
    }

    fn concatenate(&self, list: &[u64]) -> Vec<u64> {
        self.ranks.exchange_lists(|_| list)
    }

    fn agree(&self, outcome: Result<(), Stop>) -> Result<(), Stop> {
        self.ranks.agree(outcome)
    }

    fn whole_index(&self, column: usize) -> usize {
        self.columns[column] as usize
    }
}
