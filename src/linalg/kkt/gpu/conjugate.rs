//! The host side of `conjugate.wgsl`: preconditioned conjugate gradients on the device.

use std::sync::atomic::Ordering::Relaxed;

use bytemuck::Zeroable;
use wgpu::Buffer;

use super::factor::Vectors;
use super::scaled::ScaledMatrix;
use crate::backend::gpu::layouts::conjugate::{Phase, SUMS};
use crate::backend::gpu::layouts::conjugate_state::{Places, State};
use crate::backend::gpu::layouts::multiply::Summand;
use crate::backend::gpu::lines::most_parts;
use crate::backend::gpu::{
    Arithmetic, Cost, Failure, Kernel, Launch, MOST_STRIDED_GROUPS, Record, Span, Stream, Work, WorkList,
    strided_groups,
};
use crate::linalg::gpu_matrix::Operands;
use crate::linalg::kkt::MOST_REFINEMENTS;
use crate::linalg::kkt::symbolic::System;

/// Refinement ends after this many steps in a row that did not halve the error.
const PATIENCE: u32 = 3;
/// The number of steps to record is predicted as the maximum over this many recent KKT solves.
const REMEMBERED: usize = 3;

impl Places {
    fn new(columns: usize, nodes: usize, most_terms: usize) -> Self {
        let mut end = 0;
        let mut take = |length: usize| {
            end += length;
            // An offset that saturates belongs to a buffer that is refused as too large.
            u32::try_from(end - length).unwrap_or(u32::MAX)
        };
        Self {
            columns: columns as u32,
            nodes: nodes as u32,
            point: take(columns + nodes),
            best: take(columns + nodes),
            demand: take(nodes),
            diagonal: take(nodes),
            weights: take(nodes),
            direction: take(columns + nodes),
            curvature: take(1),
            residual: take(nodes),
            pending: take(nodes),
            solved: take(nodes),
            image: take(columns + nodes),
            parts: take(SUMS * MOST_STRIDED_GROUPS),
            line_parts: take(most_parts(most_terms)),
            end: take(0),
        }
    }
}

/// Where the preconditioner must read and write. Only the end of the vectors depends on the factor.
pub(super) fn preconditioner_vectors(system: &System) -> Vectors {
    let places = Places::new(system.ncols(), system.nodes(), 0);
    Vectors { right_side: places.pending, solution: places.solved, parts: places.line_parts }
}

pub(crate) struct ConjugateGradients {
    arithmetic: Arithmetic,
    columns: usize,
    nodes: usize,
    is_indefinite: bool,
    places: Places,
    state: Buffer,
    vectors: Buffer,
    /// Sets y to zero.
    clearing: Vec<Launch>,
    /// The launches that compute the initial residual.
    pub opening: Vec<Launch>,
    /// The launches of one step, apart from the triangular solves that precede them.
    pub step: Vec<Launch>,
    /// Brings the vector `best` up to date.
    keeping: Vec<Launch>,
    recent_steps: [u32; REMEMBERED],
}

impl ConjugateGradients {
    /// `factor_terms` bounds the terms in one product of the triangular solves.
    pub(crate) fn new(
        stream: &mut Stream,
        system: &System,
        matrix: &ScaledMatrix,
        arithmetic: Arithmetic,
        factor_terms: usize,
    ) -> Result<Self, Failure> {
        let (columns, nodes) = (system.ncols(), system.nodes());
        let places = Places::new(columns, nodes, factor_terms.max(2 * system.columns.nonzeros()));
        let this = Self {
            arithmetic,
            columns,
            nodes,
            is_indefinite: system.kept_count() > 0,
            state: stream.buffer(size_of::<State>() as u64)?,
            vectors: stream.buffer(arithmetic.bytes(places.end as usize))?,
            places,
            clearing: Vec::new(),
            opening: Vec::new(),
            step: Vec::new(),
            keeping: Vec::new(),
            recent_steps: [1; REMEMBERED],
        };
        let places = &this.places;
        let measure = || {
            let product = matrix.rows.product(Summand::Plain, this.operands(places.point, places.residual));
            product.into_iter().chain([this.phase(Phase::Measure)])
        };
        let list = WorkList::clearing(places.point as usize + columns..places.best as usize);
        let shader = Kernel::Clear.in_arithmetic(arithmetic);
        // One step: 1. multiply the preconditioned residual by the matrix, 2. sum the inner products, 3. update the
        // direction and move along it, 4. recompute the residual, 5. test for the end.
        let image = this.operands(places.solved - columns as u32, places.image);
        let step = (matrix.transposed_rows.product(Summand::Plain, image).into_iter())
            .chain([this.phase(Phase::Products), this.phase(Phase::Advance)])
            .chain(measure())
            .chain([this.phase(Phase::Decide)]);
        let clearing = stream.prepare([Work { shader, list, buffers: vec![this.vectors.clone()] }])?;
        let opening = stream.prepare(measure())?;
        let step = stream.prepare(step)?;
        let keeping = stream.prepare([this.phase(Phase::Keep)])?;
        Ok(Self { clearing, opening, step, keeping, ..this })
    }

