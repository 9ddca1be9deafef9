//! Pairs of rows, or of columns, of the tableau that are multiples of each other but for a few entries.
//!
//! If an equation of the basis reads a·xᵢ + b·xₖ + (basic variables with short rows) = …, then a times the tableau's
//! row i plus b times its row k is sparse, however dense each is. Such a pair is a *link*, and staircase and network
//! models are full of them. So are rotas and other sliding windows, where two neighbouring equations differ by such a
//! pair. The same holds for the columns of B⁻¹, with the basis transposed.
//!
//! A *node* is an unknown of those equations, and its *vector* is its row or column of the tableau.

use crate::linalg::{Sparse, SparseBuilder};

/// A vector is short if its node follows by substitution from at most this many equations.
const SHORT: u32 = 16;
/// An equation is compared with at most this many others.
const MOST_NEIGHBOURS: usize = 200;
/// A difference below this share of its terms has cancelled.
const CANCELLED: f64 = 1e-14;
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
        let mut without_short = SparseBuilder::with_capacity(equations.ncols(), 0);
        for equation in 0..equations.ncols() {
            without_short.push_column(equations.entries(equation).filter(|&(node, _)| !is_short[node]));
        }
        let without_short = without_short.finish(nodes.ncols());
        let long = |equation: usize| without_short.entries(equation);
        // A neighbouring window holds the middle of this one.
        let by_neighbour = |equation: usize, count: usize| {
            let (middle, weight) = long(equation).nth(count / 2)?;
            let neighbours = nodes.entries(middle).take(MOST_NEIGHBOURS).filter(|&(other, _)| other != equation);
            let mut pairs =
                neighbours.map(|(other, its)| pair_of(difference(long(equation), weight / its, long(other))));
            pairs.find_map(|pair| pair)
        };
        for equation in 0..equations.ncols() {
            let count = without_short.column(equation).0.len();
            if let Some([one, other]) = if count > 2 { by_neighbour(equation, count) } else { pair_of(long(equation)) }
            {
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

/// A node and its weight in an equation.
type Weighted = (usize, f64);

/// The terms, if there are exactly two.
fn pair_of(mut terms: impl Iterator<Item = Weighted>) -> Option<[Weighted; 2]> {
    Some([terms.next()?, terms.next()?]).filter(|_| terms.next().is_none())
}

/// The terms of `one` − `ratio` × `other`. Both are in the order of their nodes.
fn difference(
    one: impl Iterator<Item = Weighted>,
    ratio: f64,
    other: impl Iterator<Item = Weighted>,
) -> impl Iterator<Item = Weighted> {
    let (mut one, mut other) = (one.peekable(), other.peekable());
    let terms = std::iter::from_fn(move || {
        let node = one.peek().into_iter().chain(other.peek()).map(|term| term.0).min()?;
        let own = one.next_if(|term| term.0 == node).map_or(0.0, |term| term.1);
        let left = own - ratio * other.next_if(|term| term.0 == node).map_or(0.0, |term| term.1);
        Some((left.abs() > CANCELLED * own.abs()).then_some((node, left)))
    });
    terms.flatten()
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

#[test]
fn the_windows_of_a_cyclic_rota_link_all_its_shifts() {
    let (size, width) = (101, 5);
    let mut equations = SparseBuilder::with_capacity(size, 0);
    for first in 0..size {
        equations.push_column((0..size).filter(|node| (node + size - first) % size < width).map(|node| (node, 0.3)));
    }
    let equations = equations.finish(size);
    let mut is_visited: Vec<bool> = (0..size).map(|node| node == 0).collect();
    let steps = Links::new(&equations, &equations.transposed()).walk(0, &mut is_visited);
    assert!(steps.len() > size * 9 / 10);
    for Step { pair: [(node, _), (parent, _)], factor, .. } in steps {
        assert!([width, size - width].contains(&node.abs_diff(parent)) && factor == 1.0);
    }
}
