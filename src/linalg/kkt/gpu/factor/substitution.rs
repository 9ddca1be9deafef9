//! The plan of the triangular solves, for `solve_forward.wgsl` and `solve_backward.wgsl`.
//!
//! For each stage B of bands, with X the inverse of its diagonal block and C the rest of its columns of L:
//!
//! ```text
//! forward, from the leaves:   y_B = X b_B            then   b −= C y_B
//! backward, from the root:    b_B = S y_B − Cᵀx      then   x_B = Xᵀ b_B
//! ```
//!
//! x takes the place of y. No dispatch reads what another of its threads writes.

use rayon::prelude::*;

use super::bands::Bands;
use super::layout::{Layout, MOST_RECORDS};
use crate::backend::gpu::WorkList;
use crate::backend::gpu::lines::{Product, heaviest_whole};

/// Which matrix a product uses: X, the inverse of the diagonal block, or C, the rows below it.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Block {
    Inverse,
    Below,
}

/// Offsets in the buffer of vectors.
#[derive(Clone, Copy)]
pub(super) struct Vectors {
    pub right_side: u32,
    pub solution: u32,
    pub parts: u32,
}

pub(super) struct Dispatch {
    pub segment: usize,
    pub block: Block,
    pub is_forward: bool,
    pub list: WorkList,
}

/// One panel's part of a [`Block`]: a dense matrix by columns.
struct Dense {
    address: u32,
    stride: u32,
    rows: u32,
    /// Where the nodes of its rows start in [`Bands::pattern`].
    pattern_start: u32,
}

/// The dispatches of both solves, in order.
pub(super) fn plan(layout: &Layout<'_>, bands: &Bands, vectors: Vectors) -> Vec<Dispatch> {
    let stage_of = |panel: &usize| (layout.places[*panel].segment, bands.members[*panel].stage);
    let mut panels: Vec<usize> = (0..layout.places.len()).collect();
    panels.sort_by_key(stage_of);
    let stages: Vec<_> = panels.chunk_by(|a, b| stage_of(a) == stage_of(b)).collect();
    let forward = stages.iter().flat_map(|stage| [Block::Inverse, Block::Below].map(|block| (*stage, block, true)));
    let backward = forward.clone().rev().map(|(stage, block, _)| (stage, block, false));
    let products: Vec<_> = forward.chain(backward).collect();
    let planner = Planner { layout, bands, vectors };
    let dispatches = products.into_par_iter().flat_map_iter(|(stage, block, is_forward)| {
        let segment = layout.places[stage[0]].segment as usize;
        let lists = if is_forward { planner.by_rows(stage, block) } else { planner.by_columns(stage, block) };
        lists.into_iter().map(move |list| Dispatch { segment, block, is_forward, list })
    });
    dispatches.collect()
}

struct Planner<'a> {
    layout: &'a Layout<'a>,
    bands: &'a Bands,
    vectors: Vectors,
}

impl Planner<'_> {
    fn dense(&self, index: usize, block: Block) -> Dense {
        let (panel, member) = (self.layout.panels.list[index], self.bands.members[index]);
        match block {
            Block::Inverse => Dense {
                address: member.address,
                stride: member.path,
                rows: member.path,
                pattern_start: member.path_start,
            },
            Block::Below => Dense {
                address: self.layout.places[index].address + member.rows_within,
                stride: panel.nrows,
                rows: panel.nrows - member.rows_within,
                pattern_start: panel.pattern_start as u32 + member.rows_within,
            },
        }
    }

    /// The lists of one product, whose lines `push` adds for each of `items`.
    fn lists<T>(
        &self,
        stage: &[usize],
        block: Block,
        items: impl Iterator<Item = T>,
        mut push: impl FnMut(&mut Product, T),
    ) -> Vec<WorkList> {
        let Vectors { right_side, solution, parts } = self.vectors;
        let starts = if block == Block::Inverse { [right_side, solution, 0, 0] } else { [solution, right_side, 0, 0] };
        let terms = stage.iter().map(|&it| (self.dense(it, block).rows * self.layout.panels.list[it].ncols) as usize);
        let heaviest_whole = heaviest_whole(terms.sum());
        let new = || {
            let lists = [(); 2].map(|()| WorkList::new((block == Block::Below).into(), &[starts]));
            let mut product = Product::new(lists, parts);
            product.heaviest_whole = heaviest_whole;
            product
        };
        let mut lists = Vec::new();
        let mut product = new();
        for item in items {
            if product.records() >= MOST_RECORDS {
                lists.extend(std::mem::replace(&mut product, new()).finish());
            }
            push(&mut product, item);
        }
        lists.extend(product.finish());
        lists
    }

    fn by_rows(&self, stage: &[usize], block: Block) -> Vec<WorkList> {
        let mut runs = Vec::new();
        for &index in stage {
            let (panel, dense) = (self.layout.panels.list[index], self.dense(index, block));
            let nodes = &self.bands.pattern[dense.pattern_start as usize..][..dense.rows as usize];
            runs.extend((0..).zip(nodes).map(|(row, &node)| {
                let length = if block == Block::Inverse { panel.ncols.min(row + 1) } else { panel.ncols };
                (node, [dense.address + row, dense.stride, length, panel.first])
            }));
        }
        runs.par_sort_by_key(|run| run.0);
        let mut row = Vec::new();
        self.lists(stage, block, runs.chunk_by(|a, b| a.0 == b.0), |product, runs| {
            row.clear();
            row.extend(runs.iter().map(|run| run.1));
            product.push_runs(&row, runs[0].0);
        })
    }

    fn by_columns(&self, stage: &[usize], block: Block) -> Vec<WorkList> {
        self.lists(stage, block, stage.iter(), |product, &index| {
            let (panel, dense) = (self.layout.panels.list[index], self.dense(index, block));
            for column in 0..panel.ncols {
                let start = dense.address + column * dense.stride;
                let first = if block == Block::Inverse { start + column } else { start };
                let output = (panel.first + column) | self.layout.sign_bit(index);
                product.push(first..start + dense.rows, output, dense.pattern_start.wrapping_sub(start));
            }
        })
    }
}
