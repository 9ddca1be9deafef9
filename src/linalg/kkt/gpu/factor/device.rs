//! A plan on the device, and the factor's buffers and launches in one arithmetic.

use wgpu::Buffer;

use super::plan::{Binding, KernelWork, Plan};
use crate::backend::gpu::{Arithmetic, DeviceList, Failure, Kernel, Launch, PrecisionLevel, Shader, Stream};
use crate::linalg::gpu_matrix::Operands;
use crate::linalg::kkt::symbolic::System;
use crate::runtime::Context;

/// The static regularisation of a unit diagonal entry: a few rounding errors.
fn unit_shift(arithmetic: Arithmetic) -> f64 {
    match arithmetic {
        Arithmetic::F32 => 2e-7,
        Arithmetic::Df64 => 1e-13,
        Arithmetic::F64 => 1e-15,
    }
}

/// In f32, a row of L with more entries than this gets a shift that grows as the square root of its length, like its
/// rounding error. Without that, a large model with dependent rows breaks down in its first factorisation.
const SHORT_ROW: f32 = 25.0;

/// A plan on the device. It outlasts a change of the factor's arithmetic, which replaces only the [`Factor`].
pub(crate) struct DevicePlan {
    product: Vec<KernelWork<DeviceList>>,
    elimination: Vec<KernelWork<DeviceList>>,
    solves: Vec<KernelWork<DeviceList>>,
    /// The numbers in each segment, and in the buffer of parts.
    segment_sizes: Vec<usize>,
    part_numbers: usize,
    pattern: Buffer,
    halted: Buffer,
    vectors: Buffer,
    /// The address of the constant 1.
    one: usize,
    /// The entries in each node's row of L.
    row_lengths: Vec<f32>,
}

impl DevicePlan {
    pub(crate) fn new(stream: &mut Stream, plan: Plan<'_>, operands: Operands<'_>) -> Result<Self, Failure> {
        let Plan { layout, product, elimination, solves, part_numbers } = plan;
        let mut upload = |works: Vec<KernelWork>| {
            let lists = stream.upload(works.into_iter().map(|work| (work.list, (work.kernel, work.bindings))))?;
            Ok::<_, Failure>(
                lists.into_iter().map(|(list, (kernel, bindings))| KernelWork { kernel, list, bindings }).collect(),
            )
        };
        let mut row_lengths = vec![0.0; layout.symbolic.system.nodes()];
        for (index, panel) in layout.panels.list.iter().enumerate() {
            layout.rows(index).iter().for_each(|&node| row_lengths[node as usize] += panel.ncols as f32);
        }
        Ok(Self {
            product: upload(product)?,
            elimination: upload(elimination)?,
            solves: upload(solves)?,
            segment_sizes: layout.segment_sizes.clone(),
            part_numbers,
            pattern: stream.buffer_of(&[&layout.symbolic.supernodes.pattern[..], &layout.band_nodes].concat())?,
            halted: operands.halted.clone(),
            vectors: operands.vectors.clone(),
            one: layout.one() as usize,
            row_lengths,
        })
    }

    /// The static regularisation of each node's diagonal entry, with the sign of its pivot.
    fn shifts(&self, system: &System, arithmetic: Arithmetic) -> Vec<f64> {
        let growth =
            |length: f32| if arithmetic == Arithmetic::F32 { (length / SHORT_ROW).max(1.0).sqrt() } else { 1.0 };
        let shift = |(node, &length)| system.sign(node) * unit_shift(arithmetic) * f64::from(growth(length));
        self.row_lengths.iter().enumerate().map(shift).collect()
    }
}

/// The factor's buffers and launches in one arithmetic.
pub(crate) struct Factor {
    pub(super) arithmetic: Arithmetic,
    /// One buffer for each segment. The first starts with the entries of AD by columns, which the caller writes.
    pub buffers: Vec<Buffer>,
    parts: Buffer,
    /// The address in the first buffer of the diagonal term that K has in addition to the product.
    pub diagonal: usize,
    /// The static regularisation, which the writer of the diagonal term adds to it.
    pub shifts: Vec<f64>,
    /// Clears the factor, and sums K into it.
    pub product: Vec<Launch>,
    /// Turns K into L, and inverts its bands.
    pub elimination: Vec<Launch>,
    /// Applies the factor's inverse to the operands' input, which it overwrites.
    pub solves: Vec<Launch>,
}

impl Factor {
    pub(crate) fn new(
        stream: &mut Stream,
        plan: &DevicePlan,
        system: &System,
        level: PrecisionLevel,
        context: &Context,
    ) -> Result<Self, Failure> {
        let arithmetic = level.factor;
        let mut allocate = |&size: &usize| stream.buffer(arithmetic.bytes(size));
        let buffers = plan.segment_sizes.iter().map(&mut allocate).collect::<Result<Vec<_>, _>>()?;
        let parts = allocate(&plan.part_numbers)?;
        let buffer = |binding: &Binding| match *binding {
            Binding::Segment(segment) => &buffers[segment],
            Binding::Parts => &parts,
            Binding::Pattern => &plan.pattern,
            Binding::Halted => &plan.halted,
            Binding::Vectors => &plan.vectors,
        };
        let bind = |KernelWork { kernel, list, bindings }: &KernelWork<DeviceList>| {
            let is_solve = matches!(kernel, Kernel::SolveByRows | Kernel::SolveByColumns);
            let real = if is_solve { level.vectors } else { arithmetic };
            let buffers: Vec<Buffer> = bindings.iter().map(buffer).cloned().collect();
            stream.bind(Shader { kernel: *kernel, real, stored: arithmetic }, list, &buffers)
        };
        let launches = |works: &[KernelWork<DeviceList>]| works.iter().map(bind).collect::<Result<Vec<_>, _>>();
        let product = launches(&plan.product)?.concat();
        let elimination = launches(&plan.elimination)?.concat();
        let solves = launches(&plan.solves)?.concat();

        let megabytes = buffers.iter().chain([&parts]).map(Buffer::size).sum::<u64>() as f64 * 1e-6;
        context.log.info(format!(
            "GPU factor: {megabytes:.1} MB; {} dispatches to factor, {} to solve",
            product.len() + elimination.len(),
            solves.len()
        ));
        stream.write_all(&buffers[0], arithmetic, plan.one, &[1.0])?;
        let diagonal = plan.one + 1;
        let shifts = plan.shifts(system, arithmetic);
        Ok(Self { arithmetic, buffers, parts, diagonal, shifts, product, elimination, solves })
    }

    /// Frees the buffers at once. The device must have finished all work on them.
    pub(crate) fn destroy(&self, stream: &mut Stream) {
        for buffer in self.buffers.iter().chain([&self.parts]) {
            stream.free(buffer);
            buffer.destroy();
        }
    }

    /// Uploads the diagonal term of K.
    pub(crate) fn set_diagonal(&self, stream: &mut Stream, diagonal: &[f64]) -> Result<(), Failure> {
        let places = self.diagonal..self.diagonal + diagonal.len();
        stream.write_numbers(&self.buffers[0], self.arithmetic, places, |node| diagonal[node] + self.shifts[node])
    }
}
