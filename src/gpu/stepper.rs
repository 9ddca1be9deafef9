//! The first-order step on the device, for `step.wgsl` and `measure.wgsl`. A stride is one read-back.
//!
//! It trusts its own results: `device::step_ladder` is what checks them.

use std::ops::Range;

use wgpu::Buffer;

use super::arithmetic::Arithmetic;
use super::failure::Failure;
use super::matrix::{DeviceMatrix, Operands};
use super::shader::Kernel;
use super::stream::{Launch, Session, Stream, Work};
use super::work::{GROUP_SIZE, Line, WorkList};
use crate::monitor::Monitor;
use crate::problem::Point;
use crate::saddle::{Reading, Readings, Scaled, Side, Snapshot, Stride, Sums};

/// The places of vectors, as in `saddle.wgsl`.
const IMAGE: usize = 0;
const MOVEMENT: usize = 1;
const PRODUCT: usize = 5;
const PRODUCT_CHANGE: usize = 6;
const PARTS: usize = 7;
/// The words of its `Clock`.
const CLOCK_WORDS: usize = 5;
/// What stands for an infinite bound there.
const NO_BOUND: f64 = 3e38;
/// The flags of `step.wgsl`.
const OF_ROWS: u32 = 1;
const MEASURED: u32 = 2;
const KEEPS_TIME: u32 = 4;
/// The numbers in a workgroup's part of a side's sums.
const SUMS: usize = 7;
/// The workgroups that measure a side, and the lines that a thread takes before another is added.
const MOST_GROUPS: usize = 128;
const LINES_OF_A_THREAD: usize = 8;
/// The lines in one block, whose work list then takes at most 64 MiB.
const MOST_LINES: usize = 1 << 21;

/// Consecutive lines of one side, whose entries share a buffer.
struct Block {
    matrix: DeviceMatrix,
    first: u32,
    starts: Vec<u32>,
    is_of_rows: bool,
}

/// The buffers that every launch binds.
struct Resident {
    arithmetic: Arithmetic,
    width: usize,
    lines: usize,
    /// That measure each side.
    groups: usize,
    clock: Buffer,
    data: Buffer,
    vectors: Buffer,
}

pub(crate) struct GpuStepper<'a> {
    stream: Stream<'a>,
    resident: Resident,
    sums_staging: Buffer,
    restart: Vec<Launch>,
    step: Vec<Launch>,
    /// A step that leaves its image and movement, and their products.
    measured_step: Vec<Launch>,
    /// Into the slots of the opening reading, and of the last.
    sums: [Vec<Launch>; 2],
    /// Since the last restart.
    steps: u32,
}

impl<'a> GpuStepper<'a> {
    /// Puts the problem and the start on the device.
    pub(crate) fn new(
        session: &Session,
        scaled: &Scaled,
        start: &Point,
        arithmetic: Arithmetic,
        monitor: &'a Monitor<'a>,
    ) -> Result<Self, Failure> {
        session.gpu.guard(|| {
            let mut stream = Stream::new(session, monitor);
            let resident = Resident::new(&stream, scaled, start, arithmetic)?;
            let mut blocks = Block::all(&mut stream, &scaled.columns, &resident, false)?;
            blocks.extend(Block::all(&mut stream, &scaled.rows, &resident, true)?);
            let steps = |mode: u32| blocks.iter().map(move |block| (block, mode)).map(|it| resident.step(it.0, it.1));
            let products = blocks.iter().map(|block| resident.product(block, IMAGE, PRODUCT));
            let rows = blocks.iter().filter(|block| block.is_of_rows);
            let changes = rows.map(|block| resident.product(block, MOVEMENT, PRODUCT_CHANGE));
            Ok(Self {
                sums_staging: stream.staging(resident.sums_bytes())?,
                restart: stream.prepare([resident.between_steps(None)])?,
                step: stream.prepare(steps(0))?,
                measured_step: stream.prepare(steps(MEASURED).chain(products).chain(changes))?,
                sums: [
                    stream.prepare([resident.between_steps(Some(0))])?,
                    stream.prepare([resident.between_steps(Some(1))])?,
                ],
                steps: 0,
                resident,
                stream,
            })
        })
    }

    /// The bytes that a step reads and writes, each array counted once a pass.
    pub(crate) fn bytes_of_a_step(scaled: &Scaled, arithmetic: Arithmetic) -> f64 {
        let (nonzeros, lines) = (scaled.nonzeros, scaled.columns.len() + scaled.rows.len());
        (arithmetic.bytes(2 * nonzeros + 8 * lines) + (8 * nonzeros + 16 * lines) as u64) as f64
    }

