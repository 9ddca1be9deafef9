//! Chooses the columns to keep, and the order, by predicted cost. Costs are per iteration, in flops of a dense kernel.

use super::ceiling::{Ceiling, Refusal};
use super::contest::best_order;
use super::graph::Graph;
use super::tree::{ENTRY_COST, Tree};
use crate::linalg::sparse::Sparse;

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

    let best = best?;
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

    /// Orders the system. An ordering stops once it cannot bring the cost below `to_beat`.
    fn plan(&self, columns: &Sparse, rows: &Sparse, to_beat: f64, ceiling: Ceiling) -> Result<Plan, Refusal> {
        let kept = (0..).zip(lengths(columns)).filter(|&(_, length)| length > self.threshold);
        let kept: Vec<u32> = kept.map(|(column, _)| column).collect();
        let graph = Graph::of_system(columns, rows, &kept, ceiling)?;
        ceiling.context.cancel.check()?;
        let (tree, ordering) = best_order(&graph, to_beat - self.product_cost, ceiling)?;
        Ok(Plan { cost: self.product_cost + tree.cost(), kept, graph, tree, ordering })
    }
}
