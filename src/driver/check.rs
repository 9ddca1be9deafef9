//! Verifies an answer from a file or another solver, by the tests that grant a solve its status.
//!
//! Vectors in f64 cannot always pass those tests, since rounding a value of 1e12 can alone violate a row by 1e-4. An
//! answer that misses them narrowly is therefore refined as a solve would refine it, and passes if the result does.

use super::pivots::crossover::confirm;
use super::proof::certifier::{ByFactor, Certifier};
use super::proof::incumbent::Incumbent;
use crate::linalg::double;
use crate::lp::{Basis, Candidate, Model, Point, Problem, Residuals, Solution, Status, rounding};
use crate::runtime::{Budget, Context};
use crate::verify::{self, Certificate, CheckedPoint, Checker, Farkas, Feasibility, LOOSEST_TOLERANCE, Ray, Violation};

/// A stated objective may differ from that of the refined optimum by this many tolerances, if the answer fails as it
/// stands, and if it passes.
const FAILING_FACTOR: f64 = 10.0;
const PASSING_FACTOR: f64 = 100.0;
/// A loosened row can add this many times the effect of the long numbers' rounding to the gap.
const LOOSENING_FACTOR: f64 = 10.0;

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
    let whole = if solution.relaxed { Ok(()) } else { model.require_whole(&solution.values, tolerance) };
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
        fault: model
            .require_whole(values, tolerance)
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

/// The fault of a point that passes its tests, but from which pivots have found no optimum.
fn overruled(incumbent: &Incumbent) -> String {
    let finding = match incumbent.decision() {
        Some(status) => format!("prove that the model is {}", status.name()),
        None => "contradict it".to_owned(),
    };
    format!("the point leans on the tolerance, and pivots from it {finding}")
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
        let problem = &self.model.problem;
        // A solve may have loosened a row by the error of its long numbers.
        let blur = || checker.priced_rounding(&point.values, &checked.point.duals, rounding::of_long);
        let blur = if checked.fault.is_some() { blur() } else { 0.0 };
        let is_blurred =
            checked.feasibility.is_nearly_met(*tolerance) && checked.stubborn_gap <= LOOSENING_FACTOR * blur;
        let may_be_refined = (checked.is_nearly_optimal || is_blurred) && solution.status == Status::Optimal;
        self.refuse(checked.fault.filter(|_| !may_be_refined))?;
        self.refuse(checker.reduced_cost_fault(&point.duals, &self.minimised(&solution.reduced_costs), *tolerance))?;
        self.stated_point(solution, checked.objective)?;
        self.basis(solution)?;
        let Some(incumbent) = self.exact_answer(self.model, solution.basis.as_ref(), &checked.point) else {
            return Ok(());
        };
        let Some(refined) = incumbent.proven_optimum() else {
            return self.refuse(checked.fault).and(Err(overruled(&incumbent)));
        };
        let unit = checker.gap_unit.at(checked.objective);
        let factor = if checked.fault.is_some() { FAILING_FACTOR } else { PASSING_FACTOR };
        let limit = factor * tolerance * unit + f64::EPSILON * problem.objective_terms(&point.values);
        let difference = (refined.objective - checked.objective).abs();
        if checked.fault.is_none() {
            let optimum = self.model.sense.sign() * refined.objective;
            let fault = format!("the point leans on the tolerance, and pivots from it find the optimum {optimum}");
            return if difference <= limit || incumbent.rounding_explains(checked, refined) {
                Ok(())
            } else {
                Err(fault)
            };
        }
        // The refined duals must be exact or unchanged. Otherwise refinement may only have moved the error to where the
        // tolerance hides it.
        let is_exact = refined.has_exact_duals || agree(&refined.point.duals, &checked.point.duals);
        let is_same = difference <= limit + blur.min(checked.stubborn_gap);
        self.refuse(checked.fault.filter(|_| !(is_same && is_exact)))
    }

    /// What pivots from `basis`, or else from `point`, prove of `model`. `None` if the point is optimal and needs none.
    fn exact_answer<'b>(&'b self, model: &'b Model, basis: Option<&Basis>, point: &Point) -> Option<Incumbent<'b>> {
        let mut incumbent = Incumbent::new(model, self.tolerance, &self.context);
        let is_optimal = incumbent.offer(Candidate::Optimum(point.clone()));
        if is_optimal && (incumbent.is_exact() || self.tolerance > LOOSEST_TOLERANCE) {
            return None;
        }
        confirm(basis, point.clone(), &mut incumbent, &self.context);
        Some(incumbent)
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
        self.refuse(feasibility.disturbance_fault(tolerance))?;
        let fault = feasibility.fault(tolerance);
        self.refuse(fault.filter(|_| !feasibility.is_nearly_met(tolerance)))?;
        if feasibility.leaning == 0.0 {
            return Ok(());
        }
        let model = Model::numbered(Problem { cost: vec![0.0; values.len()], ..self.model.problem.clone() });
        let point = Point { values: values.to_vec(), duals: vec![0.0; model.row_count()] };
        let check = Check::new(&model, tolerance);
        match check.exact_answer(&model, None, &point) {
            Some(incumbent) if incumbent.proven_optimum().is_none() => {
                self.refuse(fault).and(Err(overruled(&incumbent)))
            }
            _ => Ok(()),
        }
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
        self.certificate(&Farkas::of(&self.model.problem), multipliers, |certifier, it| certifier.farkas(it))
    }

    fn ray(&self, steps: &[f64]) -> Outcome {
        if steps.len() != self.model.column_count() {
            return missing("a ray entry for each column");
        }
        self.certificate(&Ray::of(&self.model.problem), steps, |certifier, it| certifier.ray(it))
    }

    fn certificate(
        &self,
        kind: &impl Certificate,
        vector: &[f64],
        repair: impl Fn(&mut Certifier, Vec<f64>) -> Option<Vec<f64>>,
    ) -> Outcome {
        let is_confirmed =
            || repair(&mut Certifier::new(&self.checker, &ByFactor, &self.context), vector.to_vec()).is_some();
        self.refuse(kind.fault(vector).filter(|_| !(kind.is_nearly_valid(vector) && is_confirmed())))
    }
}
