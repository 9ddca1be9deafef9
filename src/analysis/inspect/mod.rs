//! Describes a model without solving it: its sizes, its scaling, and the cost of its factor.

mod pattern;

use std::collections::BTreeMap;

pub use pattern::Pattern;

use crate::driver::options::Options;
use crate::driver::plan;
use crate::driver::race::formulation::Formulation;
use crate::driver::resources::{Threads, headroom};
use crate::linalg::kkt::cpu;
use crate::linalg::kkt::symbolic::Symbolic;
use crate::lp::{Bounds, Model, Problem};
use crate::presolve::Reductions;
use crate::runtime::{Context, Stop, memory};
use crate::verify;

/// A range of magnitudes wider than this leaves too few of f64's digits for a tolerance of 1e-8.
const WIDE_RANGE: f64 = 1e9;
/// A bound beyond this is usually meant as no bound at all.
const HUGE_BOUND: f64 = 1e10;

/// The dimensions of a model.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Sizes {
    /// The constraints.
    pub rows: usize,
    /// The variables.
    pub columns: usize,
    /// The nonzero constraint coefficients.
    pub nonzeros: usize,
}

/// The range of the absolute values of some numbers, leaving out zero and infinity.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Magnitudes {
    /// The smallest.
    pub smallest: f64,
    /// The largest.
    pub largest: f64,
}

/// What each iteration of an interior-point method will factor.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct FactorForecast {
    /// The columns that are not eliminated from the KKT system: none for the normal equations.
    pub kept_columns: usize,
    /// The name of the ordering.
    pub ordering: &'static str,
    /// The stored entries of the factor.
    pub entries: u64,
    /// The factor's size in bytes, in f64.
    pub bytes: u64,
    /// The floating-point operations of one factorisation.
    pub flops: f64,
    /// The share of the CPU's work on its longest chain of tasks. Its reciprocal bounds the gain from threads.
    pub critical_share: f64,
}

/// The result of [`inspect`].
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Inspection {
    /// The sizes of the model as written.
    pub sizes: Sizes,
    /// The sizes after presolve; `None` if presolve finds that there is no optimum, or is stopped.
    pub presolved: Option<Sizes>,
    /// The magnitudes of the constraint coefficients.
    pub matrix: Option<Magnitudes>,
    /// The magnitudes of the costs.
    pub costs: Option<Magnitudes>,
    /// The magnitudes of the rows' bounds.
    pub row_bounds: Option<Magnitudes>,
    /// The magnitudes of the columns' bounds.
    pub column_bounds: Option<Magnitudes>,
    /// The factor of the presolved model; `None` if nothing is left to factor, or if a warning says why not.
    pub factor: Option<FactorForecast>,
    /// What is likely to cause trouble.
    pub warnings: Vec<String>,
}

/// Measures, presolves and analyses `model`. Of the options, the limits, the threads, the interrupt flag and the log apply.
pub fn inspect(model: &Model, options: &Options) -> Inspection {
    inspect_with(model, options, &mut |_| {})
}

/// What `dikin info` can show beside an [`Inspection`].
pub struct Details {
    /// The sparsity pattern of the model's matrix.
    pub matrix: Pattern,
    /// The sparsity pattern of the factor.
    pub factor: Option<Pattern>,
    /// A build without the GPU has none.
    pub gpu_plan: Option<GpuPlan>,
}

/// What an interior-point iteration asks of a GPU.
#[derive(serde::Serialize)]
pub struct GpuPlan {
    /// The dispatches that form K and factor it.
    pub factor_dispatches: usize,
    /// The dispatches of one forward and one backward solve.
    pub solve_dispatches: usize,
    /// The most passes that one thread makes through loops that load from a buffer.
    pub longest_chain: u64,
    /// The total size of the work lists.
    pub list_bytes: u64,
    /// The forecast of each kernel's seconds in an iteration on an H100, in f64.
    pub h100_seconds: BTreeMap<&'static str, f64>,
    /// The same on a consumer card, in df64.
    pub consumer_seconds: BTreeMap<&'static str, f64>,
}

#[cfg(feature = "gpu")]
impl GpuPlan {
    fn of(symbolic: &Symbolic) -> Option<Self> {
        use crate::backend::gpu::{Arithmetic, Rates};
        let plan = crate::linalg::kkt::gpu::factor::PlanCounts::of(symbolic)?;
        let work = crate::offload::forecast::Workload::of_kkt(symbolic);
        Some(Self {
            factor_dispatches: plan.factor.len(),
            solve_dispatches: plan.solves.len(),
            longest_chain: plan.factor.iter().chain(&plan.solves).map(|(_, cost)| cost.chain).max().unwrap_or(0),
            list_bytes: plan.list_bytes,
            h100_seconds: work.by_kernel(&plan, &Rates::DATA_CENTRE, Arithmetic::F64),
            consumer_seconds: work.by_kernel(&plan, &Rates::CONSUMER, Arithmetic::Df64),
        })
    }
}

