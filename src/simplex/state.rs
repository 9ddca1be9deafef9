//! The simplex state: a basis, its LU factors and its point, and the changes of basis that all kinds of pivoting share.

use fastrand::Rng;

use super::form::Form;
use super::pricing::Pricing;
use super::rows::Rows;
use super::stage::{DualSpace, Progress};
use crate::linalg::list::List;
use crate::linalg::lu::{Lu, PivotTolerances, Term};
use crate::lp::{Basis, BasisStatus, Bounds, Point, Problem};
use crate::runtime::{Budget, SimplexError};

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
/// The relative difference allowed between the pivot as computed by btran and by ftran. `ROUGH_AGREEMENT` applies to
/// fresh factors, which refactoring would not improve.
const AGREEMENT: f64 = 1e-7;
const ROUGH_AGREEMENT: f64 = 0.1;
/// The work of setting up, for each entry and each variable.
const SETUP_WORK: usize = 12;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[repr(i8)]
pub(super) enum State {
    Basic = 2,
    Lower = 1,
    Upper = -1,
    /// Nonbasic between equal bounds.
    Fixed = 3,
    /// Nonbasic at no bound: free and zero, or superbasic during crossover.
    Superbasic = 0,
}

impl State {
    /// Whether a nonbasic variable can increase (`direction` > 0) or decrease (otherwise).
    #[inline(always)]
    pub(super) fn can_move(self, direction: f64) -> bool {
        self == Self::Superbasic || self == if direction > 0.0 { Self::Lower } else { Self::Upper }
    }

    /// The one direction in which the variable can move, or zero if there are two or none.
    #[inline(always)]
    pub(super) fn sign(self) -> f64 {
        [-1.0, 0.0, 1.0, 0.0, 0.0][(self as i8 + 1) as usize]
    }

    /// Whether the variable can enter the basis, and so has an entry in the pivot row.
    #[inline(always)]
    pub(super) fn is_priced(self) -> bool {
        !matches!(self, Self::Basic | Self::Fixed)
    }
}

pub(crate) struct Simplex {
    pub(super) form: Form,
    pub(super) budget: Budget,
    pub(super) lu: Lu,
    /// Whether `lu` is that of the basis in `states`.
    pub(super) is_factored: bool,
    pub(super) tolerances: PivotTolerances,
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
    /// For a basic variable, its dual steepest-edge weight ‖eᵢᵀB⁻¹‖². For a nonbasic one, its primal weight. Each
    /// method keeps its own up to date, and takes those that it finds as estimates.
    pub(super) weights: Vec<f64>,
    /// Whether the dual weights have been computed at some time, and not merely set to one.
    pub(super) are_weights_known: bool,
    /// The pivot column: the column of B⁻¹[A −I] from the last ftran, indexed by basic variable.
    pub(super) column: List<Term>,
    /// The row of B⁻¹ from the last btran.
    pub(super) inverse_row: List<Term>,
    /// The pivot row: `inverse_row` times [A −I], on the variables that can move.
    pub(super) row: List<Term>,
    /// The result of any other solve.
    pub(super) solved: List<Term>,
    /// The matrix by rows, from the first pivot row on.
    pub(super) rows: Option<Rows>,
    /// Whether `rows` may disagree with `states` on which variables are priced.
    pub(super) are_rows_stale: bool,
    pub(super) pricing: Pricing,
    pub(super) dual: DualSpace,
    pub(super) progress: Progress,
    pub(super) rng: Rng,
    /// The number of basis changes so far.
    pub(super) pivots: u64,
}

impl Simplex {
    /// A state with no basis yet. No bounds of `problem` may cross.
    pub(crate) fn new(problem: &Problem, budget: &Budget) -> Self {
        Self::of_form(Form::new(problem), budget)
    }

    pub(super) fn of_form(form: Form, budget: &Budget) -> Self {
        let count = form.matrix.ncols();
        budget.spend(SETUP_WORK * (form.matrix.nonzeros() + count));
        Self {
            budget: budget.clone(),
            lu: Lu::default(),
            is_factored: false,
            tolerances: STRICT,
            tolerance: TOLERANCE,
            is_precise: false,
            cost: form.cost.clone(),
            bounds: form.bounds.clone(),
            states: vec![State::Superbasic; count],
            values: vec![0.0; count],
            reduced_costs: vec![0.0; count],
            weights: vec![1.0; count],
            are_weights_known: false,
            column: List::default(),
            inverse_row: List::default(),
            row: List::default(),
            solved: List::default(),
            rows: None,
            are_rows_stale: false,
            pricing: Pricing::default(),
            dual: DualSpace::default(),
            progress: Progress::default(),
            rng: Rng::with_seed(0),
            pivots: 0,
            form,
        }
    }

