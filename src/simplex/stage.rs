//! What an optimisation keeps between pivots, so that it can pause and go on as if it had not.

use crate::linalg::lu::{Joint, Term};
use crate::lp::Bounds;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(super) enum Stage {
    /// The shifts come off, and the infeasibilities decide which method runs next.
    #[default]
    Review,
    /// The dual method on the auxiliary bounds, whose optimal basis is dual feasible if any is.
    DualPhase1,
    Dual,
    Primal,
}

#[derive(Default)]
pub(super) struct Progress {
    pub stage: Stage,
    /// The reviews so far.
    pub rounds: usize,
    /// The refactorisations and repairs that inaccuracy has forced.
    pub setbacks: usize,
    /// Whether the basis is a crash basis, and so far from optimal.
    pub is_cold: bool,
    /// Whether the costs are perturbed, as the dual method does at a cold start or once it stalls.
    pub is_perturbed: bool,
    /// The size of the shifts against degeneracy.
    pub shift: f64,
    /// The iterations of this stage, and how many of them in a row have left the objective as it was.
    pub iterations: usize,
    pub degenerate: usize,
    /// The work that had been spent when the point was last recomputed.
    pub recomputed_at: u64,
    /// The basic variables whose exact steepest-edge weights are to be computed before the next pivot.
    pub unweighted: Vec<usize>,
    /// A ray that the primal method has found, to be offered once the point is feasible without shifts.
    pub ray: Option<Vec<f64>>,
}

/// The totals of work and of pivots at which an optimisation pauses.
#[derive(Clone, Copy)]
pub(crate) struct Pause {
    pub work: u64,
    pub pivots: u64,
}

impl Pause {
    pub(crate) const NEVER: Self = Self { work: u64::MAX, pivots: u64::MAX };
}

/// How a run of the primal or the dual method ends.
pub(super) enum End {
    Paused,
    /// No infeasibility is left.
    Optimal,
    /// The ratio test of this variable finds no pivot: its row proves infeasibility, or its column is a ray.
    Unblocked(usize),
}

/// A variable that can block a step.
#[derive(Clone, Copy)]
pub(super) struct Breakpoint {
    pub variable: usize,
    /// The variable's entry in the pivot row or column.
    pub entry: f64,
    /// The distance to its bound (primal) or its reduced cost's distance to zero (dual); negative if already past.
    pub room: f64,
}

impl Breakpoint {
    /// The step length at which the variable blocks.
    #[inline(always)]
    pub(super) fn step(self) -> f64 {
        self.room.max(0.0) / self.entry.abs()
    }
}

/// All that an iteration of the dual method reads and writes of a basic variable.
#[derive(Clone, Copy)]
#[repr(align(32))]
pub(super) struct Basic {
    pub value: f64,
    pub weight: f64,
    pub bounds: Bounds,
}

/// The dual method's work space.
#[derive(Default)]
pub(super) struct DualSpace {
    /// The basic variables by their slot in the LU, which is the order in which an ftran yields them. While the dual
    /// method runs, these values and weights are the valid ones.
    pub basics: Vec<Basic>,
    /// The breakpoints of the ratio test, each with its step length.
    pub breakpoints: Vec<(f64, Breakpoint)>,
    /// The entering column, and the change in the rows' activities that the bound flips cause.
    pub entering: Vec<Term>,
    pub flipped: Vec<Term>,
    /// The ftrans of the entering column and of the row of B⁻¹, without and with that of `flipped`.
    pub pair: Joint<2>,
    pub triple: Joint<3>,
}
