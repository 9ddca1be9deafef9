//! K and its signed Cholesky factor, which never leave the device.

mod dense;
mod elimination;
mod inspection;
mod layout;
mod product;
mod substitution;
mod updates;

use wgpu::Buffer;

pub(super) use self::dense::dense_update;
use self::layout::Layout;
pub(crate) use self::layout::TILE;
use self::updates::{Grain, Moment};
use super::arithmetic::{Arithmetic, Rung};
use super::failure::Failure;
use super::matrix::Operands;
use super::shader::{Kernel, Shader, Source};
use super::stream::{Launch, Stream, Work};
use super::work::WorkList;
use crate::control::monitor::Monitor;
use crate::symbolic::Symbolic;

/// What is added to a unit diagonal, and the least pivot: each a few rounding errors of the arithmetic.
fn shift_and_floor(arithmetic: Arithmetic) -> (f64, f32) {
    match arithmetic {
        Arithmetic::F32 => (2e-7, 1e-7),
        Arithmetic::Df64 => (1e-13, 1e-14),
        Arithmetic::F64 => (1e-15, 1e-15),
    }
}

/// In f32, the shift of a row of L with more entries than this grows as their root, as its rounding error does.
/// Otherwise a large model with dependent rows breaks down in its first factorisation.
const SHORT_ROW: f64 = 25.0;

/// What is added to each node's diagonal entry, with its sign.
fn shifts(layout: &Layout<'_>, arithmetic: Arithmetic) -> Vec<f64> {
    let system = &layout.symbolic.system;
    let mut lengths = vec![0.0; system.nodes()];
    for (index, panel) in layout.panels.list.iter().enumerate().filter(|_| arithmetic == Arithmetic::F32) {
        layout.rows(index).iter().for_each(|&node| lengths[node as usize] += panel.width as f64);
    }
    let shift = shift_and_floor(arithmetic).0;
    let scaled = |(node, length): (usize, f64)| system.sign(node) * shift * (length / SHORT_ROW).max(1.0).sqrt();
    lengths.into_iter().enumerate().map(scaled).collect()
}

pub(super) struct Factor {
    arithmetic: Arithmetic,
    /// The first starts with the entries of AD, by columns, which the caller writes.
    pub buffers: Vec<Buffer>,
    /// The bytes of those entries.
    entry_bytes: u64,
    shifts: Vec<f64>,
    /// Clears the factor, and sums K into it.
    pub product: Vec<Launch>,
    /// Turns K into L.
    pub elimination: Vec<Launch>,
    /// Applies the factor's inverse to the operands' input, which it overwrites.
    pub solves: Vec<Launch>,
}

impl Factor {
    pub(super) fn new(
        stream: &mut Stream,
        symbolic: &Symbolic,
        rung: Rung,
        operands: Operands<'_>,
        monitor: &Monitor,
    ) -> Result<Self, Failure> {
        let arithmetic = rung.factor;
        let layout = Layout::new(symbolic, stream.session.largest_segment, arithmetic.bytes(1))?;
        let buffers = layout.segments.iter().map(|segment| stream.buffer(arithmetic.bytes(segment.size)));
        let buffers = buffers.collect::<Result<Vec<_>, _>>()?;
        let in_place = |kernel: Kernel, list, segment: u32| Work {
            shader: kernel.in_arithmetic(arithmetic),
            list,
            buffers: vec![buffers[segment as usize].clone()],
        };
        let update = |(moment, grain, list): (Moment, Grain, WorkList)| {
            let source = if moment.source_segment == moment.target_segment { Source::Same } else { Source::Earlier };
            let kernel =
                if grain == Grain::Tiles { Kernel::UpdateTiles(source) } else { Kernel::UpdateEntries(source) };
            let mut work = in_place(kernel, list, moment.target_segment);
            work.buffers.extend((source == Source::Earlier).then(|| buffers[moment.source_segment as usize].clone()));
            work
        };

        let clear = |(segment, buffer): (usize, &Buffer)| {
            let head = if segment == 0 { layout.one() as usize + 1 + symbolic.system.nodes() } else { 0 };
            Work::clear(buffer, &[arithmetic.bytes(head)..buffer.size()])
        };
        let sums = product::plan(&layout, monitor)?.finish().map(update);
        let product = stream.prepare(buffers.iter().enumerate().map(clear).chain(sums))?;

        let mut updates = elimination::plan_updates(&layout, monitor)?.finish().peekable();
        let mut work = Vec::new();
        for ((segment, level), panels) in elimination::levels(&layout) {
            while let Some(due) =
                updates.next_if(|(moment, ..)| (moment.source_segment, moment.level) <= (segment, level))
            {
                work.push(update(due));
            }
            let diagonal = elimination::diagonal_blocks(&layout, &panels, shift_and_floor(arithmetic).1);
            work.push(in_place(Kernel::FactorDiagonal, diagonal, segment));
            work.push(in_place(Kernel::FactorRows, elimination::rows_below(&layout, &panels), segment));
        }
        let elimination = stream.prepare(work)?;

        let pattern = stream.buffer_of(&symbolic.supernodes.pattern)?;
        let shader = Shader { kernel: Kernel::Substitute, real: rung.vectors, stored: arithmetic };
        let lists = substitution::plan(&layout, [operands.input, operands.output, 0, 0]);
        let solves = stream.prepare(lists.into_iter().map(|(segment, list)| {
            let buffers = [operands.halted, &buffers[segment], &pattern, operands.vectors].map(Buffer::clone).to_vec();
            Work { shader, list, buffers }
        }))?;

        let megabytes = buffers.iter().map(Buffer::size).sum::<u64>() as f64 * 1e-6;
        monitor.info(format!(
            "GPU factor: {megabytes:.1} MB in {} buffer{}; {} dispatches to factor, {} to solve",
            buffers.len(),
            if buffers.len() == 1 { "" } else { "s" },
            product.len() + elimination.len(),
            solves.len()
        ));
        let (entry_bytes, shifts) = (arithmetic.bytes(layout.one() as usize), shifts(&layout, arithmetic));
        Ok(Self { arithmetic, buffers, entry_bytes, shifts, product, elimination, solves })
    }

    /// Sets what K's diagonal has beside the product.
    pub(super) fn set_diagonal(&self, stream: &mut Stream, diagonal: &[f64]) -> Result<(), Failure> {
        let shifted = diagonal.iter().zip(&self.shifts).map(|(entry, shift)| entry + shift);
        stream.write(&self.buffers[0], self.entry_bytes, &self.arithmetic.encode([1.0].into_iter().chain(shifted)))
    }
}
