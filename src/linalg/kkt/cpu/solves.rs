//! The triangular solves with the factor, threaded over branches of the tree and inside large panels.
//!
//! In the forward solve, all branches would write to the entries at the top of the elimination tree. Each branch has
//! private slots for those entries instead, which are then added in a fixed order. In the backward solve the branches
//! only read those entries.

use std::ops::Range;
use std::sync::atomic::{AtomicU64, Ordering};

use rayon::prelude::*;

use super::factor::Factor;
use super::real::Real;
use super::schedule::Cut;
use super::substitution::{Block, GROUP, by_count, combination};
use crate::linalg::kkt::symbolic::Panel;
use crate::linalg::parallel::{largest, vectorised};
use crate::linalg::scaling::power_of_two;
use crate::linalg::sparse::NONE;

/// The tree is cut into about this many branches. More would balance better, but leave more panels above them.
const BRANCHES: f64 = 12.0;
/// Fewer entries than this are not worth a task of their own.
const LEAST_TASK: usize = 24_000;
/// Overheads per panel and per row, in units of one entry of the factor.
const PANEL_COST: f64 = 40.0;
const ROW_COST: f64 = 4.0;
/// In f32, the largest entry of a right-hand side is scaled to about this, which leaves room for a solution up to 1e25
/// times smaller or larger.
const MAGNIFIED: f64 = (1u64 << 32) as f64;

/// An entry of the vector. Tasks never write the same one, so relaxed accesses, which are plain moves, suffice.
#[derive(Default)]
struct Slot(AtomicU64);

impl Slot {
    #[inline(always)]
    fn get<T: Real>(&self) -> T {
        bytemuck::pod_read_unaligned(&self.0.load(Ordering::Relaxed).to_le_bytes()[..size_of::<T>()])
    }

    #[inline(always)]
    fn set<T: Real>(&self, value: T) {
        let mut bytes = [0; 8];
        bytes[..size_of::<T>()].copy_from_slice(bytemuck::bytes_of(&value));
        self.0.store(u64::from_le_bytes(bytes), Ordering::Relaxed);
    }
}

pub(super) struct Solves<T> {
    cut: Cut,
    /// The nodes' entries, and then the branches' private slots.
    slots: Vec<Slot>,
    /// The node that each private slot stands for.
    owners: Vec<u32>,
    /// The factor's pattern, with each branch's rows at the top of the tree replaced by its private slots.
    forward_pattern: Vec<u32>,
    /// Scratch space for a panel's gathered entries: one for each branch, and a last one for the top of the tree.
    locals: Vec<Vec<T>>,
}

impl<T: Real> Solves<T> {
    pub(super) fn new(factor: &Factor<T>) -> Self {
        let list = &factor.panels.list;
        let nodes = factor.symbolic.system.nodes();
        let work = list.iter().map(|panel| PANEL_COST + ROW_COST * f64::from(panel.nrows) + panel.size() as f64);
        let cut = Cut::new(list, work.collect(), BRANCHES, LEAST_TASK as f64);
        let mut forward_pattern = factor.symbolic.supernodes.pattern.clone();
        let mut owners = Vec::new();
        let mut slot_of = vec![NONE; nodes];
        let mut is_top = vec![false; nodes];
        for panel in cut.top.iter().map(|&index| &list[index]) {
            is_top[panel.first as usize..][..panel.ncols as usize].fill(true);
        }
        for branch in &cut.branches {
            let first_slot = (nodes + owners.len()) as u32;
            for panel in branch.iter().flat_map(|run| &list[run.clone()]) {
                let rows = forward_pattern[panel.pattern_start..][..panel.nrows as usize].iter_mut();
                for row in rows.filter(|row| is_top.get(**row as usize) == Some(&true)) {
                    let slot = &mut slot_of[*row as usize];
                    if *slot == NONE || *slot < first_slot {
                        *slot = (nodes + owners.len()) as u32;
                        owners.push(*row);
                    }
                    *row = *slot;
                }
            }
        }
        let slots = (0..nodes + owners.len()).map(|_| Slot::default()).collect();
        let tallest = list.iter().map(|panel| panel.nrows as usize).max().unwrap_or(0);
        Self { locals: vec![vec![T::default(); tallest]; cut.branches.len() + 1], cut, slots, owners, forward_pattern }
    }

    /// `vector` ← K⁻¹ `vector`.
    pub(super) fn solve(&mut self, factor: &Factor<T>, vector: &mut [f64]) {
        let (entries, private) = self.slots.split_at(vector.len());
        let unit =
            if T::HAS_NARROW_RANGE { power_of_two(largest(vector.iter().map(|it| it.abs()))) / MAGNIFIED } else { 1.0 };
        let reciprocal = unit.recip();
        entries.iter().zip(&*vector).for_each(|(slot, &value)| slot.set(T::of(value * reciprocal).flushed()));
        let (top_local, locals) = self.locals.split_last_mut().expect("the top has one");
        let shared = Sweep { factor, pattern: &factor.symbolic.supernodes.pattern, slots: &self.slots };
        let isolated = Sweep { pattern: &self.forward_pattern, ..shared };
        let top = || self.cut.top.iter().copied();

        (&self.cut.branches, &mut *locals).into_par_iter().with_max_len(1).for_each(|(branch, local)| {
            isolated.forward(branch.iter().flat_map(Range::clone), local);
        });
        for (slot, &owner) in private.iter().zip(&self.owners) {
            entries[owner as usize].set(entries[owner as usize].get::<T>() + slot.get::<T>());
            slot.set(T::default());
        }
        shared.forward(top(), top_local);
        shared.backward(top().rev(), top_local);
        (&self.cut.branches, locals).into_par_iter().with_max_len(1).for_each(|(branch, local)| {
            shared.backward(branch.iter().flat_map(Range::clone).rev(), local);
        });
        vector.iter_mut().zip(entries).for_each(|(value, slot)| *value = unit * slot.get::<T>().wide());
    }
}

