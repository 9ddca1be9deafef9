//! One rank's block of a spread matrix, on that rank's GPU.
//!
//! The vectors must pass through the host to reach the other ranks, so only the products run on the device. Nothing here
//! is collective: each rank changes its precision, or returns to the CPU, without the others knowing.

use std::time::Instant;

use wgpu::Buffer;

use super::grid::Grid;
use crate::backend::gpu::layouts::multiply::Summand;
use crate::backend::gpu::{Arithmetic, Failure, Launch, PrecisionLevel, Span, Stream};
use crate::linalg::Sparse;
use crate::linalg::codes::Codes;
use crate::linalg::gpu_matrix::{DeviceMatrix, Layout, Operands};
use crate::offload::precision::{Host, PrecisionPolicy};
use crate::offload::{Devices, forecast::Workload};
use crate::pdhg::backend::{Both, Lines};
use crate::pdhg::gpu::JOB;
use crate::runtime::{Context, Stop};

/// The lines of each product that are checked in f64. They are others each time.
const SAMPLE: usize = 4;
/// A sum is wrong if it is off by this share of its terms' magnitudes, beyond what f32 loses to underflow.
const WRONG_SHARE: f64 = 1e-3;
const UNDERFLOW: f64 = 1e-30;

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
    launches: Both<Vec<Launch>>,
    /// Draws the lines to check.
    random: fastrand::Rng,
}

impl<'a> Host<'a, Uploaded<'a>> for &Grid {
    fn open(&mut self, policy: &mut BlockPolicy<'a>, level: PrecisionLevel) -> Result<Uploaded<'a>, Failure> {
        policy.earlier = None;
        let session = policy.tested_session(level)?;
        let arithmetic = level.factor;
        let output = self.columns.len().max(self.rows.len());
        let layouts = Both::of(|lines| Layout::of(&self.side(lines).matrix));
        let codes = Codes::new(self.columns.matrix.values(), output);
        session.gpu.guard(|| {
            let mut stream = Stream::new(&session, policy.context)?;
            let vectors =
                stream.buffer(arithmetic.bytes(2 * output + layouts.columns.parts() + layouts.rows.parts()))?;
            let halted = &stream.buffer(4)?;
            let parts = 2 * output as u32;
            let operands = Operands { halted, vectors: &vectors, input: 0, output: output as u32, parts };
            let launches = Both::try_of(|lines| {
                let matrix = &self.side(lines).matrix;
                let index = |line: usize, entry: usize| matrix.column(line).0[entry];
                let value = |line: usize, entry: usize| matrix.column(line).1[entry];
                let matrix = DeviceMatrix::new(&mut stream, &layouts[lines], arithmetic, codes.as_ref(), index, value)?;
                let matrix = matrix.with_outputs(&mut stream, |line| line as u32)?;
                stream.prepare(matrix.product(Summand::Plain, operands))
            })?;
            Ok(Uploaded { stream, arithmetic, vectors, output, launches, random: fastrand::Rng::with_seed(0) })
        })
    }
}

impl Uploaded<'_> {
    fn multiply(&mut self, matrix: &Sparse, lines: Lines, vector: &[f32], product: &mut [f32]) -> Result<(), Failure> {
        let arithmetic = self.arithmetic;
        self.stream.session.gpu.clone().guard(|| {
            self.stream.write_numbers(&self.vectors, arithmetic, 0..vector.len(), |index| vector[index].into())?;
            self.stream.run(&self.launches[lines])?;
            self.stream.read(&[Span::numbers(&self.vectors, arithmetic, self.output, product.len())], |words| {
                product.iter_mut().enumerate().for_each(|(line, sum)| *sum = arithmetic.number(words, line) as f32);
            })
        })?;
        let is_right = |line: usize| {
            let terms = matrix.entries(line).map(|(index, value)| value * f64::from(vector[index]));
            let (sum, size) = terms.fold((0.0, 0.0), |(sum, size), term| (sum + term, size + term.abs()));
            (f64::from(product[line]) - sum).abs() <= WRONG_SHARE * size + UNDERFLOW
        };
        let mut sample = std::iter::repeat_with(|| self.random.usize(..product.len())).take(SAMPLE);
        match sample.all(is_right) && product.iter().all(|sum| sum.is_finite()) {
            true => Ok(()),
            false => Err(Failure::Inexact(format!("a product in {} is wrong when checked in f64", arithmetic.name()))),
        }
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
    pub(super) fn multiply(&mut self, lines: Lines, vector: &[f32], product: &mut [f32]) {
        let began = Instant::now();
        if !self.attempt(|grid, gpu| gpu.multiply(&grid.side(lines).matrix, lines, vector, product)) {
            self.grid.side(lines).sliced.multiply(vector, product);
        }
        self.seconds += began.elapsed().as_secs_f64();
    }

    pub(super) fn end_batch(&mut self, count: u64) {
        if self.policy.current().is_some() {
            self.policy.count(count);
            self.policy.start_clock();
        }
        if let Some(slowness) = self.policy.review(count, std::mem::take(&mut self.seconds)) {
            // The policy fails only on `Failure::Stopped`.
            self.policy.leave(slowness).ok();
        }
    }
}
