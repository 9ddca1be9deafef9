//! The left-looking supernodal factorisation K = L S Lᵀ, where S is diagonal with entries ±1.
//!
//! Each tile is written by one task at a time and takes its updates in a fixed order, so the factor has the same bits
//! on any number of threads. A panel with a negative sign is stored negated, so that every diagonal block is positive
//! definite and can be factored by Cholesky.

use std::ops::Range;
use std::sync::Mutex;

use faer::MatMut;
use faer::reborrow::ReborrowMut;
use rayon::prelude::*;

use super::assembly::Assembly;
use super::dense;
use super::real::Real;
use super::schedule::{Level, Partial, Schedule, Tile};
use super::shared::Shared;
use super::source::Source;
use super::update::Workspace;
use crate::linalg::kkt::KktDiagonal;
use crate::linalg::kkt::symbolic::{Panel, Panels, Symbolic, Update};
use crate::linalg::parallel::{add_multiple, vectorised};
use crate::linalg::tasks;
use crate::runtime::{Cancel, Stop};

/// Wide enough for GEMM's full rate; wider panels only move flops into the slower triangular kernels.
const PANEL_WIDTH: usize = 192;
/// A factor with fewer flops than `HEAVY` has narrower panels, since one task works on each diagonal block.
const LIGHT_PANEL_WIDTH: usize = 96;
const HEAVY: f64 = 8e9;
/// The columns that one task assembles, in a panel at the top of the elimination tree.
const ASSEMBLY_COLUMNS: usize = 24;
/// Cancellation is checked before each panel with more entries than this.
const CHECKED_SIZE: usize = 1 << 14;

pub(super) struct Factor<'a, T> {
    pub symbolic: &'a Symbolic,
    pub panels: Panels,
    pub schedule: Schedule,
    pub values: Vec<T>,
    /// Each node's reference size, which its pivot is compared with.
    references: Vec<f64>,
    assembly: Assembly<'a>,
    /// The buffer of each of the schedule's partials.
    partial_sums: Vec<Vec<T>>,
    /// One workspace for each thread of the pool.
    workspaces: Vec<Mutex<Workspace<T>>>,
}

/// What the tasks of one factorisation share.
struct Factoring<'a, T> {
    panels: &'a Panels,
    pattern: &'a [u32],
    nodes: usize,
    assembly: &'a Assembly<'a>,
    scaling: &'a KktDiagonal<'a>,
    values: Shared<'a, T>,
    references: Shared<'a, f64>,
    workspaces: &'a [Mutex<Workspace<T>>],
}

fn panels(symbolic: &Symbolic) -> Panels {
    Panels::new(symbolic, if symbolic.supernodes.flops() < HEAVY { LIGHT_PANEL_WIDTH } else { PANEL_WIDTH })
}

/// The fraction of a factorisation's work that lies on its critical path.
pub(crate) fn critical_share(symbolic: &Symbolic) -> f64 {
    let panels = panels(symbolic);
    Schedule::new(&panels).critical_share(&panels)
}

impl<'a, T: Real> Factor<'a, T> {
    pub(super) fn new(symbolic: &'a Symbolic) -> Result<Self, Stop> {
        let scheduled = |panels| (Schedule::new(&panels), panels);
        let ((schedule, panels), assembly) =
            tasks::join(|| scheduled(panels(symbolic)), || Assembly::new(&symbolic.system));
        let buffer = |partial: &Partial| crate::runtime::memory::zeros(panels.list[partial.panel].size());
        Ok(Self {
            symbolic,
            partial_sums: schedule.partials.iter().map(buffer).collect::<Result<_, _>>().map_err(Stop::MemoryLimit)?,
            schedule,
            values: crate::runtime::memory::zeros(panels.size()).map_err(Stop::MemoryLimit)?,
            panels,
            references: vec![0.0; symbolic.system.nodes()],
            assembly,
            workspaces: (0..rayon::current_num_threads()).map(|_| Mutex::default()).collect(),
        })
    }

