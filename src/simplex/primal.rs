//! The primal simplex method, with devex pricing and Harris's ratio test. Bounds are shifted to keep the basis
//! feasible.

use fastrand::Rng;

use super::pricing::Pricing;
use super::ratio::{self, Breakpoint};
use super::state::{Simplex, State};
use crate::runtime::SimplexError;

/// Devex weights only grow, so all are reset to one when a weight exceeds this.
const LARGEST_WEIGHT: f64 = 1e8;

impl Simplex<'_> {
    /// A variable's dual infeasibility: how fast the objective falls as it leaves its bound.
    pub(super) fn dual_infeasibility(&self, variable: usize) -> f64 {
        let reduced_cost = self.reduced_costs[variable];
        if self.states[variable].can_move(-reduced_cost) { reduced_cost.abs() } else { 0.0 }
    }

    /// Pivots until the point is optimal, or returns a nonbasic variable that nothing blocks.
    pub(super) fn run_primal(&mut self, perturbation: f64, rng: &mut Rng) -> Result<Option<usize>, SimplexError> {
        let mut pricing = Pricing::new(self.values.len());
        self.begin_primal(&mut pricing, perturbation, rng);
        for _ in 0..self.most_pivots() {
            self.budget.spend(3 * pricing.candidate_count());
            self.budget.check()?;
            // 1. Pricing: choose the entering variable by devex.
            let Some(entering) = pricing.choose(self.tolerance, |variable| self.dual_infeasibility(variable)) else {
                return Ok(None);
            };
            // 2. Compute the pivot column by ftran.
            self.ftran(entering);
            let direction = -self.reduced_costs[entering].signum();
            let far_bound = self.bounds[entering].priced_by(-direction);
            let range = (far_bound - self.values[entering]).abs();
            // 3. Harris's ratio test: choose the leaving variable, or else flip the entering one to its other bound.
            let is_stale =
                match ratio::first(self.primal_breakpoints(direction, self.least_pivot()), self.tolerance, range) {
                    Some(leaving) => {
                        // 4. Compute the pivot row by btran. If it agrees with the column, change the basis.
                        self.btran_and_price(leaving.variable);
                        let entry = self.row.iter().find(|term| term.0 as usize == entering).map_or(0.0, |term| term.1);
                        match self.agrees(leaving.variable, entry) {
                            true => self.step_primal(leaving, entering, direction, &mut pricing)?,
                            false => self.refactor_after_error()?,
                        }
                    }
                    None if range.is_finite() => {
                        self.move_values(entering, direction * range);
                        self.make_nonbasic(entering);
                        false
                    }
                    None if self.lu.is_fresh() => return Ok(Some(entering)),
                    None => self.refactor_after_error()?,
                };
            // 5. After a refactorisation, recompute the values and reduced costs.
            if is_stale {
                self.recompute();
                self.begin_primal(&mut pricing, perturbation, rng);
            }
        }
        Err(SimplexError::Stuck)
    }

    /// Shifts the bounds so that no basic variable is infeasible or degenerate.
    fn begin_primal(&mut self, pricing: &mut Pricing, perturbation: f64, rng: &mut Rng) {
        for variable in 0..self.values.len() {
            let (value, is_in_place) = (self.values[variable], self.violation(variable) <= self.tolerance);
            if self.dual_infeasibility(variable) > self.tolerance {
                pricing.add_candidate(variable);
            }
            let bounds = &mut self.bounds[variable];
            // A fixed variable that leaves never returns, so it is no cause of cycling.
            if self.states[variable] == State::Basic && !(bounds.is_fixed() && is_in_place) {
                if value - bounds.lower <= self.tolerance {
                    bounds.lower = value - perturbation * (1.0 + rng.f64());
                }
                if bounds.upper - value <= self.tolerance {
                    bounds.upper = value + perturbation * (1.0 + rng.f64());
                }
            }
        }
    }

    /// Takes the step, updates the devex weights, and changes the basis. Returns whether it was refactored.
    fn step_primal(
        &mut self,
        leaving: Breakpoint,
        entering: usize,
        direction: f64,
        pricing: &mut Pricing,
    ) -> Result<bool, SimplexError> {
        let Breakpoint { variable, entry, room } = leaving;
        self.move_values(entering, direction * leaving.step());
        let (bounds, value) = (&mut self.bounds[variable], &mut self.values[variable]);
        let is_fixed = bounds.is_fixed();
        let bound = if direction * entry > 0.0 { &mut bounds.lower } else { &mut bounds.upper };
        if room < 0.0 && !is_fixed {
            *bound = *value;
        }
        *value = *bound;
        self.move_reduced_costs(variable, self.reduced_costs[entering] / entry);

        let weight = pricing.weights[entering] / (entry * entry);
        for &(other, other_entry) in &self.row {
            let other = other as usize;
            pricing.weights[other] = pricing.weights[other].max(weight * other_entry * other_entry);
            if self.dual_infeasibility(other) > self.tolerance {
                pricing.add_candidate(other);
            }
        }
        pricing.weights[variable] = weight.max(1.0);
        if weight > LARGEST_WEIGHT {
            pricing.weights.fill(1.0);
        }
        self.exchange(variable, entering, entry)
    }
}
