//! The simplex state: a basis, its LU factors and its point, with the operations that all kinds of pivoting share.

use super::form::Form;
use crate::linalg::double::{self, Double};
use crate::linalg::lu::{Lu, PivotTolerances, Term};
use crate::lp::{Basis, BasisStatus, Bounds, Point, Problem};
use crate::runtime::{Budget, SimplexError};

/// A run is taken to be cycling after `SPARE_PIVOTS` + `PIVOTS_OF_A_VARIABLE` × the number of variables.
const SPARE_PIVOTS: usize = 1000;
const PIVOTS_OF_A_VARIABLE: usize = 20;
/// The initial primal and dual feasibility tolerance, in scaled units.
const TOLERANCE: f64 = 1e-9;
/// The usual tolerances for factoring a basis.
const STRICT: PivotTolerances = PivotTolerances { least_pivot: 1e-10, threshold: 0.1, singleton_threshold: 0.0 };
/// The tolerances in double-double mode, where even a tiny pivot is already known to be significant.
const PRECISE: PivotTolerances = PivotTolerances { least_pivot: 1e-100, threshold: 0.5, singleton_threshold: 0.0 };
/// A smaller entry of the tableau is no pivot for the simplex method, unless it is computed precisely.
const LEAST_PIVOT: f64 = 1e-9;
/// The LU's pivot threshold once fresh factors have proved inaccurate.
const CAUTIOUS_THRESHOLD: f64 = 0.7;
/// A smaller entry of a row of the tableau is rounding error.
const NEGLIGIBLE: f64 = 1e-13;
/// The relative difference allowed between the pivot as computed by btran and by ftran. `ROUGH_AGREEMENT` applies to
/// fresh factors, which refactoring would not improve.
const AGREEMENT: f64 = 1e-7;
const ROUGH_AGREEMENT: f64 = 0.1;
/// A scattered addition takes about as long as this many entries of a dot product.
const SCATTER_WORK: usize = 2;
/// The work of setting up, for each entry and each variable.
const SETUP_WORK: usize = 12;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum State {
    Basic,
    Lower,
    Upper,
    /// Nonbasic between equal bounds.
    Fixed,
    /// Nonbasic at no bound: free and zero, or superbasic during crossover.
    Superbasic,
}

impl State {
    /// Whether a nonbasic variable can increase (`direction` > 0) or decrease (otherwise).
    #[inline(always)]
    pub(super) fn can_move(self, direction: f64) -> bool {
        self == Self::Superbasic || self == if direction > 0.0 { Self::Lower } else { Self::Upper }
    }
}

pub(crate) struct Simplex<'a> {
    pub(super) form: Form,
    pub(super) budget: &'a Budget<'a>,
    pub(super) lu: Lu,
    tolerances: PivotTolerances,
    /// The primal and dual feasibility tolerance, in scaled units.
    pub(super) tolerance: f64,
    /// Whether each pivot row and column is refined in double-double arithmetic, and each basis is refactored.
    pub(super) is_precise: bool,
    /// The costs and bounds of `form`, plus the shifts that the simplex method has made.
    pub(super) cost: Vec<f64>,
    pub(super) bounds: Vec<Bounds>,
    pub(super) states: Vec<State>,
    pub(super) values: Vec<f64>,
    /// The reduced cost of each variable. For a row's variable, this is the row's dual.
    pub(super) reduced_costs: Vec<f64>,
    /// The pivot column: the column of B⁻¹[A −I] from the last ftran, indexed by basic variable.
    pub(super) column: Vec<Term>,
    /// The row of B⁻¹ from the last btran.
    pub(super) inverse_row: Vec<Term>,
    /// The pivot row: `inverse_row` times [A −I], on the variables that can move.
    pub(super) row: Vec<Term>,
    /// Work space with an entry for each variable, all zero between uses.
    pub(super) scratch: Vec<f64>,
    /// The number of basis changes so far.
    pub(super) pivots: u64,
}

