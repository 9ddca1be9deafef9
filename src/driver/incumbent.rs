//! Has every candidate verified on the original model, and keeps the best of them.

use super::certifier::Certifier;
use crate::lp::{
    Basis, BasisStatus, Candidate, GapUnit, Method, Model, Point, PrecisePoint, Problem, Solution, Status,
};
use crate::runtime::{Budget, Context, SimplexError};
use crate::verify::{self, CheckedPoint, Checker, LOOSEST_TOLERANCE};

/// A point that is optimal at this tolerance goes to crossover, without solving the auxiliary problems.
const NEARLY_OPTIMAL: f64 = 1e-6;

/// What more precise pivots could improve in a basic solution.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Flaw {
    Primal,
    Dual,
    /// The solution is so large that rounding spoils its objective.
    TooFar,
}

/// The best verified points and certificates of a solve so far.
pub(crate) struct Incumbent<'a> {
    model: &'a Model,
    checker: Checker<'a>,
    certifier: Certifier<'a>,
    tolerance: f64,
    /// The point nearest to optimal, and its basis if that is verified.
    best: Option<CheckedPoint>,
    basis: Option<Basis>,
    /// A feasible point, if `best` is not one.
    feasible: Option<CheckedPoint>,
    /// The least objective of a basic solution that is exactly feasible.
    ceiling: f64,
    /// The row or column whose bounds cross, which needs no other proof.
    crossed: Option<String>,
    farkas: Option<Vec<f64>>,
    ray: Option<Vec<f64>>,
}

impl<'a> Incumbent<'a> {
    pub(crate) fn new(model: &'a Model, tolerance: f64, context: &'a Context) -> Self {
        let crossed = verify::crossed_bounds(&model.problem).map(|place| place.describe(model));
        Self {
            model,
            checker: Checker::new(&model.problem),
            certifier: Certifier::new(&model.problem, context),
            tolerance,
            best: None,
            basis: None,
            feasible: None,
            ceiling: f64::INFINITY,
            crossed: model.problem.ranks().first_text(crossed.as_deref()).map(|found| found.1),
            farkas: None,
            ray: None,
        }
    }

    /// An empty incumbent with the same tolerance, for another model.
    pub(super) fn for_model<'b>(&'b self, model: &'b Model) -> Incumbent<'b> {
        Incumbent::new(model, self.tolerance, self.certifier.context)
    }

    /// The verified optimum and its basis.
    pub(super) fn into_vertex(self) -> Option<(CheckedPoint, Basis)> {
        self.proven_optimum()?;
        self.best.zip(self.basis)
    }

    /// Takes as the answer a vertex that has been verified on the same model in other units.
    pub(super) fn adopt_vertex(&mut self, checked: CheckedPoint, basis: Basis) {
        (self.best, self.basis) = (Some(checked), Some(basis));
    }

