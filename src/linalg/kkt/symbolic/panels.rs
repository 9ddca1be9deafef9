//! The factor's storage and the order of its work, for a left-looking factorisation.

use super::Symbolic;
use crate::linalg::sparse::NONE;

/// Consecutive columns of one supernode, stored as a dense column-major block of `nrows` × `ncols`.
///
/// The factor is K = L S Lᵀ with S = ±1, constant within a panel. A panel starts as its part of K. Each update
/// subtracts the source's sign × L Lᵀ, which leaves `sign` times a positive definite block to be factored.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Panel {
    /// The node of the first column.
    pub first: u32,
    pub ncols: u32,
    /// The number of rows. The first `ncols` rows are the panel's own nodes.
    pub nrows: u32,
    /// The parent panel, or `NONE` for a root. The rows below the diagonal block all belong to ancestors.
    pub parent: u32,
    /// Where the panel's rows start in [`Supernodes::pattern`](super::Supernodes::pattern).
    pub pattern_start: usize,
    /// Where the panel's block starts when all blocks are laid end to end.
    pub offset: usize,
    pub sign: f64,
}

impl Panel {
    pub(crate) fn rows<'a>(&self, pattern: &'a [u32]) -> &'a [u32] {
        &pattern[self.pattern_start..][..self.nrows as usize]
    }

    pub(crate) fn size(&self) -> usize {
        self.nrows as usize * self.ncols as usize
    }
}

/// The update from panel `source` to a later panel: `L[begin.., ..]` × `L[begin..begin + count, ..]`ᵀ. The `count` rows
/// are the later panel's own nodes, and all rows from `begin` on are rows of the later panel.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Update {
    pub source: u32,
    pub begin: u32,
    pub count: u32,
}

/// The panels in elimination order. Each subtree is a run of consecutive panels that ends in its root.
pub(crate) struct Panels {
    pub list: Vec<Panel>,
    update_starts: Vec<usize>,
    updates: Vec<Update>,
}

impl Panels {
    /// Cuts each supernode into panels of at most `widest` columns.
    pub(crate) fn new(symbolic: &Symbolic, widest: usize) -> Self {
        let supernodes = &symbolic.supernodes;
        let mut list = Vec::with_capacity(supernodes.len());
        let mut panel_of_node = Vec::with_capacity(symbolic.system.nodes());
        let mut offset = 0;
        for supernode in 0..supernodes.len() {
            let total = supernodes.ncols(supernode);
            for skipped in (0..total).step_by(widest) {
                let first = supernodes.first[supernode] + skipped as u32;
                let ncols = widest.min(total - skipped);
                panel_of_node.extend(std::iter::repeat_n(list.len() as u32, ncols));
                let panel = Panel {
                    first,
                    ncols: ncols as u32,
                    nrows: (supernodes.nrows(supernode) - skipped) as u32,
                    parent: list.len() as u32 + 1,
                    pattern_start: supernodes.pattern_starts[supernode] + skipped,
                    offset,
                    sign: symbolic.system.sign(first as usize),
                };
                offset += panel.size();
                list.push(panel);
            }
        }
        for (supernode, &parent) in supernodes.parents.iter().enumerate() {
            let last = panel_of_node[supernodes.first[supernode + 1] as usize - 1];
            list[last as usize].parent =
                if parent == NONE { NONE } else { panel_of_node[supernodes.first[parent as usize] as usize] };
        }

        let each_update = |visit: &mut dyn FnMut(usize, Update)| {
            for (source, panel) in list.iter().enumerate() {
                let mut begin = panel.ncols;
                let below = &panel.rows(&supernodes.pattern)[begin as usize..];
                for run in below.chunk_by(|&a, &b| panel_of_node[a as usize] == panel_of_node[b as usize]) {
                    let count = run.len() as u32;
                    visit(panel_of_node[run[0] as usize] as usize, Update { source: source as u32, begin, count });
                    begin += count;
                }
            }
        };
        let mut update_starts = vec![0; list.len() + 2];
        each_update(&mut |target, _| update_starts[target + 2] += 1);
        for target in 2..update_starts.len() {
            update_starts[target] += update_starts[target - 1];
        }
        let mut updates = vec![Update::default(); update_starts[list.len() + 1]];
        each_update(&mut |target, update| {
            updates[update_starts[target + 1]] = update;
            update_starts[target + 1] += 1;
        });
        update_starts.pop();
        Self { list, update_starts, updates }
    }

    /// The updates that a panel receives, by increasing source.
    pub(crate) fn updates(&self, panel: usize) -> &[Update] {
        &self.updates[self.update_starts[panel]..self.update_starts[panel + 1]]
    }

    /// The total number of entries in all blocks.
    pub(crate) fn size(&self) -> usize {
        self.list.last().map_or(0, |panel| panel.offset + panel.size())
    }
}
