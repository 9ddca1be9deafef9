//! One rank's block of a spread matrix, on that rank's GPU.
//!
//! The vectors must pass through the host to reach the other ranks, so only the products run on the device. Nothing here
//! is collective: each rank changes its precision, or returns to the CPU, without the others knowing.

use std::time::Instant;

use wgpu::Buffer;

use super::grid::Grid;
use crate::backend::gpu::lines::most_parts;
use crate::backend::gpu::{Arithmetic, Failure, Launch, PrecisionLevel, Stream};
use crate::linalg::gpu_matrix::Operands;
use crate::linalg::sum_of;
use crate::offload::precision::{Host, PrecisionPolicy};
use crate::offload::{Devices, forecast::Workload};
use crate::pdhg::backend::Lines;
use crate::pdhg::gpu::{Block, JOB, SPENT};
use crate::runtime::{Context, Stop};

type BlockPolicy<'a> = PrecisionPolicy<'a, Uploaded<'a>>;

pub(crate) struct GpuBlock<'a> {
    grid: &'a Grid,
    policy: BlockPolicy<'a>,
    /// The seconds that this batch's products have taken.
    seconds: f64,
}

/// The block on the device.
struct Uploaded<'a> {
    stream: Stream<'a>,
    arithmetic: Arithmetic,
    /// The operand, then the product from `output` on, and then room for the partial sums of long lines.
    vectors: Buffer,
    output: usize,
    /// By [`Lines`]: the launches of each product, and its squared error when it was last compared with the CPU's.
    launches: [Vec<Launch>; 2],
    error_squares: [f64; 2],
}

impl<'a> Host<'a, Uploaded<'a>> for &Grid {
    fn open(&mut self, policy: &mut BlockPolicy<'a>, level: PrecisionLevel) -> Result<Uploaded<'a>, Failure> {
        policy.earlier = None;
        let session = policy.tested_session(level)?;
        let arithmetic = level.vectors;
        let output = self.columns.len().max(self.rows.len());
        session.gpu.guard(|| {
            let mut stream = Stream::new(&session, policy.context)?;
            let vectors = stream.buffer(arithmetic.bytes(2 * output + most_parts(self.nonzeros) + 1))?;
            let halted = &stream.buffer(4)?;
            let parts = 2 * output as u32;
            let operands = Operands { halted, vectors: &vectors, input: 0, output: output as u32, parts };
            let mut prepare = |lines: Lines| {
                let blocks = Block::all(&mut stream, &self.side(lines).matrix, arithmetic, lines, 0)?;
                stream.prepare(blocks.iter().flat_map(|block| block.product(operands)))
            };
            let launches = [prepare(Lines::Columns)?, prepare(Lines::Rows)?];
            Ok(Uploaded { stream, arithmetic, vectors, output, launches, error_squares: [0.0; 2] })
        })
    }
}

impl Uploaded<'_> {
    fn multiply(&mut self, grid: &Grid, lines: Lines, vector: &[f64], product: &mut [f64]) -> Result<(), Failure> {
        let side = grid.side(lines);
        let sums = self.stream.session.gpu.clone().guard(|| {
            self.stream.write_all(&self.vectors, self.arithmetic, 0, vector)?;
            self.stream.run(&self.launches[lines as usize])?;
            self.stream.fetch(&self.vectors, self.arithmetic, self.output..self.output + side.len())
        })?;
        self.arithmetic.require_finite(&sums)?;
        side.matrix.order.iter().zip(sums).for_each(|(&line, sum)| product[line as usize] = sum);
        Ok(())
    }
}

impl<'a> GpuBlock<'a> {
    /// `None` if the options leave all the work to the CPU.
    pub(super) fn new(grid: &'a Grid, devices: &mut Devices, context: &'a Context) -> Result<Option<Self>, Stop> {
        let work = Workload::new(grid.nonzeros, grid.columns.len() + grid.rows.len(), None);
        Ok(devices.policy(JOB, work, context)?.map(|policy| Self { grid, policy, seconds: 0.0 }))
    }

    /// Whether `work` has succeeded on the device. It has not if the solve is stopping: the ranks stop only where they
    /// agree to, so the CPU must then finish the step.
    fn attempt(&mut self, mut work: impl FnMut(&Grid, &mut Uploaded) -> Result<(), Failure>) -> bool {
        self.grid.nonzeros > 0
            && self.policy.context.cancel.check().is_ok()
            && self.policy.attempt(&mut self.grid, |grid, gpu| work(grid, gpu)) == Ok(Some(()))
    }

    /// The product of each of the block's `lines` with `vector`. Falls back to the CPU, so it cannot fail.
    pub(super) fn multiply(&mut self, lines: Lines, vector: &[f64], product: &mut [f64]) {
        let began = Instant::now();
        if !self.attempt(|grid, gpu| gpu.multiply(grid, lines, vector, product)) {
            self.grid.side(lines).multiply(vector, product);
        }
        self.seconds += began.elapsed().as_secs_f64();
    }

    /// Compares the device's product with `right`, which is the CPU's.
    pub(super) fn compare(&mut self, lines: Lines, vector: &[f64], right: &[f64]) {
        self.attempt(|grid, gpu| {
            let mut product = right.to_vec();
            gpu.multiply(grid, lines, vector, &mut product)?;
            gpu.error_squares[lines as usize] = sum_of([&product, right], |[found, right]| (found - right).powi(2));
            Ok(())
        });
    }

    pub(super) fn end_batch(&mut self, count: u64, [primal_step, dual_step]: [f64; 2], step_length: f64) {
        if self.policy.current().is_some() {
            self.policy.count(count);
            self.policy.start_clock();
        }
        let mut failure = self.policy.review(count, std::mem::take(&mut self.seconds));
        if let Some(Uploaded { error_squares: [of_columns, of_rows], arithmetic, .. }) = &self.policy.gpu {
            // An error e in Aᵀ·y moves x by τ e, whose length in the step's norm is √τ ‖e‖. Every rank may add as much.
            let squares = primal_step * of_columns + dual_step * of_rows;
            if (squares * self.grid.spread.ranks.count() as f64).sqrt() > SPENT * step_length {
                let name = arithmetic.name();
                failure = Some(Failure::Inexact(format!("the steps have shrunk to the errors of {name}")));
            }
        }
        if let Some(failure) = failure {
            // The policy fails only on `Failure::Stopped`, which neither of these is.
            self.policy.leave(failure).ok();
        }
    }
}
