//! Plans sums of uneven length for `shaders/lines.wgsl`.
//!
//! A *line* is one sum, such as a row of a matrix-vector product, and its *lanes* are the threads that share it. A
//! *round* is the lines of one workgroup. A *run* is a record that stands for several terms of a line. A line's
//! *weight* estimates its work, in terms.

use std::ops::Range;

use super::layouts::common::{ACROSS, ACROSS_THREADS, ADD_PARTS, ARE_PARTS, GROUP_SIZE};
use super::layouts::factor::TERMS_OF_A_PASS;
use super::work::{Cost, Record, WorkList};

/// The weight that a lane takes before a line gets more lanes. Less would not repay the barriers.
const WEIGHT_OF_A_LANE: usize = 16;
/// The weight per lane for lines of runs. It is larger, since with fewer lanes more adjacent threads read adjacent
/// memory.
const WEIGHT_OF_A_LANE_IN_RUNS: usize = 48;
/// The passes that a lane of `solve_by_rows.wgsl` makes before a line gets more lanes.
const PASSES_OF_A_LANE: usize = 4;
/// The weight of a run in addition to its terms, which must wait for its record to load.
pub(crate) const RUN_WEIGHT: usize = 4;
/// A long line is cut into parts of this weight, so that no workgroup holds up its dispatch.
pub(crate) const PART_WEIGHT: usize = 32 * GROUP_SIZE;
/// The numbers loaded per term: its value, its index, and a gathered number, which costs a whole sector of memory.
const NUMBERS_OF_A_TERM: u64 = 6;

/// One sum.
#[derive(Clone, Copy)]
pub(crate) struct Line {
    record: Record,
    lanes_log2: u32,
    terms: u32,
    /// The links of the longest lane's chain, times the lanes.
    links: u32,
}

impl Line {
    /// A line that sums the terms in `range` into `output`.
    pub(crate) fn new(range: Range<u32>, output: u32, argument: u32) -> Self {
        Self::with_lanes(range.len().div_ceil(WEIGHT_OF_A_LANE), range.len(), range, output, argument)
    }

    /// A line whose records in `range` are runs, with `terms` terms in total.
    pub(crate) fn of_runs(range: Range<u32>, terms: usize, output: u32) -> Self {
        let weight = terms + RUN_WEIGHT * range.len();
        Self::with_lanes(weight.div_ceil(WEIGHT_OF_A_LANE_IN_RUNS), terms, range, output, 0)
    }

    /// A line of `solve_by_rows.wgsl`. Its records in `range` are `runs`, whose third word is their length.
    fn of_row(range: Range<u32>, runs: &[Record], output: u32) -> Self {
        let passes = |run: &Record| run[2].div_ceil(TERMS_OF_A_PASS);
        let lanes = (runs.iter().map(passes).sum::<u32>() as usize).div_ceil(PASSES_OF_A_LANE);
        let line = Self::with_lanes(lanes, runs.iter().map(|run| run[2] as usize).sum(), range, output, 0);
        // The longest runs come first, so the first lane has the most to do.
        let chain: u32 = runs.iter().step_by(1 << line.lanes_log2).map(passes).sum();
        Self { links: chain << line.lanes_log2, ..line }
    }

    fn with_lanes(lanes: usize, terms: usize, range: Range<u32>, output: u32, argument: u32) -> Self {
        let lanes = lanes.min(range.len()).clamp(1, GROUP_SIZE).next_power_of_two();
        let record = [range.start, range.end, output, argument];
        Self { record, lanes_log2: lanes.ilog2(), terms: terms as u32, links: terms as u32 }
    }

    fn cost(&self, lanes_log2: u32) -> Cost {
        let terms = u64::from(self.terms);
        let chain = self.links.div_ceil(1 << lanes_log2).into();
        Cost { multiply_adds: terms, numbers: NUMBERS_OF_A_TERM * (terms + 1), chain }
    }
}

/// Appends independent lines, with a workgroup for each round of them.
pub(crate) fn push_lines(list: &mut WorkList, mut lines: Vec<Line>, flags: u32) {
    // The sort is stable, so neighbours in memory stay neighbours. The longest lines start first.
    lines.sort_by_key(|line| std::cmp::Reverse(line.lanes_log2));
    let threads = if flags & ACROSS == 0 { GROUP_SIZE } else { ACROSS_THREADS };
    let mut rest = &lines[..];
    while let Some(&Line { lanes_log2, .. }) = rest.first() {
        let (round, later) = rest.split_at((threads >> lanes_log2).min(rest.len()));
        let first = list.extend(round.iter().map(|line| line.record)).start;
        let cost = round.iter().fold(Cost::default(), |cost, line| cost.beside(line.cost(lanes_log2)));
        list.push_task([first, round.len() as u32, lanes_log2, flags], cost);
        rest = later;
    }
}

