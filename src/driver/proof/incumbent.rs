//! Has every candidate verified on the original model, and keeps the best of them.

use super::certifier::{ByFactor, Certifier, Polisher};
use crate::linalg::tasks;
use crate::lp::{
    Basis, BasisStatus, Bounds, Candidate, GapUnit, Model, Point, PrecisePoint, Problem, Status, rounding,
};
use crate::runtime::{Budget, Context, SimplexError};
use crate::simplex::Errors;
use crate::verify::{self, CheckedPoint, Checker, Conflict, Farkas, LOOSEST_TOLERANCE};

/// A point that is optimal at this tolerance goes to crossover, without solving the auxiliary problems.
const NEARLY_OPTIMAL: f64 = 1e-6;

/// What more precise pivots could improve in a basic solution.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Flaw {
    Inexact(Errors),
    /// The solution is so large that rounding spoils its objective.
    TooFar,
}

/// A basic solution.
pub(crate) struct Vertex {
    pub point: PrecisePoint,
    pub basis: Basis,
    /// Whether the rounding of the model's numbers explains all its violations.
    pub is_feasible: bool,
}

/// The best verified points and certificates of a solve so far.
pub(crate) struct Incumbent<'a> {
    pub(super) model: &'a Model,
    checker: Checker<'a>,
    pub(super) certifier: Certifier<'a>,
    pub(super) tolerance: f64,
    /// The point nearest to optimal, and its basis if that is verified.
    pub(super) best: Option<CheckedPoint>,
    pub(super) basis: Option<Basis>,
    /// A feasible point, if `best` is not one.
    feasible: Option<CheckedPoint>,
    /// The least objective of a basic solution that is exactly feasible.
    ceiling: f64,
    /// The row or column whose bounds cross, which needs no other proof.
    pub(super) crossed: Option<String>,
    pub(super) farkas: Option<Vec<f64>>,
    /// A proof of a conflict that the rounding of the model's numbers explains. It counts only if no optimum passes.
    pub(super) weak_farkas: Option<Vec<f64>>,
    /// Whether pivots have found a firm conflict, but no proof that passes. No point is an answer then.
    pub(super) is_refuted: bool,
    /// Whether an exact, optimal vertex has been passed over for another optimum.
    has_lost_vertex: bool,
    pub(super) ray: Option<Vec<f64>>,
}

impl<'a> Incumbent<'a> {
    pub(crate) fn new(model: &'a Model, tolerance: f64, context: &'a Context) -> Self {
        Self::of_part(model, Checker::new(&model.problem), &ByFactor, tolerance, context)
    }

    /// For the columns of `model` that `checker` has. `model` need have no entries.
    pub(crate) fn of_part(
        model: &'a Model,
        checker: Checker<'a>,
        polisher: &'a dyn Polisher,
        tolerance: f64,
        context: &'a Context,
    ) -> Self {
        Self {
            model,
            certifier: Certifier::new(&checker, polisher, context),
            checker,
            tolerance,
            best: None,
            basis: None,
            feasible: None,
            ceiling: f64::INFINITY,
            crossed: verify::crossed_bounds(&model.problem).map(|place| place.describe(model)),
            farkas: None,
            weak_farkas: None,
            is_refuted: false,
            has_lost_vertex: false,
            ray: None,
        }
    }

    /// An empty incumbent with the same tolerance, for another model.
    pub(crate) fn for_model<'b>(&'b self, model: &'b Model) -> Incumbent<'b> {
        Incumbent::new(model, self.tolerance, self.certifier.context)
    }

    /// The verified optimum and its basis.
    pub(crate) fn into_vertex(self) -> Option<(CheckedPoint, Basis)> {
        self.proven_optimum()?;
        self.best.zip(self.basis)
    }

    /// Takes as the answer a vertex that has been verified on the same model in other units.
    pub(crate) fn adopt_vertex(&mut self, checked: CheckedPoint, basis: Basis) {
        (self.best, self.basis) = (Some(checked), Some(basis));
    }

