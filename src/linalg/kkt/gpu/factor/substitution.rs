//! The plan of the triangular solves, for `solve_by_rows.wgsl` and `solve_by_columns.wgsl`.
//!
//! For each stage B of bands, with Y = L⁻ᵀS of its diagonal block, and C the rest of its columns of L:
//!
//! ```text
//! forward, from the leaves:   y_B = S Yᵀb_B          then   b −= C y_B
//! backward, from the root:    b_B = y_B − S Cᵀx      then   x_B = Y b_B
//! ```
//!
//! x takes the place of y. No dispatch reads what another of its threads writes.

use rayon::prelude::*;

use super::layout::{Layout, MOST_RECORDS};
use crate::backend::gpu::lines::{Product, heaviest_whole};
use crate::backend::gpu::{Kernel, WorkList};

/// Which matrix a product uses: Y or C.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Block {
    Inverse,
    Below,
}

/// Offsets in the buffer of vectors.
#[derive(Clone, Copy, Default)]
pub(crate) struct Vectors {
    pub right_side: u32,
    pub solution: u32,
    pub parts: u32,
}

pub(super) struct Dispatch {
    pub segment: usize,
    pub kernel: Kernel,
    pub list: WorkList,
}

/// One panel's part of a [`Block`]: a dense matrix by columns.
struct Dense<'a> {
    address: u32,
    stride: u32,
    /// The nodes of its rows, and where they start in the device's pattern: the supernodes', and then the bands' nodes.
    rows: &'a [u32],
    pattern_start: u32,
}

/// The dispatches of both solves, in order.
pub(super) fn plan(layout: &Layout<'_>, vectors: Vectors) -> Vec<Dispatch> {
    use Kernel::{SolveByColumns, SolveByRows};
    let stages = layout.grouped(|place| place.stage);
    let forward = stages.iter().flat_map(|it| [(it, Block::Inverse, SolveByColumns), (it, Block::Below, SolveByRows)]);
    let backward =
        stages.iter().rev().flat_map(|it| [(it, Block::Below, SolveByColumns), (it, Block::Inverse, SolveByRows)]);
    let products: Vec<_> = forward.chain(backward).collect();
    let planner = Planner { layout, vectors };
    let dispatches = products.into_par_iter().with_max_len(1).flat_map_iter(|(stage, block, kernel)| {
        let segment = layout.places[stage[0]].stage.segment as usize;
        let lists =
            if kernel == SolveByRows { planner.by_rows(stage, block) } else { planner.by_columns(stage, block) };
        lists.into_iter().map(move |list| Dispatch { segment, kernel, list })
    });
    dispatches.collect()
}

struct Planner<'a> {
    layout: &'a Layout<'a>,
    vectors: Vectors,
}

impl Planner<'_> {
    fn dense(&self, index: usize, block: Block) -> Dense<'_> {
        let (layout, place) = (self.layout, self.layout.places[index]);
        match block {
            Block::Inverse => Dense {
                address: place.address,
                stride: place.stride,
                rows: layout.inverse_rows(index),
                pattern_start: (layout.symbolic.supernodes.pattern.len() + place.inverse_nodes().start) as u32,
            },
            Block::Below => Dense {
                address: place.diagonal() + place.rows_within,
                stride: place.stride,
                rows: &layout.rows(index)[place.rows_within as usize..],
                pattern_start: layout.panels.list[index].pattern_start as u32 + place.rows_within,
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
        let terms =
            stage.iter().map(|&it| self.dense(it, block).rows.len() * self.layout.panels.list[it].ncols as usize);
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
        let runs_of = |&index: &usize| {
            let (panel, dense) = (self.layout.panels.list[index], self.dense(index, block));
            let run = move |(row, &node): (usize, &u32)| {
                (node, [dense.address + row as u32, dense.stride, panel.ncols, panel.first])
            };
            dense.rows.iter().enumerate().map(run)
        };
        let mut runs: Vec<_> = stage.par_iter().flat_map_iter(runs_of).collect();
        runs.par_sort_by_key(|&(node, [_, _, length, _])| (node, std::cmp::Reverse(length)));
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
                // Y is upper triangular.
                let zeros = if block == Block::Inverse { panel.ncols - 1 - column } else { 0 };
                let output = (panel.first + column) | self.layout.sign_bit(index);
                product.push(
                    start..start + dense.rows.len() as u32 - zeros,
                    output,
                    dense.pattern_start.wrapping_sub(start),
                );
            }
        })
    }
}
