//! Has every claim verified on the original model, and keeps the best of them.

use crate::algebra::parallel::largest;
use crate::choices::Method;
use crate::control::budget::{Budget, Halt};
use crate::model::Model;
use crate::problem::{Claim, Point, Problem};
use crate::solution::{Basis, BasisStatus, Solution, Status};
use crate::verify::{self, Audit, Place};

const NEARLY_OPTIMAL: f64 = 1e-6;

/// A point that has been completed and audited.
struct Candidate {
    point: Point,
    reduced_costs: Vec<f64>,
    audit: Audit,
    basis: Option<Basis>,
}

pub(crate) struct Referee<'a> {
    model: &'a Model,
    tolerance: f64,
    /// The point nearest to optimal.
    best: Option<Candidate>,
    /// A feasible point, if `best` is not one.
    feasible: Option<Candidate>,
    /// Whether any point has been firm.
    has_firm_point: bool,
    /// Bounds that cross, which need no other proof.
    crossed: Option<Place>,
    farkas: Option<Vec<f64>>,
    ray: Option<Vec<f64>>,
}

impl<'a> Referee<'a> {
    pub(crate) fn new(model: &'a Model, tolerance: f64) -> Self {
        Self {
            model,
            tolerance,
            best: None,
            feasible: None,
            has_firm_point: false,
            crossed: verify::crossed_bounds(&model.problem),
            farkas: None,
            ray: None,
        }
    }

    /// The constant in the minimised objective.
    pub(crate) fn constant(&self) -> f64 {
        self.model.problem.offset
    }

    /// Returns whether the claim is proven.
    pub(crate) fn offer(&mut self, claim: Claim) -> bool {
        let problem = &self.model.problem;
        match claim {
            Claim::Optimum(point) => self.offer_point(point),
            Claim::Farkas(mut multipliers) => {
                verify::drop_unpriced(problem, &mut multipliers);
                self.farkas = self.farkas.take().or_else(|| {
                    cleaned(multipliers, |multipliers| {
                        verify::farkas_fault(problem, multipliers, self.tolerance).is_none()
                    })
                });
                self.farkas.is_some()
            }
            Claim::Ray(mut ray) => {
                ray.iter_mut()
                    .zip(&problem.columns)
                    .for_each(|(step, bounds)| *step = bounds.recession_cone().nearest(*step));
                self.ray = self
                    .ray
                    .take()
                    .or_else(|| cleaned(ray, |ray| verify::ray_fault(problem, ray, self.tolerance).is_none()));
                self.ray.is_some()
            }
        }
    }

    fn offer_point(&mut self, mut point: Point) -> bool {
        let problem = &self.model.problem;
        let reduced_costs = verify::complete(problem, &mut point);
        let audit = Audit::new(problem, &point.values, &point.duals, &reduced_costs);
        self.has_firm_point |= audit.is_firm(self.tolerance);
        let is_optimal = audit.fault(self.tolerance).is_none();
        let mut other = Some(Candidate { point, reduced_costs, audit, basis: None });
        let error = |candidate: &Option<Candidate>| {
            candidate.as_ref().map_or(f64::INFINITY, |candidate| candidate.audit.error())
        };
        if is_optimal || error(&other) < error(&self.best) {
            std::mem::swap(&mut other, &mut self.best);
        }
        if self.feasible.is_none() {
            self.feasible = other.filter(|other| other.audit.witness_fault(self.tolerance).is_none());
        }
        is_optimal
    }

    /// Offers the point nearest to zero within the columns' bounds, which is all that many a ray needs beside it.
    pub(crate) fn offer_origin(&mut self) {
        let (values, duals) = (vec![0.0; self.model.column_count()], vec![0.0; self.model.row_count()]);
        self.offer_point(Point { values, duals });
    }

    /// Returns whether the point is optimal and the basis its own. It is then the answer.
    pub(crate) fn offer_vertex(&mut self, mut point: Point, basis: Basis, budget: &Budget) -> Result<bool, Halt> {
        let problem = &self.model.problem;
        let mut reduced_costs = verify::complete(problem, &mut point);
        let basic = reduced_costs.iter_mut().zip(&basis.columns).filter(|pair| *pair.1 == BasisStatus::Basic);
        basic.for_each(|pair| *pair.0 = 0.0);
        let audit = Audit::new(problem, &point.values, &point.duals, &reduced_costs);
        let vectors = [&point.values[..], &point.duals, &reduced_costs];
        let is_proven = audit.fault(self.tolerance).is_none()
            && verify::basis_fault(problem, &basis, vectors, self.tolerance, budget)?.is_none();
        if is_proven {
            self.has_firm_point |= audit.is_firm(self.tolerance);
            self.best = Some(Candidate { point, reduced_costs, audit, basis: Some(basis) });
        }
        Ok(is_proven)
    }

