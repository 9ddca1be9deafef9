//! Sums of products in twice the precision, by Ogita, Rump and Oishi's method, for terms that nearly cancel.

use crate::problem::Problem;

#[derive(Clone, Copy, Default)]
struct Sum {
    rounded: f64,
    error: f64,
}

impl Sum {
    fn add_product(&mut self, left: f64, right: f64) {
        let product = left * right;
        let sum = self.rounded + product;
        let from_product = sum - self.rounded;
        let lost = (self.rounded - (sum - from_product)) + (product - from_product);
        *self = Self { rounded: sum, error: self.error + lost + left.mul_add(right, -product) };
    }

    fn value(self) -> f64 {
        self.rounded + self.error
    }
}

/// The objective, and each row's activity.
pub(super) fn objective_and_activities(problem: &Problem, values: &[f64]) -> (f64, impl Iterator<Item = f64> + use<>) {
    let (mut objective, mut rows) =
        (Sum { rounded: problem.offset, error: 0.0 }, vec![Sum::default(); problem.rows.len()]);
    for (column, &value) in values.iter().enumerate() {
        objective.add_product(problem.cost[column], value);
        problem.matrix.entries(column).for_each(|(row, entry)| rows[row].add_product(entry, value));
    }
    (objective.value(), rows.into_iter().map(Sum::value))
}
