//! The plan of the factorisation: segment by segment, a level of the tree at a time.

use std::collections::BTreeMap;

use super::layout::{Layout, NEGATIVE, TILE};
use super::sources::{Moment, Outer};
use super::updates::{self, Update};
use crate::backend::gpu::{Cost, GROUP_SIZE, WorkList};
use crate::runtime::{Context, Stop};

/// All ancestors take their pending updates once in this many levels. A purely left-looking order would keep few
/// workgroups busy at the top of the elimination tree, and a purely right-looking one would rewrite each tile at every
/// level.
const LEVELS_IN_A_BATCH: u32 = 8;
/// The rows in one record of `factor_rows.wgsl`.
const STRIP: usize = 8;

/// Plans the updates that each panel receives from earlier panels.
pub(super) fn plan_updates<'a>(layout: &'a Layout<'a>, context: &Context) -> Result<Vec<Update>, Stop> {
    let panels = &layout.panels;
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

fn record(layout: &Layout<'_>, index: usize, row: u32) -> [u32; 4] {
    let panel = layout.panels.list[index];
    [layout.places[index].address, panel.nrows, panel.ncols | layout.sign_bit(index), row]
}

/// The work of `factor_diagonal.wgsl` on one level.
pub(super) fn diagonal_blocks(layout: &Layout<'_>, mut level: &[usize], least_pivot: f32) -> WorkList {
    let ncols = |panel: usize| layout.panels.list[panel].ncols;
    let mut list = WorkList::new(least_pivot.to_bits(), &[]);
    while let Some(&widest) = level.first() {
        let first = list.end();
        while let Some((&panel, rest)) = level.split_first()
            && list.end() - first + ncols(panel) <= TILE as u32
        {
            list.extend((0..ncols(panel)).map(|row| record(layout, panel, row)));
            level = rest;
        }
        let columns = u64::from(ncols(widest));
        let cost =
            Cost { multiply_adds: TILE as u64 * columns.pow(2), numbers: 2 * TILE as u64 * columns, chain: columns };
        list.push_task([first, list.end() - first, ncols(widest), 0], cost);
    }
    list
}

/// The work of `factor_rows.wgsl` on one level.
pub(super) fn rows_below(layout: &Layout<'_>, level: &[usize]) -> WorkList {
    let mut list = WorkList::default();
    let strips = level.iter().flat_map(|&index| {
        let panel = layout.panels.list[index];
        (panel.ncols..panel.nrows).step_by(STRIP).map(move |row| record(layout, index, row))
    });
    for strips in strips.collect::<Vec<_>>().chunks(GROUP_SIZE / STRIP) {
        // The first strip is the widest. A thread reads the earlier columns once for each block of 8 columns, and once
        // for each remaining column.
        let (rows, ncols) = ((STRIP * strips.len()) as u64, u64::from(strips[0][2] & !NEGATIVE));
        let firsts = (0..ncols / 8).map(|block| 8 * block).chain(ncols / 8 * 8..ncols);
        let chain = firsts.map(|earlier| earlier + 1).sum();
        let cost = Cost { multiply_adds: rows * ncols.pow(2) / 2, numbers: 2 * rows * ncols, chain };
        let first = list.extend(strips.iter().copied()).start;
        list.push_task([first, strips.len() as u32, 0, 0], cost);
    }
    list
}