/// Cuts `items` into slices that each weigh at least `limit`, except the last.
pub(crate) fn cut<T>(mut items: &[T], limit: usize, weight: impl Fn(&T) -> usize) -> impl Iterator<Item = &[T]> {
    std::iter::from_fn(move || {
        let mut total = 0;
        let mut count = 0;
        while count < items.len() && total < limit {
            total += weight(&items[count]);
            count += 1;
        }
        items.split_off(..count).filter(|part| !part.is_empty())
    })
}

/// The weight above which a line is worth cutting, in a dispatch of this total weight. On a large GPU, a line with over
/// 1/64 of the total outlasts the rest. Below the lower limit a second dispatch would cost as much as it saves, and the
/// upper limit keeps a chain within 512.
pub(crate) fn heaviest_whole(total: usize) -> usize {
    (total / 64).clamp(3 * PART_WEIGHT, 16 * PART_WEIGHT)
}

/// A bound on the number of partial sums in one [`Product`] with this many terms.
pub(crate) fn most_parts(terms: usize) -> usize {
    2 * TERMS_OF_A_PASS as usize * terms / PART_WEIGHT
}

/// The lines of one matrix-vector product. Long ones take two dispatches: the first leaves their parts among the
/// vectors, and the second adds those up.
pub(crate) struct Product {
    /// The work lists of the first and the second dispatch.
    lists: [WorkList; 2],
    lines: [Vec<Line>; 2],
    totals: Vec<Line>,
    next_part: u32,
    flags: u32,
    /// The greatest weight of a line that is not cut. It must be at least `PART_WEIGHT`.
    pub heaviest_whole: usize,
}

impl Product {
    /// `first_part` is the offset in the vectors' buffer of scratch space for [`most_parts`] partial sums.
    pub(crate) fn new(lists: [WorkList; 2], first_part: u32) -> Self {
        Self {
            lists,
            lines: Default::default(),
            totals: Vec::new(),
            next_part: first_part,
            flags: 0,
            heaviest_whole: PART_WEIGHT,
        }
    }

    /// Adds a line whose terms are a range of the matrix.
    pub(crate) fn push(&mut self, range: Range<u32>, output: u32, argument: u32) {
        if range.len() <= self.heaviest_whole {
            return self.lines[1].push(Line::new(range, output, argument));
        }
        let first = self.next_part;
        for begin in range.clone().step_by(PART_WEIGHT) {
            self.lines[0].push(Line::new(begin..range.end.min(begin + PART_WEIGHT as u32), self.next_part, argument));
            self.next_part += 1;
        }
        self.totals.push(Line::new(first..self.next_part, output, 0));
    }

    /// Adds a line of runs, the longest first. The third word of each run is its length.
    pub(crate) fn push_runs(&mut self, runs: &[Record], output: u32) {
        self.flags = ACROSS;
        let weight = |run: &Record| run[2].next_multiple_of(TERMS_OF_A_PASS) as usize;
        let is_whole = runs.iter().map(weight).sum::<usize>() <= self.heaviest_whole;
        let mut push = |dispatch: usize, runs: &[Record], output: u32| {
            let range = self.lists[dispatch].extend(runs.iter().copied());
            self.lines[dispatch].push(Line::of_row(range, runs, output));
        };
        if is_whole {
            return push(1, runs, output);
        }
        let first = self.next_part;
        for part in cut(runs, PART_WEIGHT, weight) {
            push(0, part, self.next_part);
            self.next_part += 1;
        }
        self.totals.push(Line::new(first..self.next_part, output, 0));
    }

    /// About how many records the lists will have.
    pub(crate) fn records(&self) -> usize {
        (0..2).map(|dispatch| self.lists[dispatch].end() as usize + self.lines[dispatch].len()).sum()
    }

    /// The work lists of the two dispatches. The first is empty unless a line was split.
    pub(crate) fn finish(self) -> [WorkList; 2] {
        let Self { lists: [mut first, mut second], lines: [parts, whole], totals, flags, .. } = self;
        push_lines(&mut first, parts, flags | ARE_PARTS);
        push_lines(&mut second, totals, ADD_PARTS);
        push_lines(&mut second, whole, flags);
        [first, second]
    }
}
