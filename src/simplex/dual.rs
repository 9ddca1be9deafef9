//! The iterations of the dual simplex method, with steepest-edge pricing (Forrest and Goldfarb, 1992).

use super::pricing::Pricing;
use super::stage::{Basic, Breakpoint, End, Pause, Stage};
use super::state::{Simplex, State};
use super::tableau::entry_at;
use crate::linalg::lu::Lanes;
use crate::lp::Bounds;
use crate::runtime::SimplexError;

/// Lower limit on a steepest-edge weight. Without it, a weight that rounding has taken near zero would always be
/// chosen.
const LEAST_WEIGHT: f64 = 1e-4;
/// A row is priced again if its updated weight proves to be less than this share of the true one.
const WEIGHT_SHARE: f64 = 0.25;
/// A violation that no pivot can remove counts as rounding error up to `EXCUSED_TOLERANCES` × the tolerance +
/// `EXCUSED_SHARE` × its terms. The checker decides later whether it matters.
const EXCUSED_TOLERANCES: f64 = 10.0;
const EXCUSED_SHARE: f64 = 1e-11;
/// The costs are perturbed after this many degenerate pivots in a row.
const STALL: usize = 20;
/// From a given basis the weights are estimates. The exact ones take a btran each, and are computed once there has been
/// an iteration for this many rows.
const ROWS_PER_ESTIMATED_PIVOT: usize = 20;
/// The work of updating a basic variable's value, weight and merit, and that of the rest of an iteration.
const UPDATE_WORK: usize = 4;
const ITERATION_WORK: usize = 200;

/// The variable that leaves the basis.
#[derive(Clone, Copy)]
struct Leaving {
    variable: usize,
    slot: usize,
    /// The bound that it violates, and leaves at.
    bound: f64,
    /// Its exact steepest-edge weight.
    weight: f64,
}

impl Basic {
    const RETIRED: Self = Self { value: 0.0, weight: 1.0, bounds: Bounds::FREE };

    #[inline(always)]
    fn price(&self, slot: usize, tolerance: f64, pricing: &mut Pricing) {
        let (below, above) = (self.bounds.lower - self.value, self.value - self.bounds.upper);
        pricing.set(slot, if below > above { below } else { above }, tolerance, self.weight);
    }
}

impl Simplex {
    /// Copies the basic variables into the order of their slots, and prices them.
    pub(super) fn load_basics(&mut self) {
        self.dual.basics.clear();
        self.dual.basics.resize(self.lu.slots(), Basic::RETIRED);
        self.pricing.reset(self.lu.most_slots());
        for variable in self.lu.basis() {
            let (value, weight, bounds) = (self.values[variable], self.weights[variable], self.bounds[variable]);
            let slot = self.lu.slot_of(variable);
            self.dual.basics[slot] = Basic { value, weight, bounds };
            self.dual.basics[slot].price(slot, self.tolerance, &mut self.pricing);
        }
        self.budget.spend(UPDATE_WORK * self.lu.slots());
    }

    fn store_basics(&mut self) {
        for variable in self.lu.basis() {
            let Basic { value, weight, .. } = self.dual.basics[self.lu.slot_of(variable)];
            (self.values[variable], self.weights[variable]) = (value, weight);
        }
    }

    /// Pivots until the point is feasible, or a basic variable's row proves that none is. The basis must be dual
    /// feasible, and its variables loaded.
    pub(super) fn run_dual(&mut self, pause: Pause) -> Result<End, SimplexError> {
        loop {
            if !self.progress.unweighted.is_empty() {
                if !self.compute_dual_weights(pause.work)? {
                    return Ok(End::Paused);
                }
                self.load_basics();
            }
            let end = self.iterate_dual(pause);
            self.store_basics();
            if let Some(end) = end? {
                return Ok(end);
            }
            if self.renew_factors()? {
                self.restore_dual_feasibility();
            }
            if !self.are_weights_known && ROWS_PER_ESTIMATED_PIVOT * self.progress.iterations > self.form.matrix.nrows()
            {
                (self.progress.unweighted, self.are_weights_known) = (self.lu.basis().collect(), true);
            }
            self.load_basics();
        }
    }

