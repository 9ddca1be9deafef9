//! Factors and projects on the device. It trusts its own results: `device::ladder` is what checks them.

mod stages;

use super::arithmetic::Rung;
use super::conjugate::Conjugate;
use super::factor::{Factor, Plan};
use super::failure::Failure;
use super::scaled::{ScaledMatrix, Scales, binary_exponent, power_of_two};
use super::session::Session;
use super::stream::{Launch, Stream};
use crate::algebra::parallel::largest;
use crate::algebra::sparse::NONE;
use crate::control::monitor::Monitor;
use crate::projection::{Request, Scaling, Step};
use crate::symbolic::{Symbolic, System};

/// A request is scaled until its largest entry has this exponent. Inner products then have room in f32 both for a
/// solution 1e14 times as large and for a residual 1e-20 times as small.
const REQUEST_EXPONENT: i32 = 12;
/// The same for the error's weights: an error may start at 1e16, and fall by 1e34 before its square vanishes.
const WEIGHT_EXPONENT: i32 = 36;

pub(crate) struct GpuProjector<'a> {
    pub rung: Rung,
    /// While the error is above this many times the target, steps go on even if they seem to gain nothing.
    pub tolerable: f64,
    system: &'a System,
    stream: Stream<'a>,
    matrix: ScaledMatrix,
    scaling: Vec<Launch>,
    factor: Factor,
    conjugate: Conjugate,
    scales: Scales,
    /// The device's error weights over the true ones.
    weight_scale: f64,
}

/// The power of two that gives the largest of `values` this exponent.
fn normalizer<'v>(values: impl IntoIterator<Item = &'v f64>, exponent: i32) -> f64 {
    power_of_two(exponent - binary_exponent(largest(values.into_iter().map(|value| value.abs()))))
}

impl<'a> GpuProjector<'a> {
    /// Plans all the work, and puts it and the matrix on the device.
    pub(crate) fn new(
        session: &Session,
        symbolic: &'a Symbolic,
        rung: Rung,
        monitor: &'a Monitor<'a>,
    ) -> Result<Self, Failure> {
        session.gpu.guard(|| {
            let (system, mut stream) = (&symbolic.system, Stream::new(session, monitor)?);
            let matrix = ScaledMatrix::new(&mut stream, system, rung)?;
            let plan = Plan::new(symbolic, session.largest_segment, rung.factor)?;
            let conjugate = Conjugate::new(&mut stream, system, &matrix, rung.vectors, plan.most_terms())?;
            let factor = Factor::new(&mut stream, &plan, rung, conjugate.preconditioner_operands(), monitor)?;
            let scaling = matrix.scaling(&mut stream, &factor.buffers[0])?;
            let scales = Scales::default();
            Ok(Self {
                rung,
                tolerable: f64::INFINITY,
                system,
                stream,
                matrix,
                scaling,
                factor,
                conjugate,
                scales,
                weight_scale: 1.0,
            })
        })
    }

    /// The device memory that counts against the memory limit.
    pub(crate) fn counted_bytes(&self) -> u64 {
        self.stream.counted_bytes()
    }

    fn guard<T>(&mut self, work: impl FnOnce(&mut Self) -> Result<T, Failure>) -> Result<T, Failure> {
        self.stream.session.gpu.clone().guard(|| work(self))
    }

    /// Starts to form and factor K, and does not wait for it.
    pub(crate) fn factor(&mut self, scaling: Scaling<'_>) -> Result<(), Failure> {
        self.guard(|this| {
            this.upload(&scaling)?;
            this.stream.run(&this.scaling)?;
            this.stream.run(&this.factor.product)?;
            this.stream.run(&this.factor.elimination)?;
            this.stream.submit()
        })
    }

    fn upload(&mut self, scaling: &Scaling<'_>) -> Result<(), Failure> {
        self.scales = Scales::new(self.system, scaling);
        let Scales { nodes, diagonal, .. } = &self.scales;
        self.matrix.set_scales(&mut self.stream, &self.scales)?;
        self.factor.set_diagonal(&mut self.stream, diagonal)?;
        let weights: Vec<f64> = scaling.error_weights.iter().zip(nodes).map(|(weight, scale)| weight / scale).collect();
        self.weight_scale = normalizer(&weights, WEIGHT_EXPONENT);
        self.conjugate.set_system(&mut self.stream, diagonal, weights.iter().map(|weight| weight * self.weight_scale))
    }

    /// Sends a request, and returns the factor that it was scaled by.
    fn begin(&mut self, request: &Request<'_>) -> Result<f64, Failure> {
        let mut gradient: Vec<f64> = request.gradient.iter().zip(&self.scales.columns).map(|(a, b)| a * b).collect();
        let demand = |(node, &column): (usize, &u32)| match column {
            NONE => request.residual[node] * self.scales.nodes[node],
            _ => -std::mem::take(&mut gradient[column as usize]),
        };
        let mut demand: Vec<f64> = self.system.column_of_node.iter().enumerate().map(demand).collect();
        let scale = normalizer(gradient.iter().chain(&demand), REQUEST_EXPONENT);
        gradient.iter_mut().chain(&mut demand).for_each(|entry| *entry *= scale);
        let errors = [request.target, self.tolerable * request.target];
        let errors = errors.map(|error| (error * scale * self.weight_scale).min(f32::MAX as f64) as f32);
        self.conjugate.begin(&mut self.stream, &gradient, &demand, errors)?;
        Ok(scale)
    }

    /// As [`Projector::project`](crate::projection::Projector::project). The error is the device's own word.
    pub(crate) fn project(&mut self, request: Request<'_>, step: &mut Step) -> Result<f64, Failure> {
        self.guard(|this| {
            let unscale = this.begin(&request)?.recip();
            let (point, error) = this.conjugate.finish(&mut this.stream, &this.factor.solves)?;
            let (by_column, by_node) = point.split_at(this.system.width());
            for ((dual, value), scale) in step.dual.iter_mut().zip(by_node).zip(&this.scales.nodes) {
                *dual = value * unscale * scale;
            }
            for (column, primal) in step.primal.iter_mut().enumerate() {
                *primal = match this.system.node_of_column[column] {
                    NONE => by_column[column] * unscale * this.scales.columns[column],
                    node => -step.dual[node as usize],
                };
            }
            Ok(error as f64 * unscale / this.weight_scale)
        })
    }
}
