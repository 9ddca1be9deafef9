//! What a factor asks of a device, counted without one.

use super::layout::Target;
use super::plan::{KernelWork, Plan};
use super::substitution::Vectors;
use crate::backend::gpu::{Arithmetic, Cost, Kernel, LARGEST_BUFFER, Rates};
use crate::linalg::kkt::symbolic::Symbolic;
use crate::runtime::Context;

/// A heavier factor fits no card, and its plan would take minutes.
const MOST_FLOPS: f64 = 2e13;

/// The dispatches of a plan, with their costs.
pub(crate) struct PlanCounts {
    /// Those that form K and factor it.
    pub factor: Vec<(Kernel, Cost)>,
    /// Those of one forward and one backward solve.
    pub solves: Vec<(Kernel, Cost)>,
    /// The total size of the work lists.
    pub list_bytes: u64,
}

impl PlanCounts {
    /// Returns `None` if the factor fits no device, or if its plan does not fit in memory.
    pub(crate) fn of(symbolic: &Symbolic) -> Option<Self> {
        if symbolic.supernodes.flops() > MOST_FLOPS {
            return None;
        }
        let plan = Plan::new(
            symbolic,
            Target { limit: LARGEST_BUFFER, rates: Rates::DATA_CENTRE },
            Vectors::default(),
            &Context::default(),
        )
        .ok()?;
        let cut = |&KernelWork { kernel, ref list, .. }: &KernelWork| {
            Rates::DATA_CENTRE.cut(list, Arithmetic::F64).map(move |cost| (kernel, cost))
        };
        let factor = || plan.product.iter().chain(&plan.elimination);
        let lists = factor().chain(&plan.solves).map(|work| &work.list);
        Some(Self {
            factor: factor().flat_map(cut).collect(),
            solves: plan.solves.iter().flat_map(cut).collect(),
            list_bytes: lists.filter(|list| !list.costs().is_empty()).map(|list| list.bytes()).sum(),
        })
    }
}
