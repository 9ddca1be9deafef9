//! Checks the vectors of an answer as they are written, with each sum exact.

use dikin::{Model, Solution, Status};
use num_traits::{Signed, ToPrimitive, Zero};

use super::{Exact, Rational, binary, sign};

/// What rounding the vectors to f64 can do to a sum, relative to its terms.
const ROUNDING: f64 = 1e-15;

/// An exact sum, and the sum of its terms' magnitudes.
#[derive(Clone, Default)]
struct Sum {
    value: Rational,
    terms: f64,
}

impl Sum {
    fn of(value: Rational) -> Self {
        Self { terms: size(&value), value }
    }

    fn add(&mut self, term: Rational) {
        self.terms += size(&term);
        self.value += term;
    }
}

fn size(number: &Rational) -> f64 {
    number.to_f64().unwrap().abs()
}

/// Panics unless the solution's vectors prove its status.
pub fn assert_proven(model: &Model, solution: &Solution) {
    let (exact, name) = (Exact::new(model, binary), model.name());
    let limit = 100.0 * solution.tolerance.unwrap_or(1e-8);
    if matches!(solution.status, Status::Optimal | Status::Unbounded) {
        for (sum, bounds) in exact.with_activities(&solution.values).iter().zip(&exact.bounds) {
            if let Some(end) = bounds.violated_end(&sum.value) {
                assert!(
                    size(&(end - &sum.value)) <= limit * (1.0 + size(end)) + ROUNDING * sum.terms,
                    "{name}: infeasible"
                );
            }
        }
    }
    match solution.status {
        Status::Optimal => {
            let duals: Vec<f64> = solution.duals.iter().map(|dual| sign(model) * dual).collect();
            let (primal, dual) =
                (exact.with_activities(&solution.values), exact.with_multipliers(&exact.costs, &duals));
            let mut gap = 0.0;
            for (variable, (value, multiplier)) in primal.iter().zip(&dual).enumerate() {
                let own = exact.costs.get(variable).map_or(0.0, |cost| 1.0 + size(cost));
                if size(&multiplier.value) > limit * own + ROUNDING * multiplier.terms {
                    let end =
                        exact.bounds[variable].end(&-&multiplier.value).unwrap_or_else(|| panic!("{name}: no bound"));
                    gap += size(&multiplier.value) * (size(&(&value.value - end)) - ROUNDING * value.terms).max(0.0);
                }
            }
            assert!(gap <= limit * (1.0 + size(&exact.objective(&solution.values))), "{name}: the gap is {gap}");
        }
        // Crossed bounds need no multipliers.
        Status::Infeasible if solution.farkas.is_empty() && solution.message.is_some() => {}
        Status::Infeasible => {
            let no_costs = vec![Rational::zero(); exact.costs.len()];
            let sums = exact.with_multipliers(&no_costs, &solution.farkas).into_iter().zip(&exact.bounds);
            let priced = sums.filter(|(sum, _)| size(&sum.value) > ROUNDING * sum.terms).map(|(sum, bounds)| {
                &sum.value * bounds.end(&-&sum.value).unwrap_or_else(|| panic!("{name}: no bound"))
            });
            assert!(priced.sum::<Rational>().is_positive(), "{name}: no margin");
        }
        _ => {
            assert!(exact.objective(&solution.ray).is_negative(), "{name}: the ray gains nothing");
            for (sum, bounds) in exact.with_activities(&solution.ray).iter().zip(&exact.bounds) {
                let is_free = bounds.end(&sum.value).is_none();
                assert!(is_free || size(&sum.value) <= ROUNDING * sum.terms, "{name}: the ray meets a bound");
            }
        }
    }
}

impl Exact {
    fn objective(&self, values: &[f64]) -> Rational {
        self.costs.iter().zip(values).map(|(cost, &value)| cost * binary(value)).sum()
    }

    /// x, and then A·x.
    fn with_activities(&self, values: &[f64]) -> Vec<Sum> {
        let mut sums: Vec<Sum> = values.iter().map(|&value| Sum::of(binary(value))).collect();
        sums.resize(self.bounds.len(), Sum::default());
        for (row, column, entry) in self.entries.iter().filter(|entry| values[entry.1] != 0.0) {
            let term = entry * &sums[*column].value;
            sums[values.len() + row].add(term);
        }
        sums
    }

    /// c − Aᵀy, and then y.
    fn with_multipliers(&self, costs: &[Rational], duals: &[f64]) -> Vec<Sum> {
        let mut sums: Vec<Sum> =
            costs.iter().cloned().chain(duals.iter().map(|&dual| binary(dual))).map(Sum::of).collect();
        for (row, column, entry) in self.entries.iter().filter(|entry| duals[entry.0] != 0.0) {
            let term = -entry * &sums[costs.len() + row].value;
            sums[*column].add(term);
        }
        sums
    }
}
