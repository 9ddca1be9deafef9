//! From a basis of the original model to a verified status, with more precision each time that the checker refuses.

use super::referee::{Flaw, Referee};
use crate::lp::model::Model;
use crate::lp::problem::{Bounds, Claim, Problem};
use crate::lp::solution::{Basis, Status};
use crate::runtime::budget::{Budget, Halt};
use crate::simplex::{Refinement, Tableau};
use crate::verify::WholeNumbers;

/// The most rounds of iterative refinement.
const MOST_ROUNDS: usize = 12;
/// The rounds after which each pivot is computed in double-double arithmetic too.
const FAST_ROUNDS: usize = 3;
/// Refining a basis that has passed may always take this much work, which is a few milliseconds.
const LEAST_POLISH_WORK: u64 = 1_000_000;
/// The boxes in which an optimum nearer to zero is sought, where the vertex is too far out.
const RADII: [f64; 3] = [1e3, 1e6, 1e9];

/// Pivots until the referee accepts what the basis shows.
pub(super) fn conclude(mut tableau: Tableau, referee: &mut Referee, budget: &Budget) -> Result<(), Halt> {
    let outcome = refine(&mut tableau, referee.problem(), referee, budget).and_then(|flaw| match flaw {
        Some(Flaw::TooFar) => seek_nearer_optimum(&tableau.basis(), referee, budget),
        _ => Ok(()),
    });
    let outcome = outcome.and_then(|()| match referee.decision() {
        None if referee.is_near_optimum() => refine_in_whole_numbers(&tableau.basis(), referee, budget),
        _ => Ok(()),
    });
    if referee.is_concluded() { Ok(()) } else { outcome.and(Err(Halt::Stuck)) }
}

/// Where the optimal face reaches far out, all its vertices may lie there. A box gives it nearer ones.
fn seek_nearer_optimum(basis: &Basis, referee: &mut Referee, budget: &Budget) -> Result<(), Halt> {
    for radius in RADII {
        if referee.optimum().is_some_and(|best| !best.objective_cancels) {
            break;
        }
        let boxed = boxed(referee.problem(), radius);
        let mut tableau = Tableau::new(&boxed, budget);
        tableau.load(basis)?;
        refine(&mut tableau, &boxed, referee, budget)?;
    }
    Ok(())
}

/// Where rounding the model's decimals to binary moves the optimum, the problem as written may still have a proof.
fn refine_in_whole_numbers(basis: &Basis, referee: &mut Referee, budget: &Budget) -> Result<(), Halt> {
    let Some(whole) = WholeNumbers::new(referee.problem()) else { return Ok(()) };
    let model = Model::numbered(whole.problem.clone());
    let (mut tableau, mut other) = (Tableau::new(&model.problem, budget), referee.for_model(&model));
    tableau.load(basis)?;
    refine(&mut tableau, &model.problem, &mut other, budget)?;
    if let Some((audit, basis)) = other.into_vertex() {
        referee.adopt_vertex(whole.restore(audit), basis);
    }
    Ok(())
}

/// Offers the optima and certificates of `problem`, which is the referee's but for some bounds. Returns the flaw of the
/// last basic solution.
fn refine(
    tableau: &mut Tableau,
    problem: &Problem,
    referee: &mut Referee,
    budget: &Budget,
) -> Result<Option<Flaw>, Halt> {
    let (mut refinement, mut flaw) = (Refinement::new(tableau, problem), None);
    for round in 1..=MOST_ROUNDS {
        let earlier_pivots = tableau.pivots();
        let outcome = tableau.optimise();
        let is_optimal = matches!(outcome, Ok(Claim::Optimum(_)));
        match outcome {
            Ok(Claim::Optimum(_)) | Err(Halt::Stuck) => {}
            // A model within the tolerance of a feasible point keeps its optimum.
            Ok(Claim::Farkas(_)) if referee.optimum().is_some() => {}
            Ok(certificate) => _ = referee.offer(certificate),
            Err(halt) => {
                if referee.decision().is_none() {
                    referee.offer_point(refinement.basic_solution(tableau));
                }
                return Err(halt);
            }
        }
        if referee.decision() == Some(Status::Infeasible) {
            return Ok(None);
        }
        flaw = referee.offer_vertex(refinement.basic_solution(tableau), tableau.basis(), budget)?;
        if referee.decision() == Some(Status::Unbounded) {
            return Ok(None);
        } else if matches!(flaw, None | Some(Flaw::TooFar)) {
            break;
        } else if referee.is_concluded() {
            // The basis passes, so its last errors are worth no more work than it has taken to find.
            budget.lower_limit(2 * budget.spent() + LEAST_POLISH_WORK);
        }
        let has_errors = refinement.shift(tableau, flaw == Some(Flaw::Dual));
        let is_more_precise = (!is_optimal || round >= FAST_ROUNDS) && tableau.make_precise()?;
        if !is_more_precise && if is_optimal { !has_errors } else { tableau.pivots() == earlier_pivots } {
            break;
        }
    }
    Ok(flaw)
}

/// `problem`, with each column within `radius` of its value nearest to zero.
fn boxed(problem: &Problem, radius: f64) -> Problem {
    let near = |bounds: &Bounds| {
        let centre = bounds.nearest(0.0);
        Bounds::new(bounds.nearest(centre - radius), bounds.nearest(centre + radius))
    };
    Problem { columns: problem.columns.iter().map(near).collect(), ..problem.clone() }
}
