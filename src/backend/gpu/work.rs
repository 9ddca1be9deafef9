//! Work lists, as `shaders/work_list.wgsl` reads them.

use std::ops::Range;

use super::layouts::common::GROUP_SIZE;

/// The most workgroups in a dispatch, by WebGPU's default limits.
pub(crate) const MOST_GROUPS: usize = 65_535;
/// The numbers that one workgroup of `clear.wgsl` sets to zero.
const NUMBERS_IN_A_CLEAR: usize = 64 * GROUP_SIZE;
/// The most workgroups that share a pass over a vector, and the entries per thread before another is added.
pub(crate) const MOST_STRIDED_GROUPS: usize = 1024;
const ENTRIES_OF_A_THREAD: usize = 4;

/// The workgroups that share a pass over a vector of this length.
pub(crate) fn strided_groups(length: usize) -> usize {
    length.div_ceil(GROUP_SIZE * ENTRIES_OF_A_THREAD).clamp(1, MOST_STRIDED_GROUPS)
}

pub(crate) type Record = [u32; 4];

/// The estimated cost of one or more workgroups.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Cost {
    /// The multiply-adds, including those on padding.
    pub multiply_adds: u64,
    /// The numbers and indices that are loaded or stored.
    pub numbers: u64,
    /// The most passes that one thread makes through a loop that loads from a buffer.
    pub chain: u64,
}

impl Cost {
    /// One workgroup whose threads share `entries` equally, with a multiply-add and this many `numbers` for each.
    pub(crate) fn of_entries(entries: usize, numbers: u64) -> Self {
        let chain = entries.div_ceil(GROUP_SIZE) as u64;
        Self { multiply_adds: entries as u64, numbers: numbers * entries as u64, chain }
    }

    /// The cost of running both in parallel.
    pub(crate) fn beside(self, other: Self) -> Self {
        Self {
            multiply_adds: self.multiply_adds + other.multiply_adds,
            numbers: self.numbers + other.numbers,
            chain: self.chain.max(other.chain),
        }
    }
}

/// The records of one kernel's work, with a task for each workgroup. Tasks may run in any order.
pub(crate) struct WorkList {
    records: Vec<Record>,
    tasks: Vec<Record>,
    costs: Vec<Cost>,
}

impl Default for WorkList {
    fn default() -> Self {
        Self::new(0, &[])
    }
}

impl WorkList {
    /// Starts a list. `argument` goes into record 0, and `fixed` become the records from 1 on.
    pub(crate) fn new(argument: u32, fixed: &[Record]) -> Self {
        Self { records: [&[[0, 0, 0, argument]], fixed].concat(), tasks: Vec::new(), costs: Vec::new() }
    }

    /// The list with which `clear.wgsl` sets a range of numbers to zero.
    pub(crate) fn clearing(numbers: Range<usize>) -> Self {
        let mut list = Self::default();
        for begin in numbers.clone().step_by(NUMBERS_IN_A_CLEAR) {
            let end = numbers.end.min(begin + NUMBERS_IN_A_CLEAR);
            list.push_task([begin as u32, end as u32, 0, 0], Cost { numbers: (end - begin) as u64, ..Cost::default() });
        }
        list
    }

    /// Adds the tasks of a pass over a vector, which loads or stores this many `numbers` for each entry. A task is (the
    /// workgroup's index, the number of workgroups).
    pub(crate) fn strided(mut self, length: usize, numbers: u64) -> Self {
        let groups = strided_groups(length);
        let cost = Cost::of_entries(length.div_ceil(groups), numbers);
        (0..groups as u32).for_each(|group| self.push_task([group, groups as u32, 0, 0], cost));
        self
    }

    /// The index of the next record.
    pub(crate) fn end(&self) -> u32 {
        self.records.len() as u32
    }

    /// Appends records, and returns their indices.
    pub(crate) fn extend(&mut self, records: impl IntoIterator<Item = Record>) -> Range<u32> {
        let begin = self.end();
        self.records.extend(records);
        begin..self.end()
    }

    /// Adds a workgroup.
    pub(crate) fn push_task(&mut self, task: Record, cost: Cost) {
        self.tasks.push(task);
        self.costs.push(cost);
    }

    /// The cost of each task.
    pub(crate) fn costs(&self) -> &[Cost] {
        &self.costs
    }

    pub(crate) fn bytes(&self) -> u64 {
        (size_of::<Record>() * (self.records.len() + self.tasks.len())) as u64
    }

    pub(crate) fn into_costs(self) -> Vec<Cost> {
        self.costs
    }

    /// Writes the list as the device reads it, at the start of `words`.
    pub(crate) fn write_to(&self, words: &mut [u32]) {
        let (records, tasks) = words.as_chunks_mut().0.split_at_mut(self.records.len());
        records.copy_from_slice(&self.records);
        tasks.iter_mut().zip(self.tasks.iter().rev()).for_each(|(place, task)| *place = *task);
    }
}
