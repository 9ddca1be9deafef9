//! Ranging: how far each cost and right-hand side can move before the optimal basis changes.

mod links;
mod reach;
mod tournament;

use super::state::{Simplex, State};
use crate::lp::{Basis, Bounds, Range, Ranging};
use crate::runtime::SimplexError;
use reach::Reach;

/// A basic value this near to a bound, in scaled units, is at it. A range then ends exactly at the current number.
const DEGENERATE: f64 = 1e-13;

impl Simplex {
    /// The ranges of `basis`, which must be optimal. `sign` turns a minimised cost into the model's own.
    pub(crate) fn ranging(&mut self, basis: &Basis, sign: f64) -> Result<Ranging, SimplexError> {
        self.load(basis)?;
        self.recompute();
        for variable in self.lu.basis() {
            let bound = self.nearest_bound(variable);
            if (self.values[variable] - bound).abs() <= DEGENERATE * (1.0 + bound.abs()) {
                self.values[variable] = bound;
            }
        }
        let [cost_reaches, side_reaches] = reach::reaches(self)?;
        let cost = |(column, reach): (usize, Reach)| {
            range(self.cost[column], self.cost_changes(column, reach), sign * self.form.cost_unit(column))
        };
        let side = |(row, reach): (usize, Reach)| {
            let (side, changes) = self.side_changes(row, reach);
            range(side, changes, self.form.units[row])
        };
        Ok(Ranging {
            costs: (0..).zip(cost_reaches).map(cost).collect(),
            sides: (self.form.ncols()..).zip(side_reaches).map(side).collect(),
        })
    }

    fn cost_changes(&self, column: usize, [fall, rise]: Reach) -> Bounds {
        let reduced_cost = self.reduced_costs[column];
        match self.states[column] {
            State::Basic => Bounds::new(-fall, rise),
            State::Lower => Bounds::new(-reduced_cost.max(0.0), f64::INFINITY),
            State::Upper => Bounds::new(f64::NEG_INFINITY, -reduced_cost.min(0.0)),
            State::Fixed => Bounds::FREE,
            State::Superbasic => Bounds::new(0.0, 0.0),
        }
    }

    /// The bound that a row is at or nearest to, and how far it can change. Both bounds of an equation move together.
    fn side_changes(&self, row: usize, [fall, rise]: Reach) -> (f64, Bounds) {
        let (bounds, side, state) = (self.bounds[row], self.nearest_bound(row), self.states[row]);
        if bounds.is_free() {
            return (f64::INFINITY, Bounds::FREE);
        }
        if state == State::Basic {
            let slack = bounds.nearest(self.values[row]) - side;
            let (least, most) = (f64::NEG_INFINITY, f64::INFINITY);
            let lower = if side == bounds.upper { slack } else { least };
            return (side, Bounds::new(lower, if side == bounds.lower { slack } else { most }));
        }
        let other_bound =
            |direction| if state.can_move(direction) { bounds.upper - bounds.lower } else { f64::INFINITY };
        (side, Bounds::new(-fall.min(other_bound(-1.0)), rise.min(other_bound(1.0))))
    }
}

fn range(current: f64, changes: Bounds, unit: f64) -> Range {
    // Adding zero turns a negative zero into a plain one.
    let end = |change: f64| unit * if change.is_finite() { current + change } else { change } + 0.0;
    let (one, other) = (end(changes.lower), end(changes.upper));
    Range { current: end(0.0), lower: one.min(other), upper: one.max(other) }
}
