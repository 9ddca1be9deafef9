//! Optimality of a primal-dual point: feasibility, and a duality gap that is summed from terms which cannot cancel.

use super::{Checker, Feasibility, LOOSEST_TOLERANCE, Violation, decimal, defined};
use crate::linalg::double::{self, Double, Sum};
use crate::linalg::tasks::{self, Cuts};
use crate::lp::{GapUnit, Point, PrecisePoint, Residuals, rounding};

/// An error whose effect on the objective is only estimated may move it by this many tolerances.
const ROUNDING_FACTOR: f64 = 50.0;

/// A point that has been tested, with the numbers that an answer states.
#[derive(Clone, Debug)]
pub(crate) struct CheckedPoint {
    /// The values are within their bounds, and no dual prices an infinite bound.
    pub point: Point,
    pub reduced_costs: Vec<f64>,
    pub activities: Vec<f64>,
    /// The minimised objective, with its constant.
    pub objective: f64,
    /// The objective before the values were rounded, plus the most that rounding the model's numbers can do to it.
    pub safe_objective: f64,
    pub residuals: Residuals,
    pub feasibility: Feasibility,
    /// The least tolerance at which the point is optimal.
    pub error: f64,
    /// Why the point is not optimal at the tolerance that was tested.
    pub fault: Option<Violation>,
    /// Whether the objective's terms are so large that a sum of them in f64 could miss the tolerance.
    pub objective_cancels: bool,
    /// Whether the point could be an optimum that was rounded, or computed a little less accurately.
    pub is_nearly_optimal: bool,
    /// The gap, without the gains of the reduced costs that refinement could remove.
    pub stubborn_gap: f64,
    /// Whether the rows' share of the gap is too large by itself, as violations make it.
    pub fails_by_rows: bool,
    /// Whether no reduced cost beyond rounding has been taken for zero.
    pub has_exact_duals: bool,
    /// How far the point leans on the tolerance: its largest violation or reduced cost, relative to the terms.
    pub leaning: f64,
    /// Whether the rounding of the model's numbers explains all its errors. For a vertex, only its basis can tell.
    pub is_exact: bool,
}

impl CheckedPoint {
    /// Fails the point if it takes a reduced cost for zero. That may be the slope of a ray.
    pub(crate) fn demand_exact_duals(&mut self) {
        let fault =
            Violation::new("a ray seems to gain too little for a proof, beside a reduced cost of", self.leaning);
        self.fault = self.fault.or((!self.has_exact_duals).then_some(fault));
    }

    /// Fails the point if its objective is well above `ceiling`, the objective of an exactly feasible point.
    pub(crate) fn compare(&mut self, ceiling: f64, gap_unit: GapUnit, tolerance: f64) {
        let excess = (self.objective - ceiling) / gap_unit.at(self.objective);
        if let Some(fault) =
            Violation::new("another feasible point is better by", excess).above(ROUNDING_FACTOR * tolerance)
        {
            (self.fault, self.error) = (self.fault.or(Some(fault)), self.error.max(excess / ROUNDING_FACTOR));
        }
    }
}

