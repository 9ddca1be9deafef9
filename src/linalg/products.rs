//! Products of a sparse matrix's columns with a vector, for the loops that every iteration repeats.

use super::sparse::Sparse;
use super::sweep::sweep;
use super::tasks::Cuts;

/// A task's entries and columns number about this together, unless it is a single column.
pub(crate) const TASK_SIZE: usize = 12_000;
/// The partial sums of a long column, which keep each addition from waiting for the one before.
const LANES: usize = 4;

impl Sparse {
    /// About how many tasks [`for_column_ranges`](Self::for_column_ranges) makes.
    pub(crate) fn tasks(&self) -> usize {
        (self.nonzeros() + self.ncols()).div_ceil(TASK_SIZE)
    }

    /// Calls `work` in parallel on ranges of columns with about equally many entries. It gets the first column, and that
    /// range of each of `outputs`.
    pub(crate) fn for_column_ranges<const N: usize>(
        &self,
        outputs: [&mut [f64]; N],
        work: impl Fn(usize, [&mut [f64]; N]) + Sync,
    ) {
        assert!(outputs.iter().all(|output| output.len() == self.ncols()));
        let cuts = Cuts::of_lists_by(TASK_SIZE, self.starts());
        sweep(&cuts, true, outputs, &|task, outputs| {
            work(cuts[task], outputs);
            0
        });
    }

    /// The entries of Aᵀ·`vector`, from column `first` on.
    #[inline(always)]
    pub(crate) fn products<'a>(&'a self, first: usize, vector: &'a [f64]) -> impl Iterator<Item = f64> + 'a {
        self.sums(first, vector, |term| [term]).map(|[sum]| sum)
    }

    /// The same entries, each with the sum of its terms' magnitudes.
    #[inline(always)]
    pub(crate) fn products_with_terms<'a>(
        &'a self,
        first: usize,
        vector: &'a [f64],
    ) -> impl Iterator<Item = [f64; 2]> + 'a {
        self.sums(first, vector, |term| [term, term.abs()])
    }

    /// For each column j from `first` on, Σᵢ `summands`(aᵢⱼ × `vector[i]`).
    #[inline(always)]
    fn sums<'a, const N: usize>(
        &'a self,
        first: usize,
        vector: &'a [f64],
        summands: impl Fn(f64) -> [f64; N] + 'a,
    ) -> impl Iterator<Item = [f64; N]> + 'a {
        assert!(vector.len() >= self.nrows());
        let (starts, indices, values) = (&self.starts()[first..], self.indices(), self.values());
        let add = |left: [f64; N], right: [f64; N]| std::array::from_fn(|index| left[index] + right[index]);
        starts.iter().zip(&starts[1..]).map(
            #[inline(always)]
            move |(&start, &end)| {
                // SAFETY: `at` is called only within `start..end`. `Sparse::new` has checked that each such range
                // lies in `indices` and `values`, and that each index is below `nrows`.
                let at = |entry: usize| unsafe {
                    summands(values.get_unchecked(entry) * vector.get_unchecked(*indices.get_unchecked(entry) as usize))
                };
                let (mut entry, end) = (start as usize, end as usize);
                let mut sum = [0.0; N];
                if entry + LANES <= end {
                    let mut lanes: [_; LANES] = [at(entry), at(entry + 1), at(entry + 2), at(entry + 3)];
                    entry += LANES;
                    while entry + LANES <= end {
                        for (lane, sum) in lanes.iter_mut().enumerate() {
                            *sum = add(*sum, at(entry + lane));
                        }
                        entry += LANES;
                    }
                    sum = add(add(lanes[0], lanes[2]), add(lanes[1], lanes[3]));
                }
                for entry in (entry..entry + LANES - 1).take_while(|&entry| entry < end) {
                    sum = add(sum, at(entry));
                }
                sum
            },
        )
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::linalg::SparseBuilder;

    #[test]
    fn each_column_gets_its_own_product_whatever_its_length() {
        let (nrows, mut random) = (2 * TASK_SIZE, fastrand::Rng::with_seed(1));
        let mut matrix = SparseBuilder::with_capacity(0, 0);
        for length in [nrows].into_iter().chain((0..9000).map(|column| column % 14)).chain([nrows, 0]) {
            let first = random.usize(..=nrows - length);
            matrix.push_column((first..first + length).map(|row| (row, f64::from(random.i8(1..9)))));
        }
        let matrix = matrix.finish(nrows);
        let vector: Vec<f64> = (0..nrows).map(|_| f64::from(random.i8(-9..9))).collect();
        let [mut plain, mut sums, mut sizes] = [(); 3].map(|()| vec![f64::NAN; matrix.ncols()]);
        matrix.for_column_ranges([&mut plain, &mut sums, &mut sizes], |first, [plain, sums, sizes]| {
            plain.iter_mut().zip(matrix.products(first, &vector)).for_each(|(entry, sum)| *entry = sum);
            for (entries, both) in sums.iter_mut().zip(sizes).zip(matrix.products_with_terms(first, &vector)) {
                [*entries.0, *entries.1] = both;
            }
        });
        for column in 0..matrix.ncols() {
            let terms = || matrix.entries(column).map(|(row, value)| value * vector[row]);
            let (sum, size) = (terms().sum::<f64>(), terms().map(f64::abs).sum::<f64>());
            assert_eq!([plain[column], sums[column], sizes[column]], [sum, sum, size], "column {column}");
        }
    }

    #[test]
    #[should_panic(expected = "vector.len() >= self.nrows()")]
    fn a_short_vector_is_refused() {
        Sparse::new(3, vec![0, 1], vec![2], vec![1.0]).products(0, &[1.0, 1.0]).for_each(drop);
    }
}