    pub(crate) fn problem(&self) -> &'a Problem {
        self.checker.problem
    }

    pub(crate) fn gap_unit(&self) -> GapUnit {
        self.checker.gap_unit
    }

    /// Verifies a candidate and keeps it if it is an improvement. Returns whether it is proven.
    pub(crate) fn offer(&mut self, candidate: Candidate) -> bool {
        match candidate {
            Candidate::Optimum(point) => self.offer_point((&point).into()),
            Candidate::Farkas(multipliers) => {
                if self.farkas.is_none() {
                    let values = self.best.as_ref().map_or_else(|| self.origin(), |best| best.point.values.clone());
                    self.offer_farkas(multipliers, &values);
                }
                self.farkas.is_some()
            }
            Candidate::Ray(steps) => {
                self.ray = self.ray.take().or_else(|| self.certifier.ray(steps));
                self.confront_best();
                self.ray.is_some()
            }
        }
    }

    /// Verifies `multipliers`, and returns the conflict that they prove near `values`.
    fn offer_farkas(&mut self, multipliers: Vec<f64>, values: &[f64]) -> Option<Conflict> {
        let proof = self.certifier.farkas(multipliers)?;
        let conflict = Farkas { problem: self.problem(), merger: self.checker.merger }.conflict_at(&proof, values);
        match conflict {
            Some(Conflict::Firm) => self.farkas = Some(proof),
            _ => self.weak_farkas = Some(proof),
        }
        conflict
    }

    /// Takes the Farkas multipliers that pivots have found at the basic solution `values`. If rounding explains their
    /// conflict, a row is loosened to end it, and is returned with its new bounds.
    pub(crate) fn offer_conflict(&mut self, mut multipliers: Vec<f64>, values: &[f64]) -> Option<(usize, Bounds)> {
        verify::drop_unpriced(self.problem(), &mut multipliers);
        let exact = Farkas { problem: self.problem(), merger: self.checker.merger }.conflict_at(&multipliers, values);
        match self.offer_farkas(multipliers, values).or(exact)? {
            Conflict::Firm => {
                self.is_refuted = true;
                None
            }
            Conflict::Rounded { row, step } => Some((row, self.checker.loosen(row, step))),
        }
    }

    /// From now on, an optimum may depend on how the model's decimals are rounded, if its long numbers blur it as much.
    pub(crate) fn excuse_conversion(&mut self) {
        self.checker.excuses_conversion = true;
    }

    fn evaluate(&self, point: PrecisePoint) -> CheckedPoint {
        let mut checked = self.checker.evaluate(point, self.tolerance);
        self.confront(&mut checked);
        checked
    }

    /// Fails a point that passes its own tests, if the solve has seen something that contradicts it.
    fn confront(&self, checked: &mut CheckedPoint) {
        checked.compare(self.ceiling, self.gap_unit(), self.tolerance);
        if self.certifier.has_thin_ray {
            checked.demand_exact_duals();
        }
    }

    fn confront_best(&mut self) {
        if let Some(mut best) = self.best.take() {
            self.confront(&mut best);
            self.best = Some(best);
        }
    }

    /// Verifies a point and keeps it if it is an improvement. Returns whether it is optimal.
    pub(crate) fn offer_point(&mut self, point: PrecisePoint) -> bool {
        let checked = self.evaluate(point);
        let is_optimal = checked.fault.is_none();
        self.keep_better(checked);
        is_optimal
    }

    /// The point nearest to zero within the column bounds.
    fn origin(&self) -> Vec<f64> {
        tasks::mapped(&self.problem().columns, |bounds| bounds.nearest(0.0))
    }

    /// Offers the origin. It is often feasible, and then completes a ray's proof.
    pub(crate) fn offer_origin(&mut self) {
        self.offer(Candidate::Optimum(Point { values: self.origin(), duals: vec![0.0; self.model.row_count()] }));
    }

    /// Makes a basic solution the answer if it is optimal, may replace the answer so far, and matches its basis. Returns
    /// what refinement could still improve in it.
    pub(crate) fn offer_vertex(&mut self, vertex: Vertex, budget: &Budget) -> Result<Option<Flaw>, SimplexError> {
        let Vertex { point, basis, is_feasible } = vertex;
        let mut checked = self.evaluate(point);
        let is_feasible = is_feasible && checked.feasibility.fault(self.tolerance).is_none();
        if is_feasible {
            self.is_refuted = false;
            self.ceiling = self.ceiling.min(checked.safe_objective);
            self.confront_best();
        }
        checked.is_exact = is_feasible && checked.has_exact_duals;
        let flaw = if checked.feasibility.fault(self.tolerance).is_some() {
            Some(Flaw::Inexact(Errors::Primal))
        } else if !checked.has_exact_duals && self.ray.is_none() {
            Some(Flaw::Inexact(Errors::Dual))
        } else if !is_feasible {
            Some(Flaw::Inexact(Errors::Primal))
        } else if self.ray.is_some() {
            None
        } else if checked.objective_cancels && (checked.fault.is_none() || checked.is_nearly_optimal) {
            Some(Flaw::TooFar)
        } else if checked.fault.is_some() {
            Some(Flaw::Inexact(if checked.fails_by_rows { Errors::Primal } else { Errors::Dual }))
        } else {
            None
        };
        let mut outcome = Ok(flaw);
        if self.is_improved_by(&checked, true) {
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
        if checked.is_exact || self.optimum().is_none() {
            self.keep_better(checked);
        }
        outcome
    }

    /// Whether two optima have the same objective. Each may be one tolerance from the true one.
    fn agree(&self, one: &CheckedPoint, other: &CheckedPoint) -> bool {
        let rounding = (one.safe_objective - one.objective).max(other.safe_objective - other.objective);
        (one.objective - other.objective).abs() <= 2.0 * self.tolerance * self.gap_unit().at(one.objective) + rounding
    }

    /// Whether `new` is an optimum that is to be believed in place of the one so far.
    fn is_improved_by(&self, new: &CheckedPoint, has_basis: bool) -> bool {
        let Some(old) = self.optimum() else { return new.fault.is_none() };
        let leans_less = new.is_exact || !old.is_exact && new.leaning <= old.leaning;
        if new.fault.is_some() {
            false
        } else if !self.agree(old, new) {
            match self.rounding_explains(old, new) {
                true => new.objective < old.objective,
                // A vertex that is not exact is refined first.
                false => leans_less && (new.is_exact || !has_basis),
            }
        } else if old.objective_cancels != new.objective_cancels {
            old.objective_cancels
        } else {
            has_basis || self.basis.is_none() && leans_less
        }
    }

    /// Whether the rounding of the model's numbers explains why two optima disagree. The worse one then only reflects
    /// that rounding, as when shares that add up to 1.000000001 force a whole product to zero.
    pub(crate) fn rounding_explains(&self, one: &CheckedPoint, other: &CheckedPoint) -> bool {
        let (better, worse) = if one.objective < other.objective { (one, other) } else { (other, one) };
        let rounding = self.checker.priced_rounding(&better.point.values, &worse.point.duals, rounding::written);
        worse.objective - better.objective <= rounding
    }

    /// If an exact vertex has lost to the optimum by rounding alone, loosens the rows that the optimum violates, and
    /// returns the bounds of all the rows. The loosened problem has a vertex with the optimum's objective.
    pub(crate) fn loosen_for_optimum(&mut self) -> Option<Vec<Bounds>> {
        let activities =
            self.proven_optimum().filter(|_| self.has_lost_vertex && self.basis.is_none())?.activities.clone();
        let rows = &self.problem().rows;
        let loosened = |(row, (&bounds, activity)): (usize, (&Bounds, f64))| match activity - bounds.nearest(activity) {
            0.0 => bounds,
            violation => self.checker.loosen(row, violation),
        };
        Some(rows.iter().zip(activities).enumerate().map(loosened).collect())
    }

    /// Makes an earlier optimum the answer again, if the present optimum confirms its objective. Returns whether it
    /// does.
    pub(crate) fn restore(&mut self, earlier: CheckedPoint) -> bool {
        let is_confirmed = self.proven_optimum().is_some_and(|best| self.agree(best, &earlier));
        if is_confirmed {
            (self.best, self.basis) = (Some(earlier), None);
        }
        is_confirmed
    }

    /// Makes `checked` the best point if it is better. The loser is kept as `feasible` if it is the first feasible one.
    fn keep_better(&mut self, checked: CheckedPoint) {
        let is_nearer = self.optimum().is_none() && (self.best.is_none() || checked.error < self.error());
        let is_better = is_nearer || self.is_improved_by(&checked, false);
        self.has_lost_vertex |= !is_better && checked.is_exact && checked.fault.is_none();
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
    pub(crate) fn proven_optimum(&self) -> Option<&CheckedPoint> {
        self.optimum().filter(|_| self.decision() == Some(Status::Optimal))
    }

    /// Whether a point is feasible enough to prove unboundedness, for which a loose tolerance is not allowed.
    fn is_witness(&self, checked: &CheckedPoint) -> bool {
        checked.feasibility.fault(self.tolerance.min(LOOSEST_TOLERANCE)).is_none()
    }

    pub(super) fn feasible_point(&self) -> Option<&CheckedPoint> {
        self.best.iter().chain(&self.feasible).find(|checked| self.is_witness(checked))
    }

    /// The point of the answer that is proven, if it has one.
    pub(crate) fn proven_point(&self) -> Option<&CheckedPoint> {
        match self.decision()? {
            Status::Optimal => self.optimum(),
            Status::Unbounded => self.feasible_point(),
            _ => None,
        }
    }

    /// How far the proven answer leans on the tolerance.
    pub(crate) fn leaning(&self) -> f64 {
        let leaning = |point: &CheckedPoint| if self.has_ray() { point.feasibility.leaning } else { point.leaning };
        self.proven_point().map_or(0.0, leaning)
    }

    /// Whether the proven answer leans on the tolerance no more than sums in f64 must, or a rough one is asked for.
    pub(crate) fn is_founded(&self) -> bool {
        self.tolerance > LOOSEST_TOLERANCE || self.leaning() <= verify::ROUNDING || self.is_exact()
    }

    /// Whether the proven answer has no error for pivots to remove.
    pub(crate) fn is_exact(&self) -> bool {
        self.proven_point().is_none_or(|point| point.is_exact || self.has_ray() && point.feasibility.leaning == 0.0)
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
        } else if self.is_refuted {
            None
        } else if self.ray.is_some() {
            self.has_feasible_point().then_some(Status::Unbounded)
        } else {
            self.optimum().map(|_| Status::Optimal)
        }
    }

    /// Whether pivots have nothing left to find: there is a certificate, or an optimum with its basis.
    pub(crate) fn is_concluded(&self) -> bool {
        self.decision().is_some_and(|status| status != Status::Optimal || self.basis.is_some())
    }

    /// Offers a point from before the search. One without duals cannot be ranked, so it yields to any feasible point.
    pub(crate) fn fall_back_on(&mut self, mut point: Point) {
        let yields = point.duals.is_empty() && self.has_feasible_point();
        if self.decision().is_none() && !yields {
            point.duals.resize(self.model.row_count(), 0.0);
            self.offer(Candidate::Optimum(point));
        }
    }
}
