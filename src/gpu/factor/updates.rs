//! Turns outer products into work for `update_tiles.wgsl` and `update_entries.wgsl`.
//!
//! Each output has one owner, which sums its sources in a fixed order, so results repeat bit for bit.

use std::collections::BTreeMap;

use super::layout::{Layout, NEGATIVE, TILE};
use crate::gpu::work::{Cost, GROUP_SIZE, Line, Record, WorkList};

/// A source that touches at most this many entries of a tile updates them one by one. Each takes a record, so more
/// would cost memory; fewer would spend a tile's 1,024 multiply-adds on next to nothing.
const THIN_ENTRIES: usize = 16;
/// The source columns that one workgroup sums into a tile, each piece counting for [`PIECE_OVERHEAD`] more. With
/// [`LONGEST_LINE`], it keeps a thread well under the 65,535 loop trips after which Mesa 22 silently stops.
const DEEPEST_TASK: u32 = 8192;
const PIECE_OVERHEAD: u32 = 4;
const LONGEST_LINE: usize = 256 * GROUP_SIZE;
/// The records in one launch: 32 MiB, a quarter of the smallest binding allowed.
const MOST_RECORDS: u32 = 1 << 21;

/// Dense columns whose outer product goes into a panel.
pub(super) struct Outer<'a> {
    /// Of the first row in the first column.
    pub address: u32,
    pub stride: u32,
    /// Over [`TILE`] only where they go on through the following panels of a supernode.
    pub columns: u32,
    /// As nodes. The first `own` are the target's columns too.
    pub rows: &'a [u32],
    pub own: usize,
    pub adds: bool,
}

/// When updates run. The order of the fields is the order in time.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Moment {
    pub source_segment: u32,
    /// The level that waits for them.
    pub level: u32,
    pub target_segment: u32,
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Grain {
    Entries,
    Tiles,
}

/// Of summing `depth` source columns into one tile.
pub(super) fn tile_cost(depth: u32) -> Cost {
    let (depth, side) = (u64::from(depth), TILE as u64);
    Cost { multiply_adds: side * side * depth, numbers: 2 * side * (depth + side), chain: depth }
}

/// Launches that may run in any order.
#[derive(Default)]
struct Pass {
    full: Vec<WorkList>,
    open: WorkList,
    lines: Vec<Line>,
}

impl Pass {
    fn close(&mut self) {
        self.open.push_lines(std::mem::take(&mut self.lines));
        self.full.push(std::mem::take(&mut self.open));
    }
}

/// Collects the updates of one target panel after another.
pub(super) struct Updates<'a> {
    layout: &'a Layout<'a>,
    /// An output with too many sources for one launch takes several numbered passes.
    passes: BTreeMap<(Moment, Grain, usize), Pass>,
    target: usize,
    row_in_target: Vec<u32>,
    /// By the tile's number.
    pieces: Vec<(u32, [Record; 2])>,
    /// By the entry's place in the panel.
    terms: Vec<(u32, Record)>,
}

impl<'a> Updates<'a> {
    pub(super) fn new(layout: &'a Layout<'a>) -> Self {
        let row_in_target = vec![0; layout.symbolic.system.nodes()];
        Self { layout, passes: BTreeMap::new(), target: 0, row_in_target, pieces: vec![], terms: vec![] }
    }

    pub(super) fn aim_at(&mut self, target: usize) {
        self.target = target;
        for (row, &node) in self.layout.rows(target).iter().enumerate() {
            self.row_in_target[node as usize] = row as u32;
        }
    }

    fn entry(&self, row_node: u32, column_node: u32) -> u32 {
        let height = self.layout.panels.list[self.target].height;
        self.row_in_target[column_node as usize] * height + self.row_in_target[row_node as usize]
    }

    /// Adds the number at `address` to one entry.
    pub(super) fn add_number(&mut self, row_node: u32, column_node: u32, address: u32) {
        self.terms.push((self.entry(row_node, column_node), [address, self.layout.one(), 1, 1 | NEGATIVE]));
    }

