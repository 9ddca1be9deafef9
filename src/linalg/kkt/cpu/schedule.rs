//! Cuts the tree of panels into tasks. The cuts depend on the pattern alone, never on the number of threads.

use std::ops::Range;

use crate::linalg::kkt::symbolic::{Panel, Panels, Update};
use crate::linalg::sparse::NONE;
use crate::linalg::tasks;

/// The tree is cut into about this many branches, so that threads can balance them.
const BRANCHES: f64 = 48.0;
/// Less work than this, in flops, is not worth a task of its own.
const LEAST_TASK: f64 = 1e6;
/// Overheads in flops: per panel, per update, and per entry that an update changes.
const PANEL_COST: f64 = 2000.0;
const UPDATE_COST: f64 = 600.0;
const SCATTER_COST: f64 = 12.0;
/// The rows of a tile, which one task updates: enough for GEMM's full rate, few enough for the L2 cache.
const TILE_ROWS: usize = 384;
/// A level with few tiles gets smaller ones, of at least `LEAST_TILE_ROWS`, until it has about `LEVEL_TASKS`.
const LEAST_TILE_ROWS: usize = 96;
const LEVEL_TASKS: f64 = 24.0;

/// The rows that faer's widest kernel takes at once.
const KERNEL_ROWS: usize = 48;
/// A panel with fewer columns than this is not cut into tiles.
const NARROWEST_TILED: usize = 8;
/// A panel with more entries than this has tiles enough, and gets no [`Partial`]s.
const LARGEST_WITH_PARTIALS: usize = 100_000;
/// A [`Partial`] needs this many flops per entry of its panel, to repay clearing and adding its buffer.
const PARTIAL_COST: f64 = 60.0;
/// Adding one entry of that buffer to the panel, in flops.
const ADDITION_COST: f64 = 4.0;

/// A partition of the elimination tree into independent *branches* and the top of the tree, which lies above them.
pub(super) struct Cut {
    /// Each branch is a set of whole subtrees, given as ranges of panels.
    pub branches: Vec<Vec<Range<usize>>>,
    /// The panels at the top of the elimination tree, in elimination order.
    pub top: Vec<usize>,
}

impl Cut {
    /// Cuts the tree into branches with at most this `limit` of work. `work` holds each panel's own.
    fn new(list: &[Panel], mut work: Vec<f64>, limit: f64) -> Self {
        let mut starts: Vec<usize> = (0..list.len()).collect();
        for (index, panel) in list.iter().enumerate().filter(|(_, panel)| panel.parent != NONE) {
            let parent = panel.parent as usize;
            work[parent] += work[index];
            starts[parent] = starts[parent].min(starts[index]);
        }
        let mut cut = Self { branches: Vec::new(), top: Vec::new() };
        let mut room = 0.0;
        for (index, panel) in list.iter().enumerate() {
            if work[index] > limit {
                cut.top.push(index);
            } else if panel.parent == NONE || work[panel.parent as usize] > limit {
                let subtree = starts[index]..index + 1;
                match cut.branches.last_mut().filter(|_| work[index] <= room) {
                    Some(runs) => match runs.last_mut().filter(|run| run.end == subtree.start) {
                        Some(run) => run.end = subtree.end,
                        None => runs.push(subtree),
                    },
                    None => {
                        cut.branches.push(vec![subtree]);
                        room = limit;
                    }
                }
                room -= work[index];
            }
        }
        cut
    }
}

/// A range of rows of a panel at the top of the tree, with some of the updates that those rows receive. A panel's first
/// tile holds its diagonal block.
pub(super) struct Tile {
    pub panel: usize,
    pub rows: Range<usize>,
    /// A range of [`Schedule::updates`].
    pub updates: Range<usize>,
}

/// Some of the updates that a panel gets from the branches. One task sums them in a buffer of the panel's shape, which
/// is then added to the panel. This shares the work where many branches update one small panel.
pub(super) struct Partial {
    pub panel: usize,
    /// A range of [`Schedule::updates`].
    pub updates: Range<usize>,
}

