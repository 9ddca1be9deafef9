//! An irreducible set of conflicting rows and bounds.
//!
//! The dual simplex method ends on a row of the tableau: one basic variable that its nonbasic ones, each at a bound,
//! hold outside its own. As those move independently, freeing any one lets it in, so their bounds are irreducible
//! (Gleeson and Ryan). Rounding can add members with tiny multipliers, and a deletion filter takes those out.

use crate::basis::Basis;
use crate::budget::{Budget, Halt};
use crate::explanation::Limit;
use crate::model::{Model, Names, Sense};
use crate::problem::{Bounds, Claim, Problem};
use crate::sparse::{NONE, SparseBuilder};
use crate::verify;
use crate::vertex::Tableau;

/// Stricter than for a status: a conflict must not lose a bound whose absence lets in points that are merely huge.
const TOLERANCE: f64 = 1e-12;
/// A column's multiplier that is this small, relative to its terms, is rounding error.
const ROUNDING: f64 = 1e-13;
/// The filter ends when this many members in a row, from the smallest multiplier up, have proved to be needed.
const CONFIRMATIONS: usize = 300;

/// An irreducible conflict among the bounds that Farkas multipliers price.
pub(super) fn within(problem: &Problem, multipliers: &[f64], budget: &Budget) -> Option<Vec<Limit>> {
    Part::new(problem, &members(problem, multipliers).0).reduce(budget).ok()
}

/// One among all the bounds.
pub(super) fn anywhere(problem: &Problem, budget: &Budget) -> Option<Vec<Limit>> {
    Part::whole(problem).reduce(budget).ok()
}

/// The conflict as a model of its own.
pub(super) fn model(model: &Model, limits: &[Limit]) -> Model {
    let Part { problem, rows, columns } = Part::new(&model.problem, limits);
    let names = |all: &Names, kept: Vec<usize>| kept.into_iter().map(|index| all.get(index)).collect();
    Model {
        name: format!("{}-conflict", model.name.split_ascii_whitespace().next().unwrap_or("model")),
        sense: Sense::Minimize,
        problem,
        column_names: names(&model.column_names, columns),
        row_names: names(&model.row_names, rows),
        notices: Vec::new(),
    }
}

/// The bounds that Farkas multipliers price: the rows' and then the columns'. And the margin of the proof.
pub(super) fn members(problem: &Problem, multipliers: &[f64]) -> (Vec<Limit>, f64) {
    let rows = multipliers.iter().enumerate().map(|(row, &multiplier)| (true, row, multiplier, problem.rows[row]));
    let columns = problem.columns.iter().enumerate().map(|(column, &bounds)| {
        let (sum, terms) = problem.matrix.column_dot_with_terms(column, multipliers);
        (false, column, if sum.abs() > ROUNDING * terms { -sum } else { 0.0 }, bounds)
    });
    let (mut limits, mut margin) = (Vec::new(), 0.0);
    for (is_row, index, multiplier, bounds) in rows.chain(columns) {
        let bound = bounds.priced_by(multiplier);
        if multiplier != 0.0 && bound.is_finite() {
            margin += multiplier * bound;
            limits.push(Limit {
                is_row,
                index,
                is_upper: multiplier < 0.0,
                bound,
                shortfall: multiplier.abs().recip(),
            });
        }
    }
    limits.iter_mut().for_each(|limit| limit.shortfall *= margin);
    (limits, margin)
}

/// Some of a problem's rows and bounds, with no objective.
struct Part {
    problem: Problem,
    /// The original index of each row and column.
    rows: Vec<usize>,
    columns: Vec<usize>,
}

impl Part {
    fn whole(problem: &Problem) -> Self {
        let (height, width) = (problem.rows.len(), problem.columns.len());
        let problem = Problem { cost: vec![0.0; width], ..problem.clone() };
        Self { problem, rows: (0..height).collect(), columns: (0..width).collect() }
    }

