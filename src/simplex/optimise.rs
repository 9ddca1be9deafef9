//! Optimises from any basis, by alternating the dual and the primal simplex method. The dual method shifts costs, and
//! the primal method shifts bounds. Undoing one method's shifts can leave infeasibilities, which the other removes.

use fastrand::Rng;

use super::state::{Simplex, State};
use crate::lp::{Algorithm, Candidate, Outcome, Point, Stats};
use crate::runtime::{SimplexError, Stop};

/// The size of the first shifts against degeneracy, in tolerances. It decays after each primal run, so that the rounds
/// end.
const PERTURBATION: f64 = 200.0;
const PERTURBATION_DECAY: f64 = 0.5;
const MOST_ROUNDS: usize = 30;
/// The factor by which [`Simplex::tighten`] multiplies the tolerance.
const TIGHTENING: f64 = 0.03;

impl Algorithm for Simplex<'_> {
    /// `work` is counted by the [`Budget`](crate::runtime::budget::Budget), whose own limit also applies.
    fn advance(&mut self, work: f64) -> Result<Outcome, Stop> {
        match self.budget.within(work as u64, || self.optimise()) {
            Ok(candidate) => Ok(Outcome::Candidate(candidate)),
            Err(SimplexError::OutOfWork) => Ok(Outcome::Paused),
            Err(SimplexError::Stuck) => Ok(Outcome::no_progress()),
            Err(SimplexError::Stopped(stop)) => Err(stop),
        }
    }

    fn best_point(&mut self) -> Option<Point> {
        Some(self.point())
    }

    fn stats(&self) -> Stats {
        Stats { iterations: 0, pivots: self.pivots, work: self.budget.spent() as f64 }
    }
}

impl Simplex<'_> {
    /// Pivots to an optimal basis, or to one that shows that there is none. With a ray, the point is feasible.
    pub(crate) fn optimise(&mut self) -> Result<Candidate, SimplexError> {
        let mut rng = Rng::with_seed(self.pivots);
        let mut perturbation = PERTURBATION * self.tolerance;
        let mut ray = None;
        for _ in 0..MOST_ROUNDS {
            // Take off the shifts. Then run the dual method if the basis is infeasible, or else the primal method.
            self.cost.copy_from_slice(&self.form.cost);
            self.bounds.copy_from_slice(&self.form.bounds);
            self.recompute();
            if !self.values.iter().chain(&self.reduced_costs).all(|number| number.is_finite()) {
                break;
            }
            if self.lu.basis().any(|variable| self.violation(variable) > self.tolerance) {
                if let Some(variable) = self.run_dual(perturbation, &mut rng)? {
                    // The checker needs the products of a proof to cancel to their last bits.
                    self.refine_row(variable);
                    return Ok(Candidate::Farkas(self.farkas(variable)));
                }
            } else if let Some(ray) = ray {
                return Ok(Candidate::Ray(ray));
            } else if (0..self.values.len()).any(|variable| self.dual_infeasibility(variable) > self.tolerance) {
                ray = self.run_primal(perturbation, &mut rng)?.map(|variable| self.ray(variable));
                perturbation *= PERTURBATION_DECAY;
            } else {
                return Ok(Candidate::Optimum(self.point()));
            }
        }
        Err(SimplexError::Stuck)
    }

    /// Lowers the tolerance for the next [`optimise`](Self::optimise), and refactors.
    pub(crate) fn tighten(&mut self) -> Result<(), SimplexError> {
        self.tolerance *= TIGHTENING;
        self.refactor()
    }

    /// Puts the nonbasic variables at their bounds, and recomputes the basic values and the reduced costs.
    pub(super) fn recompute(&mut self) {
        for variable in 0..self.values.len() {
            if self.states[variable] != State::Basic {
                self.make_nonbasic(variable);
            }
        }
        self.compute_values();
        self.compute_reduced_costs();
    }

    /// The Farkas multipliers given by the pivot row, which must be that of `variable`.
    fn farkas(&self, variable: usize) -> Vec<f64> {
        let sign = if self.values[variable] < self.bounds[variable].lower { -1.0 } else { 1.0 };
        let mut multipliers = vec![0.0; self.form.matrix.nrows()];
        for &(row, value) in &self.inverse_row {
            multipliers[row as usize] = sign * value * self.form.cost_unit(self.form.ncols() + row as usize);
        }
        multipliers
    }

    /// The ray given by the pivot column, which must be that of `variable`.
    fn ray(&self, variable: usize) -> Vec<f64> {
        let sign = self.reduced_costs[variable].signum();
        let mut ray = vec![0.0; self.values.len()];
        for (variable, entry) in
            self.column.iter().map(|&(basic, entry)| (basic as usize, entry)).chain([(variable, -1.0)])
        {
            ray[variable] = sign * entry * self.form.units[variable];
        }
        ray.truncate(self.form.ncols());
        ray
    }
}
