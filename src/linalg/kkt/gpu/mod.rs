//! The KKT solver on the GPU: forms and factors K, and runs conjugate gradients, all on the device.
//!
//! The operands come from the host, or from other kernels through `operands`. Nothing here checks the device's
//! results; the callers in `ipm` do that.

mod conjugate;
pub(crate) mod factor;
pub(crate) mod operands;
mod scaled;
mod stages;

use rayon::prelude::*;

use super::symbolic::{Symbolic, System};
use super::{KktDiagonal, KktRhs, Step};
use crate::backend::gpu::layouts::operands::{REQUEST_EXPONENT, WEIGHT_EXPONENT};
use crate::backend::gpu::{Failure, LEAST_SHARE, Launch, PrecisionLevel, Rates, Session, Stream};
use crate::linalg::parallel::largest;
use crate::linalg::sparse::NONE;
use crate::linalg::tasks;
use crate::runtime::Context;
use conjugate::ConjugateGradients;
use factor::{DevicePlan, Factor, Plan, Target};
use scaled::{ScaledMatrix, Scales, binary_exponent, power_of_two};

/// The conjugate-gradient steps of a typical solve with a factor in f32. A factor as precise as the vectors needs one
/// step.
const STEPS_IN_F32: f64 = 3.0;

pub(crate) struct GpuKkt<'a> {
    pub level: PrecisionLevel,
    /// While the error is above this multiple of the target, conjugate gradients continue even without progress.
    pub tolerable: f64,
    system: &'a System,
    pub stream: Stream<'a>,
    pub matrix: ScaledMatrix,
    scaling: Vec<Launch>,
    plan: DevicePlan,
    factor: Factor,
    conjugate: ConjugateGradients,
    scales: Scales,
    /// The factor by which the error weights on the device are scaled.
    weight_scale: f64,
}

/// The seconds of a factorisation and of a KKT solve.
pub(crate) struct KktSeconds {
    pub factor: f64,
    pub solve: f64,
}

/// The largest magnitude of `value` over `count` indices.
fn largest_of(count: usize, value: impl Fn(usize) -> f64 + Sync) -> f64 {
    let chunks = (0..count).into_par_iter().step_by(LEAST_SHARE);
    let of_chunk = |first: usize| largest((first..count.min(first + LEAST_SHARE)).map(|index| value(index).abs()));
    largest(chunks.map(of_chunk).collect::<Vec<_>>().into_iter())
}

/// The power of two that scales `value` to the binary exponent `exponent`.
fn normalizer(value: f64, exponent: i32) -> f64 {
    power_of_two(exponent - binary_exponent(value))
}

impl<'a> GpuKkt<'a> {
    /// Plans all the work, and uploads the plan and the matrix.
    pub(crate) fn new(
        session: &Session,
        symbolic: &'a Symbolic,
        level: PrecisionLevel,
        context: &'a Context,
    ) -> Result<Self, Failure> {
        session.gpu.guard(|| {
            let system = &symbolic.system;
            let mut stream = Stream::new(session, context)?;
            // The upload comes first, and so stays on this thread, whose error scopes must see it.
            let (matrix, plan) = tasks::join(
                || ScaledMatrix::new(&mut stream, system, level.vectors),
                || {
                    Plan::new(
                        symbolic,
                        Target::of(session, level.vectors),
                        conjugate::preconditioner_vectors(system),
                        context,
                    )
                },
            );
            let (matrix, plan) = (matrix?, plan?);
            let conjugate = ConjugateGradients::new(&mut stream, system, &matrix, level.vectors, plan.most_terms())?;
            let plan = DevicePlan::new(&mut stream, plan, conjugate.preconditioner_operands())?;
            let factor = Factor::new(&mut stream, &plan, system, level, context)?;
            let scaling = matrix.scaling(&mut stream, &factor.buffers[0], level.factor)?;
            let scales = Scales::default();
            Ok(Self {
                level,
                tolerable: f64::INFINITY,
                system,
                stream,
                matrix,
                scaling,
                plan,
                factor,
                conjugate,
                scales,
                weight_scale: 1.0,
            })
        })
    }

    /// Changes the factor's arithmetic to that of the vectors, and keeps everything else. K must then be factored anew.
    pub(crate) fn widen(mut self, context: &Context) -> Result<Self, Failure> {
        self.guard(|this| {
            this.stream.read(&[], |_| ())?;
            this.factor.destroy(&mut this.stream);
            this.level = PrecisionLevel::uniform(this.level.vectors);
            this.factor = Factor::new(&mut this.stream, &this.plan, this.system, this.level, context)?;
            this.scaling = this.matrix.scaling(&mut this.stream, &this.factor.buffers[0], this.level.factor)?;
            Ok(())
        })?;
        Ok(self)
    }

