//! Pairs of rows, or of columns, of the tableau that are multiples of each other but for a few entries.
//!
//! If an equation of the basis reads a·xᵢ + b·xₖ + (basic variables with short rows) = …, then a times the tableau's
//! row i plus b times its row k is sparse, however dense each is. Such a pair is a *link*, and staircase and network
//! models are full of them. The same holds for the columns of B⁻¹, with the basis transposed.
//!
//! A *node* is an unknown of those equations, and its *vector* is its row or column of the tableau.

use crate::linalg::Sparse;

/// A vector is short if its node follows by substitution from at most this many equations.
const SHORT: u32 = 16;
/// A walk ends where the product of its factors leaves this range, since rounding errors are magnified with it.
pub(super) const MOST_GROWTH: f64 = 1e3;

/// One step of a walk along links: a node whose vector is computed from its parent's.
pub(super) struct Step {
    /// The node and its parent, with the weights for which the sum of their vectors is sparse.
    pub pair: [(usize, f64); 2],
    /// The number of steps between the root and the parent.
    pub depth: usize,
    /// The node's vector equals this factor times the root's vector, plus a sparse vector.
    pub factor: f64,
}

/// For each node, its links as (other node, other node's weight, own weight).
pub(super) struct Links(Vec<Vec<(u32, f64, f64)>>);

impl Links {
    /// `equations` has a column for each equation, and `nodes` is its transpose.
    pub(super) fn new(equations: &Sparse, nodes: &Sparse) -> Self {
        let is_short = short_nodes(equations, nodes);
        let mut links = vec![Vec::new(); nodes.ncols()];
        for equation in 0..equations.ncols() {
            let mut long = equations.entries(equation).filter(|&(node, _)| !is_short[node]);
            if let (Some(one), Some(other), None) = (long.next(), long.next(), long.next()) {
                links[one.0].push((other.0 as u32, other.1, one.1));
                links[other.0].push((one.0 as u32, one.1, other.1));
            }
        }
        Self(links)
    }

    /// The nodes that can be reached from `root`, in depth-first order. Marks them as visited.
    pub(super) fn walk(&self, root: usize, is_visited: &mut [bool]) -> Vec<Step> {
        let (mut steps, mut pending) = (Vec::new(), Vec::new());
        let (mut node, mut depth, mut factor) = (root, 0, 1.0);
        loop {
            for &(child, weight, own_weight) in &self.0[node] {
                let (child, factor) = (child as usize, -factor * own_weight / weight);
                if !is_visited[child] && (1.0 / MOST_GROWTH..=MOST_GROWTH).contains(&f64::abs(factor)) {
                    is_visited[child] = true;
                    pending.push(Step { pair: [(child, weight), (node, own_weight)], depth, factor });
                }
            }
            let Some(step) = pending.pop() else { return steps };
            (node, depth, factor) = (step.pair[0].0, step.depth + 1, step.factor);
            steps.push(step);
        }
    }
}

fn short_nodes(equations: &Sparse, nodes: &Sparse) -> Vec<bool> {
    // For each equation: how many of its nodes are not yet known to be short, and how many equations it depends on.
    let mut counts: Vec<(usize, u32)> = (0..equations.ncols()).map(|it| (equations.column(it).0.len(), 1)).collect();
    let mut ready: Vec<usize> = (0..counts.len()).filter(|&equation| counts[equation].0 == 1).collect();
    let mut is_short = vec![false; nodes.ncols()];
    while let Some(equation) = ready.pop() {
        let length = counts[equation].1;
        let last = equations.entries(equation).find(|&(node, _)| !is_short[node]);
        if let Some((node, _)) = last.filter(|_| length <= SHORT) {
            is_short[node] = true;
            for (other, _) in nodes.entries(node) {
                counts[other] = (counts[other].0 - 1, counts[other].1.saturating_add(length));
                ready.extend((counts[other].0 == 1).then_some(other));
            }
        }
    }
    is_short
}
