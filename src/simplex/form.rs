//! The scaled computational form of the simplex method: [A −I]·v = 0, with bounds on each variable v.

use crate::linalg::scaling::{Factors, power_of_two, row_factors, typical};
use crate::linalg::tiny_entries::without_tiny_entries;
use crate::linalg::{NONE, Sparse, SparseBuilder, largest};
use crate::lp::{Bounds, Problem, Reshaping};
use crate::runtime::Merger;

/// Upper limits on the scale factors of values and costs. The tolerances are absolute after scaling, so without these
/// limits huge numbers would loosen them.
const LARGEST_VALUE_UNIT: f64 = 16.0;
const LARGEST_COST_UNIT: f64 = 1024.0;
/// When the matrix changes, a row or column keeps its factor unless that is off by more than this.
const DRIFT: f64 = 8.0;

/// The variables are the columns and then the rows' activities. All scale factors are powers of two, so scaling is
/// exact.
pub(super) struct Form {
    pub matrix: Sparse,
    pub cost: Vec<f64>,
    pub bounds: Vec<Bounds>,
    /// A variable's value in the problem is its value here times its unit.
    pub units: Vec<f64>,
    /// The objective in the problem is the objective here times this unit.
    pub objective_unit: f64,
    /// The factor of all `units` that the bounds have set. The rest of each unit is the matrix's.
    value_unit: f64,
    /// The rows' factors, and the columns' factors under which the rows' norms are taken.
    factors: Factors,
    /// The nonzeros that the matrix had when `factors` were last computed afresh.
    balanced_nonzeros: usize,
}

impl Form {
    pub(super) fn new(problem: &Problem) -> Self {
        let factors = Factors::for_pivots(
            without_tiny_entries(&problem.matrix, Merger::WHOLE).as_ref().unwrap_or(&problem.matrix),
        );
        Self::scaled_by(problem, factors, problem.matrix.nonzeros(), |_| f64::NAN)
    }

    /// The form of `problem`, whose matrix has come from this one's. It keeps the scaling, on which the edge weights
    /// and the factors of the basis depend, until the matrix has doubled in size.
    pub(super) fn reshaped(&self, problem: &Problem, reshaping: &Reshaping) -> Self {
        if problem.matrix.nonzeros() > 2 * self.balanced_nonzeros {
            return Self::new(problem);
        }
        let column_factor = |&origin: &u32| if origin == NONE { 1.0 } else { self.factors.columns[origin as usize] };
        let columns: Vec<f64> = reshaping.columns.iter().map(column_factor).collect();
        let mut rows = row_factors(&problem.matrix, &columns);
        for (factor, &origin) in rows.iter_mut().zip(&reshaping.rows).filter(|pair| *pair.1 != NONE) {
            *factor = kept(self.factors.rows[origin as usize], *factor);
        }
        let old_unit = |column: usize| match reshaping.columns[column] {
            NONE => f64::NAN,
            origin => self.matrix_unit(origin as usize),
        };
        Self::scaled_by(problem, Factors { rows, columns }, self.balanced_nonzeros, old_unit)
    }

    /// Scales the rows by their `factors`, and then each column so that its largest entry is near one. `old_unit`
    /// gives the unit that a column has had, or NaN.
    fn scaled_by(
        problem: &Problem,
        factors: Factors,
        balanced_nonzeros: usize,
        old_unit: impl Fn(usize) -> f64,
    ) -> Self {
        let (nrows, ncols) = (problem.rows.len(), problem.columns.len());
        let mut matrix = SparseBuilder::with_capacity(ncols + nrows, problem.matrix.nonzeros() + nrows);
        let mut units = Vec::with_capacity(ncols + nrows);
        for column in 0..ncols {
            let values = problem.matrix.entries(column).map(|(row, value)| value * factors.rows[row]);
            let unit = kept(old_unit(column), power_of_two(largest(values.clone().map(f64::abs))).recip());
            matrix.extend_column(problem.matrix.column(column).0, values.map(|value| value * unit));
            matrix.push_column([]);
            units.push(unit);
        }
        (0..nrows).for_each(|row| matrix.push_column([(row, -1.0)]));
        units.extend(factors.rows.iter().map(|factor| factor.recip()));
        let (matrix, (cost, bounds), (objective_unit, value_unit)) =
            (matrix.finish(nrows), Default::default(), (1.0, 1.0));
        let mut form = Self { matrix, cost, bounds, units, objective_unit, value_unit, factors, balanced_nonzeros };
        form.set_costs_and_bounds(problem);
        form
    }

    /// Takes the costs and bounds of `problem`, which must have the same matrix, and scales each kind to be near one.
    pub(super) fn set_costs_and_bounds(&mut self, problem: &Problem) {
        let bounds = self.scaled_bounds(problem);
        let sides = bounds.iter().flat_map(|bounds| [bounds.lower, bounds.upper].map(|side| side * self.value_unit));
        let value_unit = typical(sides).min(LARGEST_VALUE_UNIT);
        let change = value_unit / std::mem::replace(&mut self.value_unit, value_unit);
        if change != 1.0 {
            self.units.iter_mut().for_each(|unit| *unit *= change);
        }
        self.bounds = if change == 1.0 { bounds } else { self.scaled_bounds(problem) };

        let costs = problem.cost.iter().zip(&self.units).map(|(cost, unit)| cost * unit);
        let reciprocal = value_unit.recip();
        self.objective_unit = typical(costs.clone().map(|cost| cost * reciprocal)).min(LARGEST_COST_UNIT) * value_unit;
        let reciprocal = self.objective_unit.recip();
        self.cost.clear();
        self.cost.extend(costs.map(|cost| cost * reciprocal));
        self.cost.resize(self.units.len(), 0.0);
    }

    /// The bounds of `problem`, which must otherwise be the same, in the form's units.
    pub(super) fn scaled_bounds(&self, problem: &Problem) -> Vec<Bounds> {
        let bounds = problem.columns.iter().chain(&problem.rows).zip(&self.units);
        bounds.map(|(bounds, unit)| Bounds::new(bounds.lower / unit, bounds.upper / unit)).collect()
    }

    /// The part of a variable's unit that scales the matrix.
    pub(super) fn matrix_unit(&self, variable: usize) -> f64 {
        self.units[variable] / self.value_unit
    }

    /// The number of structural columns, which is also the index of the first row's variable.
    pub(super) fn ncols(&self) -> usize {
        self.matrix.ncols() - self.matrix.nrows()
    }

    /// The factor that turns a variable's scaled cost or reduced cost into the problem's.
    pub(super) fn cost_unit(&self, variable: usize) -> f64 {
        self.objective_unit / self.units[variable]
    }
}

/// The `old` scale factor if it is near the `new` one, and otherwise the new one.
fn kept(old: f64, new: f64) -> f64 {
    if old <= DRIFT * new && new <= DRIFT * old { old } else { new }
}
