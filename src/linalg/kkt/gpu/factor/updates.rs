//! Turns each panel's sources into work for `update_tiles.wgsl`, `update_entries.wgsl` and `add_parts.wgsl`.
//!
//! Each output has one owner, which sums its sources in a fixed order, so results repeat bit for bit. A sum that would
//! hold up its dispatch is cut into parts, which a second dispatch adds in order.

use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use rayon::prelude::*;

use super::layout::{Layout, MOST_RECORDS};
use super::sources::{Batch, Moment, Piece, Sources, Term};
use crate::backend::gpu::layouts::common::ARE_PARTS;
use crate::backend::gpu::layouts::factor::{ADDS, TILE};
use crate::backend::gpu::lines::{Line, PART_WEIGHT, RUN_WEIGHT, cut, heaviest_whole, push_lines};
use crate::backend::gpu::{Cost, WorkList};
use crate::runtime::{Context, Stop};

/// A tile's weight is the number of its source columns, plus this for each piece.
const PIECE_WEIGHT: usize = 2;
/// The workgroups that a large GPU runs at once. A part of a tile's sum has about the dispatch's total weight
/// divided by this number.
const RESIDENT_GROUPS: usize = 2048;
/// The least and the greatest weight at which a tile's sum is cut. The last piece of a part may add 256 columns.
const LEAST_TILE_SHARE: usize = 128;
const MOST_TILE_SHARE: usize = 340;
/// A tile is cut only if it weighs this much more than that, which repays the second dispatch.
const CUTTING_WEIGHT: usize = 170;
/// A sum has more parts than this only if they would otherwise exceed the two weights below. Those weights keep a
/// thread well under the 65,535 loop iterations after which Mesa 22 silently stops.
const MOST_PARTS: usize = 512;
const HEAVIEST_TILE_PART: usize = 4096;
const HEAVIEST_LINE_PART: usize = 16 * PART_WEIGHT;
/// A dispatch ends once its parts take this many numbers, which bounds their buffer.
const MOST_PART_NUMBERS: u32 = 1 << 23;

/// One thread makes the dispatches for about this many pieces and terms, which are enough to fill a GPU.
const PLANNED_TOGETHER: usize = 1 << 19;
/// While the lists are made, the host holds about this many times the bytes of the batches.
const PLANNING_COPIES: u64 = 4;

/// The kernel that a list is for.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub(super) enum Grain {
    #[default]
    Entries,
    Tiles,
    Parts,
}

/// One dispatch.
pub(super) struct Update {
    pub moment: Moment,
    pub grain: Grain,
    pub list: WorkList,
    /// The numbers that it needs in the buffer of parts.
    pub part_numbers: u32,
}

/// The dispatches in order, for the batches that `collect` finds for each target panel.
pub(super) fn plan<'a>(
    layout: &'a Layout<'a>,
    context: &Context,
    collect: impl Fn(&mut Sources<'a>, usize) -> Vec<Batch> + Sync,
) -> Result<Vec<Update>, Stop> {
    let bytes = AtomicU64::new(0);
    let targets = (0..layout.places.len()).into_par_iter().map_init(
        || Sources::new(layout),
        |sources, target| {
            context.cancel.check()?;
            sources.aim_at(target);
            let batches = collect(sources, target);
            let more = PLANNING_COPIES * batches.iter().map(Batch::bytes).sum::<u64>();
            context.memory.allow(bytes.fetch_add(more, Relaxed) + more).map(|()| batches)
        },
    );
    let mut batches: Vec<Batch> = targets.collect::<Result<Vec<_>, Stop>>()?.into_iter().flatten().collect();
    batches.par_sort_by_key(|batch| batch.moment);
    let records = |batch: &Batch| batch.pieces.len() + batch.terms.len();
    let shares =
        batches.chunk_by(|a, b| a.moment == b.moment).flat_map(|batches| cut(batches, PLANNED_TOGETHER, records));
    let moments = shares.collect::<Vec<_>>().into_par_iter().with_max_len(1).flat_map_iter(|batches| {
        let (entries, tiles) = rayon::join(|| by_entries(layout, batches), || by_tiles(layout, batches));
        entries.into_iter().chain(tiles)
    });
    Ok(moments.collect())
}

/// The cost of summing `depth` source columns into one tile.
fn tile_cost(depth: u32) -> Cost {
    let depth = u64::from(depth);
    let side = TILE as u64;
    Cost { multiply_adds: side * side * depth, numbers: 2 * side * (depth + side), chain: depth }
}

/// Adds the task that sums `pieces` at `address`, and returns the rows and the columns that they touch.
pub(super) fn push_tile(list: &mut WorkList, address: u32, stride: u32, pieces: &[Piece], is_part: bool) -> [u32; 2] {
    let [rows, columns] = [2, 3].map(|mask| pieces.iter().fold(0, |all, piece| all | piece.place[mask]));
    let header = [rows, columns, list.end() + 1 + 2 * pieces.len() as u32, is_part.into()];
    let first =
        list.extend([header].into_iter().chain(pieces.iter().flat_map(|piece| [piece.place, piece.shape]))).start;
    let depth = pieces.iter().map(|piece| piece.depth()).sum();
    list.push_task([address, stride, first, depth], tile_cost(depth));
    [rows, columns]
}