    /// The expected times, from the plan's counts on a device of these rates.
    pub(crate) fn forecast(&self, rates: &Rates) -> KktSeconds {
        let steps = if self.level.factor == self.level.vectors { 1.0 } else { STEPS_IN_F32 };
        let step = rates.forecast_launches(&[&self.factor.solves, &self.conjugate.step]);
        // The vector work before and after a solve costs about as much as one step's.
        let around = rates.forecast_launches(&[&self.conjugate.opening, &self.conjugate.step]);
        let factor = rates.forecast_launches(&[&self.scaling, &self.factor.product, &self.factor.elimination]);
        KktSeconds { factor, solve: steps * step + around + rates.sync }
    }

    pub(crate) fn guard<T>(&mut self, work: impl FnOnce(&mut Self) -> Result<T, Failure>) -> Result<T, Failure> {
        self.stream.session.gpu.clone().guard(|| work(self))
    }

    /// Runs `work`, and frees the buffers that it has created if it fails.
    pub(crate) fn all_or_nothing<T>(
        &mut self,
        work: impl FnOnce(&mut Self) -> Result<T, Failure>,
    ) -> Result<T, Failure> {
        let earlier = self.stream.buffers();
        let outcome = work(self);
        if outcome.is_err() {
            self.stream.free_all_but(&earlier);
        }
        outcome
    }

    /// Starts to form and factor K, and does not wait for it.
    pub(crate) fn factor(&mut self, scaling: KktDiagonal<'_>) -> Result<(), Failure> {
        self.guard(|this| {
            this.upload(&scaling)?;
            this.record_factor()?;
            this.stream.submit()
        })
    }

    fn record_factor(&mut self) -> Result<(), Failure> {
        [&self.scaling, &self.factor.product, &self.factor.elimination].iter().try_for_each(|it| self.stream.run(it))
    }

    fn upload(&mut self, scaling: &KktDiagonal<'_>) -> Result<(), Failure> {
        self.scales = Scales::new(self.system, scaling);
        let Scales { nodes, diagonal, .. } = &self.scales;
        self.matrix.set_scales(&mut self.stream, &self.scales)?;
        self.factor.set_diagonal(&mut self.stream, diagonal)?;
        let weight = |node: usize| scaling.error_weights[node] / nodes[node];
        let scale = normalizer(largest_of(nodes.len(), weight), WEIGHT_EXPONENT);
        self.weight_scale = scale;
        self.conjugate.set_system(&mut self.stream, diagonal, |node| weight(node) * scale)
    }

    /// Uploads the right-hand side, and returns the factor that it was scaled by.
    fn begin(&mut self, request: &KktRhs<'_>) -> Result<f64, Failure> {
        let (system, scales) = (self.system, &self.scales);
        let scaled = |column: usize| request.gradient[column] * scales.columns[column];
        // A kept column's gradient goes into the right-hand side at its node.
        let gradient = |column: usize| if system.node_of_column[column] == NONE { scaled(column) } else { 0.0 };
        let demand = |node: usize| match system.column_of_node[node] {
            NONE => request.residual[node] * scales.nodes[node],
            column => -scaled(column as usize),
        };
        let sizes = rayon::join(|| largest_of(system.ncols(), gradient), || largest_of(system.nodes(), demand));
        let scale = normalizer(largest([sizes.0, sizes.1].into_iter()), REQUEST_EXPONENT);
        let scaled = |error: f64| error * scale * self.weight_scale;
        self.conjugate.reset(&mut self.stream, scaled(request.target), scaled(self.tolerable * request.target))?;
        self.conjugate.set_right_side(
            &mut self.stream,
            |column| gradient(column) * scale,
            |node| demand(node) * scale,
        )?;
        Ok(scale)
    }

    /// Solves as `KktSolver::solve` does. The returned error is computed by the device, and is not checked.
    pub(crate) fn solve(&mut self, request: KktRhs<'_>, step: &mut Step) -> Result<f64, Failure> {
        self.guard(|this| {
            let unscale = this.begin(&request)?.recip();
            let system = this.system;
            let scales = &this.scales;
            let arithmetic = this.level.vectors;
            let error = this.conjugate.read_best(&mut this.stream, &this.factor.solves, |point| {
                let dual = |node: usize| arithmetic.number(point, system.ncols() + node) * unscale * scales.nodes[node];
                let primal = |column: usize| match system.node_of_column[column] {
                    NONE => arithmetic.number(point, column) * unscale * scales.columns[column],
                    node => -dual(node as usize),
                };
                rayon::join(|| set_each(&mut step.dual, dual), || set_each(&mut step.primal, primal));
            })?;
            Ok(error as f64 * unscale / this.weight_scale)
        })
    }
}

fn set_each(vector: &mut [f64], value: impl Fn(usize) -> f64 + Sync) {
    vector.par_iter_mut().enumerate().with_min_len(LEAST_SHARE).for_each(|(index, entry)| *entry = value(index));
}
