//! A sparse matrix on the device, laid out for `shaders/sliced.wgsl`, and its products with vectors.
//!
//! A *line* is one sum of a product, and its *lanes* are the threads that share it. The lines are sorted by length, and
//! a line's *place* is its position in that order. A task is one workgroup's consecutive places, which have the same
//! numbers of lanes and of terms for a lane. Term k of thread t lies in *slot* 256 k + t of its task. So a line needs no
//! record, and adjacent threads read adjacent memory.

use std::ops::Range;
use std::sync::Arc;
use std::sync::atomic::{AtomicU32, Ordering::Relaxed};

use rayon::prelude::*;
use wgpu::Buffer;

use super::codes::Codes;
use super::sparse::Sparse;
use crate::backend::gpu::layouts::common::{ADD_PARTS, ARE_PARTS};
use crate::backend::gpu::layouts::multiply::Summand;
use crate::backend::gpu::layouts::sliced::{LANES_MASK, TERMS_SHIFT, THREADS};
use crate::backend::gpu::{Arithmetic, Cost, Failure, Kernel, Record, Shader, Stream, Work, WorkList};

/// The terms that a lane loads together. A longer line gets more lanes, up to a whole workgroup.
const TERMS: usize = 4;
/// A longer line is cut into parts of this length, so that no workgroup holds up its dispatch. A second dispatch adds
/// them up.
const PART: usize = 4 * TERMS * THREADS;
/// The numbers loaded for a term: its value, its index, and a gathered number, which costs a whole sector of memory.
const NUMBERS_OF_A_TERM: u64 = 6;

#[derive(Clone, Copy)]
struct Task {
    /// Its first slot, in units of `THREADS`.
    first_round: usize,
    first_place: u32,
    lines: u32,
    shape: Shape,
    /// For a part of a line: its number among all parts, and the line's entries before it.
    part: Option<(u32, u32)>,
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Shape {
    lanes_log2: u8,
    terms: u8,
}

impl Shape {
    /// All lines that are cut into parts have the same shape, which is above any other.
    fn of(length: usize) -> Self {
        let lanes_log2 = length.div_ceil(TERMS).min(THREADS).next_power_of_two().ilog2();
        Self { lanes_log2: lanes_log2 as u8, terms: length.min(PART + 1).div_ceil(1 << lanes_log2) as u8 }
    }
}

/// Where each entry of a matrix lies.
pub(crate) struct Layout {
    /// The line at each place.
    pub order: Vec<u32>,
    /// By place.
    lengths: Vec<u32>,
    tasks: Vec<Task>,
    /// The parts of each line that is cut. Those lines have the first places.
    totals: Vec<Range<u32>>,
}

/// An entry of a line. Padding stands for the line's last entry, so that it reads nothing that the line does not.
#[derive(Clone, Copy)]
pub(crate) struct Slot {
    pub line: usize,
    pub entry: usize,
    pub is_padding: bool,
}

impl Layout {
    pub(crate) fn new(count: usize, length: impl Fn(usize) -> usize + Sync) -> Arc<Self> {
        let mut sorted: Vec<_> =
            (0..count as u32).into_par_iter().map(|it| (Shape::of(length(it as usize)), it)).collect();
        // The sort is stable, so neighbours stay neighbours. The longest lines start first.
        sorted.par_sort_by_key(|&(shape, _)| std::cmp::Reverse(shape));
        let (order, lengths): (Vec<u32>, Vec<u32>) =
            sorted.par_iter().map(|&(_, line)| (line, length(line as usize) as u32)).unzip();
        let (mut tasks, mut totals) = (Vec::new(), Vec::new());
        let (mut place, mut rounds, mut parts) = (0, 0, 0);
        let mut push = |place: usize, lines: usize, shape: Shape, part| {
            tasks.push(Task { first_round: rounds, first_place: place as u32, lines: lines as u32, shape, part });
            rounds += usize::from(shape.terms);
        };
        while let Some(&(shape, _)) = sorted.get(place) {
            let (length, most) = (lengths[place] as usize, (THREADS >> shape.lanes_log2).min(count - place));
            let lines = sorted[place..][..most].partition_point(|other| other.0 == shape);
            if length <= PART {
                push(place, lines, shape, None);
            } else {
                totals.push(parts..parts + length.div_ceil(PART) as u32);
                for skipped in (0..length).step_by(PART) {
                    let terms = (length - skipped).min(PART).div_ceil(THREADS) as u8;
                    push(place, 1, Shape { terms, ..shape }, Some((parts, skipped as u32)));
                    parts += 1;
                }
            }
            place += lines;
        }
        Arc::new(Self { order, lengths, tasks, totals })
    }

