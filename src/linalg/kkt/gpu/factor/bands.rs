//! Groups the panels into *bands*: connected parts of the elimination tree whose diagonal blocks are inverted whole.
//!
//! This is Alvarado and Schreiber's partitioned inverse, applied to the diagonal blocks alone. A triangular solve then
//! takes two products for each *stage* of independent bands, where it would take two for each level of the tree.
//! A column of a band's inverse has entries only on the *path* from its node to the top of the band.

use super::layout::{Layout, MOST_RECORDS};
use crate::backend::gpu::layouts::factor::{LONGEST_PATH, NODES_OF_A_LANE};
use crate::backend::gpu::{Cost, GROUP_SIZE, WorkList};

/// The columns that `invert.wgsl` solves for at once.
const COLUMNS_OF_A_LINE: usize = 4;
/// The candidate limits on the size of a band's inverse, as multiples of the band's entries in L. Zero makes every
/// panel its own band.
const GROWTHS: [u64; 5] = [0, 1, 2, 4, 16];
/// The candidate limits for the stages after the first, as multiples of the first's. Those stages have few entries.
const LATER_GROWTHS: [u64; 3] = [1, 4, 32];
/// A GPU streams about this many entries in the time of one stage's dispatches.
const ENTRIES_OF_A_STAGE: u64 = 200_000;

/// A panel's position in its band.
#[derive(Clone, Copy, Default)]
pub(super) struct Member {
    /// The band's stage, counted within its segment.
    pub stage: u32,
    /// The band's last panel.
    pub top: u32,
    /// The number of nodes from the panel's first to the band's last: the height of the panel's block of the inverse.
    pub path: u32,
    /// The offset of the panel's block in the segment's inverse.
    pub address: u32,
    /// The panel's rows that lie within the band.
    pub rows_within: u32,
    /// Where the nodes of the path start in [`Bands::pattern`].
    pub path_start: u32,
}

pub(super) struct Bands {
    pub members: Vec<Member>,
    /// The number of entries in each segment's inverse.
    pub sizes: Vec<usize>,
    /// The supernodes' pattern, then the paths, then each node's distance from the top of its band.
    pub pattern: Vec<u32>,
}

/// The totals for one panel and its descendants within a band.
#[derive(Clone, Copy, Default)]
struct Subtree {
    stage: u32,
    longest_path: u32,
    columns: u64,
    inverse_entries: u64,
    factor_entries: u64,
}

/// Returns the stage of each panel of a segment, and the total number of entries in the bands' inverses.
fn stages(layout: &Layout<'_>, segment: usize, growths: [u64; 2]) -> (Vec<u32>, u64) {
    let panels = layout.segments[segment].panels.clone();
    // For each panel, the sum of the subtrees of those children that are in the latest stage.
    let mut below = vec![Subtree::default(); panels.len()];
    let mut stages = Vec::with_capacity(panels.len());
    let mut entries = 0;
    for index in panels.clone() {
        let panel = layout.panels.list[index];
        let children = below[index - panels.start];
        let on_top = |base: Subtree| Subtree {
            stage: base.stage,
            longest_path: base.longest_path + panel.ncols,
            columns: base.columns + u64::from(panel.ncols),
            inverse_entries: base.inverse_entries + u64::from(panel.ncols) * (base.columns + u64::from(panel.ncols)),
            factor_entries: base.factor_entries + panel.size() as u64,
        };
        let joined = on_top(children);
        let growth = growths[usize::from(joined.stage > 0)];
        let fits = joined.longest_path <= LONGEST_PATH && joined.inverse_entries <= growth * joined.factor_entries;
        let base = if fits || children.columns == 0 {
            children
        } else {
            Subtree { stage: children.stage + 1, ..Subtree::default() }
        };
        let own = on_top(base);
        entries += own.inverse_entries - base.inverse_entries;
        stages.push(own.stage);
        if let Some(sum) = layout.parent_in_segment(index).map(|parent| &mut below[parent - panels.start]) {
            if own.stage > sum.stage {
                *sum = own;
            } else if own.stage == sum.stage {
                sum.longest_path = sum.longest_path.max(own.longest_path);
                sum.columns += own.columns;
                sum.inverse_entries += own.inverse_entries;
                sum.factor_entries += own.factor_entries;
            }
        }
    }
    (stages, entries)
}

