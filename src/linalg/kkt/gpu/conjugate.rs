//! The host side of `conjugate.wgsl`: preconditioned conjugate gradients on the device.

use bytemuck::{Pod, Zeroable};
use wgpu::Buffer;

use super::scaled::ScaledMatrix;
use crate::backend::gpu::lines::most_parts;
use crate::backend::gpu::{Arithmetic, Cost, Failure, GROUP_SIZE, Kernel, Launch, Stream, Work, WorkList};
use crate::linalg::gpu_matrix::Operands;
use crate::linalg::kkt::MOST_REFINEMENTS;
use crate::linalg::kkt::symbolic::System;

/// The most workgroups that share a vector operation. Must match the kernel.
const MOST_GROUPS: usize = 1024;
/// The entries that a thread takes before another workgroup is added.
const ENTRIES_OF_A_THREAD: usize = 4;
/// Refinement ends after this many steps in a row that did not halve the error.
const PATIENCE: u32 = 3;
/// The number of steps to record is predicted as the maximum over this many recent KKT solves.
const REMEMBERED: usize = 3;

/// Mirrors `State` in `conjugate.wgsl`.
#[repr(C)]
#[derive(Clone, Copy, Pod, Zeroable)]
struct State {
    halted: u32,
    improved: u32,
    steps: u32,
    idle_steps: u32,
    most_steps: u32,
    most_idle_steps: u32,
    is_indefinite: u32,
    goal: f32,
    tolerable: f32,
    best: f32,
    last_halved: f32,
}

#[derive(Clone, Copy)]
enum Phase {
    Measure,
    Compare,
    Direct,
    Curve,
    Advance,
    Judge,
    Keep,
}

/// The offset of each vector in the one shared buffer. Vectors that are written or cleared together are adjacent.
struct Places {
    /// The iterate: u, and then y.
    point: u32,
    /// The right-hand side: the required value of [C, −B]·point − diagonal·y.
    demand: u32,
    diagonal: u32,
    /// The weights of the error norm.
    weights: u32,
    direction: u32,
    residual: u32,
    last_slope: u32,
    /// The change of the residual in the last step.
    change: u32,
    best: u32,
    /// Cᵀp and then −Bp, for the direction p.
    image: u32,
    /// [C, −B] times the point.
    balance: u32,
    /// The right-hand side of the triangular solves. `solved` is their result.
    pending: u32,
    solved: u32,
    /// The partial sums of inner products. `line_parts` holds those of long lines in matrix products.
    parts: u32,
    line_parts: u32,
    end: usize,
}

impl Places {
    fn new(columns: usize, nodes: usize, most_terms: usize) -> Self {
        let mut end = 0;
        let mut take = |length: usize| {
            end += length;
            (end - length) as u32
        };
        Self {
            point: take(columns + nodes),
            demand: take(nodes),
            diagonal: take(nodes),
            weights: take(nodes),
            direction: take(nodes),
            residual: take(nodes),
            last_slope: take(1),
            change: take(nodes),
            best: take(columns + nodes),
            image: take(columns + nodes),
            balance: take(nodes),
            pending: take(nodes),
            solved: take(nodes),
            parts: take(2 * MOST_GROUPS),
            line_parts: take(most_parts(most_terms)),
            end,
        }
    }
}

