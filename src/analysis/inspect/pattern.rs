//! Where a sparse matrix has its entries, at the resolution of a picture.

use crate::linalg::Sparse;
use crate::linalg::kkt::symbolic::Supernodes;

/// A matrix cut into cells of nearly equal size.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Pattern {
    /// The matrix's rows and columns.
    pub shape: [usize; 2],
    /// The cells down and across.
    pub cells: [usize; 2],
    /// The entries in each cell, row by row.
    pub counts: Vec<u64>,
}

impl Pattern {
    fn new(shape: [usize; 2], side: usize) -> Self {
        let cells = shape.map(|length| length.min(side));
        Self { shape, cells, counts: vec![0; cells[0] * cells[1]] }
    }

    fn cell(&self, axis: usize, index: usize) -> usize {
        (index as u64 * self.cells[axis] as u64 / self.shape[axis] as u64) as usize
    }

    fn add(&mut self, row: usize, column: usize, count: u64) {
        let cell = self.cell(0, row) * self.cells[1] + self.cell(1, column);
        self.counts[cell] += count;
    }

    pub(crate) fn of_matrix(matrix: &Sparse, side: usize) -> Self {
        let mut pattern = Self::new([matrix.nrows(), matrix.ncols()], side);
        for column in (0..matrix.ncols()).take_while(|_| side > 0) {
            matrix.entries(column).for_each(|(row, _)| pattern.add(row, column, 1));
        }
        pattern
    }

    /// The pattern of L, with the zeros that its supernodes store.
    pub(crate) fn of_factor(supernodes: &Supernodes, side: usize) -> Self {
        let mut pattern = Self::new([supernodes.first[supernodes.len()] as usize; 2], side);
        for (supernode, ends) in supernodes.pattern_starts.windows(2).enumerate().take_while(|_| side > 0) {
            let rows = &supernodes.pattern[ends[0]..ends[1]];
            let own = &rows[..supernodes.ncols(supernode)];
            let runs: Vec<_> =
                own.chunk_by(|&a, &b| pattern.cell(1, a as usize) == pattern.cell(1, b as usize)).collect();
            for (first, count) in runs.into_iter().map(|run| (run[0], run.len() as u32)) {
                for &row in rows.iter().filter(|&&row| row >= first) {
                    pattern.add(row as usize, first as usize, count.min(row - first + 1).into());
                }
            }
        }
        pattern
    }
}
