//! The projector and the stepper on a GPU, in WGSL through wgpu. The matrix and the factor stay on the device; only vectors cross.
//!
//! `adapter` to `matrix` know nothing of factors, and serve any method. `docs/gpu.md` describes the kernels.

mod adapter;
pub(crate) mod arithmetic;
mod cache;
mod context;
pub(crate) mod failure;
pub(crate) mod lines;
pub(crate) mod rates;
#[cfg(test)]
pub(crate) mod sabotage;
pub(crate) mod session;
pub(crate) mod shader;
mod spirv;
pub(crate) mod stream;
#[cfg(test)]
pub(crate) mod testing;
#[cfg(test)]
mod translation;
pub(crate) mod work;

pub(crate) use adapter::Adapter;
pub(crate) use arithmetic::{Arithmetic, PrecisionLevel};
pub(crate) use cache::CacheFile;
pub(crate) use context::Gpu;
pub(crate) use failure::Failure;
pub(crate) use rates::Rates;
pub(crate) use session::{KernelTimes, Session};
#[cfg(test)]
pub(crate) use shader::{Kernel, Source};
