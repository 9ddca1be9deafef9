//! KKT solves whose operands other kernels write and read, so that no vector leaves the device. This is the host side
//! of `operands.wgsl`.
//!
//! The operands are stored unscaled, so in df64 they must lie within the exponent range of f32.

use strum::VariantArray;
use wgpu::Buffer;

use super::GpuKkt;
use crate::backend::gpu::layouts::multiply::Summand;
use crate::backend::gpu::layouts::operand_places::{LINE_VECTORS, NO_PARTNER, OfLines, OfNodes};
use crate::backend::gpu::layouts::operands::{Phase, TOTALS};
use crate::backend::gpu::lines::most_parts;
use crate::backend::gpu::{Arithmetic, Failure, Kernel, Launch, MOST_STRIDED_GROUPS, Shader, Span, Work, WorkList};
use crate::linalg::NONE;
use crate::linalg::gpu_matrix::Operands;
use crate::linalg::kkt::symbolic::System;
use crate::linalg::kkt::{KktDiagonal, KktRhs, Step};

/// The buffers that `operand_places.wgsl` describes, and the launches that take them to and from a KKT solve.
pub(crate) struct DeviceOperands {
    pub vectors: Buffer,
    pub partners: Buffer,
    /// A word that stays zero, for matrix products that never halt.
    pub never_halted: Buffer,
    regularization: f64,
    /// The launches that sum the two parts of the reference sizes.
    sums: [Vec<Launch>; 2],
    /// The launches of each phase, and the factor's arithmetic that they are bound to.
    phases: Vec<Vec<Launch>>,
    arithmetic: Option<Arithmetic>,
}

impl DeviceOperands {
    fn phase(&self, phase: Phase) -> &[Launch] {
        &self.phases[phase as usize]
    }
}

/// The operands and the result of the last KKT solve, read back for a check.
pub(crate) struct LastSolve<'a> {
    system: &'a System,
    numbers: Vec<f64>,
    regularization: f64,
}

impl LastSolve<'_> {
    /// The vector's entries for the columns, and those for the nodes.
    fn split(&self, vector: OfLines) -> (&[f64], &[f64]) {
        let lines = self.system.ncols() + self.system.nodes();
        self.numbers[vector as usize * lines..][..lines].split_at(self.system.ncols())
    }

    pub(crate) fn scaling(&self) -> KktDiagonal<'_> {
        let error_weights = &self.numbers[of_nodes(self.system, OfNodes::ErrorWeight)..];
        KktDiagonal { weights: self.split(OfLines::Weight).0, regularization: self.regularization, error_weights }
    }

    pub(crate) fn request(&self, target: f64) -> KktRhs<'_> {
        let (gradient, residual) = self.split(OfLines::RightSide);
        KktRhs { gradient, residual, target }
    }

    pub(crate) fn step(&self) -> Step {
        let (primal, dual) = self.split(OfLines::Solution);
        Step { primal: primal.to_vec(), dual: dual.to_vec(), refinements: 0 }
    }
}

/// The offset of a vector over the nodes.
fn of_nodes(system: &System, vector: OfNodes) -> usize {
    LINE_VECTORS * (system.ncols() + system.nodes()) + vector as usize * system.nodes()
}

impl<'a> GpuKkt<'a> {
    /// Makes room for the operands of systems with this dual regularisation δ.
    pub(crate) fn device_operands(&mut self, regularization: f64) -> Result<DeviceOperands, Failure> {
        let system = self.system;
        let arithmetic = self.level.vectors;
        let stream = &mut self.stream;
        let ncols = system.ncols();
        let line_parts = of_nodes(system, OfNodes::Scalars) + 1 + TOTALS * MOST_STRIDED_GROUPS;
        let vectors = stream.buffer(arithmetic.bytes(line_parts + most_parts(self.matrix.unscaled.nonzeros())))?;
        stream.write_all(&vectors, arithmetic, of_nodes(system, OfNodes::Scalars), &[regularization])?;
        let node_lines =
            system.node_of_column.iter().map(|&node| if node == NONE { NO_PARTNER } else { ncols as u32 + node });
        let columns = system.column_of_node.iter().map(|&column| if column == NONE { NO_PARTNER } else { column });
        let partners = stream.buffer_of(&node_lines.chain(columns).collect::<Vec<_>>())?;
        let never_halted = stream.buffer(4)?;

        // Σ entry² × weight for each node, over one of its two ranges of reference entries.
        let mut squares = |sum: OfNodes| {
            let unscaled = &self.matrix.unscaled;
            let matrix = unscaled.upload(stream, unscaled.reference_entries(sum == OfNodes::CoupledSum))?;
            let output = of_nodes(system, sum) as u32;
            let parts = line_parts as u32;
            let operands = Operands { halted: &never_halted, vectors: &vectors, input: 0, output, parts };
            stream.prepare(matrix.product(Summand::Square, operands))
        };
        let sums = [squares(OfNodes::OwnSum)?, squares(OfNodes::CoupledSum)?];
        let phases = Vec::new();
        let arithmetic = None;
        let mut operands = DeviceOperands { vectors, partners, never_halted, regularization, sums, phases, arithmetic };
        self.bind(&mut operands).map(|()| operands)
    }

