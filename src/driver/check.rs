//! Verifies an answer from a file or another solver, by the tests that grant a solve its status.
//!
//! Vectors in f64 cannot always pass those tests, since rounding a value of 1e12 can alone violate a row by 1e-4. An
//! answer that misses them narrowly is therefore refined as a solve would refine it, and passes if the result does.

use super::incumbent::Incumbent;
use super::integers::require_whole;
use super::pivoting::confirm;
use crate::linalg::double;
use crate::lp::{Candidate, Model, Point, Problem, Residuals, Solution, Status};
use crate::runtime::{Budget, Context};
use crate::verify::{self, Certificate, CheckedPoint, Checker, Farkas, Feasibility, LOOSEST_TOLERANCE, Ray, Violation};

/// A stated objective may differ from that of the refined optimum by this many tolerances.
const OBJECTIVE_FACTOR: f64 = 10.0;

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

/// Checks that a solution's vectors prove its status for `model`, that its objective, activities and reduced costs
/// follow from them, and that its basis, if it has one, matches them. Ranges are not checked.
///
/// A solution with an unproven status, such as a limit, passes only if its point is optimal all the same. Integer
/// columns must have whole values, unless the solution says that it is [that of the relaxation](Solution::relaxed).
pub fn check(model: &Model, solution: &Solution, tolerance: f64) -> Verdict {
    let check = Check::new(model, tolerance);
    let has_point = solution.values.len() == model.column_count() && solution.status != Status::Infeasible;
    let checked = has_point.then(|| check.checker.evaluate((&check.point(solution)).into(), tolerance));
    let outcome = match (solution.status, &checked) {
        (Status::Infeasible, _) => check.farkas(&solution.farkas),
        (Status::InfeasibleOrUnbounded, _) => check.ray(&solution.ray),
        (_, None) => missing("a value for each column"),
        (Status::Unbounded, Some(checked)) => check.unbounded(solution, checked.feasibility),
        (_, Some(checked)) => check.optimum(solution, checked),
    };
    let whole = if solution.relaxed { Ok(()) } else { require_whole(model, &solution.values, tolerance) };
    Verdict {
        fault: whole.and(outcome).err(),
        objective: checked.as_ref().map(|checked| model.sense.sign() * checked.objective),
        residuals: checked.map(|checked| checked.residuals),
    }
}

/// Checks that `values`, one for each column, are feasible, and whole in the integer columns. Without duals, nothing
/// can show them optimal.
pub fn check_point(model: &Model, values: &[f64], tolerance: f64) -> Verdict {
    if values.len() != model.column_count() {
        let fault = Some("the point does not have a value for each column".to_owned());
        return Verdict { fault, objective: None, residuals: None };
    }
    let check = Check::new(model, tolerance);
    let feasibility = check.checker.feasibility(&mut double::widened(values)).0;
    Verdict {
        fault: require_whole(model, values, tolerance)
            .and_then(|()| check.feasible(values, feasibility, tolerance))
            .err(),
        objective: Some(model.sense.sign() * feasibility.objective.rounded()),
        residuals: None,
    }
}

/// Whether `values` meet the rows and bounds as they stand, which takes no pivots.
pub fn is_feasible(model: &Model, values: &[f64], tolerance: f64) -> bool {
    let check = Check::new(model, tolerance);
    values.len() == model.column_count()
        && check.bounds(values, tolerance).is_ok()
        && check.checker.feasibility(&mut double::widened(values)).0.fault(tolerance).is_none()
}

/// The result of a test. The error describes the first violation found.
type Outcome = Result<(), String>;

fn missing(what: &str) -> Outcome {
    Err(format!("the solution does not have {what}"))
}

/// Whether two vectors agree in each entry to a relative 1e-9.
fn agree(one: &[f64], other: &[f64]) -> bool {
    one.iter().zip(other).all(|(one, other)| (one - other).abs() <= 1e-9 * one.abs())
}

struct Check<'a> {
    model: &'a Model,
    checker: Checker<'a>,
    tolerance: f64,
    context: Context,
}

impl<'a> Check<'a> {
    fn new(model: &'a Model, tolerance: f64) -> Self {
        Self { model, checker: Checker::new(&model.problem), tolerance, context: Context::default() }
    }

    fn refuse(&self, fault: Option<Violation>) -> Outcome {
        fault.map_or(Ok(()), |fault| Err(fault.describe(self.model)))
    }

    fn minimised(&self, vector: &[f64]) -> Vec<f64> {
        vector.iter().map(|entry| self.model.sense.sign() * entry).collect()
    }

    fn has_duals(&self, solution: &Solution) -> bool {
        solution.duals.len() == self.model.row_count() && solution.reduced_costs.len() == self.model.column_count()
    }

    fn point(&self, solution: &Solution) -> Point {
        let no_duals = || vec![0.0; self.model.row_count()];
        let duals = if self.has_duals(solution) { self.minimised(&solution.duals) } else { no_duals() };
        Point { values: solution.values.clone(), duals }
    }