impl<'a> Simplex<'a> {
    /// A state with no basis yet. No bounds of `problem` may cross.
    pub(crate) fn new(problem: &Problem, budget: &'a Budget<'a>) -> Self {
        let form = Form::new(problem);
        let count = form.matrix.ncols();
        budget.spend(SETUP_WORK * (form.matrix.nonzeros() + count));
        Self {
            budget,
            lu: Lu::default(),
            tolerances: STRICT,
            tolerance: TOLERANCE,
            is_precise: false,
            cost: form.cost.clone(),
            bounds: form.bounds.clone(),
            states: vec![State::Superbasic; count],
            values: vec![0.0; count],
            reduced_costs: vec![0.0; count],
            column: Vec::new(),
            inverse_row: Vec::new(),
            row: Vec::new(),
            scratch: vec![0.0; count],
            pivots: 0,
            form,
        }
    }

    /// Switches to double-double pivots, which are slow but can tell a tiny entry of the tableau from rounding error.
    /// Returns whether this is a change.
    pub(crate) fn make_precise(&mut self) -> Result<bool, SimplexError> {
        self.tolerances = PRECISE;
        self.refactor()?;
        Ok(!std::mem::replace(&mut self.is_precise, true))
    }

    pub(super) fn least_pivot(&self) -> f64 {
        if self.is_precise { 0.0 } else { LEAST_PIVOT }
    }

    /// Loads and factors `basis`, and repairs it if it is singular or of the wrong size.
    pub(crate) fn load(&mut self, basis: &Basis) -> Result<(), SimplexError> {
        let mut candidates = Vec::new();
        for (variable, status) in basis.statuses().enumerate() {
            let Bounds { lower, upper } = self.bounds[variable];
            self.values[variable] = match status {
                BasisStatus::Lower if lower.is_finite() => lower,
                BasisStatus::Upper if upper.is_finite() => upper,
                _ => 0.0,
            };
            self.make_nonbasic(variable);
            if status == BasisStatus::Basic {
                candidates.push(variable as u32);
            }
        }
        self.factor(&candidates, self.tolerances)
    }

    /// Takes the bounds of `problem`, which must otherwise be the same, for the next optimisation.
    pub(crate) fn set_bounds(&mut self, problem: &Problem) {
        self.form.bounds = self.form.scaled_bounds(problem);
    }

    /// Factors a basis with as many of `candidates` as possible. Those left out keep their states.
    pub(super) fn factor(&mut self, candidates: &[u32], tolerances: PivotTolerances) -> Result<(), SimplexError> {
        self.lu = Lu::new(&self.form.matrix, candidates, tolerances, self.budget)?;
        self.lu.basis().for_each(|variable| self.states[variable] = State::Basic);
        Ok(())
    }

    /// Factors the basis afresh. A variable that depends on the others becomes nonbasic where it stands.
    pub(super) fn refactor(&mut self) -> Result<(), SimplexError> {
        let basis: Vec<u32> = self.lu.basis().map(|variable| variable as u32).collect();
        self.factor(&basis, self.tolerances)?;
        for variable in basis.into_iter().map(|variable| variable as usize) {
            if !self.lu.holds(variable) {
                self.values[variable] = self.bounds[variable].nearest(self.values[variable]);
                self.states[variable] = self.nonbasic_state(variable);
            }
        }
        Ok(())
    }

    pub(super) fn nonbasic_state(&self, variable: usize) -> State {
        match (self.bounds[variable], self.values[variable]) {
            (bounds, _) if bounds.is_fixed() => State::Fixed,
            (bounds, value) if value == bounds.lower => State::Lower,
            (bounds, value) if value == bounds.upper => State::Upper,
            _ => State::Superbasic,
        }
    }

    /// The finite bound nearest to a variable, or zero if it has none.
    pub(super) fn nearest_bound(&self, variable: usize) -> f64 {
        let (bounds, value) = (self.bounds[variable], self.values[variable]);
        match bounds.is_free() {
            true => 0.0,
            false if value - bounds.lower <= bounds.upper - value => bounds.lower,
            false => bounds.upper,
        }
    }

    /// Makes a variable nonbasic at its `nearest_bound`, without updating the basic values.
    pub(super) fn make_nonbasic(&mut self, variable: usize) {
        self.values[variable] = self.nearest_bound(variable);
        self.states[variable] = self.nonbasic_state(variable);
    }