    pub(crate) fn problem(&self) -> &'a Problem {
        &self.model.problem
    }

    pub(crate) fn gap_unit(&self) -> GapUnit {
        self.checker.gap_unit
    }

    /// Verifies a candidate and keeps it if it is an improvement. Returns whether it is proven.
    pub(crate) fn offer(&mut self, candidate: Candidate) -> bool {
        match candidate {
            Candidate::Optimum(point) => self.offer_point((&point).into()),
            Candidate::Farkas(multipliers) => {
                self.farkas = self.farkas.take().or_else(|| self.certifier.farkas(multipliers));
                self.farkas.is_some()
            }
            Candidate::Ray(steps) => {
                self.ray = self.ray.take().or_else(|| self.certifier.ray(steps));
                self.ray.is_some()
            }
        }
    }

    fn evaluate(&self, point: PrecisePoint) -> CheckedPoint {
        let mut checked = self.checker.evaluate(point, self.tolerance);
        checked.compare(self.ceiling, self.gap_unit(), self.tolerance);
        checked
    }

    /// Verifies a point and keeps it if it is an improvement. Returns whether it is optimal.
    pub(super) fn offer_point(&mut self, point: PrecisePoint) -> bool {
        let checked = self.evaluate(point);
        let is_optimal = checked.fault.is_none();
        self.keep_better(checked);
        is_optimal
    }

    /// Offers the point nearest to zero within the column bounds. It is often feasible, and then completes a ray's
    /// proof.
    pub(crate) fn offer_origin(&mut self) {
        let (values, duals) = (vec![0.0; self.model.column_count()], vec![0.0; self.model.row_count()]);
        self.offer(Candidate::Optimum(Point { values, duals }));
    }

    /// Makes a basic solution the answer if it is optimal, is no worse than the answer so far, and matches `basis`.
    /// Returns what refinement could still improve in it.
    pub(super) fn offer_vertex(
        &mut self,
        point: PrecisePoint,
        basis: Basis,
        budget: &Budget,
    ) -> Result<Option<Flaw>, SimplexError> {
        let mut checked = self.evaluate(point);
        if checked.feasibility.is_exact && checked.fault.is_some() {
            self.ceiling = self.ceiling.min(checked.safe_objective);
            self.best.iter_mut().for_each(|best| best.compare(self.ceiling, self.checker.gap_unit, self.tolerance));
        }
        let is_feasible = checked.feasibility.fault(self.tolerance).is_none();
        let is_optimal = self.is_acceptable(&checked);
        let flaw = if !is_feasible {
            Some(Flaw::Primal)
        } else if !checked.has_exact_duals {
            Some(Flaw::Dual)
        } else if checked.objective_cancels && (is_optimal || checked.is_nearly_optimal) {
            Some(Flaw::TooFar)
        } else if !is_optimal {
            Some(Flaw::Dual)
        } else {
            (!checked.feasibility.is_exact).then_some(Flaw::Primal)
        };
        let mut outcome = Ok(flaw);
        if is_optimal && (!checked.objective_cancels || self.optimum().is_none_or(|best| best.objective_cancels)) {
            let basic =
                checked.reduced_costs.iter_mut().zip(&basis.columns).filter(|pair| *pair.1 == BasisStatus::Basic);
            basic.for_each(|pair| *pair.0 = 0.0);
            let vectors = [&checked.point.values[..], &checked.point.duals, &checked.reduced_costs];
            match verify::basis_fault(self.problem(), &basis, vectors, self.tolerance, budget) {
                Ok(None) => {
                    (self.best, self.basis) = (Some(checked), Some(basis));
                    return outcome;
                }
                Ok(Some(_)) => {}
                Err(error) => outcome = Err(error),
            }
        }
        self.keep_better(checked);
        outcome
    }

    /// Whether `other` is optimal and no worse than the verified optimum, once that optimum's violations are charged at
    /// the duals of `other`. No other point may replace the optimum.
    fn is_acceptable(&self, other: &CheckedPoint) -> bool {
        let beats_other = |best: &CheckedPoint| {
            let loss = other.objective - best.objective - self.objective_tolerance(best);
            // The factor covers the rounding of the activities, which a huge dual magnifies.
            loss > 0.0 && loss > 2.0 * self.cost_of_violations(&other.point.duals)
        };
        other.fault.is_none() && !self.optimum().is_some_and(beats_other)
    }

    /// Σ |multiplier| × the verified optimum's violation of that row, or zero if rounded model data could explain the
    /// sum. In that case the exact solution only reflects the rounding, and the optimum within the tolerance is
    /// preferred.
    pub(super) fn cost_of_violations(&self, multipliers: &[f64]) -> f64 {
        let Some(best) = self.optimum() else { return 0.0 };
        let rows = self.problem().rows.iter().zip(&best.activities).zip(multipliers);
        let cost: f64 = rows.map(|((bounds, &activity), dual)| bounds.violation(activity) * dual.abs()).sum();
        if cost > verify::rounded_data_effect(self.problem(), &best.point.values, multipliers) { cost } else { 0.0 }
    }

    fn objective_tolerance(&self, checked: &CheckedPoint) -> f64 {
        self.tolerance * self.gap_unit().at(checked.objective)
    }

    /// Makes an earlier optimum the answer again, if the present optimum confirms its objective. Returns whether it
    /// does.
    pub(super) fn restore(&mut self, earlier: CheckedPoint) -> bool {
        // Each of the two objectives is within one tolerance of the true one.
        let agrees =
            |best: &CheckedPoint| (best.objective - earlier.objective).abs() <= 2.0 * self.objective_tolerance(best);
        let is_confirmed = self.proven_optimum().is_some_and(agrees);
        if is_confirmed {
            (self.best, self.basis) = (Some(earlier), None);
        }
        is_confirmed
    }

    /// Makes `checked` the best point if it is better. The loser is kept as `feasible` if it is the first feasible one.
    fn keep_better(&mut self, checked: CheckedPoint) {
        let is_better = match self.optimum() {
            Some(best) => {
                let differs = (checked.objective - best.objective).abs() > self.objective_tolerance(best);
                !checked.objective_cancels && (differs || best.objective_cancels) && self.is_acceptable(&checked)
            }
            None => checked.fault.is_none() || self.best.is_none() || checked.error < self.error(),
        };
        let mut other = Some(checked);
        if is_better {
            std::mem::swap(&mut other, &mut self.best);
            self.basis = None;
        }
        if self.feasible.is_none() {
            self.feasible = other.filter(|other| self.is_witness(other));
        }
    }

    /// The least tolerance at which the best point is optimal.
    pub(crate) fn error(&self) -> f64 {
        self.best.as_ref().map_or(f64::INFINITY, |best| best.error)
    }

    pub(crate) fn optimum(&self) -> Option<&CheckedPoint> {
        self.best.as_ref().filter(|best| best.fault.is_none())
    }

    /// The optimum, unless a certificate overrules it.
    pub(super) fn proven_optimum(&self) -> Option<&CheckedPoint> {
        self.optimum().filter(|_| self.decision() == Some(Status::Optimal))
    }

    /// Whether a point is feasible enough to prove unboundedness, for which a loose tolerance is not allowed.
    fn is_witness(&self, checked: &CheckedPoint) -> bool {
        checked.feasibility.fault(self.tolerance.min(LOOSEST_TOLERANCE)).is_none()
    }

    fn feasible_point(&self) -> Option<&CheckedPoint> {
        self.best.iter().chain(&self.feasible).find(|checked| self.is_witness(checked))
    }

    pub(crate) fn has_feasible_point(&self) -> bool {
        self.feasible_point().is_some()
    }

    /// Whether some point came so near to optimal that pivots are the shortest way to a proof.
    pub(crate) fn is_near_optimum(&self) -> bool {
        self.best.as_ref().is_some_and(|best| best.error <= NEARLY_OPTIMAL || best.is_nearly_optimal)
    }

    pub(crate) fn has_ray(&self) -> bool {
        self.ray.is_some()
    }

    /// The status that is proven, if nothing is left to find out.
    pub(crate) fn decision(&self) -> Option<Status> {
        if self.crossed.is_some() || self.farkas.is_some() {
            Some(Status::Infeasible)
        } else if self.ray.is_some() {
            self.has_feasible_point().then_some(Status::Unbounded)
        } else {
            self.optimum().map(|_| Status::Optimal)
        }
    }

    /// Whether pivots have nothing left to find: there is a certificate, or an optimum with its basis.
    pub(super) fn is_concluded(&self) -> bool {
        self.decision().is_some_and(|status| status != Status::Optimal || self.basis.is_some())
    }

    /// The answer, with the status `otherwise` if none is proven.
    pub(crate) fn into_solution(mut self, otherwise: Status, method: Method) -> Solution {
        if let Some(place) = &self.crossed {
            let message = format!("the lower bound of {place} is above its upper bound");
            return Solution { message: Some(message), ..Solution::empty(Status::Infeasible, method) };
        } else if self.best.is_none() && self.farkas.is_none() {
            self.offer_origin();
        }
        let undecided =
            if self.has_ray() && otherwise == Status::Stalled { Status::InfeasibleOrUnbounded } else { otherwise };
        let mut solution = Solution::empty(self.decision().unwrap_or(undecided), method);
        let checked = match solution.status {
            Status::Infeasible | Status::InfeasibleOrUnbounded => None,
            Status::Unbounded => self.feasible_point(),
            _ => self.best.as_ref(),
        };
        if let Some(checked) = checked {
            let sign = self.model.sense.sign();
            // Adding zero turns a negative zero into a plain one.
            let in_sense = |vector: &[f64]| vector.iter().map(|entry| sign * entry + 0.0).collect();
            solution.objective = Some(sign * checked.objective + 0.0);
            solution.residuals = Some(checked.residuals);
            (solution.values, solution.activities) = (checked.point.values.clone(), checked.activities.clone());
            if solution.status != Status::Unbounded {
                let met = if solution.status == Status::Optimal { self.tolerance } else { checked.error };
                solution.tolerance = Some(met).filter(|&met| met < 1.0);
                solution.duals = in_sense(&checked.point.duals);
                solution.reduced_costs = in_sense(&checked.reduced_costs);
            }
            match solution.status {
                Status::Optimal => solution.basis = self.basis.clone(),
                Status::Stalled => {
                    solution.message =
                        checked.fault.map(|fault| format!("at the best point, {}", fault.describe(self.model)));
                }
                _ => {}
            }
        }
        match self.farkas {
            Some(farkas) => solution.farkas = farkas,
            None => solution.ray = self.ray.unwrap_or_default(),
        }
        solution
    }
}
