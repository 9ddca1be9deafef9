//! Where the factor lies in the device's buffers.

use std::ops::Range;

use super::bands::{Bands, Stage};
use crate::backend::gpu::layouts::factor::{NEGATIVE, TILE};
use crate::backend::gpu::{Arithmetic, Failure, Rates, Session};
use crate::linalg::kkt::symbolic::{Panel, Panels, Symbolic};
use crate::linalg::tasks;

/// The most records in one work list: 64 MiB, half of the smallest binding limit that WebGPU allows.
pub(super) const MOST_RECORDS: usize = 1 << 22;

/// A stage of the solves takes as long as this many entries of the factor, for each byte that the device moves in the
/// time of an empty dispatch.
const STAGE_COST: f64 = 0.4;

/// The device that a factor is laid out for.
#[derive(Clone, Copy)]
pub(crate) struct Target {
    /// The most bytes in one buffer.
    pub limit: u64,
    pub rates: Rates,
}

impl Target {
    /// Measured rates would make the answer's bits vary.
    pub(crate) fn of(session: &Session, vectors: Arithmetic) -> Self {
        let rates = if session.plans_for_software { Rates::SOFTWARE } else { Rates::typical(vectors) };
        Self { limit: session.largest_segment, rates }
    }
}

/// The panels, grouped into *segments*: runs of panels that share a buffer.
///
/// The first buffer starts with the inputs for forming K: the entries of AD by columns, the constant 1, and the
/// diagonal term of K. A panel has its rows of the band's inverse, its diagonal block, and then the rows below. So the
/// full panels of a supernode within one band have the same rows in the same places, and are one matrix by columns.
pub(super) struct Layout<'a> {
    pub symbolic: &'a Symbolic,
    pub panels: Panels,
    /// The numbers in each segment's buffer.
    pub segment_sizes: Vec<usize>,
    pub places: Vec<Place>,
    /// The nodes of one band after another, each in order.
    pub band_nodes: Vec<u32>,
}

#[derive(Clone, Copy, Default)]
pub(super) struct Place {
    pub stage: Stage,
    /// The height of the panel's subtree within its segment.
    pub level: u32,
    /// The panel's offset in the segment's buffer, and the numbers in each of its columns.
    pub address: u32,
    pub stride: u32,
    /// Its rows of the inverse, and where their nodes end in [`Layout::band_nodes`].
    pub inverse_rows: u32,
    pub inverse_end: u32,
    /// Its rows of L that lie within the band.
    pub rows_within: u32,
}

impl Place {
    /// The address of the first row of L.
    pub(super) fn diagonal(&self) -> u32 {
        self.address + self.inverse_rows
    }

    pub(super) fn inverse_nodes(&self) -> Range<usize> {
        (self.inverse_end - self.inverse_rows) as usize..self.inverse_end as usize
    }
}

impl<'a> Layout<'a> {
    /// The layout serves every arithmetic, so it makes room for the widest.
    pub(super) fn new(symbolic: &'a Symbolic, Target { limit, rates }: Target) -> Result<Self, Failure> {
        let panels = Panels::new(symbolic, TILE);
        let head = symbolic.system.columns.nonzeros() + 1 + symbolic.system.nodes();
        let least_size = |panel: &Panel| panel.size() + panel.ncols.pow(2) as usize;
        let bytes = Arithmetic::F64.bytes(panels.list.iter().map(least_size).fold(head, usize::max));
        if bytes > limit {
            return Err(Failure::TooLarge { bytes, limit });
        }
        let stage_cost = STAGE_COST * rates.dispatch * rates.bandwidth;
        let bands = Bands::fastest(&panels.list, head, (limit / Arithmetic::F64.bytes(1)) as usize, stage_cost);
        let mut segment_sizes = vec![head];
        let mut places = Vec::with_capacity(panels.list.len());
        for (panel, subtree) in panels.list.iter().zip(bands.subtrees()) {
            let (stage, inverse_rows, stride) = (subtree.stage, subtree.columns, subtree.columns + panel.nrows);
            segment_sizes.resize(stage.segment as usize + 1, 0);
            let size = &mut segment_sizes[stage.segment as usize];
            places.push(Place { stage, address: *size as u32, stride, inverse_rows, ..Place::default() });
            *size += (stride * panel.ncols) as usize;
        }
        let mut layout = Self { symbolic, panels, segment_sizes, places, band_nodes: Vec::new() };
        layout.find_levels();
        layout.list_bands();
        Ok(layout)
    }

    fn find_levels(&mut self) {
        for (index, panel) in self.panels.list.iter().enumerate() {
            let Place { stage, level, .. } = self.places[index];
            if let Some(parent) = self.places.get_mut(panel.parent as usize)
                && parent.stage.segment == stage.segment
            {
                parent.level = parent.level.max(level + 1);
            }
        }
    }

    /// Lists each band's nodes from its top down. The panels are in postorder, so each subtree's nodes are one range.
    fn list_bands(&mut self) {
        let (list, places) = (&self.panels.list, &mut self.places);
        self.band_nodes = vec![0; self.symbolic.system.nodes()];
        // Each panel's top, and for a top the start of its nodes so far.
        let (mut tops, mut starts, mut taken) = (vec![0; list.len()], vec![0; list.len()], 0);
        for (index, panel) in list.iter().enumerate().rev() {
            if places.get(panel.parent as usize).is_some_and(|parent| parent.stage == places[index].stage) {
                tops[index] = tops[panel.parent as usize];
            } else {
                taken += places[index].inverse_rows;
                (tops[index], starts[index]) = (index, taken);
            }
            let start = &mut starts[tops[index]];
            places[index].inverse_end = *start;
            *start -= panel.ncols;
            let nodes = &mut self.band_nodes[*start as usize..][..panel.ncols as usize];
            nodes.iter_mut().zip(panel.first..).for_each(|(place, node)| *place = node);
        }
        self.places = tasks::tabulate(list.len(), |index| {
            let top = &list[tops[index]];
            let rows_within = self.rows(index).partition_point(|&node| node < top.first + top.ncols) as u32;
            Place { rows_within, ..self.places[index] }
        });
    }

    /// The nodes of a panel's rows of L.
    pub(super) fn rows(&self, panel: usize) -> &'a [u32] {
        self.panels.list[panel].rows(&self.symbolic.supernodes.pattern)
    }

    /// The nodes of a panel's rows of the inverse. Its own are the last.
    pub(super) fn inverse_rows(&self, panel: usize) -> &[u32] {
        &self.band_nodes[self.places[panel].inverse_nodes()]
    }

    /// The panels in groups with the same `key`, by increasing key.
    pub(super) fn grouped<K: Ord>(&self, key: impl Fn(&Place) -> K + Sync) -> Vec<Vec<usize>> {
        let key = |&panel: &usize| key(&self.places[panel]);
        let mut panels: Vec<usize> = (0..self.places.len()).collect();
        tasks::sort_by(&mut panels, |one, other| key(one).cmp(&key(other)));
        panels.chunk_by(|one, other| key(one) == key(other)).map(<[_]>::to_vec).collect()
    }

    /// The address of the constant 1. The diagonal term of K follows it.
    pub(super) fn one(&self) -> u32 {
        self.symbolic.system.columns.nonzeros() as u32
    }

    pub(super) fn sign_bit(&self, panel: usize) -> u32 {
        if self.panels.list[panel].sign < 0.0 { NEGATIVE } else { 0 }
    }
}
