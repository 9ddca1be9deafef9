//! Crossover: from an optimal point to an optimal or nearly optimal basis, by the pushes of Megiddo (1991).
//!
//! The point is first made complementary, which leaves it optimal for slightly perturbed costs and right-hand sides.
//! Each push preserves that, and takes one basic variable's reduced cost to zero or one nonbasic variable to a bound.

use super::ratio;
use super::state::{Simplex, State};
use crate::linalg::lu::PivotTolerances;
use crate::linalg::scaling::typical;
use crate::lp::Point;
use crate::runtime::SimplexError;

/// The work of classifying and sorting one variable.
const SORTING_WORK: usize = 30;
/// Strict tolerances for picking a basis from more columns than it needs. A column wrongly left out only costs a push.
const CRASH_TOLERANCES: PivotTolerances =
    PivotTolerances { least_pivot: 1e-3, threshold: 0.3, singleton_threshold: 0.1 };
/// Lenient tolerances for a set of columns that should be a basis already.
const BASIS_TOLERANCES: PivotTolerances =
    PivotTolerances { least_pivot: 1e-9, threshold: 0.1, singleton_threshold: 0.0 };
/// The ratio tests of the pushes ignore smaller entries. The simplex method removes any infeasibility that results.
const LEAST_PIVOT: f64 = 1e-5;
/// The rows that each column may pivot on in the starting basis, where there are far too many.
const ROWS_OF_A_COLUMN: usize = 2;
/// A repair of the basis can undo pushes, which are then made again.
const MOST_PASSES: usize = 3;

impl Simplex {
    /// Finds a basis at a vertex near `point`. `basic` tells for each variable whether it should be in it, if known.
    pub(crate) fn cross_over(&mut self, point: &Point, basic: Option<&[bool]>) -> Result<(), SimplexError> {
        // 1. Make the point complementary.
        let weights = self.adopt(point);
        let by_weight = |mut variables: Vec<u32>| {
            variables.sort_by(|&one, &other| weights[other as usize].total_cmp(&weights[one as usize]));
            variables
        };
        // 2. Factor a starting basis: the given one, or one picked from the variables that are off their bounds.
        match basic {
            Some(basic) => self.factor(&self.select(|variable| basic[variable]), BASIS_TOLERANCES)?,
            None => {
                let mut candidates = by_weight(self.select(|variable| self.states[variable] == State::Superbasic));
                candidates.append(&mut self.surplus_rows(&candidates, &weights));
                self.factor(&candidates, CRASH_TOLERANCES)?;
                let picked = candidates.iter().filter(|&&variable| self.lu.holds(variable as usize)).count();
                // That factor has its filling slacks last, so their rows lie in L and make each spike dense. A new one
                // takes them first.
                if picked < self.form.matrix.nrows() {
                    self.refactor()?;
                }
            }
        }
        for _ in 0..MOST_PASSES {
            // 3. Dual pushes: take each basic variable's reduced cost to zero.
            let priced = by_weight(self.select(|variable| self.is_priced_basic(variable)));
            for &variable in priced.iter().rev() {
                self.push_dual(variable as usize)?;
            }
            // 4. Primal pushes: take each superbasic variable to a bound, or into the basis.
            self.prepare_push()?;
            let loose = by_weight(self.select(|variable| self.states[variable] == State::Superbasic));
            for &variable in &loose {
                self.push_primal(variable as usize)?;
            }
            self.prepare_push()?;
            let is_loose =
                |variable: usize| self.states[variable] == State::Superbasic && !self.bounds[variable].is_free();
            if !(0..self.values.len()).any(|variable| self.is_priced_basic(variable) || is_loose(variable)) {
                break;
            }
        }
        Ok(())
    }

    fn select(&self, keep: impl Fn(usize) -> bool) -> Vec<u32> {
        (0..self.values.len() as u32).filter(|&variable| keep(variable as usize)).collect()
    }

    /// The variables of the rows at a bound that are left out of the choice of pivots, where those rows far outnumber the
    /// columns among the `candidates`. Elimination would merge the columns into a few long ones, in quadratic time.
    fn surplus_rows(&self, candidates: &[u32], weights: &[f64]) -> Vec<u32> {
        let ncols = self.form.ncols();
        let columns = || candidates.iter().map(|&variable| variable as usize).filter(|&variable| variable < ncols);
        let mut is_surplus: Vec<bool> = self.states[ncols..].iter().map(|&state| state != State::Superbasic).collect();
        if is_surplus.iter().filter(|&&it| it).count() <= 2 * ROWS_OF_A_COLUMN * columns().count() {
            return Vec::new();
        }
        // Each column takes the rows that least belong in the basis, of those that no other has taken.
        let mut rows = Vec::new();
        for column in columns() {
            rows.clear();
            rows.extend(self.form.matrix.entries(column).map(|entry| entry.0).filter(|&row| is_surplus[row]));
            rows.sort_by(|&one, &other| weights[ncols + one].total_cmp(&weights[ncols + other]));
            rows.iter().take(ROWS_OF_A_COLUMN).for_each(|&row| is_surplus[row] = false);
        }
        self.select(|variable| variable >= ncols && is_surplus[variable - ncols])
    }

    fn is_priced_basic(&self, variable: usize) -> bool {
        self.states[variable] == State::Basic && self.reduced_costs[variable] != 0.0
    }

