//! Groups the columns of L into relaxed supernodes: dense blocks that may store some zeros.

use super::graph::Graph;
use super::tree::{Tree, inverse, postorder};
use crate::linalg::sparse::NONE;

/// Runs of consecutive nodes that share a sign and a pattern in L, in a postorder of their tree.
pub(crate) struct Supernodes {
    /// The first node of each supernode, and then the number of nodes.
    pub first: Vec<u32>,
    /// Each supernode's parent, or `NONE` for a root. The rows below a supernode all belong to its ancestors.
    pub parents: Vec<u32>,
    /// Where each supernode's part of `pattern` starts, and then the end.
    pub pattern_starts: Vec<usize>,
    /// Increasing nodes: a supernode's own, and then those below it in L.
    pub pattern: Vec<u32>,
}

// The costs that decide a merge, in flops of a dense kernel per iteration.
/// The fixed overhead of a supernode.
const SUPERNODE_COST: f64 = 4000.0;
/// Scattering one entry of a supernode's update.
const SCATTER_COST: f64 = 8.0;
/// One indirectly addressed row, over all the solves of an iteration.
const ROW_COST: f64 = 150.0;
/// One stored entry, over all the solves of an iteration.
const ENTRY_COST: f64 = 80.0;

/// Scattering one entry into a parent of at least `LARGE_PARENT` rows.
const FAR_SCATTER_COST: f64 = 50.0;
const LARGE_PARENT: u32 = 300;
/// Enough columns for GEMM's full rate.
const BUNDLE_WIDTH: u32 = 64;

/// Columns of L that are stored together.
#[derive(Clone, Copy)]
struct Group {
    ncols: u32,
    below: u32,
    parent: u32,
}

impl Supernodes {
    /// Returns the supernodes and the final order of the graph's vertices. Vertices from `rows` on are kept columns.
    pub(super) fn new(graph: &Graph, tree: &Tree, rows: usize) -> (Self, Vec<u32>) {
        let (mut groups, mut group_of) = exact_groups(tree);
        let survivors = relax(&mut groups);
        let (groups, renumbered) = compact(&groups, &survivors);
        group_of.iter_mut().for_each(|group| *group = renumbered[*group as usize]);

        // Within a group any order gives the same pattern. Kept columns go first, which avoids tiny pivots on the rows.
        let mut starts = vec![0];
        groups.iter().for_each(|group| starts.push(starts[starts.len() - 1] + group.ncols));
        let mut order = vec![0; tree.order.len()];
        let mut free = starts.clone();
        let mut place = |kept: bool| {
            for (&vertex, &group) in tree.order.iter().zip(&group_of).filter(|(v, _)| (**v as usize >= rows) == kept) {
                order[free[group as usize] as usize] = vertex;
                free[group as usize] += 1;
            }
            free.clone()
        };
        let splits = place(true);
        place(false);
        (Self::with_patterns(graph, &order, &groups, &starts, &splits), order)
    }

    /// Makes each group one supernode, or two where `splits` falls inside it.
    fn with_patterns(graph: &Graph, order: &[u32], groups: &[Group], starts: &[u32], splits: &[u32]) -> Self {
        let is_split = |group: usize| starts[group] < splits[group] && splits[group] < starts[group + 1];
        let mut numbers = vec![0];
        (0..groups.len()).for_each(|group| numbers.push(numbers[group] + 1 + u32::from(is_split(group))));
        let positions = inverse(order);
        let capacity = groups.iter().map(|group| (group.ncols + group.below) as usize).sum();
        let mut result =
            Self { first: vec![], parents: vec![], pattern_starts: vec![0], pattern: Vec::with_capacity(capacity) };
        let mut seen_by = vec![NONE; order.len()];
        let mut below = vec![0; order.len() + 1];
        let mut orphans: Vec<(u32, std::ops::Range<usize>)> = Vec::new();
        for (index, group) in groups.iter().enumerate() {
            let (start, end) = (starts[index], starts[index + 1]);
            let mut count = 0;
            let mut add = |node: u32| {
                below[count] = node;
                let is_new = std::mem::replace(&mut seen_by[node as usize], index as u32) != index as u32;
                count += usize::from(is_new & (node >= end));
            };
            while let Some((_, range)) = orphans.pop_if(|(parent, _)| *parent == index as u32) {
                result.pattern[range].iter().for_each(|&node| add(node));
            }
            for &vertex in &order[start as usize..end as usize] {
                graph.of(vertex as usize).iter().for_each(|&neighbour| add(positions[neighbour as usize]));
            }
            below[..count].sort_unstable();
            let mut push = |first: u32, parent: u32| {
                result.first.push(first);
                result.parents.push(parent);
                result.pattern.extend((first..end).chain(below[..count].iter().copied()));
                result.pattern_starts.push(result.pattern.len());
            };
            let parent = if group.parent == NONE { NONE } else { numbers[group.parent as usize] };
            if is_split(index) {
                push(start, numbers[index] + 1);
                push(splits[index], parent);
            } else {
                push(start, parent);
            }
            orphans.push((group.parent, result.pattern.len() - count..result.pattern.len()));
        }
        result.first.push(order.len() as u32);
        result
    }

    pub(crate) fn len(&self) -> usize {
        self.first.len() - 1
    }

    pub(crate) fn ncols(&self, supernode: usize) -> usize {
        (self.first[supernode + 1] - self.first[supernode]) as usize
    }

    pub(crate) fn nrows(&self, supernode: usize) -> usize {
        self.pattern_starts[supernode + 1] - self.pattern_starts[supernode]
    }

    /// The stored entries of L.
    pub(crate) fn entries(&self) -> u64 {
        let trapezoid = |ncols: u64, nrows: u64| ncols * nrows - ncols * (ncols - 1) / 2;
        (0..self.len()).map(|supernode| trapezoid(self.ncols(supernode) as u64, self.nrows(supernode) as u64)).sum()
    }