    pub(super) fn add_outer(&mut self, outer: &Outer<'_>) {
        let tile_of = |this: &Self, node: u32| this.row_in_target[node as usize] / TILE as u32;
        let mask = |this: &Self, nodes: &[u32]| {
            nodes.iter().fold(0, |mask, &node| mask | 1 << (this.row_in_target[node as usize] % TILE as u32))
        };
        let column_mask = mask(self, &outer.rows[..outer.own]);
        let mut begin = 0;
        while let Some(&first) = outer.rows.get(begin) {
            let tile = tile_of(self, first);
            let end = begin + outer.rows[begin..].iter().take_while(|&&node| tile_of(self, node) == tile).count();
            if (end - begin) * outer.own > THIN_ENTRIES {
                let row_mask = mask(self, &outer.rows[begin..end]);
                let place = [outer.address + begin as u32, outer.address, row_mask, column_mask];
                self.pieces.push((tile, [place, [outer.stride, outer.columns, outer.adds as u32, 0]]));
            } else {
                (begin..end).for_each(|row| self.add_thin_row(outer, row));
            }
            begin = end;
        }
    }

    fn add_thin_row(&mut self, outer: &Outer<'_>, row: usize) {
        let (mut address, mut stride) = (outer.address, outer.stride);
        for done in (0..outer.columns).step_by(TILE) {
            if done > 0 {
                address += (stride - 1) * TILE as u32;
                stride -= TILE as u32;
            }
            let length = (outer.columns - done).min(TILE as u32) | if outer.adds { NEGATIVE } else { 0 };
            for column in 0..outer.own.min(row + 1) {
                let term = [address + row as u32, address + column as u32, stride, length];
                self.terms.push((self.entry(outer.rows[row], outer.rows[column]), term));
            }
        }
    }

    /// Schedules what has been added since the last call.
    pub(super) fn schedule(&mut self, moment: Moment) {
        let address = self.layout.places[self.target].address;
        let height = self.layout.panels.list[self.target].height;
        let (mut terms, mut pieces) = (std::mem::take(&mut self.terms), std::mem::take(&mut self.pieces));
        terms.sort_by_key(|term| term.0);
        for entry in terms.chunk_by(|a, b| a.0 == b.0) {
            for (number, line) in entry.chunks(LONGEST_LINE).enumerate() {
                let pass = self.pass(moment, Grain::Entries, number);
                let work: usize = line.iter().map(|term| (term.1[3] & !NEGATIVE) as usize).sum();
                let range = pass.open.extend(line.iter().map(|term| term.1));
                pass.lines.push(Line::new(range, work, address + line[0].0, 0));
            }
        }
        pieces.sort_by_key(|piece| piece.0);
        for mut rest in pieces.chunk_by(|a, b| a.0 == b.0) {
            let mut number = 0;
            while !rest.is_empty() {
                let (mut count, mut depth) = (0, 0);
                while count < rest.len() && depth < DEEPEST_TASK {
                    depth += rest[count].1[1][1] + PIECE_OVERHEAD;
                    count += 1;
                }
                let list = &mut self.pass(moment, Grain::Tiles, number).open;
                let range = list.extend(rest[..count].iter().flat_map(|piece| piece.1));
                list.push_task([address + rest[0].0 * TILE as u32, height, range.start, range.end], tile_cost(depth));
                (rest, number) = (&rest[count..], number + 1);
            }
        }
        terms.clear();
        pieces.clear();
        (self.terms, self.pieces) = (terms, pieces);
    }

    fn pass(&mut self, moment: Moment, grain: Grain, number: usize) -> &mut Pass {
        let pass = self.passes.entry((moment, grain, number)).or_default();
        if pass.open.end() >= MOST_RECORDS {
            pass.close();
        }
        pass
    }

    /// The launches, in order.
    pub(super) fn finish(self) -> impl Iterator<Item = (Moment, Grain, WorkList)> {
        self.passes.into_iter().flat_map(|((moment, grain, _), mut pass)| {
            pass.close();
            pass.full.into_iter().map(move |list| (moment, grain, list))
        })
    }
}
