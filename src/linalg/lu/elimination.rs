//! Gaussian elimination from start to end: the singletons, the nucleus, and the factors by columns in pivot order.

use super::factors::{Factors, Pivot, PivotTolerances};
use super::long_columns;
use super::singletons::{self, Singletons};
use super::storage::LineStore;
use super::triangle::{Entry, Triangle};
use crate::linalg::sparse::{NONE, Sparse};
use crate::runtime::{Budget, SimplexError};

/// The work of copying, counting and transposing, for each line and each entry of a basis and of its factors.
pub(super) const LINE_WORK: usize = 20;
pub(super) const ENTRY_WORK: usize = 6;

pub(super) struct Elimination {
    singletons: Singletons,
    /// The factors of the nucleus, under its own indices.
    factors: Factors,
}

/// B = L U D, where L and U have unit diagonals and D holds the pivots. Rows and columns are in the pivots' order.
pub(super) struct Ordered {
    pub pivots: Vec<Pivot>,
    /// The place of each row among the pivots.
    pub row_slots: Vec<u32>,
    pub lower: Triangle,
    pub upper: Triangle,
}

impl Elimination {
    /// Eliminates as many of the `candidates` among the columns of `matrix` as are independent.
    pub(super) fn new(
        matrix: &Sparse,
        candidates: &[u32],
        tolerances: PivotTolerances,
        budget: &Budget,
    ) -> Result<Self, SimplexError> {
        let size: usize = candidates.iter().map(|&column| matrix.column(column as usize).0.len()).sum();
        budget.spend(LINE_WORK * (candidates.len() + matrix.nrows()) / 2 + ENTRY_WORK * size);
        let mut singletons = singletons::eliminate(matrix, candidates, tolerances);
        let nucleus = std::mem::take(&mut singletons.nucleus);
        let mut factors = Factors::with_capacity(nucleus.count(), nucleus.size());
        long_columns::eliminate(nucleus, singletons.rows.len(), tolerances, budget, &mut factors)?;
        Ok(Self { singletons, factors })
    }

    pub(super) fn rank(&self) -> usize {
        self.singletons.pivots.len() + self.factors.pivots.len()
    }

    /// The factors, after slack columns have been put in the rows without a pivot. The last columns of `matrix` must be
    /// −I.
    pub(super) fn completed(self, matrix: &Sparse) -> Ordered {
        let Self { singletons: Singletons { mut pivots, rows, columns, .. }, factors } = self;
        let nrows = matrix.nrows();
        let first = pivots.len();
        let in_matrix =
            |&Pivot { row, column, value }| Pivot { row: rows[row as usize], column: columns[column as usize], value };
        pivots.extend(factors.pivots.iter().map(in_matrix));
        let mut row_slots = vec![NONE; nrows];
        let rank = pivots.len();
        (0..).zip(&pivots).for_each(|(slot, pivot)| row_slots[pivot.row as usize] = slot);
        for (row, slot) in (0..).zip(&mut row_slots).filter(|(_, slot)| **slot == NONE) {
            *slot = pivots.len() as u32;
            pivots.push(Pivot { row, column: (matrix.ncols() - nrows) as u32 + row, value: -1.0 });
        }

        // The singletons' rows and columns of the factors are the matrix's own entries.
        let nucleus_upper = factors.upper.transposed(columns.len());
        let size: usize = pivots.iter().map(|pivot| matrix.column(pivot.column as usize).0.len()).sum();
        let mut lower = LineStore::with_capacity(2 * nrows, size + factors.lower.size());
        let mut upper = LineStore::with_capacity(2 * nrows, 2 * (size + factors.upper.size()));
        for (line, pivot) in (0..).zip(&pivots) {
            let reciprocal = pivot.value.recip();
            let entries = matrix.entries(pivot.column as usize);
            let entries = entries.map(|(row, value)| Entry { index: row_slots[row], line, factor: value * reciprocal });
            if entries.size_hint().0 == 1 {
                lower.push_line([]);
                upper.push_line([]);
            } else if (first..rank).contains(&(line as usize)) {
                let step = line as usize - first;
                let in_lower =
                    |&(row, factor): &(u32, f64)| Entry { index: row_slots[rows[row as usize] as usize], line, factor };
                lower.push_line(factors.lower.get(step).iter().map(in_lower));
                upper.push_line_of(entries, |entry| (entry.index as usize) < first);
                let in_upper = |&(step, value): &(u32, f64)| Entry {
                    index: first as u32 + step,
                    line,
                    factor: value * reciprocal,
                };
                upper.extend_last(nucleus_upper.get(factors.pivots[step].column as usize).iter().map(in_upper));
            } else {
                lower.push_line_of(entries.clone(), |entry| entry.index > line);
                upper.push_line_of(entries, |entry| entry.index < line);
            }
        }
        let lower = Triangle::new(lower, factors.lower_block.shifted(first));
        let upper = Triangle::new(upper, factors.upper_block.shifted(first));
        Ordered { pivots, row_slots, lower, upper }
    }
}