/// Tiles that can be updated in parallel, since all their sources were finished in earlier levels.
#[derive(Default)]
pub(super) struct Level {
    /// The first `finishing` tiles get their last updates and are then factored. They come first so that the other
    /// tiles can fill the threads' idle time.
    pub tiles: Vec<Tile>,
    pub finishing: usize,
}

impl Level {
    /// The same work in tiles, for a level of whole panels.
    fn in_tiles(&self, list: &[Panel], updates: &[Update]) -> Self {
        let work = |(index, whole): (usize, &Tile)| {
            let own = if index < self.finishing { own_work(&list[whole.panel]) } else { 0.0 };
            own + updates_work(list, &updates[whole.updates.clone()])
        };
        let works: Vec<f64> = self.tiles.iter().enumerate().map(work).collect();
        let task = (works.iter().sum::<f64>() / LEVEL_TASKS).max(LEAST_TASK);
        let mut level = Self::default();
        for (index, (whole, work)) in self.tiles.iter().zip(works).enumerate() {
            let most = ((whole.rows.len() as f64 * task / work) as usize).clamp(LEAST_TILE_ROWS, TILE_ROWS);
            let tile = |rows| Tile { panel: whole.panel, rows, updates: whole.updates.clone() };
            level.tiles.extend(tile_rows(&list[whole.panel], most).map(tile));
            if index < self.finishing {
                level.finishing = level.tiles.len();
            }
        }
        level
    }
}

/// The tasks of a factorisation: the branches, and then the top of the elimination tree, level by level. A panel there
/// takes its updates as soon as enough are ready, and not only at its own level. This shortens the critical path.
pub(super) struct Schedule {
    pub cut: Cut,
    /// In the order of their panels.
    pub partials: Vec<Partial>,
    pub levels: Vec<Level>,
    pub updates: Vec<Update>,
}

impl Schedule {
    pub(super) fn new(panels: &Panels) -> Self {
        let list = &panels.list;
        let works: Vec<f64> = tasks::tabulate(list.len(), |panel| work(panels, panel));
        let task = (works.iter().sum::<f64>() / BRANCHES).max(LEAST_TASK);
        let cut = Cut::new(list, works, task);
        let mut partials = Vec::new();
        let mut levels = Vec::<Level>::new();
        let mut updates = Vec::new();
        // The first level at which each panel can be a source. Until the loop reaches a panel, the entry holds the
        // panel's own level instead.
        let mut ready = vec![0; list.len()];
        for &index in &cut.top {
            let panel = &list[index];
            let own_level = ready[index];
            levels.resize_with(levels.len().max(own_level + 1), Level::default);
            let whole = |updates: Range<usize>| Tile { panel: index, rows: 0..panel.nrows as usize, updates };
            let least_pending = LEAST_TASK * tile_rows(panel, TILE_ROWS).count() as f64;
            let level_of = |update: &Update| ready[update.source as usize];
            let mut start = updates.len();
            updates.extend_from_slice(panels.updates(index));
            updates[start..].sort_by_key(level_of);
            let from_branches = &updates[start..][..updates[start..].partition_point(|update| level_of(update) == 0)];
            for count in partial_lengths(list, panel, from_branches, task) {
                partials.push(Partial { panel: index, updates: start..start + count });
                start += count;
            }
            let mut end = start;
            let mut pending = 0.0;
            for batch in updates[start..].chunk_by(|left, right| level_of(left) == level_of(right)) {
                end += batch.len();
                pending += updates_work(list, batch);
                if level_of(&batch[0]) < own_level && pending >= least_pending {
                    levels[level_of(&batch[0])].tiles.push(whole(start..end));
                    start = end;
                    pending = 0.0;
                }
            }
            let level = &mut levels[own_level];
            level.tiles.insert(level.finishing, whole(start..end));
            level.finishing += 1;
            ready[index] = own_level + 1;
            if panel.parent != NONE {
                ready[panel.parent as usize] = ready[panel.parent as usize].max(own_level + 1);
            }
        }
        let levels = levels.iter().map(|level| level.in_tiles(list, &updates)).collect();
        Self { cut, partials, levels, updates }
    }

