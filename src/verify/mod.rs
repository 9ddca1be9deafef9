//! Grants every status. It sees the original model and an answer, and nothing of how the answer was found.

mod basis;
mod certificate;
mod exact;
mod optimum;

pub(crate) use basis::{basic_rank, basis_fault};
pub(crate) use certificate::{LOOSEST_TOLERANCE, ROUNDING, crossed_bounds, farkas_fault, ray_fault};
pub(crate) use optimum::{Audit, complete, drop_unpriced};

use crate::control::budget::Budget;
use crate::control::monitor::Monitor;
use crate::model::Model;
use crate::solution::{Residuals, Solution, Status};

/// A row or a column of the problem.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Place {
    Row(usize),
    Column(usize),
}

impl Place {
    pub(crate) fn describe(self, model: &Model) -> String {
        match self {
            Self::Row(row) => format!("row {}", model.row_names.get(row).escape_debug()),
            Self::Column(column) => format!("column {}", model.column_names.get(column).escape_debug()),
        }
    }
}

/// Why an answer fails.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Fault {
    /// Reads on as "… 1.2e-3".
    pub cause: &'static str,
    pub size: f64,
    pub place: Option<Place>,
}

impl Fault {
    fn new(cause: &'static str, size: f64) -> Self {
        Self { cause, size, place: None }
    }

    /// Remembers the largest size, and where it was seen. NaN counts as infinite.
    fn raise(&mut self, size: f64, place: Place) {
        let size = if size.is_nan() { f64::INFINITY } else { size };
        if size > self.size {
            (self.size, self.place) = (size, Some(place));
        }
    }

    fn above(self, limit: f64) -> Option<Self> {
        if self.size <= limit { None } else { Some(self) }
    }

    pub(crate) fn describe(&self, model: &Model) -> String {
        let place = self.place.map(|place| format!(" at {}", place.describe(model))).unwrap_or_default();
        format!("{} {:.1e}{place}", self.cause, self.size)
    }
}

/// The outcome of [`check`].
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Verdict {
    /// Why the vectors do not prove the status; `None` if they do.
    pub fault: Option<String>,
    /// The objective at the solution's values, computed again.
    pub objective: Option<f64>,
    /// The residuals of the solution's point, computed again.
    pub residuals: Option<Residuals>,
}

impl Verdict {
    /// Whether the vectors prove the status.
    pub fn passed(&self) -> bool {
        self.fault.is_none()
    }
}

/// Checks in f64 that a solution's vectors prove its status for `model`, and that its basis, if it has one, is theirs.
///
/// A solution whose status claims nothing passes only if its point is optimal all the same.
pub fn check(model: &Model, solution: &Solution, tolerance: f64) -> Verdict {
    let problem = &model.problem;
    let (height, width) = (model.row_count(), model.column_count());
    let sign = model.sense.sign();
    let has_duals = solution.duals.len() == height && solution.reduced_costs.len() == width;
    let audit = (solution.values.len() == width).then(|| {
        let minimised = |vector: &[f64], length: usize| match has_duals {
            true => vector.iter().map(|entry| sign * entry).collect(),
            false => vec![0.0; length],
        };
        let (duals, reduced_costs) = (minimised(&solution.duals, height), minimised(&solution.reduced_costs, width));
        Audit::new(problem, &solution.values, &duals, &reduced_costs)
    });

    let named = |fault: Option<Fault>| fault.map(|fault| fault.describe(model));
    let missing = |what: &str| Some(format!("the solution does not have {what}"));
    let ray = || match solution.ray.len() == width {
        true => named(ray_fault(problem, &solution.ray, tolerance)),
        false => missing("a ray entry for each column"),
    };
    let fault = match (solution.status, &audit) {
        (Status::Infeasible, _) if crossed_bounds(problem).is_some() => None,
        (Status::Infeasible, _) if solution.farkas.len() != height => missing("a Farkas multiplier for each row"),
        (Status::Infeasible, _) => named(farkas_fault(problem, &solution.farkas, tolerance)),
        (Status::InfeasibleOrUnbounded, _) => ray(),
        (_, None) => missing("a value for each column"),
        (Status::Unbounded, Some(audit)) => named(audit.witness_fault(tolerance)).or_else(ray),
        (_, Some(audit)) => match named(audit.feasibility_fault(tolerance)) {
            None if !has_duals => missing("the duals and reduced costs that would prove its feasible point optimal"),
            None => {
                named(audit.fault(tolerance).or_else(|| audit.objective_fault(solution.objective? * sign, tolerance)))
                    .or_else(|| check_basis(model, solution, tolerance))
            }
            fault => fault,
        },
    };
    let audit = audit.filter(|_| solution.status != Status::Infeasible);
    Verdict {
        fault,
        objective: audit.as_ref().map(|audit| sign * audit.objective),
        residuals: audit.map(|audit| audit.residuals),
    }
}

/// Checks in f64 that `values`, one for each column, are feasible. Without duals, nothing can show them optimal.
pub fn check_point(model: &Model, values: &[f64], tolerance: f64) -> Verdict {
    if values.len() != model.column_count() {
        let fault = Some("the point does not have a value for each column".to_owned());
        return Verdict { fault, objective: None, residuals: None };
    }
    let audit = Audit::new(&model.problem, values, &vec![0.0; model.row_count()], &model.problem.cost);
    let fault = audit.feasibility_fault(tolerance).map(|fault| fault.describe(model));
    Verdict { fault, objective: Some(model.sense.sign() * audit.objective), residuals: None }
}

/// The solution must have values, duals and reduced costs.
fn check_basis(model: &Model, solution: &Solution, tolerance: f64) -> Option<String> {
    let basis = solution.basis.as_ref()?;
    if (basis.rows.len(), basis.columns.len()) != (model.row_count(), model.column_count()) {
        return Some("the basis does not have a status for each row and column".to_owned());
    }
    let monitor = Monitor::unlimited();
    let vectors = [&solution.values[..], &solution.duals, &solution.reduced_costs];
    match basis_fault(&model.problem, basis, vectors, tolerance, &Budget::unlimited(&monitor)) {
        Ok(fault) => fault.map(|fault| fault.describe(model)),
        Err(_) => Some("the basis cannot be factored in the memory available".to_owned()),
    }
}
