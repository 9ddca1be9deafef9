//! Access to a GPU through wgpu: adapters, devices, the WGSL kernels of `shaders/`, work lists and command streams.
//!
//! This folder knows nothing of LPs or factors. `docs/gpu.md` describes the kernels.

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
