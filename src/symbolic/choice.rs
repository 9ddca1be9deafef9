//! Chooses the columns to keep, and the order, by predicted cost.

use super::graph::Graph;
use super::ordering::{Score, minimum_fill};
use super::tree::Tree;
use crate::monitor::{Monitor, Stop};
use crate::sparse::Sparse;

/// A way to factor the system.
pub(super) struct Plan {
    pub kept: Vec<u32>,
    pub graph: Graph,
    pub tree: Tree,
    pub ordering: &'static str,
    /// Of one iteration, in flops of a dense kernel.
    cost: f64,
}

/// The cost of one entry of L in an iteration's solves.
const ENTRY_COST: f64 = 100.0;
/// The cost of one multiplication in the product AΘAᵀ.
const PRODUCT_COST: f64 = 30.0;
/// The cost of one entry of A in an iteration's products with vectors.
const NONZERO_COST: f64 = 400.0;
/// Added to every cost, so that a saving too small to notice does not decide.
const TRIFLING_COST: f64 = 5e6;
/// Keeping columns makes pivots less safe, so it must bring the cost down to this share.
const KEEPING_GAIN: f64 = 0.6;
/// A column is never dense below this length.
const SHORTEST_DENSE: usize = 30;
/// A column may be dense from this many times the mean length.
const DENSE_RATIO: f64 = 5.0;

struct Planner<'a> {
    columns: &'a Sparse,
    rows: Sparse,
    monitor: &'a Monitor<'a>,
}

pub(super) fn cheapest_plan(matrix: &Sparse, monitor: &Monitor) -> Result<Plan, Stop> {
    let planner = Planner { columns: matrix, rows: matrix.transposed(), monitor };
    let longest = planner.lengths().max().unwrap_or(0);
    let (count, total) =
        planner.lengths().filter(|&length| length > 1).fold((0, 0), |(n, sum), length| (n + 1, sum + length));
    let dense = SHORTEST_DENSE.max((DENSE_RATIO * total as f64 / f64::from(count.max(1))) as usize);

    // From the most columns kept to the fewest, since a sparse plan's cost can rule out a dense one unseen.
    let mut thresholds = Vec::new();
    if (count as usize) < matrix.height()
        || planner.least_cost(dense) > crate::tune("AUG", 20.0) * planner.least_cost(1)
    {
        thresholds.push(1);
    }
    thresholds.extend([dense, longest]);
    if let forced @ 1.. = crate::tune("KEEP", 0.0) as usize {
        thresholds = vec![forced];
    }
    thresholds.dedup_by_key(|threshold| planner.lengths().filter(|length| length > threshold).count());

    let mut best = planner.plan(thresholds[0])?;
    for &threshold in &thresholds[1..] {
        if KEEPING_GAIN * planner.least_cost(threshold) < best.cost {
            match planner.plan(threshold) {
                Ok(plan) if KEEPING_GAIN * plan.cost < best.cost => best = plan,
                Ok(_) | Err(Stop::MemoryLimit(_)) => {}
                Err(stop) => return Err(stop),
            }
        }
    }
    Ok(best)
}

impl Planner<'_> {
    fn lengths(&self) -> impl Iterator<Item = usize> + '_ {
        self.columns.starts().windows(2).map(|pair| (pair[1] - pair[0]) as usize)
    }

    /// The cost of the products, if the columns longer than `threshold` are kept.
    fn product_cost(&self, threshold: usize) -> f64 {
        let pairs: f64 =
            self.lengths().filter(|&length| length <= threshold).map(|length| (length as f64).powi(2) / 2.0).sum();
        TRIFLING_COST + PRODUCT_COST * pairs + NONZERO_COST * self.columns.nonzeros() as f64
    }

    /// No order can do better: the longest eliminated column is a clique.
    fn least_cost(&self, threshold: usize) -> f64 {
        let clique = self.lengths().filter(|&length| length <= threshold).max().unwrap_or(0) as f64;
        self.product_cost(threshold) + clique.powi(3) / 3.0 + ENTRY_COST * clique * clique / 2.0
    }

    fn plan(&self, threshold: usize) -> Result<Plan, Stop> {
        let kept: Vec<u32> =
            (0..).zip(self.lengths()).filter(|&(_, length)| length > threshold).map(|(column, _)| column).collect();
        let t0 = self.monitor.seconds();
        let graph = Graph::of_system(self.columns, &self.rows, &kept, self.monitor)?;
        let t1 = self.monitor.seconds();
        let score = if crate::tune("AMD", 0.0) > 0.0 { Score::Degree } else { Score::MeanFill };
        let order = minimum_fill(&graph, score, self.monitor)?;
        let t2 = self.monitor.seconds();
        let tree = Tree::new(&graph, &order);
        let cost = self.product_cost(threshold) + tree.flops() + ENTRY_COST * tree.entries();
        if crate::tune("V", 0.0) > 0.0 {
            self.monitor.info(format!("plan T={threshold} kept={} edges={} flops={:.2e} L={:.2e} cost={cost:.2e} graph {:.3} order {:.3} tree {:.3}", kept.len(), graph.neighbours.len(), tree.flops(), tree.entries(), t1-t0, t2-t1, self.monitor.seconds()-t2));
        }
        Ok(Plan { kept, graph, tree, ordering: "minimum fill", cost })
    }
}
