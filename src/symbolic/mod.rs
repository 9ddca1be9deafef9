//! What can be known about the factor from A's pattern alone. It is found once, and serves every device.

mod panels;
mod system;

pub(crate) use panels::{Panel, Panels, Update};
pub(crate) use system::System;

/// A system in elimination order, with the pattern of its factor.
pub(crate) struct Symbolic {
    pub system: System,
    pub supernodes: Supernodes,
}

/// Runs of consecutive nodes that share a sign and a pattern in L, in a postorder of the elimination tree.
#[derive(Default)]
pub(crate) struct Supernodes {
    /// The first node of each, and then the number of nodes.
    pub first: Vec<u32>,
    /// Delimits each one's part of `pattern`.
    pub pattern_starts: Vec<usize>,
    /// Increasing nodes: a supernode's own, and then those below it in L.
    pub pattern: Vec<u32>,
}

impl Supernodes {
    pub(crate) fn len(&self) -> usize {
        self.first.len() - 1
    }

    pub(crate) fn width(&self, supernode: usize) -> usize {
        (self.first[supernode + 1] - self.first[supernode]) as usize
    }

    pub(crate) fn height(&self, supernode: usize) -> usize {
        self.pattern_starts[supernode + 1] - self.pattern_starts[supernode]
    }

    /// The stored entries of L.
    pub(crate) fn entries(&self) -> u64 {
        let trapezoid = |width: u64, height: u64| width * height - width * (width - 1) / 2;
        (0..self.len()).map(|supernode| trapezoid(self.width(supernode) as u64, self.height(supernode) as u64)).sum()
    }

    /// The floating-point operations of one factorisation.
    pub(crate) fn flops(&self) -> f64 {
        let cubes = |width: f64, height: f64| (height.powi(3) - (height - width).powi(3)) / 3.0;
        (0..self.len()).map(|supernode| cubes(self.width(supernode) as f64, self.height(supernode) as f64)).sum()
    }
}
