//! The plan of the factorisation: segment by segment, a level of the tree at a time.

use super::layout::{Layout, Place};
use super::sources::{Moment, Outer, Sources};
use super::updates::{self, Update};
use crate::backend::gpu::layouts::factor::TILE;
use crate::linalg::kkt::symbolic;
use crate::runtime::{Context, Stop};

/// All ancestors take their pending updates once in this many levels. A purely left-looking order would keep few
/// workgroups busy at the top of the elimination tree, and a purely right-looking one would rewrite each tile at every
/// level.
const LEVELS_IN_A_BATCH: u32 = 8;
/// A level with at most this many panels is *narrow*: its time is that of its chains. So it sends all its updates
/// through tiles, which saves a dispatch. And it updates the rest of its batch at once, which keeps their sums short.
const FEW_PANELS: usize = 64;

/// The panels of each level of each segment.
pub(super) fn levels(layout: &Layout<'_>) -> Vec<Vec<usize>> {
    layout.grouped(|place| (place.stage.segment, place.level))
}

/// Plans the updates that each panel receives from earlier panels.
pub(super) fn plan_updates<'a>(
    layout: &'a Layout<'a>,
    levels: &[Vec<usize>],
    context: &Context,
) -> Result<Vec<Update>, Stop> {
    let mut is_narrow = vec![false; layout.places.len()];
    levels.iter().filter(|level| level.len() <= FEW_PANELS).flatten().for_each(|&panel| is_narrow[panel] = true);
    updates::plan(layout, context, |sources, target| {
        let timed = layout.panels.updates(target).iter().map(|&update| {
            let source = update.source as usize;
            (moment(&layout.places[source], is_narrow[source], &layout.places[target]), update)
        });
        let mut timed: Vec<_> = timed.collect();
        timed.sort_by_key(|&(moment, _)| moment);
        let batches = timed.chunk_by(|a, b| a.0 == b.0).map(|together| {
            let runs = together.chunk_by(|a, b| continues(layout, a.1.source as usize, b.1.source as usize));
            for run in runs.flat_map(|run| run.chunks(LEVELS_IN_A_BATCH as usize)) {
                let update = run[0].1;
                add_run(layout, sources, target, update, run.len(), is_narrow[update.source as usize]);
            }
            sources.take(together[0].0)
        });
        batches.collect()
    })
}

fn moment(source: &Place, is_narrow: bool, target: &Place) -> Moment {
    let (source_segment, target_segment) = (source.stage.segment, target.stage.segment);
    let level = match (source.level + 1).next_multiple_of(LEVELS_IN_A_BATCH) {
        _ if source_segment != target_segment => u32::MAX,
        batch_end if target.level >= batch_end => batch_end,
        _ if is_narrow => source.level + 1,
        _ => target.level,
    };
    Moment { source_segment, level, target_segment }
}

/// Whether `next` follows `panel` in one supernode, with its rows in the same places.
fn continues(layout: &Layout<'_>, panel: usize, next: usize) -> bool {
    let (one, other) = (layout.panels.list[panel], layout.panels.list[next]);
    next == panel + 1
        && one.nrows > TILE as u32
        && other.pattern_start == one.pattern_start + TILE
        && other.ncols == TILE as u32
        && layout.places[panel].stage == layout.places[next].stage
}

/// Adds `update`, and those of the panels that continue its source, `count` in all.
fn add_run(
    layout: &Layout<'_>,
    sources: &mut Sources<'_>,
    target: usize,
    update: symbolic::Update,
    count: usize,
    is_tiled: bool,
) {
    let first = update.source as usize;
    let (panel, place) = (layout.panels.list[first], layout.places[first]);
    let rows = &layout.rows(first)[update.begin as usize..];
    let address = place.diagonal() + update.begin;
    let mut outer = Outer {
        address,
        rows,
        own_address: address,
        own: &rows[..update.count as usize],
        stride: place.stride,
        columns: count as u32 * panel.ncols,
        adds: panel.sign < 0.0,
        is_tiled,
    };
    sources.add_outer(&outer);
    if place.stage != layout.places[target].stage {
        return;
    }
    // Each panel of the run brings rows of the inverse that are zero in the panels before it.
    let mut known = 0;
    for source in first..first + count {
        outer.address = layout.places[source].address + known as u32;
        outer.rows = &layout.inverse_rows(source)[known..];
        sources.add_outer(&outer);
        known += outer.rows.len();
        outer.own_address += panel.ncols * place.stride;
        outer.columns -= panel.ncols;
    }
}
