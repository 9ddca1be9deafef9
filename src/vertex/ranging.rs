//! How far each cost and right-hand side can move before the basis must change.

use super::ratio::Blocker;
use super::tableau::{State, Tableau};
use crate::control::budget::Halt;
use crate::problem::Bounds;
use crate::solution::{Basis, Range, Ranging};

/// A smaller entry of the tableau is taken for rounding error.
const LEAST_ENTRY: f64 = 1e-10;

fn reach(blockers: impl Iterator<Item = Blocker>) -> f64 {
    blockers.map(Blocker::step).fold(f64::INFINITY, f64::min)
}

impl Tableau<'_> {
    /// `basis` must be optimal. `sign` turns a minimised cost into the author's.
    pub(crate) fn ranging(&mut self, basis: &Basis, sign: f64) -> Result<Ranging, Halt> {
        self.load(basis)?;
        self.recompute();
        let mut ranging = Ranging { costs: Vec::new(), sides: Vec::new() };
        for column in 0..self.form.width() {
            self.budget.check()?;
            let changes = self.cost_changes(column);
            ranging.costs.push(range(self.cost[column], changes, sign * self.form.cost_unit(column)));
        }
        for row in self.form.width()..self.values.len() {
            self.budget.check()?;
            let (side, changes) = self.side_changes(row);
            ranging.sides.push(range(side, changes, self.form.units[row]));
        }
        Ok(ranging)
    }

    fn cost_changes(&mut self, column: usize) -> Bounds {
        let reduced_cost = self.reduced_costs[column];
        match self.states[column] {
            State::Basic => {
                self.compute_row(column);
                Bounds::new(-reach(self.dual_blockers(-1.0, LEAST_ENTRY)), reach(self.dual_blockers(1.0, LEAST_ENTRY)))
            }
            State::Lower => Bounds::new(-reduced_cost.max(0.0), f64::INFINITY),
            State::Upper => Bounds::new(f64::NEG_INFINITY, -reduced_cost.min(0.0)),
            State::Fixed => Bounds::FREE,
            State::Between => Bounds::new(0.0, 0.0),
        }
    }

    /// The bound that a row is at or nearest to, and the changes that it allows. An equation's two move as one.
    fn side_changes(&mut self, row: usize) -> (f64, Bounds) {
        let (bounds, side, state) = (self.bounds[row], self.resting_place(row), self.states[row]);
        if bounds.is_free() {
            return (f64::INFINITY, Bounds::FREE);
        }
        if state == State::Basic {
            let slack = bounds.nearest(self.values[row]) - side;
            let (least, most) = (f64::NEG_INFINITY, f64::INFINITY);
            let lower = if side == bounds.upper { slack } else { least };
            return (side, Bounds::new(lower, if side == bounds.lower { slack } else { most }));
        }
        self.compute_column(row);
        let reach = |direction: f64| {
            let other_bound = if state.can_move(direction) { bounds.upper - bounds.lower } else { f64::INFINITY };
            reach(self.primal_blockers(direction, LEAST_ENTRY)).min(other_bound)
        };
        (side, Bounds::new(-reach(-1.0), reach(1.0)))
    }
}

fn range(current: f64, changes: Bounds, unit: f64) -> Range {
    // Adding zero turns a negative zero into a plain one.
    let end = |change: f64| unit * if change.is_finite() { current + change } else { change } + 0.0;
    let (one, other) = (end(changes.lower), end(changes.upper));
    Range { current: end(0.0), lower: one.min(other), upper: one.max(other) }
}