    /// Computes the exact weights of the `unweighted` variables, until the work spent reaches `limit`. Returns whether
    /// all are done.
    pub(super) fn compute_dual_weights(&mut self, limit: u64) -> Result<bool, SimplexError> {
        while self.budget.spent() < limit
            && let Some(variable) = self.progress.unweighted.pop()
        {
            self.budget.check()?;
            self.lu.invert_row(variable, &mut self.inverse_row, &self.budget);
            self.weights[variable] = self.inverse_row.iter().map(|term| term.1 * term.1).sum();
        }
        Ok(self.progress.unweighted.is_empty())
    }

    /// Iterates until the run ends, or returns `None` once the basis must be refactored.
    fn iterate_dual(&mut self, pause: Pause) -> Result<Option<End>, SimplexError> {
        while self.begin_iteration(pause)? {
            self.budget.spend(ITERATION_WORK);
            // 1. Pricing: choose the leaving variable by dual steepest edge.
            let Some(slot) = self.pricing.best() else { return Ok(Some(End::Optimal)) };
            // 2. Btran: compute its row of B⁻¹, which also gives its exact weight.
            let variable = self.lu.column_at(slot);
            self.btran(variable);
            let weight = self.inverse_row.iter().map(|term| term.1 * term.1).sum::<f64>().max(LEAST_WEIGHT);
            let basic = &mut self.dual.basics[slot];
            if std::mem::replace(&mut basic.weight, weight) < WEIGHT_SHARE * weight {
                basic.price(slot, self.tolerance, &mut self.pricing);
                if self.pricing.best() != Some(slot) {
                    continue;
                }
            }
            let leaving = Leaving { variable, slot, bound: basic.bounds.nearest(basic.value), weight };
            let excess = basic.value - leaving.bound;
            // 3. Compute the pivot row, and choose the entering variable by the bound-flipping ratio test.
            if !self.is_precise {
                self.price_in_any_form();
            }
            let Some((flips, entering)) = self.long_step(excess.signum(), excess.abs()) else {
                if !self.lu.is_fresh() {
                    return self.distrust_factors().map(|()| None);
                } else if self.absorb_violation(leaving) {
                    continue;
                }
                return Ok(Some(End::Unblocked(variable)));
            };
            // 4. Ftran: compute the pivot column, and update the basic values and their weights.
            if !self.step_basics(leaving, entering, flips) {
                return self.distrust_factors().map(|()| None);
            }
            // 5. Flip the bounds passed, update the reduced costs, and change the basis.
            for place in 0..flips {
                self.flip(self.dual.breakpoints[place].1.variable);
            }
            self.step_reduced_costs(variable, entering);
            self.values[variable] = leaving.bound;
            if self.change_basis(variable, entering.variable, entering.entry) {
                return Ok(None);
            } else if self.progress.degenerate > STALL && !self.progress.is_perturbed && self.progress.rounds == 1 {
                self.perturb_costs();
            }
        }
        Ok(Some(End::Paused))
    }

    /// The primal step, by one ftran of the entering column, the row of B⁻¹ and the bound flips together. Returns
    /// false, and changes nothing, if the pivot column disagrees with the pivot row.
    fn step_basics(&mut self, leaving: Leaving, entering: Breakpoint, flips: usize) -> bool {
        let (matrix, space) = (&self.form.matrix, &mut self.dual);
        space.entering.clear();
        space.entering.extend(matrix.entries(entering.variable).map(|(row, entry)| (row as u32, entry)));
        space.flipped.clear();
        for &(_, Breakpoint { variable, .. }) in &space.breakpoints[..flips] {
            let step = self.states[variable].sign() * (self.bounds[variable].upper - self.bounds[variable].lower);
            space.flipped.extend(matrix.entries(variable).map(|(row, entry)| (row as u32, entry * step)));
        }
        if flips == 0 {
            let mut joint = std::mem::take(&mut space.pair);
            self.lu.solve_together(&space.entering, &[], &mut joint, &self.budget);
            let agrees = self.update_basics(leaving, entering, &joint.solution);
            self.dual.pair = joint;
            agrees
        } else {
            let mut joint = std::mem::take(&mut space.triple);
            self.lu.solve_together(&space.entering, &space.flipped, &mut joint, &self.budget);
            let agrees = self.update_basics(leaving, entering, &joint.solution);
            self.dual.triple = joint;
            agrees
        }
    }