    /// Computes the basic values from the nonbasic ones, with a step of iterative refinement.
    pub(super) fn compute_values(&mut self) {
        if self.is_precise {
            let mut values = double::widened(&self.values);
            self.lu.basis().for_each(|variable| values[variable] = Double::default());
            self.solve_values(&mut values);
            self.values = double::rounded(&values);
            return;
        }
        self.lu.basis().for_each(|variable| self.values[variable] = 0.0);
        for _ in 0..2 {
            let mut residual = vec![0.0; self.form.matrix.nrows()];
            for (variable, &value) in self.values.iter().enumerate().filter(|(_, value)| **value != 0.0) {
                self.form.matrix.entries(variable).for_each(|(row, entry)| residual[row] -= entry * value);
            }
            let terms: Vec<Term> = (0..).zip(residual).filter(|term| term.1 != 0.0).collect();
            self.lu.solve_aside(&terms, &mut self.column, self.budget);
            self.column.iter().for_each(|&(variable, change)| self.values[variable as usize] += change);
        }
        self.budget.spend(self.form.matrix.nonzeros() + 2 * self.values.len());
    }

    /// Computes the duals and reduced costs, with a step of iterative refinement.
    pub(super) fn compute_reduced_costs(&mut self) {
        if self.is_precise {
            let duals = self.solve_duals(&self.cost.clone());
            self.reduced_costs = self.price_precisely(&self.cost, &duals);
            return;
        }
        let matrix = &self.form.matrix;
        let mut duals = vec![0.0; matrix.nrows()];
        for _ in 0..2 {
            let residual = |variable| (variable as u32, self.cost[variable] - matrix.column_dot(variable, &duals));
            let terms: Vec<Term> = self.lu.basis().map(residual).filter(|term| term.1 != 0.0).collect();
            self.lu.solve_transposed(&terms, &mut self.inverse_row, self.budget);
            self.inverse_row.iter().for_each(|&(row, change)| duals[row as usize] += change);
        }
        for (variable, reduced_cost) in self.reduced_costs.iter_mut().enumerate() {
            *reduced_cost = match self.states[variable] {
                State::Basic => 0.0,
                _ => self.cost[variable] - matrix.column_dot(variable, &duals),
            };
        }
        self.budget.spend(2 * matrix.nonzeros() + 2 * self.values.len());
    }

    /// Computes the pivot column of `variable`, into `column`.
    pub(super) fn ftran(&mut self, variable: usize) {
        self.lu.solve(self.form.matrix.entries(variable), &mut self.column, self.budget);
        if self.is_precise {
            self.refine_column(variable);
        }
    }

    /// Computes the pivot row of `basic`, into `inverse_row` and `row`.
    pub(super) fn btran_and_price(&mut self, basic: usize) {
        if self.is_precise {
            return self.refine_row(basic);
        }
        self.lu.invert_row(basic, &mut self.inverse_row, self.budget);
        self.price_row();
    }

    /// Computes `row` from `inverse_row`, row-wise.
    pub(super) fn price_row(&mut self) {
        let Self { form: Form { transposed, .. }, inverse_row, row, scratch, states, .. } = self;
        let can_move = |variable: usize| !matches!(states[variable], State::Basic | State::Fixed);
        let entries: usize = inverse_row.iter().map(|term| transposed.column(term.0 as usize).0.len()).sum();
        row.clear();
        if 2 * entries < scratch.len() {
            for &(index, factor) in inverse_row.iter() {
                for (variable, value) in transposed.entries(index as usize).filter(|entry| can_move(entry.0)) {
                    if scratch[variable] == 0.0 {
                        row.push((variable as u32, 0.0));
                    }
                    scratch[variable] += factor * value;
                }
            }
            // If a variable is listed twice, the first listing takes the whole entry and the second is dropped.
            row.retain_mut(|(variable, value)| {
                *value = std::mem::take(&mut scratch[*variable as usize]);
                value.abs() > NEGLIGIBLE
            });
        } else {
            for &(index, factor) in inverse_row.iter() {
                transposed.entries(index as usize).for_each(|(variable, value)| scratch[variable] += factor * value);
            }
            let sums = (0..).zip(scratch.iter_mut().map(std::mem::take));
            row.extend(sums.filter(|term| term.1.abs() > NEGLIGIBLE && can_move(term.0 as usize)));
        }
        self.budget.spend(SCATTER_WORK * (entries + inverse_row.len()) + 4 * row.len());
    }

