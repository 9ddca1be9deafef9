//! The products of a PDHG step whose matrix is spread over a [`Grid`] of ranks.

#[cfg(feature = "gpu")]
use super::gpu::GpuBlock;
use super::grid::{Buffers, Grid};
use crate::offload::{self, Devices};
use crate::pdhg::backend::Lines;
use crate::pdhg::backend::split::Exchange;
use crate::runtime::{Context, Stop};

pub(super) struct GridExchange<'a> {
    grid: &'a Grid,
    /// The GPU that multiplies by this rank's block, if the options allow one.
    #[cfg(feature = "gpu")]
    gpu: Option<GpuBlock<'a>>,
    buffers: Buffers<f32>,
    /// The last product, on the lines that this rank owns.
    product: Vec<f32>,
}

impl<'a> GridExchange<'a> {
    #[cfg_attr(not(feature = "gpu"), allow(unused_variables))]
    pub(super) fn new(grid: &'a Grid, devices: &mut Devices, context: &'a Context) -> Result<Self, Stop> {
        let exchange = Self {
            grid,
            #[cfg(feature = "gpu")]
            gpu: None,
            buffers: Buffers::default(),
            product: Vec::new(),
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
    fn multiply(&mut self, lines: Lines, vector: &[f32]) -> &[f32] {
        self.grid.multiply(lines, vector, &mut self.product, &mut self.buffers, |vector, product| {
            #[cfg(feature = "gpu")]
            if let Some(gpu) = &mut self.gpu {
                return gpu.multiply(lines, vector, product);
            }
            self.grid.side(lines).sliced.multiply(vector, product);
        });
        &self.product
    }

    #[cfg_attr(not(feature = "gpu"), allow(unused_variables))]
    fn end_batch(&mut self, count: u64) {
        #[cfg(feature = "gpu")]
        self.gpu.iter_mut().for_each(|gpu| gpu.end_batch(count));
    }
}