    pub(super) fn compute(&mut self, scaling: &KktDiagonal, cancel: &Cancel) -> Result<(), Stop> {
        self.assembly.prepare(scaling);
        let factoring = Factoring {
            panels: &self.panels,
            pattern: &self.symbolic.supernodes.pattern,
            nodes: self.references.len(),
            assembly: &self.assembly,
            scaling,
            values: Shared::new(&mut self.values),
            references: Shared::new(&mut self.references),
            workspaces: &self.workspaces,
        };
        let schedule = &self.schedule;
        // 1. Assemble and factor the independent subtrees.
        schedule
            .cut
            .branches
            .par_iter()
            .with_max_len(1)
            .try_for_each(|branch| factoring.factor_subtrees(branch, cancel))?;
        // 2. Assemble the panels at the top of the elimination tree while their partials are summed, and then add those.
        let partials = (&schedule.partials, &mut self.partial_sums).into_par_iter().with_max_len(1);
        let sum = |(partial, sum): (&Partial, &mut Vec<T>)| {
            cancel
                .check()
                .map(|()| factoring.sum_updates(partial.panel, &schedule.updates[partial.updates.clone()], sum))
        };
        let assembled =
            schedule.cut.top.par_iter().map(|&panel| cancel.check().map(|()| factoring.assemble_top(panel)));
        partials.map(sum).chain(assembled).collect::<Result<(), Stop>>()?;
        for (partial, sum) in schedule.partials.iter().zip(&self.partial_sums) {
            let offset = self.panels.list[partial.panel].offset;
            // SAFETY: no task is running.
            let values = unsafe { factoring.values.part(offset..offset + sum.len()) };
            add_multiple(values, T::of(1.0), sum);
        }
        for Level { tiles, finishing } in &schedule.levels {
            // 3. Apply this level's updates, and factor the diagonal blocks that have had their last one.
            tiles.par_iter().enumerate().with_max_len(1).try_for_each(|(index, tile)| {
                cancel
                    .check()
                    .map(|()| factoring.update_tile(tile, &schedule.updates[tile.updates.clone()], index < *finishing))
            })?;
            // 4. Solve for the rows below those diagonal blocks.
            tiles[..*finishing]
                .par_iter()
                .with_max_len(1)
                .filter(|tile| tile.rows.start > 0)
                .for_each(|tile| factoring.finish_tile(tile));
        }
        Ok(())
    }
}