    /// For the columns of `matrix`.
    pub(crate) fn of(matrix: &Sparse) -> Arc<Self> {
        let starts = matrix.starts();
        Self::new(matrix.ncols(), |line| (starts[line + 1] - starts[line]) as usize)
    }

    /// The place of each line.
    pub(crate) fn places(&self) -> Vec<u32> {
        let places: Vec<_> = self.order.par_iter().map(|_| AtomicU32::new(0)).collect();
        self.order.par_iter().enumerate().for_each(|(place, &line)| places[line as usize].store(place as u32, Relaxed));
        places.into_iter().map(AtomicU32::into_inner).collect()
    }

    /// The numbers of scratch space that a product needs.
    pub(crate) fn parts(&self) -> usize {
        self.totals.last().map_or(0, |parts| parts.end as usize)
    }

    /// The rounds of slots before a task.
    fn rounds_before(&self, task: usize) -> usize {
        self.tasks[..task].last().map_or(0, |last| last.first_round + usize::from(last.shape.terms))
    }

    /// What `item` gives for each slot of a round. An idle thread's slots are zero.
    fn round<T: Copy + Default>(&self, round: usize, item: impl Fn(Slot) -> T) -> [T; THREADS] {
        let task = self.tasks[self.tasks.partition_point(|it| it.first_round + usize::from(it.shape.terms) <= round)];
        let first = task.part.map_or(0, |part| part.1 as usize) + ((round - task.first_round) << task.shape.lanes_log2);
        let mut items = [T::default(); THREADS];
        let places = task.first_place as usize..(task.first_place + task.lines) as usize;
        for (place, items) in places.zip(items.chunks_mut(1 << task.shape.lanes_log2)) {
            let (line, last) = (self.order[place] as usize, self.lengths[place] as usize - 1);
            for (entry, target) in (first..).zip(items) {
                *target = item(Slot { line, entry: entry.min(last), is_padding: entry > last });
            }
        }
        items
    }
}

/// Consecutive tasks whose entries share a buffer.
#[derive(Clone)]
pub(crate) struct Block {
    tasks: Range<usize>,
    rounds: Range<usize>,
    /// The entries' indices, or their words if they have codes.
    pub indices: Buffer,
    /// The entries' values, or the table of their codes.
    pub values: Buffer,
}

impl Block {
    pub(crate) fn slots(&self) -> usize {
        THREADS * self.rounds.len()
    }
}

#[derive(Clone)]
pub(crate) struct DeviceMatrix {
    layout: Arc<Layout>,
    arithmetic: Arithmetic,
    codes: Option<Codes>,
    pub blocks: Vec<Block>,
    /// The entry of the output for each place. Without it, that is the place itself.
    outputs: Option<Buffer>,
}

/// The buffers and offsets of a matrix-vector product's input and output.
#[derive(Clone, Copy)]
pub(crate) struct Operands<'a> {
    /// The product does nothing unless this buffer's first word is zero.
    pub halted: &'a Buffer,
    pub vectors: &'a Buffer,
    /// The offset of the input vector in `vectors`.
    pub input: u32,
    /// The offset of the output vector in `vectors`.
    pub output: u32,
    /// The offset in `vectors` of scratch space for the partial sums of long lines.
    pub parts: u32,
}

impl DeviceMatrix {
    /// Uploads a matrix. `index` and `value` give those of an entry, by its line and its number in that line.
    pub(crate) fn new(
        stream: &mut Stream,
        layout: &Arc<Layout>,
        arithmetic: Arithmetic,
        codes: Option<&Codes>,
        index: impl Fn(usize, usize) -> u32 + Sync,
        value: impl Fn(usize, usize) -> f64 + Sync,
    ) -> Result<Self, Failure> {
        let word = |Slot { line, entry, is_padding }| match codes {
            Some(codes) if !is_padding => codes.word(index(line, entry), value(line, entry)),
            _ => index(line, entry),
        };
        let room = (stream.session.largest_segment / Arithmetic::F64.bytes(THREADS)) as usize;
        let mut this =
            Self { layout: layout.clone(), arithmetic, codes: codes.cloned(), blocks: Vec::new(), outputs: None };
        let mut first = 0;
        while first < layout.tasks.len() || this.blocks.is_empty() {
            let start = layout.rounds_before(first);
            let fitting = layout.tasks[first..]
                .partition_point(|it| it.first_round + usize::from(it.shape.terms) <= start + room);
            let end = layout.tasks.len().min(first + fitting.max(1));
            let rounds = start..layout.rounds_before(end);
            let indices = this.words(stream, &rounds, word)?;
            let values = this.values(stream, &rounds, &value)?;
            this.blocks.push(Block { tasks: first..end, rounds, indices, values });
            first = end;
        }
        Ok(this)
    }