impl Checker<'_> {
    /// Tests a point, after moving its values into their bounds and dropping the duals that cannot be part of a proof.
    pub(crate) fn evaluate(&self, mut point: PrecisePoint, tolerance: f64) -> CheckedPoint {
        Cuts::even(point.duals.len()).map_mut(&mut point.duals, |rows, duals| {
            for (dual, bounds) in duals.iter_mut().zip(&self.problem.rows[rows]) {
                if !(self.cost_norm > 0.0 && bounds.priced_by(dual.rounded()).is_finite()) {
                    *dual = Double::default();
                }
            }
        });
        let ((feasibility, activities), reduced_costs) =
            tasks::join(|| self.feasibility(&mut point.values), || self.reduced_costs(&point.duals));
        let (checked, attainable) = self.evaluate_duals(&point, feasibility, &activities, reduced_costs, tolerance);
        let tolerance_in_reach = attainable.max(tolerance);
        if checked.error > tolerance_in_reach && (attainable <= tolerance || checked.error > 2.0 * attainable) {
            let least_gain = 0.1 * tolerance_in_reach * self.gap_unit.at(checked.objective) / self.ncols as f64;
            self.clear_stray_duals(&checked.point.values, &mut point.duals, tolerance_in_reach, least_gain);
            let reduced_costs = self.reduced_costs(&point.duals);
            let cleared = self.evaluate_duals(&point, feasibility, &activities, reduced_costs, tolerance).0;
            if cleared.error < checked.error {
                return cleared;
            }
        }
        checked
    }

    /// Completes the test of a point. Also returns the least error that clearing stray duals could leave.
    fn evaluate_duals(
        &self,
        precise: &PrecisePoint,
        feasibility: Feasibility,
        activities: &[Sum],
        reduced_costs: Vec<Sum>,
        tolerance: f64,
    ) -> (CheckedPoint, f64) {
        let point = Point { values: double::rounded(&precise.values), duals: double::rounded(&precise.duals) };
        let objective = self.objective(|column| point.values[column].into());
        let unit = self.gap_unit.at(objective.rounded());

        let mut gains = self.gains(&precise.values, &reduced_costs, tolerance, unit);
        let row_gap = self.row_gap(activities, &point.duals);
        let near_gap = gains.totals.near + row_gap;
        let mending = Violation::new("mending the violations could move the objective by", feasibility.price / unit);
        let mending_error = mending.size / ROUNDING_FACTOR;
        let other_errors = feasibility.error().max(gains.residual).max(near_gap / unit).max(mending_error);
        if self.implied_bounds.get().is_none() && gains.least_tolerance(near_gap, unit) > tolerance.max(other_errors) {
            self.implied_bounds();
            gains = self.gains(&precise.values, &reduced_costs, tolerance, unit);
        }
        let gap_error = gains.least_tolerance(near_gap, unit);
        let gap = defined((near_gap + gains.far_sum(tolerance)) / unit);
        let gap_fault = || match gains.worst(tolerance).filter(|_| near_gap <= tolerance * unit) {
            Some(worst) => worst.fault(),
            None => Violation::new("the gap is", gap),
        };
        let mut error = other_errors.max(gap_error);
        let mut fault = feasibility
            .fault(tolerance)
            .or((gap_error > tolerance).then(gap_fault))
            .or(Violation::new("the dual residual is", gains.residual).above(tolerance))
            .or((mending_error > tolerance).then_some(mending));

        // Rounding x and the model's numbers moves the optimum by at most the unit roundoff times these terms.
        let objective_terms = objective.terms - self.problem.offset.abs();
        let row_terms = tasks::total(activities.len(), |row| activities[row].terms * point.duals[row].abs());
        let rounding = f64::EPSILON * (objective_terms + row_terms);
        let rounding_limit = ROUNDING_FACTOR * tolerance.max(LOOSEST_TOLERANCE);
        if fault.is_none() && rounding > rounding_limit * unit {
            let change = feasibility.objective.value.minus(objective.rounded()).abs() + self.conversion_effect(&point);
            fault =
                Violation::new("rounding to f64 moves the objective by", defined(change / unit)).above(rounding_limit);
            error = fault.map_or(error, |fault| fault.size / ROUNDING_FACTOR);
        }

        let stubborn_gap = near_gap + gains.totals.unexplained;
        let is_nearly_optimal =
            feasibility.is_nearly_met(tolerance) && stubborn_gap <= super::ENTRY_FACTOR * (tolerance * unit + rounding);
        let checked = CheckedPoint {
            point,
            reduced_costs: gains.reduced_costs,
            activities: tasks::mapped(activities, Sum::rounded),
            objective: objective.rounded(),
            safe_objective: feasibility.objective.rounded() + rounding,
            residuals: Residuals { primal: feasibility.residual, dual: gains.residual, gap },
            feasibility,
            error,
            fault,
            objective_cancels: f64::EPSILON * objective_terms > rounding_limit * unit,
            is_nearly_optimal,
            stubborn_gap,
            fails_by_rows: row_gap > tolerance * unit || mending_error > tolerance,
            has_exact_duals: gains.totals.inexact == 0.0,
            is_exact: feasibility.leaning == 0.0 && gains.totals.inexact == 0.0,
            leaning: feasibility.leaning.max(gains.totals.leaning),
        };
        (checked, other_errors.max(gains.totals.negligible_from))
    }

    /// How far the optimum is from that of the decimals as written, to first order.
    fn conversion_effect(&self, point: &Point) -> f64 {
        let rows = self.sides.iter().zip(&self.problem.rows).zip(&point.duals).filter(|row| *row.1 != 0.0);
        let loosening = rows.map(|((side, bounds), &dual)| dual * (bounds.priced_by(dual) - side.priced_by(dual)));
        let effect = (decimal::objective_change(self.problem, point, self.merger) + loosening.sum::<f64>()).abs();
        let excuse = || self.priced_rounding(&point.values, &point.duals, rounding::of_long);
        if self.excuses_conversion && effect <= excuse() { 0.0 } else { effect }
    }

    /// The rows' share of the gap: Σ |dual × slack|, plus the effect of the violations on the objective. That effect is
    /// counted both by its sum and by its norm, as the sum alone can cancel by chance.
    fn row_gap(&self, activities: &[Sum], duals: &[f64]) -> f64 {
        let parts = Cuts::even(duals.len()).map(|rows| {
            let mut gap = RowGap::default();
            for row in rows.filter(|&row| duals[row] != 0.0) {
                let (activity, bounds) = (activities[row].value, self.sides[row]);
                let effect = duals[row] * activity.minus(bounds.priced_by(duals[row]));
                if bounds.precise_violation(activity) > 0.0 && (effect < 0.0 || bounds.is_fixed()) {
                    gap.effect_sum += effect;
                    gap.effect_squares += effect * effect;
                } else {
                    gap.slack_sum += effect.abs();
                }
            }
            gap
        });
        let gap = tasks::merged(parts, |sum, part| sum + part);
        defined(gap.slack_sum + gap.effect_sum.abs() + gap.effect_squares.sqrt())
    }
}

#[derive(Default, derive_more::Add)]
struct RowGap {
    slack_sum: f64,
    effect_sum: f64,
    effect_squares: f64,
}
