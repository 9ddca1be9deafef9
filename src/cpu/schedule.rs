//! Cuts the tree of panels into tasks. The cuts depend on the pattern alone, never on the number of threads.

use std::ops::Range;

use crate::sparse::NONE;
use crate::symbolic::{Panel, Panels};

/// The tree is cut into about this many branches, so that threads can balance them.
const BRANCHES: f64 = 48.0;
/// Less work than this, in flops, is not worth a task of its own.
const LEAST_TASK: f64 = 1e6;
/// The cost of a panel, of an update and of an entry that an update changes, in flops.
const PANEL_COST: f64 = 2000.0;
const UPDATE_COST: f64 = 600.0;
const SCATTER_COST: f64 = 12.0;
/// The rows of a crown panel that one task updates: enough for GEMM's full rate, few enough for the L2 cache.
const TILE_ROWS: usize = 384;

/// Whole subtrees that one task factors from their leaves.
pub(super) struct Branch {
    pub panels: Vec<Range<usize>>,
    pub work: f64,
}

/// Rows of a crown panel. A panel's first tile holds its diagonal block.
pub(super) struct Tile {
    pub panel: usize,
    pub rows: Range<usize>,
}

/// The branches are independent. The *crown* is what remains above them, and is factored level by level.
pub(super) struct Schedule {
    pub branches: Vec<Branch>,
    pub crown: Vec<usize>,
    pub levels: Vec<Vec<Tile>>,
}

impl Schedule {
    pub(super) fn new(panels: &Panels) -> Self {
        let list = &panels.list;
        let mut subtree_work: Vec<f64> = (0..list.len()).map(|panel| work(panels, panel)).collect();
        let limit = (subtree_work.iter().sum::<f64>() / BRANCHES).max(LEAST_TASK);
        let mut subtree_starts: Vec<usize> = (0..list.len()).collect();
        for (index, panel) in list.iter().enumerate().filter(|(_, panel)| panel.parent != NONE) {
            let parent = panel.parent as usize;
            subtree_work[parent] += subtree_work[index];
            subtree_starts[parent] = subtree_starts[parent].min(subtree_starts[index]);
        }

        let mut schedule = Self { branches: Vec::new(), crown: Vec::new(), levels: Vec::new() };
        let mut levels = vec![0; list.len()];
        for (index, panel) in list.iter().enumerate() {
            let parent = (panel.parent != NONE).then_some(panel.parent as usize);
            if subtree_work[index] > limit {
                schedule.add_to_crown(index, panel, levels[index]);
                if let Some(parent) = parent {
                    levels[parent] = levels[parent].max(levels[index] + 1);
                }
            } else if parent.is_none_or(|parent| subtree_work[parent] > limit) {
                schedule.add_subtree(subtree_starts[index]..index + 1, subtree_work[index], limit);
            }
        }
        schedule
    }

    fn add_subtree(&mut self, panels: Range<usize>, work: f64, limit: f64) {
        match self.branches.last_mut() {
            Some(branch) if branch.work + work <= limit => {
                branch.work += work;
                branch.panels.push(panels);
            }
            _ => self.branches.push(Branch { panels: vec![panels], work }),
        }
    }

    fn add_to_crown(&mut self, index: usize, panel: &Panel, level: usize) {
        self.crown.push(index);
        if level == self.levels.len() {
            self.levels.push(Vec::new());
        }
        let (width, height) = (panel.width as usize, panel.height as usize);
        let tiles = &mut self.levels[level];
        if height < 2 * TILE_ROWS && height < width + TILE_ROWS / 8 || width < 8 {
            return tiles.push(Tile { panel: index, rows: 0..height });
        }
        tiles.push(Tile { panel: index, rows: 0..width });
        let rows = (height - width)
            .div_ceil((height - width).div_ceil(crate::tune("TILE", TILE_ROWS as f64) as usize))
            .next_multiple_of(48);
        tiles.extend(
            (width..height).step_by(rows).map(|start| Tile { panel: index, rows: start..height.min(start + rows) }),
        );
    }
}

/// The cost of receiving a panel's updates and factoring it.
fn work(panels: &Panels, index: usize) -> f64 {
    let panel = &panels.list[index];
    let updates = panels.updates(index).iter().map(|update| {
        let source = &panels.list[update.source as usize];
        let entries = f64::from(source.height - update.begin) * f64::from(update.count);
        UPDATE_COST + entries * (SCATTER_COST + 2.0 * f64::from(source.width))
    });
    PANEL_COST + updates.sum::<f64>() + panel.size() as f64 * (SCATTER_COST + f64::from(panel.width))
}
