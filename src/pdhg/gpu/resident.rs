//! The layout of PDHG's matrix and vectors on the device, and the launches that work on them.

use std::ops::Range;

use strum::{EnumCount, VariantArray};
use wgpu::Buffer;

use crate::backend::gpu::layouts::measure::{Purpose, SUMS};
use crate::backend::gpu::layouts::pdhg::{Clock, Datum, KEEPS_TIME, OF_ROWS, Vector};
use crate::backend::gpu::lines::most_parts;
use crate::backend::gpu::{Arithmetic, Cost, Failure, GROUP_SIZE, Kernel, Stream, Work, WorkList};
use crate::linalg::gpu_matrix::{DeviceMatrix, Operands};
use crate::lp::Point;
use crate::pdhg::backend::sliced::Sliced;
use crate::pdhg::backend::{Lines, Scaled, Snapshot};

/// The value that stands for an infinite bound on the device.
const NO_BOUND: f64 = 3e38;
/// The most workgroups that measure a side, and the lines per thread before another workgroup is added.
const MOST_GROUPS: usize = 512;
const LINES_OF_A_THREAD: usize = 8;
/// The most lines in one block, which keeps its work list within 64 MiB.
const MOST_LINES: usize = 1 << 21;

/// Consecutive lines of one side, whose entries share a buffer.
pub(crate) struct Block {
    matrix: DeviceMatrix,
    first: u32,
    starts: Vec<u32>,
    is_of_rows: bool,
}

/// The buffers that every launch binds.
pub(super) struct Resident {
    pub arithmetic: Arithmetic,
    ncols: usize,
    pub lines: usize,
    /// The number of workgroups that measure each side.
    pub groups: usize,
    pub clock: Buffer,
    /// A word that stays zero, for the products that never halt.
    never_halted: Buffer,
    data: Buffer,
    pub vectors: Buffer,
}

impl Block {
    /// Uploads one side's `matrix`, with the columns numbered from zero and the rows from `first_row`. A side
    /// without lines still gets one block, since its dispatch advances the step counter.
    pub(crate) fn all(
        stream: &mut Stream,
        matrix: &Sliced,
        arithmetic: Arithmetic,
        side: Lines,
        first_row: u32,
    ) -> Result<Vec<Self>, Failure> {
        let room = (stream.session.largest_segment / arithmetic.bytes(1)) as usize;
        let is_of_rows = side == Lines::Rows;
        let (mut first, index_offset) = if is_of_rows { (first_row, 0) } else { (0, first_row) };
        let mut blocks = Vec::new();
        let mut lines = matrix.lines().peekable();
        while blocks.is_empty() || lines.peek().is_some() {
            let (mut starts, mut indices, mut values) = (vec![0], Vec::new(), Vec::new());
            while starts.len() <= MOST_LINES
                && let Some(line) =
                    lines.next_if(|line| indices.is_empty() || indices.len() + line.clone().count() <= room)
            {
                for (index, value) in line {
                    indices.push(index_offset + index);
                    values.push(value);
                }
                starts.push(indices.len() as u32);
            }
            let matrix = DeviceMatrix::new(stream, arithmetic, &indices)?;
            stream.write_numbers(&matrix.values, arithmetic, 0..values.len(), |entry| values[entry])?;
            let count = starts.len() as u32 - 1;
            blocks.push(Self { matrix, first, starts, is_of_rows });
            first += count;
        }
        Ok(blocks)
    }

    pub(crate) fn product(&self, operands: Operands<'_>) -> [Work; 2] {
        self.matrix.product(self.lines(), operands)
    }

    fn lines(&self) -> impl Iterator<Item = (u32, Range<u32>)> {
        (self.first..).zip(self.starts.windows(2).map(|ends| ends[0]..ends[1]))
    }
}