    pub(crate) fn is_factored(&self) -> bool {
        self.is_factored
    }

    pub(crate) fn pivots(&self) -> u64 {
        self.pivots
    }

    /// Switches to double-double pivots, which are slow but can tell a tiny entry of the tableau from rounding error.
    /// Returns whether this is a change.
    pub(crate) fn make_precise(&mut self) -> Result<bool, SimplexError> {
        self.tolerances = PRECISE;
        self.refactor()?;
        Ok(!std::mem::replace(&mut self.is_precise, true))
    }

    /// Undoes [`make_precise`](Self::make_precise), and any other caution that earlier trouble has led to.
    pub(super) fn reset_tolerances(&mut self) {
        self.is_factored &= !self.is_precise;
        (self.tolerances, self.tolerance, self.is_precise) = (STRICT, TOLERANCE, false);
    }

    pub(super) fn least_pivot(&self) -> f64 {
        if self.is_precise { 0.0 } else { LEAST_PIVOT }
    }

    /// Loads and factors `basis`, and repairs it if it is singular or of the wrong size.
    pub(crate) fn load(&mut self, basis: &Basis) -> Result<(), SimplexError> {
        self.set_basis(basis);
        self.refactor().map(drop)
    }

    /// Loads `basis`, and returns its point. A basis from double-double pivots can look singular in f64, so it is
    /// factored again in that mode before it is repaired.
    pub(crate) fn load_faithfully(&mut self, basis: &Basis) -> Result<Point, SimplexError> {
        self.set_basis(basis);
        if self.refactor()? {
            self.make_precise()?;
            self.load(basis)?;
        }
        self.recompute();
        Ok(self.point())
    }

    /// Factors a basis with as many of `candidates` as possible. Those left out keep their states.
    pub(super) fn factor(&mut self, candidates: &[u32], tolerances: PivotTolerances) -> Result<(), SimplexError> {
        self.lu.factor(&self.form.matrix, candidates, tolerances, &self.budget)?;
        self.lu.basis().for_each(|variable| self.states[variable] = State::Basic);
        (self.is_factored, self.are_rows_stale) = (true, true);
        Ok(())
    }

    /// Factors the basis afresh. A variable that depends on the others becomes nonbasic where it stands. Returns
    /// whether there was one.
    pub(super) fn refactor(&mut self) -> Result<bool, SimplexError> {
        let basis: Vec<u32> = match self.is_factored {
            true => self.lu.basis().map(|variable| variable as u32).collect(),
            false => (0..).zip(&self.states).filter(|pair| *pair.1 == State::Basic).map(|pair| pair.0).collect(),
        };
        self.factor(&basis, self.tolerances)?;
        let mut is_repaired = false;
        for variable in basis.into_iter().map(|variable| variable as usize) {
            if !self.lu.holds(variable) {
                self.values[variable] = self.bounds[variable].nearest(self.values[variable]);
                self.states[variable] = self.nonbasic_state(variable);
                is_repaired = true;
            }
        }
        Ok(is_repaired)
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

    /// Changes the basis, with `leaving` already at a bound. Returns whether the basis must now be refactored.
    pub(super) fn change_basis(&mut self, leaving: usize, entering: usize, pivot: f64) -> bool {
        self.states[leaving] = self.nonbasic_state(leaving);
        self.states[entering] = State::Basic;
        self.reduced_costs[entering] = 0.0;
        if let Some(rows) = &mut self.rows {
            rows.set_priced(&self.form.matrix, entering, false);
            rows.set_priced(&self.form.matrix, leaving, self.states[leaving].is_priced());
        }
        self.pivots += 1;
        self.budget.count_pivot();
        let was_fresh = self.lu.is_fresh();
        self.lu.replace(leaving, entering, pivot, &self.budget);
        if was_fresh && !self.lu.is_accurate() && !self.is_precise {
            self.tolerances.threshold = CAUTIOUS_THRESHOLD;
        }
        self.is_precise || self.lu.should_refactor()
    }

    /// Whether the pivot as computed in the row agrees with that in the column.
    pub(super) fn agrees(&self, in_row: f64, in_column: f64) -> bool {
        (in_row - in_column).abs() < if self.lu.is_fresh() { ROUGH_AGREEMENT } else { AGREEMENT } * in_row.abs()
    }

    /// Prepares to refactor after a sign of inaccuracy. Fails if that cannot help, since the factors are fresh and
    /// already have the cautious threshold.
    pub(super) fn distrust_factors(&mut self) -> Result<(), SimplexError> {
        let is_in_vain = self.lu.is_fresh()
            && std::mem::replace(&mut self.tolerances.threshold, CAUTIOUS_THRESHOLD) == CAUTIOUS_THRESHOLD;
        if is_in_vain { Err(SimplexError::Stuck) } else { Ok(()) }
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