    /// Loads `point`, and puts each variable at a bound or its reduced cost at zero, whichever is nearer. Returns each
    /// variable's priority for the basis: distance to its nearest bound ÷ |reduced cost|.
    fn adopt(&mut self, point: &Point) -> Vec<f64> {
        let (form, ncols) = (&self.form, self.form.ncols());
        let duals: Vec<f64> = (ncols..).zip(&point.duals).map(|(row, dual)| dual / form.cost_unit(row)).collect();
        self.values.fill(0.0);
        (0..ncols).for_each(|column| self.values[column] = point.values[column] / form.units[column]);
        let activities = form.matrix.times(&self.values);
        self.values[ncols..].copy_from_slice(&activities);
        for (variable, reduced_cost) in self.reduced_costs.iter_mut().enumerate() {
            *reduced_cost = form.cost[variable] - form.matrix.column_dot(variable, &duals);
        }
        self.budget.spend(2 * form.matrix.nonzeros() + SORTING_WORK * self.values.len());

        // A variable's distance from the bound that its reduced cost prices, and |reduced cost|.
        let pair = |simplex: &Self, variable: usize| {
            let (bounds, reduced_cost) = (simplex.bounds[variable], simplex.reduced_costs[variable]);
            let distance = (bounds.priced_by(reduced_cost) - bounds.nearest(simplex.values[variable])).abs();
            (distance, reduced_cost.abs())
        };
        let pairs = || (0..self.values.len()).map(|variable| pair(self, variable)).filter(|pair| pair.0 > 0.0);
        let typical_distance = typical(pairs().filter(|pair| pair.0 > pair.1).map(|pair| pair.0));
        let typical_cost = typical(pairs().filter(|pair| pair.0 < pair.1).map(|pair| pair.1));
        let balance = typical_distance / typical_cost;

        let weigh = |variable: usize| {
            let ((distance, price), bounds) = (pair(self, variable), self.bounds[variable]);
            self.values[variable] = bounds.nearest(self.values[variable]);
            let room = (self.nearest_bound(variable) - self.values[variable]).abs();
            if distance <= balance * price && price > self.tolerance {
                self.values[variable] = bounds.priced_by(self.reduced_costs[variable]);
            } else {
                self.reduced_costs[variable] = 0.0;
                if room <= self.tolerance {
                    self.make_nonbasic(variable);
                }
            }
            self.states[variable] = self.nonbasic_state(variable);
            if bounds.is_free() { f64::INFINITY } else { (room + f64::EPSILON) / (price + f64::EPSILON) }
        };
        (0..point.values.len() + duals.len()).map(weigh).collect()
    }

    /// Checks the budget, and refactors if that is due.
    fn prepare_push(&mut self) -> Result<(), SimplexError> {
        self.budget.check()?;
        if self.lu.should_refactor() { self.refactor().map(drop) } else { Ok(()) }
    }

    /// Moves a basic variable's reduced cost to zero. If another reaches zero first, the two variables are exchanged.
    fn push_dual(&mut self, variable: usize) -> Result<(), SimplexError> {
        self.prepare_push()?;
        if !self.is_priced_basic(variable) {
            return Ok(());
        }
        self.btran_and_price(variable);
        let (direction, distance) = (self.reduced_costs[variable].signum(), self.reduced_costs[variable].abs());
        let breakpoint = ratio::first(self.dual_breakpoints(direction, LEAST_PIVOT), self.tolerance, distance);
        let step = breakpoint.map_or(distance, |breakpoint| breakpoint.step());
        self.move_reduced_costs(variable, direction * step);
        if step > 0.0 {
            for &(other, _) in self.row.iter() {
                let reduced_cost = &mut self.reduced_costs[other as usize];
                if self.states[other as usize].can_move(-*reduced_cost) {
                    *reduced_cost = 0.0;
                }
            }
        }
        if let Some(breakpoint) = breakpoint {
            self.lu.prepare(self.form.matrix.entries(breakpoint.variable), &self.budget);
            self.change_basis(variable, breakpoint.variable, breakpoint.entry);
        }
        Ok(())
    }

    /// Moves a superbasic variable to its nearest bound. If a basic one blocks first, the two are exchanged.
    fn push_primal(&mut self, variable: usize) -> Result<(), SimplexError> {
        self.prepare_push()?;
        if self.states[variable] != State::Superbasic {
            return Ok(());
        }
        self.ftran(variable);
        let way = self.nearest_bound(variable) - self.values[variable];
        let blocked = |direction: f64, limit: f64| {
            Some((direction, ratio::first(self.primal_breakpoints(direction, LEAST_PIVOT), self.tolerance, limit)?))
        };
        // A free variable must become basic if anything blocks it, so both directions are tried.
        let block = match self.bounds[variable].is_free() {
            true => [1.0, -1.0]
                .into_iter()
                .filter_map(|direction| blocked(direction, f64::INFINITY))
                .min_by(|one, other| one.1.step().total_cmp(&other.1.step())),
            false => blocked(way.signum(), way.abs()),
        };
        let step = block.map_or(way, |(direction, breakpoint)| direction * breakpoint.step());
        self.values[variable] += step;
        for &(basic, entry) in self.column.iter() {
            let value = &mut self.values[basic as usize];
            *value = self.bounds[basic as usize].nearest(*value - step * entry);
        }
        self.budget.spend(4 * self.column.len());
        match block {
            None => self.make_nonbasic(variable),
            Some((direction, breakpoint)) => {
                self.values[breakpoint.variable] =
                    self.bounds[breakpoint.variable].priced_by(direction * breakpoint.entry);
                self.change_basis(breakpoint.variable, variable, breakpoint.entry);
            }
        }
        Ok(())
    }
}
