//! Finds a conflict: an irreducible infeasible subsystem (IIS) of the rows and bounds.
//!
//! The dual simplex method ends with a basic variable that is held outside its bounds by nonbasic ones, each at a
//! bound. Relaxing any one of those bounds would let the basic variable become feasible, so the set is irreducible
//! (Gleeson and Ryan, 1990). Rounding can add members with tiny multipliers, and a deletion filter removes those.
//!
//! A member counts as needed only on the evidence of a point that meets the others, never because a proof failed.

use super::explanation::Limit;
use crate::linalg::{NONE, SparseBuilder};
use crate::lp::{Basis, BasisStatus, Bounds, Candidate, Model, Names, Problem};
use crate::runtime::{Budget, SimplexError};
use crate::simplex::Simplex;
use crate::verify::{self, Certificate, Farkas, ROUNDING};

/// A row's multiplier below this share of the largest is tried as zero.
const DROP_TOLERANCE: f64 = 1e-12;
/// The tolerance of a witness: a point that shows a member to be needed. It is relative to each row's terms, as the
/// point's values may be huge.
const WITNESS_TOLERANCE: f64 = 1e-8;
/// A witness point's violations may explain at most this share of the conflict's margin, which can itself be tiny.
const WITNESS_SHARE: f64 = 0.01;
/// The deletion filter tries the smallest multipliers first, and ends when this many consecutive members have stayed.
const CONFIRMATIONS: usize = 300;

/// Bounds that are proven not to hold together.
pub(super) struct Conflict {
    pub limits: Vec<Limit>,
    /// Whether each member has been shown to be needed.
    pub is_irreducible: bool,
}

/// The result of running the simplex method on a subset of the bounds.
enum Trial {
    /// The bounds are infeasible, and these are the members of a verified proof.
    Refuted(Vec<Limit>),
    /// The simplex method finds these values feasible. They are not yet verified.
    Met(Vec<f64>),
    Undecided,
}

/// A conflict among the bounds that Farkas multipliers price.
pub(super) fn within(problem: &Problem, multipliers: &[f64], budget: &Budget) -> Option<Conflict> {
    Part::new(problem, &members(problem, multipliers).0).reduce(budget).ok()
}

/// A conflict among all the problem's bounds.
pub(super) fn anywhere(problem: &Problem, budget: &Budget) -> Option<Conflict> {
    Part::whole(problem).reduce(budget).ok()
}

/// The conflict as a model of its own.
pub(super) fn model(model: &Model, limits: &[Limit]) -> Model {
    let Part { problem, rows, columns } = Part::new(&model.problem, limits);
    let names = |all: &Names, kept: Vec<usize>| kept.into_iter().map(|index| all.get(index)).collect();
    Model {
        name: format!("{}-conflict", model.name.split_ascii_whitespace().next().unwrap_or("model")),
        ..Model::new(problem, names(&model.column_names, columns), names(&model.row_names, rows))
    }
}