pub(crate) struct ConjugateGradients {
    arithmetic: Arithmetic,
    columns: usize,
    nodes: usize,
    is_indefinite: bool,
    places: Places,
    state: Buffer,
    vectors: Buffer,
    /// The launches that compute the initial residual.
    opening: Vec<Launch>,
    /// The launches of one step, apart from the triangular solves that precede them.
    step: Vec<Launch>,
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
        let mut this = Self {
            arithmetic,
            columns,
            nodes,
            is_indefinite: system.kept_count() > 0,
            state: stream.buffer(size_of::<State>() as u64)?,
            vectors: stream.buffer(arithmetic.bytes(places.end))?,
            places,
            opening: Vec::new(),
            step: Vec::new(),
            recent_steps: [1; REMEMBERED],
        };
        let places = &this.places;
        let balance = || matrix.matrix.product(matrix.rows(), this.operands(places.point, places.balance));
        let along = this.operands(places.direction - columns as u32, places.image);
        let zeros = [(places.point + columns as u32, places.demand), (places.direction, places.change)];
        let list = WorkList::clearing(zeros.map(|(begin, end)| this.offset(begin)..this.offset(end)));
        let zeros =
            Work { shader: Kernel::Clear.in_arithmetic(Arithmetic::F32), list, buffers: vec![this.vectors.clone()] };
        let opening = stream.prepare([zeros].into_iter().chain(balance()).chain([this.phase(Phase::Measure)]))?;
        let phases = |phases: &'static [Phase]| phases.iter().map(|&phase| this.phase(phase));
        // One step: 1. update the direction, 2. multiply it by the matrix, 3. find the length and move, 4. recompute
        // the residual, 5. test for the end and keep the best iterate.
        let step = phases(&[Phase::Compare, Phase::Direct])
            .chain(matrix.matrix.product(matrix.transposed_rows(system), along))
            .chain(phases(&[Phase::Curve, Phase::Advance]))
            .chain(balance())
            .chain(phases(&[Phase::Measure, Phase::Judge, Phase::Keep]));
        this.step = stream.prepare(step)?;
        this.opening = opening;
        Ok(this)
    }

    fn operands(&self, input: u32, output: u32) -> Operands<'_> {
        Operands { halted: &self.state, vectors: &self.vectors, input, output, parts: self.places.line_parts }
    }

    /// Where the preconditioner must read and write.
    pub(crate) fn preconditioner_operands(&self) -> Operands<'_> {
        self.operands(self.places.pending, self.places.solved)
    }

    fn phase(&self, phase: Phase) -> Work {
        let groups = |length: usize| length.div_ceil(GROUP_SIZE * ENTRIES_OF_A_THREAD).clamp(1, MOST_GROUPS) as u32;
        let (short, long) = (groups(self.nodes), groups(self.columns + self.nodes));
        let (groups, parts_before) = match phase {
            Phase::Measure | Phase::Compare | Phase::Direct => (short, short),
            Phase::Curve | Phase::Advance | Phase::Keep => (long, long),
            Phase::Judge => (1, short),
        };
        let at = &self.places;
        let places = [
            [self.columns as u32, self.nodes as u32, at.point, at.best],
            [at.image, at.direction, at.residual, at.change],
            [at.balance, at.demand, at.diagonal, at.weights],
            [at.pending, at.solved, at.parts, at.last_slope],
        ];
        let mut list = WorkList::new(phase as u32, &places);
        let cost = Cost::of_entries((self.columns + self.nodes).div_ceil(long as usize), 8);
        (0..groups).for_each(|group| list.push_task([group, groups, parts_before, 0], cost));
        let buffers = vec![self.state.clone(), self.vectors.clone()];
        Work { shader: Kernel::Conjugate.in_arithmetic(self.arithmetic), list, buffers }
    }

    fn offset(&self, place: u32) -> u64 {
        self.arithmetic.bytes(place as usize)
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

    /// Starts from u = `gradient` and y = 0, and queues the computation of the initial residual.
    pub(crate) fn begin(
        &self,
        stream: &mut Stream,
        gradient: impl Fn(usize) -> f64 + Sync,
        demand: impl Fn(usize) -> f64 + Sync,
        [goal, tolerable]: [f32; 2],
    ) -> Result<(), Failure> {
        let state = State {
            most_steps: MOST_REFINEMENTS as u32,
            most_idle_steps: PATIENCE,
            is_indefinite: self.is_indefinite as u32,
            goal,
            tolerable,
            ..State::zeroed()
        };
        stream.write(&self.state, 0, bytemuck::cast_slice(&[state]))?;
        self.write(stream, self.places.point, self.columns, gradient)?;
        self.write(stream, self.places.demand, self.nodes, demand)?;
        stream.run(&self.opening)
    }

    /// Runs until the device halts, passes the raw words of the best iterate to `take`, and returns its error.
    ///
    /// The host cannot know how many steps are needed, so it records as many as recent KKT solves took. Steps after the
    /// halt do nothing, and too few cost one more round trip; neither changes the result.
    pub(crate) fn finish(
        &mut self,
        stream: &mut Stream,
        solves: &[Launch],
        mut take: impl FnMut(&[u32]),
    ) -> Result<f32, Failure> {
        let mut recorded = 0;
        let mut batch = self.recent_steps.into_iter().fold(1, u32::max);
        loop {
            for _ in 0..batch {
                stream.run(solves)?;
                stream.run(&self.step)?;
            }
            recorded += batch;
            let best = (&self.vectors, self.offset(self.places.best), self.arithmetic.bytes(self.columns + self.nodes));
            let state = stream.read(&[(&self.state, 0, size_of::<State>() as u64), best], |words| {
                let (state, point) = words.split_at(size_of::<State>() / 4);
                let state: State = bytemuck::cast_slice(state)[0];
                if state.halted != 0 {
                    take(point);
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