    /// The matrix with the same indices in another arithmetic. Unless it has codes, its values may be others.
    pub(crate) fn with_values(
        &self,
        stream: &mut Stream,
        arithmetic: Arithmetic,
        value: impl Fn(usize, usize) -> f64 + Sync,
    ) -> Result<Self, Failure> {
        let mut other = Self { arithmetic, ..self.clone() };
        for block in 0..other.blocks.len() {
            other.blocks[block].values = other.values(stream, &self.blocks[block].rounds, &value)?;
        }
        Ok(other)
    }

    /// Makes each line's sum go to the entry `output(line)` of a product.
    pub(crate) fn with_outputs(
        self,
        stream: &mut Stream,
        output: impl Fn(usize) -> u32 + Sync,
    ) -> Result<Self, Failure> {
        let order = &self.layout.order;
        let outputs = stream.buffer(4 * order.len() as u64)?;
        stream.write_items(&outputs, 0, order.len(), |place| [output(order[place] as usize)])?;
        Ok(Self { outputs: Some(outputs), ..self })
    }

    /// A buffer with a word for each slot of `block`.
    pub(crate) fn beside(
        &self,
        stream: &mut Stream,
        block: &Block,
        word: impl Fn(Slot) -> u32 + Sync,
    ) -> Result<Buffer, Failure> {
        self.words(stream, &block.rounds, word)
    }

    fn words(
        &self,
        stream: &mut Stream,
        rounds: &Range<usize>,
        word: impl Fn(Slot) -> u32 + Sync,
    ) -> Result<Buffer, Failure> {
        let buffer = stream.buffer((4 * THREADS * rounds.len()) as u64)?;
        stream.write_items(&buffer, 0, rounds.len(), |round| self.layout.round(rounds.start + round, &word))?;
        Ok(buffer)
    }

    fn values(
        &self,
        stream: &mut Stream,
        rounds: &Range<usize>,
        value: &(impl Fn(usize, usize) -> f64 + Sync),
    ) -> Result<Buffer, Failure> {
        let arithmetic = self.arithmetic;
        let words = |slot: Slot| arithmetic.to_words(if slot.is_padding { 0.0 } else { value(slot.line, slot.entry) });
        if let Some(table) = self.codes.as_ref().map(Codes::values) {
            return stream.buffer_of_numbers(arithmetic, table.len(), |code| table[code]);
        } else if arithmetic.words() == 1 {
            return self.words(stream, rounds, |slot| words(slot)[0]);
        }
        let buffer = stream.buffer(arithmetic.bytes(THREADS * rounds.len()))?;
        let round =
            |round: usize| -> [u32; 2 * THREADS] { bytemuck::cast(self.layout.round(rounds.start + round, words)) };
        stream.write_items(&buffer, 0, rounds.len(), round)?;
        Ok(buffer)
    }

    /// The bytes of the entries that a product reads.
    pub(crate) fn bytes(&self) -> u64 {
        self.blocks.iter().map(|block| block.indices.size() + block.values.size()).sum()
    }

    /// Plans a matrix-vector product.
    pub(crate) fn product(&self, summand: Summand, operands: Operands<'_>) -> Vec<Work> {
        let Operands { halted, vectors, input, output, parts } = operands;
        let record = [input, output, self.outputs.is_some().into(), 0];
        let buffers = [vectors, halted, self.outputs.as_ref().unwrap_or(halted)];
        self.work(Kernel::Multiply.in_arithmetic(self.arithmetic), summand as u32, parts, &[record], &buffers)
    }

    /// The work of a kernel that includes `sliced.wgsl`: first the parts of long lines, and then all the lines. `records`
    /// become those from 2 on, and `buffers` the bindings from 3 on. `parts` is as in [`Operands`].
    pub(crate) fn work(
        &self,
        shader: Shader,
        argument: u32,
        parts: u32,
        records: &[Record],
        buffers: &[&Buffer],
    ) -> Vec<Work> {
        let index_bits = self.codes.as_ref().map_or(u32::BITS, |codes| codes.index_bits);
        let records = [&[[u32::MAX >> (u32::BITS - index_bits), index_bits, parts, 0]], records].concat();
        let of_block = |number: usize, are_parts: bool| {
            let (block, mut list) = (&self.blocks[number], WorkList::new(argument, &records));
            for (place, total) in (0..).zip(&self.layout.totals).filter(|_| number == 0 && !are_parts) {
                let flags = (ADD_PARTS * (LANES_MASK + 1)) | THREADS.ilog2();
                list.push_task([total.start, place, total.len() as u32, flags], cost(total.len().div_ceil(THREADS)));
            }
            for task in self.layout.tasks[block.tasks.clone()].iter().filter(|task| task.part.is_some() == are_parts) {
                let Shape { lanes_log2, terms } = task.shape;
                let flags = if are_parts { ARE_PARTS * (LANES_MASK + 1) } else { 0 };
                let shape = u32::from(terms) << TERMS_SHIFT | flags | u32::from(lanes_log2);
                let first_slot = (THREADS * (task.first_round - block.rounds.start)) as u32;
                let record = [first_slot, task.first_place, task.part.map_or(task.lines, |part| part.0), shape];
                list.push_task(record, cost(terms.into()));
            }
            let buffers = [&block.indices, &block.values].iter().chain(buffers).copied().cloned().collect();
            Work { shader, list, buffers }
        };
        [true, false]
            .into_iter()
            .flat_map(|are_parts| (0..self.blocks.len()).map(move |it| of_block(it, are_parts)))
            .collect()
    }
}

