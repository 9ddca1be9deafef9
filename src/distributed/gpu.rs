//! One rank's block of a spread matrix, on that rank's GPU.
//!
//! The vectors must pass through the host to reach the other ranks, so only the products run on the device. Nothing here
//! is collective: each rank changes its precision, or returns to the CPU, without the others knowing.

use std::time::Instant;

use wgpu::Buffer;

use super::grid::Grid;
use crate::backend::gpu::lines::most_parts;
use crate::backend::gpu::{Arithmetic, Failure, Launch, PrecisionLevel, Session, Stream};
use crate::linalg::gpu_matrix::Operands;
use crate::linalg::sum_of;
use crate::offload::precision::PrecisionPolicy;
use crate::offload::{Devices, forecast::Workload};
use crate::pdhg::backend::Lines;
use crate::pdhg::gpu::{Block, JOB, SPENT};
use crate::runtime::{Context, Stop};

pub(crate) struct GpuBlock<'a> {
    grid: &'a Grid,
    policy: PrecisionPolicy<'a>,
    context: &'a Context,
    /// The block on the device, from its first product in the current precision on.
    uploaded: Option<Uploaded<'a>>,
    /// The squared errors of the device's Aᵀ·y and A·x, when they were last compared.
    errors: [f64; 2],
    /// The seconds that this batch's products have taken.
    seconds: f64,
}

struct Uploaded<'a> {
    stream: Stream<'a>,
    arithmetic: Arithmetic,
    /// The operand, then the product from `output` on, and then room for the partial sums of long lines.
    vectors: Buffer,
    output: usize,
    /// The launches of Aᵀ·y and of A·x.
    launches: [Vec<Launch>; 2],
}

impl<'a> Uploaded<'a> {
    fn new(session: &Session, grid: &Grid, arithmetic: Arithmetic, context: &'a Context) -> Result<Self, Failure> {
        session.gpu.guard(|| {
            let (mut stream, output) = (Stream::new(session, context)?, grid.columns.len().max(grid.rows.len()));
            let (vectors, halted) =
                (stream.buffer(arithmetic.bytes(2 * output + most_parts(grid.nonzeros) + 1))?, stream.buffer(4)?);
            let operands = Operands {
                halted: &halted,
                vectors: &vectors,
                input: 0,
                output: output as u32,
                parts: 2 * output as u32,
            };
            let mut prepare = |lines: Lines| {
                let blocks = Block::all(&mut stream, &grid.side(lines).matrix, arithmetic, lines, [0, 0])?;
                stream.prepare(blocks.iter().flat_map(|block| block.product(operands)))
            };
            let launches = [prepare(Lines::Columns)?, prepare(Lines::Rows)?];
            Ok(Self { stream, arithmetic, vectors, output, launches })
        })
    }

    /// The products of the first `count` lines, by place.
    fn multiply(&mut self, lines: Lines, vector: &[f64], count: usize) -> Result<Vec<f64>, Failure> {
        self.stream.session.gpu.clone().guard(|| {
            self.stream.write_numbers(&self.vectors, self.arithmetic, 0..vector.len(), |index| vector[index])?;
            self.stream.run(&self.launches[lines as usize])?;
            self.stream.fetch(&self.vectors, self.arithmetic, self.output..self.output + count)
        })
    }
}

impl<'a> GpuBlock<'a> {
    /// `None` if the options leave all the work to the CPU.
    pub(super) fn new(grid: &'a Grid, devices: &mut Devices, context: &'a Context) -> Result<Option<Self>, Stop> {
        let work = Workload::new(grid.nonzeros, grid.columns.len() + grid.rows.len(), None);
        let policy = devices.policy(JOB, work, context)?;
        Ok(policy.map(|policy| Self { grid, policy, context, uploaded: None, errors: [0.0; 2], seconds: 0.0 }))
    }

    fn multiply_in(&mut self, level: PrecisionLevel, lines: Lines, vector: &[f64]) -> Result<Vec<f64>, Failure> {
        let uploaded = match &mut self.uploaded {
            Some(uploaded) => uploaded,
            None => {
                let session = self.policy.tested_session(level)?;
                self.uploaded.insert(Uploaded::new(session, self.grid, level.vectors, self.context)?)
            }
        };
        let sums = uploaded.multiply(lines, vector, self.grid.side(lines).len())?;
        match sums.iter().all(|sum| sum.is_finite()) {
            true => Ok(sums),
            false => Err(Failure::Inexact(format!("{} gave numbers that are not finite", level.vectors.name()))),
        }
    }

    /// Multiplies on the device, in the first precision that works. Returns false if none does, or if the solve is
    /// stopping: the ranks stop only where they agree to, so the CPU must then finish the step.
    fn try_multiply(&mut self, lines: Lines, vector: &[f64], product: &mut [f64]) -> bool {
        while let Some(level) = self.policy.current().filter(|_| self.grid.nonzeros > 0) {
            match self.multiply_in(level, lines, vector) {
                Ok(sums) => {
                    let order = &self.grid.side(lines).matrix.order;
                    order.iter().zip(sums).for_each(|(&line, sum)| product[line as usize] = sum);
                    return true;
                }
                Err(Failure::Stopped(_)) => return false,
                Err(failure) => self.leave(failure),
            }
        }
        false
    }

    fn leave(&mut self, failure: Failure) {
        // The policy fails only on `Failure::Stopped`, which never comes here.
        _ = self.policy.leave(failure);
        (self.uploaded, self.errors) = (None, [0.0; 2]);
    }

    /// The product of each of the block's `lines` with `vector`. Falls back to the CPU, so it cannot fail.
    pub(super) fn multiply(&mut self, lines: Lines, vector: &[f64], product: &mut [f64]) {
        let began = Instant::now();
        if self.context.cancel.check().is_err() || !self.try_multiply(lines, vector, product) {
            self.grid.side(lines).multiply(vector, product);
        }
        self.seconds += began.elapsed().as_secs_f64();
    }

    /// Compares the device's product with `right`, which is the CPU's.
    pub(super) fn compare(&mut self, lines: Lines, vector: &[f64], right: &[f64]) {
        if self.policy.current().is_some() {
            let mut product = right.to_vec();
            self.try_multiply(lines, vector, &mut product);
            self.errors[lines as usize] = sum_of([&product, right], |[found, right]| (found - right).powi(2));
        }
    }

    pub(super) fn end_batch(&mut self, count: u64, [primal_step, dual_step]: [f64; 2], step_length: f64) {
        let seconds = std::mem::take(&mut self.seconds);
        let Some(level) = self.policy.current() else {
            self.policy.moves_after_cpu(count, seconds);
            return;
        };
        self.policy.count(count);
        self.policy.start_clock();
        // An error e in Aᵀ·y moves x by τ e, whose length in the step's norm is √τ ‖e‖. Every rank may add as much.
        let squares =
            (primal_step * self.errors[0] + dual_step * self.errors[1]) * self.grid.spread.ranks.count() as f64;
        if squares.sqrt() > SPENT * step_length {
            self.leave(Failure::Inexact(format!("the steps have shrunk to the errors of {}", level.vectors.name())));
        } else if let Some(failure) = self.policy.after_gpu(count, seconds) {
            self.leave(failure);
        }
    }
}
