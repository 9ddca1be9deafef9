//! The layout of PDHG's matrix and vectors on the device, and the launches that work on them.

use std::ops::Range;
use std::sync::Arc;

use strum::VariantArray;
use wgpu::Buffer;

use crate::backend::gpu::layouts::multiply::Summand;
use crate::backend::gpu::layouts::pdhg::{Anchored, Clock, Datum, InSteps, Mode};
use crate::backend::gpu::layouts::restart::{Phase, SUMS};
use crate::backend::gpu::{Cost, Failure, GROUP_SIZE, Kernel, Launch, PrecisionLevel, Record, Shader, Span, Stream};
use crate::backend::gpu::{Work, WorkList, strided_groups};
use crate::linalg::codes::Codes;
use crate::linalg::gpu_matrix::{DeviceMatrix, Layout, Operands};
use crate::linalg::tasks::tabulate;
use crate::lp::Point;
use crate::pdhg::backend::{Both, Lines, Scaled, Start};

/// The value that stands for an infinite bound on the device.
const NO_BOUND: f64 = 3e38;
const SIDES: [Lines; 2] = [Lines::Columns, Lines::Rows];

/// Where the parts of some sums lie. A restart's survey takes the first.
#[derive(Clone, Copy)]
pub(super) enum Slot {
    Last,
    Opening,
}

pub(super) struct Launches {
    pub restart: Vec<Launch>,
    /// Begins an epoch, and takes its first step with a reading.
    pub opening: Vec<Launch>,
    pub step: Vec<Launch>,
    /// A step that also stores its image and its move, and the reading that follows it.
    pub measured_step: Vec<Launch>,
    pub reading: Vec<Launch>,
}

struct Side {
    layout: Arc<Layout>,
    /// The side's range of each vector, and each line's place in it.
    range: Range<usize>,
    places: Vec<u32>,
    /// The workgroups that share a pass over the side.
    groups: usize,
}

/// The matrix of one side. Its indices are entries of whole vectors.
struct Matrices {
    of_steps: DeviceMatrix,
    of_restarts: DeviceMatrix,
}

pub(super) struct Resident {
    pub level: PrecisionLevel,
    sides: Both<Side>,
    matrices: Both<Matrices>,
    pub clock: Buffer,
    /// A word that stays zero, for the products that never halt.
    never_halted: Buffer,
    data: Buffer,
    anchored: Buffer,
    in_steps: Buffer,
}

impl Both<Side> {
    fn len(&self) -> usize {
        self.rows.range.end
    }

    /// The line at an entry of a whole vector.
    fn line(&self, entry: usize) -> (Lines, usize) {
        let lines = if entry < self.columns.range.end { Lines::Columns } else { Lines::Rows };
        (lines, self[lines].layout.order[entry - self[lines].range.start] as usize)
    }

    fn entry(&self, lines: Lines, line: usize) -> usize {
        self[lines].range.start + self[lines].places[line] as usize
    }

    /// The numbers that the parts of one slot's sums take.
    fn slot_numbers(&self) -> usize {
        (self.columns.groups + self.rows.groups) * SUMS
    }
}

