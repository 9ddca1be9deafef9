//! Access to a GPU through wgpu: adapters, devices, the WGSL kernels of `shaders/`, work lists and command streams.
//!
//! This folder knows nothing of LPs or factors. `docs/internals/gpu.md` describes the kernels.

mod adapter;
mod arithmetic;
mod cache;
mod context;
mod failure;
mod instance;
pub(crate) mod layouts;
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
pub(crate) use context::{Gpu, LARGEST_BUFFER};
pub(crate) use layouts::common::GROUP_SIZE;
