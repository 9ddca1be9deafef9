//! The dual simplex method, with steepest-edge pricing and the bound-flipping ratio test. Costs are shifted to keep the
//! basis dual feasible.

use fastrand::Rng;

use super::pricing::Pricing;
use super::ratio::{self, Breakpoint};
use super::state::{Simplex, State};
use crate::linalg::lu::Term;
use crate::runtime::SimplexError;

/// The bound-flipping ratio test backs up to an earlier breakpoint if the pivot would be below this share of the
/// largest pivot passed (or of 1, if that is less).
const PIVOT_SHARE: f64 = 0.1;
/// Lower limit on a steepest-edge weight. Without it, a weight that rounding has taken near zero would always be
/// chosen.
const LEAST_WEIGHT: f64 = 1e-4;
/// A violation that no pivot can remove counts as rounding error up to `EXCUSED_TOLERANCES` × the tolerance +
/// `EXCUSED_SHARE` × its terms. The checker decides later whether it matters.
const EXCUSED_TOLERANCES: f64 = 10.0;
const EXCUSED_SHARE: f64 = 1e-11;

impl Simplex<'_> {
    /// How far a variable is outside its bounds.
    pub(super) fn violation(&self, variable: usize) -> f64 {
        self.bounds[variable].violation(self.values[variable])
    }

    /// Pivots until the point is feasible, or returns a basic variable whose row proves that none is.
    pub(super) fn run_dual(&mut self, perturbation: f64, rng: &mut Rng) -> Result<Option<usize>, SimplexError> {
        let mut pricing = Pricing::new(self.values.len());
        let (mut breakpoints, mut solved) = (Vec::new(), Vec::new());
        self.begin_dual(&mut pricing, perturbation, rng);
        for _ in 0..self.most_pivots() {
            self.budget.spend(3 * pricing.candidate_count());
            self.budget.check()?;
            // 1. Pricing: choose the leaving variable by dual steepest edge.
            let Some(leaving) = pricing.choose(self.tolerance, |variable| self.violation(variable)) else {
                return Ok(None);
            };
            // 2. Compute the pivot row by btran.
            self.btran_and_price(leaving);
            let target = self.bounds[leaving].nearest(self.values[leaving]);
            let direction = (self.values[leaving] - target).signum();
            breakpoints.clear();
            breakpoints.extend(self.dual_breakpoints(direction, self.least_pivot()));
            // 3. Bound-flipping ratio test: choose the entering variable.
            let is_stale = match self.flip_bounds(&mut breakpoints, self.violation(leaving)) {
                Some((flips, entering)) => {
                    // 4. Compute the pivot column by ftran, and check that it agrees with the row.
                    self.ftran(entering.variable);
                    if self.agrees(leaving, entering.entry) {
                        // 5. Update the edge weights, flip the bounds passed, and change the basis.
                        self.update_edges(&mut pricing, leaving, entering, &mut solved);
                        self.flip(&breakpoints[..flips], &mut pricing, &mut solved);
                        self.step_dual(leaving, target, entering, &mut pricing)?
                    } else {
                        self.refactor_after_error()?
                    }
                }
                None if !self.lu.is_fresh() => self.refactor_after_error()?,
                None if self.absorb_violation(leaving) => false,
                None => return Ok(Some(leaving)),
            };
            // 6. After a refactorisation, recompute the values and reduced costs.
            if is_stale {
                self.recompute();
                self.begin_dual(&mut pricing, perturbation, rng);
            }
        }
        Err(SimplexError::Stuck)
    }

    /// Shifts the costs so that no nonbasic variable is dual infeasible or degenerate.
    fn begin_dual(&mut self, pricing: &mut Pricing, perturbation: f64, rng: &mut Rng) {
        for variable in 0..self.values.len() {
            let sign = match self.states[variable] {
                State::Basic => {
                    pricing.add_candidate(variable);
                    continue;
                }
                State::Fixed => continue,
                State::Lower => 1.0,
                State::Upper => -1.0,
                State::Superbasic => 0.0,
            };
            if sign * self.reduced_costs[variable] <= self.tolerance {
                self.shift_cost(variable, sign * perturbation * (1.0 + rng.f64()));
            }
        }
    }

    /// Shifts the cost of `variable` so that its reduced cost becomes `reduced_cost`.
    fn shift_cost(&mut self, variable: usize, reduced_cost: f64) {
        self.cost[variable] += reduced_cost - self.reduced_costs[variable];
        self.reduced_costs[variable] = reduced_cost;
    }

    /// The bound-flipping ratio test, in Harris groups. Returns the number of variables to flip, which it moves to the
    /// front of `breakpoints`, and the entering variable. Returns `None` if flipping all leaves a violation.
    fn flip_bounds(&self, breakpoints: &mut [Breakpoint], mut violation: f64) -> Option<(usize, Breakpoint)> {
        let (mut passed, mut choices) = (0, Vec::new());
        while passed < breakpoints.len() && violation > self.tolerance {
            self.budget.spend(2 * (breakpoints.len() - passed));
            let step = ratio::longest_step(breakpoints[passed..].iter().copied(), self.tolerance, f64::INFINITY);
            let start = passed;
            for place in start..breakpoints.len() {
                let Breakpoint { variable, entry, room } = breakpoints[place];
                if room / entry.abs() <= step {
                    violation -= entry.abs() * (self.bounds[variable].upper - self.bounds[variable].lower);
                    breakpoints.swap(passed, place);
                    passed += 1;
                }
            }
            let group = breakpoints[start..passed].iter().copied();
            choices.push((start, group.max_by(|one, other| one.entry.abs().total_cmp(&other.entry.abs()))?));
        }
        let largest = choices.iter().fold(0.0, |largest, choice| choice.1.entry.abs().max(largest));
        let is_sound = |choice: &(usize, Breakpoint)| choice.1.entry.abs() >= PIVOT_SHARE * largest.min(1.0);
        choices.into_iter().rfind(is_sound).filter(|_| violation <= self.tolerance)
    }

    /// Updates the steepest-edge weights ‖eᵢᵀB⁻¹‖², by the recurrence of Forrest and Goldfarb (1992).
    fn update_edges(&mut self, pricing: &mut Pricing, leaving: usize, entering: Breakpoint, solved: &mut Vec<Term>) {
        let weight: f64 = self.inverse_row.iter().map(|term| term.1 * term.1).sum();
        self.lu.solve_aside(&self.inverse_row, solved, self.budget);
        solved.iter().for_each(|&(variable, value)| self.scratch[variable as usize] = value);
        for &(variable, entry) in self.column.iter().filter(|term| term.0 as usize != leaving) {
            let (ratio, other) = (entry / entering.entry, &mut pricing.weights[variable as usize]);
            *other = (*other + ratio * (ratio * weight - 2.0 * self.scratch[variable as usize])).max(LEAST_WEIGHT);
        }
        solved.iter().for_each(|term| self.scratch[term.0 as usize] = 0.0);
        pricing.weights[entering.variable] = (weight / (entering.entry * entering.entry)).max(LEAST_WEIGHT);
    }

    /// Moves each of `flips` to its other bound, and updates the basic values by one ftran.
    fn flip(&mut self, flips: &[Breakpoint], pricing: &mut Pricing, solved: &mut Vec<Term>) {
        if flips.is_empty() {
            return;
        }
        let mut moved = Vec::new();
        for &Breakpoint { variable, .. } in flips {
            let bounds = self.bounds[variable];
            let other = if self.states[variable] == State::Lower { bounds.upper } else { bounds.lower };
            let step = other - std::mem::replace(&mut self.values[variable], other);
            self.states[variable] = self.nonbasic_state(variable);
            moved.extend(self.form.matrix.entries(variable).map(|(row, entry)| (row as u32, entry * step)));
        }
        self.lu.solve_aside(&moved, solved, self.budget);
        for &(variable, change) in solved.iter() {
            self.values[variable as usize] -= change;
            pricing.add_candidate(variable as usize);
        }
    }

    /// Takes the dual and primal steps, and changes the basis. Returns whether it was refactored.
    fn step_dual(
        &mut self,
        leaving: usize,
        bound: f64,
        entering: Breakpoint,
        pricing: &mut Pricing,
    ) -> Result<bool, SimplexError> {
        let Breakpoint { variable, entry, room } = entering;
        if room < 0.0 {
            self.shift_cost(variable, 0.0);
        }
        self.move_reduced_costs(leaving, self.reduced_costs[variable] / entry);
        self.move_values(variable, (self.values[leaving] - bound) / entry);
        self.values[leaving] = bound;
        self.column.iter().for_each(|term| pricing.add_candidate(term.0 as usize));
        pricing.add_candidate(variable);
        self.exchange(leaving, variable, entry)
    }

    /// Widens the bounds of a basic variable to include its value, if its violation is only rounding error. Returns
    /// whether it did. The pivot row must be that of `variable`.
    fn absorb_violation(&mut self, variable: usize) -> bool {
        let row_terms = |row: u32| {
            self.form.transposed.entries(row as usize).map(|(other, entry)| (entry * self.values[other]).abs()).sum()
        };
        let terms: f64 = self.inverse_row.iter().map(|&(row, factor)| f64::abs(row_terms(row)) * factor.abs()).sum();
        let is_rounding = self.violation(variable) <= EXCUSED_TOLERANCES * self.tolerance + EXCUSED_SHARE * terms;
        if is_rounding {
            let (value, bounds) = (self.values[variable], &mut self.bounds[variable]);
            (bounds.lower, bounds.upper) = (bounds.lower.min(value), bounds.upper.max(value));
            self.form.bounds[variable] = *bounds;
        }
        is_rounding
    }
}
