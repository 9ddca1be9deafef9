//! Work lists, as `shaders/work_list.wgsl` and `shaders/lines.wgsl` read them.

use std::ops::Range;

/// The threads of a workgroup.
pub(super) const GROUP_SIZE: usize = 64;
/// The multiply-adds that a lane does before a line gets more lanes. Fewer would not repay the barriers.
const WORK_OF_A_LANE: usize = 16;

pub(super) type Record = [u32; 4];

/// The records of one launch.
pub(super) struct WorkList {
    records: Vec<Record>,
    tasks: Vec<Record>,
    /// About how many floating-point operations the launch takes, padding included.
    pub cost: u64,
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
}

impl Line {
    /// The terms in `range`, which take `work` multiply-adds in all, sum to `output`.
    pub(super) fn new(range: Range<u32>, work: usize, output: u32, argument: u32) -> Self {
        let lanes = work.div_ceil(WORK_OF_A_LANE).min(range.len()).clamp(1, GROUP_SIZE).next_power_of_two();
        Self { record: [range.start, range.end, output, argument], lanes_log2: lanes.ilog2() }
    }
}

impl WorkList {
    /// `fixed` become the records from 1 on.
    pub(super) fn new(argument: u32, fixed: &[Record]) -> Self {
        Self { records: [&[[0, 0, 0, argument]], fixed].concat(), tasks: Vec::new(), cost: 0 }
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
    pub(super) fn push_task(&mut self, task: Record) {
        self.tasks.push(task);
    }

    pub(super) fn task_count(&self) -> u32 {
        self.tasks.len() as u32
    }

    /// Appends independent lines, and returns the rounds that cover them.
    pub(super) fn push_rounds(&mut self, mut lines: Vec<Line>, mode: u32) -> Vec<Record> {
        // The sort is stable, so neighbours in memory stay neighbours.
        lines.sort_by_key(|line| std::cmp::Reverse(line.lanes_log2));
        let mut rounds = Vec::new();
        let mut rest = &lines[..];
        while let Some(longest) = rest.first() {
            let (round, later) = rest.split_at((GROUP_SIZE >> longest.lanes_log2).min(rest.len()));
            let first = self.extend(round.iter().map(|line| line.record)).start;
            rounds.push([first, round.len() as u32, longest.lanes_log2, mode]);
            rest = later;
        }
        rounds
    }

    /// Appends independent lines, with a workgroup for each round.
    pub(super) fn push_lines(&mut self, lines: Vec<Line>) {
        let rounds = self.push_rounds(lines, 0);
        self.tasks.extend(rounds);
    }

    pub(super) fn bytes(&self) -> u64 {
        (size_of::<Record>() * (self.records.len() + self.tasks.len())) as u64
    }

    pub(super) fn into_records(mut self) -> Vec<Record> {
        self.records[0][1] = self.task_count();
        self.records[0][2] = self.end();
        self.records.append(&mut self.tasks);
        self.records
    }
}
