//! Bounds on the columns that follow from the rows, and so hold at every feasible point.

use bytemuck::{Pod, Zeroable};

use crate::lp::{Bounds, Problem};
use crate::runtime::Merger;

const MOST_PASSES: usize = 10;
/// Each implied bound is moved outwards by this share of its row's terms, which covers the rounding of their sum.
const SAFETY: f64 = 1e-9;

/// The minimum of a row's activity over the column bounds, as a finite part and a count of infinite terms.
#[derive(Clone, Copy, Default, derive_more::Add, Pod, Zeroable)]
#[repr(C)]
struct LeastSum {
    finite: f64,
    terms: f64,
    infinite_count: u64,
}

impl LeastSum {
    fn term(entry: f64, bounds: Bounds) -> f64 {
        entry * bounds.priced_by(entry)
    }

    fn push(&mut self, entry: f64, bounds: Bounds) {
        match Self::term(entry, bounds) {
            term if term.is_finite() => (self.finite, self.terms) = (self.finite + term, self.terms + term.abs()),
            _ => self.infinite_count += 1,
        }
    }

    /// The values that a column of the sum can take while the sum is at most `limit`.
    fn allowed(self, entry: f64, bounds: Bounds, limit: f64) -> Bounds {
        let term = Self::term(entry, bounds);
        let others = match (self.infinite_count, term.is_finite()) {
            (0, _) => self.finite - term,
            (1, false) => self.finite,
            _ => return Bounds::FREE,
        };
        match (limit - others + SAFETY * (self.terms + limit.abs())) / entry {
            end if !end.is_finite() => Bounds::FREE,
            end if entry > 0.0 => Bounds::new(f64::NEG_INFINITY, end),
            end => Bounds::new(end, f64::INFINITY),
        }
    }
}

/// Propagates the bounds through the rows, for as long as some interval is halved or gains a finite end.
pub(super) fn bounds(problem: &Problem, merger: Merger) -> Vec<Bounds> {
    let mut columns = problem.columns.clone();
    for _ in 0..MOST_PASSES {
        // For each row, the least values of its activity and of minus its activity.
        let mut rows = vec![[LeastSum::default(); 2]; problem.rows.len()];
        for (column, &bounds) in columns.iter().enumerate() {
            for (row, entry) in problem.matrix.entries(column) {
                rows[row][0].push(entry, bounds);
                rows[row][1].push(-entry, bounds);
            }
        }
        merger.merge_each(rows.as_flattened_mut(), |sum, other| sum + other);
        let mut has_gained = false;
        for (column, bounds) in columns.iter_mut().enumerate() {
            let old = *bounds;
            for (row, entry) in problem.matrix.entries(column) {
                let ([plus, minus], sides) = (rows[row], problem.rows[row]);
                for allowed in [plus.allowed(entry, old, sides.upper), minus.allowed(-entry, old, -sides.lower)] {
                    *bounds = Bounds::new(bounds.lower.max(allowed.lower), bounds.upper.min(allowed.upper));
                }
            }
            // Keep the old bounds if the new ones cross: a point may still be feasible within the tolerance.
            if bounds.lower > bounds.upper {
                *bounds = old;
            }
            has_gained |= bounds.recession_cone() != old.recession_cone()
                || bounds.upper - bounds.lower < 0.5 * (old.upper - old.lower);
        }
        if !merger.any(has_gained) {
            break;
        }
    }
    columns
}
