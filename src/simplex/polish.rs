//! Makes a nearly valid certificate valid to the last bit, with one factorisation and no pivots.
//!
//! Each product with the matrix that nearly cancels, or has the wrong sign, should be exactly zero. A rank-revealing LU
//! picks the entries that those equations determine, and the other entries keep their values.

use super::precise::Effort;
use super::state::Simplex;
use crate::linalg::double::{Double, NEARLY_CANCELLED};
use crate::linalg::lu::PivotTolerances;
use crate::runtime::SimplexError;

/// Tolerances that reveal the rank: a certificate exists only because some of the equations are dependent.
const RANK_REVEALING: PivotTolerances = PivotTolerances { least_pivot: 1e-9, threshold: 0.3, singleton_threshold: 0.0 };

impl Simplex {
    /// Farkas multipliers near `multipliers`, with the same zeros kept.
    pub(crate) fn polish_farkas(&mut self, multipliers: &[f64]) -> Result<Vec<f64>, SimplexError> {
        let (form, ncols) = (&self.form, self.form.ncols());
        let scaled: Vec<f64> =
            multipliers.iter().zip(ncols..).map(|(entry, row)| entry / form.cost_unit(row)).collect();
        let must_vanish = |variable: usize| {
            let (sum, terms) = form.matrix.column_dot_with_terms(variable, &scaled);
            let has_wrong_sign = form.bounds[variable].priced_by(-sum).is_infinite();
            match variable < ncols {
                true => terms > 0.0 && (has_wrong_sign || sum.abs() <= NEARLY_CANCELLED * terms),
                false => sum == 0.0,
            }
        };
        // The rows come first, so that their multipliers stay zero.
        let candidates = (ncols..self.values.len()).chain(0..ncols).filter(|&variable| must_vanish(variable));
        self.factor(&candidates.map(|variable| variable as u32).collect::<Vec<_>>(), RANK_REVEALING)?;
        // A basic row's dual is minus its cost.
        let cost: Vec<f64> = std::iter::repeat_n(0.0, ncols).chain(scaled.iter().map(|entry| -entry)).collect();
        let duals = self.solve_duals(&cost, Effort::Full).into_iter().zip(ncols..);
        Ok(duals.map(|(dual, row)| dual.rounded() * self.form.cost_unit(row)).collect())
    }

    /// A ray near `steps`, with the same zeros kept.
    pub(crate) fn polish_ray(&mut self, steps: &[f64]) -> Result<Vec<f64>, SimplexError> {
        let mut scaled: Vec<f64> = steps.iter().zip(&self.form.units).map(|(step, unit)| step / unit).collect();
        let rows = self.form.matrix.times_with_terms(&scaled);
        for ((sum, terms), bounds) in rows.into_iter().zip(&self.form.bounds[steps.len()..]) {
            scaled.push(if sum.abs() <= NEARLY_CANCELLED * terms { 0.0 } else { bounds.recession_cone().nearest(sum) });
        }
        // The rows come first, so that those which need not cancel are basic.
        let moving = (steps.len()..scaled.len()).chain(0..steps.len()).filter(|&variable| scaled[variable] != 0.0);
        self.factor(&moving.map(|variable| variable as u32).collect::<Vec<_>>(), RANK_REVEALING)?;
        let mut values: Vec<Double> = scaled.into_iter().map(Double::from).collect();
        self.solve_values(&mut values, Effort::Full);
        Ok(values[..steps.len()].iter().zip(&self.form.units).map(|(step, unit)| step.rounded() * unit).collect())
    }
}
