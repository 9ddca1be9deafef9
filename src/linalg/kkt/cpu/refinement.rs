//! The CPU's KKT solve: conjugate gradients (Hestenes and Stiefel, 1952), preconditioned by the factor.

use super::preconditioner::Preconditioner;
use crate::linalg::Standby;
use crate::linalg::kkt::symbolic::{Symbolic, System};
use crate::linalg::kkt::{KktDiagonal, KktRhs, KktSolver, MOST_REFINEMENTS, Step};
use crate::linalg::parallel::{add_multiple, dot, for_chunks, sum_of};
use crate::linalg::products::TASK_SIZE;
use crate::linalg::sparse::NONE;
use crate::linalg::sweep::sweep;
use crate::runtime::{Breakdown, Cancel, Stop};

/// Refinement ends after this many steps in a row that did not halve the best error.
const PATIENCE: usize = 3;
/// A solve with a factor in f32 is repeated with one in f64 if its error is this many times the target.
const SINGLE_EXCESS: f64 = 30.0;

pub(crate) struct CpuKkt<'a> {
    cancel: &'a Cancel,
    standby: Standby,
    preconditioner: Preconditioner<'a>,
    operator: Operator<'a>,
    error_weights: Vec<f64>,
    residual: Vec<f64>,
    preconditioned: Vec<f64>,
    direction: Vec<f64>,
    /// The best iterate so far. It is saved only when a later step increases the error.
    best: Step,
}

/// Multiplies by K without forming it.
struct Operator<'a> {
    system: &'a System,
    weights: Vec<f64>,
    regularization: f64,
    kept: Vec<Kept>,
    /// The vector q of the `kkt` module's comment, for the last direction. A step of length α subtracts αq from dx.
    primal: Vec<f64>,
    /// K times the last direction.
    image: Vec<f64>,
    passes: Passes,
}

/// The tasks of a sum over the nodes.
struct Passes(Vec<usize>);

impl Passes {
    fn dot(&self, left: &[f64], right: &[f64]) -> f64 {
        sweep(&self.0, true, (), &|task, ()| dot(&left[self.0[task]..self.0[task + 1]], &right[self.0[task]..]))
    }
}

fn copy(target: &mut [f64], source: &[f64]) {
    for_chunks(target, |start, part| part.copy_from_slice(&source[start..][..part.len()]));
}

/// A kept column, with its entry of the operator's image.
struct Kept {
    column: u32,
    node: u32,
    image: f64,
}

impl<'a> CpuKkt<'a> {
    pub(crate) fn new(symbolic: &'a Symbolic, cancel: &'a Cancel) -> Result<Self, Stop> {
        Self::beginning_in(symbolic, Preconditioner::pays_in_f32(symbolic), cancel)
    }

    /// A solver whose first factor is in f32 if `is_single`, and otherwise in f64.
    pub(crate) fn beginning_in(symbolic: &'a Symbolic, is_single: bool, cancel: &'a Cancel) -> Result<Self, Stop> {
        let system = &symbolic.system;
        let (by_column, by_node) = (|| vec![0.0; system.ncols()], || vec![0.0; system.nodes()]);
        let kept = (0..).zip(&system.node_of_column).filter(|(_, node)| **node != NONE);
        Ok(Self {
            cancel,
            standby: Standby::new(system.columns.tasks()),
            preconditioner: Preconditioner::new(symbolic, is_single)?,
            operator: Operator {
                system,
                weights: by_column(),
                regularization: 0.0,
                kept: kept.map(|(column, &node)| Kept { column, node, image: 0.0 }).collect(),
                primal: by_column(),
                image: by_node(),
                passes: Passes((0..system.nodes()).step_by(TASK_SIZE).chain([system.nodes()]).collect()),
            },
            error_weights: by_node(),
            residual: by_node(),
            preconditioned: by_node(),
            direction: by_node(),
            best: Step::zero(system.ncols(), system.nodes()),
        })
    }

    /// Initialises `step` to the iterate with y = 0 and w = 0, and computes its residual.
    fn begin(&mut self, request: &KktRhs, step: &mut Step) {
        let Operator { system, weights, .. } = &self.operator;
        for_chunks(&mut step.primal, |start, primal| {
            let inputs = weights[start..].iter().zip(&request.gradient[start..]).zip(&system.node_of_column[start..]);
            for (primal, ((weight, gradient), &node)) in primal.iter_mut().zip(inputs) {
                *primal = if node == NONE { weight * gradient } else { 0.0 };
            }
        });
        for_chunks(&mut step.dual, |_, dual| dual.fill(0.0));
        system.rows.for_column_ranges([&mut self.residual], |start, [residual]| {
            let inputs = system.rows.products(start, &step.primal).zip(&request.residual[start..]);
            residual.iter_mut().zip(inputs).for_each(|(residual, (activity, wanted))| *residual = activity - wanted);
        });
        for &Kept { column, node, .. } in &self.operator.kept {
            self.residual[node as usize] = request.gradient[column as usize];
        }
    }
}

