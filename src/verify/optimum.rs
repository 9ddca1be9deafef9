//! Feasibility and optimality of a point.

use super::certificate::LOOSEST_TOLERANCE;
use super::{Fault, Place, exact};
use crate::algebra::parallel::largest;
use crate::problem::{Bounds, Point, Problem, gap_unit};
use crate::solution::Residuals;

/// Each row, bound, reduced cost and dual sign may be this many tolerances off, relative to its own terms.
pub(super) const ENTRY_FACTOR: f64 = 100.0;
/// A dual error is relative to one as well as to its terms, but never to more than this many times the column's cost:
/// a tiny cost on a column that can go far still decides the optimum.
const COST_REACH: f64 = 1e4;
/// Nor to less than this, since models carry costs that are only their author's rounding.
const LEAST_DUAL_UNIT: f64 = 1e-6;

/// Where the terms of the objective or its dual are this many times its size, their rounding could hide a gap.
const CANCELLATION: f64 = 1e5;
/// A point is *firm* if each row, with its rounding, is within this many tolerances relative to its own bound alone.
const FIRM_FACTOR: f64 = 1e4;

/// Every error of a primal-dual point.
#[derive(Clone, Debug)]
pub(crate) struct Audit {
    /// Minimised, with the offset.
    pub objective: f64,
    pub residuals: Residuals,
    /// What the stated objective is relative to.
    objective_size: f64,
    /// The largest violation that a row may have, relative to its bound.
    row_doubt: f64,
    worst_primal: Fault,
    worst_dual: Fault,
}

/// Sums over the rows and the columns, which the audit treats alike: each has a value, bounds and a multiplier.
#[derive(Default)]
struct Totals {
    violation_squares: f64,
    bound_squares: f64,
    dual_squares: f64,
    /// The part of primal − dual objective that slack and dual residuals make, term by term so that none can cancel.
    gap: f64,
    /// The rest of it: violations times their multipliers, and the squares of those terms.
    violation_effect: f64,
    violation_effect_squares: f64,
}

impl Totals {
    /// Returns the violation, and the part of the multiplier that prices an infinite bound.
    fn add(&mut self, value: f64, bounds: Bounds, multiplier: f64) -> (f64, f64) {
        let violation = if value.is_finite() { bounds.violation(value) } else { f64::INFINITY };
        let bound = bounds.priced_by(multiplier);
        let wrong = if bound.is_finite() { 0.0 } else { multiplier.abs() };
        self.violation_squares += violation * violation;
        let inside = bounds.nearest(value);
        // Neither a far bound nor a point far out along a ray may excuse a violation elsewhere.
        let is_reached = |bound: f64| bound == inside || bound.abs() <= 2.0 * value.abs();
        let reached = |bound: f64| if is_reached(bound) { bound * bound } else { 0.0 };
        self.bound_squares += reached(bounds.lower).max(reached(bounds.upper));
        self.dual_squares += wrong * wrong;
        self.gap += (multiplier * if bound.is_finite() { inside - bound } else { inside }).abs();
        let effect = multiplier * (value - inside);
        self.violation_effect += effect;
        self.violation_effect_squares += effect * effect;
        (violation, wrong)
    }
}

/// The least size that a column's dual error is relative to.
fn dual_unit(cost: f64, largest_cost: f64) -> f64 {
    let size = [cost.abs(), largest_cost].into_iter().find(|&size| size > 0.0);
    size.map_or(1.0, |size| (COST_REACH * size).clamp(LEAST_DUAL_UNIT, 1.0))
}

