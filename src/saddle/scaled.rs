//! A problem with the diagonal preconditioning of the first-order method.

use crate::problem::{Bounds, Point, Problem};
use crate::sparse::{Sparse, SparseBuilder};

/// Ruiz's passes come first. Pock and Chambolle's one pass then brings the matrix's norm to at most one.
const RUIZ_PASSES: usize = 8;

pub(crate) struct Scaled {
    pub problem: Problem,
    /// The transpose of its matrix.
    pub rows: Sparse,
    /// The problem's x and y are these times the scaled ones.
    pub column_factors: Vec<f64>,
    pub row_factors: Vec<f64>,
}

impl Scaled {
    pub(crate) fn new(problem: &Problem) -> Self {
        let matrix = &problem.matrix;
        let (mut column_factors, mut row_factors) = (vec![1.0; matrix.width()], vec![1.0; matrix.height()]);
        for pass in 0..=RUIZ_PASSES {
            let gather = |size: f64, entry: f64| if pass < RUIZ_PASSES { size.max(entry) } else { size + entry };
            let shrink = |factor: &mut f64, size: f64| *factor /= if size > 0.0 { size.sqrt() } else { 1.0 };
            let mut row_sizes = vec![0.0; matrix.height()];
            for (column, factor) in column_factors.iter_mut().enumerate() {
                let mut size = 0.0;
                for (row, value) in matrix.entries(column) {
                    let entry = value.abs() * *factor * row_factors[row];
                    (size, row_sizes[row]) = (gather(size, entry), gather(row_sizes[row], entry));
                }
                shrink(factor, size);
            }
            row_factors.iter_mut().zip(row_sizes).for_each(|(factor, size)| shrink(factor, size));
        }
        let mut scaled = SparseBuilder::with_capacity(matrix.width(), matrix.nonzeros());
        for (column, factor) in column_factors.iter().enumerate() {
            scaled.push_column(matrix.entries(column).map(|(row, value)| (row, value * factor * row_factors[row])));
        }
        let times = |bounds: &Bounds, factor: f64| Bounds::new(bounds.lower * factor, bounds.upper * factor);
        let problem = Problem {
            matrix: scaled.finish(matrix.height()),
            cost: problem.cost.iter().zip(&column_factors).map(|(cost, factor)| cost * factor).collect(),
            offset: problem.offset,
            columns: problem
                .columns
                .iter()
                .zip(&column_factors)
                .map(|(bounds, factor)| times(bounds, 1.0 / factor))
                .collect(),
            rows: problem.rows.iter().zip(&row_factors).map(|(bounds, &factor)| times(bounds, factor)).collect(),
        };
        Self { rows: problem.matrix.transposed(), problem, column_factors, row_factors }
    }

    /// The scaled point for these values, or for zero, within the bounds.
    pub(crate) fn start(&self, values: Option<&[f64]>) -> Point {
        let value = |column: usize| values.map_or(0.0, |values| values[column] / self.column_factors[column]);
        let values = self.problem.columns.iter().enumerate().map(|(column, bounds)| bounds.nearest(value(column)));
        Point { values: values.collect(), duals: vec![0.0; self.row_factors.len()] }
    }

    pub(crate) fn unscaled(&self, mut point: Point) -> Point {
        point.values.iter_mut().zip(&self.column_factors).for_each(|(value, factor)| *value *= factor);
        point.duals.iter_mut().zip(&self.row_factors).for_each(|(dual, factor)| *dual *= factor);
        point
    }
}