/// The cost of a task with this many terms for each thread.
fn cost(terms: usize) -> Cost {
    let entries = (terms * THREADS) as u64;
    Cost { multiply_adds: entries, numbers: NUMBERS_OF_A_TERM * (entries + THREADS as u64), chain: terms as u64 }
}

#[test]
fn conformance_of_products_for_lines_of_every_length_with_and_without_codes() {
    use crate::backend::gpu::Session;
    let Some(session) = crate::backend::gpu::testing::session() else { return };
    let context = crate::runtime::Context::default();
    let short = (0..3000).map(|line| line % 70);
    let lengths: Vec<usize> = short.chain([129, 1024, 1025, PART, PART + 1, 3 * PART + 5, 0, 257 * PART]).collect();
    let layout = Layout::new(lengths.len(), |line| lengths[line]);
    let index = |line: usize, entry: usize| ((line + 7 * entry) % 100) as u32;
    let value = |line: usize, entry: usize| ((line + entry) % 5) as f64 - 2.0;
    let operand = |index: usize| (index % 100) as f64 - 30.0;
    let codes = Codes::new(&[-2.0, -1.0, 1.0, 2.0], 100);
    for (codes, largest_segment) in [(None, 1 << 20), (codes.as_ref(), 1 << 26)] {
        let mut stream = Stream::new(&Session { largest_segment, ..session.clone() }, &context).unwrap();
        let arithmetic = Arithmetic::Df64;
        let matrix = DeviceMatrix::new(&mut stream, &layout, arithmetic, codes, index, value).unwrap();
        let matrix = matrix.with_outputs(&mut stream, |line| line as u32).unwrap();
        let parts = 100 + lengths.len();
        let vectors = stream.buffer_of_numbers(arithmetic, parts + layout.parts(), operand).unwrap();
        let halted = &stream.buffer(4).unwrap();
        let operands = Operands { halted, vectors: &vectors, input: 0, output: 100, parts: parts as u32 };
        let launches = stream.prepare(matrix.product(Summand::Plain, operands)).unwrap();
        assert!(launches.iter().all(|launch| launch.cost.chain <= 16));
        stream.run(&launches).unwrap();
        let product = stream.fetch(&vectors, arithmetic, 100..parts).unwrap();
        for (line, &length) in lengths.iter().enumerate() {
            let right: f64 = (0..length).map(|entry| value(line, entry) * operand(index(line, entry) as usize)).sum();
            assert_eq!(product[line], right, "line {line} of {length} entries");
        }
    }
}

#[test]
fn a_product_may_have_more_workgroups_than_one_dispatch() {
    use crate::backend::gpu::MOST_GROUPS;
    let Some(session) = crate::backend::gpu::testing::session() else { return };
    let context = crate::runtime::Context::default();
    let mut stream = Stream::new(&session, &context).unwrap();
    // Each task is cut down to one line, to keep the matrix small.
    let lines = MOST_GROUPS + 500;
    let task = |line: u32| Task { first_round: 0, first_place: line, lines: 1, shape: Shape::of(1), part: None };
    let tasks = (0..lines as u32).map(task).collect();
    let layout = Arc::new(Layout { order: vec![0], lengths: vec![1], tasks, totals: Vec::new() });
    let matrix = DeviceMatrix::new(&mut stream, &layout, Arithmetic::F32, None, |_, _| 0, |_, _| 3.0).unwrap();
    let vectors = stream.buffer_of_numbers(Arithmetic::F32, 1 + lines, |_| 2.0).unwrap();
    let operands = Operands { halted: &stream.buffer(4).unwrap(), vectors: &vectors, input: 0, output: 1, parts: 0 };
    let launches = stream.prepare(matrix.product(Summand::Plain, operands)).unwrap();
    assert!(launches.len() > 1);
    stream.run(&launches).unwrap();
    assert_eq!(stream.fetch(&vectors, Arithmetic::F32, 1..1 + lines).unwrap(), vec![6.0; lines]);
}
