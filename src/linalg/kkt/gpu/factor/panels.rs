//! The work of `factor_panels.wgsl`: the diagonal blocks of a level's panels, and the rows below them.

use std::ops::Range;

use super::layout::Layout;
use crate::backend::gpu::layouts::factor::{STORES, STRIP, TILE};
use crate::backend::gpu::{Cost, GROUP_SIZE, WorkList};

/// The strips that a workgroup solves at a time.
const STRIPS_OF_A_PASS: usize = GROUP_SIZE / STRIP as usize;
/// The most passes over strips in one workgroup. Wide panels get fewer, so that no chain of loads is longer than that
/// of one pass over a panel of full width.
const MOST_PASSES: usize = 8;

/// A panel, and some of its strips.
type Share = (usize, Range<u32>);

pub(super) struct PanelWork<'l, 'a> {
    layout: &'l Layout<'a>,
    /// The panels whose rows took several workgroups, so that their diagonal blocks are not yet stored.
    unstored: Vec<usize>,
}

/// The passes that a thread makes through loops over the columns, for one row. It reads the earlier columns once for
/// each block of 8 columns, and once for each remaining column.
fn row_chain(ncols: u32) -> usize {
    (0..ncols / 8).map(|block| 8 * block).chain(ncols / 8 * 8..ncols).map(|earlier| earlier as usize + 1).sum()
}

impl<'l, 'a> PanelWork<'l, 'a> {
    pub(super) fn new(layout: &'l Layout<'a>) -> Self {
        Self { layout, unstored: Vec::new() }
    }

    /// The work on one level, whose panels must come widest first.
    pub(super) fn level(&mut self, panels: &[usize]) -> WorkList {
        let mut list = WorkList::default();
        let mut whole = Vec::new();
        for &index in panels {
            let panel = self.layout.panels.list[index];
            let strips = (panel.nrows - panel.ncols).div_ceil(STRIP);
            let most = self.most_strips(index) as u32;
            if strips <= most {
                whole.push((index, 0..strips));
                continue;
            }
            self.unstored.push(index);
            for first in (0..strips).step_by(most as usize) {
                self.push_task(&mut list, &[(index, first..strips.min(first + most))], 0);
            }
        }
        self.pack(list, &whole)
    }

    /// The work that stores the diagonal blocks that the levels so far have left unstored.
    pub(super) fn rest(&mut self) -> WorkList {
        let mut shares: Vec<Share> = self.unstored.drain(..).map(|index| (index, 0..0)).collect();
        shares.sort_by_key(|share| std::cmp::Reverse(self.ncols(share.0)));
        self.pack(WorkList::default(), &shares)
    }

    fn ncols(&self, panel: usize) -> u32 {
        self.layout.panels.list[panel].ncols
    }

    /// The most strips in a task whose widest panel is this one.
    fn most_strips(&self, panel: usize) -> usize {
        STRIPS_OF_A_PASS * (row_chain(TILE as u32) / row_chain(self.ncols(panel))).clamp(1, MOST_PASSES)
    }

    /// Adds tasks that each take as many of `shares` as fit, and store their diagonal blocks.
    fn pack(&self, mut list: WorkList, mut shares: &[Share]) -> WorkList {
        while let Some(&(widest, _)) = shares.first() {
            let mut rows = 0;
            let mut strips = 0;
            let most = self.most_strips(widest);
            let fits = |(panel, own): &&Share| {
                rows += self.ncols(*panel);
                strips += own.len();
                rows <= TILE as u32 && strips <= most
            };
            let (task, rest) = shares.split_at(shares.iter().take_while(fits).count());
            self.push_task(&mut list, task, STORES);
            shares = rest;
        }
        list
    }

    fn push_task(&self, list: &mut WorkList, shares: &[Share], flag: u32) {
        let (mut diagonal, mut below) = (Vec::new(), Vec::new());
        for (index, strips) in shares {
            let panel = self.layout.panels.list[*index];
            let address = self.layout.places[*index].address;
            let shape = panel.ncols | (diagonal.len() as u32) << 8 | self.layout.sign_bit(*index);
            diagonal.extend((0..panel.ncols).map(|row| [address, panel.nrows, shape, row]));
            below.extend(strips.clone().map(|strip| [address, panel.nrows, shape, panel.ncols + strip * STRIP]));
        }
        let widest = self.ncols(shares[0].0);
        let task = [list.end(), diagonal.len() as u32 | flag, widest, below.len() as u32];
        let ncols = u64::from(widest);
        let rows = (TILE + STRIP as usize * below.len()) as u64;
        let chain = ncols + (below.len().div_ceil(STRIPS_OF_A_PASS) * row_chain(widest)) as u64;
        list.extend(diagonal.into_iter().chain(below));
        list.push_task(task, Cost { multiply_adds: rows * ncols.pow(2) / 2, numbers: 2 * rows * ncols, chain });
    }
}
