//! The tile kernel on dense data: the best rate that the sparse factorisation can hope for.

use super::layout::TILE;
use crate::control::monitor::Monitor;
use crate::gpu::arithmetic::Arithmetic;
use crate::gpu::failure::Failure;
use crate::gpu::shader::{Kernel, Source};
use crate::gpu::stream::{Session, Stream, Work};
use crate::gpu::work::WorkList;

/// The columns of the source, as many as one batch of levels gives.
const DEPTH: usize = 256;
const TRIALS: usize = 3;

/// The floating-point operations a second in a product L Lᵀ whose tiles are all full.
pub(crate) fn tile_rate(session: &Session, arithmetic: Arithmetic, monitor: &Monitor) -> Result<f64, Failure> {
    // Enough workgroups to fill the device, yet within what one submit may cost.
    let tiles = if session.gpu.is_software() { 16 } else { 60 };
    let side = tiles * TILE;
    // The source is laid out as the panels of a supernode, whose own rows come first.
    let height = DEPTH + side;
    session.gpu.guard(|| {
        let mut stream = Stream::new(session, monitor);
        let factor = stream.buffer(arithmetic.bytes(height * DEPTH + side * side))?;
        stream.write(&factor, 0, &arithmetic.encode((0..height * DEPTH).map(|index| 1.0 / (3 + index % 97) as f64)));
        let mut list = WorkList::default();
        for (row, column) in (0..tiles * tiles).map(|tile| (tile % tiles * TILE, tile / tiles * TILE)) {
            let place = [(DEPTH + row) as u32, (DEPTH + column) as u32, u32::MAX, u32::MAX];
            let piece = list.extend([place, [height as u32, DEPTH as u32, 0, 0]]);
            list.push_task([(height * DEPTH + column * side + row) as u32, side as u32, piece.start, piece.end]);
        }
        let shader = Kernel::UpdateTiles(Source::Same).in_arithmetic(arithmetic);
        let launches = stream.prepare([Work { shader, list, buffers: vec![factor] }])?;
        let mut seconds = f64::INFINITY;
        for _ in 0..TRIALS {
            seconds = seconds.min(stream.time(|stream| stream.run(&launches))?);
        }
        Ok((2 * side * side * DEPTH) as f64 / seconds)
    })
}