impl Operator<'_> {
    /// Computes `primal` and `image` for the direction p, and returns pᵀKp.
    fn apply(&mut self, direction: &[f64]) -> f64 {
        let Self { system, weights, regularization, kept, primal, image, passes } = self;
        system.columns.for_column_ranges([primal], |start, [primal]| {
            let inputs = system.columns.products(start, direction).zip(&weights[start..]);
            primal.iter_mut().zip(inputs).for_each(|(primal, (price, weight))| *primal = weight * price);
        });
        // That has left weight × price in `primal`, and a kept column's image is price − own ÷ weight.
        for_chunks(kept, |_, kept| {
            for Kept { column, node, image } in kept {
                *image = (primal[*column as usize] - direction[*node as usize]) / weights[*column as usize];
            }
        });
        kept.iter().for_each(|kept| primal[kept.column as usize] = direction[kept.node as usize]);
        system.rows.for_column_ranges([image], |start, [image]| {
            let inputs = system.rows.products(start, primal).zip(&direction[start..]);
            image.iter_mut().zip(inputs).for_each(|(image, (activity, own))| *image = activity + *regularization * own);
        });
        kept.iter().for_each(|kept| image[kept.node as usize] = kept.image);
        passes.dot(image, direction)
    }
}

impl KktSolver for CpuKkt<'_> {
    fn factor(&mut self, scaling: KktDiagonal<'_>) -> Result<(), Breakdown> {
        self.standby.wake();
        copy(&mut self.operator.weights, scaling.weights);
        self.operator.regularization = scaling.regularization;
        copy(&mut self.error_weights, scaling.error_weights);
        Ok(self.preconditioner.compute(&scaling, self.cancel)?)
    }

    fn solve(&mut self, request: KktRhs<'_>, step: &mut Step) -> Result<f64, Breakdown> {
        let mut error = self.iterate(&request, step)?;
        if self.preconditioner.is_single() {
            // The precision causes these steps, so the method must not answer them with more regularisation.
            self.preconditioner.count_extra_steps(std::mem::take(&mut step.refinements));
            if error > SINGLE_EXCESS * request.target || error.is_infinite() {
                let Operator { weights, regularization, .. } = &self.operator;
                let error_weights = &self.error_weights;
                self.preconditioner.widen();
                let scaling = KktDiagonal { weights, regularization: *regularization, error_weights };
                self.preconditioner.compute(&scaling, self.cancel)?;
                error = self.iterate(&request, step)?;
            }
        }
        match error.is_finite() {
            true => Ok(error),
            false => Err(Breakdown::Failed("the factor holds numbers that are not finite".to_owned())),
        }
    }
}

impl CpuKkt<'_> {
    /// Runs conjugate gradients, and returns the least error, which is infinite if no step had a finite one.
    fn iterate(&mut self, request: &KktRhs, step: &mut Step) -> Result<f64, Stop> {
        self.standby.wake();
        self.begin(request, step);
        let (mut best_error, mut error) = (f64::INFINITY, f64::INFINITY);
        let mut previous_energy = 0.0;
        let mut idle_steps = 0;
        let mut refinements = 0;
        for count in 0..MOST_REFINEMENTS {
            self.cancel.check()?;
            // 1. Precondition the residual: z = (L S Lᵀ)⁻¹ r.
            self.preconditioner.apply(&self.residual, &mut self.preconditioned);
            // 2. Update the direction: p = z + βp, where β is the ratio of this rᵀz to the last.
            let energy = self.operator.passes.dot(&self.residual, &self.preconditioned);
            if count > 0 {
                let ratio = energy / previous_energy;
                for_chunks(&mut self.preconditioned, |start, part| add_multiple(part, ratio, &self.direction[start..]));
            }
            std::mem::swap(&mut self.direction, &mut self.preconditioned);
            previous_energy = energy;
            let curvature = self.operator.apply(&self.direction);
            // 3. Take the length α = rᵀz / pᵀKp. Where K is indefinite both sums can cancel to noise, so the first step
            // there is the plain solve, α = 1.
            let length = if count == 0 && self.operator.system.kept_count() > 0 || energy == 0.0 {
                1.0
            } else {
                energy / curvature
            };

            // 4. Update the residual, and then the iterate.
            let cuts = &self.operator.passes.0;
            let squares = sweep(cuts, true, &mut self.residual[..], &|task, residual: &mut [f64]| {
                add_multiple(residual, -length, &self.operator.image[cuts[task]..]);
                sum_of([residual, &self.error_weights[cuts[task]..]], |[entry, weight]| (entry * weight).powi(2))
            });
            let next_error = squares.sqrt();
            if !next_error.is_finite() {
                break;
            }
            if error == best_error && next_error > error {
                copy(&mut self.best.primal, &step.primal);
                copy(&mut self.best.dual, &step.dual);
            }
            error = next_error;
            refinements = count;
            for_chunks(&mut step.dual, |start, dual| add_multiple(dual, length, &self.direction[start..]));
            for_chunks(&mut step.primal, |start, primal| add_multiple(primal, -length, &self.operator.primal[start..]));
            // 5. Stop at the target, or when the error has stopped halving.
            idle_steps = if error < 0.5 * best_error { 0 } else { idle_steps + 1 };
            best_error = best_error.min(error);
            if error <= request.target || idle_steps == PATIENCE {
                break;
            }
        }
        if error > best_error {
            std::mem::swap(step, &mut self.best);
        }
        step.refinements = refinements;
        Ok(best_error)
    }
}