    /// The mean seconds of `count` more steps, none of them measured. Only a restart may follow.
    pub(crate) fn time_a_step(&mut self, count: u64) -> Result<f64, Failure> {
        self.stream.session.gpu.clone().guard(|| {
            Ok(self.stream.time(|stream| (0..count).try_for_each(|_| stream.run(&self.step)))? / count as f64)
        })
    }

    /// As [`Stepper::advance`](crate::saddle::Stepper::advance), with the snapshot if the stride is inspected.
    pub(crate) fn advance(&mut self, stride: Stride) -> Result<(Readings, Option<Snapshot>), Failure> {
        self.stream.session.gpu.clone().guard(|| {
            let opens = stride.restarts || self.steps == 0;
            self.record(stride, opens)?;
            let (resident, arithmetic) = (&self.resident, self.resident.arithmetic);
            let mut ranges = vec![
                (&resident.clock, 0, 4 * CLOCK_WORDS as u64),
                (
                    &resident.vectors,
                    arithmetic.bytes(PARTS * resident.lines),
                    arithmetic.bytes(resident.part_numbers()),
                ),
            ];
            let words = if stride.is_inspected {
                ranges.push((&resident.vectors, 0, resident.snapshot_bytes()));
                self.stream.read(&ranges, &self.stream.staging(resident.sums_bytes() + resident.snapshot_bytes())?)?
            } else {
                self.stream.read(&ranges, &self.sums_staging)?
            };
            if words[1] != self.steps {
                return Err(Failure::Aborted);
            }
            let numbers = arithmetic.decode(&words[CLOCK_WORDS..]);
            let (parts, vectors) = numbers.split_at(resident.part_numbers());
            let side = |index: usize| sum_parts(&parts[index * resident.groups * SUMS..][..resident.groups * SUMS]);
            let reading = |slot: usize| Reading { columns: side(2 * slot), rows: side(2 * slot + 1) };
            let readings = Readings { opening: opens.then(|| reading(0)), last: reading(1) };
            Ok((readings, stride.is_inspected.then(|| resident.snapshot(vectors))))
        })
    }

    /// The vectors of the last measured step. It waits for them even if the solve must stop.
    pub(crate) fn snapshot(&mut self) -> Result<Snapshot, Failure> {
        self.stream.session.gpu.clone().guard(|| {
            let resident = &self.resident;
            let fetch =
                |stream: &mut Stream| stream.fetch(&resident.vectors, resident.arithmetic, 0..2 * resident.lines);
            Ok(resident.snapshot(&self.stream.without_stop(fetch)?))
        })
    }

    fn record(&mut self, stride: Stride, opens: bool) -> Result<(), Failure> {
        let first = if opens { 0 } else { self.steps };
        let sizes = [stride.primal_step, stride.dual_step].map(|step| (step as f32).to_bits());
        self.stream.write(&self.resident.clock, 0, &[0, first, first, sizes[0], sizes[1]]);
        self.stream.run(if opens { &self.restart } else { &[] })?;
        for number in 0..stride.count {
            let (is_first, is_last) = (opens && number == 0, number + 1 == stride.count);
            self.stream.run(if is_first || is_last { &self.measured_step } else { &self.step })?;
            self.stream.run(if is_first { &self.sums[0] } else { &[] })?;
        }
        self.steps = first.wrapping_add(stride.count as u32);
        self.stream.run(&self.sums[1])
    }
}

fn sum_parts(parts: &[f64]) -> Sums {
    let sums = |&part: &[f64; SUMS]| {
        let [move_squares, travel_squares, coupling, residual_squares, gap, primal_objective, dual_objective] = part;
        Sums { move_squares, travel_squares, coupling, residual_squares, gap, primal_objective, dual_objective }
    };
    parts.as_chunks().0.iter().map(sums).fold(Sums::default(), |total, sums| total + sums)
}

impl Block {
    /// Uploads a side. One without lines still has a block, which keeps the time.
    fn all(stream: &mut Stream, side: &Side, resident: &Resident, is_of_rows: bool) -> Result<Vec<Self>, Failure> {
        let arithmetic = resident.arithmetic;
        let room = (stream.session.largest_segment / arithmetic.bytes(1)).min(stream.launch_cost() / 2) as usize;
        let (mut first, index_offset) =
            if is_of_rows { (resident.width as u32, 0) } else { (0, resident.width as u32) };
        let (mut blocks, mut lines) = (Vec::new(), side.matrix.lines().peekable());
        while blocks.is_empty() || lines.peek().is_some() {
            let (mut starts, mut indices, mut values) = (vec![0], Vec::new(), Vec::new());
            while starts.len() <= MOST_LINES
                && let Some(line) =
                    lines.next_if(|line| indices.is_empty() || indices.len() + line.clone().count() <= room)
            {
                for (index, value) in line {
                    indices.push(index_offset + index);
                    arithmetic.push(&mut values, value);
                }
                starts.push(indices.len() as u32);
            }
            let matrix = DeviceMatrix::new(stream, arithmetic, &indices)?;
            stream.write(&matrix.values, 0, &values);
            let count = starts.len() as u32 - 1;
            blocks.push(Self { matrix, first, starts, is_of_rows });
            first += count;
        }
        Ok(blocks)
    }