    /// The primal step: moves the pivot column's nonbasic `variable` by `step`, and updates the basic values.
    pub(super) fn move_values(&mut self, variable: usize, step: f64) {
        self.values[variable] += step;
        if step != 0.0 {
            self.column.iter().for_each(|&(basic, entry)| self.values[basic as usize] -= step * entry);
        }
        self.budget.spend(4 * self.column.len());
    }

    /// The dual step: subtracts `step` from the reduced cost of the pivot row's variable `basic`, and updates the
    /// others.
    pub(super) fn move_reduced_costs(&mut self, basic: usize, step: f64) {
        self.reduced_costs[basic] -= step;
        if step != 0.0 {
            self.row.iter().for_each(|&(variable, entry)| self.reduced_costs[variable as usize] -= step * entry);
        }
    }

    /// Changes the basis, with `leaving` already at a bound. Returns whether the basis was refactored.
    pub(super) fn exchange(&mut self, leaving: usize, entering: usize, pivot: f64) -> Result<bool, SimplexError> {
        self.states[leaving] = self.nonbasic_state(leaving);
        self.states[entering] = State::Basic;
        self.reduced_costs[entering] = 0.0;
        self.pivots += 1;
        self.budget.count_pivot();
        let was_fresh = self.lu.is_fresh();
        let is_sound = self.lu.replace(leaving, entering, pivot, self.budget);
        if was_fresh && !is_sound && !self.is_precise {
            self.tolerances.threshold = CAUTIOUS_THRESHOLD;
        }
        let is_due = self.is_precise || !is_sound || self.lu.should_refactor();
        if is_due {
            self.refactor()?;
        }
        Ok(is_due)
    }

    /// Whether the pivot column agrees with `entry`, the pivot as computed in the row of `leaving`.
    pub(super) fn agrees(&self, leaving: usize, entry: f64) -> bool {
        let other = self.column.iter().find(|term| term.0 as usize == leaving).map_or(0.0, |term| term.1);
        (entry - other).abs() < if self.lu.is_fresh() { ROUGH_AGREEMENT } else { AGREEMENT } * entry.abs()
    }

    /// Refactors after a sign of inaccuracy, and returns true as [`exchange`](Self::exchange) would. Fails if the
    /// factors were fresh and already had the cautious threshold.
    pub(super) fn refactor_after_error(&mut self) -> Result<bool, SimplexError> {
        if self.lu.is_fresh()
            && std::mem::replace(&mut self.tolerances.threshold, CAUTIOUS_THRESHOLD) == CAUTIOUS_THRESHOLD
        {
            return Err(SimplexError::Stuck);
        }
        self.refactor().map(|()| true)
    }

    pub(super) fn most_pivots(&self) -> usize {
        SPARE_PIVOTS + PIVOTS_OF_A_VARIABLE * self.values.len()
    }

    /// The values and duals, in the problem's units.
    pub(crate) fn point(&self) -> Point {
        let variables = self.form.ncols()..self.values.len();
        Point {
            values: (0..variables.start).map(|column| self.values[column] * self.form.units[column]).collect(),
            duals: variables.map(|variable| self.reduced_costs[variable] * self.form.cost_unit(variable)).collect(),
        }
    }

    pub(crate) fn basis(&self) -> Basis {
        let status = |variable: usize| match self.states[variable] {
            State::Basic => BasisStatus::Basic,
            State::Superbasic => BasisStatus::Zero,
            State::Upper => BasisStatus::Upper,
            State::Fixed if self.reduced_costs[variable] < 0.0 => BasisStatus::Upper,
            State::Lower | State::Fixed => BasisStatus::Lower,
        };
        let rows = self.form.ncols()..self.values.len();
        Basis { columns: (0..rows.start).map(status).collect(), rows: rows.map(status).collect() }
    }
}
