//! The sparse matrix that every stage shares.

use std::sync::Arc;

use sprs::{CsMatI, CsMatViewI};

use super::parallel::largest;
use crate::runtime::Ranks;

/// Marks an absent entry in a list of indices.
pub(crate) const NONE: u32 = u32::MAX;

/// A matrix stored by columns, each with strictly increasing row indices.
///
/// A matrix may be *spread* over several ranks. Each then has some whole columns, and every vector over the rows is the
/// same on all of them. The products with such a matrix are collective operations. Only PDHG and the checker take one.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Sparse {
    stored: CsMatI<f64, u32>,
    spread: Option<Arc<Spread>>,
}

/// How this rank's columns belong to a larger matrix.
#[derive(Debug, PartialEq)]
struct Spread {
    ranks: Ranks,
    /// The index of each column in that matrix.
    columns: Vec<u32>,
    total_ncols: usize,
    total_nonzeros: usize,
}

impl Sparse {
    /// Panics unless `starts` begins at zero and delimits columns of strictly increasing indices below `nrows`.
    pub(crate) fn new(nrows: usize, starts: Vec<u32>, indices: Vec<u32>, values: Vec<f64>) -> Self {
        assert_eq!(starts[0], 0);
        Self { stored: CsMatI::new_csc((nrows, starts.len() - 1), starts, indices, values), spread: None }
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
        self.ranks().merge_each(&mut product, |sum, term| sum + term);
        product
    }

    /// Each entry of A·`vector`, and the sum of its terms' magnitudes.
    pub(crate) fn times_with_terms(&self, vector: &[f64]) -> Vec<(f64, f64)> {
        let (mut rows, add) = (vec![[0.0; 2]; self.nrows()], |[a, b]: [f64; 2], [c, d]: [f64; 2]| [a + c, b + d]);
        for (column, &factor) in vector.iter().enumerate().filter(|entry| *entry.1 != 0.0) {
            for (row, value) in self.entries(column) {
                rows[row] = add(rows[row], [value * factor, (value * factor).abs()]);
            }
        }
        self.ranks().merge_each(&mut rows, add);
        rows.into_iter().map(Into::into).collect()
    }

    /// The transpose, whose columns are this matrix's rows.
    pub(crate) fn transposed(&self) -> Self {
        Self { stored: self.stored.to_other_storage().transpose_into(), spread: None }
    }
}

/// What concerns a spread matrix. Any other behaves as one that is spread over a single rank.
impl Sparse {
    /// Keeps only `columns`, which must increase and hold all the entries.
    pub(crate) fn without_other_columns(self, columns: &[u32]) -> Self {
        let (nrows, (starts, indices, values)) = (self.nrows(), self.stored.into_raw_storage());
        let starts = [0].into_iter().chain(columns.iter().map(|&column| starts[column as usize + 1])).collect();
        Self::new(nrows, starts, indices, values)
    }

    /// Makes these the `columns` of a matrix whose others are on the other `ranks`.
    pub(crate) fn spread(self, ranks: &Ranks, columns: Vec<u32>) -> Self {
        let (total_ncols, total_nonzeros) = (ranks.sum(self.ncols()), ranks.sum(self.nonzeros()));
        let spread = Spread { ranks: ranks.clone(), columns, total_ncols, total_nonzeros };
        Self { spread: (!ranks.is_alone()).then(|| Arc::new(spread)), ..self }
    }

    /// Spreads this matrix as `other` is spread. Its first columns must stand for those of `other`. Any further ones are
    /// numbered after all of those, rank by rank.
    pub(crate) fn spread_like(self, other: &Self) -> Self {
        let Some(Spread { ranks, columns, total_ncols, .. }) = other.spread.as_deref() else { return self };
        let added = self.ncols() - other.ncols();
        let first = total_ncols + ranks.gather(added)[..ranks.index()].iter().sum::<usize>();
        self.spread(ranks, columns.iter().copied().chain((first as u32..).take(added)).collect())
    }

    pub(crate) fn ranks(&self) -> &Ranks {
        self.spread.as_ref().map_or(Ranks::alone(), |spread| &spread.ranks)
    }

    pub(crate) fn total_ncols(&self) -> usize {
        self.spread.as_ref().map_or(self.ncols(), |spread| spread.total_ncols)
    }

    pub(crate) fn total_nonzeros(&self) -> usize {
        self.spread.as_ref().map_or(self.nonzeros(), |spread| spread.total_nonzeros)
    }

    /// The index of a column in the whole matrix.
    pub(crate) fn global_index(&self, column: usize) -> usize {
        self.spread.as_ref().map_or(column, |spread| spread.columns[column] as usize)
    }

    /// This rank's entries of a vector over all the columns.
    pub(crate) fn own_part(&self, whole: &[f64]) -> Vec<f64> {
        (0..self.ncols()).map(|column| whole[self.global_index(column)]).collect()
    }

    /// On the first rank, the vector over all the columns of which each rank has given its `part`. Empty on the others.
    pub(crate) fn gathered(&self, part: &[f64]) -> Vec<f64> {
        let Some(Spread { ranks, columns, .. }) = self.spread.as_deref() else { return part.to_vec() };
        let columns = ranks.exchange_lists(|rank| if rank == 0 { &columns[..] } else { &[] });
        let entries = ranks.exchange_lists(|rank| if rank == 0 { part } else { &[] });
        let mut whole = vec![0.0; entries.len()];
        columns.into_iter().zip(entries).for_each(|(column, entry)| whole[column as usize] = entry);
        whole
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