impl Resident {
    pub(super) fn new(
        stream: &mut Stream,
        scaled: &Scaled,
        start: &Start,
        level: PrecisionLevel,
    ) -> Result<Self, Failure> {
        let (narrow, wide) = (level.factor, level.vectors);
        let sides = Both::of(|lines| {
            let matrix = &scaled.sides[lines].matrix;
            let layout = Layout::of(matrix);
            let first = if lines == Lines::Rows { scaled.sides.columns.len() } else { 0 };
            Side {
                range: first..first + matrix.ncols(),
                places: layout.places(),
                layout,
                groups: strided_groups(matrix.ncols()),
            }
        });
        let count = sides.len();
        let codes = Codes::new(scaled.sides.columns.matrix.values(), count);
        let matrices = Both::try_of(|lines| {
            let matrix = &scaled.sides[lines].matrix;
            let (starts, indices, values) = (matrix.starts(), matrix.indices(), matrix.values());
            let index = |line: usize, entry: usize| {
                sides.entry(lines.other(), indices[starts[line] as usize + entry] as usize) as u32
            };
            let value = |line: usize, entry: usize| values[starts[line] as usize + entry];
            let of_steps = DeviceMatrix::new(stream, &sides[lines].layout, narrow, codes.as_ref(), index, value)?;
            let of_restarts =
                if narrow == wide { of_steps.clone() } else { of_steps.with_values(stream, wide, value)? };
            Ok::<_, Failure>(Matrices { of_steps, of_restarts })
        })?;

        let data = stream.buffer(wide.bytes(Datum::VARIANTS.len() * count))?;
        for &datum in Datum::VARIANTS {
            stream.write_numbers(&data, wide, datum as usize * count..(datum as usize + 1) * count, |entry| {
                let (lines, line) = sides.line(entry);
                let line = scaled.sides[lines].line(line);
                match datum {
                    Datum::Cost => line.cost,
                    Datum::Lower => line.bounds.lower.clamp(-NO_BOUND, NO_BOUND),
                    Datum::Upper => line.bounds.upper.clamp(-NO_BOUND, NO_BOUND),
                    Datum::Unit => line.unit,
                    Datum::Unscaling => line.unscaling,
                }
            })?;
        }
        let line_parts = sides.columns.layout.parts().max(sides.rows.layout.parts());
        let anchored =
            stream.buffer(wide.bytes(Anchored::Parts as usize * count + 2 * sides.slot_numbers() + line_parts))?;
        let in_steps = stream.buffer(narrow.bytes(InSteps::StepParts as usize * count + line_parts))?;
        let given = |point: &Point, entry: usize| match sides.line(entry) {
            (Lines::Columns, line) => point.values.get(line).copied(),
            (Lines::Rows, line) => point.duals.get(line).copied(),
        };
        let range = |vector: usize| vector * count..(vector + 1) * count;
        stream.write_numbers(&anchored, wide, range(Anchored::Anchor as usize), |it| {
            given(&start.anchor, it).unwrap_or(0.0)
        })?;
        stream.write_numbers(&in_steps, narrow, range(InSteps::Pace as usize), |it| {
            given(&start.paces, it).unwrap_or(1.0)
        })?;
        let (clock, never_halted) = (stream.buffer(size_of::<Clock>() as u64)?, stream.buffer(4)?);
        Ok(Self { level, sides, matrices, clock, never_halted, data, anchored, in_steps })
    }

    /// The length of a whole vector.
    pub(super) fn len(&self) -> usize {
        self.sides.len()
    }

    /// A line's entry of a whole vector.
    pub(super) fn entry(&self, lines: Lines, line: usize) -> usize {
        self.sides.entry(lines, line)
    }

    /// The point of a whole vector, given each of its entries.
    pub(super) fn point(&self, number: impl Fn(usize) -> f64 + Sync) -> Point {
        let vector = |lines: Lines| tabulate(self.sides[lines].range.len(), |line| number(self.entry(lines, line)));
        Point { values: vector(Lines::Columns), duals: vector(Lines::Rows) }
    }

