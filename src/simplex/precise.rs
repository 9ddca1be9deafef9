//! Solves with the basis in double-double accuracy, by iterative refinement on its f64 factors.

use fastrand::Rng;

use super::state::{Simplex, State};
use crate::linalg::double::{self, Double, Sum};
use crate::linalg::largest;
use crate::linalg::lu::Term;
use crate::linalg::scaling::power_of_two;

/// The most passes of refinement. Each gains about 16 − log₁₀ cond(B) digits.
const MOST_PASSES: usize = 12;
/// An entry below this share of its vector's largest is the rounding error of double-double arithmetic.
const NOISE: f64 = 1e-28;
/// If a solution in f64 is this accurate, so is its correction. A hasty solve then takes no second pass, and takes
/// `HASTY_NOISE` for the error that is left.
const WELL_CONDITIONED: f64 = 1e-13;
const HASTY_NOISE: f64 = 1e-24;
/// A right-hand side is scaled to this size, so that the solves drop none of its small entries.
const MAGNIFIED: f64 = 1e50;
/// An entry of the tableau is taken for zero if relative changes of this size in the matrix could make it so.
const INSIGNIFICANT: f64 = 4.0 * f64::EPSILON;
/// The number of random perturbations from which each entry's sensitivity is estimated.
const SAMPLES: usize = 3;
/// A visit to an entry in double-double arithmetic takes about as long as this many in f64.
const ENTRY_WORK: usize = 2;

/// How far a solve is refined.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Effort {
    /// To 24 digits, if one pass achieves that.
    Hasty,
    Full,
}

/// The equations that the basis determines.
#[derive(Clone, Copy)]
enum System<'a> {
    /// [A −I]·v = 0, for the basic entries of v.
    Primal,
    /// Bᵀy = c, for these costs of all the variables.
    Dual(&'a dyn Fn(usize) -> f64),
}

impl Simplex {
    /// Solves for the basic entries of `values`. The nonbasic entries are given, and the basic ones are a first guess.
    /// Returns the size up to which an entry is rounding error.
    pub(super) fn solve_values(&mut self, values: &mut [Double], effort: Effort) -> f64 {
        self.refine(System::Primal, values, effort)
    }

    /// The duals for `cost`, which has an entry for each variable.
    pub(super) fn solve_duals(&mut self, cost: &[f64], effort: Effort) -> Vec<Double> {
        // The first pass has no residual to compute.
        let costs = self.lu.basis().map(|variable| (variable as u32, cost[variable])).collect();
        let mut duals = vec![Double::default(); self.form.matrix.nrows()];
        let guess = self.solve_magnified(System::Dual(&|_| 0.0), costs);
        guess.into_iter().for_each(|(row, dual)| duals[row as usize] = dual.into());
        let noise = self.refine(System::Dual(&|variable| cost[variable]), &mut duals, effort);
        for (dual, variable) in duals.iter_mut().zip(self.form.ncols()..) {
            if self.states[variable] == State::Basic {
                *dual = (-cost[variable]).into();
            } else if dual.rounded().abs() <= noise {
                *dual = Double::default();
            }
        }
        duals
    }

    /// The reduced costs for `duals`, and zero for the basic variables.
    pub(super) fn price_precisely(&self, cost: &[f64], duals: &[Double]) -> Vec<f64> {
        self.budget.spend(ENTRY_WORK * self.form.matrix.nonzeros());
        let sums = double::all_reduced_costs(&self.form.matrix, |variable| cost[variable], duals);
        let is_zero = |sum: Sum, state: State| state == State::Basic || sum.rounded().abs() <= NOISE * sum.terms;
        sums.into_iter()
            .zip(&self.states)
            .map(|(sum, &state)| if is_zero(sum, state) { 0.0 } else { sum.rounded() })
            .collect()
    }

    /// Recomputes the pivot column, that of `variable`, in double-double arithmetic, and keeps its significant entries.
    pub(super) fn refine_column(&mut self, variable: usize) {
        let mut edge = vec![Double::default(); self.values.len()];
        edge[variable] = (-1.0).into();
        self.solve_significant(System::Primal, &mut edge);
        let entries = self.lu.basis().map(|basic| (basic as u32, edge[basic].rounded()));
        self.column = entries.filter(|term| term.1 != 0.0).collect();
    }

    /// Computes the pivot row, that of `basic`, in double-double arithmetic, and keeps its significant entries.
    pub(super) fn refine_row(&mut self, basic: usize) {
        let mut inverse_row = vec![Double::default(); self.form.matrix.nrows()];
        let errors = self.solve_significant(System::Dual(&|variable| f64::from(variable == basic)), &mut inverse_row);
        self.inverse_row = (0..).zip(double::rounded(&inverse_row)).filter(|term| term.1 != 0.0).collect();
        let matrix = &self.form.matrix;
        let sums = double::all_reduced_costs(matrix, |_| 0.0, &inverse_row);
        self.budget.spend((ENTRY_WORK + SAMPLES) * matrix.nonzeros());
        let is_significant = |&(variable, sum): &(usize, Sum)| {
            let sensitivity = largest(errors.iter().map(|error| matrix.column_dot(variable, error).abs()));
            self.states[variable].is_priced() && sum.rounded().abs() > INSIGNIFICANT * (sum.terms + sensitivity)
        };
        let entries = sums.into_iter().enumerate().filter(is_significant);
        self.rows = None;
        self.row = entries.map(|(variable, sum)| (variable as u32, -sum.rounded())).collect();
    }

