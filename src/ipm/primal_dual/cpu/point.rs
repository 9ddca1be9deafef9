//! The current point, its residuals and the diagonal that they give the Newton system.

use rayon::prelude::*;

use super::side::Side;
use crate::ipm::primal_dual::iterate::{Measures, Pair, Weighting};
use crate::ipm::standard::StandardForm;
use crate::linalg::kkt::Step;
use crate::linalg::kkt::symbolic::System;
use crate::linalg::{CHUNK, NONE, add_multiple, dot, for_chunks, largest, largest_term, sum_of, tasks, vectorised};

/// Added to Θ⁻¹, which keeps the weights Θ within f32's range.
const LEAST_INVERSE: f64 = 1e-14;

/// The lower and upper bounds of `CHUNK` consecutive columns, which one task processes while they are in cache.
pub(in crate::ipm::primal_dual) struct Block {
    pub start: usize,
    pub sides: [Side; 2],
}

pub(in crate::ipm::primal_dual) struct CpuPoint<'a> {
    pub form: &'a StandardForm,
    pub system: &'a System,
    /// b, by node.
    pub rhs: Vec<f64>,
    /// The size in the standard form of one unit of each of the problem's rows, by node.
    pub units: Vec<f64>,
    pub values: Vec<f64>,
    /// y, by node.
    pub duals: Vec<f64>,
    pub blocks: Vec<Block>,
    /// b − Ax, by node.
    pub primal_residuals: Vec<f64>,
    /// c − Aᵀy − z.
    pub dual_residuals: Vec<f64>,
    /// The size of the terms of each dual residual.
    dual_terms: Vec<f64>,
    /// Θ after `set_weights`. Between `measure` and that call, Θ⁻¹ of the bounded columns.
    pub weights: Vec<f64>,
    /// The error weights of a KKT solve after `set_weights`. Between `measure` and that call, the size of each row's
    /// terms.
    pub error_weights: Vec<f64>,
    /// Whether `set_weights` has run since `measure`.
    is_weighted: bool,
}

impl Block {
    /// The part of a vector over the columns that belongs to this block.
    #[inline(always)]
    pub(super) fn part<'v>(&self, vector: &'v [f64]) -> &'v [f64] {
        &vector[self.start..vector.len().min(self.start + CHUNK)]
    }
}

impl<'a> CpuPoint<'a> {
    pub(in crate::ipm::primal_dual) fn new(form: &'a StandardForm, system: &'a System) -> Self {
        let ncols = form.cost.len();
        let boxed = form.boxed();
        let block = |start: usize| {
            let side = |first: usize, sign: f64, bounds: &[f64]| {
                let within = |column: usize| column.clamp(start, ncols.min(start + CHUNK));
                let (from, to) = (within(first), within(boxed.end));
                Side::new(
                    from - start..to - start,
                    sign,
                    if from < to { &bounds[from - first..to - first] } else { &[] },
                )
            };
            Block { start, sides: [side(0, 1.0, &form.lower), side(boxed.start, -1.0, &form.upper)] }
        };
        Self {
            form,
            system,
            rhs: system.to_nodes(&form.rhs),
            units: system.to_nodes(&form.row_units),
            values: vec![0.0; ncols],
            duals: vec![0.0; system.nodes()],
            blocks: tasks::map((0..ncols).step_by(CHUNK), block),
            primal_residuals: vec![0.0; system.nodes()],
            dual_residuals: vec![0.0; ncols],
            dual_terms: vec![0.0; ncols],
            weights: vec![1.0; ncols],
            error_weights: vec![1.0; system.nodes()],
            is_weighted: false,
        }
    }

    /// Computes the residuals, and leaves Θ⁻¹ of the bounded columns in `weights`.
    pub(in crate::ipm::primal_dual) fn measure(&mut self) -> Measures {
        self.is_weighted = false;
        let (system, values, duals) = (self.system, &self.values, &self.duals);
        let by_column = (
            self.dual_residuals.par_chunks_mut(CHUNK),
            self.dual_terms.par_chunks_mut(CHUNK),
            self.weights.par_chunks_mut(CHUNK),
        );
        let by_block = (&mut self.blocks, by_column).into_par_iter().map(|(block, (residuals, terms, inverse))| {
            let (cost, units, values) =
                (block.part(&self.form.cost), block.part(&self.form.cost_units), block.part(values));
            let inputs = system.columns.products_with_terms(block.start, duals).zip(cost.iter().zip(units));
            for ((residual, size), ([priced, total], (cost, unit))) in residuals.iter_mut().zip(&mut *terms).zip(inputs)
            {
                *residual = cost - priced;
                *size = unit + cost.abs() + total;
            }
            vectorised(
                #[inline(always)]
                || measure_block(block, cost, values, residuals, terms, inverse),
            )
        });
        let total = by_block.collect::<Vec<_>>().into_iter().fold(Measures::default(), Measures::merge);
        let (rhs, units) = (&self.rhs, &self.units);
        system.rows.for_column_ranges(
            [&mut self.primal_residuals, &mut self.error_weights],
            |start, [residuals, sizes]| {
                let inputs =
                    system.rows.products_with_terms(start, values).zip(rhs[start..].iter().zip(&units[start..]));
                for ((residual, size), ([activity, total], (rhs, unit))) in residuals.iter_mut().zip(sizes).zip(inputs)
                {
                    *residual = rhs - activity;
                    *size = unit + total + rhs.abs();
                }
            },
        );
        let rows = self.primal_residuals.par_chunks(CHUNK).zip(self.error_weights.par_chunks(CHUNK));
        let by_rows =
            rows.zip(rhs.par_chunks(CHUNK).zip(duals.par_chunks(CHUNK))).map(|((residuals, sizes), (rhs, duals))| {
                vectorised(
                    #[inline(always)]
                    || Measures {
                        // The node of a kept column gives 0/0, which is skipped.
                        primal_error: largest_term([residuals, sizes], |[residual, size]| residual.abs() / size),
                        primal_norm: dot(residuals, residuals),
                        dual_objective: dot(rhs, duals),
                        ..Measures::default()
                    },
                )
            });
        let total = by_rows.collect::<Vec<_>>().into_iter().fold(total, Measures::merge);
        Measures { primal_norm: total.primal_norm.sqrt(), dual_norm: total.dual_norm.sqrt(), ..total }
    }

