//! Sums of uneven length, as `shaders/lines.wgsl` reads them.

use std::ops::Range;

use super::work::{Cost, GROUP_SIZE, Record, WorkList};

/// The flags of a round.
pub(crate) const ACROSS: u32 = 1;
pub(crate) const ARE_PARTS: u32 = 2;
const ADD_PARTS: u32 = 4;

/// The weight that a lane takes before a line gets more lanes. Less would not repay the barriers.
const WEIGHT_OF_A_LANE: usize = 16;
/// The same for lines of runs, where fewer lanes leave more neighbouring threads to read neighbouring memory.
const WEIGHT_OF_A_LANE_IN_RUNS: usize = 48;
/// What a run weighs beside its terms, since they wait for its record.
pub(crate) const RUN_WEIGHT: usize = 4;
/// A line of over twice this weight is cut into parts of this weight, so that no workgroup holds up its dispatch.
pub(crate) const PART_WEIGHT: usize = 32 * GROUP_SIZE;
/// What a term loads: its value, its index, and a gathered number, which costs a whole sector of memory.
const NUMBERS_OF_A_TERM: u64 = 6;

/// One sum.
#[derive(Clone, Copy)]
pub(crate) struct Line {
    record: Record,
    lanes_log2: u32,
    terms: u32,
}

impl Line {
    /// The terms in `range` sum to `output`.
    pub(crate) fn new(range: Range<u32>, output: u32, argument: u32) -> Self {
        Self::with_lanes(range.len().div_ceil(WEIGHT_OF_A_LANE), range.len(), range, output, argument)
    }

    /// The records in `range` are runs of `terms` in all.
    pub(crate) fn of_runs(range: Range<u32>, terms: usize, output: u32) -> Self {
        let weight = terms + RUN_WEIGHT * range.len();
        Self::with_lanes(weight.div_ceil(WEIGHT_OF_A_LANE_IN_RUNS), terms, range, output, 0)
    }

    fn with_lanes(lanes: usize, terms: usize, range: Range<u32>, output: u32, argument: u32) -> Self {
        let lanes = lanes.min(range.len()).clamp(1, GROUP_SIZE).next_power_of_two();
        Self { record: [range.start, range.end, output, argument], lanes_log2: lanes.ilog2(), terms: terms as u32 }
    }

    fn cost(&self, lanes_log2: u32) -> Cost {
        let terms = u64::from(self.terms);
        Cost { multiply_adds: terms, numbers: NUMBERS_OF_A_TERM * (terms + 1), chain: terms.div_ceil(1 << lanes_log2) }
    }
}

/// Appends independent lines, with a workgroup for each round of them.
pub(crate) fn push_lines(list: &mut WorkList, mut lines: Vec<Line>, flags: u32) {
    // The sort is stable, so neighbours in memory stay neighbours. The longest lines start first.
    lines.sort_by_key(|line| std::cmp::Reverse(line.lanes_log2));
    let mut rest = &lines[..];
    while let Some(&Line { lanes_log2, .. }) = rest.first() {
        let (round, later) = rest.split_at((GROUP_SIZE >> lanes_log2).min(rest.len()));
        let first = list.extend(round.iter().map(|line| line.record)).start;
        let cost = round.iter().fold(Cost::default(), |cost, line| cost.beside(line.cost(lanes_log2)));
        list.push_task([first, round.len() as u32, lanes_log2, flags], cost);
        rest = later;
    }
}

/// Cuts `items` into runs that each reach `limit` in weight, but for the last.
pub(crate) fn cut<T>(mut items: &[T], limit: usize, weight: impl Fn(&T) -> usize) -> impl Iterator<Item = &[T]> {
    std::iter::from_fn(move || {
        let mut total = 0;
        let count = items.iter().take_while(|item| (total < limit, total += weight(item)).0).count();
        items.split_off(..count).filter(|part| !part.is_empty())
    })
}

/// The places that the parts of one [`Product`] with this many terms can need.
pub(crate) fn most_parts(terms: usize) -> usize {
    2 * (1 + RUN_WEIGHT) * terms / PART_WEIGHT
}

/// The lines of one matrix-vector product. Long ones take two dispatches: the first leaves their parts among the
/// vectors, and the second adds those up.
pub(crate) struct Product {
    /// Of the first dispatch, and of the second.
    lists: [WorkList; 2],
    lines: [Vec<Line>; 2],
    totals: Vec<Line>,
    next_part: u32,
    flags: u32,
}

impl Product {
    /// `first_part` is the place among the vectors from which [`most_parts`] are free.
    pub(crate) fn new(lists: [WorkList; 2], first_part: u32) -> Self {
        Self { lists, lines: Default::default(), totals: Vec::new(), next_part: first_part, flags: 0 }
    }

    /// Adds a line whose terms are a range of the matrix.
    pub(crate) fn push(&mut self, range: Range<u32>, output: u32, argument: u32) {
        if range.len() <= 2 * PART_WEIGHT {
            return self.lines[1].push(Line::new(range, output, argument));
        }
        let first = self.next_part;
        for begin in range.clone().step_by(PART_WEIGHT) {
            self.lines[0].push(Line::new(begin..range.end.min(begin + PART_WEIGHT as u32), self.next_part, argument));
            self.next_part += 1;
        }
        self.totals.push(Line::new(first..self.next_part, output, 0));
    }

    /// Adds a line of runs, each with its length third.
    pub(crate) fn push_runs(&mut self, runs: &[Record], output: u32) {
        self.flags = ACROSS;
        let terms = |runs: &[Record]| runs.iter().map(|run| run[2] as usize).sum::<usize>();
        let mut push = |dispatch: usize, runs: &[Record], output: u32| {
            let range = self.lists[dispatch].extend(runs.iter().copied());
            self.lines[dispatch].push(Line::of_runs(range, terms(runs), output));
        };
        if terms(runs) + RUN_WEIGHT * runs.len() <= 2 * PART_WEIGHT {
            return push(1, runs, output);
        }
        let first = self.next_part;
        for part in cut(runs, PART_WEIGHT, |run| run[2] as usize + RUN_WEIGHT) {
            push(0, part, self.next_part);
            self.next_part += 1;
        }
        self.totals.push(Line::new(first..self.next_part, output, 0));
    }

    /// About how many records the lists will have.
    pub(crate) fn records(&self) -> usize {
        (0..2).map(|dispatch| self.lists[dispatch].end() as usize + self.lines[dispatch].len()).sum()
    }

    /// The two dispatches, of which the first is as a rule empty.
    pub(crate) fn finish(self) -> [WorkList; 2] {
        let Self { lists: [mut first, mut second], lines: [parts, whole], totals, flags, .. } = self;
        push_lines(&mut first, parts, flags | ARE_PARTS);
        push_lines(&mut second, totals, ADD_PARTS);
        push_lines(&mut second, whole, flags);
        [first, second]
    }
}