    fn optimum(&self, solution: &Solution, checked: &CheckedPoint) -> Outcome {
        let Self { checker, tolerance, .. } = self;
        if !self.has_duals(solution) {
            self.feasible(&solution.values, checked.feasibility, *tolerance)?;
            return missing("the duals and reduced costs that would prove its feasible point optimal");
        }
        let point = self.point(solution);
        self.bounds(&point.values, *tolerance)?;
        self.refuse(checker.dual_sign_fault(&point.duals, *tolerance))?;
        let may_be_refined = checked.is_nearly_optimal && solution.status == Status::Optimal;
        self.refuse(checked.fault.filter(|_| !may_be_refined))?;
        self.refuse(checker.reduced_cost_fault(&point.duals, &self.minimised(&solution.reduced_costs), *tolerance))?;
        self.stated_point(solution, checked.objective)?;
        self.basis(solution)?;
        let is_confirmed = || {
            let mut incumbent = Incumbent::new(self.model, *tolerance, &self.context);
            confirm(solution.basis.as_ref(), checked.point.clone(), &mut incumbent, &self.context);
            let refined = incumbent.proven_optimum();
            let terms = self.model.problem.objective_terms(&point.values);
            let limit = OBJECTIVE_FACTOR * tolerance * checker.gap_unit.at(checked.objective) + f64::EPSILON * terms;
            // The refined duals must be exact or unchanged. Otherwise refinement may only have moved the error to where
            // the tolerance hides it.
            let is_exact =
                |refined: &CheckedPoint| refined.has_exact_duals || agree(&refined.point.duals, &checked.point.duals);
            refined.is_some_and(|refined| (refined.objective - checked.objective).abs() <= limit && is_exact(refined))
        };
        self.refuse(checked.fault.filter(|_| !is_confirmed()))
    }

    fn bounds(&self, values: &[f64], tolerance: f64) -> Outcome {
        self.refuse(self.checker.bound_fault(values, tolerance))?;
        let crossed = verify::crossed_bounds(&self.model.problem);
        crossed.map_or(Ok(()), |place| Err(format!("the bounds of {} cross", place.describe(self.model))))
    }

    /// Checks the activities and the objective, where the solution states them.
    fn stated_point(&self, solution: &Solution, objective: f64) -> Outcome {
        if ![0, self.model.row_count()].contains(&solution.activities.len()) {
            return missing("an activity for each row");
        }
        self.refuse(self.checker.activity_fault(&solution.values, &solution.activities, self.tolerance))?;
        let stated = solution.objective.map(|stated| self.model.sense.sign() * stated);
        self.refuse(
            stated.and_then(|stated| self.checker.objective_fault(&solution.values, objective, stated, self.tolerance)),
        )
    }

    /// Checks the solution's basis, if it has one. The solution must have values, duals and reduced costs.
    fn basis(&self, solution: &Solution) -> Outcome {
        let Some(basis) = &solution.basis else { return Ok(()) };
        if (basis.rows.len(), basis.columns.len()) != (self.model.row_count(), self.model.column_count()) {
            return Err("the basis does not have a status for each row and column".to_owned());
        }
        let vectors = [&solution.values[..], &solution.duals, &solution.reduced_costs];
        let budget = Budget::unlimited(&self.context);
        let fault = verify::basis_fault(&self.model.problem, basis, vectors, self.tolerance, &budget);
        self.refuse(fault.or(Err("the basis cannot be factored in the memory available"))?)
    }

    /// `feasibility` is the checker's result for `values`.
    fn feasible(&self, values: &[f64], feasibility: Feasibility, tolerance: f64) -> Outcome {
        self.bounds(values, tolerance)?;
        let is_confirmed = || {
            let model = Model::numbered(Problem { cost: vec![0.0; values.len()], ..self.model.problem.clone() });
            let mut incumbent = Incumbent::new(&model, tolerance, &self.context);
            let point = Point { values: values.to_vec(), duals: vec![0.0; model.row_count()] };
            confirm(None, point, &mut incumbent, &self.context);
            incumbent.decision() == Some(Status::Optimal)
        };
        self.refuse(feasibility.fault(tolerance).filter(|_| !(feasibility.is_nearly_met(tolerance) && is_confirmed())))
    }

    fn unbounded(&self, solution: &Solution, feasibility: Feasibility) -> Outcome {
        self.feasible(&solution.values, feasibility, self.tolerance.min(LOOSEST_TOLERANCE))?;
        self.ray(&solution.ray)?;
        self.stated_point(solution, feasibility.objective.rounded())
    }

    fn farkas(&self, multipliers: &[f64]) -> Outcome {
        if verify::crossed_bounds(&self.model.problem).is_some() {
            return Ok(());
        } else if multipliers.len() != self.model.row_count() {
            return missing("a Farkas multiplier for each row");
        }
        self.certificate(&Farkas(&self.model.problem), multipliers, Candidate::Farkas)
    }

    fn ray(&self, steps: &[f64]) -> Outcome {
        if steps.len() != self.model.column_count() {
            return missing("a ray entry for each column");
        }
        self.certificate(&Ray(&self.model.problem), steps, Candidate::Ray)
    }

    fn certificate(&self, kind: &impl Certificate, vector: &[f64], candidate: fn(Vec<f64>) -> Candidate) -> Outcome {
        let is_confirmed =
            || Incumbent::new(self.model, self.tolerance, &self.context).offer(candidate(vector.to_vec()));
        self.refuse(kind.fault(vector).filter(|_| !(kind.is_nearly_valid(vector) && is_confirmed())))
    }
}