    pub(crate) fn problem(&self) -> &'a Problem {
        &self.model.problem
    }

    /// The least tolerance at which the best point is optimal.
    pub(crate) fn error(&self) -> f64 {
        self.best.as_ref().map_or(f64::INFINITY, |best| best.audit.error())
    }

    fn feasible_point(&self) -> Option<&Candidate> {
        self.best.iter().chain(&self.feasible).find(|candidate| candidate.audit.witness_fault(self.tolerance).is_none())
    }

    pub(crate) fn has_feasible_point(&self) -> bool {
        self.feasible_point().is_some()
    }

    /// Whether some point came so near to optimal that the model surely has an optimum.
    pub(crate) fn is_near_optimum(&self) -> bool {
        self.error() <= NEARLY_OPTIMAL
    }

    /// Whether the model is held feasible for a point that is so only relative to its own huge terms.
    pub(crate) fn doubts_feasibility(&self) -> bool {
        !self.has_firm_point
            && self.decision().map_or_else(|| self.has_feasible_point(), |status| status != Status::Infeasible)
    }

    /// Notes whether a point is firm, without making it a candidate.
    pub(crate) fn look_at(&mut self, mut point: Point) {
        let reduced_costs = verify::complete(self.problem(), &mut point);
        self.has_firm_point |=
            Audit::new(self.problem(), &point.values, &point.duals, &reduced_costs).is_firm(self.tolerance);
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
            self.best.as_ref().filter(|best| best.audit.fault(self.tolerance).is_none()).map(|_| Status::Optimal)
        }
    }

    /// The answer, with the status `otherwise` if none is proven.
    pub(crate) fn into_solution(mut self, otherwise: Status, method: Method) -> Solution {
        if let Some(place) = self.crossed {
            let message = format!("the lower bound of {} is above its upper bound", place.describe(self.model));
            return Solution { message: Some(message), ..Solution::empty(Status::Infeasible, method) };
        } else if self.best.is_none() && self.farkas.is_none() {
            self.offer_origin();
        }
        let undecided =
            if self.has_ray() && otherwise == Status::Stalled { Status::InfeasibleOrUnbounded } else { otherwise };
        // A doubt that a limit has kept from being looked into stands.
        let decision = self.decision().filter(|_| otherwise == Status::Stalled || !self.doubts_feasibility());
        let mut solution = Solution::empty(decision.unwrap_or(undecided), method);
        let candidate = match solution.status {
            Status::Infeasible | Status::InfeasibleOrUnbounded => None,
            Status::Unbounded => self.feasible_point(),
            _ => self.best.as_ref(),
        };
        if let Some(Candidate { point, reduced_costs, audit, basis }) = candidate {
            let sign = self.model.sense.sign();
            // Adding zero turns a negative zero into a plain one.
            let in_sense = |vector: &[f64]| vector.iter().map(|entry| sign * entry + 0.0).collect();
            solution.objective = Some(sign * audit.objective + 0.0);
            solution.residuals = Some(audit.residuals);
            solution.activities = self.model.problem.matrix.times(&point.values);
            solution.values = point.values.clone();
            solution.basis = basis.clone();
            if solution.status != Status::Unbounded {
                let met = if solution.status == Status::Optimal { self.tolerance } else { audit.error() };
                solution.tolerance = Some(met).filter(|&met| met < 1.0);
                (solution.duals, solution.reduced_costs) = (in_sense(&point.duals), in_sense(reduced_costs));
            }
        }
        match self.farkas {
            Some(farkas) => solution.farkas = farkas,
            None => solution.ray = self.ray.unwrap_or_default(),
        }
        solution
    }
}

/// The shares of a certificate's largest entry below which its entries are tried as zeros. An interior point leaves
/// traces on everything that the proof does not need, and those can lean on infinite bounds.
const TRACES: [f64; 4] = [0.0, 1e-12, 1e-9, 1e-6];

/// The certificate with a largest entry near one, if it or a cleaner form of it `passes`.
fn cleaned(mut certificate: Vec<f64>, passes: impl Fn(&[f64]) -> bool) -> Option<Vec<f64>> {
    let size = largest(certificate.iter().map(|entry| entry.abs()));
    if !size.is_normal() {
        return None;
    }
    certificate.iter_mut().for_each(|entry| *entry /= size);
    for trace in TRACES {
        certificate.iter_mut().filter(|entry| entry.abs() <= trace).for_each(|entry| *entry = 0.0);
        if passes(&certificate) {
            return Some(certificate);
        }
    }
    None
}
