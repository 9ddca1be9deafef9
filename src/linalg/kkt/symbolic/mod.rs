//! Symbolic analysis: chooses the form of the KKT system and its ordering, and finds the supernodes of the factor.
//!
//! The analysis depends on A's pattern alone, so it runs once and serves every device.

mod ceiling;
mod choice;
mod contest;
pub(crate) mod cost;
mod graph;
mod grouping;
mod ordering;
mod panels;
mod sample;
mod shortening;
mod supernodes;
mod system;
mod tree;

pub(crate) use ceiling::{Observer, Refusal};
pub(crate) use choice::is_worth_analysing;
pub(crate) use panels::{Panel, Panels, Update};
pub(crate) use supernodes::Supernodes;
pub(crate) use system::System;

use crate::linalg::sparse::Sparse;
use crate::runtime::{Context, Stop, memory};

/// The memory of an interior-point method's vectors, for each row and column.
const BYTES_OF_A_LINE: usize = 200;

/// A system in elimination order, with the pattern of its factor.
pub(crate) struct Symbolic {
    pub system: System,
    pub supernodes: Supernodes,
    /// The name of the rule that gave the order.
    pub ordering: &'static str,
}

/// Analyses without a limit on the flops.
#[cfg(feature = "gpu")]
pub(crate) fn analyse(matrix: &Sparse, context: &Context) -> Result<Symbolic, Stop> {
    analyse_below(matrix, f64::INFINITY, None, context).map_err(Refusal::without_ceiling)
}

/// Chooses the system and the order that make an iteration cheapest, but gives up as soon as a factorisation is known to take more than `flops`.
pub(crate) fn analyse_below(
    matrix: &Sparse,
    flops: f64,
    observer: Option<Observer>,
    context: &Context,
) -> Result<Symbolic, Refusal> {
    context.cancel.check()?;
    let (rows, ceiling) = (matrix.transposed(), ceiling::Ceiling { context, observer, flops, scale: 1.0 });
    sample::screen(matrix, &rows, ceiling)?;
    let plan = choice::cheapest_plan(matrix, &rows, ceiling)?;
    drop(rows);
    let tree = shortening::shortened(&plan.graph, plan.tree, ceiling);
    let symbolic = Symbolic::new(matrix, &plan.kept, &plan.graph, &tree, plan.ordering);
    context.memory.allow(symbolic.supernodes.bytes())?;
    let lines = symbolic.system.ncols() + symbolic.system.nodes();
    memory::ask_for(symbolic.supernodes.bytes() as usize + BYTES_OF_A_LINE * lines).map_err(Stop::MemoryLimit)?;
    let system = match plan.kept.len() {
        0 => "normal equations".to_owned(),
        kept => format!("augmented system with {kept} columns kept"),
    };
    context.log.info(format!(
        "Factor: {system}, ordered by {}; {} entries, {:.1e} flops",
        plan.ordering,
        symbolic.supernodes.entries(),
        symbolic.supernodes.flops()
    ));
    Ok(symbolic)
}

impl Symbolic {
    fn new(matrix: &Sparse, kept: &[u32], graph: &graph::Graph, tree: &tree::Tree, ordering: &'static str) -> Self {
        let (mut supernodes, mut order) = Supernodes::new(graph, tree, matrix.nrows());
        grouping::group_rows(&mut supernodes, &mut order);
        Self { system: System::new(matrix, kept, &order), supernodes, ordering }
    }

    pub(crate) fn cost(&self) -> cost::IterationCost {
        cost::IterationCost::new(&self.system, &self.supernodes)
    }

    /// The analysis with exactly the columns `kept`, which must increase.
    #[cfg(test)]
    pub(crate) fn keeping(matrix: &Sparse, kept: &[u32], context: &Context) -> Self {
        let ceiling = ceiling::Ceiling { context, observer: None, flops: f64::INFINITY, scale: 1.0 };
        let graph = graph::Graph::of_system(matrix, &matrix.transposed(), kept, ceiling).unwrap();
        let (tree, ordering) = contest::best_order(&graph, f64::INFINITY, ceiling).unwrap();
        Self::new(matrix, kept, &graph, &tree, ordering)
    }
}
