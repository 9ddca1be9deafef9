//! The projector and the stepper on a GPU, in WGSL through wgpu. The matrix and the factor stay on the device; only vectors cross.
//!
//! `adapter` to `matrix` know nothing of factors, and serve any method. `docs/gpu.md` describes the kernels.

mod adapter;
mod arithmetic;
mod cache;
mod context;
mod failure;
mod lines;
mod rates;
mod session;
mod shader;
mod spirv;
mod stream;
mod work;

mod matrix;

mod conjugate;
mod factor;
mod projector;
mod scaled;

mod stepper;

mod trials;

#[cfg(test)]
pub(crate) mod sabotage;
#[cfg(test)]
pub(crate) mod testing;
#[cfg(test)]
mod translation;

pub(crate) use adapter::Adapter;
pub(crate) use arithmetic::{Arithmetic, Job, Rung};
pub(crate) use cache::CacheFile;
pub(crate) use context::Gpu;
pub use factor::PlanCounts;
pub(crate) use factor::TILE;
pub(crate) use failure::Failure;
pub(crate) use projector::GpuProjector;
pub(crate) use rates::Rates;
pub(crate) use session::{KernelTimes, Session};
#[cfg(test)]
pub(crate) use shader::{Kernel, Source};
pub(crate) use stepper::GpuStepper;
pub(crate) use trials::{TRIAL_BYTES, Trial, measure_rates};
