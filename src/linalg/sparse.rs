//! The sparse matrix that every stage shares.

use sprs::{CompressedStorage, CsMatI, CsMatViewI};

use super::parallel::largest;
use super::tasks::{self, Cuts};

/// Marks an absent entry in a list of indices.
pub(crate) const NONE: u32 = u32::MAX;

/// A matrix stored by columns, each with strictly increasing row indices.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Sparse {
    stored: CsMatI<f64, u32>,
}

impl Sparse {
    /// Panics unless `starts` begins at zero and delimits columns of strictly increasing indices below `nrows`.
    pub(crate) fn new(nrows: usize, starts: Vec<u32>, indices: Vec<u32>, values: Vec<f64>) -> Self {
        let ncols = starts.len() - 1;
        assert!(starts[0] == 0 && starts[ncols] as usize == indices.len() && indices.len() == values.len());
        assert!(u32::try_from(nrows.max(starts.len())).is_ok());
        assert!(!Cuts::even(ncols).any(|column| starts[column] > starts[column + 1]));
        assert!(!Cuts::of_lists(&starts).any(|column| {
            let rows = &indices[starts[column] as usize..starts[column + 1] as usize];
            !rows.is_sorted_by(|one, next| one < next) || rows.last().is_some_and(|&last| last as usize >= nrows)
        }));
        // SAFETY: those are the tests of `CsMatI::new_csc`, which makes them on one thread.
        let stored = unsafe { CsMatI::new_unchecked(CompressedStorage::CSC, (nrows, ncols), starts, indices, values) };
        Self { stored }
    }

    /// Builds the columns in parallel. `entries` gives a column's (row, value) pairs, in any order, and `length` their number.
    pub(crate) fn of_columns<I: Iterator<Item = (usize, f64)>>(
        [nrows, ncols]: [usize; 2],
        length: impl Fn(usize) -> usize + Sync,
        entries: impl Fn(usize) -> I + Sync,
    ) -> Self {
        let starts = tasks::starts(ncols, length);
        let cuts = Cuts::of_lists(&starts);
        let places =
            Cuts::of_lengths(cuts.ranges().map(|columns| (starts[columns.end] - starts[columns.start]) as usize));
        let (mut indices, mut values) = (vec![0; starts[ncols] as usize], vec![0.0; starts[ncols] as usize]);
        let parts = cuts.ranges().zip(places.split(&mut indices).zip(places.split(&mut values)));
        tasks::map(parts, |(columns, (indices, values))| {
            let (mut places, mut terms) = (indices.iter_mut().zip(values), Vec::new());
            for column in columns {
                terms.extend(entries(column));
                terms.sort_unstable_by_key(|term| term.0);
                terms
                    .drain(..)
                    .zip(&mut places)
                    .for_each(|(term, place)| (*place.0, *place.1) = (term.0 as u32, term.1));
            }
        });
        Self::new(nrows, starts, indices, values)
    }

    /// The columns, in tasks of about equally many entries.
    pub(crate) fn column_tasks(&self) -> Cuts {
        Cuts::of_lists(self.starts())
    }

    pub(super) fn of_stored(stored: CsMatI<f64, u32>) -> Self {
        assert!(stored.is_csc());
        Self { stored }
    }

    /// A matrix without entries.
    pub(crate) fn zero(nrows: usize, ncols: usize) -> Self {
        Self::new(nrows, vec![0; ncols + 1], Vec::new(), Vec::new())
    }