    /// Solves `system`, and zeroes the insignificant entries. Returns the solution's change under each random
    /// perturbation.
    fn solve_significant(&mut self, system: System, unknowns: &mut [Double]) -> [Vec<f64>; SAMPLES] {
        let noise = self.refine(system, unknowns, Effort::Full);
        let terms: Vec<Term> =
            self.residuals(system, unknowns).iter().map(|&(index, sum)| (index, sum.terms)).collect();
        let mut errors = self.random_errors(system, &terms, unknowns.len());
        for (index, unknown) in unknowns.iter_mut().enumerate() {
            let sensitivity = largest(errors.iter().map(|error| error[index].abs()));
            if unknown.rounded().abs() <= noise.max(INSIGNIFICANT * sensitivity) {
                *unknown = Double::default();
                errors.iter_mut().for_each(|error| error[index] = 0.0);
            }
        }
        errors
    }

    /// An estimate of how far each basic value moves if each row is off by its entry of `roundings`.
    pub(super) fn sensitivities(&mut self, roundings: &[Term]) -> Vec<f64> {
        let errors = self.random_errors(System::Primal, roundings, self.values.len());
        (0..self.values.len()).map(|variable| largest(errors.iter().map(|error| error[variable].abs()))).collect()
    }

    /// The changes in the `count` unknowns when each equation is off by once or twice its size, with a random sign.
    fn random_errors(&mut self, system: System, sizes: &[Term], count: usize) -> [Vec<f64>; SAMPLES] {
        let mut rng = Rng::with_seed(self.pivots);
        std::array::from_fn(|_| {
            let mut random = || (1.0 + rng.f64()) * if rng.bool() { 1.0 } else { -1.0 };
            let changes = sizes.iter().map(|&(index, size)| (index, random() * size)).collect();
            let mut error = vec![0.0; count];
            self.solve_magnified(system, changes).into_iter().for_each(|(index, size)| error[index as usize] = size);
            error
        })
    }

    /// Improves `unknowns` by iterative refinement, until the corrections are noise or stop shrinking. Returns the size
    /// up to which an entry is rounding error.
    fn refine(&mut self, system: System, unknowns: &mut [Double], effort: Effort) -> f64 {
        let scale = |unknowns: &[Double]| largest(unknowns.iter().map(|unknown| unknown.rounded().abs()));
        let mut last_size = f64::INFINITY;
        for _ in 0..MOST_PASSES {
            let residuals = self.residuals(system, unknowns).into_iter().map(|(index, sum)| (index, sum.rounded()));
            let corrections = self.solve_magnified(system, residuals.collect());
            let size = largest(corrections.iter().map(|term| term.1.abs()));
            if size >= last_size || size.is_nan() {
                break;
            }
            for (index, correction) in corrections {
                unknowns[index as usize] = unknowns[index as usize].plus(correction);
            }
            let scale = scale(unknowns);
            if size <= NOISE * scale {
                break;
            } else if effort == Effort::Hasty && last_size.is_infinite() && size <= WELL_CONDITIONED * scale {
                return HASTY_NOISE * scale;
            }
            last_size = size;
        }
        NOISE * scale(unknowns)
    }

    /// The residual of each equation, indexed by row (primal) or by basic variable (dual).
    fn residuals(&self, system: System, unknowns: &[Double]) -> Vec<(u32, Sum)> {
        let matrix = &self.form.matrix;
        self.budget.spend(ENTRY_WORK * (matrix.nonzeros() / 2 + 2 * matrix.nrows()) + unknowns.len());
        match system {
            System::Primal => {
                let negated = |sum: Sum| Sum { value: sum.value.times(-1.0), ..sum };
                (0..).zip(double::product(matrix, unknowns).into_iter().map(negated)).collect()
            }
            System::Dual(cost) => {
                let sums = double::reduced_costs(matrix, self.lu.basis(), cost, unknowns);
                self.lu.basis().map(|variable| variable as u32).zip(sums).collect()
            }
        }
    }

    /// An ftran (primal) or btran (dual), with the right-hand side scaled up to `MAGNIFIED` during the solve.
    fn solve_magnified(&mut self, system: System, mut terms: Vec<Term>) -> Vec<Term> {
        terms.retain(|term| term.1 != 0.0);
        let factor = power_of_two(MAGNIFIED) / power_of_two(largest(terms.iter().map(|term| term.1.abs())));
        terms.iter_mut().for_each(|term| term.1 *= factor);
        let solution = &mut self.solved;
        match system {
            System::Primal => self.lu.solve_aside(&terms, solution, &self.budget),
            System::Dual(_) => self.lu.solve_transposed(&terms, solution, &self.budget),
        }
        solution.iter().map(|&(index, value)| (index, value / factor)).collect()
    }
}
