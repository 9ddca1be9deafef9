//! The plan of the factorisation: segment by segment, a level of the tree at a time.

use std::collections::BTreeMap;

use super::layout::Layout;
use super::sources::{Moment, Outer};
use super::updates::{self, Update};
use crate::backend::gpu::layouts::factor::TILE;
use crate::runtime::{Context, Stop};

/// All ancestors take their pending updates once in this many levels. A purely left-looking order would keep few
/// workgroups busy at the top of the elimination tree, and a purely right-looking one would rewrite each tile at every
/// level.
const LEVELS_IN_A_BATCH: u32 = 8;
/// A level with at most this many panels sends all its updates through tiles. Their padding then costs less than a
/// second dispatch for the thin updates.
const FEW_PANELS: usize = 64;

/// Plans the updates that each panel receives from earlier panels.
pub(super) fn plan_updates<'a>(layout: &'a Layout<'a>, context: &Context) -> Result<Vec<Update>, Stop> {
    let panels = &layout.panels;
    let levels = levels(layout);
    updates::plan(layout, context, |sources, target| {
        let place = layout.places[target];
        let timed = panels.updates(target).iter().map(|&update| {
            let source = layout.places[update.source as usize];
            let batch = (source.level + 1).next_multiple_of(LEVELS_IN_A_BATCH);
            let level = if source.segment == place.segment { batch.min(place.level) } else { u32::MAX };
            (Moment { source_segment: source.segment, level, target_segment: place.segment }, update)
        });
        let mut timed: Vec<_> = timed.collect();
        timed.sort_by_key(|&(moment, _)| moment);
        let batches = timed.chunk_by(|a, b| a.0 == b.0).map(|together| {
            let runs = together.chunk_by(|a, b| continues(layout, a.1.source as usize, b.1.source as usize));
            for run in runs.flat_map(|run| run.chunks(LEVELS_IN_A_BATCH as usize)) {
                let update = run[0].1;
                let source = update.source as usize;
                sources.add_outer(&Outer {
                    address: layout.places[source].address + update.begin,
                    stride: panels.list[source].nrows,
                    columns: panels.list[source..][..run.len()].iter().map(|panel| panel.ncols).sum(),
                    rows: &layout.rows(source)[update.begin as usize..],
                    own: update.count as usize,
                    adds: panels.list[source].sign < 0.0,
                    is_tiled: levels[&(layout.places[source].segment, layout.places[source].level)].len() <= FEW_PANELS,
                });
            }
            sources.take(together[0].0)
        });
        batches.collect()
    })
}

/// Whether `next` follows `panel` in one supernode.
fn continues(layout: &Layout<'_>, panel: usize, next: usize) -> bool {
    let (one, other) = (layout.panels.list[panel], layout.panels.list[next]);
    next == panel + 1 && one.nrows > TILE as u32 && other.pattern_start == one.pattern_start + TILE
}

/// The panels of each (segment, level), widest first so that those in a workgroup are alike.
pub(super) fn levels(layout: &Layout<'_>) -> BTreeMap<(u32, u32), Vec<usize>> {
    let mut levels = BTreeMap::<_, Vec<_>>::new();
    for (panel, place) in layout.places.iter().enumerate() {
        levels.entry((place.segment, place.level)).or_default().push(panel);
    }
    for level in levels.values_mut() {
        level.sort_by_key(|&panel| std::cmp::Reverse(layout.panels.list[panel].ncols));
    }
    levels
}
