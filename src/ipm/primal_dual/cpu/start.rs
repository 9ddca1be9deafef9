//! The starting point of Mehrotra (1992): the least-norm primal and dual solutions, moved well inside their bounds.

use super::point::CpuPoint;
use crate::linalg::kkt::{KktDiagonal, KktRhs, KktSolver, Step};
use crate::linalg::{dot, largest, tasks};
use crate::runtime::Breakdown;

/// The least-norm solutions need only be roughly right, relative to the right-hand side.
const START_ERROR: f64 = 1e-4;
/// The dual regularisation δ, and the least weight Θ of a boxed column, whose weight is min(1, (upper − lower)²). Both
/// keep this first factor well conditioned.
const REGULARIZATION: f64 = 1e-8;
const LEAST_WEIGHT: f64 = 1e-6;
/// A bound whose slack is at least `FAR` × (1 + ‖x‖∞) takes no part in choosing the shifts.
const FAR: f64 = 1e3;
/// The first shift is this many times the worst violation.
const OVERSHOOT: f64 = 1.5;
/// The least shift, for a start that would otherwise lie on its bounds.
const LEAST_SHIFT: f64 = 1e-2;

pub(in crate::ipm::primal_dual) fn start(point: &mut CpuPoint, kkt: &mut dyn KktSolver) -> Result<(), Breakdown> {
    let form = point.form;
    let system = point.system;
    let (no_gradient, no_residual) = (vec![0.0; system.ncols()], vec![0.0; system.nodes()]);
    let mut step = Step::zero(system.ncols(), system.nodes());
    // A column with little room between its bounds should take little of the least-norm solution.
    for (weight, (upper, lower)) in
        point.weights[form.boxed()].iter_mut().zip(form.upper.iter().zip(&form.lower[form.boxed()]))
    {
        *weight = (upper - lower).powi(2).clamp(LEAST_WEIGHT, 1.0);
    }
    kkt.factor(KktDiagonal {
        weights: &point.weights,
        regularization: REGULARIZATION,
        error_weights: &point.error_weights,
    })?;
    let target = |vector: &[f64]| START_ERROR * (1.0 + dot(vector, vector).sqrt());
    kkt.solve(KktRhs { gradient: &no_gradient, residual: &point.rhs, target: target(&point.rhs) }, &mut step)?;
    point.values.copy_from_slice(&step.primal);
    kkt.solve(KktRhs { gradient: &form.cost, residual: &no_residual, target: target(&form.cost) }, &mut step)?;
    point.duals = system.to_nodes(&system.to_rows(&step.dual));

    let far = FAR * (1.0 + largest(point.values.iter().map(|value| value.abs())));
    let boxed = form.boxed();
    tasks::map(&mut point.blocks, |block| {
        let start = block.start;
        for side in &mut block.sides {
            for (index, column) in (start + side.columns.start..start + side.columns.end).enumerate() {
                side.slacks[index] = side.sign * (point.values[column] - side.bounds[index]);
                let dual = side.sign * (step.primal[column] / point.weights[column]);
                side.duals[index] = if boxed.contains(&column) { dual.max(0.0) } else { dual };
            }
        }
    });

    let near = || {
        let sides = point.blocks.iter().flat_map(|block| &block.sides);
        sides.flat_map(|side| side.slacks.iter().zip(&side.duals)).filter(|&(&slack, _)| slack < far)
    };
    let mut primal_shift = (OVERSHOOT * largest(near().map(|(slack, _)| -slack))).max(LEAST_SHIFT);
    let mut dual_shift = (OVERSHOOT * largest(near().map(|(_, dual)| -dual))).max(LEAST_SHIFT);
    let mut products = 0.0;
    let mut slacks = 0.0;
    let mut duals = 0.0;
    let mut count = 0.0;
    for (slack, dual) in near().map(|(slack, dual)| (slack + primal_shift, dual + dual_shift)) {
        products += slack * dual;
        slacks += slack;
        duals += dual;
        count += 1.0;
    }
    let mut mean = 1.0;
    if count > 0.0 {
        primal_shift += 0.5 * products / duals;
        dual_shift += 0.5 * products / slacks;
        mean = products / count;
    }
    for block in &mut point.blocks {
        for side in &mut block.sides {
            for (slack, dual) in side.slacks.iter_mut().zip(&mut side.duals) {
                (*slack, *dual) =
                    if *slack < far { (*slack + primal_shift, *dual + dual_shift) } else { (*slack, mean / *slack) };
            }
        }
    }
    Ok(())
}