    fn operands(&self, input: u32, output: u32) -> Operands<'_> {
        Operands { halted: &self.state, vectors: &self.vectors, input, output, parts: self.places.line_parts }
    }

    pub(crate) fn preconditioner_operands(&self) -> Operands<'_> {
        self.operands(self.places.pending, self.places.solved)
    }

    /// Records 1 to 4 of a work list, and bindings 1 and 2, for a kernel that includes `conjugate_state.wgsl`.
    pub(crate) fn records_and_buffers(&self) -> ([Record; 4], Vec<Buffer>) {
        (bytemuck::cast(self.places), vec![self.state.clone(), self.vectors.clone()])
    }

    fn phase(&self, phase: Phase) -> Work {
        let (records, buffers) = self.records_and_buffers();
        let lines = self.columns + self.nodes;
        let mut list = WorkList::new(phase as u32, &records);
        let groups = strided_groups(lines);
        match phase {
            Phase::Decide => list.push_task([0, groups as u32, 0, 0], Cost::of_entries(groups, SUMS as u64)),
            _ => list = list.strided(lines, 5),
        }
        Work { shader: Kernel::Conjugate.in_arithmetic(self.arithmetic), list, buffers }
    }

    fn write(
        &self,
        stream: &mut Stream,
        place: u32,
        count: usize,
        number: impl Fn(usize) -> f64 + Sync,
    ) -> Result<(), Failure> {
        stream.write_numbers(&self.vectors, self.arithmetic, place as usize..place as usize + count, number)
    }

    /// Uploads the diagonal term of the scaled K, and the weights of the error norm.
    pub(crate) fn set_system(
        &self,
        stream: &mut Stream,
        diagonal: &[f64],
        weight: impl Fn(usize) -> f64 + Sync,
    ) -> Result<(), Failure> {
        self.write(stream, self.places.diagonal, self.nodes, |node| diagonal[node])?;
        self.write(stream, self.places.weights, self.nodes, weight)
    }

    /// Queues the start from u = `gradient` and y = 0.
    pub(crate) fn set_right_side(
        &self,
        stream: &mut Stream,
        gradient: impl Fn(usize) -> f64 + Sync,
        demand: impl Fn(usize) -> f64 + Sync,
    ) -> Result<(), Failure> {
        self.write(stream, self.places.point, self.columns, gradient)?;
        self.write(stream, self.places.demand, self.nodes, demand)?;
        stream.run(&self.clearing)
    }

    /// Resets the state for a new right-hand side. This must precede the launches that set the right-hand side.
    pub(crate) fn reset(&self, stream: &mut Stream, goal: f64, tolerable: f64) -> Result<(), Failure> {
        let [goal, tolerable] = [goal, tolerable].map(|error| error.min(f32::MAX.into()) as f32);
        let state = State {
            most_steps: MOST_REFINEMENTS as u32,
            most_idle_steps: PATIENCE,
            is_indefinite: self.is_indefinite as u32,
            goal,
            tolerable,
            error_unit: 1.0,
            ..State::zeroed()
        };
        stream.write(&self.state, 0, bytemuck::cast_slice(&[state]))
    }

    /// Runs until the device halts, passes the raw words of the best iterate to `take`, and returns its error.
    pub(crate) fn read_best(
        &mut self,
        stream: &mut Stream,
        solves: &[Launch],
        take: impl FnMut(&[u32]),
    ) -> Result<f32, Failure> {
        let vectors = self.vectors.clone();
        let keeping = self.keeping.clone();
        let best = Span::numbers(&vectors, self.arithmetic, self.places.best as usize, self.columns + self.nodes);
        self.run(stream, solves, &[&keeping], best, take)
    }

    /// Runs until the device halts, then runs `closing`, and passes the raw words of `result` to `take`. Returns the
    /// error of the best iterate.
    ///
    /// The host cannot know how many steps are needed, so it records as many as recent KKT solves took. Steps after the
    /// halt do nothing, and too few cost one more round trip. Neither changes the result, provided that `closing` may
    /// run before the halt as well.
    pub(crate) fn run(
        &mut self,
        stream: &mut Stream,
        solves: &[Launch],
        closing: &[&[Launch]],
        result: Span,
        mut take: impl FnMut(&[u32]),
    ) -> Result<f32, Failure> {
        stream.session.tally.kkt_solves.fetch_add(1, Relaxed);
        stream.run(&self.opening)?;
        let mut recorded = 0;
        let mut batch = self.recent_steps.into_iter().fold(1, u32::max);
        loop {
            for _ in 0..batch {
                stream.run(solves)?;
                stream.run(&self.step)?;
            }
            recorded += batch;
            closing.iter().try_for_each(|launches| stream.run(launches))?;
            let state = stream.read(&[Span::first(&self.state, size_of::<State>()), result], |words| {
                let (state, result) = words.split_at(size_of::<State>() / 4);
                let state: State = bytemuck::cast_slice(state)[0];
                if state.halted != 0 {
                    take(result);
                }
                state
            })?;
            let remaining = MOST_REFINEMENTS as u32 - recorded;
            if state.halted == 0 && remaining == 0 {
                return Err(Failure::Aborted);
            }
            if state.halted != 0 {
                self.recent_steps.rotate_right(1);
                self.recent_steps[0] = state.steps.min(MOST_REFINEMENTS as u32);
                return Ok(state.best);
            }
            batch = (recorded + 1).min(remaining);
        }
    }
}
