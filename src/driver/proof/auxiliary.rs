//! Linear programs that always have an optimum, and whose optima are another problem's certificates.

use super::incumbent::Incumbent;
use crate::linalg::SparseBuilder;
use crate::lp::{Bounds, Candidate, Point, Problem, Termination};

/// An auxiliary problem's points are candidates from this accuracy on, since a certificate need not be optimal.
const OFFER_FROM: f64 = 1e-3;
/// The tolerance is tight because a barely infeasible model needs an accurate certificate.
const TOLERANCE: f64 = 1e-12;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Auxiliary {
    LeastViolation,
    SteepestRay,
}

impl Auxiliary {
    /// In the order in which they are solved.
    pub(crate) const ALL: [Self; 2] = [Self::LeastViolation, Self::SteepestRay];

    pub(crate) fn is_needed(self, incumbent: &Incumbent) -> bool {
        let is_answered =
            if self == Self::LeastViolation { incumbent.has_feasible_point() } else { incumbent.has_ray() };
        incumbent.decision().is_none() && !is_answered
    }

    pub(crate) fn purpose(self) -> &'static str {
        match self {
            Self::LeastViolation => {
                "Minimising the violation of the rows, for a feasible point or a proof that there is none"
            }
            Self::SteepestRay => "Looking for a ray along which the objective improves without limit",
        }
    }

    /// `has_slacks` chooses the rows whose violations get columns.
    pub(crate) fn problem(self, original: &Problem, has_slacks: impl Fn(usize) -> bool) -> Problem {
        if self == Self::LeastViolation { least_violation(original, has_slacks) } else { steepest_ray(original) }
    }

    pub(crate) fn termination(usual: Termination) -> Termination {
        Termination { tolerance: TOLERANCE.min(usual.tolerance), offer_from: OFFER_FROM, ..usual }
    }

    /// Offers what a candidate of this problem shows of `original`, and returns whether that answers its question.
    /// `restore` takes a candidate of `original` to the model.
    pub(crate) fn offer(
        self,
        candidate: Candidate,
        original: &Problem,
        incumbent: &mut Incumbent,
        mut restore: impl FnMut(Candidate) -> Candidate,
    ) -> bool {
        let Candidate::Optimum(Point { mut values, duals }) = candidate else { return false };
        if self == Self::SteepestRay {
            return incumbent.offer(restore(Candidate::Ray(values)));
        }
        values.truncate(original.columns.len());
        let point = restore(Candidate::Optimum(Point { values, duals: vec![0.0; duals.len()] }));
        incumbent.offer(restore(Candidate::Farkas(duals))) || incumbent.offer(point) || incumbent.has_feasible_point()
    }
}

/// Minimises the total violation of the rows. Its first columns are the problem's own; at a positive optimum its
/// duals are Farkas multipliers, and at zero its point is feasible.
fn least_violation(problem: &Problem, has_slacks: impl Fn(usize) -> bool) -> Problem {
    let (nrows, ncols) = (problem.rows.len(), problem.columns.len());
    let mut matrix = SparseBuilder::with_capacity(ncols + 2 * nrows, problem.matrix.nonzeros() + 2 * nrows);
    (0..ncols).for_each(|column| matrix.push_column(problem.matrix.entries(column)));
    let mut cost = vec![0.0; ncols];
    let mut columns = problem.columns.clone();
    for (row, bounds) in problem.rows.iter().enumerate().filter(|&(row, _)| has_slacks(row)) {
        for (_, sign) in [(bounds.lower, 1.0), (bounds.upper, -1.0)].into_iter().filter(|(bound, _)| bound.is_finite())
        {
            matrix.push_column([(row, sign)]);
            cost.push(1.0);
            columns.push(Bounds::NONNEGATIVE);
        }
    }
    Problem { matrix: matrix.finish(nrows), cost, offset: 0.0, columns, rows: problem.rows.clone() }
}

/// Minimises the objective over the recession cone, within a unit box. A negative optimum is a ray.
fn steepest_ray(problem: &Problem) -> Problem {
    let boxed = |bounds: &Bounds| {
        let cone = bounds.recession_cone();
        Bounds::new(cone.lower.max(-1.0), cone.upper.min(1.0))
    };
    Problem {
        matrix: problem.matrix.clone(),
        cost: problem.cost.clone(),
        offset: 0.0,
        columns: problem.columns.iter().map(boxed).collect(),
        rows: problem.rows.iter().map(|bounds| bounds.recession_cone()).collect(),
    }
}