    /// With α the pivot column, ρ the row of B⁻¹ and τ = B⁻¹ρ, each weight changes by r (r ‖ρ‖² − 2τᵢ), where r is αᵢ
    /// over the pivot. `solution` has α, τ and, if there are three lanes, the effect of the flips.
    fn update_basics<const N: usize>(
        &mut self,
        leaving: Leaving,
        entering: Breakpoint,
        solution: &[(u32, Lanes<N>)],
    ) -> bool {
        let flipped = |lanes: Lanes<N>| if N > 2 { lanes.0[N - 1] } else { 0.0 };
        let place = solution.binary_search_by(|entry| leaving.slot.cmp(&(entry.0 as usize)));
        let at_pivot = place.map_or(Lanes::default(), |place| solution[place].1);
        let mut pivot = at_pivot.0[0];
        if self.is_precise {
            self.refine_column(entering.variable);
            pivot = entry_at(&self.column, leaving.variable);
        }
        if !self.agrees(entering.entry, pivot) {
            return false;
        }
        let (basics, tolerance, reciprocal) = (&mut self.dual.basics[..], self.tolerance, pivot.recip());
        let step = (basics[leaving.slot].value - flipped(at_pivot) - leaving.bound) * reciprocal;
        for &(slot, lanes) in solution {
            let (basic, ratio) = (&mut basics[slot as usize], lanes.0[0] * reciprocal);
            basic.value -= if N > 2 { step * lanes.0[0] + flipped(lanes) } else { step * lanes.0[0] };
            let weight = basic.weight + ratio * (ratio * leaving.weight - 2.0 * lanes.0[1]);
            basic.weight = if weight > LEAST_WEIGHT { weight } else { LEAST_WEIGHT };
            basic.price(slot as usize, tolerance, &mut self.pricing);
        }
        self.budget.spend(UPDATE_WORK * solution.len());
        basics[leaving.slot] = Basic::RETIRED;
        self.pricing.remove(leaving.slot);
        let entered = Basic {
            value: self.values[entering.variable] + step,
            weight: (leaving.weight * reciprocal * reciprocal).max(LEAST_WEIGHT),
            bounds: self.bounds[entering.variable],
        };
        entered.price(basics.len(), tolerance, &mut self.pricing);
        self.dual.basics.push(entered);
        true
    }

    /// Moves a nonbasic variable to its other bound, without updating the basic values.
    pub(super) fn flip(&mut self, variable: usize) {
        let Bounds { lower, upper } = self.bounds[variable];
        (self.values[variable], self.states[variable]) =
            if self.states[variable] == State::Lower { (upper, State::Upper) } else { (lower, State::Lower) };
    }

    /// The dual step. If the entering reduced cost has the wrong sign, its cost is shifted, so that the step is not
    /// backwards.
    fn step_reduced_costs(&mut self, leaving: usize, Breakpoint { variable, entry, room }: Breakpoint) {
        if room < 0.0 {
            self.shift_cost(variable, 0.0);
        }
        self.progress.degenerate = if room <= self.tolerance { self.progress.degenerate + 1 } else { 0 };
        self.move_reduced_costs(leaving, self.reduced_costs[variable] / entry);
    }

    /// Widens the bounds of the leaving variable to include its value, if its violation is only rounding error. Returns
    /// whether it did.
    fn absorb_violation(&mut self, Leaving { variable, slot, .. }: Leaving) -> bool {
        self.store_basics();
        let rows = self.form.matrix.times_with_terms(&self.values);
        self.budget.spend(self.form.matrix.nonzeros() + self.values.len());
        let terms: f64 = self.inverse_row.iter().map(|&(row, factor)| rows[row as usize].1 * factor.abs()).sum();
        let is_rounding = self.violation(variable) <= EXCUSED_TOLERANCES * self.tolerance + EXCUSED_SHARE * terms;
        if is_rounding {
            let (value, Bounds { lower, upper }) = (self.values[variable], self.bounds[variable]);
            self.bounds[variable] = Bounds::new(lower.min(value), upper.max(value));
            self.dual.basics[slot].bounds = self.bounds[variable];
            self.pricing.remove(slot);
            if self.progress.stage == Stage::Dual {
                self.form.bounds[variable] = self.bounds[variable];
            }
        }
        is_rounding
    }
}