impl Audit {
    pub(crate) fn new(problem: &Problem, values: &[f64], duals: &[f64], reduced_costs: &[f64]) -> Self {
        let mut worst_primal = Fault::new("a bound is violated by", 0.0);
        let mut worst_dual = Fault::new("a dual or reduced cost is off by", 0.0);
        let mut totals = Totals::default();
        let mut rows = vec![(0.0, 0.0); duals.len()];
        let (mut linear, mut cost_squares, mut all_terms) = (0.0, 0.0, 0.0);
        let largest_cost = largest(problem.cost.iter().map(|cost| cost.abs()));

        for (column, (&value, &reduced_cost)) in values.iter().zip(reduced_costs).enumerate() {
            let cost = problem.cost[column];
            let (mut priced, mut terms) = (cost, dual_unit(cost, largest_cost) + cost.abs());
            for (row, entry) in problem.matrix.entries(column) {
                rows[row].0 += entry * value;
                rows[row].1 += (entry * value).abs();
                priced -= entry * duals[row];
                terms += (entry * duals[row]).abs();
            }
            let (violation, wrong) = totals.add(value, problem.columns[column], reduced_cost);
            let mismatch = (priced - reduced_cost).abs();
            totals.dual_squares += mismatch * mismatch;
            totals.gap += mismatch * value.abs();
            worst_primal.raise(violation / (1.0 + value.abs()), Place::Column(column));
            worst_dual.raise((mismatch + wrong) / terms, Place::Column(column));
            all_terms += (terms - dual_unit(cost, largest_cost)) * value.abs();
            linear += cost * value;
            cost_squares += cost * cost;
        }

        let mut objective = linear + problem.offset;
        if all_terms > CANCELLATION * gap_unit(objective, problem.offset) {
            let activities;
            (objective, activities) = exact::objective_and_activities(problem, values);
            rows.iter_mut().zip(activities).for_each(|(row, activity)| row.0 = activity);
        }
        let mut row_doubt = 0.0f64;
        for (row, (&(activity, terms), &dual)) in rows.iter().zip(duals).enumerate() {
            let (violation, wrong) = totals.add(activity, problem.rows[row], dual);
            worst_primal.raise(violation / (1.0 + terms), Place::Row(row));
            let slack = (activity - problem.rows[row].lower).min(problem.rows[row].upper - activity);
            row_doubt =
                row_doubt.max((f64::EPSILON * terms - slack) / (1.0 + problem.rows[row].nearest(activity).abs()));
            worst_dual.raise(wrong / (1.0 + dual.abs()), Place::Row(row));
        }

        let objective_size = 1.0 + objective.abs();
        let defined = |error: f64| if error.is_nan() { f64::INFINITY } else { error };
        let residuals = Residuals {
            primal: defined(totals.violation_squares.sqrt() / (1.0 + totals.bound_squares.sqrt())),
            dual: defined(totals.dual_squares.sqrt() / (1.0 + cost_squares.sqrt())),
            gap: defined(
                (totals.gap + totals.violation_effect.abs() + totals.violation_effect_squares.sqrt())
                    / gap_unit(objective, problem.offset),
            ),
        };
        Self { objective, residuals, objective_size, row_doubt, worst_primal, worst_dual }
    }

    /// The least tolerance at which the point is feasible.
    pub(crate) fn infeasibility(&self) -> f64 {
        self.residuals.primal.max(self.worst_primal.size / ENTRY_FACTOR)
    }

    /// The least tolerance at which the point is optimal.
    pub(crate) fn error(&self) -> f64 {
        self.infeasibility().max(self.residuals.dual).max(self.worst_dual.size / ENTRY_FACTOR).max(self.residuals.gap)
    }

    /// Whether the point shows the problem feasible even to one who distrusts huge terms: at values of 1e12, a row that is
    /// off by one passes the usual test.
    pub(crate) fn is_firm(&self, tolerance: f64) -> bool {
        self.row_doubt <= FIRM_FACTOR * tolerance
    }

    /// Why the point cannot serve in a proof of unboundedness, where a loose tolerance would make the status false.
    pub(crate) fn witness_fault(&self, tolerance: f64) -> Option<Fault> {
        self.feasibility_fault(tolerance.min(LOOSEST_TOLERANCE))
    }

    pub(super) fn feasibility_fault(&self, tolerance: f64) -> Option<Fault> {
        self.worst_primal.above(ENTRY_FACTOR * tolerance).or(Fault::new(
            "the primal residual is",
            self.residuals.primal,
        )
        .above(tolerance))
    }

    pub(crate) fn fault(&self, tolerance: f64) -> Option<Fault> {
        self.feasibility_fault(tolerance)
            .or(self.worst_dual.above(ENTRY_FACTOR * tolerance))
            .or(Fault::new("the dual residual is", self.residuals.dual).above(tolerance))
            .or(Fault::new("the gap is", self.residuals.gap).above(tolerance))
    }

    pub(super) fn objective_fault(&self, stated: f64, tolerance: f64) -> Option<Fault> {
        let difference = (stated - self.objective).abs() / self.objective_size;
        Fault::new("the stated objective differs from the values' by", difference).above(tolerance)
    }
}

/// Zeroes the row multipliers whose sign would price an infinite bound.
pub(crate) fn drop_unpriced(problem: &Problem, multipliers: &mut [f64]) {
    for (multiplier, bounds) in multipliers.iter_mut().zip(&problem.rows) {
        if !bounds.priced_by(*multiplier).is_finite() {
            *multiplier = 0.0;
        }
    }
}

/// Puts the values within their bounds, drops the duals that price no bound, and returns the reduced costs.
pub(crate) fn complete(problem: &Problem, point: &mut Point) -> Vec<f64> {
    for (value, bounds) in point.values.iter_mut().zip(&problem.columns) {
        *value = bounds.nearest(*value);
    }
    drop_unpriced(problem, &mut point.duals);
    let reduced_cost = |column: usize| {
        let (cost, value) = (problem.cost[column], point.values[column]);
        let priced = cost - problem.matrix.column_dot(column, &point.duals);
        // Rounding noise times a far bound would ruin the gap; as a residual it is harmless.
        let distance = (problem.columns[column].priced_by(priced) - value).abs();
        let is_noise = priced.abs() <= NOISE * (1.0 + cost.abs()) && distance > FAR * (1.0 + value.abs());
        if is_noise { 0.0 } else { priced }
    };
    (0..problem.cost.len()).map(reduced_cost).collect()
}

/// A reduced cost this small, relative to its cost, may be reported as zero.
const NOISE: f64 = 1e-9;
/// A bound this many times farther from the value than the value is from zero prices no noise.
const FAR: f64 = 10.0;
