//! The answer, and the parts of it that a later solve can start from.

mod basis;
mod start;

pub use basis::{Basis, BasisStatus, Range, Ranging};
pub use start::Start;

use serde::{Deserialize, Serialize};
use strum::{IntoStaticStr, VariantArray};

use super::method::Method;

/// How a solve ended. The first four are proven on the original model; the others promise nothing.
#[derive(Clone, Copy, Debug, PartialEq, Eq, IntoStaticStr, VariantArray)]
#[strum(serialize_all = "snake_case")]
#[non_exhaustive]
pub enum Status {
    /// The point is feasible and optimal within the tolerance.
    Optimal,
    /// No point is feasible, as [`Solution::farkas`] or a pair of crossed bounds proves.
    Infeasible,
    /// The point is feasible, and the objective improves without limit along [`Solution::ray`].
    Unbounded,
    /// [`Solution::ray`] proves that there is no optimum, but feasibility is undecided.
    InfeasibleOrUnbounded,
    /// The time limit was reached.
    TimeLimit,
    /// The iteration limit was reached.
    IterationLimit,
    /// The factor, or the rest of the solve, would not fit in the memory allowed.
    MemoryLimit,
    /// The interrupt flag was set.
    Interrupted,
    /// The method could make no more progress.
    Stalled,
}

impl Status {
    /// Every status.
    pub const ALL: &[Self] = Self::VARIANTS;

    /// Whether the status comes with a proof.
    pub fn is_proven(self) -> bool {
        matches!(self, Self::Optimal | Self::Infeasible | Self::Unbounded | Self::InfeasibleOrUnbounded)
    }

    /// The name that the JSON answer uses.
    pub fn name(self) -> &'static str {
        self.into()
    }
}

/// How far a point is from optimal, on the original model. Each is relative.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Residuals {
    /// The violation of rows and bounds.
    pub primal: f64,
    /// The violation of the dual constraints.
    pub dual: f64,
    /// The duality gap, with what the two violations can do to the objective.
    pub gap: f64,
}

/// What the GPU did in a solve.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(default)]
#[non_exhaustive]
pub struct GpuUsage {
    /// The adapter's name.
    pub adapter: String,
    /// The iterations whose linear algebra ran on the device.
    pub iterations: u64,
    /// The kernels launched.
    pub dispatches: u64,
    /// The times that the host waited for the device.
    pub syncs: u64,
    /// The KKT solves on the device.
    #[serde(alias = "projections")]
    pub kkt_solves: u64,
    /// The command buffers given to the device.
    pub submits: u64,
    /// The bytes that went to the device.
    pub bytes_sent: u64,
    /// The bytes that came from the device.
    pub bytes_read: u64,
    /// The time of the device's iterations in which the host was not waiting for it. Set-up is left out.
    #[serde(skip)]
    pub host_time: std::time::Duration,
}

/// The result of a solve. Vectors follow the model's order, and are empty where they do not apply.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Solution {
    /// How the solve ended.
    pub status: Status,
    /// What the status alone does not say, such as which bounds cross or how much memory is needed.
    pub message: Option<String>,
    /// Whether the model has integer columns, which were taken as continuous. All else is then about that relaxation.
    pub relaxed: bool,
    /// The objective at [`values`](Self::values), in the model's sense and with its constant.
    pub objective: Option<f64>,
    /// The method that ran.
    pub method: Method,
    /// The method's steps.
    pub iterations: u64,
    /// The simplex pivots, including those of crossover and of a warm start.
    pub pivots: u64,
    /// How far the point is from optimal.
    pub residuals: Option<Residuals>,
    /// The tolerance that the point meets as an optimum: the one asked for, or after a stop the least that it passes.
    pub tolerance: Option<f64>,
    /// The wall time of the solve.
    pub seconds: f64,
    /// What the GPU did, if one was used.
    pub gpu: Option<GpuUsage>,
    /// A value for each column: the optimum, the feasible point of an unbounded model, or the best point found.
    pub values: Vec<f64>,
    /// c − Aᵀy for each column.
    pub reduced_costs: Vec<f64>,
    /// A·x for each row.
    pub activities: Vec<f64>,
    /// For each row, the objective's change per unit of its bound.
    pub duals: Vec<f64>,
    /// For each row of an infeasible model, a multiplier: positive on a lower bound, negative on an upper one.
    pub farkas: Vec<f64>,
    /// For each column, a direction in which the objective improves without limit.
    pub ray: Vec<f64>,
    /// The optimal basis, if the point is a vertex that the simplex method, crossover or a warm start found.
    pub basis: Option<Basis>,
    /// The ranges in which that basis stays optimal, if they were asked for.
    pub ranging: Option<Ranging>,
}

impl Solution {
    /// A solution with no point and no certificate. Filled in with another solver's answer, it can go to
    /// [`check`](crate::check).
    pub fn empty(status: Status, method: Method) -> Self {
        Self {
            status,
            message: None,
            relaxed: false,
            objective: None,
            method,
            iterations: 0,
            pivots: 0,
            residuals: None,
            tolerance: None,
            seconds: 0.0,
            gpu: None,
            values: Vec::new(),
            reduced_costs: Vec::new(),
            activities: Vec::new(),
            duals: Vec::new(),
            farkas: Vec::new(),
            ray: Vec::new(),
            basis: None,
            ranging: None,
        }
    }
}
