//! Work lists, as `shaders/work_list.wgsl` and `shaders/lines.wgsl` read them.

use std::ops::Range;

/// The threads of a workgroup.
pub(super) const GROUP_SIZE: usize = 64;
/// The multiply-adds that a lane does before a line gets more lanes. Fewer would not repay the barriers.
const WORK_OF_A_LANE: usize = 16;
/// What a term of a sparse sum loads: its value, its index, and a gathered number, which costs a whole sector of memory.
const NUMBERS_OF_A_TERM: u64 = 6;

pub(super) type Record = [u32; 4];

/// What some workgroups ask of the device.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Cost {
    /// Padding included.
    pub multiply_adds: u64,
    /// The numbers and indices that are loaded or stored.
    pub numbers: u64,
    /// The most passes that one thread makes through a loop that loads from a buffer.
    pub chain: u64,
}

impl Cost {
    /// One workgroup whose threads share `entries` equally, with a multiply-add and this many `numbers` for each.
    pub(super) fn of_entries(entries: usize, numbers: u64) -> Self {
        let chain = entries.div_ceil(GROUP_SIZE) as u64;
        Self { multiply_adds: entries as u64, numbers: numbers * entries as u64, chain }
    }

    /// Both at the same time.
    pub(super) fn beside(self, other: Self) -> Self {
        Self { chain: self.chain.max(other.chain), ..self.before(other) }
    }

    /// One after the other.
    pub(super) fn before(self, other: Self) -> Self {
        Self {
            multiply_adds: self.multiply_adds + other.multiply_adds,
            numbers: self.numbers + other.numbers,
            chain: self.chain + other.chain,
        }
    }
}

/// The records of one kernel's work, with a task for each workgroup. Tasks may run in any order.
pub(super) struct WorkList {
    records: Vec<Record>,
    tasks: Vec<Record>,
    costs: Vec<Cost>,
}

impl Default for WorkList {
    fn default() -> Self {
        Self::new(0, &[])
    }
}

/// A sum for [`WorkList::push_rounds`].
#[derive(Clone, Copy)]
pub(super) struct Line {
    record: Record,
    lanes_log2: u32,
    work: u32,
}

impl Line {
    /// The terms in `range`, which take `work` multiply-adds in all, sum to `output`.
    pub(super) fn new(range: Range<u32>, work: usize, output: u32, argument: u32) -> Self {
        let lanes = work.div_ceil(WORK_OF_A_LANE).min(range.len()).clamp(1, GROUP_SIZE).next_power_of_two();
        Self { record: [range.start, range.end, output, argument], lanes_log2: lanes.ilog2(), work: work as u32 }
    }

    fn cost(&self, lanes_log2: u32) -> Cost {
        let work = u64::from(self.work);
        Cost { multiply_adds: work, numbers: NUMBERS_OF_A_TERM * (work + 1), chain: work.div_ceil(1 << lanes_log2) }
    }
}

impl WorkList {
    /// `fixed` become the records from 1 on.
    pub(super) fn new(argument: u32, fixed: &[Record]) -> Self {
        Self { records: [&[[0, 0, 0, argument]], fixed].concat(), tasks: Vec::new(), costs: Vec::new() }
    }

    /// The index of the next record.
    pub(super) fn end(&self) -> u32 {
        self.records.len() as u32
    }

    /// Appends records, and returns their indices.
    pub(super) fn extend(&mut self, records: impl IntoIterator<Item = Record>) -> Range<u32> {
        let begin = self.end();
        self.records.extend(records);
        begin..self.end()
    }

    /// Adds a workgroup.
    pub(super) fn push_task(&mut self, task: Record, cost: Cost) {
        self.tasks.push(task);
        self.costs.push(cost);
    }

    /// Of each task.
    pub(super) fn costs(&self) -> &[Cost] {
        &self.costs
    }

    /// Appends independent lines, and returns the rounds that cover them.
    pub(super) fn push_rounds(&mut self, mut lines: Vec<Line>, mode: u32) -> Vec<(Record, Cost)> {
        // The sort is stable, so neighbours in memory stay neighbours.
        lines.sort_by_key(|line| std::cmp::Reverse(line.lanes_log2));
        let mut rounds = Vec::new();
        let mut rest = &lines[..];
        while let Some(&Line { lanes_log2, .. }) = rest.first() {
            let (round, later) = rest.split_at((GROUP_SIZE >> lanes_log2).min(rest.len()));
            let first = self.extend(round.iter().map(|line| line.record)).start;
            let cost = round.iter().fold(Cost::default(), |cost, line| cost.beside(line.cost(lanes_log2)));
            rounds.push(([first, round.len() as u32, lanes_log2, mode], cost));
            rest = later;
        }
        rounds
    }

    /// Appends independent lines, with a workgroup for each round.
    pub(super) fn push_lines(&mut self, lines: Vec<Line>) {
        for (round, cost) in self.push_rounds(lines, 0) {
            self.push_task(round, cost);
        }
    }

    pub(super) fn bytes(&self) -> u64 {
        (size_of::<Record>() * (self.records.len() + self.tasks.len())) as u64
    }

    /// Appends the list as the device reads it.
    pub(super) fn append_to(&self, words: &mut Vec<u32>) {
        words.extend_from_slice(self.records.as_flattened());
        words.extend(self.tasks.iter().rev().flatten());
    }
}
