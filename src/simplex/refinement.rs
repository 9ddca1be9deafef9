//! Iterative refinement for linear programs, after Gleixner, Steffy and Wolter (2016).
//!
//! The basic solution is computed in double-double arithmetic. The problem is then shifted so that this solution and
//! its duals are zero, and magnified, so that the simplex method in f64 sees errors that its tolerance had hidden.
//! Both problems have the same bases.

use super::precise::Effort;
use super::state::{Simplex, State};
use crate::linalg::double::Double;
use crate::linalg::largest;
use crate::linalg::lu::Term;
use crate::linalg::scaling::power_of_two;
use crate::lp::{Bounds, PrecisePoint, Problem, rounding};
use crate::runtime::Merger;

/// A magnification brings the largest error to this size, well above the simplex method's tolerance.
const MAGNIFIED_ERROR: f64 = 1e-5;

/// The errors of a basic solution that the next pivots should remove.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Errors {
    /// The violations that the rounding of the model's numbers does not explain, or all if it explains them all.
    Primal,
    Dual,
}

/// The unshifted costs and bounds, in the scaled units of `Form`, and how the simplex state is shifted from them.
pub(crate) struct Refinement<'a> {
    problem: &'a Problem,
    cost: Vec<f64>,
    bounds: Vec<Bounds>,
    /// The last basic solution.
    values: Vec<Double>,
    duals: Vec<Double>,
    /// The basic variables whose violations the rounding of the model's numbers explains.
    excused: Vec<usize>,
    /// Whether there are no other violations.
    is_feasible: bool,
    /// A value in the simplex state is (the true value − `origin`) × `primal_scale`.
    origin: Vec<Double>,
    primal_scale: f64,
    dual_scale: f64,
    /// Most first solutions pass the checker, and so are computed hastily.
    effort: Effort,
}

impl<'a> Refinement<'a> {
    /// `simplex` must have been made from `problem`, and not yet shifted.
    pub(crate) fn new(simplex: &Simplex, problem: &'a Problem) -> Self {
        Self {
            problem,
            cost: simplex.form.cost.clone(),
            bounds: simplex.form.scaled_bounds(problem),
            values: Vec::new(),
            duals: Vec::new(),
            excused: Vec::new(),
            is_feasible: false,
            origin: vec![Double::default(); simplex.values.len()],
            primal_scale: 1.0,
            dual_scale: 1.0,
            effort: if simplex.is_precise { Effort::Full } else { Effort::Hasty },
        }
    }

    /// Whether the last basic solution is feasible, but for the rounding of the model's numbers.
    pub(crate) fn is_feasible(&self) -> bool {
        self.is_feasible
    }

    /// Gives `row` these bounds from the next basic solution on.
    pub(crate) fn set_row_bounds(&mut self, simplex: &mut Simplex, row: usize, bounds: Bounds) {
        let variable = simplex.form.ncols() + row;
        let unit = simplex.form.units[variable];
        let old = std::mem::replace(&mut self.bounds[variable], Bounds::new(bounds.lower / unit, bounds.upper / unit));
        if simplex.states[variable] == State::Fixed {
            simplex.states[variable] =
                if self.bounds[variable].lower < old.lower { State::Lower } else { State::Upper };
        }
    }

    /// The basic solution of the current basis, in double-double arithmetic and in the problem's units.
    pub(crate) fn basic_solution(&mut self, simplex: &mut Simplex) -> PrecisePoint {
        self.solve(simplex);
        let (form, ncols) = (&simplex.form, simplex.form.ncols());
        PrecisePoint {
            values: self.values[..ncols].iter().zip(&form.units).map(|(value, &unit)| value.times(unit)).collect(),
            duals: self.duals.iter().zip(ncols..).map(|(dual, row)| dual.times(form.cost_unit(row))).collect(),
        }
    }