    /// The share of the work that lies on the longest chain of tasks, which no number of threads can shorten.
    pub(super) fn critical_share(&self, panels: &Panels) -> f64 {
        let list = &panels.list;
        let total: f64 = (0..list.len()).map(|panel| work(panels, panel)).sum();
        let branch =
            |runs: &Vec<Range<usize>>| runs.iter().flat_map(Range::clone).map(|panel| work(panels, panel)).sum();
        let longest = |tiles: &[Tile], work: &dyn Fn(&Tile) -> f64| {
            tiles
                .iter()
                .map(|tile| work(tile) * tile.rows.len() as f64 / f64::from(list[tile.panel].nrows))
                .fold(0.0, f64::max)
        };
        let level = |level: &Level| {
            longest(&level.tiles, &|tile| updates_work(list, &self.updates[tile.updates.clone()]))
                + longest(&level.tiles[..level.finishing], &|tile| own_work(&list[tile.panel]))
        };
        let partial = |partial: &Partial| updates_work(list, &self.updates[partial.updates.clone()]);
        let path = self.cut.branches.iter().map(branch).fold(0.0, f64::max)
            + self.partials.iter().map(partial).fold(0.0, f64::max)
            + self.partials.iter().map(|partial| ADDITION_COST * list[partial.panel].size() as f64).sum::<f64>()
            + self.levels.iter().map(level).sum::<f64>();
        path / total.max(1.0)
    }
}

/// Cuts `updates` into runs of about equal work, `task` or more on average, and returns their lengths. Returns no runs
/// if the panel is large, or has as many tiles as there would be runs.
fn partial_lengths(list: &[Panel], panel: &Panel, updates: &[Update], task: f64) -> Vec<usize> {
    let total = updates_work(list, updates);
    let count = (total / task.max(PARTIAL_COST * panel.size() as f64)).floor();
    if panel.size() > LARGEST_WITH_PARTIALS || count <= tile_rows(panel, TILE_ROWS).count() as f64 {
        return Vec::new();
    }
    let mut lengths = Vec::new();
    let mut room = 0.0;
    for update in updates {
        match lengths.last_mut() {
            Some(length) if room > 0.0 => *length += 1,
            _ => {
                lengths.push(1);
                room += total / count;
            }
        }
        room -= updates_work(list, std::slice::from_ref(update));
    }
    lengths
}

/// The diagonal block, and then ranges of about `most` rows or fewer.
fn tile_rows(panel: &Panel, most: usize) -> impl Iterator<Item = Range<usize>> + use<> {
    let (ncols, nrows) = (panel.ncols as usize, panel.nrows as usize);
    let diagonal = if nrows < ncols + KERNEL_ROWS || ncols < NARROWEST_TILED { nrows } else { ncols };
    let below = nrows - diagonal;
    let rows = below.div_ceil(below.div_ceil(most).max(1)).max(1).next_multiple_of(KERNEL_ROWS);
    std::iter::once(0..diagonal).chain((diagonal..nrows).step_by(rows).map(move |start| start..nrows.min(start + rows)))
}

fn work(panels: &Panels, index: usize) -> f64 {
    updates_work(&panels.list, panels.updates(index)) + own_work(&panels.list[index])
}

fn updates_work(list: &[Panel], updates: &[Update]) -> f64 {
    let work = |update: &Update| {
        let source = &list[update.source as usize];
        let entries = f64::from(source.nrows - update.begin) * f64::from(update.count);
        UPDATE_COST + entries * (SCATTER_COST + 2.0 * f64::from(source.ncols))
    };
    updates.iter().map(work).sum()
}

fn own_work(panel: &Panel) -> f64 {
    PANEL_COST + panel.size() as f64 * (SCATTER_COST + f64::from(panel.ncols))
}
