//! The products of a PDHG step whose matrix is spread over a [`Grid`] of ranks.

#[cfg(feature = "gpu")]
use super::gpu::GpuBlock;
use super::grid::{Buffers, Grid};
use crate::offload::{self, Devices};
use crate::pdhg::backend::{Exchange, Lines};
use crate::runtime::{Context, Stop};

pub(super) struct GridExchange<'a> {
    grid: &'a Grid,
    /// The GPU that multiplies by this rank's block, if the options allow one.
    #[cfg(feature = "gpu")]
    gpu: Option<GpuBlock<'a>>,
    buffers: Buffers,
    /// The last products, on the lines that this rank owns: one for the columns, and two for the rows.
    products: [Vec<f64>; 3],
}

impl<'a> GridExchange<'a> {
    #[cfg_attr(not(feature = "gpu"), allow(unused_variables))]
    pub(super) fn new(grid: &'a Grid, devices: &mut Devices, context: &'a Context) -> Result<Self, Stop> {
        let exchange = Self {
            grid,
            #[cfg(feature = "gpu")]
            gpu: None,
            buffers: Buffers::default(),
            products: Default::default(),
        };
        #[cfg(feature = "gpu")]
        if let Some(gpu) = GpuBlock::new(grid, devices, context)? {
            return Ok(Self { gpu: Some(gpu), ..exchange });
        }
        offload::announce_cpu(context);
        Ok(exchange)
    }
}

impl Exchange for GridExchange<'_> {
    fn multiply(&mut self, lines: Lines, vector: &[f64]) -> &[f64] {
        let product = &mut self.products[lines as usize];
        self.grid.multiply(lines, vector, product, &mut self.buffers, |vector, product| {
            #[cfg(feature = "gpu")]
            if let Some(gpu) = &mut self.gpu {
                return gpu.multiply(lines, vector, product);
            }
            self.grid.side(lines).multiply(vector, product);
        });
        product
    }

    /// The CPU computes these products, and checks the GPU by the first two.
    fn measure(&mut self, vectors: [&[f64]; 3]) -> [&[f64]; 3] {
        for (index, lines) in [Lines::Columns, Lines::Rows, Lines::Rows].into_iter().enumerate() {
            self.grid.multiply(
                lines,
                vectors[index],
                &mut self.products[index],
                &mut self.buffers,
                |vector, product| {
                    self.grid.side(lines).multiply(vector, product);
                    #[cfg(feature = "gpu")]
                    if let Some(gpu) = self.gpu.as_mut().filter(|_| index < 2) {
                        gpu.compare(lines, vector, product);
                    }
                },
            );
        }
        self.products.each_ref().map(Vec::as_slice)
    }

    #[cfg_attr(not(feature = "gpu"), allow(unused_variables))]
    fn end_batch(&mut self, count: u64, step_sizes: [f64; 2], step_length: f64) {
        #[cfg(feature = "gpu")]
        self.gpu.iter_mut().for_each(|gpu| gpu.end_batch(count, step_sizes, step_length));
    }
}
