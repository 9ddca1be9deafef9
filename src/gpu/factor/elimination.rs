//! The plan of the factorisation: segment by segment, a level of the tree at a time.

use std::collections::BTreeMap;

use super::layout::{Layout, TILE};
use super::updates::{Moment, Outer, Updates};
use crate::control::monitor::{Monitor, Stop};
use crate::gpu::work::{Cost, GROUP_SIZE, WorkList};

/// Every this many levels, all ancestors take the updates that are ready. Purely left-looking, the top of the tree
/// would keep only one panel's few workgroups busy; purely right-looking, each tile would be rewritten at each level.
const LEVELS_IN_A_BATCH: u32 = 8;
/// The rows in one record of `factor_rows.wgsl`.
const STRIP: usize = 8;

/// Plans what each panel takes from earlier ones.
pub(super) fn plan_updates<'a>(layout: &'a Layout<'a>, monitor: &Monitor) -> Result<Updates<'a>, Stop> {
    let panels = &layout.panels;
    let mut updates = Updates::new(layout);
    let mut timed = Vec::new();
    for (target, place) in layout.places.iter().enumerate() {
        monitor.check()?;
        updates.aim_at(target);
        timed.clear();
        timed.extend(panels.updates(target).iter().map(|&update| {
            let source = layout.places[update.source as usize];
            let batch = (source.level + 1).next_multiple_of(LEVELS_IN_A_BATCH);
            let level = if source.segment == place.segment { batch.min(place.level) } else { u32::MAX };
            (Moment { source_segment: source.segment, level, target_segment: place.segment }, update)
        }));
        timed.sort_by_key(|&(moment, _)| moment);
        for together in timed.chunk_by(|a, b| a.0 == b.0) {
            let runs = together.chunk_by(|a, b| continues(layout, a.1.source as usize, b.1.source as usize));
            for run in runs.flat_map(|run| run.chunks(LEVELS_IN_A_BATCH as usize)) {
                let update = run[0].1;
                let source = update.source as usize;
                updates.add_outer(&Outer {
                    address: layout.places[source].address + update.begin,
                    stride: panels.list[source].height,
                    columns: panels.list[source..][..run.len()].iter().map(|panel| panel.width).sum(),
                    rows: &layout.rows(source)[update.begin as usize..],
                    own: update.count as usize,
                    adds: panels.list[source].sign < 0.0,
                });
            }
            updates.schedule(together[0].0);
        }
    }
    Ok(updates)
}

/// Whether `next` follows `panel` in one supernode.
fn continues(layout: &Layout<'_>, panel: usize, next: usize) -> bool {
    let (one, other) = (layout.panels.list[panel], layout.panels.list[next]);
    next == panel + 1 && one.height > TILE as u32 && other.pattern_start == one.pattern_start + TILE
}

/// The panels of each (segment, level), widest first so that those in a workgroup are alike.
pub(super) fn levels(layout: &Layout<'_>) -> BTreeMap<(u32, u32), Vec<usize>> {
    let mut levels = BTreeMap::<_, Vec<_>>::new();
    for (panel, place) in layout.places.iter().enumerate() {
        levels.entry((place.segment, place.level)).or_default().push(panel);
    }
    for level in levels.values_mut() {
        level.sort_by_key(|&panel| std::cmp::Reverse(layout.panels.list[panel].width));
    }
    levels
}

fn record(layout: &Layout<'_>, index: usize, row: u32) -> [u32; 4] {
    let panel = layout.panels.list[index];
    [layout.places[index].address, panel.height, panel.width | layout.sign_bit(index), row]
}

/// The work of `factor_diagonal.wgsl` on one level.
pub(super) fn diagonal_blocks(layout: &Layout<'_>, mut level: &[usize], least_pivot: f32) -> WorkList {
    let width = |panel: usize| layout.panels.list[panel].width;
    let mut list = WorkList::new(least_pivot.to_bits(), &[]);
    while let Some(&widest) = level.first() {
        let first = list.end();
        while let Some((&panel, rest)) = level.split_first()
            && list.end() - first + width(panel) <= TILE as u32
        {
            list.extend((0..width(panel)).map(|row| record(layout, panel, row)));
            level = rest;
        }
        let columns = u64::from(width(widest));
        let cost =
            Cost { multiply_adds: TILE as u64 * columns.pow(2), numbers: 2 * TILE as u64 * columns, chain: columns };
        list.push_task([first, list.end() - first, width(widest), 0], cost);
    }
    list
}

/// The work of `factor_rows.wgsl` on one level.
pub(super) fn rows_below(layout: &Layout<'_>, level: &[usize]) -> WorkList {
    let mut list = WorkList::default();
    let first = list.end();
    for &index in level {
        let panel = layout.panels.list[index];
        list.extend((panel.width..panel.height).step_by(STRIP).map(|row| record(layout, index, row)));
    }
    let (end, strips) = (list.end(), GROUP_SIZE / STRIP);
    for begin in (first..end).step_by(strips) {
        list.push_task([begin, (end - begin).min(strips as u32), 0, 0], Cost::of_entries(GROUP_SIZE * 528, 2));
    }
    list
}