    fn lines(&self) -> impl Iterator<Item = (u32, Range<u32>)> {
        (self.first..).zip(self.starts.windows(2).map(|ends| ends[0]..ends[1]))
    }
}

impl Resident {
    fn new(stream: &Stream, scaled: &Scaled, start: &Point, arithmetic: Arithmetic) -> Result<Self, Failure> {
        let Scaled { columns, rows, cost, .. } = scaled;
        let (width, lines) = (columns.len(), columns.len() + rows.len());
        let groups = width.max(rows.len()).div_ceil(GROUP_SIZE * LINES_OF_A_THREAD).clamp(1, MOST_GROUPS);
        let vectors = stream.buffer(arithmetic.bytes(PARTS * lines + 4 * groups * SUMS))?;
        stream.write(&vectors, 0, &arithmetic.encode(start.values.iter().chain(&start.duals).copied()));

        let costs = cost.iter().copied().chain(std::iter::repeat_n(0.0, rows.len()));
        let bounds = [&columns.lower, &rows.lower, &columns.upper, &rows.upper].into_iter().flatten();
        let units = columns.factors.iter().chain(&rows.factors).map(|factor| factor.recip());
        let data = costs.chain(bounds.map(|bound| bound.clamp(-NO_BOUND, NO_BOUND))).chain(units);
        let (clock, data) = (stream.buffer(4 * CLOCK_WORDS as u64)?, stream.buffer_of(&arithmetic.encode(data))?);
        Ok(Self { arithmetic, width, lines, groups, clock, data, vectors })
    }

    /// The parts of both sides of both readings.
    fn part_numbers(&self) -> usize {
        4 * self.groups * SUMS
    }

    fn sums_bytes(&self) -> u64 {
        4 * CLOCK_WORDS as u64 + self.arithmetic.bytes(self.part_numbers())
    }

    fn snapshot_bytes(&self) -> u64 {
        self.arithmetic.bytes(2 * self.lines)
    }

    fn snapshot(&self, numbers: &[f64]) -> Snapshot {
        let point = |vector: usize| {
            let (values, duals) = numbers[vector * self.lines..][..self.lines].split_at(self.width);
            Point { values: values.to_vec(), duals: duals.to_vec() }
        };
        Snapshot { image: point(IMAGE), movement: point(MOVEMENT) }
    }

    fn work(&self, kernel: Kernel, argument: u32, more: &[&Buffer]) -> Work {
        let list = WorkList::new(argument, &[[self.lines as u32, self.width as u32, 0, 0]]);
        let buffers = [&self.clock, &self.data, &self.vectors].iter().chain(more).copied().cloned().collect();
        Work { shader: kernel.in_arithmetic(self.arithmetic), list, buffers }
    }

    fn step(&self, block: &Block, mode: u32) -> Work {
        let (side, first) = if block.is_of_rows { (OF_ROWS, self.width as u32) } else { (0, 0) };
        let time = if block.first == first { KEEPS_TIME } else { 0 };
        let mut work = self.work(Kernel::Step, mode | side | time, &[&block.matrix.indices, &block.matrix.values]);
        work.list.push_lines(block.lines().map(|(line, it)| Line::new(it.clone(), it.len(), line, 0)).collect());
        work.list.cost = 2 * u64::from(block.starts[block.starts.len() - 1]) + 8 * block.starts.len() as u64;
        if work.list.task_count() == 0 {
            work.list.push_task([0; 4]);
        }
        work
    }

    fn product(&self, block: &Block, input: usize, output: usize) -> Work {
        let (input, output) = ((input * self.lines) as u32, (output * self.lines) as u32);
        block.matrix.product(block.lines(), Operands { halted: &self.clock, vectors: &self.vectors, input, output })
    }

    /// Sums into one of the two readings, or else restarts.
    fn between_steps(&self, reading: Option<usize>) -> Work {
        let mut work = self.work(Kernel::Measure, reading.is_some().into(), &[]);
        for (side, lines) in [0..self.width, self.width..self.lines].into_iter().enumerate() {
            for group in 0..self.groups {
                let slot = (2 * reading.unwrap_or(0) + side) * self.groups + group;
                let task = [lines.start + group * GROUP_SIZE, lines.end, self.groups * GROUP_SIZE, slot];
                work.list.push_task(task.map(|entry| entry as u32));
            }
        }
        work.list.cost = 20 * self.lines as u64;
        work
    }
}