impl Resident {
    pub(super) fn new(
        stream: &mut Stream,
        scaled: &Scaled,
        start: &Point,
        arithmetic: Arithmetic,
    ) -> Result<Self, Failure> {
        let Scaled { columns, rows, cost, .. } = scaled;
        let (ncols, lines) = (columns.len(), columns.len() + rows.len());
        let groups = ncols.max(rows.len()).div_ceil(GROUP_SIZE * LINES_OF_A_THREAD).clamp(1, MOST_GROUPS);
        let vectors = stream.buffer(
            arithmetic.bytes(Vector::Parts as usize * lines + 4 * groups * SUMS + most_parts(scaled.nonzeros)),
        )?;
        // The columns' vector and then the rows', as one.
        let joined =
            |line: usize, [first, second]: [&[f64]; 2]| if line < ncols { first[line] } else { second[line - ncols] };
        stream.write_numbers(&vectors, arithmetic, 0..lines, |line| joined(line, [&start.values, &start.duals]))?;
        let datum = |index: usize| match (Datum::VARIANTS[index / lines], index % lines) {
            (Datum::Cost, line) => cost.get(line).copied().unwrap_or(0.0),
            (Datum::Lower, line) => joined(line, [&columns.lower, &rows.lower]).clamp(-NO_BOUND, NO_BOUND),
            (Datum::Upper, line) => joined(line, [&columns.upper, &rows.upper]).clamp(-NO_BOUND, NO_BOUND),
            (Datum::Unit, line) => joined(line, [&columns.factors, &rows.factors]).recip(),
        };
        let clock = stream.buffer(size_of::<Clock>() as u64)?;
        let data = stream.buffer_of_numbers(arithmetic, Datum::COUNT * lines, datum)?;
        Ok(Self { arithmetic, ncols, lines, groups, clock, never_halted: stream.buffer(4)?, data, vectors })
    }

    pub(super) fn place(&self, vector: Vector) -> usize {
        vector as usize * self.lines
    }

    /// The number of partial sums, over both sides of both readings.
    pub(super) fn part_numbers(&self) -> usize {
        4 * self.groups * SUMS
    }

    pub(super) fn snapshot(&self, numbers: &[f64]) -> Snapshot {
        let point = |vector: Vector| {
            let (values, duals) = numbers[self.place(vector)..][..self.lines].split_at(self.ncols);
            Point { values: values.to_vec(), duals: duals.to_vec() }
        };
        Snapshot { image: point(Vector::Image), movement: point(Vector::Movement) }
    }

    fn work(&self, kernel: Kernel, argument: u32, more: &[&Buffer]) -> Work {
        let list = WorkList::new(argument, &[[self.lines as u32, self.ncols as u32, 0, 0]]);
        let buffers = [&self.clock, &self.data, &self.vectors].iter().chain(more).copied().cloned().collect();
        Work { shader: kernel.in_arithmetic(self.arithmetic), list, buffers }
    }

    pub(super) fn step(&self, block: &Block, mode: u32) -> [Work; 2] {
        let (side, first) = if block.is_of_rows { (OF_ROWS, self.ncols as u32) } else { (0, 0) };
        let time = if block.first == first { KEEPS_TIME } else { 0 };
        let step = self.work(Kernel::Step, mode | side | time, &[&block.matrix.indices, &block.matrix.values]);
        let operands = self.operands(Vector::Sent, Vector::Image);
        let [parts, mut list] = block.matrix.product_into(step.list, block.lines(), operands);
        if list.costs().is_empty() {
            list.push_task([0; 4], Cost::default());
        }
        [block.matrix.work(parts, operands), Work { list, ..step }]
    }

    /// The work that computes a reading after a measured step. The work for the opening one does
    /// nothing in a batch that has no restart.
    pub(super) fn reading(&self, blocks: &[Block], reading: Purpose) -> Vec<Work> {
        let halted = if reading == Purpose::OpeningReading { &self.clock } else { &self.never_halted };
        let product = |block: &Block, input: Vector, output: Vector| {
            block.product(Operands { halted, ..self.operands(input, output) })
        };
        let images = blocks.iter().flat_map(|block| product(block, Vector::Image, Vector::Product));
        let changes = blocks
            .iter()
            .filter(|it| it.is_of_rows)
            .flat_map(|it| product(it, Vector::Movement, Vector::ProductChange));
        images.chain(changes).chain([self.between_steps(reading)]).collect()
    }

    fn operands(&self, input: Vector, output: Vector) -> Operands<'_> {
        let [input, output] = [input, output].map(|vector| self.place(vector) as u32);
        let parts = (self.place(Vector::Parts) + self.part_numbers()) as u32;
        Operands { halted: &self.never_halted, vectors: &self.vectors, input, output, parts }
    }

    /// The work that restarts, or sums a reading.
    pub(super) fn between_steps(&self, purpose: Purpose) -> Work {
        let mut work = self.work(Kernel::Measure, purpose as u32, &[]);
        for (side, lines) in [0..self.ncols, self.ncols..self.lines].into_iter().enumerate() {
            for group in 0..self.groups {
                let slot = (2 * usize::from(purpose == Purpose::LastReading) + side) * self.groups + group;
                let task = [lines.start + group * GROUP_SIZE, lines.end, self.groups * GROUP_SIZE, slot];
                work.list
                    .push_task(task.map(|entry| entry as u32), Cost::of_entries(lines.len().div_ceil(self.groups), 10));
            }
        }
        work
    }
}
