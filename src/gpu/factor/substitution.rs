//! The plan of the triangular solves, for `substitute.wgsl`.
//!
//! Dispatches, not arithmetic, bound these solves. So the tree is cut into *stages*: in each, a workgroup takes whole
//! connected pieces of the tree from bottom to top, and only a panel too heavy for that is spread over many workgroups.

use std::collections::BTreeMap;

use super::layout::Layout;
use crate::gpu::work::{Cost, Line, Record, WorkList};

/// The entries of L that one workgroup may read in a stage: about the time of a few dispatches.
const HEAVIEST_PIECE: usize = 16_384;
/// What a node weighs beside its entries. It bounds a piece to 512 nodes.
const NODE_WEIGHT: usize = 32;
/// Light pieces share a workgroup up to this weight, so that its lanes are busy.
const SHARED_WEIGHT: usize = 4096;
/// The records in one launch, as for the updates.
const MOST_RECORDS: u32 = 1 << 21;

/// What is summed for each node of a panel.
#[derive(Clone, Copy, PartialEq)]
enum Sum {
    /// Its row of L, left of the diagonal block.
    Row,
    Inverse,
    /// Its column of L, below the diagonal block.
    Column,
    InverseTransposed,
}

impl Sum {
    fn mode(self) -> u32 {
        match self {
            Self::Row => 0,
            Self::Inverse | Self::InverseTransposed => 1,
            Self::Column => 2,
        }
    }
}

#[derive(Default)]
struct Stage {
    /// For each workgroup, its weight and its panels by height within their pieces.
    groups: Vec<(usize, Vec<Vec<usize>>)>,
    heavy: Vec<usize>,
}

/// The launches of both solves in order, each with the segment that it reads. `operands` is the kernel's record 1.
pub(super) fn plan(layout: &Layout<'_>, operands: Record) -> Vec<(usize, WorkList)> {
    let stages: Vec<_> = (0..layout.segments.len()).map(|segment| stages(layout, segment)).collect();
    let mut planner = Planner { layout, operands, segment: 0, list: WorkList::new(0, &[operands]), lists: Vec::new() };
    for (segment, stages) in stages.iter().enumerate() {
        planner.segment = segment;
        stages.iter().for_each(|stage| planner.stage(stage, [Sum::Row, Sum::Inverse]));
        planner.spread(layout.segments[segment].panels.end..layout.places.len(), Sum::Row);
    }
    for (segment, stages) in stages.iter().enumerate().rev() {
        planner.segment = segment;
        stages.iter().rev().for_each(|stage| planner.stage(stage, [Sum::Column, Sum::InverseTransposed]));
    }
    planner.lists
}

/// The larger of the entries that the two solves read for a panel.
fn weight(layout: &Layout<'_>, index: usize) -> usize {
    let panels = &layout.panels;
    let updates = panels.updates(index).iter();
    let left = updates.map(|update| (update.count * panels.list[update.source as usize].width) as usize).sum();
    panels.list[index].size().max(left) + NODE_WEIGHT * panels.list[index].width as usize
}

fn stages(layout: &Layout<'_>, segment: usize) -> Vec<Stage> {
    /// At first the latest stage among a panel's children, and the sum of their pieces in it; then the panel's own.
    #[derive(Clone, Copy, Default)]
    struct Piece {
        stage: usize,
        weight: usize,
        height: usize,
    }
    let panels = layout.segments[segment].panels.clone();
    let parent = |local: usize| layout.parent_in_segment(panels.start + local).map(|parent| parent - panels.start);
    let mut pieces = vec![Piece::default(); panels.len()];
    for local in 0..pieces.len() {
        let (own, below) = (weight(layout, panels.start + local), pieces[local]);
        let piece = if below.weight == 0 || below.weight + own <= HEAVIEST_PIECE {
            Piece { weight: below.weight + own, ..below }
        } else {
            Piece { stage: below.stage + 1, weight: own, height: 0 }
        };
        pieces[local] = piece;
        if let Some(above) = parent(local).map(|parent| &mut pieces[parent]) {
            if piece.stage > above.stage {
                *above = Piece { stage: piece.stage, ..Piece::default() };
            }
            if piece.stage == above.stage {
                above.weight += piece.weight;
                above.height = above.height.max(piece.height + 1);
            }
        }
    }

    let mut stages = BTreeMap::<usize, Stage>::new();
    let mut group_of = vec![0; pieces.len()];
    for (local, piece) in pieces.iter().enumerate().rev() {
        let stage = stages.entry(piece.stage).or_default();
        if piece.weight > HEAVIEST_PIECE {
            stage.heavy.push(panels.start + local);
            continue;
        }
        group_of[local] = match parent(local).filter(|&parent| pieces[parent].stage == piece.stage) {
            Some(parent) => group_of[parent],
            None => {
                match stage.groups.last_mut() {
                    Some(group) if group.0 + piece.weight <= SHARED_WEIGHT => group.0 += piece.weight,
                    _ => stage.groups.push((piece.weight, Vec::new())),
                }
                stage.groups.len() - 1
            }
        };
        let heights = &mut stage.groups[group_of[local]].1;
        heights.resize(heights.len().max(piece.height + 1), Vec::new());
        heights[piece.height].push(panels.start + local);
    }
    stages.into_values().collect()
}