impl<T: Real> Factoring<'_, T> {
    /// Runs `work` on this thread's workspace. `work` must not call rayon: a stolen task would deadlock on the lock.
    #[inline(always)]
    fn with_workspace<R>(&self, work: impl FnOnce(&mut Workspace<T>) -> R) -> R {
        let thread = rayon::current_thread_index().unwrap_or(0) % self.workspaces.len();
        let mut workspace = self.workspaces[thread].lock().unwrap_or_else(|poisoned| poisoned.into_inner());
        vectorised(
            #[inline(always)]
            || work(&mut workspace),
        )
    }

    fn factor_subtrees(&self, subtrees: &[Range<usize>], cancel: &Cancel) -> Result<(), Stop> {
        self.with_workspace(
            #[inline(always)]
            |workspace| {
                for index in subtrees.iter().flat_map(Range::clone) {
                    let panel = &self.panels.list[index];
                    if panel.size() > CHECKED_SIZE {
                        cancel.check()?;
                    }
                    workspace.aim_at(panel.rows(self.pattern), self.nodes);
                    self.assemble(index, 0..panel.ncols as usize, workspace);
                    self.update(index, 0..panel.nrows as usize, self.panels.updates(index), true, workspace);
                }
                Ok(())
            },
        )
    }

    fn assemble_top(&self, index: usize) {
        let panel = &self.panels.list[index];
        (0..panel.ncols as usize).into_par_iter().step_by(ASSEMBLY_COLUMNS).for_each(|start| {
            self.with_workspace(
                #[inline(always)]
                |workspace| {
                    workspace.aim_at(panel.rows(self.pattern), self.nodes);
                    self.assemble(index, start..(start + ASSEMBLY_COLUMNS).min(panel.ncols as usize), workspace);
                },
            );
        });
    }

    fn update_tile(&self, tile: &Tile, updates: &[Update], are_last: bool) {
        self.with_workspace(
            #[inline(always)]
            |workspace| {
                workspace.aim_at(&self.panels.list[tile.panel].rows(self.pattern)[tile.rows.clone()], self.nodes);
                self.update(tile.panel, tile.rows.clone(), updates, are_last, workspace);
            },
        );
    }

    fn sum_updates(&self, index: usize, updates: &[Update], sum: &mut [T]) {
        let panel = &self.panels.list[index];
        let (nrows, ncols) = (panel.nrows as usize, panel.ncols as usize);
        sum.fill(T::default());
        let target = MatMut::from_column_major_slice_mut(sum, nrows, ncols);
        self.with_workspace(
            #[inline(always)]
            |workspace| {
                workspace.aim_at(panel.rows(self.pattern), self.nodes);
                self.apply(panel, 0..nrows, updates, target, workspace);
            },
        );
    }

    fn finish_tile(&self, tile: &Tile) {
        let panel = &self.panels.list[tile.panel];
        // SAFETY: the diagonal block was finished in the pass before, and this task alone has the tile's rows.
        let (diagonal, rows) = unsafe { (self.values.diagonal(panel), self.values.rows(panel, tile.rows.clone())) };
        dense::solve_rows(diagonal, rows);
    }

    #[inline(always)]
    fn assemble(&self, index: usize, columns: Range<usize>, workspace: &Workspace<T>) {
        let panel = &self.panels.list[index];
        let nrows = panel.nrows as usize;
        let first = panel.first as usize;
        let entries = panel.offset + columns.start * nrows..panel.offset + columns.end * nrows;
        let nodes = first + columns.start..first + columns.end;
        // SAFETY: the schedule gives each column of each panel to one task, before any task reads it.
        let (block, references) = unsafe { (self.values.part(entries), self.references.part(nodes.clone())) };
        for ((node, target), reference) in nodes.zip(block.chunks_exact_mut(nrows)).zip(references) {
            *reference = self.assembly.column(node, self.scaling, &workspace.places, target);
        }
    }

    /// Applies `updates` to `rows` of a panel. If `are_last` and the rows hold the diagonal block, also factors them.
    #[inline(always)]
    fn update(
        &self,
        index: usize,
        rows: Range<usize>,
        updates: &[Update],
        are_last: bool,
        workspace: &mut Workspace<T>,
    ) {
        let panel = &self.panels.list[index];
        // SAFETY: the schedule gives these rows to this task alone.
        let mut target = unsafe { self.values.rows(panel, rows.clone()) };
        self.apply(panel, rows.clone(), updates, target.rb_mut(), workspace);
        if are_last && rows.start == 0 {
            // SAFETY: a panel's references are written only while it is assembled, which is over.
            let references =
                unsafe { self.references.read(panel.first as usize..(panel.first + panel.ncols) as usize) };
            dense::factor(target, references);
        }
    }

    /// Adds to `target` what `updates` contribute to `rows` of `panel`.
    #[inline(always)]
    fn apply(
        &self,
        panel: &Panel,
        rows: Range<usize>,
        updates: &[Update],
        mut target: MatMut<T>,
        workspace: &mut Workspace<T>,
    ) {
        let nodes = &panel.rows(self.pattern)[rows.clone()];
        for update in updates {
            let from = &self.panels.list[update.source as usize];
            let from_nodes = from.rows(self.pattern);
            let columns = update.begin as usize..(update.begin + update.count) as usize;
            let position = |node: u32| columns.end + from_nodes[columns.end..].partition_point(|&other| other < node);
            let start = if rows.start == 0 { columns.start } else { position(nodes[0]) };
            let end = match rows.end {
                end if end == panel.nrows as usize => from_nodes.len(),
                end if end == panel.ncols as usize => columns.end,
                _ => position(nodes[nodes.len() - 1] + 1),
            };
            if start < end {
                // SAFETY: a source is a descendant, which this task or an earlier pass has finished.
                let block = unsafe { self.values.read(from.offset..from.offset + from.size()) };
                let source = Source {
                    block,
                    nodes: from_nodes,
                    rows: start..end,
                    columns,
                    factor: T::of(-from.sign * panel.sign),
                };
                workspace.apply(&source, from.ncols as usize, panel.first, target.rb_mut());
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::linalg::SparseBuilder;
    use crate::linalg::kkt::cpu::solves::Solves;
    use crate::linalg::kkt::symbolic::System;
    use crate::runtime::Context;

    /// Each row meets only the few linking rows, so nearly all the work is updates of the last panel.
    #[test]
    fn tasks_share_the_updates_of_a_small_root() {
        let links = 60;
        let nrows = 6000;
        let mut random = fastrand::Rng::with_seed(1);
        let mut matrix = SparseBuilder::with_capacity(0, 0);
        for row in 0..nrows {
            matrix.push_column([(row, 3.0)]);
            let linked: Vec<usize> = (0..links).filter(|&link| link != row && random.f64() < 0.3).collect();
            let own = (row >= links).then_some(row);
            matrix.push_column(linked.into_iter().chain(own).map(|row| (row, random.f64() - 0.5)));
        }
        let matrix = matrix.finish(nrows);
        let context = Context::default();
        let symbolic = Symbolic::keeping(&matrix, &[], &context);
        assert!(critical_share(&symbolic) < 0.2, "{}", critical_share(&symbolic));

        let System { rows, columns, .. } = &symbolic.system;
        let mut factor = Factor::<f64>::new(&symbolic).unwrap();
        assert!(factor.schedule.partials.len() > 1);
        // The second factor must keep nothing of the first.
        for weight in [5.0, 1.0] {
            let weights = vec![weight; matrix.ncols()];
            let scaling = KktDiagonal { weights: &weights, regularization: 0.0, error_weights: &[] };
            factor.compute(&scaling, &context.cancel).unwrap();
        }
        let expected: Vec<f64> = (0..nrows).map(|_| random.f64()).collect();
        let mut vector = vec![0.0; nrows];
        Solves::new(&factor).solve(&factor, &columns.times(&rows.times(&expected)), &mut vector);
        assert!(vector.iter().zip(expected).all(|(found, expected)| (found - expected).abs() < 1e-10));
    }
}
