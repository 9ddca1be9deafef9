//! The products of a PDHG step whose matrix is spread over a [`Grid`] of ranks.

use super::backend::{Buffers, Grid, Lines};

/// Multiplies by this rank's block on some other device than the CPU.
pub(crate) trait BlockDevice: Send {
    /// The product of each of the block's `lines` with `vector`. Falls back to the CPU, so it cannot fail.
    fn multiply(&mut self, lines: Lines, vector: &[f64], product: &mut [f64]);

    /// Compares the device's product with `right`, which is the CPU's.
    fn compare(&mut self, lines: Lines, vector: &[f64], right: &[f64]);

    /// Ends a batch of `count` steps, whose last has moved the point this far. `step_sizes` are τ and σ.
    fn end_batch(&mut self, count: u64, step_sizes: [f64; 2], step_length: f64);
}

pub(super) struct Exchange<'a> {
    grid: &'a Grid,
    pub device: Option<Box<dyn BlockDevice + 'a>>,
    buffers: Buffers,
    /// The last products, on the lines that this rank owns: one for the columns, and two for the rows.
    products: [Vec<f64>; 3],
}

impl<'a> Exchange<'a> {
    pub(super) fn new(grid: &'a Grid) -> Self {
        Self { grid, device: None, buffers: Buffers::default(), products: Default::default() }
    }

    /// A product of a step.
    pub(super) fn multiply(&mut self, lines: Lines, vector: &[f64]) -> &[f64] {
        let Self { grid, device, buffers, products } = self;
        let product = &mut products[lines as usize];
        grid.multiply(lines, vector, product, buffers, |vector, product| match device {
            Some(device) => device.multiply(lines, vector, product),
            None => grid.side(lines).multiply(vector, product),
        });
        product
    }

    /// Aᵀ·y, A·x and A·Δx, for the sums of a reading. The CPU computes them, and checks the device by the first two.
    pub(super) fn measure(&mut self, [duals, values, movement]: [&[f64]; 3]) -> [&[f64]; 3] {
        let Self { grid, device, buffers, products } = self;
        let inputs = [(Lines::Columns, duals, true), (Lines::Rows, values, true), (Lines::Rows, movement, false)];
        for ((lines, vector, is_compared), product) in inputs.into_iter().zip(products.iter_mut()) {
            grid.multiply(lines, vector, product, buffers, |vector, product| {
                grid.side(lines).multiply(vector, product);
                device.iter_mut().filter(|_| is_compared).for_each(|device| device.compare(lines, vector, product));
            });
        }
        products.each_ref().map(Vec::as_slice)
    }
}