struct Planner<'a> {
    layout: &'a Layout<'a>,
    operands: Record,
    segment: usize,
    list: WorkList,
    lists: Vec<(usize, WorkList)>,
}

impl Planner<'_> {
    fn stage(&mut self, stage: &Stage, sums: [Sum; 2]) {
        for (_, heights) in &stage.groups {
            let mut heights: Vec<_> = heights.iter().collect();
            if sums[0] == Sum::Column {
                heights.reverse();
            }
            let steps = heights.into_iter().flat_map(|panels| sums.map(|sum| (panels, sum)));
            let rounds: Vec<_> = steps.flat_map(|(panels, sum)| self.rounds(panels, sum)).collect();
            self.push_task(&rounds);
        }
        for sum in sums {
            self.spread(stage.heavy.iter().copied(), sum);
        }
    }

    /// Gives each round of independent panels a workgroup, and ends the launch.
    fn spread(&mut self, panels: impl Iterator<Item = usize>, sum: Sum) {
        for panel in panels {
            for round in self.rounds(&[panel], sum) {
                let range = self.list.extend([round.0]);
                self.list.push_task([range.start, range.end, 0, 0], round.1);
            }
            self.end_launch_from(MOST_RECORDS);
        }
        self.end_launch_from(0);
    }

    fn push_task(&mut self, rounds: &[(Record, Cost)]) {
        let range = self.list.extend(rounds.iter().map(|round| round.0));
        let cost = rounds.iter().fold(Cost::default(), |cost, round| cost.before(round.1));
        self.list.push_task([range.start, range.end, 0, 0], cost);
        self.end_launch_from(MOST_RECORDS);
    }

    fn end_launch_from(&mut self, records: u32) {
        if self.list.end() >= records && !self.list.costs().is_empty() {
            self.lists.push((self.segment, std::mem::replace(&mut self.list, WorkList::new(0, &[self.operands]))));
        }
    }

    fn rounds(&mut self, panels: &[usize], sum: Sum) -> Vec<(Record, Cost)> {
        let mut lines = Vec::new();
        for &index in panels {
            let panel = self.layout.panels.list[index];
            let (address, first, width, height) =
                (self.layout.places[index].address, panel.first, panel.width, panel.height);
            let own = 0..width;
            match sum {
                Sum::Row => self.rows(index, &mut lines),
                Sum::Inverse => {
                    lines.extend(own.map(|row| self.line(first + row, &[[address + row * height, 1, row + 1, first]])));
                }
                Sum::InverseTransposed => lines.extend(own.map(|row| {
                    self.line(first + row, &[[address + row * height + row, height, width - row, first + row]])
                })),
                Sum::Column => lines.extend(own.map(|column| {
                    let start = address + column * height;
                    let pattern = (panel.pattern_start as u32 + width) | self.layout.sign_bit(index);
                    Line::new(start + width..start + height, (height - width) as usize, first + column, pattern)
                })),
            }
        }
        self.list.push_rounds(lines, sum.mode())
    }

    /// The parts of a panel's rows that lie in the current segment.
    fn rows(&mut self, target: usize, lines: &mut Vec<Line>) {
        let layout = self.layout;
        let panel = layout.panels.list[target];
        let sources = &layout.segments[self.segment].panels;
        let updates = layout.panels.updates(target);
        let from = |panel: usize| updates.partition_point(|update| (update.source as usize) < panel);
        let mut runs = vec![Vec::new(); panel.width as usize];
        for update in &updates[from(sources.start)..from(sources.end)] {
            let index = update.source as usize;
            let source = layout.panels.list[index];
            for row in update.begin..update.begin + update.count {
                let run = [layout.places[index].address + row, source.height, source.width, source.first];
                runs[(layout.rows(index)[row as usize] - panel.first) as usize].push(run);
            }
        }
        let rows = (panel.first..).zip(&runs).filter(|(_, runs)| !runs.is_empty());
        lines.extend(rows.map(|(node, runs)| self.line(node, runs)));
    }

    fn line(&mut self, node: u32, runs: &[Record]) -> Line {
        let work: usize = runs.iter().map(|run| run[2] as usize).sum();
        Line::new(self.list.extend(runs.iter().copied()), work, node, 0)
    }
}
