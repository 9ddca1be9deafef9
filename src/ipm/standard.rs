//! The form that the interior-point methods work on: minimise cᵀx with Ax = b and bounds on x, scaled.

use crate::linalg::Sparse;
use crate::linalg::scaling::{Factors, power_of_two};
use crate::linalg::tasks::{self, Cuts};
use crate::lp::{Bounds, GapUnit, Point, Problem};

/// A variable's origin is not moved to a bound beyond this, since a small value would lose its digits.
const FARTHEST_ORIGIN: f64 = 1e6;

/// Columns are sorted by length within windows of this many.
const SORTED_WINDOW: usize = 4096;

/// A column of the standard form, as a variable of the problem: `origin` + `scale` × x.
#[derive(Clone, Copy)]
struct Variable {
    /// The problem's column, or for a slack the number of columns plus its row.
    index: u32,
    origin: f64,
    scale: f64,
}

/// The scaled standard form. Its columns come in three runs: with a lower bound alone, with both bounds, and free.
/// Fixed columns are left out, and each inequality has a slack. Most lower bounds are zero.
pub(crate) struct StandardForm {
    pub cost: Vec<f64>,
    pub rhs: Vec<f64>,
    /// The lower bounds of the first two runs of columns.
    pub lower: Vec<f64>,
    /// The upper bounds of the second run of columns.
    pub upper: Vec<f64>,
    /// The problem's objective is `offset` + `objective_scale` × cᵀx.
    pub offset: f64,
    pub objective_scale: f64,
    /// The size, in this form, of one unit of each of the problem's rows.
    pub row_units: Vec<f64>,
    /// The size, in this form, of one unit of each column's cost in the problem.
    pub cost_units: Vec<f64>,
    variables: Vec<Variable>,
    /// The problem's values where every x is zero.
    origins: Vec<f64>,
}

impl StandardForm {
    /// Returns the form and its matrix A. No lower bound of `problem` may exceed its upper bound.
    pub(crate) fn new(problem: &Problem) -> (Self, Sparse) {
        let (nrows, ncols) = (problem.rows.len(), problem.columns.len());
        let factors = Factors::for_interior(&problem.matrix);
        let bounds_of = |index: usize| if index < ncols { problem.columns[index] } else { problem.rows[index - ncols] };
        let origins = tasks::mapped(&problem.columns, origin);
        let activities = problem.matrix.times_with_terms(&origins);
        let mut rhs = tasks::tabulate(nrows, |row| factors.rows[row] * (origin(problem.rows[row]) - activities[row].0));

        let with_finite_bounds = |count: usize| {
            let has = |bounds: Bounds| usize::from(bounds.lower.is_finite()) + usize::from(bounds.upper.is_finite());
            Cuts::even(ncols + nrows).filter(|index| !bounds_of(index).is_fixed() && has(bounds_of(index)) == count)
        };
        let mut runs = [1, 2, 0].map(with_finite_bounds);
        let length =
            |index: u32| if (index as usize) < ncols { problem.matrix.column(index as usize).0.len() } else { 1 };
        // The CPU predicts loops over columns of equal length well. Sorting only nearby columns keeps their locality.
        for run in &mut runs {
            tasks::map(run.chunks_mut(SORTED_WINDOW), |window| {
                window.sort_by_cached_key(|&index| length(index) as u32)
            });
        }
        let boxed = runs[0].len()..runs[0].len() + runs[1].len();
        let mut variables = tasks::mapped(&runs.concat(), |index| {
            let (place, bounds) = (index as usize, bounds_of(index as usize));
            let origin = origin(bounds);
            let is_flipped = origin == bounds.upper || (bounds.upper.is_finite() && !bounds.lower.is_finite());
            let size = if place < ncols { factors.columns[place] } else { 1.0 / factors.rows[place - ncols] };
            Variable { index, origin, scale: if is_flipped { -size } else { size } }
        });
        let entries = |column: usize| {
            let (index, scale) = (variables[column].index as usize, variables[column].scale);
            let own = (index < ncols).then(|| problem.matrix.entries(index)).into_iter().flatten();
            let slack = index.checked_sub(ncols).map(|row| (row, -1.0));
            let rows = &factors.rows;
            own.chain(slack).map(move |(row, value)| (row, value * rows[row] * scale))
        };
        let matrix = Sparse::of_columns([nrows, variables.len()], |column| length(variables[column].index), entries);
        let mut cost =
            tasks::mapped(&variables, |it| problem.cost.get(it.index as usize).map_or(0.0, |cost| cost * it.scale));
        let ends = |Variable { index, origin, scale }| {
            let Bounds { lower, upper } = bounds_of(index as usize);
            (if scale < 0.0 { [upper, lower] } else { [lower, upper] }).map(|end| (end - origin) / scale)
        };
        let mut lower = tasks::mapped(&variables[..boxed.end], |variable| ends(variable)[0]);
        let mut upper = tasks::mapped(&variables[boxed], |variable| ends(variable)[1]);

        let primal_scale = typical_size(&rhs).or_else(|| smallest_size(&upper)).unwrap_or(1.0);
        let dual_scale = typical_size(&cost).unwrap_or(1.0);
        rhs.iter_mut().chain(&mut lower).chain(&mut upper).for_each(|value| *value /= primal_scale);
        cost.iter_mut().for_each(|cost| *cost /= dual_scale);
        variables.iter_mut().for_each(|variable| variable.scale *= primal_scale);
        let form = Self {
            cost,
            rhs,
            lower,
            upper,
            offset: problem.offset + crate::linalg::parallel::dot(&problem.cost, &origins),
            objective_scale: primal_scale * dual_scale,
            row_units: tasks::mapped(&factors.rows, |factor| factor / primal_scale),
            cost_units: tasks::mapped(&variables, |variable| variable.scale.abs() / (primal_scale * dual_scale)),
            variables,
            origins,
        };
        (form, matrix)
    }