    /// The memory of the factor's values in f64 and of its pattern.
    pub(crate) fn bytes(&self) -> u64 {
        8 * self.entries() + size_of_val(&self.pattern[..]) as u64
    }

    /// The floating-point operations of one factorisation.
    pub(crate) fn flops(&self) -> f64 {
        let cubes = |ncols: f64, nrows: f64| (nrows.powi(3) - (nrows - ncols).powi(3)) / 3.0;
        (0..self.len()).map(|supernode| cubes(self.ncols(supernode) as f64, self.nrows(supernode) as f64)).sum()
    }

    /// The entries of all the supernodes' updates, which a factorisation adds to scattered places.
    pub(crate) fn scattered_entries(&self) -> f64 {
        (0..self.len()).map(|supernode| ((self.nrows(supernode) - self.ncols(supernode)) as f64).powi(2) / 2.0).sum()
    }
}

/// The runs of columns with the same pattern, and the run of each column.
fn exact_groups(tree: &Tree) -> (Vec<Group>, Vec<u32>) {
    let mut groups: Vec<Group> = Vec::new();
    let mut group_of = Vec::with_capacity(tree.parents.len());
    for (node, (&parent, &count)) in (0..).zip(tree.parents.iter().zip(&tree.counts)) {
        match groups.last_mut() {
            Some(last) if last.parent == node && last.below == count => {
                *last = Group { ncols: last.ncols + 1, below: count - 1, parent };
            }
            _ => groups.push(Group { ncols: 1, below: count - 1, parent }),
        }
        group_of.push(groups.len() as u32 - 1);
    }
    for group in groups.iter_mut().filter(|group| group.parent != NONE) {
        group.parent = group_of[group.parent as usize];
    }
    (groups, group_of)
}

/// Merges each group into its parent if the extra zeros cost less than handling the two apart. Returns, for each group,
/// the group that it now belongs to.
fn relax(groups: &mut [Group]) -> Vec<u32> {
    let mut children: Vec<u32> =
        (0..groups.len() as u32).filter(|&group| groups[group as usize].parent != NONE).collect();
    children.sort_unstable_by_key(|&child| {
        let group = groups[child as usize];
        (group.parent, std::cmp::Reverse(group.below), child)
    });
    let mut survivors: Vec<u32> = (0..groups.len() as u32).collect();
    let parent_of: Vec<u32> = groups.iter().map(|group| group.parent).collect();
    for siblings in children.chunk_by_mut(|&left, &right| parent_of[left as usize] == parent_of[right as usize]) {
        for &index in &*siblings {
            let child = groups[index as usize];
            let parent = &mut groups[child.parent as usize];
            let before = f64::from(child.below);
            if padding_cost(child, parent.ncols + parent.below)
                <= SUPERNODE_COST + before * (ROW_COST + SCATTER_COST * before / 2.0)
            {
                parent.ncols += child.ncols;
                survivors[index as usize] = child.parent;
            }
        }
        bundle(groups, siblings, &mut survivors);
    }
    for group in (0..groups.len()).rev() {
        survivors[group] = survivors[survivors[group] as usize];
    }
    survivors
}

/// The cost of padding `group` with zeros until it has `rows` rows below its diagonal block.
fn padding_cost(group: Group, rows: u32) -> f64 {
    let (ncols, before, after) = (f64::from(group.ncols), f64::from(group.below), f64::from(rows));
    ncols * (after - before) * (after + before + ncols + ENTRY_COST)
}

/// Merges narrow siblings with one another, if each fills much of a large parent. One GEMM then replaces many scattered
/// updates, which miss the cache.
fn bundle(groups: &mut [Group], siblings: &mut [u32], survivors: &mut [u32]) {
    let parent = groups[groups[siblings[0] as usize].parent as usize];
    let rows = parent.ncols + parent.below;
    if rows < LARGE_PARENT {
        return;
    }
    siblings.sort_unstable_by_key(|&sibling| std::cmp::Reverse(sibling));
    let mut open = None;
    for &index in &*siblings {
        let group = groups[index as usize];
        if survivors[index as usize] != index
            || padding_cost(group, rows) > FAR_SCATTER_COST * f64::from(group.below).powi(2) / 2.0
        {
            continue;
        }
        match open.filter(|&open: &u32| groups[open as usize].ncols + group.ncols <= BUNDLE_WIDTH) {
            Some(open) => {
                groups[open as usize].ncols += group.ncols;
                survivors[index as usize] = open;
            }
            None => open = Some(index),
        }
    }
}

/// The surviving groups in postorder, and the new number of each old group.
fn compact(groups: &[Group], survivors: &[u32]) -> (Vec<Group>, Vec<u32>) {
    let kept: Vec<usize> = (0..groups.len()).filter(|&group| survivors[group] == group as u32).collect();
    let mut ranks = vec![NONE; groups.len()];
    (0..).zip(&kept).for_each(|(rank, &group)| ranks[group] = rank);
    let rank_of = |group: u32| if group == NONE { NONE } else { ranks[survivors[group as usize] as usize] };
    let parents: Vec<u32> = kept.iter().map(|&group| rank_of(groups[group].parent)).collect();
    let sequence = postorder(&parents);
    let numbers = inverse(&sequence);
    let number_of = |group: u32| if group == NONE { NONE } else { numbers[rank_of(group) as usize] };
    let renumber = |group: Group| Group { parent: number_of(group.parent), ..group };
    let compacted = sequence.iter().map(|&rank| renumber(groups[kept[rank as usize]])).collect();
    (compacted, (0..groups.len() as u32).map(number_of).collect())
}