impl Bands {
    /// `most_entries` limits the size of each segment's inverse, and must be at least the segment's own size.
    pub(super) fn new(layout: &Layout<'_>, most_entries: u64) -> Self {
        let mut members = Vec::with_capacity(layout.places.len());
        for segment in 0..layout.segments.len() {
            let time = |(stages, entries): &(Vec<u32>, u64)| {
                ENTRIES_OF_A_STAGE * u64::from(stages.iter().copied().max().unwrap_or(0)) + entries
            };
            let growths = GROWTHS.into_iter().flat_map(|first| LATER_GROWTHS.map(|more| [first, more * first]));
            let choices = growths.map(|growths| stages(layout, segment, growths));
            let (stages, _) = choices.filter(|choice| choice.1 <= most_entries).min_by_key(time).unwrap_or_default();
            members.extend(stages.into_iter().map(|stage| Member { stage, ..Member::default() }));
        }
        let mut pattern = layout.symbolic.supernodes.pattern.clone();
        let mut distances = vec![0; layout.symbolic.system.nodes()];
        let mut sizes = vec![0; layout.segments.len()];
        for (index, panel) in layout.panels.list.iter().enumerate().rev() {
            let stage = members[index].stage;
            let parent = layout.parent_in_segment(index).map(|parent| members[parent]).filter(|it| it.stage == stage);
            let above = parent.unwrap_or(Member { top: index as u32, ..Member::default() });
            let top = layout.panels.list[above.top as usize];
            let size = &mut sizes[layout.places[index].segment as usize];
            let rows_within = layout.rows(index).partition_point(|&node| node < top.first + top.ncols) as u32;
            let path = above.path + panel.ncols;
            let path_start = pattern.len() as u32;
            members[index] = Member { stage, top: above.top, path, address: *size as u32, rows_within, path_start };
            *size += (path * panel.ncols) as usize;
            pattern.extend(panel.first..panel.first + panel.ncols);
            pattern.extend_from_within(above.path_start as usize..(above.path_start + above.path) as usize);
            (0..panel.ncols).for_each(|column| distances[(panel.first + column) as usize] = path - 1 - column);
        }
        pattern.extend(distances);
        Self { members, sizes, pattern }
    }

    /// The work of `invert.wgsl` on one segment.
    pub(super) fn inversion(&self, layout: &Layout<'_>, segment: usize) -> Vec<WorkList> {
        let mut panels: Vec<usize> = layout.segments[segment].panels.clone().collect();
        panels.sort_by_key(|&index| self.members[index].top);
        // A band stays in one list, where each panel finds its parent's record.
        let bands: Vec<_> = panels.chunk_by(|&a, &b| self.members[a].top == self.members[b].top).collect();
        let records = |band: &&[usize]| band.iter().map(|&it| 4 + layout.panels.list[it].ncols as usize / 2).sum();
        crate::backend::gpu::lines::cut(&bands, MOST_RECORDS, records).map(|bands| self.invert(layout, bands)).collect()
    }

    fn invert(&self, layout: &Layout<'_>, bands: &[&[usize]]) -> WorkList {
        let mut list = WorkList::new((self.pattern.len() - layout.symbolic.system.nodes()) as u32, &[]);
        // Each line is (the length of its path, its steps, its record).
        let mut lines = Vec::new();
        for band in bands {
            let first = list.end();
            for &index in *band {
                let (panel, member) = (layout.panels.list[index], self.members[index]);
                let parent = band.binary_search(&(panel.parent as usize)).map_or(0, |place| first + 2 * place as u32);
                let own = list.extend([
                    [layout.places[index].address, panel.nrows, panel.ncols, member.rows_within],
                    [panel.pattern_start as u32, parent, member.address, member.path],
                ]);
                let columns = (0..panel.ncols).step_by(COLUMNS_OF_A_LINE);
                lines.extend(columns.map(|column| (member.path, member.path - column, [own.start, column, 0, 0])));
            }
        }
        lines.sort_by_key(|line| std::cmp::Reverse(line.0));
        let mut rest = &lines[..];
        while let Some(&(path, ..)) = rest.first() {
            let lanes = path.div_ceil(NODES_OF_A_LANE).next_power_of_two();
            let (round, later) = rest.split_at((GROUP_SIZE / lanes as usize).min(rest.len()));
            let steps = round.iter().map(|line| line.1).max().unwrap_or(0);
            let entries = round.iter().map(|line| u64::from(line.1).pow(2) / 2).sum::<u64>();
            let cost =
                Cost { multiply_adds: COLUMNS_OF_A_LINE as u64 * entries, numbers: entries, chain: steps.into() };
            let first = list.extend(round.iter().map(|line| line.2)).start;
            list.push_task([first, round.len() as u32, lanes.ilog2(), steps], cost);
            rest = later;
        }
        list
    }
}