    pub(super) fn anchored_span(&self, first: Anchored, vectors: usize) -> Span<'_> {
        Span::numbers(&self.anchored, self.level.vectors, first as usize * self.len(), vectors * self.len())
    }

    pub(super) fn steps_span(&self, first: InSteps, vectors: usize) -> Span<'_> {
        Span::numbers(&self.in_steps, self.level.factor, first as usize * self.len(), vectors * self.len())
    }

    /// The parts of the sums in the first `slots`.
    pub(super) fn parts_span(&self, slots: usize) -> Span<'_> {
        let first = Anchored::Parts as usize * self.len();
        Span::numbers(&self.anchored, self.level.vectors, first, slots * self.sides.slot_numbers())
    }

    /// Where each workgroup of one side leaves its part of the sums.
    pub(super) fn slots(&self, slot: Slot, lines: Lines) -> Range<usize> {
        let Both { columns, rows } = &self.sides;
        let first =
            slot as usize * (columns.groups + rows.groups) + if lines == Lines::Rows { columns.groups } else { 0 };
        first..first + self.sides[lines].groups
    }

    pub(super) fn bytes_of_a_step(&self) -> u64 {
        self.matrices.columns.of_steps.bytes()
            + self.matrices.rows.of_steps.bytes()
            + self.level.factor.bytes(8 * self.len())
    }

    pub(super) fn launches(&self, stream: &mut Stream) -> Result<Launches, Failure> {
        // The columns come first, so that the rows' loads leave out those that sleep.
        let fit = |lines: Lines| {
            let products = self.product(lines, Summand::Plain, Anchored::Anchor, Anchored::NewProduct);
            let loads = self.product(lines, Summand::Magnitude, Anchored::Reach, Anchored::Load);
            products.into_iter().chain(loads).chain([self.on_lines(Phase::Fit, Slot::Last, &[lines])])
        };
        let settle = self.on_lines(Phase::Settle, Slot::Last, &SIDES);
        let mut step =
            |mode: Mode, sides: &[Lines]| stream.prepare(sides.iter().flat_map(|&lines| self.half_step(lines, mode)));
        let (step, measured_step, coupling) =
            (step(Mode::Plain, &SIDES)?, step(Mode::Measured, &SIDES)?, step(Mode::Couples, &[Lines::Rows])?);
        let mut on_lines = |phase: Phase, slot: Slot| stream.prepare([self.on_lines(phase, slot, &SIDES)]);
        let opening = [
            on_lines(Phase::Begin, Slot::Last)?,
            measured_step.clone(),
            coupling.clone(),
            on_lines(Phase::Measure, Slot::Opening)?,
        ];
        let reading = [coupling, on_lines(Phase::Measure, Slot::Last)?].concat();
        let restart = stream.prepare([settle].into_iter().chain(SIDES.into_iter().flat_map(fit)))?;
        Ok(Launches { restart, opening: opening.concat(), step, measured_step, reading })
    }

    /// Record 2 of `shaders/pdhg/places.wgsl`.
    fn sizes(&self, lines: Lines) -> Record {
        [self.len() as u32, self.sides.columns.range.end as u32, (lines == Lines::Rows).into(), 0]
    }

    fn half_step(&self, lines: Lines, mode: Mode) -> Vec<Work> {
        let (shader, parts) = (Kernel::Step.in_arithmetic(self.level.factor), InSteps::StepParts as usize * self.len());
        let buffers = [&self.in_steps, &self.clock];
        let mut work =
            self.matrices[lines].of_steps.work(shader, mode as u32, parts as u32, &[self.sizes(lines)], &buffers);
        if self.sides[lines].range.is_empty() {
            // A side without lines must still pass the count of steps on.
            work[0].list.push_task([0; 4], Cost::default());
        }
        work
    }

    fn product(&self, lines: Lines, summand: Summand, input: Anchored, output: Anchored) -> Vec<Work> {
        let operands = Operands {
            halted: &self.never_halted,
            vectors: &self.anchored,
            input: (input as usize * self.len()) as u32,
            output: (output as usize * self.len() + self.sides[lines].range.start) as u32,
            parts: (Anchored::Parts as usize * self.len() + 2 * self.sides.slot_numbers()) as u32,
        };
        self.matrices[lines].of_restarts.product(summand, operands)
    }

    fn on_lines(&self, phase: Phase, slot: Slot, sides: &[Lines]) -> Work {
        let mut list = WorkList::new(phase as u32, &[[0; 4], self.sizes(Lines::Columns)]);
        for &lines in sides {
            let Side { range, groups, .. } = &self.sides[lines];
            for (group, slot) in self.slots(slot, lines).enumerate() {
                let task = [range.start + group * GROUP_SIZE, range.end, groups * GROUP_SIZE, slot];
                list.push_task(task.map(|word| word as u32), Cost::of_entries(range.len().div_ceil(*groups), 14));
            }
        }
        let shader = Shader { kernel: Kernel::Restart, real: self.level.vectors, stored: self.level.factor };
        Work {
            shader,
            list,
            buffers: [&self.data, &self.anchored, &self.in_steps, &self.clock].map(Buffer::clone).to_vec(),
        }
    }
}