    pub(crate) fn view(&self) -> CsMatViewI<'_, f64, u32> {
        self.stored.view()
    }

    pub(crate) fn nrows(&self) -> usize {
        self.stored.rows()
    }

    pub(crate) fn ncols(&self) -> usize {
        self.stored.cols()
    }

    pub(crate) fn nonzeros(&self) -> usize {
        self.stored.data().len()
    }

    #[inline(always)]
    pub(crate) fn starts(&self) -> &[u32] {
        self.stored.indptr().into_raw_storage()
    }

    #[inline(always)]
    pub(crate) fn indices(&self) -> &[u32] {
        self.stored.indices()
    }

    #[inline(always)]
    pub(crate) fn values(&self) -> &[f64] {
        self.stored.data()
    }

    /// The row indices and values of one column.
    #[inline(always)]
    pub(crate) fn column(&self, column: usize) -> (&[u32], &[f64]) {
        let starts = self.starts();
        let range = starts[column] as usize..starts[column + 1] as usize;
        (&self.indices()[range.clone()], &self.values()[range])
    }

    /// The (row, value) pairs of one column.
    #[inline(always)]
    pub(crate) fn entries(&self, column: usize) -> impl Iterator<Item = (usize, f64)> + Clone + '_ {
        let (indices, values) = self.column(column);
        indices.iter().zip(values).map(|(&row, &value)| (row as usize, value))
    }

    /// The largest magnitude in a column.
    pub(crate) fn column_size(&self, column: usize) -> f64 {
        largest(self.column(column).1.iter().map(|entry| entry.abs()))
    }

    /// One entry of Aᵀ·`vector`.
    #[inline(always)]
    pub(crate) fn column_dot(&self, column: usize, vector: &[f64]) -> f64 {
        let (indices, values) = self.column(column);
        let add = |sum: f64, (&row, value): (&u32, &f64)| sum + value * vector[row as usize];
        if indices.len() < 8 {
            return indices.iter().zip(values).fold(0.0, add);
        }
        // Four partial sums keep each addition from waiting for the one before.
        let ((index_groups, last_indices), (value_groups, last_values)) =
            (indices.as_chunks::<4>(), values.as_chunks::<4>());
        let mut sums = [0.0; 4];
        for (indices, values) in index_groups.iter().zip(value_groups) {
            for lane in 0..4 {
                sums[lane] = add(sums[lane], (&indices[lane], &values[lane]));
            }
        }
        last_indices.iter().zip(last_values).fold((sums[0] + sums[1]) + (sums[2] + sums[3]), add)
    }

    /// One entry of Aᵀ·`vector`, and the sum of its terms' magnitudes.
    #[inline(always)]
    pub(crate) fn column_dot_with_terms(&self, column: usize, vector: &[f64]) -> (f64, f64) {
        let terms = self.entries(column).map(|(row, value)| value * vector[row]);
        terms.fold((0.0, 0.0), |(sum, size), term| (sum + term, size + term.abs()))
    }

    /// A·`vector`.
    pub(crate) fn times(&self, vector: &[f64]) -> Vec<f64> {
        let mut product = vec![0.0; self.nrows()];
        for (column, &factor) in vector.iter().enumerate() {
            for (row, value) in self.entries(column) {
                product[row] += value * factor;
            }
        }
        product
    }

    /// Each entry of A·`vector`, and the sum of its terms' magnitudes.
    pub(crate) fn times_with_terms(&self, vector: &[f64]) -> Vec<(f64, f64)> {
        let mut rows = vec![(0.0, 0.0); self.nrows()];
        for (column, &factor) in vector.iter().enumerate().filter(|entry| *entry.1 != 0.0) {
            for (row, value) in self.entries(column) {
                rows[row].0 += value * factor;
                rows[row].1 += (value * factor).abs();
            }
        }
        rows
    }

    /// Keeps only `columns`, which must increase and hold all the entries.
    pub(crate) fn without_other_columns(self, columns: &[u32]) -> Self {
        let nrows = self.nrows();
        let (starts, indices, values) = self.stored.into_raw_storage();
        let starts = [0].into_iter().chain(columns.iter().map(|&column| starts[column as usize + 1])).collect();
        Self::new(nrows, starts, indices, values)
    }

    /// Calls `change` on each entry's column, row and value, on all threads.
    pub(crate) fn change_values(&mut self, change: impl Fn(usize, usize, &mut f64) + Sync) {
        let (cuts, shape) = (Cuts::of_lists(self.starts()), self.stored.shape());
        let (starts, indices, mut values) =
            std::mem::replace(&mut self.stored, CsMatI::zero((0, 0))).into_raw_storage();
        let entries =
            Cuts::of_lengths(cuts.ranges().map(|columns| (starts[columns.end] - starts[columns.start]) as usize));
        tasks::map(cuts.ranges().zip(entries.split(&mut values)), |(columns, values)| {
            let first = starts[columns.start] as usize;
            for column in columns {
                for entry in starts[column] as usize..starts[column + 1] as usize {
                    change(column, indices[entry] as usize, &mut values[entry - first]);
                }
            }
        });
        // SAFETY: the structure is the one that has just been taken apart.
        self.stored = unsafe { CsMatI::new_unchecked(sprs::CSC, shape, starts, indices, values) };
    }
}

/// Builds a [`Sparse`] column by column.
pub(crate) struct SparseBuilder {
    starts: Vec<u32>,
    indices: Vec<u32>,
    values: Vec<f64>,
}

impl SparseBuilder {
    pub(crate) fn with_capacity(ncols: usize, nonzeros: usize) -> Self {
        let mut starts = Vec::with_capacity(ncols + 1);
        starts.push(0);
        Self { starts, indices: Vec::with_capacity(nonzeros), values: Vec::with_capacity(nonzeros) }
    }

    /// Appends a column, whose rows must strictly increase.
    pub(crate) fn push_column(&mut self, entries: impl IntoIterator<Item = (usize, f64)>) {
        for (row, value) in entries {
            self.indices.push(row as u32);
            self.values.push(value);
        }
        self.starts.push(self.indices.len() as u32);
    }

    /// Adds entries, a value for each row, to the column that the next [`push_column`](Self::push_column) ends.
    #[inline]
    pub(crate) fn extend_column(&mut self, rows: &[u32], values: impl Iterator<Item = f64>) {
        self.indices.extend_from_slice(rows);
        self.values.extend(values);
    }

    pub(crate) fn finish(self, nrows: usize) -> Sparse {
        Sparse::new(nrows, self.starts, self.indices, self.values)
    }
}
