//! The triangular solves with the factor, threaded over branches of the tree and inside large panels.
//!
//! In the forward solve, the branches of a tier would all write to their ancestors' entries. Each has private slots for
//! those entries instead, which are then added in a fixed order. In the backward solve the branches only read them.

use std::sync::atomic::{AtomicU64, Ordering};

use rayon::prelude::*;

use super::factor::Factor;
use super::real::Real;
use super::substitution::{Block, GROUP, by_count, combination};
use super::tiers::{LEAST_TASK, tiers};
use crate::linalg::kkt::symbolic::Panel;
use crate::linalg::parallel::{largest, vectorised};
use crate::linalg::scaling::power_of_two;
use crate::linalg::sparse::NONE;
use crate::linalg::tasks::{self, Cuts};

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
    tiers: Vec<Vec<Branch<T>>>,
    /// The nodes' entries, and then the branches' private slots.
    slots: Vec<Slot>,
}

struct Branch<T> {
    panels: Vec<u32>,
    /// For one panel after another, the slot that the forward solve writes for each row below the diagonal block.
    written: Vec<u32>,
    /// The node that each of its private slots stands for, and the first of those slots.
    owners: Vec<u32>,
    first_slot: usize,
    /// Scratch space for a panel's gathered entries.
    local: Vec<T>,
}

impl<T: Real> Branch<T> {
    /// Its private slots are numbered as if they were the only ones. `slot_of` is all `NONE` before and after.
    fn new(factor: &Factor<T>, panels: Vec<u32>, is_alone: bool, slot_of: &mut [u32]) -> Self {
        let list = || panels.iter().map(|&index| &factor.panels.list[index as usize]);
        let own_nodes = || list().flat_map(|panel| panel.first..panel.first + panel.ncols);
        let below = list().flat_map(|panel| &panel.rows(&factor.symbolic.supernodes.pattern)[panel.ncols as usize..]);
        let (first_slot, mut owners) = (slot_of.len(), Vec::new());
        own_nodes().for_each(|node| slot_of[node as usize] = node);
        let slot = |&node: &u32| {
            if slot_of[node as usize] == NONE {
                slot_of[node as usize] = (first_slot + owners.len()) as u32;
                owners.push(node);
            }
            slot_of[node as usize]
        };
        let written = if is_alone { below.copied().collect() } else { below.map(slot).collect() };
        own_nodes().chain(owners.iter().copied()).for_each(|node| slot_of[node as usize] = NONE);
        let local = vec![T::default(); list().map(|panel| panel.nrows as usize).max().unwrap_or(0)];
        Self { panels, written, owners, first_slot, local }
    }
}

impl<T: Real> Solves<T> {
    pub(super) fn new(factor: &Factor<T>) -> Self {
        let nodes = factor.symbolic.system.nodes();
        let of_tier = |tier: Vec<Vec<u32>>| {
            let is_alone = tier.len() == 1;
            tasks::map_with(
                tier,
                || vec![NONE; nodes],
                |slot_of, panels| Branch::new(factor, panels, is_alone, slot_of),
            )
        };
        let mut tiers: Vec<_> = tiers(&factor.panels.list).into_iter().map(of_tier).collect();
        let mut count = nodes;
        for branch in tiers.iter_mut().flatten() {
            branch.first_slot = count;
            count += branch.owners.len();
        }
        tasks::map(tiers.iter_mut().flatten().collect::<Vec<_>>(), |branch| {
            let private = branch.written.iter_mut().filter(|slot| **slot as usize >= nodes);
            private.for_each(|slot| *slot += (branch.first_slot - nodes) as u32);
        });
        Self { tiers, slots: tasks::tabulate(count, |_| Slot::default()) }
    }

    /// `solution` ← K⁻¹ `vector`.
    pub(super) fn solve(&mut self, factor: &Factor<T>, vector: &[f64], solution: &mut [f64]) {
        let (cuts, slots) = (Cuts::even(vector.len()), &self.slots[..]);
        let size = || largest(cuts.map(|range| largest(vector[range].iter().map(|it| it.abs()))).into_iter());
        let unit = if T::HAS_NARROW_RANGE { power_of_two(size()) / MAGNIFIED } else { 1.0 };
        let reciprocal = unit.recip();
        cuts.map(|range| {
            let entries = slots[range.clone()].iter().zip(&vector[range]);
            entries.for_each(|(slot, &value)| slot.set(T::of(value * reciprocal).flushed()));
        });
        let sweep = Sweep { factor, slots };
        for tier in &mut self.tiers {
            tasks::map(&mut *tier, |branch| sweep.forward(branch));
            for branch in tier {
                for (slot, &owner) in slots[branch.first_slot..].iter().zip(&branch.owners) {
                    slots[owner as usize].set(slots[owner as usize].get::<T>() + slot.get::<T>());
                    slot.set(T::default());
                }
            }
        }
        for tier in self.tiers.iter_mut().rev() {
            tasks::map(tier, |branch| sweep.backward(branch));
        }
        cuts.map_mut(solution, |range, part| {
            part.iter_mut().zip(&slots[range]).for_each(|(value, slot)| *value = unit * slot.get::<T>().wide());
        });
    }
}

#[derive(Clone, Copy)]
struct Sweep<'a, T> {
    factor: &'a Factor<'a, T>,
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
    fn stage(self, panel: &Panel, below: &'a [u32]) -> Stage<'a, T> {
        Stage {
            block: Block { values: &self.factor.values[panel.offset..][..panel.size()], nrows: panel.nrows as usize },
            own: &self.slots[panel.first as usize..][..panel.ncols as usize],
            below,
            slots: self.slots,
            sign: T::of(panel.sign),
        }
    }

    fn forward(self, Branch { panels, written, local, .. }: &mut Branch<T>) {
        let mut written = &written[..];
        vectorised(
            #[inline(always)]
            || {
                for &index in &*panels {
                    let panel = &self.factor.panels.list[index as usize];
                    let (below, later) = written.split_at((panel.nrows - panel.ncols) as usize);
                    written = later;
                    let stage = self.stage(panel, below);
                    match stage.own.len() {
                        ncols @ ..=GROUP => by_count!(ncols, stage.forward_narrow()),
                        _ => stage.forward_wide(&mut local[..stage.block.nrows]),
                    }
                }
            },
        );
    }

    fn backward(self, Branch { panels, local, .. }: &mut Branch<T>) {
        vectorised(
            #[inline(always)]
            || {
                for &index in panels.iter().rev() {
                    let panel = &self.factor.panels.list[index as usize];
                    let stage = self
                        .stage(panel, &panel.rows(&self.factor.symbolic.supernodes.pattern)[panel.ncols as usize..]);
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
