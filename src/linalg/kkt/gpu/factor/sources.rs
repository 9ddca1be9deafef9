//! Cuts the outer products that go into one panel into pieces for tiles and terms for single entries.

use super::layout::Layout;
use crate::backend::gpu::Record;
use crate::backend::gpu::layouts::factor::{ADDS, STAGED, TILE};

/// A source that touches at most this many entries of a tile updates them one by one. A higher limit would cost memory,
/// at one record per entry; a lower one would waste most of a tile's 1,024 multiply-adds.
const THIN_ENTRIES: usize = 16;

/// Dense columns whose outer product goes into a panel.
pub(super) struct Outer<'a> {
    /// The address of the first row of the first column.
    pub address: u32,
    pub stride: u32,
    /// The number of columns. It exceeds [`TILE`] only if they continue through the next panels of a supernode.
    pub columns: u32,
    /// The node of each row. The first `own` of them are also columns of the target.
    pub rows: &'a [u32],
    pub own: usize,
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
        for (row, &node) in self.layout.rows(target).iter().enumerate() {
            self.row_in_target[node as usize] = row as u32;
        }
    }

    fn entry(&self, row_node: u32, column_node: u32) -> u32 {
        let nrows = self.layout.panels.list[self.target].nrows;
        self.row_in_target[column_node as usize] * nrows + self.row_in_target[row_node as usize]
    }

    /// Adds the number at `address` to one entry.
    pub(super) fn add_number(&mut self, row_node: u32, column_node: u32, address: u32) {
        let record = [address, self.layout.one(), 1, 1 | ADDS];
        self.terms.push(Term { entry: self.entry(row_node, column_node), record });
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
            if outer.is_tiled || (end - begin) * outer.own > THIN_ENTRIES {
                let row_mask = mask(self, &outer.rows[begin..end]);
                let place = [outer.address + begin as u32, outer.address, row_mask, column_mask];
                self.pieces.push(Piece { tile, place, shape: [outer.stride, outer.columns, outer.adds as u32, 0] });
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
            let length = (outer.columns - done).min(TILE as u32) | if outer.adds { ADDS } else { 0 };
            for column in 0..outer.own.min(row + 1) {
                let record = [address + row as u32, address + column as u32, stride, length];
                self.terms.push(Term { entry: self.entry(outer.rows[row], outer.rows[column]), record });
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
