//! Cuts the long chains of an elimination tree, as banded models have, into a tree of logarithmic height.
//!
//! The pattern of a column of L separates the column's subtree from the rest of the graph. So a chain needs no search for
//! separators: it is cut at even steps, and the cuts are eliminated as in cyclic reduction, every other one first.

use super::ceiling::Ceiling;
use super::graph::Graph;
use super::tree::{Tree, cost_of, inverse};
use crate::linalg::sparse::NONE;
use crate::linalg::tasks::{self, Cuts};

/// The columns between two cuts: at least `LEAST_STEP`, and `STEP_RATIO` times the pattern of the later one.
const LEAST_STEP: u32 = 192;
const STEP_RATIO: u32 = 8;
/// A cheaper factor takes a few milliseconds on one thread, and is left alone.
const LEAST_COST: f64 = 1e8;
/// The cost on the critical path counts this many times more. Cutting a chain takes two to four times the work.
const PATH_WEIGHT: f64 = 4.0;
/// Threads share a column only in parts of this many rows, and wait for each other as long as for this many flops.
const SHARED_ROWS: f64 = 400.0;
const WAIT_COST: f64 = 8000.0;
/// The lower tree must fit the memory limit with this many times its entries, since supernodes store zeros too.
const PADDING: f64 = 2.0;

/// `tree`, or a lower one if that suits many threads and a GPU better.
pub(super) fn shortened(graph: &Graph, tree: Tree, ceiling: Ceiling) -> Tree {
    let cuts = if tree.cost() < LEAST_COST { Vec::new() } else { cuts(&tree) };
    if cuts.is_empty() {
        return tree;
    }
    let lower = Tree::new(graph, &with_cuts_last(graph, &tree, &cuts));
    let fits = ceiling.allow(PADDING * lower.entries(), lower.flops()).is_ok();
    if fits && parallel_cost(&lower) < parallel_cost(&tree) { lower } else { tree }
}

fn parallel_cost(tree: &Tree) -> f64 {
    let (mut paths, mut longest) = (vec![0.0; tree.parents.len()], 0f64);
    for (column, (&parent, &count)) in tree.parents.iter().zip(&tree.counts).enumerate() {
        let count = f64::from(count);
        let path = paths[column] + WAIT_COST + count.min(SHARED_ROWS) * cost_of(1.0, count);
        let above = paths.get_mut(parent as usize).unwrap_or(&mut longest);
        *above = above.max(path);
    }
    tree.cost() + PATH_WEIGHT * longest
}

/// A column whose pattern is to be eliminated late.
#[derive(Clone, Copy)]
struct Cut {
    column: u32,
    /// The higher the later. The k-th cut of a chain has one more than the trailing zeros of k.
    rank: u8,
}

/// The longest way from a leaf to a column.
#[derive(Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord)]
struct Way {
    cuts: u32,
    columns_since: u32,
}

fn cuts(tree: &Tree) -> Vec<Cut> {
    let (mut ways, mut cuts) = (vec![Way::default(); tree.parents.len()], Vec::new());
    for (column, &parent) in tree.parents.iter().enumerate().filter(|it| *it.1 != NONE) {
        let (count, mut way) = (tree.counts[column], ways[column]);
        way.columns_since += 1;
        // Within a supernode, a later column has a smaller pattern.
        let ends_supernode = tree.counts[parent as usize] >= count;
        if ends_supernode && way.columns_since >= LEAST_STEP.max(STEP_RATIO.saturating_mul(count)) {
            way = Way { cuts: way.cuts + 1, columns_since: 0 };
            cuts.push(Cut { column: column as u32, rank: 1 + way.cuts.trailing_zeros() as u8 });
        }
        ways[parent as usize] = ways[parent as usize].max(way);
    }
    // A single cut on a way leaves the height as it is.
    if cuts.iter().any(|cut| cut.rank > 1) { cuts } else { Vec::new() }
}

/// The tree's order, sorted by the highest rank of the cuts whose patterns hold each vertex.
fn with_cuts_last(graph: &Graph, tree: &Tree, cuts: &[Cut]) -> Vec<u32> {
    // The nearest cut at or above each column, and the nearest of a higher rank above each cut.
    let (mut nearest, mut higher) = (vec![NONE; tree.order.len()], vec![NONE; cuts.len()]);
    let mut unseen = cuts.len();
    for (column, &parent) in tree.parents.iter().enumerate().rev() {
        let mut above = nearest.get(parent as usize).copied().unwrap_or(NONE);
        nearest[column] = above;
        if unseen > 0 && cuts[unseen - 1].column == column as u32 {
            unseen -= 1;
            while above != NONE && cuts[above as usize].rank <= cuts[unseen].rank {
                above = higher[above as usize];
            }
            (nearest[column], higher[unseen]) = (unseen as u32, above);
        }
    }
    // A vertex is in the pattern of each column on the way from an earlier neighbour to itself.
    let positions = inverse(&tree.order);
    let ranks = Cuts::weighted(graph.len(), |vertex| graph.starts[vertex]).tabulate(|vertex| {
        let mut rank = 0;
        for &neighbour in graph.of(vertex) {
            let mut next = nearest[positions[neighbour as usize] as usize];
            while let Some(cut) = cuts.get(next as usize).filter(|cut| cut.column < positions[vertex]) {
                (rank, next) = (rank.max(cut.rank), higher[next as usize]);
            }
        }
        rank
    });
    let mut order = tree.order.clone();
    tasks::sort_by(&mut order, |&one, &other| ranks[one as usize].cmp(&ranks[other as usize]));
    order
}

#[test]
fn a_band_gets_a_tree_of_logarithmic_height_with_twice_the_entries() {
    let (size, width) = (200_000u32, 10);
    let mut graph = Graph::default();
    for vertex in 0..size {
        graph.push((vertex.saturating_sub(width)..size.min(vertex + width + 1)).filter(|&other| other != vertex));
    }
    let chain = Tree::new(&graph, &(0..size).collect::<Vec<_>>());
    let entries = chain.entries();
    let ceiling = Ceiling { context: &Default::default(), observer: None, flops: f64::INFINITY, scale: 1.0 };
    let tree = shortened(&graph, chain, ceiling);
    let mut depths = vec![0; size as usize];
    for (column, &parent) in tree.parents.iter().enumerate().rev() {
        depths[column] = 1 + depths.get(parent as usize).unwrap_or(&0);
    }
    assert!(depths.into_iter().all(|depth| depth <= LEAST_STEP + width * size.ilog2()));
    assert!(tree.entries() < 2.1 * entries);
}
