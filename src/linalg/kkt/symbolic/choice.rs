//! Chooses the columns to keep, and the order, by predicted cost. Costs are per iteration, in flops of a dense kernel.

use std::sync::OnceLock;

use super::ceiling::{Ceiling, Refusal};
use super::graph::Graph;
use super::ordering::{Score, minimum_fill, nested_dissection, separators};
use super::tree::Tree;
use crate::linalg::sparse::Sparse;

/// The cost of one entry of L, in the triangular solves.
const ENTRY_COST: f64 = 100.0;
/// The cost of one multiplication in forming AΘAᵀ.
const PRODUCT_COST: f64 = 30.0;
/// The cost of one entry of A, in the matrix-vector products.
const NONZERO_COST: f64 = 400.0;
/// Added to every cost, so that a saving too small to notice does not decide.
const TRIFLING_COST: f64 = 5e6;
/// Keeping columns makes the pivots less stable, so it must reduce the cost to this fraction.
const KEEPING_GAIN: f64 = 0.6;
/// A column is dense if it is longer than both `SHORTEST_DENSE` and `DENSE_RATIO` times the mean length of the columns
/// with two or more entries.
const DENSE_RATIO: f64 = 5.0;
const SHORTEST_DENSE: usize = 30;
/// The augmented system is tried if keeping only the dense columns costs at least this many times as much.
const LONG_THROUGHOUT: f64 = 3.0;
/// Another system is analysed only if it could save `SAVING_PER_EDGE` for each edge of its graph, and another matrix
/// only above `ANALYSIS_FLOPS_PER_EDGE`. Either analysis then takes under a tenth of the solve.
const SAVING_PER_EDGE: f64 = 1500.0;
const ANALYSIS_FLOPS_PER_EDGE: f64 = 16_000.0;
/// Dissection is tried above this many flops for each edge. It pays there if it saves a third of them.
const DISSECTION_FLOPS_PER_EDGE: f64 = 8000.0;
/// It takes as long for each edge as a greedy ordering takes to visit this many list entries.
const DISSECTION_VISITS: f64 = 300.0;

/// A way to factor the system.
pub(super) struct Plan {
    pub kept: Vec<u32>,
    pub graph: Graph,
    pub tree: Tree,
    pub ordering: &'static str,
    cost: f64,
}

/// A system that keeps the columns longer than `threshold`, before it is ordered.
struct Candidate {
    threshold: usize,
    kept: usize,
    most_edges: f64,
    product_cost: f64,
    /// A lower bound on the cost under any ordering, since the longest eliminated column forms a clique.
    least_cost: f64,
}

/// `rows` is the transpose of `matrix`.
pub(super) fn cheapest_plan(matrix: &Sparse, rows: &Sparse, ceiling: Ceiling) -> Result<Plan, Refusal> {
    let (count, dense) = count_and_dense_length(matrix);
    let mut candidates = vec![Candidate::new(matrix, usize::MAX), Candidate::new(matrix, dense)];
    // With every column kept but the singletons, the ordering may take the rows first, which factors the dual's normal
    // equations. That pays where the columns are few, or are all long.
    let augmented = Candidate::new(matrix, 1);
    if count < matrix.nrows() || candidates[1].least_cost > LONG_THROUGHOUT * augmented.least_cost {
        candidates.push(augmented);
    }
    candidates.dedup_by_key(|candidate| candidate.kept);

    let floor = candidates.iter().map(|candidate| candidate.least_cost).fold(f64::INFINITY, f64::min);
    let first = candidates.iter().position(|candidate| KEEPING_GAIN * candidate.least_cost <= floor).unwrap_or(0);
    let mut best = candidates.remove(first).plan(matrix, rows, f64::INFINITY, ceiling);
    for candidate in candidates {
        let to_beat = match &best {
            Ok(best) => candidate.cost_to_beat(best),
            Err(refusal) if refusal.is_of_size() => Some(f64::INFINITY),
            Err(_) => break,
        };
        let Some(to_beat) = to_beat else { continue };
        match candidate.plan(matrix, rows, to_beat, ceiling) {
            Ok(plan) if plan.cost < to_beat => best = Ok(plan),
            Err(refusal) if !refusal.is_of_size() => return Err(refusal),
            _ => {}
        }
    }

    let mut best = best?;
    ceiling.allow_greedy(0.0, best.tree.flops())?;
    let (edges, flops) = (best.graph.neighbours.len() as f64, best.tree.flops());
    if flops > DISSECTION_FLOPS_PER_EDGE * edges {
        // Dissection runs on one thread, which leaves the others to the observer.
        let observe = || ceiling.observer.map(|observer| observer(DISSECTION_VISITS * edges, flops));
        rayon::join(|| best.dissect(ceiling), observe).0?;
    }
    ceiling.allow(best.tree.entries(), best.tree.flops())?;
    Ok(best)
}

