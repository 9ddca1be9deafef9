//! The projected gradient, with an artificial column that absorbs what is left of b − Ax.

use super::position::Position;
use crate::ipm::Task;
use crate::linalg::kkt::{KktDiagonal, KktRhs, Step};
use crate::linalg::{NONE, add_multiple, dot};
use crate::runtime::Breakdown;

/// The least weight of a kept column, whose reciprocal enters the factor.
const LEAST_KEPT_WEIGHT: f64 = 1e-30;
/// The error target of a KKT solve. The error is weighted so that 1 means a row that is off by the tolerance.
const TARGET: f64 = 0.01;

/// The loosest tolerance on the rows. Their errors add up from step to step, so a looser setting is not followed.
const LOOSEST_ROWS: f64 = 1e-8;

/// The big-M column: b − Ax at the first point, which makes that point feasible when the column's value is one.
#[derive(Clone)]
pub(super) struct Artificial {
    /// The column's entries, by node.
    pub column: Vec<f64>,
    pub cost: f64,
    pub value: f64,
}

impl Artificial {
    /// What the column adds to the objective.
    pub(super) fn penalty(&self) -> f64 {
        self.cost * self.value
    }

    /// The column's value times its reduced cost.
    pub(super) fn gap(&self, duals: &[f64]) -> f64 {
        self.value * (self.cost - dot(&self.column, duals))
    }
}

/// The search direction, and the state that is carried from one KKT solve to the next. Each solve starts from the last
/// reduced costs and not from the costs, which keeps the right-hand side as small as the answer.
pub(super) struct Direction {
    /// The dual estimate y, by node.
    pub duals: Vec<f64>,
    pub reduced_costs: Vec<f64>,
    /// b − Ax, by node.
    pub residuals: Vec<f64>,
    /// The largest residual, relative to its row's terms.
    pub primal_error: f64,
    /// The step of x, scaled so that it about reaches the nearest bound.
    pub step: Step,
    /// The share of the artificial column that `step` removes.
    pub repair: f64,
    /// The dual regularisation δ: the square of a distance below which a column is effectively on its bound.
    pub regularization: f64,
    /// The factor between the projected gradient and `step`.
    stretch: f64,
    rhs: Vec<f64>,
    units: Vec<f64>,
    weights: Vec<f64>,
    error_weights: Vec<f64>,
}

impl Direction {
    pub(super) fn new(task: &Task, regularization: f64) -> Self {
        let system = task.system;
        let form = task.form;
        Self {
            duals: vec![0.0; system.nodes()],
            reduced_costs: form.cost.clone(),
            residuals: system.to_nodes(&form.rhs),
            primal_error: 0.0,
            step: Step::zero(system.ncols(), system.nodes()),
            repair: 0.0,
            regularization,
            stretch: 1.0,
            rhs: system.to_nodes(&form.rhs),
            units: system.to_nodes(&form.row_units),
            weights: vec![1.0; system.ncols()],
            error_weights: vec![1.0; system.nodes()],
        }
    }

    /// The solution of Ax = b with the least norm, roughly.
    pub(super) fn least_norm_solution(&mut self, task: &mut Task) -> Result<&[f64], Breakdown> {
        task.kkt.solver().factor(KktDiagonal {
            weights: &self.weights,
            regularization: 1e-8,
            error_weights: &self.error_weights,
        })?;
        let target = TARGET * dot(&self.rhs, &self.rhs).sqrt();
        task.kkt
            .solver()
            .solve(KktRhs { gradient: &vec![0.0; self.weights.len()], residual: &self.rhs, target }, &mut self.step)?;
        Ok(&self.step.primal)
    }

