//! The scaled matrix in blocks, on a two-dimensional grid of ranks.
//!
//! Each rank *owns* some columns and some rows, and updates only their entries of x and y. The rank at (i, j) of the
//! grid holds the block in which the rows owned in grid row i meet the columns owned in grid column j. So A·x takes an
//! all-gather of x along each grid column, a product with each block, and a reduce-scatter along each grid row. Aᵀ·y takes
//! the same steps the other way round.

use std::sync::Arc;

use rayon::prelude::*;

use super::partition::Partitioner;
use super::ranks::{Ranks, add};
use super::shard::Spread;
use crate::linalg::scaling::Factors;
use crate::linalg::{Sparse, vectorised};
use crate::lp::Problem;
use crate::pdhg::backend::sliced::Sliced;
use crate::pdhg::backend::split::SplitMatrix;
use crate::pdhg::backend::{Lines, Scaled};
use crate::runtime::{Cancel, Merger, Stop};

/// The columns or the rows of this rank's block.
pub(crate) struct BlockSide {
    /// The ranks whose blocks have the same lines, and which own them between them.
    group: Ranks,
    /// The number of lines that each of those ranks owns. The block has them in that order.
    lengths: Vec<usize>,
    /// The lines. Their indices are the numbers of the other side's lines, and not their places.
    pub matrix: Sliced,
}

pub(crate) struct Grid {
    pub spread: Spread,
    pub columns: BlockSide,
    pub rows: BlockSide,
    /// The nonzeros of this rank's block.
    pub nonzeros: usize,
}

/// The vectors that a product passes through, kept so that a step allocates nothing.
#[derive(Default)]
pub(crate) struct Buffers {
    operand: Vec<f64>,
    partial: Vec<f64>,
}

/// Entries on their way to a block, by columns.
#[derive(Default)]
struct Piece {
    lengths: Vec<u32>,
    rows: Vec<u32>,
    values: Vec<f64>,
}

impl Grid {
    /// The grid of a problem that has this rank's columns, and the scaled lines that this rank owns.
    pub(super) fn scale(problem: &Problem, spread: &Spread, cancel: &Cancel) -> Result<(Arc<Self>, Scaled), Stop> {
        let (matrix, ranks) = (&problem.matrix, &spread.ranks);
        let factors = Factors::for_first_order(matrix, spread.merger(), cancel)?;
        let (grid, own_rows) = Self::new(matrix, ranks, &factors)?;
        let grid = Arc::new(grid);
        let columns = ranks.agree(Sliced::without_entries((0..matrix.ncols() as u32).collect()))?;
        let rows = ranks.agree(Sliced::without_entries(own_rows))?;
        Ok((grid.clone(), Scaled::of_lines(problem, &factors, [columns, rows], Some(grid))))
    }

    /// Scales this rank's columns of `matrix`, and exchanges them for its block. Also returns the rows that it owns.
    fn new(matrix: &Sparse, ranks: &Ranks, factors: &Factors) -> Result<(Self, Vec<u32>), Stop> {
        let height = height(ranks.count(), matrix.nrows(), ranks.sum(matrix.ncols()));
        let (column_group, row_group) = (ranks.subgroup(|rank| rank / height), ranks.subgroup(|rank| rank % height));
        let owners = row_owners(matrix, ranks);
        let own_rows: Vec<u32> =
            (0..).zip(&owners).filter(|it| *it.1 as usize == ranks.index()).map(|it| it.0).collect();
        let (column_lengths, row_lengths) = (column_group.gather(matrix.ncols()), row_group.gather(own_rows.len()));

        // A block's rows are ordered by their owner, and then as in the model.
        let counts = ranks.gather(own_rows.len() as u32);
        let mut next: Vec<u32> =
            (0..ranks.count()).map(|it| counts[it % height..it].iter().step_by(height).sum()).collect();
        let number = |&owner: &u32| {
            next[owner as usize] += 1;
            next[owner as usize] - 1
        };
        let numbers: Vec<u32> = owners.iter().map(number).collect();
        let mut pieces: Vec<Piece> = (0..height).map(|_| Piece::default()).collect();
        for (column, factor) in factors.columns.iter().enumerate() {
            pieces.iter_mut().for_each(|piece| piece.lengths.push(0));
            for (row, value) in matrix.entries(column) {
                let piece = &mut pieces[owners[row] as usize % height];
                piece.lengths[column] += 1;
                piece.rows.push(numbers[row]);
                piece.values.push(value * factor * factors.rows[row]);
            }
        }
        let block = Piece {
            lengths: column_group.exchange_lists(|rank| &pieces[rank].lengths),
            rows: column_group.exchange_lists(|rank| &pieces[rank].rows),
            values: column_group.exchange_lists(|rank| &pieces[rank].values),
        };
        drop(pieces);
        let [columns, rows] = ranks.agree(block.sliced(row_lengths.iter().sum()))?;
        let grid = Self {
            spread: Spread::of_ranks(ranks),
            columns: BlockSide { group: column_group, lengths: column_lengths, matrix: columns },
            rows: BlockSide { group: row_group, lengths: row_lengths, matrix: rows },
            nonzeros: block.values.len(),
        };
        Ok((grid, own_rows))
    }