    /// Binds the phases to the present factor, and uploads its shifts.
    fn bind(&mut self, operands: &mut DeviceOperands) -> Result<(), Failure> {
        let system = self.system;
        let level = self.level;
        self.stream.write_all(
            &operands.vectors,
            level.vectors,
            of_nodes(system, OfNodes::Shift),
            &self.factor.shifts,
        )?;
        let (records, mut buffers) = self.conjugate.records_and_buffers();
        let more = [&operands.vectors, &operands.partners, &self.matrix.scales, &self.factor.buffers[0]];
        buffers.extend(more.map(Buffer::clone));
        let records = [&records[..], &[[self.factor.diagonal as u32, 0, 0, 0]]].concat();
        let shader = Shader { kernel: Kernel::Operands, real: level.vectors, stored: level.factor };
        let launches = |&phase: &Phase| {
            let list = WorkList::new(phase as u32, &records).strided(system.ncols() + system.nodes(), 5);
            self.stream.prepare([Work { shader, list, buffers: buffers.clone() }])
        };
        operands.phases = Phase::VARIANTS.iter().map(launches).collect::<Result<_, _>>()?;
        operands.arithmetic = Some(level.factor);
        Ok(())
    }

    /// Records the factorisation for the weights in `operands`.
    pub(crate) fn factor_on_device(&mut self, operands: &mut DeviceOperands) -> Result<(), Failure> {
        if operands.arithmetic != Some(self.level.factor) {
            self.bind(operands)?;
        }
        self.stream.run(&operands.sums[0])?;
        if self.system.kept_count() > 0 {
            self.stream.run(operands.phase(Phase::Couple))?;
            self.stream.run(&operands.sums[1])?;
        }
        self.stream.run(operands.phase(Phase::Scale))?;
        self.record_factor()
    }

    /// Solves for the right-hand side in `operands`, runs `sequel`, and reads `result`.
    /// Returns the solve's error as the device computes it, and the numbers read. `sequel` may run more than
    /// once, so it must not read what it writes.
    pub(crate) fn solve_on_device(
        &mut self,
        operands: &DeviceOperands,
        target: f64,
        sequel: &[Launch],
        result: Span,
    ) -> Result<(f64, Vec<f64>), Failure> {
        self.conjugate.reset(&mut self.stream, target, self.tolerable * target)?;
        self.stream.run(operands.phase(Phase::Size))?;
        self.stream.run(operands.phase(Phase::Begin))?;
        let arithmetic = self.level.vectors;
        let mut numbers = Vec::new();
        let take = |words: &[u32]| numbers = arithmetic.decode(words);
        let closing = [operands.phase(Phase::End), sequel];
        let error = self.conjugate.run(&mut self.stream, &self.factor.solves, &closing, result, take)?;
        Ok((error.into(), numbers))
    }

    /// How many numbers `last_solve` reads.
    pub(crate) fn last_solve_numbers(&self) -> usize {
        of_nodes(self.system, OfNodes::OwnSum)
    }

    pub(crate) fn last_solve(&mut self, operands: &DeviceOperands) -> Result<LastSolve<'a>, Failure> {
        let numbers = self.stream.fetch(&operands.vectors, self.level.vectors, 0..self.last_solve_numbers())?;
        Ok(LastSolve { system: self.system, numbers, regularization: operands.regularization })
    }
}