/// Inspects `model`, and adds the GPU's plan and sparsity patterns of at most `side` × `side` cells.
pub fn inspect_in_detail(model: &Model, side: usize) -> (Inspection, Details) {
    let mut details = Details { matrix: Pattern::of_matrix(&model.problem.matrix, side), factor: None, gpu_plan: None };
    let inspection = inspect_with(model, &Options::new(), &mut |symbolic| {
        details.factor = Some(Pattern::of_factor(&symbolic.supernodes, side));
        #[cfg(feature = "gpu")]
        {
            details.gpu_plan = GpuPlan::of(symbolic);
        }
    });
    (inspection, details)
}

fn inspect_with(model: &Model, options: &Options, look: &mut (dyn FnMut(&Symbolic) + Send)) -> Inspection {
    let problem = &model.problem;
    let ends = |bounds: &[Bounds]| magnitudes(bounds.iter().flat_map(|bounds| [bounds.lower, bounds.upper]));
    let mut inspection = Inspection {
        sizes: sizes(problem),
        presolved: None,
        matrix: magnitudes(problem.matrix.values().iter().copied()),
        costs: magnitudes(problem.cost.iter().copied()),
        row_bounds: ends(&problem.rows),
        column_bounds: ends(&problem.columns),
        factor: None,
        warnings: Vec::new(),
    };
    inspection.warn_of_ranges();
    if let Some(place) = verify::crossed_bounds(problem) {
        inspection.warnings.push(format!("the bounds of {} cross, so no point is feasible", place.describe(model)));
        return inspection;
    }
    let outcome = headroom(problem).and_then(|_headroom| {
        let threads = Threads::new(options);
        let context = options.context(1.0);
        let outcome = threads.run(&context.cancel, || inspection.analyse(problem, &context, look));
        threads.failure().map(|()| outcome)
    });
    inspection.warnings.extend(match outcome {
        Ok(Ok(())) => None,
        Ok(Err(Stop::MemoryLimit(bytes))) => {
            Some(format!("the factor needs at least {}, so `auto` would take pdhg", memory::size(bytes)))
        }
        Ok(Err(_)) => Some("the analysis was stopped".to_owned()),
        Err(error) => Some(error.to_string()),
    });
    inspection
}

impl Inspection {
    fn warn_of_ranges(&mut self) {
        for (what, range) in [("coefficients", self.matrix), ("costs", self.costs), ("row bounds", self.row_bounds)] {
            if let Some(ratio) = range.map(|range| range.largest / range.smallest).filter(|&ratio| ratio > WIDE_RANGE) {
                self.warnings.push(format!(
                    "the {what} span a ratio of {ratio:.0e}; other units would make the solve more reliable"
                ));
            }
        }
        let largest = self.row_bounds.iter().chain(&self.column_bounds).map(|range| range.largest).fold(0.0, f64::max);
        if largest >= HUGE_BOUND {
            self.warnings
                .push(format!("a bound of {largest:.0e} counts as finite; if it stands for no bound, leave it out"));
        }
    }

    fn analyse(&mut self, problem: &Problem, context: &Context, look: &mut dyn FnMut(&Symbolic)) -> Result<(), Stop> {
        let reductions = Reductions::new(problem, plan::reductions(&Options::new()), context)?;
        if reductions.certificate.is_some() {
            return Ok(());
        }
        let reduced = reductions.problem();
        self.presolved = Some(sizes(reduced));
        if !reduced.rows.is_empty() {
            let symbolic = Formulation::new(reduced, reductions.dual(), context)?.symbolic;
            look(&symbolic);
            self.factor = Some(FactorForecast {
                kept_columns: symbolic.system.kept_count(),
                ordering: symbolic.ordering,
                entries: symbolic.supernodes.entries(),
                bytes: symbolic.supernodes.bytes(),
                flops: symbolic.supernodes.flops(),
                critical_share: cpu::critical_share(&symbolic),
            });
        }
        Ok(())
    }
}

fn sizes(problem: &Problem) -> Sizes {
    Sizes { rows: problem.rows.len(), columns: problem.columns.len(), nonzeros: problem.matrix.nonzeros() }
}

fn magnitudes(values: impl Iterator<Item = f64>) -> Option<Magnitudes> {
    let each = values.map(f64::abs).filter(|size| *size > 0.0 && size.is_finite());
    each.map(|size| Magnitudes { smallest: size, largest: size }).reduce(|left, right| Magnitudes {
        smallest: left.smallest.min(right.smallest),
        largest: left.largest.max(right.largest),
    })
}