#[derive(Clone, Copy)]
struct Sweep<'a, T> {
    factor: &'a Factor<'a, T>,
    pattern: &'a [u32],
    slots: &'a [Slot],
}

/// One panel, with the entries of the vector that it reads and writes in a triangular solve.
#[derive(Clone, Copy)]
struct Stage<'a, T> {
    block: Block<'a, T>,
    own: &'a [Slot],
    below: &'a [u32],
    slots: &'a [Slot],
    sign: T,
}

impl<'a, T: Real> Sweep<'a, T> {
    #[inline(always)]
    fn stage(self, panel: &Panel) -> Stage<'a, T> {
        let ncols = panel.ncols as usize;
        Stage {
            block: Block { values: &self.factor.values[panel.offset..][..panel.size()], nrows: panel.nrows as usize },
            own: &self.slots[panel.first as usize..][..ncols],
            below: &panel.rows(self.pattern)[ncols..],
            slots: self.slots,
            sign: T::of(panel.sign),
        }
    }

    fn forward(self, panels: impl Iterator<Item = usize>, local: &mut [T]) {
        vectorised(
            #[inline(always)]
            || {
                for index in panels {
                    let stage = self.stage(&self.factor.panels.list[index]);
                    match stage.own.len() {
                        ncols @ ..=GROUP => by_count!(ncols, stage.forward_narrow()),
                        _ => stage.forward_wide(&mut local[..stage.block.nrows]),
                    }
                }
            },
        );
    }

    fn backward(self, panels: impl Iterator<Item = usize>, local: &mut [T]) {
        vectorised(
            #[inline(always)]
            || {
                for index in panels {
                    let stage = self.stage(&self.factor.panels.list[index]);
                    match stage.own.len() {
                        ncols @ ..=GROUP => by_count!(ncols, stage.backward_narrow()),
                        _ => stage.backward_wide(&mut local[..stage.block.nrows]),
                    }
                }
            },
        );
    }
}

impl<T: Real> Stage<'_, T> {
    #[inline(always)]
    fn forward_narrow<const N: usize>(self) {
        let mut values = [T::default(); N];
        values.iter_mut().zip(self.own).for_each(|(value, slot)| *value = slot.get());
        self.block.prefetch::<N>(0, 1);
        self.block.forward_triangle(0, &mut values);
        self.own.iter().zip(values).for_each(|(slot, value)| slot.set(self.sign * value));
        let columns = self.block.columns::<N>(0, N..N + self.below.len());
        for (row, &node) in self.below.iter().enumerate() {
            let slot = &self.slots[node as usize];
            slot.set(slot.get::<T>() - combination(&columns, row, &values));
        }
    }

    #[inline(always)]
    fn backward_narrow<const N: usize>(self) {
        self.block.prefetch::<N>(0, -1);
        let mut values = [T::default(); N];
        values.iter_mut().zip(self.own).for_each(|(value, slot)| *value = slot.get());
        let columns = self.block.columns::<N>(0, N..N + self.below.len());
        for (row, &node) in self.below.iter().enumerate() {
            let known: T = self.slots[node as usize].get();
            for column in 0..N {
                values[column] -= columns[column][row] * known;
            }
        }
        self.block.backward_triangle(0, &mut values);
        self.own.iter().zip(values).for_each(|(slot, value)| slot.set(value));
    }

    /// The number of tasks for the rows below the diagonal block.
    #[inline(always)]
    fn tasks(self) -> usize {
        self.own.len() * self.below.len() / LEAST_TASK
    }

    #[inline(always)]
    fn forward_wide(self, local: &mut [T]) {
        let ncols = self.own.len();
        local.iter_mut().zip(self.own).for_each(|(value, slot)| *value = slot.get());
        local[ncols..].fill(T::default());
        if self.tasks() < 2 {
            self.block.forward(ncols, local);
        } else {
            let (own, rest) = local.split_at_mut(ncols);
            self.block.forward(ncols, own);
            // Each row is summed by one task, so the split may depend on the thread count without changing the result.
            let rows = rest.len().div_ceil(self.tasks().min(rayon::current_num_threads())).next_multiple_of(8);
            rest.par_chunks_mut(rows).enumerate().for_each(|(task, rest)| {
                vectorised(
                    #[inline(always)]
                    || self.block.subtract_product(ncols + task * rows, own, rest),
                );
            });
        }
        self.own.iter().zip(&*local).for_each(|(slot, &value)| slot.set(self.sign * value));
        for (&node, change) in self.below.iter().zip(&local[ncols..]) {
            let slot = &self.slots[node as usize];
            slot.set(slot.get::<T>() + *change);
        }
    }

    #[inline(always)]
    fn backward_wide(self, local: &mut [T]) {
        let ncols = self.own.len();
        let (own, rest) = local.split_at_mut(ncols);
        own.iter_mut().zip(self.own).for_each(|(value, slot)| *value = slot.get());
        rest.iter_mut().zip(self.below).for_each(|(value, &node)| *value = self.slots[node as usize].get());
        if self.tasks() < 2 {
            self.block.backward(ncols, local);
        } else {
            let columns = ncols.div_ceil(self.tasks()).next_multiple_of(GROUP);
            own.par_chunks_mut(columns).enumerate().for_each(|(task, own)| {
                vectorised(
                    #[inline(always)]
                    || self.block.subtract_transposed_product(task * columns, ncols, rest, own),
                );
            });
            self.block.backward(ncols, own);
        }
        self.own.iter().zip(&*local).for_each(|(slot, &value)| slot.set(value));
    }
}