/// The bounds that Farkas multipliers price, with the rows' before the columns', and the margin of the proof.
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
        let (nrows, ncols) = (problem.rows.len(), problem.columns.len());
        let problem = Problem { cost: vec![0.0; ncols], ..problem.clone() };
        Self { problem, rows: (0..nrows).collect(), columns: (0..ncols).collect() }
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

    /// Finds a conflict within the part and applies the deletion filter. The result has the original indices.
    fn reduce(mut self, budget: &Budget) -> Result<Conflict, SimplexError> {
        let (nrows, ncols) = (self.rows.len(), self.columns.len());
        let mut simplex = Simplex::new(&self.problem, budget);
        // Free columns never leave the basis. To pivot them in one by one would take quadratic time on a chain.
        simplex.load(&self.basis_of_free())?;
        let mut trial = self.refute(&mut simplex)?;
        if !matches!(trial, Trial::Refuted(_)) {
            simplex.tighten()?;
            trial = self.refute(&mut simplex)?;
        }
        let Trial::Refuted(mut limits) = trial else { return Err(SimplexError::Stuck) };
        // For each column and row that the filter has tried and kept, whether a point has shown it to be needed.
        let mut is_needed: Vec<Option<bool>> = vec![None; ncols + nrows];
        let mut confirmations = 0;
        while confirmations < CONFIRMATIONS {
            let untried = limits.iter().filter(|limit| is_needed[variable(&self.problem, limit)].is_none());
            let Some(&lightest) = untried.max_by(|one, other| one.shortfall.total_cmp(&other.shortfall)) else { break };
            let others: Vec<Limit> = limits.iter().copied().filter(|&limit| limit != lightest).collect();
            let held = kept_bounds(&self.problem, &limits);
            self.impose(&kept_bounds(&self.problem, &others));
            simplex.set_bounds(&self.problem);
            match self.refute(&mut simplex)? {
                Trial::Refuted(fewer) => (limits, confirmations) = (fewer, 0),
                trial => {
                    let is_shown = matches!(trial, Trial::Met(values) if self.is_witness(&values, &others));
                    is_needed[variable(&self.problem, &lightest)] = Some(is_shown);
                    self.impose(&held);
                    confirmations += 1;
                }
            }
        }
        let verdicts = || limits.iter().map(|limit| is_needed[variable(&self.problem, limit)]);
        let is_irreducible = verdicts().all(|verdict| verdict != Some(false))
            && (verdicts().all(|verdict| verdict.is_some())
                || Self::new(&self.problem, &limits).has_one_proof(budget)?);
        let original = |limit: &Limit| if limit.is_row { self.rows[limit.index] } else { self.columns[limit.index] };
        let limits = limits.iter().map(|limit| Limit { index: original(limit), ..*limit }).collect();
        Ok(Conflict { limits, is_irreducible })
    }

    /// Whether `values` meet the part's bounds, which are those of `limits`: a conflict without one member.
    fn is_witness(&self, values: &[f64], limits: &[Limit]) -> bool {
        let rows = self.problem.matrix.times_with_terms(values);
        let mut share = 0.0;
        for &Limit { is_row, index, shortfall, .. } in limits {
            let (bounds, (value, terms)) = match is_row {
                true => (self.problem.rows[index], rows[index]),
                false => (self.problem.columns[index], (values[index], values[index].abs())),
            };
            let violation = bounds.violation(value);
            if !terms.is_finite() || violation > WITNESS_TOLERANCE * (1.0 + terms) {
                return false;
            }
            share += violation / shortfall;
        }
        share <= WITNESS_SHARE
    }

    /// Whether only one combination of a conflict's rows cancels on its free columns. The proof is then unique, and
    /// every member whose multiplier is not rounding error is needed.
    fn has_one_proof(&self, budget: &Budget) -> Result<bool, SimplexError> {
        Ok(verify::basic_rank(&self.problem, &self.basis_of_free(), budget)? + 1 >= self.rows.len())
    }

    /// The free rows and columns, which may be too few or too many for a basis.
    fn basis_of_free(&self) -> Basis {
        let status = |bounds: &Bounds| if bounds.is_free() { BasisStatus::Basic } else { BasisStatus::Lower };
        let statuses = |list: &[Bounds]| list.iter().map(status).collect();
        Basis::new(statuses(&self.problem.columns), statuses(&self.problem.rows))
    }

    fn impose(&mut self, bounds: &[Bounds]) {
        let (columns, rows) = bounds.split_at(self.columns.len());
        self.problem.columns.copy_from_slice(columns);
        self.problem.rows.copy_from_slice(rows);
    }

    fn refute(&self, simplex: &mut Simplex) -> Result<Trial, SimplexError> {
        let mut multipliers = match simplex.optimise()? {
            Candidate::Farkas(multipliers) => multipliers,
            Candidate::Optimum(point) => return Ok(Trial::Met(point.values)),
            _ => return Ok(Trial::Undecided),
        };
        verify::drop_unpriced(&self.problem, &mut multipliers);
        let least = DROP_TOLERANCE * multipliers.iter().fold(0.0, |largest, entry| entry.abs().max(largest));
        let cleaned = multipliers.iter().map(|&entry| if entry.abs() < least { 0.0 } else { entry }).collect();
        let proof = [cleaned, multipliers].into_iter().find(|it| Farkas::of(&self.problem).holds_but_for_rounding(it));
        Ok(proof.map_or(Trial::Undecided, |proof| Trial::Refuted(members(&self.problem, &proof).0)))
    }
}

/// The place of a limit's row or column, among the columns and then the rows.
fn variable(problem: &Problem, limit: &Limit) -> usize {
    limit.index + if limit.is_row { problem.columns.len() } else { 0 }
}

/// For each column and then each row, its bounds among `limits`. An equation in `limits` keeps both its bounds.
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