/// Whether analysing `matrix` is cheap beside a solve whose factorisations take this many flops.
pub(crate) fn is_worth_analysing(matrix: &Sparse, flops: f64) -> bool {
    flops > ANALYSIS_FLOPS_PER_EDGE * Candidate::new(matrix, count_and_dense_length(matrix).1).most_edges
}

/// The number of columns with two or more entries, and the length above which a column is dense.
fn count_and_dense_length(matrix: &Sparse) -> (usize, usize) {
    let (count, total) =
        lengths(matrix).filter(|&length| length > 1).fold((0, 0), |(count, sum), length| (count + 1, sum + length));
    (count, SHORTEST_DENSE.max((DENSE_RATIO * total as f64 / count.max(1) as f64) as usize))
}

fn lengths(matrix: &Sparse) -> impl Iterator<Item = usize> + '_ {
    matrix.starts().windows(2).map(|pair| (pair[1] - pair[0]) as usize)
}

fn factor_cost(tree: &Tree) -> f64 {
    cost_of(tree.entries(), tree.flops())
}

fn cost_of(entries: f64, flops: f64) -> f64 {
    flops + ENTRY_COST * entries
}

impl Plan {
    /// Changes to nested dissection or to multisection, if that is cheaper. Multisection keeps only the upper separators
    /// of the dissection, and orders first the parts and then those separators by minimum fill.
    fn dissect(&mut self, ceiling: Ceiling) -> Result<(), Refusal> {
        let Some(order) = nested_dissection(&self.graph, &ceiling.context.cancel)? else { return Ok(()) };
        let dissected = Tree::new(&self.graph, &order);
        let (deferred, to_beat) = (separators(&dissected), factor_cost(&self.tree).min(factor_cost(&dissected)));
        let has_lost = |entries, flops| cost_of(entries, flops) > to_beat;
        let multisected = match minimum_fill(&self.graph, Score::MeanFill, Some(deferred), &has_lost, ceiling) {
            Err(refusal) if refusal.is_of_size() => None,
            order => Some((Tree::new(&self.graph, &order?), "multisection")),
        };
        for (tree, ordering) in std::iter::once((dissected, "nested dissection")).chain(multisected) {
            if factor_cost(&tree) < factor_cost(&self.tree) {
                (self.tree, self.ordering) = (tree, ordering);
            }
        }
        Ok(())
    }
}

impl Candidate {
    fn new(matrix: &Sparse, threshold: usize) -> Self {
        let (mut kept, mut kept_entries, mut squares, mut clique) = (0, 0, 0.0, 0);
        for length in lengths(matrix) {
            if length > threshold {
                (kept, kept_entries) = (kept + 1, kept_entries + length);
            } else {
                (squares, clique) = (squares + (length * length) as f64, clique.max(length));
            }
        }
        let product_cost = TRIFLING_COST + PRODUCT_COST * squares / 2.0 + NONZERO_COST * matrix.nonzeros() as f64;
        let least_cost = product_cost + (clique as f64).powi(2) * (clique as f64 / 3.0 + ENTRY_COST / 2.0);
        Self { threshold, kept, most_edges: squares + 2.0 * kept_entries as f64, product_cost, least_cost }
    }

    /// The cost that this system must beat to replace `best`, or `None` if it cannot or is not worth analysing.
    fn cost_to_beat(&self, best: &Plan) -> Option<f64> {
        let (to_beat, edges) = match self.kept < best.kept.len() {
            true => (best.cost / KEEPING_GAIN, self.most_edges),
            false => (best.cost * KEEPING_GAIN, self.most_edges.min(best.graph.neighbours.len() as f64)),
        };
        (self.least_cost < to_beat && best.cost - self.least_cost > SAVING_PER_EDGE * edges).then_some(to_beat)
    }

