//! The scaled matrix in blocks, on a two-dimensional grid of ranks.
//!
//! Each rank *owns* some columns and some rows, and updates only their entries of x and y. The rank at (i, j) of the
//! grid holds the block in which the rows owned in grid row i meet the columns owned in grid column j. So A·x takes an
//! all-gather of x along each grid column, a product with each block, and a reduce-scatter along each grid row. Aᵀ·y takes
//! the same steps the other way round.

use std::borrow::Cow;
use std::ops::AddAssign;
use std::sync::Arc;

use bytemuck::Pod;

use super::partition::Partitioner;
use super::ranks::{Ranks, add};
use super::shard::Spread;
use crate::linalg::Sparse;
use crate::linalg::codes::Codes;
use crate::linalg::scaling::Factors;
use crate::linalg::tasks::tabulate;
use crate::lp::Problem;
use crate::pdhg::backend::line::Sent;
use crate::pdhg::backend::sliced::Sliced;
use crate::pdhg::backend::split::SplitMatrix;
use crate::pdhg::backend::{Both, Lines, Scaled, Split};
use crate::pdhg::cpu::product;
use crate::runtime::{Cancel, Merger, Stop};

/// The columns or the rows of this rank's block.
pub(crate) struct BlockSide {
    /// The ranks whose blocks have the same lines, and which own them between them.
    group: Ranks,
    /// The number of lines that each of those ranks owns. The block has them in that order.
    lengths: Vec<usize>,
    /// The matrix whose columns are these lines, for restarts and for steps.
    pub matrix: Sparse,
    pub sliced: Sliced,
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
pub(crate) struct Buffers<T> {
    operand: Vec<T>,
    partial: Vec<T>,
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
    pub(super) fn scale(
        problem: &Problem,
        spread: &Spread,
        cancel: &Cancel,
    ) -> Result<(Arc<Self>, Scaled<'static>), Stop> {
        let matrix = &problem.matrix;
        let balanced = Factors::for_first_order(matrix, &matrix.transposed(), spread.merger(), cancel)?;
        let (grid, own_rows) = Self::new(matrix, &spread.ranks, &balanced);
        let grid = Arc::new(grid);
        let matrices = Both {
            columns: Cow::Owned(Sparse::zero(own_rows.len(), matrix.ncols())),
            rows: Cow::Owned(Sparse::zero(matrix.ncols(), own_rows.len())),
        };
        let split = Split { matrix: grid.clone(), own_rows, nrows: matrix.nrows() };
        Ok((grid, Scaled::of_lines(problem, &balanced, matrices, Some(split))))
    }

    /// Scales this rank's columns of `matrix`, and exchanges them for its block. Also returns the rows that it owns.
    fn new(matrix: &Sparse, ranks: &Ranks, balanced: &Factors) -> (Self, Vec<u32>) {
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
        let mut entries = Vec::new();
        for column in 0..matrix.ncols() {
            pieces.iter_mut().for_each(|piece| piece.lengths.push(0));
            entries.extend(matrix.entries(column));
            entries.sort_unstable_by_key(|&(row, _)| numbers[row]);
            for (row, value) in entries.drain(..) {
                let piece = &mut pieces[owners[row] as usize % height];
                piece.lengths[column] += 1;
                piece.rows.push(numbers[row]);
                piece.values.push(Scaled::entry(balanced, row, column, value));
            }
        }
        let block = Piece {
            lengths: column_group.exchange_lists(|rank| &pieces[rank].lengths),
            rows: column_group.exchange_lists(|rank| &pieces[rank].rows),
            values: column_group.exchange_lists(|rank| &pieces[rank].values),
        };
        drop(pieces);
        let ends = block.lengths.iter().scan(0, |end, length| {
            *end += length;
            Some(*end)
        });
        let columns =
            Sparse::new(row_lengths.iter().sum(), [0].into_iter().chain(ends).collect(), block.rows, block.values);
        let codes = Codes::new(columns.values(), columns.nrows().max(columns.ncols()));
        let side = |group, lengths, matrix| BlockSide {
            group,
            lengths,
            sliced: Sliced::whole(&matrix, codes.as_ref()),
            matrix,
        };
        let grid = Self {
            spread: Spread::of_ranks(ranks),
            nonzeros: columns.nonzeros(),
            rows: side(row_group, row_lengths, columns.transposed()),
            columns: side(column_group, column_lengths, columns),
        };
        (grid, own_rows)
    }

    /// A line for the log: the grid's shape, its balance, and the most bytes that a rank sends in one step.
    pub(crate) fn describe(&self) -> String {
        let sent = |side: &BlockSide| {
            let (own, all) = (side.lengths[side.group.index()], side.lengths.iter().sum::<usize>());
            size_of::<f32>() * (own * (side.group.count() - 1) + all - own)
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
    pub(crate) fn multiply<T: Pod + AddAssign>(
        &self,
        lines: Lines,
        vector: &[T],
        product: &mut Vec<T>,
        Buffers { operand, partial }: &mut Buffers<T>,
        of_block: impl FnOnce(&[T], &mut [T]),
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
            product.resize(side.len(), T::zeroed());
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

    fn products(&self, lines: Lines, sent: &[Sent]) -> Vec<Sent> {
        let (mut products, matrix) = (Vec::new(), &self.side(lines).matrix);
        self.multiply(lines, sent, &mut products, &mut Buffers::default(), |sent, products| {
            products.copy_from_slice(&tabulate(matrix.ncols(), |line| product(matrix, line, sent)));
        });
        products
    }
}

impl BlockSide {
    pub(crate) fn len(&self) -> usize {
        self.matrix.ncols()
    }
}

/// The first `length` entries of `buffer`, which grows if need be.
fn room<T: Pod>(buffer: &mut Vec<T>, length: usize) -> &mut [T] {
    buffer.resize(buffer.len().max(length), T::zeroed());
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
