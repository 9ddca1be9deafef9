//! Benchmarks the tile kernel on dense data, which bounds the rate of the sparse factorisation.

use super::sources::Piece;
use super::updates::push_tile;
use crate::backend::gpu::layouts::factor::TILE;
use crate::backend::gpu::{Arithmetic, Failure, Kernel, Launch, Source, Stream, Work, WorkList};

/// The columns of the source, as many as one batch of levels gives.
const DEPTH: usize = 256;

/// The launches of a product L Lᵀ with `tiles` full tiles on a side, and its floating-point operations.
pub(crate) fn dense_update(
    stream: &mut Stream,
    arithmetic: Arithmetic,
    tiles: usize,
) -> Result<(Vec<Launch>, f64), Failure> {
    let side = tiles * TILE;
    let factor = stream.buffer(arithmetic.bytes(side * (DEPTH + side)))?;
    stream.write_numbers(&factor, arithmetic, 0..side * DEPTH, |index| 1.0 / (3 + index % 97) as f64)?;
    let mut list = WorkList::default();
    for (row, column) in (0..tiles * tiles).map(|tile| (tile % tiles * TILE, tile / tiles * TILE)) {
        let place = [row as u32, column as u32, u32::MAX, u32::MAX];
        let target = (side * DEPTH + column * side + row) as u32;
        let piece = Piece { tile: 0, place, shape: [side as u32, DEPTH as u32, 0, 0] };
        push_tile(&mut list, target, side as u32, &[piece], false);
    }
    let shader = Kernel::UpdateTiles(Source::Same).in_arithmetic(arithmetic);
    let buffers = vec![factor, stream.buffer(0)?];
    Ok((stream.prepare([Work { shader, list, buffers }])?, (2 * side * side * DEPTH) as f64))
}
