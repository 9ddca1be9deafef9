//! The projector and the stepper on a GPU, in WGSL through wgpu. The matrix and the factor stay on the device; only vectors cross.
//!
//! `adapter` to `matrix` know nothing of factors, and serve any method. `docs/gpu.md` describes the kernels.

mod adapter;
mod arithmetic;
mod cache;
mod context;
mod failure;
pub(crate) mod lines;
mod rates;
#[cfg(test)]
pub(crate) mod sabotage;
mod session;
mod shader;
mod spirv;
mod stream;
#[cfg(test)]
pub(crate) mod testing;
#[cfg(test)]
mod translation;
mod work;

pub(crate) use self::{arithmetic::*, failure::*, rates::*, session::*, shader::*, stream::*, work::*};
pub(crate) use adapter::Adapter;
pub(crate) use cache::CacheFile;
pub(crate) use context::Gpu;