/// Builds the dispatches of one grain at one moment. `sums` and `additions` are the two lists being filled.
#[derive(Default)]
struct Dispatches {
    moment: Moment,
    grain: Grain,
    full: Vec<Update>,
    sums: WorkList,
    whole_lines: Vec<Line>,
    /// The parts of the lines that are split.
    part_lines: Vec<Line>,
    additions: WorkList,
    part_numbers: u32,
}

impl Dispatches {
    /// Reserves `count` parts of 32 entries for each of `columns` columns, and returns their offset.
    fn reserve(&mut self, columns: usize, count: usize) -> u32 {
        let numbers = (columns * count * TILE) as u32;
        self.part_numbers += numbers;
        self.part_numbers - numbers
    }

    fn add_parts(&mut self, address: u32, first_part: u32, count: usize, rows: u32) {
        let cost = Cost { multiply_adds: 0, numbers: (TILE * count) as u64, chain: count as u64 };
        self.additions.push_task([address, first_part, count as u32, rows], cost);
    }

    fn close_if_full(&mut self) {
        if self.sums.end() as usize >= MOST_RECORDS || self.part_numbers >= MOST_PART_NUMBERS {
            self.close();
        }
    }

    fn close(&mut self) {
        let part_numbers = std::mem::take(&mut self.part_numbers);
        push_lines(&mut self.sums, std::mem::take(&mut self.part_lines), ARE_PARTS);
        push_lines(&mut self.sums, std::mem::take(&mut self.whole_lines), 0);
        for (grain, list) in [(self.grain, &mut self.sums), (Grain::Parts, &mut self.additions)] {
            self.full.push(Update { moment: self.moment, grain, list: std::mem::take(list), part_numbers });
        }
    }

    fn finish(mut self) -> Vec<Update> {
        self.close();
        self.full
    }
}

fn by_entries(layout: &Layout<'_>, batches: &[Batch]) -> Vec<Update> {
    let length = |term: &Term| (term.record[3] & !ADDS) as usize;
    let weight = |term: &Term| length(term) + RUN_WEIGHT;
    let line = |list: &mut WorkList, terms: &[Term], output: u32| {
        Line::of_runs(list.extend(terms.iter().map(|term| term.record)), terms.iter().map(length).sum(), output)
    };
    let heaviest_whole = heaviest_whole(batches.iter().flat_map(|batch| &batch.terms).map(weight).sum());
    let mut open = Dispatches { moment: batches[0].moment, grain: Grain::Entries, ..Dispatches::default() };
    for batch in batches {
        for terms in batch.terms.chunk_by(|a, b| a.entry == b.entry) {
            open.close_if_full();
            let address = layout.places[batch.target].address + terms[0].entry;
            let total = terms.iter().map(weight).sum::<usize>();
            if total <= heaviest_whole {
                open.whole_lines.push(line(&mut open.sums, terms, address));
                continue;
            }
            let parts: Vec<_> =
                cut(terms, (total / MOST_PARTS).clamp(PART_WEIGHT, HEAVIEST_LINE_PART), weight).collect();
            let first = open.reserve(1, parts.len());
            for (place, part) in (first..).step_by(TILE).zip(&parts) {
                open.part_lines.push(line(&mut open.sums, part, place));
            }
            open.add_parts(address, first, parts.len(), 1);
        }
    }
    open.finish()
}

fn by_tiles(layout: &Layout<'_>, batches: &[Batch]) -> Vec<Update> {
    let weight = |piece: &Piece| piece.depth() as usize + PIECE_WEIGHT;
    let share = batches.iter().flat_map(|batch| &batch.pieces).map(weight).sum::<usize>() / RESIDENT_GROUPS;
    let share = share.clamp(LEAST_TILE_SHARE, MOST_TILE_SHARE);
    let mut open = Dispatches { moment: batches[0].moment, grain: Grain::Tiles, ..Dispatches::default() };
    for batch in batches {
        let nrows = layout.places[batch.target].stride;
        for pieces in batch.pieces.chunk_by(|a, b| a.tile == b.tile) {
            open.close_if_full();
            let address = layout.places[batch.target].address + pieces[0].tile * TILE as u32;
            let total: usize = pieces.iter().map(weight).sum();
            if total <= share + CUTTING_WEIGHT {
                push_tile(&mut open.sums, address, nrows, pieces, false);
                continue;
            }
            let parts: Vec<_> = cut(pieces, (total / MOST_PARTS).clamp(share, HEAVIEST_TILE_PART), weight).collect();
            let first = open.reserve(TILE, parts.len());
            let stride = (parts.len() * TILE) as u32;
            let (mut rows, mut columns) = (0, 0);
            for (place, part) in (first..).step_by(TILE).zip(&parts) {
                let touched = push_tile(&mut open.sums, place, stride, part, true);
                (rows, columns) = (rows | touched[0], columns | touched[1]);
            }
            for column in (0..TILE as u32).filter(|column| columns >> column & 1 == 1) {
                open.add_parts(address + column * nrows, first + column * stride, parts.len(), rows);
            }
        }
    }
    open.finish()
}
