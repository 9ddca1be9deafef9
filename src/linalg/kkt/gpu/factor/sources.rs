//! Cuts the outer products that go into one panel into pieces for tiles and terms for single entries.

use super::layout::Layout;
use crate::backend::gpu::Record;
use crate::backend::gpu::layouts::factor::{ADDS, STAGED, TILE};

/// A source that touches at most this many entries of a tile updates them one by one. A higher limit would cost memory,
/// at one record per entry; a lower one would waste most of a tile's 1,024 multiply-adds.
const THIN_ENTRIES: usize = 16;

/// A dense product that goes into a panel: some rows of a source, times the transpose of its rows `own`.
pub(super) struct Outer<'a> {
    /// The address of the first row, and the node of each.
    pub address: u32,
    pub rows: &'a [u32],
    /// The same for the rows whose nodes are columns of the target.
    pub own_address: u32,
    pub own: &'a [u32],
    pub stride: u32,
    pub columns: u32,
    pub adds: bool,
    /// Whether the tile kernel also takes the updates of at most `THIN_ENTRIES` entries.
    pub is_tiled: bool,
}

/// When a set of updates runs. Moments are ordered by their fields, in the order of declaration.
#[derive(Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Moment {
    pub source_segment: u32,
    /// The level of the elimination tree that the updates must precede.
    pub level: u32,
    pub target_segment: u32,
}

/// A source's update of one tile, as the two records of `update_tiles.wgsl`.
pub(super) struct Piece {
    pub tile: u32,
    pub place: Record,
    pub shape: Record,
}

impl Piece {
    /// The source's columns.
    pub(super) fn depth(&self) -> u32 {
        self.shape[1]
    }
}

/// A term of `update_entries.wgsl`, with its entry's place in the panel.
pub(super) struct Term {
    pub entry: u32,
    pub record: Record,
}

/// The updates that one panel receives at one moment, sorted by tile and by entry.
pub(super) struct Batch {
    pub moment: Moment,
    pub target: usize,
    pub pieces: Vec<Piece>,
    pub terms: Vec<Term>,
}

impl Batch {
    pub(super) fn bytes(&self) -> u64 {
        (size_of_val(&self.pieces[..]) + size_of_val(&self.terms[..])) as u64
    }
}

/// Collects the sources of one target panel after another.
pub(super) struct Sources<'a> {
    layout: &'a Layout<'a>,
    target: usize,
    row_in_target: Vec<u32>,
    pieces: Vec<Piece>,
    terms: Vec<Term>,
}

impl<'a> Sources<'a> {
    pub(super) fn new(layout: &'a Layout<'a>) -> Self {
        let row_in_target = vec![0; layout.symbolic.system.nodes()];
        Self { layout, target: 0, row_in_target, pieces: Vec::new(), terms: Vec::new() }
    }

    pub(super) fn aim_at(&mut self, target: usize) {
        self.target = target;
        // The panel's own nodes come twice, and end up with their rows of the diagonal block.
        for (row, &node) in (0..).zip(self.layout.inverse_rows(target).iter().chain(self.layout.rows(target))) {
            self.row_in_target[node as usize] = row;
        }
    }

    fn column_in_target(&self, node: u32) -> u32 {
        node - self.layout.panels.list[self.target].first
    }

    fn entry(&self, row_node: u32, column_node: u32) -> u32 {
        let stride = self.layout.places[self.target].stride;
        self.column_in_target(column_node) * stride + self.row_in_target[row_node as usize]
    }

    /// Adds the number at `address` to one entry.
    pub(super) fn add_number(&mut self, row_node: u32, column_node: u32, address: u32) {
        let record = [address, self.layout.one(), 1, 1 | ADDS];
        self.terms.push(Term { entry: self.entry(row_node, column_node), record });
    }

    pub(super) fn add_outer(&mut self, outer: &Outer<'_>) {
        let column_mask = outer.own.iter().fold(0, |mask, &node| mask | 1 << self.column_in_target(node));
        let mut begin = 0;
        while let Some(&first) = outer.rows.get(begin) {
            let tile = self.row_in_target[first as usize] / TILE as u32;
            let rows = outer.rows[begin..].iter().map(|&node| self.row_in_target[node as usize]);
            let rows = rows.take_while(|row| row / TILE as u32 == tile);
            let row_mask = rows.fold(0u32, |mask, row| mask | 1 << (row % TILE as u32));
            let count = row_mask.count_ones() as usize;
            if outer.is_tiled || count * outer.own.len() > THIN_ENTRIES {
                let place = [outer.address + begin as u32, outer.own_address, row_mask, column_mask];
                self.pieces.push(Piece { tile, place, shape: [outer.stride, outer.columns, outer.adds as u32, 0] });
            } else {
                (begin..begin + count).for_each(|row| self.add_thin_row(outer, row));
            }
            begin += count;
        }
    }

    fn add_thin_row(&mut self, outer: &Outer<'_>, row: usize) {
        let node = outer.rows[row];
        // Only the diagonal block has entries above the diagonal, which nothing reads.
        let is_needed = |&(_, &column): &(u32, &u32)| column <= node || node < outer.own[0];
        for done in (0..outer.columns).step_by(TILE) {
            let skipped = done * outer.stride;
            let length = (outer.columns - done).min(TILE as u32) | if outer.adds { ADDS } else { 0 };
            for (own_address, &column) in (outer.own_address..).zip(outer.own).take_while(is_needed) {
                let record = [outer.address + skipped + row as u32, own_address + skipped, outer.stride, length];
                self.terms.push(Term { entry: self.entry(node, column), record });
            }
        }
    }

    /// Removes and returns everything added since the last call.
    pub(super) fn take(&mut self, moment: Moment) -> Batch {
        let (mut pieces, mut terms) = (std::mem::take(&mut self.pieces), std::mem::take(&mut self.terms));
        // Pieces whose width is a multiple of `STAGED` go first, so that the kernel's fast path handles all of them.
        pieces.sort_by_key(|piece| (piece.tile, piece.depth() % STAGED != 0));
        terms.sort_by_key(|term| term.entry);
        pieces.shrink_to_fit();
        terms.shrink_to_fit();
        Batch { moment, target: self.target, pieces, terms }
    }
}