    /// The divisor of the relative gap when cᵀx is `linear`. Both are in this form's units.
    pub(crate) fn gap_unit(&self, unit: GapUnit, linear: f64) -> f64 {
        unit.at(self.offset + self.objective_scale * linear) / self.objective_scale
    }

    /// The columns with both bounds.
    pub(crate) fn boxed(&self) -> std::ops::Range<usize> {
        self.lower.len() - self.upper.len()..self.lower.len()
    }

    pub(crate) fn bounds(&self, column: usize) -> Bounds {
        let upper = column.checked_sub(self.boxed().start).and_then(|index| self.upper.get(index));
        Bounds::new(*self.lower.get(column).unwrap_or(&f64::NEG_INFINITY), *upper.unwrap_or(&f64::INFINITY))
    }

    /// The problem's point for x and y.
    pub(crate) fn point(&self, values: &[f64], duals: &[f64]) -> Point {
        Point { values: self.moved(self.origins.clone(), values), duals: self.multipliers(duals) }
    }

    /// The problem's direction for a direction of x.
    pub(crate) fn direction(&self, steps: &[f64]) -> Vec<f64> {
        self.moved(vec![0.0; self.origins.len()], steps)
    }

    /// The problem's row multipliers for y.
    pub(crate) fn multipliers(&self, duals: &[f64]) -> Vec<f64> {
        duals.iter().zip(&self.row_units).map(|(dual, unit)| dual * unit * self.objective_scale).collect()
    }

    /// x for the problem's column values followed by its row activities.
    pub(crate) fn standardised(&self, values: &[f64]) -> Vec<f64> {
        self.variables
            .iter()
            .map(|variable| (values[variable.index as usize] - variable.origin) / variable.scale)
            .collect()
    }

    fn moved(&self, mut values: Vec<f64>, steps: &[f64]) -> Vec<f64> {
        for (variable, step) in self.variables.iter().zip(steps) {
            if let Some(value) = values.get_mut(variable.index as usize) {
                *value += variable.scale * step;
            }
        }
        values
    }
}

/// The bound nearest to zero, unless that is far and zero lies inside.
fn origin(bounds: Bounds) -> f64 {
    let nearest = if bounds.lower.abs() <= bounds.upper.abs() { bounds.lower } else { bounds.upper };
    if nearest.abs() <= FARTHEST_ORIGIN { nearest } else { bounds.nearest(0.0) }
}

/// A power of two near the root mean square, or `None` if all entries are zero.
fn typical_size(values: &[f64]) -> Option<f64> {
    let squares = crate::linalg::parallel::dot(values, values);
    (squares > 0.0).then(|| power_of_two((squares / values.len() as f64).sqrt()))
}

fn smallest_size(values: &[f64]) -> Option<f64> {
    values.iter().map(|value| value.abs()).reduce(f64::min).map(|size| power_of_two(size.clamp(1.0, FARTHEST_ORIGIN)))
}
