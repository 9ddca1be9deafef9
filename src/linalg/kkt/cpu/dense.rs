//! Dense kernels on column-major blocks. A factored diagonal block holds the reciprocals of L's diagonal.

use faer::linalg::matmul::matmul;
use faer::linalg::matmul::triangular::{self, BlockStructure};
use faer::reborrow::{Reborrow, ReborrowMut};
use faer::{Accum, MatMut, MatRef, Par};

use super::real::Real;
use crate::linalg::parallel::{add_multiple, vectorised};

/// Blocks up to this width are done by plain loops; wider ones are halved around a GEMM.
pub(super) const NARROW: usize = 16;
/// The rows that the plain triangular solve holds in registers.
const STRIP: usize = 32;

#[inline(always)]
pub(super) fn column<T: Real>(block: MatRef<'_, T>, index: usize) -> &[T] {
    block.col(index).try_as_col_major().expect("blocks are column-major").as_slice()
}

#[inline(always)]
pub(super) fn column_mut<T: Real>(block: MatMut<'_, T>, index: usize) -> &mut [T] {
    block.col_mut(index).try_as_col_major_mut().expect("blocks are column-major").as_slice_mut()
}

/// Sets `target` to `factor` × `left` × `right`ᵀ, or adds that product, as `accum` says. With `lower`, entries above
/// the diagonal may be skipped.
pub(super) fn product<T: Real>(
    target: MatMut<T>,
    accum: Accum,
    left: MatRef<T>,
    right: MatRef<T>,
    factor: T,
    lower: bool,
) {
    if !lower || right.nrows() <= 2 * NARROW {
        return matmul(target, accum, left, right.transpose(), factor, Par::Seq);
    }
    let (square, rest) = target.split_at_row_mut(right.nrows());
    let (top, bottom) = left.split_at_row(right.nrows());
    let (triangle, full) = (BlockStructure::TriangularLower, BlockStructure::Rectangular);
    triangular::matmul(square, triangle, accum, top, full, right.transpose(), full, factor, Par::Seq);
    matmul(rest, accum, bottom, right.transpose(), factor, Par::Seq);
}

/// Factors the square at the top of `block` by Cholesky, and solves for the rows below it. `references` holds each
/// column's reference size.
#[inline(always)]
pub(super) fn factor<T: Real>(block: MatMut<T>, references: &[f64]) {
    if block.ncols() <= NARROW { factor_narrow(block, references) } else { factor_wide(block, references) }
}

fn factor_wide<T: Real>(block: MatMut<T>, references: &[f64]) {
    let ncols = block.ncols();
    if ncols <= NARROW {
        return vectorised(
            #[inline(always)]
            || factor_narrow(block, references),
        );
    }
    let (square, below) = block.split_at_row_mut(ncols);
    let half = (ncols / 2).next_multiple_of(NARROW / 2);
    let mut square = square;
    let (mut left, right) = square.rb_mut().split_at_col_mut(half);
    factor_wide(left.rb_mut(), &references[..half]);
    let done = left.rb().subrows(half, ncols - half);
    let mut rest = right.subrows_mut(half, ncols - half);
    product(rest.rb_mut(), Accum::Add, done, done, T::of(-1.0), true);
    factor_wide(rest, &references[half..]);
    solve_rows(square.rb(), below);
}

#[inline(always)]
fn factor_narrow<T: Real>(mut block: MatMut<T>, references: &[f64]) {
    for (index, &reference) in references.iter().enumerate() {
        let (done, rest) = block.rb_mut().split_at_col_mut(index);
        let target = &mut column_mut(rest, 0)[index..];
        for earlier in 0..index {
            let source = &column(done.rb(), earlier)[index..];
            add_multiple(target, -source[0], source);
        }
        let found = target[0].wide();
        let pivot = if found > T::PIVOT_FLOOR * reference { found } else { found.abs().max(T::LOST_PIVOT * reference) };
        // A zero pivot means an all-zero row of K. Its reciprocal is set to zero, which leaves it out of the solves.
        let reciprocal = T::of(if pivot > 0.0 { 1.0 / pivot.sqrt() } else { 0.0 });
        target.iter_mut().for_each(|entry| *entry = (*entry * reciprocal).flushed());
        target[0] = reciprocal;
    }
}

/// `rows` ← `rows` × L⁻ᵀ, for the factored block `diagonal`.
pub(super) fn solve_rows<T: Real>(diagonal: MatRef<T>, rows: MatMut<T>) {
    let ncols = diagonal.ncols();
    if rows.nrows() == 0 {
        return;
    }
    if ncols <= NARROW {
        return vectorised(
            #[inline(always)]
            || solve_narrow(diagonal, rows),
        );
    }
    let half = (ncols / 2).next_multiple_of(NARROW / 2);
    let (first, _, coupling, second) = diagonal.split_at(half, half);
    let (mut left, mut right) = rows.split_at_col_mut(half);
    solve_rows(first, left.rb_mut());
    product(right.rb_mut(), Accum::Add, left.rb(), coupling, T::of(-1.0), false);
    solve_rows(second, right);
}

#[inline(always)]
fn solve_narrow<T: Real>(diagonal: MatRef<T>, mut rows: MatMut<T>) {
    let mut solved = [[T::default(); STRIP]; NARROW];
    for start in (0..rows.nrows()).step_by(STRIP) {
        for index in 0..diagonal.ncols() {
            let target = &mut column_mut(rows.rb_mut(), index)[start..];
            let mut strip = [T::default(); STRIP];
            match target.first_chunk() {
                Some(whole) => strip = *whole,
                None => strip[..target.len()].copy_from_slice(target),
            }
            for (earlier, source) in solved[..index].iter().enumerate() {
                add_multiple(&mut strip, -diagonal[(index, earlier)], source);
            }
            let reciprocal = diagonal[(index, index)];
            strip.iter_mut().for_each(|entry| *entry = (*entry * reciprocal).flushed());
            solved[index] = strip;
            match target.first_chunk_mut() {
                Some(whole) => *whole = strip,
                None => target.copy_from_slice(&strip[..target.len()]),
            }
        }
    }
}
