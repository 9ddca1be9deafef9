//! The first-order step on the CPU: one fused pass over the columns, and one over the rows.

use rayon::prelude::*;

use crate::parallel::CHUNK;
use crate::problem::{Bounds, Point};
use crate::saddle::{Scaled, Stepper, Stride, Sums};

/// A step on fewer nonzeros than this is over before another thread could join in.
const LEAST_THREADED: usize = 30_000;

pub(crate) struct CpuStepper<'a> {
    scaled: &'a Scaled,
    iterate: Point,
    anchor: Point,
    /// 2x⁺ − x.
    reflected: Vec<f64>,
    /// Tz and Tz − z, at the last step of a stride.
    image: Point,
    movement: Point,
}

impl<'a> CpuStepper<'a> {
    pub(crate) fn new(scaled: &'a Scaled, start: Point) -> Self {
        let copy = || start.clone();
        Self {
            scaled,
            iterate: copy(),
            anchor: copy(),
            reflected: start.values.clone(),
            image: copy(),
            movement: start,
        }
    }

    fn step<const IS_LAST: bool>(&mut self, stride: Stride, number: u64) {
        let (problem, rows) = (&self.scaled.problem, &self.scaled.rows);
        let is_threaded = rows.nonzeros() >= LEAST_THREADED;
        let weight = (number + 1) as f64 / (number + 2) as f64;

        let outputs = [&mut self.iterate.values, &mut self.reflected, &mut self.image.values];
        for_parts(outputs, is_threaded, |start, [values, reflected, image]| {
            for (index, (value, reflected)) in values.iter_mut().zip(reflected).enumerate() {
                let column = start + index;
                let gradient = problem.cost[column] - problem.matrix.column_dot(column, &self.iterate.duals);
                let next = clamp(*value - stride.primal_step * gradient, problem.columns[column]);
                *reflected = 2.0 * next - *value;
                *value = weight * *reflected + (1.0 - weight) * self.anchor.values[column];
                if IS_LAST {
                    image[index] = next;
                }
            }
        });

        let reciprocal = 1.0 / stride.dual_step;
        let outputs = [&mut self.iterate.duals, &mut self.image.duals, &mut self.movement.duals];
        for_parts(outputs, is_threaded, |start, [duals, image, movement]| {
            for (index, dual) in duals.iter_mut().enumerate() {
                let row = start + index;
                let shifted = rows.column_dot(row, &self.reflected) - *dual * reciprocal;
                let next = stride.dual_step * (clamp(shifted, problem.rows[row]) - shifted);
                if IS_LAST {
                    (image[index], movement[index]) = (next, next - *dual);
                }
                *dual = weight * (2.0 * next - *dual) + (1.0 - weight) * self.anchor.duals[row];
            }
        });
    }

    fn column_sums(&self, column: usize) -> Sums {
        let (problem, value, change) = (&self.scaled.problem, self.image.values[column], self.movement.values[column]);
        let (mut reduced_cost, mut pull) = (problem.cost[column], 0.0);
        for (row, entry) in problem.matrix.entries(column) {
            reduced_cost -= entry * self.image.duals[row];
            pull += entry * self.movement.duals[row];
        }
        let bound = problem.columns[column].priced_by(reduced_cost);
        let (bound, residual) = if bound.is_finite() { (bound, 0.0) } else { (0.0, reduced_cost) };
        Sums {
            move_squares: change * change,
            travel_squares: (value - self.anchor.values[column]).powi(2),
            coupling: change * pull,
            residual_squares: (residual / self.scaled.column_factors[column]).powi(2),
            gap: (reduced_cost * (value - bound)).abs(),
            primal_objective: problem.cost[column] * value,
            dual_objective: reduced_cost * bound,
        }
    }

    fn row_sums(&self, row: usize) -> Sums {
        let (bounds, dual) = (self.scaled.problem.rows[row], self.image.duals[row]);
        let activity = self.scaled.rows.column_dot(row, &self.image.values);
        let bound = if dual == 0.0 { 0.0 } else { bounds.priced_by(dual) };
        Sums {
            move_squares: self.movement.duals[row].powi(2),
            travel_squares: (dual - self.anchor.duals[row]).powi(2),
            residual_squares: (bounds.violation(activity) / self.scaled.row_factors[row]).powi(2),
            gap: (dual * (bounds.nearest(activity) - bound)).abs(),
            dual_objective: dual * bound,
            ..Sums::default()
        }
    }
}

impl Stepper for CpuStepper<'_> {
    fn advance(&mut self, stride: Stride) -> (Sums, Sums) {
        let last = stride.first + stride.count - 1;
        (stride.first..last).for_each(|number| self.step::<false>(stride, number));
        self.step::<true>(stride, last);
        for ((change, reflected), next) in self.movement.values.iter_mut().zip(&self.reflected).zip(&self.image.values)
        {
            *change = reflected - next;
        }
        let (width, height) = (self.image.values.len(), self.image.duals.len());
        (total(width, |column| self.column_sums(column)), total(height, |row| self.row_sums(row)))
    }

    fn restart(&mut self) {
        for point in [&mut self.iterate, &mut self.anchor] {
            point.values.copy_from_slice(&self.image.values);
            point.duals.copy_from_slice(&self.image.duals);
        }
    }

    fn point(&mut self) -> Point {
        self.image.clone()
    }

    fn movement(&mut self) -> Point {
        self.movement.clone()
    }
}

/// Unlike `f64::max`, these comparisons are single instructions.
#[inline(always)]
fn clamp(value: f64, bounds: Bounds) -> f64 {
    let value = if value < bounds.lower { bounds.lower } else { value };
    if value > bounds.upper { bounds.upper } else { value }
}

/// Calls `work` on matching parts of three vectors, with the index of their first entries.
fn for_parts(vectors: [&mut Vec<f64>; 3], is_threaded: bool, work: impl Fn(usize, [&mut [f64]; 3]) + Sync) {
    let [first, second, third] = vectors;
    if !is_threaded {
        return work(0, [first, second, third]);
    }
    // Each entry has one owner, so the cut may follow the threads without changing a bit.
    let size = first.len().div_ceil(4 * rayon::current_num_threads()).max(1);
    let parts = (first.par_chunks_mut(size), second.par_chunks_mut(size), third.par_chunks_mut(size));
    parts
        .into_par_iter()
        .enumerate()
        .for_each(|(part, (first, second, third))| work(part * size, [first, second, third]));
}

fn total(length: usize, sums: impl Fn(usize) -> Sums + Sync) -> Sums {
    let chunk =
        |start: usize| (start..length.min(start + CHUNK)).map(&sums).fold(Sums::default(), |total, sums| total + sums);
    let parts: Vec<Sums> = (0..length).into_par_iter().step_by(CHUNK).map(chunk).collect();
    parts.into_iter().fold(Sums::default(), |total, sums| total + sums)
}