    fn new(problem: &Problem, limits: &[Limit]) -> Self {
        let bounds = kept_bounds(problem, limits);
        let (column_bounds, row_bounds) = bounds.split_at(problem.columns.len());
        let rows: Vec<usize> = (0..row_bounds.len()).filter(|&row| !row_bounds[row].is_free()).collect();
        let mut places = vec![NONE; row_bounds.len()];
        (0..).zip(&rows).for_each(|(place, &row)| places[row] = place);
        let entries = |column| problem.matrix.entries(column).filter(|entry| places[entry.0] != NONE);
        let is_used = |&column: &usize| entries(column).next().is_some() || !column_bounds[column].is_free();
        let columns: Vec<usize> = (0..column_bounds.len()).filter(is_used).collect();
        let mut matrix = SparseBuilder::with_capacity(columns.len(), 0);
        for &column in &columns {
            matrix.push_column(entries(column).map(|(row, value)| (places[row] as usize, value)));
        }
        let problem = Problem {
            matrix: matrix.finish(rows.len()),
            cost: vec![0.0; columns.len()],
            offset: 0.0,
            columns: columns.iter().map(|&column| column_bounds[column]).collect(),
            rows: rows.iter().map(|&row| row_bounds[row]).collect(),
        };
        Self { problem, rows, columns }
    }

    /// An irreducible conflict within the part, under the original indices.
    fn reduce(mut self, budget: &Budget) -> Result<Vec<Limit>, Halt> {
        let (height, width) = (self.rows.len(), self.columns.len());
        let mut tableau = Tableau::new(&self.problem, budget);
        tableau.load(&Basis::of_rows(height, width))?;
        let mut limits = match self.refute(&mut tableau)? {
            Some(limits) => limits,
            None => tableau.tighten().and_then(|()| self.refute(&mut tableau))?.ok_or(Halt::Stuck)?,
        };
        let mut is_needed = vec![false; width + height];
        let mut confirmations = 0;
        while confirmations < CONFIRMATIONS {
            let untried = limits.iter().filter(|limit| !is_needed[variable(&self.problem, limit)]);
            let Some(&lightest) = untried.max_by(|one, other| one.shortfall.total_cmp(&other.shortfall)) else { break };
            let others: Vec<Limit> = limits.iter().copied().filter(|&limit| limit != lightest).collect();
            let held = kept_bounds(&self.problem, &limits);
            self.impose(&kept_bounds(&self.problem, &others));
            tableau.set_bounds(&self.problem);
            match self.refute(&mut tableau)? {
                Some(fewer) => (limits, confirmations) = (fewer, 0),
                None => {
                    self.impose(&held);
                    is_needed[variable(&self.problem, &lightest)] = true;
                    confirmations += 1;
                }
            }
        }
        let original = |limit: &Limit| if limit.is_row { self.rows[limit.index] } else { self.columns[limit.index] };
        Ok(limits.iter().map(|limit| Limit { index: original(limit), ..*limit }).collect())
    }

    fn impose(&mut self, bounds: &[Bounds]) {
        let (columns, rows) = bounds.split_at(self.columns.len());
        self.problem.columns.copy_from_slice(columns);
        self.problem.rows.copy_from_slice(rows);
    }

    /// The members of a verified proof that the part is infeasible, if the simplex method finds one.
    fn refute(&self, tableau: &mut Tableau) -> Result<Option<Vec<Limit>>, Halt> {
        let Claim::Farkas(mut multipliers) = tableau.optimise()? else { return Ok(None) };
        verify::drop_unpriced(&self.problem, &mut multipliers);
        let is_proof = verify::farkas_fault(&self.problem, &multipliers, TOLERANCE).is_none();
        Ok(is_proof.then(|| members(&self.problem, &multipliers).0))
    }
}

/// The place of a limit's row or column, among the columns and then the rows.
fn variable(problem: &Problem, limit: &Limit) -> usize {
    limit.index + if limit.is_row { problem.columns.len() } else { 0 }
}

/// For each column and then each row, its bounds among `limits`. An equation stays one.
fn kept_bounds(problem: &Problem, limits: &[Limit]) -> Vec<Bounds> {
    let mut bounds = vec![Bounds::FREE; problem.columns.len() + problem.rows.len()];
    for limit in limits {
        let kept = &mut bounds[variable(problem, limit)];
        match limit {
            Limit { is_row: true, index, .. } if problem.rows[*index].is_fixed() => *kept = problem.rows[*index],
            Limit { is_upper: true, .. } => kept.upper = limit.bound,
            _ => kept.lower = limit.bound,
        }
    }
    bounds
}
