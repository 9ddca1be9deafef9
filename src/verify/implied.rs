//! Bounds on the columns that follow from the rows, and so hold at every feasible point.

use bytemuck::{Pod, Zeroable};

use crate::linalg::bands::Bands;
use crate::linalg::tasks;
use crate::lp::{Bounds, Problem};
use crate::runtime::Merger;

const MOST_PASSES: usize = 10;
/// Each implied bound is moved outwards by this share of its row's terms, which covers the rounding of their sum.
const SAFETY: f64 = 1e-9;

/// The minimum of a row's activity over the column bounds, as a finite part and a count of infinite terms.
#[derive(Clone, Copy, derive_more::Add, Pod, Zeroable)]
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
    let (bands, cuts) = (Bands::new(&problem.matrix), problem.matrix.column_tasks());
    let mut columns = tasks::copied(&problem.columns);
    // For each row, the least values of its activity and of minus its activity.
    let mut rows: Vec<[LeastSum; 2]> = bytemuck::zeroed_vec(problem.rows.len());
    for _ in 0..MOST_PASSES {
        bands.for_each(&mut rows, |_, rows| bytemuck::fill_zeroes(rows));
        bands.scatter(&mut rows, |[plus, minus], _, column, entry| {
            plus.push(entry, columns[column]);
            minus.push(-entry, columns[column]);
        });
        merger.merge_each(rows.as_flattened_mut(), |sum, other| sum + other);
        let gains = cuts.map_mut(&mut columns, |range, columns| {
            range
                .zip(columns)
                .fold(false, |has_gained, (column, bounds)| has_gained | tighten(problem, &rows, column, bounds))
        });
        if !merger.any(gains.contains(&true)) {
            break;
        }
    }
    columns
}

/// Tightens a column's bounds by its rows, and returns whether that is a gain worth another pass.
fn tighten(problem: &Problem, rows: &[[LeastSum; 2]], column: usize, bounds: &mut Bounds) -> bool {
    let (old, mut new) = (*bounds, *bounds);
    for (row, entry) in problem.matrix.entries(column) {
        let ([plus, minus], sides) = (rows[row], problem.rows[row]);
        for allowed in [plus.allowed(entry, old, sides.upper), minus.allowed(-entry, old, -sides.lower)] {
            new = Bounds::new(new.lower.max(allowed.lower), new.upper.min(allowed.upper));
        }
    }
    // Keep the old bounds if the new ones cross: a point may still be feasible within the tolerance.
    if new.lower > new.upper {
        return false;
    }
    *bounds = new;
    new.recession_cone() != old.recession_cone() || new.upper - new.lower < 0.5 * (old.upper - old.lower)
}
