//! Proofs of infeasibility. With z = −Aᵀy, the margin is the sum of each y and z times the bound that it prices.

use super::certificate::{CANCELLED, Certificate, CertificateSums, HORIZON};
use crate::linalg::double::{self, Sum};
use crate::lp::{Bounds, Place, Problem, rounding};
use crate::runtime::Merger;

/// The first row or column whose lower bound exceeds its upper bound.
pub(crate) fn crossed_bounds(problem: &Problem) -> Option<Place> {
    let crossed = |bounds: &[Bounds]| bounds.iter().position(|bounds| bounds.lower > bounds.upper);
    crossed(&problem.columns).map(Place::Column).or_else(|| crossed(&problem.rows).map(Place::Row))
}

/// Zeroes the row multipliers whose sign would price an infinite bound.
pub(crate) fn drop_unpriced(problem: &Problem, multipliers: &mut [f64]) {
    for (multiplier, bounds) in multipliers.iter_mut().zip(&problem.rows) {
        if !bounds.priced_by(*multiplier).is_finite() {
            *multiplier = 0.0;
        }
    }
}

/// The tests of a problem's Farkas multipliers.
pub(crate) struct Farkas<'a> {
    pub problem: &'a Problem,
    pub merger: Merger<'a>,
}

/// What Farkas multipliers show near a given point.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Conflict {
    /// The rows conflict by more than the rounding of their numbers explains.
    Firm,
    /// Rounding explains the conflict. It ends if the row with the most rounding is loosened by `step`.
    Rounded { row: usize, step: f64 },
}

impl<'a> Farkas<'a> {
    pub(crate) fn of(problem: &'a Problem) -> Self {
        Self { problem, merger: Merger::WHOLE }
    }

    /// The conflict that `multipliers` show, if the columns whose products cancel are at `values`.
    pub(crate) fn conflict_at(&self, multipliers: &[f64], values: &[f64]) -> Option<Conflict> {
        let mut margin = Sum::default();
        let mut values = values.to_vec();
        for ((sum, value), bounds) in
            self.column_sums(multipliers).into_iter().zip(&mut values).zip(&self.problem.columns)
        {
            if sum.rounded().abs() > CANCELLED * sum.terms {
                *value = bounds.priced_by(sum.rounded());
            }
            margin.add(*value, sum.value);
        }
        let mut margin = self.merger.merge(margin, Sum::merged);
        for (&multiplier, bounds) in multipliers.iter().zip(&self.problem.rows).filter(|pair| *pair.0 != 0.0) {
            margin.add(bounds.priced_by(multiplier), multiplier.into());
        }
        // An infinite bound makes the margin −∞ or NaN.
        let margin = Some(margin.rounded()).filter(|&margin| margin > 0.0)?;
        let roundings = self.problem.row_rounding(&values, rounding::written, self.merger);
        let share = |row: &usize| multipliers[*row].abs() * roundings[*row];
        let rows = 0..multipliers.len();
        if margin > rows.clone().map(|row| share(&row)).sum() {
            return Some(Conflict::Firm);
        }
        let row = rows.max_by(|one, other| share(one).total_cmp(&share(other)))?;
        // Twice the margin leaves room for the rounding of the step itself.
        Some(Conflict::Rounded { row, step: -2.0 * margin / multipliers[row] })
    }

    fn column_sums(&self, multipliers: &[f64]) -> Vec<Sum> {
        double::all_reduced_costs(&self.problem.matrix, |_| 0.0, &double::widened(multipliers))
    }

    /// The scale of each row: 1 + |its priced bound| + Σ |aᵢⱼxⱼ| at the point nearest to zero.
    fn row_sizes(&self, multipliers: &[f64]) -> Vec<f64> {
        let least: Vec<f64> = self.problem.columns.iter().map(|bounds| bounds.nearest(0.0)).collect();
        let mut sums = double::product(&self.problem.matrix, &double::widened(&least));
        self.merger.merge_each(&mut sums, Sum::merged);
        let rows = sums.into_iter().zip(&self.problem.rows).zip(multipliers);
        rows.map(|((sum, bounds), &multiplier)| 1.0 + sum.terms + bounds.priced_by(multiplier).abs()).collect()
    }
}

impl Certificate for Farkas<'_> {
    const NO_MARGIN: &'static str = "the Farkas multipliers prove nothing: their bounds sum to";
    const WRONG_SIGN: &'static str = "relative to their terms, the Farkas multipliers price an infinite bound by";

    fn place(row: usize) -> Place {
        Place::Row(row)
    }

    fn merger(&self) -> Merger<'_> {
        self.merger
    }

    fn measure(&self, multipliers: &[f64]) -> CertificateSums {
        let mut sums = CertificateSums::default();
        let row_sizes = self.row_sizes(multipliers);
        for (column, (sum, bounds)) in self.column_sums(multipliers).into_iter().zip(&self.problem.columns).enumerate()
        {
            let (size, bound) = (sum.rounded().abs(), bounds.priced_by(sum.rounded()));
            let mut priced = bounds.nearest(0.0);
            if size <= CANCELLED * sum.terms {
                // The column's natural size is the largest (row scale ÷ |entry|) over the rows of the proof.
                let rows = self.problem.matrix.entries(column).filter(|&(row, _)| multipliers[row] != 0.0);
                let natural_size = rows.fold(0.0, |most, (row, entry)| (row_sizes[row] / entry.abs()).max(most));
                sums.rounding += size * bound.abs().min(HORIZON * natural_size);
            } else if bound.is_finite() {
                sums.margin.add(bound, sum.value);
                priced = bound;
            } else {
                sums.add_violation(size, sum.terms, Place::Column(column));
            }
            sums.least_margin += f64::EPSILON * sum.terms * priced.abs();
        }
        let mut sums = self.merger.merge(sums, CertificateSums::merged);
        for (row, &multiplier) in multipliers.iter().enumerate().filter(|(_, multiplier)| **multiplier != 0.0) {
            match self.problem.rows[row].priced_by(multiplier) {
                bound if bound.is_finite() => sums.margin.add(bound, multiplier.into()),
                _ => sums.add_violation(multiplier.abs(), multiplier.abs(), Place::Row(row)),
            }
        }
        sums
    }

    fn prune(&self, multipliers: &mut [f64]) -> bool {
        drop_unpriced(self.problem, multipliers);
        let mut has_pruned = false;
        for (column, sum) in self.column_sums(multipliers).into_iter().enumerate() {
            let value = sum.rounded();
            if self.problem.columns[column].priced_by(value).is_infinite() && value.abs() > CANCELLED * sum.terms {
                has_pruned = true;
                for (row, entry) in self.problem.matrix.entries(column) {
                    if (-entry * multipliers[row]).signum() == value.signum() {
                        multipliers[row] = 0.0;
                    }
                }
            }
        }
        self.merger.merge_each(multipliers, |one, other| if other == 0.0 { 0.0 } else { one });
        has_pruned
    }
}
