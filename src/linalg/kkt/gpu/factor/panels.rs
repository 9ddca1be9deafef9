//! The work of `factor_panels.wgsl`: the diagonal blocks of a level's panels, and their other rows.

use std::ops::Range;

use super::layout::Layout;
use crate::backend::gpu::layouts::factor::{PANEL_THREADS, SHAPE_BITS, STRIP, TILE};
use crate::backend::gpu::{Cost, WorkList};

const STRIPS_OF_A_TASK: u32 = (PANEL_THREADS - TILE) as u32 / STRIP;

/// A panel, and some of its strips.
struct Share {
    panel: usize,
    ncols: u32,
    strips: Range<u32>,
}

/// The work on the panels of one level.
pub(super) fn plan(layout: &Layout<'_>, panels: &[usize]) -> WorkList {
    let mut shares = Vec::new();
    for &panel in panels {
        let ncols = layout.panels.list[panel].ncols;
        let count = (layout.places[panel].stride - ncols).div_ceil(STRIP);
        let firsts = (0..count).step_by(STRIPS_OF_A_TASK as usize);
        shares.extend(firsts.map(|first| Share { panel, ncols, strips: first..count.min(first + STRIPS_OF_A_TASK) }));
    }
    // A task takes as long as its widest panel.
    shares.sort_by_key(|share| std::cmp::Reverse(share.ncols));
    let (mut list, mut rest) = (WorkList::default(), &shares[..]);
    while !rest.is_empty() {
        let (mut rows, mut strips) = (0, 0);
        let fits = |share: &&Share| {
            rows += share.ncols;
            strips += share.strips.len() as u32;
            rows <= TILE as u32 && strips <= STRIPS_OF_A_TASK
        };
        let (task, later) = rest.split_at(rest.iter().take_while(fits).count());
        push_task(layout, &mut list, task);
        rest = later;
    }
    list
}

fn push_task(layout: &Layout<'_>, list: &mut WorkList, shares: &[Share]) {
    let (first, mut strips) = (list.end(), Vec::new());
    for share in shares {
        let (place, top) = (layout.places[share.panel], list.end() - first);
        let shape = share.ncols | (top | place.inverse_rows << SHAPE_BITS) << SHAPE_BITS | layout.sign_bit(share.panel);
        let record = |row| [place.address, place.stride, shape, row];
        list.extend((0..share.ncols).map(record));
        strips.extend(share.strips.clone().map(|strip| record(strip * STRIP)));
    }
    let task = [first, list.end() - first, shares[0].ncols, strips.len() as u32];
    let (ncols, rows) = (u64::from(shares[0].ncols), PANEL_THREADS as u64);
    list.extend(strips);
    list.push_task(task, Cost { multiply_adds: rows * ncols.pow(2) / 2, numbers: 2 * rows * ncols, chain: ncols });
}
