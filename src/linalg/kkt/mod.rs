//! The KKT system that every interior-point step solves: its symbolic analysis, and its solvers on the CPU and GPU.
//!
//! Given weights Θ = D², a gradient g and a residual r, a KKT solve finds dx and y with
//!
//! ```text
//! dx = Θ (g − Aᵀy)        A dx − δ y = r
//! ```
//!
//! With r = 0 and g = c, D⁻¹dx is affine scaling's projected gradient; the primal-dual Newton step has the same form.
//!
//! The columns S that [`System`](crate::linalg::kkt::symbolic::System) eliminates, and those J that it keeps, give
//!
//! ```text
//! ⎡ A_S Θ_S A_Sᵀ + δI   A_J    ⎤ ⎡ y ⎤   ⎡ A_S Θ_S g_S − r ⎤
//! ⎣ A_Jᵀ               −Θ_J⁻¹  ⎦ ⎣ w ⎦ = ⎣ g_J             ⎦ ,   dx_J = −w.
//! ```
//!
//! A [`KktSolver`] factors this matrix K and runs conjugate gradients with the factor as the preconditioner. The
//! unknowns of K are called *nodes*. For a direction p over the nodes, with t = Aᵀp, let q = Θt on S and q = p on J.
//! Then Kp is Aq + δp on the rows and t − Θ⁻¹q on J, and a step α adds αp to the unknowns and subtracts αq from dx.
//! Updating dx in the loop keeps the accuracy that forming it from y afterwards would lose. The residual of the system
//! is A dx − δy − r on the rows and g − Aᵀy − Θ⁻¹dx on J.
//!
//! Each pivot is compared with its node's *reference size*: |K_pp| plus K_pq² ÷ |K_qq| for each earlier node q of the
//! other sign. A small multiple of that size is added to the diagonal's magnitude (static regularisation), and a pivot
//! that is lost in rounding is replaced by another multiple (dynamic regularisation).

pub(crate) mod cpu;
#[cfg(feature = "gpu")]
pub(crate) mod gpu;
pub(crate) mod symbolic;

use crate::runtime::Breakdown;

/// The most conjugate-gradient steps in one KKT solve.
pub(crate) const MOST_REFINEMENTS: usize = 20;

/// The diagonal parts of K, and the norm that its residuals are measured in.
#[derive(Clone, Copy)]
pub(crate) struct KktDiagonal<'a> {
    /// Θ for each column: at least zero, and above zero on a kept column.
    pub weights: &'a [f64],
    /// δ, the dual regularisation.
    pub regularization: f64,
    /// One weight for each node. The error of a KKT solve is the Euclidean norm of its residual, weighted by these.
    pub error_weights: &'a [f64],
}

/// The right-hand side of one KKT solve.
#[derive(Clone, Copy)]
pub(crate) struct KktRhs<'a> {
    /// g, for each column.
    pub gradient: &'a [f64],
    /// r, for each node; zero on the kept columns' nodes.
    pub residual: &'a [f64],
    /// The error at which to stop. Callers set this to 1% of the largest error that they can accept.
    pub target: f64,
}

/// The result of one KKT solve.
#[derive(Clone, Debug, Default)]
pub(crate) struct Step {
    /// dx, for each column.
    pub primal: Vec<f64>,
    /// y, for each node. The entry at a kept column's node is unspecified.
    pub dual: Vec<f64>,
    /// The number of conjugate-gradient steps after the first, as a sign of K's conditioning. A solver whose low
    /// precision causes extra steps may leave this at zero.
    pub refinements: usize,
}

impl Step {
    pub(crate) fn zero(columns: usize, nodes: usize) -> Self {
        Self { primal: vec![0.0; columns], dual: vec![0.0; nodes], refinements: 0 }
    }
}

/// Factors and solves the KKT system on some device.
pub(crate) trait KktSolver {
    /// Forms K and factors it.
    fn factor(&mut self, scaling: KktDiagonal<'_>) -> Result<(), Breakdown>;

    /// Runs at least one conjugate-gradient step, overwrites `step` with the best iterate, and returns its error. The
    /// error is above the target if the steps ran out or stopped making progress.
    fn solve(&mut self, request: KktRhs<'_>, step: &mut Step) -> Result<f64, Breakdown>;

    /// Called once for each iteration of the method, after the iteration's last KKT solve.
    fn finish_iteration(&mut self) {}
}
