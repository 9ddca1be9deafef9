//! The elimination tree of an order, and the length of each column of L.

use super::graph::Graph;
use crate::linalg::sparse::NONE;

/// The cost of one entry of L in an iteration's triangular solves, in flops of a dense kernel.
pub(super) const ENTRY_COST: f64 = 100.0;

/// What a factor of this size costs in an iteration.
pub(super) fn cost_of(entries: f64, flops: f64) -> f64 {
    flops + ENTRY_COST * entries
}

/// An elimination tree. The arrays are indexed by position in `order`, which is a postorder of the tree.
pub(super) struct Tree {
    pub order: Vec<u32>,
    pub parents: Vec<u32>,
    /// The entries in each column of L, including the diagonal.
    pub counts: Vec<u32>,
}

impl Tree {
    pub(super) fn new(graph: &Graph, order: &[u32]) -> Self {
        let parents = parents(graph, order);
        let sequence = postorder(&parents);
        let renumbered = inverse(&sequence);
        let renumber = |old: u32| if old == NONE { NONE } else { renumbered[old as usize] };
        let parents: Vec<u32> = sequence.iter().map(|&old| renumber(parents[old as usize])).collect();
        let order: Vec<u32> = sequence.iter().map(|&old| order[old as usize]).collect();
        let counts = column_counts(graph, &order, &parents);
        Self { order, parents, counts }
    }

    pub(super) fn entries(&self) -> f64 {
        self.counts.iter().map(|&count| f64::from(count)).sum()
    }

    pub(super) fn cost(&self) -> f64 {
        cost_of(self.entries(), self.flops())
    }

    pub(super) fn flops(&self) -> f64 {
        self.counts.iter().map(|&count| f64::from(count).powi(2)).sum()
    }
}

pub(super) fn inverse(permutation: &[u32]) -> Vec<u32> {
    let mut inverse = vec![0; permutation.len()];
    for (position, &item) in permutation.iter().enumerate() {
        inverse[item as usize] = position as u32;
    }
    inverse
}

/// Finds the elimination tree by Liu's algorithm, with path compression.
fn parents(graph: &Graph, order: &[u32]) -> Vec<u32> {
    let positions = inverse(order);
    let mut parents = vec![NONE; order.len()];
    let mut ancestors = vec![NONE; order.len()];
    for (position, &vertex) in (0..).zip(order) {
        for &neighbour in graph.of(vertex as usize) {
            let mut climber = positions[neighbour as usize];
            while climber < position {
                let next = std::mem::replace(&mut ancestors[climber as usize], position);
                if next == NONE {
                    parents[climber as usize] = position;
                }
                climber = next;
            }
        }
    }
    parents
}

/// Returns a postorder of a forest, in which each subtree is one run. Every parent's index must exceed its children's.
pub(super) fn postorder(parents: &[u32]) -> Vec<u32> {
    let mut sizes = vec![1u32; parents.len()];
    for (node, &parent) in parents.iter().enumerate().filter(|(_, parent)| **parent != NONE) {
        sizes[parent as usize] += sizes[node];
    }
    // Each subtree's run is filled from its end. Once a node is placed, `sizes` holds the end of its run's free part.
    let mut sequence = vec![0; parents.len()];
    let mut free_for_roots = parents.len() as u32;
    for (node, &parent) in parents.iter().enumerate().rev() {
        let size = sizes[node];
        let free = if parent == NONE { &mut free_for_roots } else { &mut sizes[parent as usize] };
        let place = *free - 1;
        *free -= size;
        sequence[place as usize] = node as u32;
        sizes[node] = place;
    }
    sequence
}

/// Counts the entries in each column of L (Gilbert, Ng and Peyton, 1994). Row i of L is a subtree of the elimination
/// tree. Add 1 at each of its leaves, and subtract 1 at the parent of i and at the least common ancestor of consecutive
/// leaves. Sums over subtrees then count the row once at each of its nodes.
fn column_counts(graph: &Graph, order: &[u32], parents: &[u32]) -> Vec<u32> {
    let size = order.len();
    let positions = inverse(order);
    let mut first_descendants: Vec<u32> = (0..size as u32).collect();
    let mut counts = vec![0i32; size];
    for (node, &parent) in parents.iter().enumerate() {
        counts[node] += i32::from(first_descendants[node] == node as u32);
        if parent != NONE {
            first_descendants[parent as usize] = first_descendants[parent as usize].min(first_descendants[node]);
            counts[parent as usize] -= 1;
        }
    }
    let mut previous_leaves = vec![NONE; size];
    let mut sets: Vec<u32> = (0..size as u32).collect();
    for (node, &vertex) in (0..).zip(order) {
        for &neighbour in graph.of(vertex as usize) {
            let row = positions[neighbour as usize];
            let previous = previous_leaves[row as usize];
            if row > node && (previous == NONE || previous < first_descendants[node as usize]) {
                counts[node as usize] += 1;
                if previous != NONE {
                    counts[find(&mut sets, previous) as usize] -= 1;
                }
                previous_leaves[row as usize] = node;
            }
        }
        if parents[node as usize] != NONE {
            sets[node as usize] = parents[node as usize];
        }
    }
    for (node, &parent) in parents.iter().enumerate().filter(|(_, parent)| **parent != NONE) {
        counts[parent as usize] += counts[node];
    }
    counts.into_iter().map(|count| count as u32).collect()
}

fn find(sets: &mut [u32], mut node: u32) -> u32 {
    while sets[node as usize] != node {
        sets[node as usize] = sets[sets[node as usize] as usize];
        node = sets[node as usize];
    }
    node
}