    /// Orders the system by minimum fill and by minimum degree in parallel, since neither wins on all models.
    ///
    /// Each stops once it cannot bring the system's cost below `to_beat`. Minimum fill, the slower one, also stops once
    /// it cannot beat minimum degree. When it learns that depends on the clock, but the winner does not.
    fn plan(&self, columns: &Sparse, rows: &Sparse, to_beat: f64, ceiling: Ceiling) -> Result<Plan, Refusal> {
        let kept = (0..).zip(lengths(columns)).filter(|&(_, length)| length > self.threshold);
        let kept: Vec<u32> = kept.map(|(column, _)| column).collect();
        let graph = Graph::of_system(columns, rows, &kept, ceiling)?;
        ceiling.context.cancel.check()?;
        let cost_by_degree = OnceLock::new();
        let has_lost = |entries, flops| {
            let cost = cost_of(entries, flops);
            self.product_cost + cost > to_beat || cost_by_degree.get().is_some_and(|&other| cost > other)
        };
        let order =
            |score| minimum_fill(&graph, score, None, &has_lost, ceiling).map(|order| Tree::new(&graph, &order));
        let (by_degree, by_fill) = rayon::join(
            || order(Score::Degree).inspect(|tree| _ = cost_by_degree.set(factor_cost(tree))),
            || order(Score::MeanFill),
        );
        let (tree, ordering) = match (by_fill, by_degree) {
            (Ok(by_fill), Ok(by_degree)) if factor_cost(&by_fill) > factor_cost(&by_degree) => {
                (by_degree, "minimum degree")
            }
            (Err(refusal), _) | (_, Err(refusal)) if !refusal.is_of_size() => return Err(refusal),
            (Ok(by_fill), _) => (by_fill, "minimum fill"),
            (_, by_degree) => (by_degree?, "minimum degree"),
        };
        Ok(Plan { cost: self.product_cost + factor_cost(&tree), kept, graph, tree, ordering })
    }
}

/// The graph of a three-dimensional grid.
#[cfg(test)]
fn grid(sides: [u32; 3]) -> Graph {
    let mut graph = Graph { starts: vec![0], neighbours: Vec::new() };
    for vertex in 0..sides.iter().product() {
        for (side, stride) in sides.into_iter().zip([1, sides[0], sides[0] * sides[1]]) {
            let place: u32 = vertex / stride % side;
            graph.neighbours.extend((place > 0).then(|| vertex - stride));
            graph.neighbours.extend((place + 1 < side).then_some(vertex + stride));
        }
        graph.starts.push(graph.neighbours.len());
    }
    graph
}

#[test]
fn an_ordering_stops_early_only_if_it_would_lose() {
    let graph = grid([50, 50, 50]);
    let ceiling = Ceiling { context: &Default::default(), observer: None, flops: f64::INFINITY, scale: 1.0 };
    for score in [Score::Degree, Score::MeanFill] {
        let below =
            |to_beat| minimum_fill(&graph, score, None, &|entries, flops| cost_of(entries, flops) > to_beat, ceiling);
        let order = below(f64::INFINITY).unwrap();
        let cost = factor_cost(&Tree::new(&graph, &order));
        assert_eq!(below(cost), Ok(order));
        assert!(matches!(below(cost / 1e3), Err(Refusal::TooCostly(_))));
    }
}

/// Nested dissection cuts a bar into slices, and then carries two slices' vertices through every level. Multisection
/// eliminates the slices from one end instead.
#[test]
fn multisection_beats_nested_dissection_on_a_long_bar() {
    let graph = grid([10, 10, 300]);
    let ceiling = Ceiling { context: &Default::default(), observer: None, flops: f64::INFINITY, scale: 1.0 };
    let tree = Tree::new(&graph, &nested_dissection(&graph, &ceiling.context.cancel).unwrap().unwrap());
    let mut plan = Plan { kept: Vec::new(), graph, tree, ordering: "nested dissection", cost: 0.0 };
    plan.dissect(ceiling).unwrap();
    assert_eq!(plan.ordering, "multisection");
    plan.tree.order.sort_unstable();
    assert!(plan.tree.order.into_iter().eq(0..30_000));
}