    /// Computes the residuals at `position`.
    pub(super) fn measure(&mut self, task: &Task, position: &Position) {
        let size = 1.0 / task.form.objective_scale + dot(&task.form.cost, &position.values).abs();
        self.primal_error = 0.0;
        for (node, &column) in task.system.column_of_node.iter().enumerate() {
            if column != NONE {
                self.error_weights[node] = position.radius(column as usize);
                continue;
            }
            let terms = task.system.rows.entries(node).map(|(column, entry)| entry * position.values[column]);
            let (activity, total) =
                terms.fold((0.0, self.units[node]), |(sum, total), term| (sum + term, total + term.abs()));
            self.residuals[node] = self.rhs[node] - activity;
            self.primal_error = self.primal_error.max(self.residuals[node].abs() / total);
            self.error_weights[node] =
                (1.0 / total + self.duals[node].abs() / size) / task.termination.tolerance.min(LOOSEST_ROWS);
        }
    }

    /// Finds the step at `position`: the projected gradient, plus a correction of the drift from Ax = b.
    pub(super) fn find(
        &mut self,
        task: &mut Task,
        position: &Position,
        artificial: Option<&Artificial>,
    ) -> Result<(), Breakdown> {
        for (column, weight) in self.weights.iter_mut().enumerate() {
            let least = if task.system.node_of_column[column] == NONE { 0.0 } else { LEAST_KEPT_WEIGHT };
            *weight = position.radius(column).powi(2).max(least);
        }
        let (weights, error_weights) = (&self.weights, &self.error_weights);
        task.kkt.solver().factor(KktDiagonal { weights, regularization: self.regularization, error_weights })?;

        let mut residual = vec![0.0; self.duals.len()];
        self.solve(task, &residual)?;
        let change = self.step.dual.clone();
        self.move_duals(task, -1.0 / self.stretch, &change);
        self.repair = artificial.map_or(Ok(0.0), |artificial| self.price(task, artificial))?;
        let usage = position.usage(&self.step.primal).max(self.repair.abs());
        if usage.is_normal() {
            self.stretch /= usage;
            self.repair /= usage;
        }

        // The first KKT solve gave the duals and the scale. The second starts from the updated reduced costs, so it has
        // little to cancel and is accurate.
        residual.copy_from_slice(&self.residuals);
        if let Some(artificial) = artificial {
            add_multiple(&mut residual, (self.repair - 1.0) * artificial.value, &artificial.column);
        }
        self.solve(task, &residual)
    }

    /// Sets `step` to −`stretch` × Θ × the reduced costs, with duals that make it remove `residual`.
    fn solve(&mut self, task: &mut Task, residual: &[f64]) -> Result<(), Breakdown> {
        let gradient: Vec<f64> = self.reduced_costs.iter().map(|cost| -self.stretch * cost).collect();
        task.kkt.solver().solve(KktRhs { gradient: &gradient, residual, target: TARGET }, &mut self.step).map(|_| ())
    }

    /// Accounts for the dense artificial column by one more KKT solve. Returns the share of it that `step` removes.
    fn price(&mut self, task: &mut Task, artificial: &Artificial) -> Result<f64, Breakdown> {
        let mut absorption = Step::zero(self.weights.len(), self.duals.len());
        let residual: Vec<f64> = artificial.column.iter().map(|entry| artificial.value * entry).collect();
        let request = KktRhs { gradient: &vec![0.0; self.weights.len()], residual: &residual, target: TARGET };
        task.kkt.solver().solve(request, &mut absorption)?;
        let resistance = -dot(&residual, &absorption.dual);
        let repair = artificial.gap(&self.duals) / (1.0 + resistance.max(0.0));
        add_multiple(&mut self.step.primal, self.stretch * repair, &absorption.primal);
        self.move_duals(task, -repair, &absorption.dual);
        Ok(self.stretch * repair)
    }

    fn move_duals(&mut self, task: &Task, factor: f64, change: &[f64]) {
        for &node in &task.system.node_of_row {
            self.duals[node as usize] += factor * change[node as usize];
        }
        for (column, cost) in self.reduced_costs.iter_mut().enumerate() {
            *cost -= factor * task.system.columns.column_dot(column, change);
        }
    }

    /// Forgets the duals, which a degenerate vertex can have made huge.
    pub(super) fn reset(&mut self, task: &Task) {
        self.duals.fill(0.0);
        self.reduced_costs.copy_from_slice(&task.form.cost);
        self.stretch = 1.0;
    }
}