    fn solve(&mut self, simplex: &mut Simplex) {
        let value = |variable: usize| match simplex.states[variable] {
            State::Lower | State::Fixed => self.bounds[variable].lower.into(),
            State::Upper => self.bounds[variable].upper.into(),
            State::Superbasic => Double::default(),
            State::Basic => self.origin[variable].plus(simplex.values[variable] / self.primal_scale),
        };
        self.values = (0..self.cost.len()).map(value).collect();
        let noise = simplex.solve_values(&mut self.values, self.effort);
        for variable in simplex.lu.basis() {
            let (value, Bounds { lower, upper }) = (&mut self.values[variable], self.bounds[variable]);
            if let Some(exact) = [lower, upper, 0.0].into_iter().find(|&exact| value.minus(exact).abs() <= noise) {
                *value = exact.into();
            }
        }
        self.duals = simplex.solve_duals(&self.cost, self.effort);
        self.excuse_violations(simplex);
    }

    fn violation(&self, variable: usize) -> f64 {
        self.bounds[variable].precise_violation(self.values[variable])
    }

    /// Finds the violations that are within the basic values' sensitivity to the rounding of the model's numbers. At a
    /// degenerate vertex there are many, such as 0.1 + 0.2 − 0.3.
    fn excuse_violations(&mut self, simplex: &mut Simplex) {
        let mut violated: Vec<usize> = simplex.lu.basis().filter(|&variable| self.violation(variable) > 0.0).collect();
        let count = violated.len();
        if count > 0 {
            let (units, ncols) = (&simplex.form.units, simplex.form.ncols());
            let values: Vec<f64> = (0..ncols).map(|column| self.values[column].rounded() * units[column]).collect();
            let roundings = self.problem.row_rounding(&values, rounding::binary, Merger::WHOLE);
            let roundings: Vec<Term> =
                (0..).zip(roundings).map(|(row, size)| (row, size / units[ncols + row as usize])).collect();
            simplex.budget.spend(2 * simplex.form.matrix.nonzeros());
            let sensitivities = simplex.sensitivities(&roundings);
            violated.retain(|&variable| self.violation(variable) <= sensitivities[variable]);
        }
        self.is_feasible = violated.len() == count;
        self.excused = violated;
    }

    /// Shifts the simplex state to the last basic solution, and magnifies these `errors`, or the other kind if there are
    /// none. Returns whether there are any.
    ///
    /// The other kind is not magnified further, since it may be the rounding of the model's own numbers.
    pub(crate) fn shift(&mut self, simplex: &mut Simplex, errors: Errors) -> bool {
        if std::mem::replace(&mut self.effort, Effort::Full) == Effort::Hasty {
            self.solve(simplex);
        }
        // The bounds of the excused variables give way, so that a large rounding error hides no small violation.
        let mut bounds: Vec<Bounds> = (self.bounds.iter().zip(&self.values))
            .map(|(bounds, value)| Bounds::new(-value.minus(bounds.lower), -value.minus(bounds.upper)))
            .collect();
        if errors == Errors::Dual || !self.is_feasible {
            for &variable in &self.excused {
                bounds[variable] = Bounds::new(bounds[variable].lower.min(0.0), bounds[variable].upper.max(0.0));
            }
        }
        let violation = largest(bounds.iter().map(|bounds| bounds.violation(0.0)));
        let reduced_costs = simplex.price_precisely(&self.cost, &self.duals);
        let gains = reduced_costs.iter().zip(&simplex.states).filter(|(cost, state)| state.can_move(-**cost));
        let gain = largest(gains.map(|(cost, _)| cost.abs()));
        let magnification = |error: f64| power_of_two(MAGNIFIED_ERROR / error).max(1.0);
        if gain > 0.0 && (errors == Errors::Dual || violation == 0.0) {
            self.dual_scale = magnification(gain);
        } else if violation > 0.0 {
            self.primal_scale = magnification(violation);
        }

        let free_at_zero = |variable: usize| simplex.states[variable] == State::Superbasic;
        debug_assert!((0..self.cost.len()).all(|it| !free_at_zero(it) || self.values[it] == Double::default()));
        self.origin.clone_from(&self.values);
        let magnified =
            |bounds: Bounds| Bounds::new(bounds.lower * self.primal_scale, bounds.upper * self.primal_scale);
        simplex.form.bounds = bounds.into_iter().map(magnified).collect();
        simplex.form.cost = reduced_costs.into_iter().map(|cost| cost * self.dual_scale).collect();
        simplex.values.fill(0.0);
        violation > 0.0 || gain > 0.0
    }
}
