//! A matrix product whose register blocks are added straight to scattered rows and columns of the target.
//!
//! GEMM would write the product to memory, to be read and scattered later. For a narrow source panel that traffic costs
//! more than the arithmetic.

use faer::MatMut;
use faer::reborrow::ReborrowMut;
use pulp::{Simd, WithSimd};

use super::dense::column_mut;
use super::real::Real;
use super::source::{Source, add_at};

/// A register block is `VECTORS` SIMD vectors by `COLUMNS` columns. With its operands it fits AVX2's 16 registers.
const VECTORS: usize = 2;
const COLUMNS: usize = 6;
/// The entries of the source that are packed at once, so that they stay in the L2 cache.
const PACKED_ENTRIES: usize = 1 << 14;

/// The widest source panel for this kernel; wider ones go to GEMM. With AVX-512, GEMM's vectors are twice as wide as
/// this kernel's, so the limit is lower.
pub(super) fn widest_source() -> usize {
    #[cfg(target_arch = "x86_64")]
    if is_x86_feature_detected!("avx512f") {
        return 16;
    }
    128
}

pub(super) struct ScatteredProduct<'a, T> {
    pub source: &'a Source<'a, T>,
    pub ncols: usize,
    /// For each source row, its row in the target.
    pub places: &'a [u32],
    /// The node of the target's first column.
    pub first: u32,
    /// The block to update. Entries just above its diagonal may be changed too.
    pub target: MatMut<'a, T>,
    pub scratch: &'a mut Vec<T>,
}

impl<T: Real> WithSimd for ScatteredProduct<'_, T> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        let Self { source, ncols, places, first, mut target, scratch } = self;
        let nrows = source.nodes.len();
        let strip = VECTORS * size_of::<T::Vector<S>>() / size_of::<T>();
        let band = (PACKED_ENTRIES / ncols).next_multiple_of(strip);
        scratch.resize(scratch.len().max((band + COLUMNS + strip) * ncols), T::default());
        let (right, left) = scratch.split_at_mut(COLUMNS * ncols);
        let aligned = left.as_ptr().align_offset(size_of::<T::Vector<S>>()).min(strip);
        let (right, left) = (right.as_chunks_mut::<COLUMNS>().0, &mut left[aligned..]);
        for (start, places) in source.rows.clone().step_by(band).zip(places.chunks(band)) {
            for (depth, column) in source.block.chunks_exact(nrows).enumerate() {
                let strips = column[start..start + places.len()].chunks(strip);
                for (rows, packed) in strips.zip(left.chunks_exact_mut(strip * ncols)) {
                    pad(&mut packed[depth * strip..][..strip], rows);
                }
            }
            for index in source.columns.clone().step_by(COLUMNS) {
                let nodes = &source.nodes[index..source.columns.end.min(index + COLUMNS)];
                for (packed, column) in right.iter_mut().zip(source.block.chunks_exact(nrows)) {
                    pad(packed, &column[index..index + nodes.len()]);
                    packed.iter_mut().for_each(|entry| *entry *= source.factor);
                }
                let strips = places.chunks(strip).zip(left.chunks_exact(strip * ncols));
                for (places, packed) in strips.skip(index.saturating_sub(start) / strip) {
                    let sums = multiply(simd, bytemuck::cast_slice(packed).as_chunks().0, right);
                    for (sums, &node) in sums.iter().zip(nodes) {
                        add::<T, S>(column_mut(target.rb_mut(), (node - first) as usize), places, sums);
                    }
                }
            }
        }
    }
}

/// Copies `values` to the start of `packed`, and zeroes the rest.
#[inline(always)]
fn pad<T: Real>(packed: &mut [T], values: &[T]) {
    if values.len() == packed.len() {
        packed.copy_from_slice(values);
    } else {
        packed
            .iter_mut()
            .enumerate()
            .for_each(|(index, entry)| *entry = values.get(index).copied().unwrap_or_default());
    }
}

#[inline(always)]
#[allow(clippy::needless_range_loop, reason = "constant ranges unroll into registers")]
fn multiply<T: Real, S: Simd>(
    simd: S,
    left: &[[T::Vector<S>; VECTORS]],
    right: &[[T; COLUMNS]],
) -> [[T::Vector<S>; VECTORS]; COLUMNS] {
    let mut sums = [[T::default().splat(simd); VECTORS]; COLUMNS];
    for (rows, factors) in left.iter().zip(right) {
        for column in 0..COLUMNS {
            let factor = factors[column].splat(simd);
            for vector in 0..VECTORS {
                sums[column][vector] = T::multiply_add(simd, [rows[vector], factor], sums[column][vector]);
            }
        }
    }
    sums
}

/// Adds `sums` to the entries of `column` at `places`, which must increase. Sums beyond the last place are ignored.
#[inline(always)]
fn add<T: Real, S: Simd>(column: &mut [T], places: &[u32], sums: &[T::Vector<S>; VECTORS]) {
    let values: &[T] = bytemuck::cast_slice(sums);
    if places.len() < values.len() {
        add_at(column, places, values);
    } else if (places[values.len() - 1] - places[0]) as usize == values.len() - 1 {
        let run = &mut column[places[0] as usize..][..values.len()];
        run.iter_mut().zip(values).for_each(|(entry, &value)| *entry += value);
    } else {
        // A length known at compile time lets the loop unroll.
        add_at(column, &places[..values.len()], values);
    }
}

#[cfg(test)]
mod tests {
    use faer::Mat;

    use super::*;

    #[test]
    fn it_adds_the_lower_product_at_any_shape_and_vector_width() {
        let mut random = fastrand::Rng::with_seed(1);
        for case in 0..300 {
            let ncols = random.usize(1..130);
            let share = [1.0, 0.9, 0.3][case % 3];
            let nodes: Vec<u32> = (0..400).filter(|&node| node < 1 || random.f64() < share).collect();
            let block: Vec<f64> = (0..ncols * nodes.len()).map(|_| f64::from(random.i8(-9..=9))).collect();
            let columns = 0..random.usize(1..40);
            let start = if random.bool() { 0 } else { columns.end };
            let source = Source { block: &block, nodes: &nodes, rows: start..nodes.len(), columns, factor: -1.0 };
            let mut target = Mat::<f64>::zeros(400, 400);
            let places = &nodes[start..];
            let product = ScatteredProduct {
                source: &source,
                ncols,
                places,
                first: 0,
                target: target.as_mut(),
                scratch: &mut vec![],
            };
            if case % 2 == 0 {
                pulp::Arch::new().dispatch(product)
            } else {
                product.with_simd(pulp::Scalar)
            }
            for column in source.columns.clone() {
                let mut expected = [0.0; 400];
                for row in start.max(column)..nodes.len() {
                    expected[nodes[row] as usize] =
                        -block.chunks(nodes.len()).map(|part| part[row] * part[column]).sum::<f64>();
                }
                let node = nodes[column] as usize;
                assert_eq!(target.col_as_slice(node)[node..], expected[node..], "case {case}");
            }
        }
    }
}