    /// Computes Θ and the error weights, in place of the results of `measure`.
    pub(super) fn set_weights(&mut self, weighting: Weighting) {
        if self.is_weighted {
            self.measure();
        }
        self.is_weighted = true;
        let Weighting { proximal, mean, gap, tolerance, primal_norm, dual_norm } = weighting;
        let bounded = self.form.lower.len();
        let values = &self.values;
        for_chunks(&mut self.weights, |start, weights| {
            let first_free = bounded.saturating_sub(start).min(weights.len());
            for (inverse, value) in weights[first_free..].iter_mut().zip(&values[start + first_free..]) {
                *inverse = mean / (value * value).max(1.0);
            }
            for ((weight, value), terms) in weights.iter_mut().zip(&values[start..]).zip(&self.dual_terms[start..]) {
                let size = value.abs().max(1.0);
                *weight = size / ((*weight + LEAST_INVERSE) * size + proximal * terms);
            }
        });
        for_chunks(&mut self.error_weights, |start, weights| {
            for (node, weight) in (start..).zip(weights) {
                let (bearable, multiplier) = match self.system.column_of_node[node] {
                    NONE => (primal_norm.max(tolerance * *weight), self.duals[node]),
                    column => (dual_norm.max(tolerance), values[column as usize]),
                };
                *weight = 1.0 / bearable + multiplier.abs() / gap;
            }
        });
    }

    /// Takes a step with these primal and dual lengths. The KKT solver's y is minus the step of the duals.
    pub(super) fn advance(&mut self, step: &Step, lengths: Pair) {
        (&mut self.blocks, self.values.par_chunks_mut(CHUNK)).into_par_iter().for_each(|(block, values)| {
            vectorised(
                #[inline(always)]
                || {
                    add_multiple(values, lengths.primal, block.part(&step.primal));
                    for side in &mut block.sides {
                        side.advance(lengths);
                    }
                },
            );
        });
        for_chunks(&mut self.duals, |start, duals| {
            let steps = step.dual[start..].iter().zip(&self.system.column_of_node[start..]);
            for (dual, (step, &column)) in duals.iter_mut().zip(steps) {
                *dual -= if column == NONE { lengths.dual * step } else { 0.0 };
            }
        });
    }
}

/// Measures one block of columns. On entry `residuals` holds c − Aᵀy, and on exit c − Aᵀy − z.
#[inline(always)]
fn measure_block(
    block: &mut Block,
    cost: &[f64],
    values: &[f64],
    residuals: &mut [f64],
    terms: &[f64],
    inverse: &mut [f64],
) -> Measures {
    let mut measures = Measures { primal_objective: dot(cost, values), ..Measures::default() };
    inverse.fill(0.0);
    for side in &mut block.sides {
        measures.primal_error = measures.primal_error.max(side.linearise(values, residuals, inverse));
        measures.complementarity += dot(&side.slacks, &side.duals);
        measures.dual_objective += side.sign * dot(&side.bounds, &side.duals);
    }
    measures.dual_norm = sum_of([residuals], |[residual]| residual * residual);
    measures.dual_effect = sum_of([residuals, values], |[residual, value]| (residual * value).abs());
    measures.dual_error = largest(residuals.iter().zip(terms).map(|(residual, terms)| residual.abs() / terms));
    measures
}

impl Measures {
    /// While parts are merged, the norms are sums of squares.
    fn merge(self, other: Self) -> Self {
        Self {
            primal_objective: self.primal_objective + other.primal_objective,
            dual_objective: self.dual_objective + other.dual_objective,
            complementarity: self.complementarity + other.complementarity,
            primal_error: self.primal_error.max(other.primal_error),
            dual_error: self.dual_error.max(other.dual_error),
            dual_effect: self.dual_effect + other.dual_effect,
            primal_norm: self.primal_norm + other.primal_norm,
            dual_norm: self.dual_norm + other.dual_norm,
        }
    }
}
