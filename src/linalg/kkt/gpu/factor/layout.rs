//! Where the factor lies in the device's buffers.

use std::ops::Range;

use crate::backend::gpu::Failure;
use crate::backend::gpu::layouts::factor::{NEGATIVE, TILE};
use crate::linalg::kkt::symbolic::{Panel, Panels, Symbolic};
use crate::linalg::sparse::NONE;

/// The most records in one work list: 64 MiB, half of the smallest binding limit that WebGPU allows.
pub(super) const MOST_RECORDS: usize = 1 << 22;

/// The panels, grouped into *segments*: runs of panels that share a buffer.
///
/// The first buffer starts with the inputs for forming K: the entries of AD by columns, the constant 1, and the
/// diagonal term of K.
pub(super) struct Layout<'a> {
    pub symbolic: &'a Symbolic,
    pub panels: Panels,
    pub segments: Vec<Segment>,
    pub places: Vec<Place>,
}

pub(super) struct Segment {
    pub panels: Range<usize>,
    /// The size of the segment's buffer, in numbers.
    pub size: usize,
}

#[derive(Clone, Copy)]
pub(super) struct Place {
    pub segment: u32,
    /// The panel's offset in the segment's buffer.
    pub address: u32,
    /// The height of the panel's subtree within its segment.
    pub level: u32,
}

impl<'a> Layout<'a> {
    /// `limit` is the most bytes in one buffer, and `number` is the bytes per number.
    pub(super) fn new(symbolic: &'a Symbolic, limit: u64, number: u64) -> Result<Self, Failure> {
        let panels = Panels::new(symbolic, TILE);
        let head = symbolic.system.columns.nonzeros() + 1 + symbolic.system.nodes();
        let bytes = number * panels.list.iter().map(Panel::size).fold(head, usize::max) as u64;
        if bytes > limit {
            return Err(Failure::TooLarge { bytes, limit });
        }
        let mut segments = Vec::new();
        let mut open = Segment { panels: 0..0, size: head };
        let mut places = Vec::with_capacity(panels.list.len());
        for (index, panel) in panels.list.iter().enumerate() {
            if number * (open.size + panel.size()) as u64 > limit {
                segments.push(std::mem::replace(&mut open, Segment { panels: index..index, size: 0 }));
            }
            places.push(Place { segment: segments.len() as u32, address: open.size as u32, level: 0 });
            open.panels.end += 1;
            open.size += panel.size();
        }
        segments.push(open);
        let mut layout = Self { symbolic, panels, segments, places };
        for panel in 0..layout.places.len() {
            if let Some(parent) = layout.parent_in_segment(panel) {
                layout.places[parent].level = layout.places[parent].level.max(layout.places[panel].level + 1);
            }
        }
        Ok(layout)
    }

    pub(super) fn parent_in_segment(&self, panel: usize) -> Option<usize> {
        let parent = self.panels.list[panel].parent;
        (parent != NONE && self.places[parent as usize].segment == self.places[panel].segment)
            .then_some(parent as usize)
    }

    pub(super) fn rows(&self, panel: usize) -> &'a [u32] {
        self.panels.list[panel].rows(&self.symbolic.supernodes.pattern)
    }

    /// The address of the constant 1. The diagonal term of K follows it.
    pub(super) fn one(&self) -> u32 {
        self.symbolic.system.columns.nonzeros() as u32
    }

    pub(super) fn sign_bit(&self, panel: usize) -> u32 {
        if self.panels.list[panel].sign < 0.0 { NEGATIVE } else { 0 }
    }
}