    /// A line for the log: the grid's shape, its balance, and the most bytes that a rank sends in one step.
    pub(crate) fn describe(&self) -> String {
        let sent = |side: &BlockSide| {
            let (own, all) = (side.lengths[side.group.index()], side.lengths.iter().sum::<usize>());
            size_of::<f64>() * (own * (side.group.count() - 1) + all - own)
        };
        let bytes = self.spread.ranks.merge(sent(&self.columns) + sent(&self.rows), usize::max);
        let (most, all) = (self.spread.ranks.merge(self.nonzeros, usize::max), self.spread.ranks.sum(self.nonzeros));
        let (height, width) = (self.columns.group.count(), self.rows.group.count());
        let share = 100.0 * most as f64 / all.max(1) as f64;
        format!(
            "Grid: {height} × {width} ranks; a block has up to {share:.0}% of the nonzeros, and sends {bytes} bytes a step"
        )
    }

    pub(crate) fn side(&self, lines: Lines) -> &BlockSide {
        if lines == Lines::Columns { &self.columns } else { &self.rows }
    }

    /// The entries of Aᵀ·y or A·x that this rank owns, given those of y or x. `of_block` multiplies by the block.
    pub(crate) fn multiply(
        &self,
        lines: Lines,
        vector: &[f64],
        product: &mut Vec<f64>,
        Buffers { operand, partial }: &mut Buffers,
        of_block: impl FnOnce(&[f64], &mut [f64]),
    ) {
        let (side, other) = (self.side(lines), if lines == Lines::Columns { &self.rows } else { &self.columns });
        let operand = if other.group.is_alone() {
            vector
        } else {
            let operand = room(operand, other.len());
            other.group.all_gather(vector, operand, &other.lengths);
            operand
        };
        if side.group.is_alone() {
            product.resize(side.len(), 0.0);
            return of_block(operand, product);
        }
        let partial = room(partial, side.len());
        of_block(operand, partial);
        side.group.reduce_scatter(partial, &side.lengths, product, add);
    }
}

impl SplitMatrix for Grid {
    fn merger(&self) -> Merger<'_> {
        self.spread.merger()
    }

    fn product(&self, lines: Lines, vector: &[f64]) -> Vec<f64> {
        let mut product = Vec::new();
        self.multiply(lines, vector, &mut product, &mut Buffers::default(), |it, to| self.side(lines).multiply(it, to));
        product
    }
}

impl BlockSide {
    pub(crate) fn len(&self) -> usize {
        self.matrix.order.len()
    }

    /// The product of each line with `vector`, on the CPU's threads.
    pub(crate) fn multiply(&self, vector: &[f64], mut product: &mut [f64]) {
        // A chunk's places are a permutation of its lines, so each chunk writes a range of its own.
        let part = |length: usize| product.split_off_mut(..length).expect("the product has an entry for each line");
        let parts: Vec<_> = self.matrix.chunks.iter().map(|chunk| chunk.places.len()).map(part).collect();
        self.matrix.chunks.par_iter().zip(parts).for_each_init(Vec::new, |buffer, (chunk, part)| {
            vectorised(
                #[inline(always)]
                || {
                    let sums = self.matrix.products(chunk, vector, buffer);
                    for (&line, &sum) in self.matrix.order[chunk.places.clone()].iter().zip(sums) {
                        part[line as usize - chunk.places.start] = sum;
                    }
                },
            );
        });
    }
}

impl Piece {
    /// The entries by columns and by rows.
    fn sliced(&self, nrows: usize) -> Result<[Sliced; 2], Stop> {
        let mut row_lengths = vec![0; nrows];
        self.rows.iter().for_each(|&row| row_lengths[row as usize] += 1);
        let (mut columns, mut column_cursors) = Sliced::new(&self.lengths, nrows)?;
        let (mut rows, mut row_cursors) = Sliced::new(&row_lengths, self.lengths.len())?;
        let mut entries = self.rows.iter().zip(&self.values);
        for (column, &length) in self.lengths.iter().enumerate() {
            for (&row, &value) in entries.by_ref().take(length as usize) {
                columns.push(&mut column_cursors[column], row, value);
                rows.push(&mut row_cursors[row as usize], column as u32, value);
            }
        }
        Ok([columns, rows])
    }
}

/// The first `length` entries of `buffer`, which grows if need be.
fn room(buffer: &mut Vec<f64>, length: usize) -> &mut [f64] {
    buffer.resize(buffer.len().max(length), 0.0);
    &mut buffer[..length]
}

/// The number of grid rows with which a step sends the least. Each entry of x goes to the other ranks of a grid column,
/// and each entry of y to those of a grid row.
fn height(ranks: usize, nrows: usize, ncols: usize) -> usize {
    let heights = (1..=ranks).filter(|&height| ranks.is_multiple_of(height));
    heights.min_by_key(|height| (height - 1) * ncols + (ranks / height - 1) * nrows).unwrap_or(1)
}

/// The rank that owns each row.
fn row_owners(matrix: &Sparse, ranks: &Ranks) -> Vec<u32> {
    let mut lengths = vec![0u32; matrix.nrows()];
    matrix.indices().iter().for_each(|&row| lengths[row as usize] += 1);
    ranks.merge_items(&mut lengths, 1, add);
    let mut partitioner = Partitioner::new(ranks.count());
    let assign = |length: u32| {
        let owner = partitioner.next_line();
        partitioner.count(length as usize);
        owner as u32
    };
    lengths.into_iter().map(assign).collect()
}

#[test]
fn the_grid_is_square_unless_one_vector_is_much_the_longer() {
    assert_eq!([height(64, 1000, 1000), height(4, 10, 1000), height(4, 1000, 10), height(7, 5, 6)], [8, 1, 4, 1]);
}
