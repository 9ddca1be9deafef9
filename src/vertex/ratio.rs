//! Harris's ratio tests. A first pass finds the longest step that the tolerance allows, and a second the largest
//! pivot among the variables that block within it.

use super::tableau::Tableau;

/// A variable that a step can run into.
#[derive(Clone, Copy)]
pub(super) struct Blocker {
    pub variable: usize,
    /// Its entry in the tableau.
    pub entry: f64,
    /// How far it is from where it blocks; below zero if it is past there.
    pub room: f64,
}

impl Blocker {
    /// The length of the step that reaches it.
    pub(super) fn step(self) -> f64 {
        self.room.max(0.0) / self.entry.abs()
    }
}

pub(super) fn longest_step(blockers: impl Iterator<Item = Blocker>, tolerance: f64, limit: f64) -> f64 {
    blockers.fold(limit, |step, Blocker { entry, room, .. }| {
        let room = if room > -tolerance / 2.0 { room + tolerance } else { tolerance / 2.0 };
        if room < step * entry.abs() { room / entry.abs() } else { step }
    })
}

/// What ends a step before `limit`.
pub(super) fn first(blockers: impl Iterator<Item = Blocker> + Clone, tolerance: f64, limit: f64) -> Option<Blocker> {
    let step = longest_step(blockers.clone(), tolerance, limit);
    if step >= limit {
        return None;
    }
    let within = blockers.filter(|blocker| blocker.room <= step * blocker.entry.abs());
    within.reduce(|best, other| if other.entry.abs() > best.entry.abs() { other } else { best })
}

impl Tableau<'_> {
    /// The basic variables that near a bound as the last column's variable moves in `direction`.
    pub(super) fn primal_blockers(&self, direction: f64, least_pivot: f64) -> impl Iterator<Item = Blocker> + Clone {
        self.column.iter().filter(move |term| term.1.abs() > least_pivot).map(move |&(variable, entry)| {
            let (bounds, value) = (self.bounds[variable as usize], self.values[variable as usize]);
            let room = if direction * entry > 0.0 { value - bounds.lower } else { bounds.upper - value };
            Blocker { variable: variable as usize, entry, room }
        })
    }

    /// The nonbasic variables whose reduced costs near zero as a multiple of the last row, of the sign of
    /// `direction`, is taken from them.
    pub(super) fn dual_blockers(&self, direction: f64, least_pivot: f64) -> impl Iterator<Item = Blocker> + Clone {
        self.row.iter().filter_map(move |&(variable, entry)| {
            let (variable, fall) = (variable as usize, direction * entry);
            let room = if fall > 0.0 { self.reduced_costs[variable] } else { -self.reduced_costs[variable] };
            let blocks = entry.abs() > least_pivot && self.states[variable].can_move(fall);
            blocks.then_some(Blocker { variable, entry, room })
        })
    }
}
