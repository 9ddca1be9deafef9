//! K and its signed Cholesky factor, which never leave the device.

mod bands;
mod dense;
mod elimination;
mod inspection;
mod layout;
mod product;
mod sources;
mod substitution;
mod updates;

use wgpu::Buffer;

use self::bands::Bands;
pub(super) use self::dense::dense_update;
use self::layout::Layout;
pub(crate) use self::layout::TILE;
use self::substitution::{Block, Dispatch, Vectors};
use self::updates::{Grain, Update};
use super::arithmetic::{Arithmetic, Rung};
use super::failure::Failure;
use super::matrix::Operands;
use super::shader::{Kernel, Shader, Source};
use super::stream::{Launch, Stream, Work};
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

/// Where the factor and the inverses of its bands will lie.
pub(super) struct Plan<'a> {
    layout: Layout<'a>,
    bands: Bands,
}

impl<'a> Plan<'a> {
    /// A buffer holds `limit` bytes.
    pub(super) fn new(symbolic: &'a Symbolic, limit: u64, arithmetic: Arithmetic) -> Result<Self, Failure> {
        let layout = Layout::new(symbolic, limit, arithmetic.bytes(1))?;
        Ok(Self { bands: Bands::new(&layout, limit / arithmetic.bytes(1)), layout })
    }

    /// A bound on the terms in one product of the triangular solves.
    pub(super) fn most_terms(&self) -> usize {
        self.layout.segments.iter().map(|segment| segment.size).chain(self.bands.sizes.clone()).max().unwrap_or(0)
    }
}

pub(super) struct Factor {
    arithmetic: Arithmetic,
    /// The first starts with the entries of AD, by columns, which the caller writes.
    pub buffers: Vec<Buffer>,
    /// The place of the number one after those entries, which K's own diagonal follows.
    one: usize,
    shifts: Vec<f64>,
    /// Clears the factor, and sums K into it.
    pub product: Vec<Launch>,
    /// Turns K into L, and inverts its bands.
    pub elimination: Vec<Launch>,
    /// Applies the factor's inverse to the operands' input, which it overwrites.
    pub solves: Vec<Launch>,
}

impl Factor {
    pub(super) fn new(
        stream: &mut Stream,
        Plan { layout, bands }: &Plan<'_>,
        rung: Rung,
        operands: Operands<'_>,
        monitor: &Monitor,
    ) -> Result<Self, Failure> {
        let arithmetic = rung.factor;
        let (sums, updates) =
            rayon::join(|| product::plan(layout, monitor), || elimination::plan_updates(layout, monitor));
        let (sums, updates) = (sums?, updates?);
        let mut allocate = |numbers: usize| stream.buffer(arithmetic.bytes(numbers));
        let buffers = layout.segments.iter().map(|segment| allocate(segment.size)).collect::<Result<Vec<_>, _>>()?;
        let inverses = bands.sizes.iter().map(|&size| allocate(size)).collect::<Result<Vec<_>, _>>()?;
        let parts =
            allocate(sums.iter().chain(&updates).map(|update| update.part_numbers as usize).max().unwrap_or(0))?;
        let pattern = stream.buffer_of(&bands.pattern)?;

        let work = |kernel: Kernel, list, buffers: &[&Buffer]| Work {
            shader: kernel.in_arithmetic(arithmetic),
            list,
            buffers: buffers.iter().copied().cloned().collect(),
        };
        let update = |Update { moment, grain, list, .. }| {
            let (target, earlier) =
                (&buffers[moment.target_segment as usize], &buffers[moment.source_segment as usize]);
            let source = if target == earlier { Source::Same } else { Source::Earlier };
            let kernel = match grain {
                Grain::Entries => Kernel::UpdateEntries(source),
                Grain::Tiles => Kernel::UpdateTiles(source),
                Grain::Parts => Kernel::AddParts,
            };
            work(kernel, list, &[target, &parts, earlier][..kernel.writes().len()])
        };

        let clear = |(segment, buffer): (usize, &Buffer)| {
            let head = if segment == 0 { layout.one() as usize + 1 + layout.symbolic.system.nodes() } else { 0 };
            Work::clear(buffer, std::iter::once(arithmetic.bytes(head)..buffer.size()))
        };
        let product = stream.prepare(buffers.iter().enumerate().map(clear).chain(sums.into_iter().map(update)))?;

        let (mut updates, mut steps) = (updates.into_iter().peekable(), Vec::new());
        for ((segment, level), panels) in elimination::levels(layout) {
            while let Some(due) = updates.next_if(|it| (it.moment.source_segment, it.moment.level) <= (segment, level))
            {
                steps.push(update(due));
            }
            let diagonal = elimination::diagonal_blocks(layout, &panels, shift_and_floor(arithmetic).1);
            steps.push(work(Kernel::FactorDiagonal, diagonal, &[&buffers[segment as usize]]));
            steps.push(work(
                Kernel::FactorRows,
                elimination::rows_below(layout, &panels),
                &[&buffers[segment as usize]],
            ));
        }
        for (segment, (buffer, inverse)) in buffers.iter().zip(&inverses).enumerate() {
            let lists = bands.inversion(layout, segment).into_iter();
            steps.extend(lists.map(|list| work(Kernel::Invert, list, &[buffer, &pattern, inverse])));
        }
        let elimination = stream.prepare(steps)?;

        let vectors = Vectors { right_side: operands.input, solution: operands.output, parts: operands.parts };
        let dispatches = substitution::plan(layout, bands, vectors).into_iter();
        let solves = stream.prepare(dispatches.map(|Dispatch { segment, block, is_forward, list }| {
            let kernel = if is_forward { Kernel::SolveForward } else { Kernel::SolveBackward };
            let matrix = if block == Block::Inverse { &inverses[segment] } else { &buffers[segment] };
            let bindings = &[operands.halted, matrix, operands.vectors, &pattern][..kernel.writes().len()];
            Work { shader: Shader { kernel, real: rung.vectors, stored: arithmetic }, ..work(kernel, list, bindings) }
        }))?;

        let megabytes = buffers.iter().chain(&inverses).map(Buffer::size).sum::<u64>() as f64 * 1e-6;
        monitor.info(format!(
            "GPU factor: {megabytes:.1} MB; {} dispatches to factor, {} to solve",
            product.len() + elimination.len(),
            solves.len()
        ));
        let (one, shifts) = (layout.one() as usize, shifts(layout, arithmetic));
        Ok(Self { arithmetic, buffers, one, shifts, product, elimination, solves })
    }

    /// Sets what K's diagonal has beside the product.
    pub(super) fn set_diagonal(&self, stream: &mut Stream, diagonal: &[f64]) -> Result<(), Failure> {
        let entry = |index: usize| index.checked_sub(1).map_or(1.0, |node| diagonal[node] + self.shifts[node]);
        stream.write_numbers(&self.buffers[0], self.arithmetic, self.one..self.one + 1 + diagonal.len(), entry)
    }
}
