//! Groups the panels into *bands*: connected parts of the elimination tree whose diagonal blocks are inverted whole.
//!
//! This is Alvarado and Schreiber's partitioned inverse, applied to the diagonal blocks alone. A triangular solve then
//! takes two products for each *stage* of independent bands, where it would take two for each level of the tree.
//!
//! The inverse needs no kernel of its own. Each panel has a row of the identity for each of its nodes and for each of its
//! descendants in the band. The factorisation treats these like any other rows, which turns them into L⁻ᵀS.

use crate::backend::gpu::layouts::factor::MOST_INVERSE_ROWS;
use crate::linalg::kkt::symbolic::Panel;
use crate::linalg::tasks;

/// A band's inverse may be as large as either of two limits. The candidates for the first are multiples of the band's
/// entries in L. Those for the second are multiples of a stage's cost, times the share of the factor below the band's top.
const GROWTHS: [f64; 4] = [0.0, 1.0, 2.0, 8.0];
const BUDGETS: [f64; 5] = [0.0, 0.5, 1.0, 2.0, 4.0];
/// The most columns on a path through a band. The error of an inverse grows with its size.
const LONGEST_PATH: u32 = 1024;
/// Computing an entry of an inverse takes as long as an iteration's solves with it, if its path has this many columns.
const COSTLY_PATH: u64 = 512;

/// Where a panel's band is. A parent's is never less than its child's, and the two share a band if they are equal.
#[derive(Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Stage {
    pub segment: u32,
    /// Counted within the segment.
    pub number: u32,
}

/// The totals for one panel and its descendants within a band.
#[derive(Clone, Copy, Default)]
pub(super) struct Subtree {
    pub stage: Stage,
    pub columns: u32,
    longest_path: u32,
    inverse_entries: u64,
    factor_entries: u64,
    /// The same with those of all its descendants, in any band.
    entries_below: u64,
}

impl Subtree {
    fn under(self, panel: &Panel) -> Self {
        let columns = self.columns + panel.ncols;
        Self {
            stage: self.stage,
            columns,
            longest_path: self.longest_path + panel.ncols,
            inverse_entries: self.inverse_entries + u64::from(panel.ncols) * u64::from(columns),
            factor_entries: self.factor_entries + panel.size() as u64,
            entries_below: self.entries_below + panel.size() as u64,
        }
    }

    /// Only the siblings in the latest stage can share their parent's band.
    fn beside(self, other: Self) -> Self {
        let entries_below = self.entries_below + other.entries_below;
        if self.stage != other.stage {
            return Self { entries_below, ..if self.stage > other.stage { self } else { other } };
        }
        Self {
            stage: self.stage,
            columns: self.columns + other.columns,
            longest_path: self.longest_path.max(other.longest_path),
            inverse_entries: self.inverse_entries + other.inverse_entries,
            factor_entries: self.factor_entries + other.factor_entries,
            entries_below,
        }
    }
}

/// One way to cut panels into bands and segments.
#[derive(Clone, Copy)]
pub(super) struct Bands<'a> {
    panels: &'a [Panel],
    /// The numbers at the start of the first segment, and the most in any.
    head: usize,
    room: usize,
    growth: f64,
    /// The second limit, for each entry below the band's top.
    budget: f64,
}

impl<'a> Bands<'a> {
    /// Each panel must fit `room` as a band of its own. `stage_cost` is in entries that the device streams.
    pub(super) fn fastest(panels: &'a [Panel], head: usize, room: usize, stage_cost: f64) -> Self {
        let entries = panels.iter().map(Panel::size).sum::<usize>() as f64;
        let with = |growth, budget: f64| Self { panels, head, room, growth, budget: budget * stage_cost / entries };
        let choices = GROWTHS.into_iter().flat_map(|growth| BUDGETS.map(|budget| with(growth, budget)));
        let timed = tasks::map(choices, |choice| (choice.time(stage_cost), choice));
        tasks::merged(timed, |best, other| if other.0 < best.0 { other } else { best }).1
    }

    fn time(&self, stage_cost: f64) -> u64 {
        let (mut time, mut latest) = (0, Stage::default());
        for (panel, subtree) in self.panels.iter().zip(self.subtrees()) {
            let entries = u64::from(panel.ncols) * u64::from(subtree.columns);
            time += entries + entries * u64::from(subtree.longest_path) / COSTLY_PATH;
            time += stage_cost as u64 * u64::from(subtree.stage > latest);
            latest = latest.max(subtree.stage);
        }
        time
    }

    /// The subtree of each panel in turn.
    pub(super) fn subtrees(self) -> impl Iterator<Item = Subtree> {
        // The sum of the children so far, for each panel that still waits for its turn.
        let mut waiting: Vec<(u32, Subtree)> = Vec::new();
        let (mut segment, mut filled) = (0, self.head);
        (0..).zip(self.panels).map(move |(index, panel)| {
            let size = |own: &Subtree| panel.size() + panel.ncols as usize * own.columns as usize;
            let children = waiting.pop_if(|it| it.0 == index).map(|it| it.1);
            let entries_below = children.map_or(0, |children| children.entries_below);
            let alone = |segment, number| {
                Subtree { stage: Stage { segment, number }, entries_below, ..Subtree::default() }.under(panel)
            };
            let mut own = match children.filter(|children| children.stage.segment == segment) {
                Some(children) if self.allows(&children.under(panel)) => children.under(panel),
                Some(children) => alone(segment, children.stage.number + 1),
                None => alone(segment, 0),
            };
            if filled + size(&own) > self.room {
                (segment, filled) = (segment + 1, 0);
                own = alone(segment, 0);
            }
            filled += size(&own);
            match waiting.last_mut().filter(|it| it.0 == panel.parent) {
                Some((_, siblings)) => *siblings = siblings.beside(own),
                None => waiting.push((panel.parent, own)),
            }
            own
        })
    }

    fn allows(&self, band: &Subtree) -> bool {
        let limit = (self.growth * band.factor_entries as f64).max(self.budget * band.entries_below as f64);
        band.longest_path <= LONGEST_PATH && band.columns <= MOST_INVERSE_ROWS && band.inverse_entries as f64 <= limit
    }
}
