//! Harris's ratio tests. A first pass finds the longest step that the tolerance allows, and a second the largest
//! pivot among the variables that block within it.

use super::stage::Breakpoint;
use super::state::Simplex;

/// The room of a breakpoint whose bound is relaxed by `tolerance`. It is positive even if the bound is violated.
#[inline(always)]
fn relaxed_room(room: f64, tolerance: f64) -> f64 {
    if room > -tolerance / 2.0 { room + tolerance } else { tolerance / 2.0 }
}

/// The step length at which a breakpoint blocks, if its bound is relaxed by `tolerance`.
#[inline(always)]
pub(super) fn relaxed(breakpoint: Breakpoint, tolerance: f64) -> f64 {
    relaxed_room(breakpoint.room, tolerance) / breakpoint.entry.abs()
}

/// Harris's ratio test: the breakpoint that blocks a step before `limit`, if any.
#[inline(always)]
pub(super) fn first(breakpoints: impl Iterator<Item = Breakpoint>, tolerance: f64, limit: f64) -> Option<Breakpoint> {
    // The first pass keeps only the breakpoints that may lie within the final step.
    let (mut step, mut near) = (limit, Vec::new());
    for breakpoint in breakpoints {
        let reach = step * breakpoint.entry.abs();
        if breakpoint.room < reach {
            near.push(breakpoint);
            if relaxed_room(breakpoint.room, tolerance) < reach {
                step = relaxed(breakpoint, tolerance);
            }
        }
    }
    if step >= limit {
        return None;
    }
    // The same division as in `relaxed`, so that rounding cannot lose the breakpoint that set the step.
    let within = near.into_iter().filter(|breakpoint| breakpoint.room / breakpoint.entry.abs() <= step);
    within.reduce(|best, other| if other.entry.abs() > best.entry.abs() { other } else { best })
}

impl Simplex {
    /// The breakpoints of the primal ratio test, as the pivot column's variable moves in `direction`.
    pub(super) fn primal_breakpoints(&self, direction: f64, least_pivot: f64) -> impl Iterator<Item = Breakpoint> {
        self.column.iter().filter(move |term| term.1.abs() > least_pivot).map(move |&(variable, entry)| {
            let room = self.primal_room(variable as usize, direction * entry);
            Breakpoint { variable: variable as usize, entry, room }
        })
    }

    /// The breakpoints of the dual ratio test, as a multiple of the pivot row with the sign of `direction` is
    /// subtracted from the reduced costs.
    pub(super) fn dual_breakpoints(&self, direction: f64, least_pivot: f64) -> impl Iterator<Item = Breakpoint> {
        self.row.iter().filter_map(move |&(variable, entry)| {
            let (variable, room) = (variable as usize, self.dual_room(variable as usize, direction * entry));
            (entry.abs() > least_pivot && room < f64::INFINITY).then_some(Breakpoint { variable, entry, room })
        })
    }

    /// How far a basic variable can fall, or rise if `fall` is negative, before it meets a bound.
    #[inline(always)]
    pub(super) fn primal_room(&self, variable: usize, fall: f64) -> f64 {
        let (bounds, value) = (self.bounds[variable], self.values[variable]);
        if fall > 0.0 { value - bounds.lower } else { bounds.upper - value }
    }

    /// How far a nonbasic variable's reduced cost can fall, or rise if `fall` is negative, before its sign is wrong.
    #[inline(always)]
    pub(super) fn dual_room(&self, variable: usize, fall: f64) -> f64 {
        match self.states[variable].can_move(fall) {
            true if fall > 0.0 => self.reduced_costs[variable],
            true => -self.reduced_costs[variable],
            false => f64::INFINITY,
        }
    }
}
