//! Forms K and its signed Cholesky factor L S Lᵀ on the device, and solves with them. Neither leaves the device.
//!
//! The host plans all the work once, as lists of tasks that the kernels replay in each factorisation.

mod bands;
mod dense;
mod elimination;
mod inspection;
mod layout;
mod plan;
mod product;
mod sources;
mod substitution;
mod updates;

use wgpu::Buffer;

use crate::backend::gpu::{Arithmetic, Failure, Kernel, Launch, PrecisionLevel, Shader, Stream, Work};
use crate::linalg::gpu_matrix::Operands;
use crate::runtime::Context;
pub(crate) use dense::dense_update;
use layout::Layout;
pub(crate) use layout::TILE;
pub(super) use plan::Plan;
pub use plan::PlanCounts;
use plan::{Binding, Job};
use substitution::Vectors;

/// The static regularisation of a unit diagonal entry, and the smallest pivot. Each is a few rounding errors.
fn shift_and_floor(arithmetic: Arithmetic) -> (f64, f32) {
    match arithmetic {
        Arithmetic::F32 => (2e-7, 1e-7),
        Arithmetic::Df64 => (1e-13, 1e-14),
        Arithmetic::F64 => (1e-15, 1e-15),
    }
}

/// In f32, a row of L with more entries than this gets a shift that grows as the square root of its length, like its
/// rounding error. Without that, a large model with dependent rows breaks down in its first factorisation.
const SHORT_ROW: f64 = 25.0;

/// The static regularisation of each node's diagonal entry, with the sign of its pivot.
fn shifts(layout: &Layout<'_>, arithmetic: Arithmetic) -> Vec<f64> {
    let system = &layout.symbolic.system;
    let mut lengths = vec![0.0; system.nodes()];
    for (index, panel) in layout.panels.list.iter().enumerate().filter(|_| arithmetic == Arithmetic::F32) {
        layout.rows(index).iter().for_each(|&node| lengths[node as usize] += panel.ncols as f64);
    }
    let shift = shift_and_floor(arithmetic).0;
    let scaled = |(node, length): (usize, f64)| system.sign(node) * shift * (length / SHORT_ROW).max(1.0).sqrt();
    lengths.into_iter().enumerate().map(scaled).collect()
}

pub(super) struct Factor {
    arithmetic: Arithmetic,
    /// One buffer for each segment. The first starts with the entries of AD by columns, which the caller writes.
    pub buffers: Vec<Buffer>,
    /// The address of the constant 1, which follows the entries of AD and precedes the diagonal term of K.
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
        plan: Plan<'_>,
        level: PrecisionLevel,
        operands: Operands<'_>,
        context: &Context,
    ) -> Result<Self, Failure> {
        let solves =
            plan.solves(Vectors { right_side: operands.input, solution: operands.output, parts: operands.parts });
        let (Plan { layout, bands, product, elimination, part_numbers }, arithmetic) = (plan, level.factor);
        let mut allocate = |numbers: usize| stream.buffer(arithmetic.bytes(numbers));
        let buffers = layout.segments.iter().map(|segment| allocate(segment.size)).collect::<Result<Vec<_>, _>>()?;
        let inverses = bands.sizes.iter().map(|&size| allocate(size)).collect::<Result<Vec<_>, _>>()?;
        let (parts, pattern) = (allocate(part_numbers)?, stream.buffer_of(&bands.pattern)?);
        let buffer = |binding: Binding| match binding {
            Binding::Segment(segment) => &buffers[segment],
            Binding::Inverse(segment) => &inverses[segment],
            Binding::Parts => &parts,
            Binding::Pattern => &pattern,
            Binding::Halted => operands.halted,
            Binding::Vectors => operands.vectors,
        };
        let work = |Job { kernel, list, bindings }| {
            let shader = match kernel {
                Kernel::Clear => kernel.in_arithmetic(Arithmetic::F32),
                Kernel::SolveForward | Kernel::SolveBackward => {
                    Shader { kernel, real: level.vectors, stored: arithmetic }
                }
                _ => kernel.in_arithmetic(arithmetic),
            };
            Work { shader, list, buffers: bindings.into_iter().map(buffer).cloned().collect() }
        };
        let mut prepare = |jobs: Vec<Job>| stream.prepare(jobs.into_iter().map(work));
        let (product, elimination, solves) = (prepare(product)?, prepare(elimination)?, prepare(solves)?);

        let megabytes = buffers.iter().chain(&inverses).map(Buffer::size).sum::<u64>() as f64 * 1e-6;
        context.log.info(format!(
            "GPU factor: {megabytes:.1} MB; {} dispatches to factor, {} to solve",
            product.len() + elimination.len(),
            solves.len()
        ));
        let (one, shifts) = (layout.one() as usize, shifts(&layout, arithmetic));
        Ok(Self { arithmetic, buffers, one, shifts, product, elimination, solves })
    }

    /// Uploads the diagonal term that K has in addition to the product, with the static regularisation added.
    pub(super) fn set_diagonal(&self, stream: &mut Stream, diagonal: &[f64]) -> Result<(), Failure> {
        let entry = |index: usize| index.checked_sub(1).map_or(1.0, |node| diagonal[node] + self.shifts[node]);
        stream.write_numbers(&self.buffers[0], self.arithmetic, self.one..self.one + 1 + diagonal.len(), entry)
    }
}
