//! Pivots from a basis of the original model to a verified status, with more precision each time that the checker
//! refuses the basic solution.

use crate::driver::budgets::crossover::{LEAST_POLISH, POLISH_SHARE};
use crate::driver::proof::incumbent::{Flaw, Incumbent, Vertex};
use crate::linalg::double;
use crate::lp::{Basis, Bounds, Candidate, Model, Problem, Status};
use crate::runtime::{Budget, SimplexError};
use crate::simplex::{Errors, Refinement, Simplex};
use crate::verify::WholeNumbers;

/// The most rounds of iterative refinement.
const MOST_ROUNDS: usize = 12;
/// After this round, the pivots are computed in double-double arithmetic too.
const FAST_ROUNDS: usize = 3;
/// The most conflicts that are put down to rounding. Their rounds do not count.
const MOST_LOOSENINGS: usize = 200;
/// Half-widths of the boxes in which to seek another optimum, if the vertex is so large that its objective cancels.
const RADII: [f64; 3] = [1e3, 1e6, 1e9];

/// Pivots and refines until the incumbent has a certificate, or an optimum with its basis.
/// `first` is the outcome of an optimisation that `simplex` has just ended.
pub(super) fn conclude(
    simplex: &mut Simplex,
    first: Option<Result<Candidate, SimplexError>>,
    incumbent: &mut Incumbent,
    budget: &Budget,
) -> Result<(), SimplexError> {
    let steps = || {
        if refine(simplex, first, incumbent.problem(), incumbent, budget)? == Some(Flaw::TooFar) {
            seek_nearer_optimum(&simplex.basis(), incumbent, budget)?;
        }
        if let Some(rows) = incumbent.loosen_for_optimum() {
            refine_from(&simplex.basis(), &Problem { rows, ..incumbent.problem().clone() }, incumbent, budget)?;
        }
        let is_open = |incumbent: &Incumbent| incumbent.decision().is_none() && incumbent.is_near_optimum();
        if is_open(incumbent) {
            refine_in_whole_numbers(&simplex.basis(), incumbent, budget)?;
        }
        if is_open(incumbent) {
            incumbent.excuse_conversion();
            refine_from(&simplex.basis(), incumbent.problem(), incumbent, budget)?;
        }
        Ok(())
    };
    let outcome = steps();
    if incumbent.is_concluded() { Ok(()) } else { outcome.and(Err(SimplexError::Stuck)) }
}

/// Solves again with the columns boxed. All vertices of an optimal face may be huge, and a box gives it smaller ones.
fn seek_nearer_optimum(basis: &Basis, incumbent: &mut Incumbent, budget: &Budget) -> Result<(), SimplexError> {
    for radius in RADII {
        if incumbent.optimum().is_some_and(|best| !best.objective_cancels) {
            break;
        }
        refine_from(basis, &boxed(incumbent.problem(), radius), incumbent, budget)?;
    }
    Ok(())
}

/// Solves again with the data scaled to whole numbers, for models whose optimum moves when their decimals are rounded
/// to binary.
fn refine_in_whole_numbers(basis: &Basis, incumbent: &mut Incumbent, budget: &Budget) -> Result<(), SimplexError> {
    let Some(whole) = WholeNumbers::new(incumbent.problem()) else { return Ok(()) };
    let model = Model::numbered(whole.problem.clone());
    let mut other = incumbent.for_model(&model);
    let outcome = refine_from(basis, &model.problem, &mut other, budget);
    if let Some((checked, basis)) = other.into_vertex() {
        incumbent.adopt_vertex(whole.restore(checked), basis);
    }
    outcome
}

fn refine_from(
    basis: &Basis,
    problem: &Problem,
    incumbent: &mut Incumbent,
    budget: &Budget,
) -> Result<(), SimplexError> {
    let mut simplex = Simplex::new(problem, budget);
    simplex.load(basis)?;
    refine(&mut simplex, None, problem, incumbent, budget).map(drop)
}

/// Iterative refinement: offers the incumbent the optima and certificates of `problem`, which is the incumbent's
/// problem except for some bounds. Returns the flaw of the last basic solution.
fn refine(
    simplex: &mut Simplex,
    mut first: Option<Result<Candidate, SimplexError>>,
    problem: &Problem,
    incumbent: &mut Incumbent,
    budget: &Budget,
) -> Result<Option<Flaw>, SimplexError> {
    let mut refinement = Refinement::new(simplex, problem);
    let mut rounds = 0;
    let mut loosenings = 0;
    let mut has_passed = false;
    loop {
        // 1. Run the simplex method, which after the first round solves the correction problem.
        let earlier_pivots = simplex.pivots();
        let outcome = first.take().unwrap_or_else(|| simplex.optimise());
        let is_optimal = matches!(outcome, Ok(Candidate::Optimum(_)));
        // 2. Compute the basic solution in double-double arithmetic, and have it verified with any certificate.
        let point = refinement.basic_solution(simplex);
        match outcome {
            Ok(Candidate::Optimum(_)) | Err(SimplexError::Stuck) => {}
            Ok(Candidate::Farkas(multipliers)) => {
                let loosened = incumbent.offer_conflict(multipliers, &double::rounded(&point.values));
                if let Some((row, bounds)) = loosened.filter(|_| loosenings < MOST_LOOSENINGS) {
                    loosenings += 1;
                    refinement.set_row_bounds(simplex, row, bounds);
                    refinement.basic_solution(simplex);
                    refinement.shift(simplex, Errors::Primal);
                    continue;
                }
            }
            Ok(ray) => _ = incumbent.offer(ray),
            Err(error) => {
                if incumbent.decision().is_none() {
                    incumbent.offer_point(point);
                }
                return Err(error);
            }
        }
        if incumbent.decision() == Some(Status::Infeasible) {
            return Ok(None);
        }
        let vertex = Vertex { point, basis: simplex.basis(), is_feasible: refinement.is_feasible() };
        let flaw = incumbent.offer_vertex(vertex, budget)?;
        rounds += 1;
        let Some(Flaw::Inexact(errors)) = flaw.filter(|_| rounds < MOST_ROUNDS) else { return Ok(flaw) };
        if incumbent.is_concluded() && !std::mem::replace(&mut has_passed, true) {
            budget.set_limit(POLISH_SHARE * budget.work() + LEAST_POLISH);
        }
        // 3. Set up the next correction problem from the residuals, and raise the precision if need be.
        let has_errors = refinement.shift(simplex, errors);
        let is_more_precise = (!is_optimal || rounds >= FAST_ROUNDS) && simplex.make_precise()?;
        if !is_more_precise && if is_optimal { !has_errors } else { simplex.pivots() == earlier_pivots } {
            return Ok(flaw);
        }
    }
}

/// `problem`, with each column within `radius` of its value nearest to zero.
fn boxed(problem: &Problem, radius: f64) -> Problem {
    let near = |bounds: &Bounds| {
        let centre = bounds.nearest(0.0);
        Bounds::new(bounds.nearest(centre - radius), bounds.nearest(centre + radius))
    };
    Problem { columns: problem.columns.iter().map(near).collect(), ..problem.clone() }
}
