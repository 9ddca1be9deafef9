//! The KKT solver on the CPU: a supernodal LDLᵀ on faer's dense kernels, refined by conjugate gradients. Threads work
//! on separate subtrees of the elimination tree, and inside large panels.

mod assembly;
mod dense;
mod factor;
mod preconditioner;
mod real;
mod refinement;
mod scatter;
mod schedule;
mod shared;
mod solves;
mod source;
#[cfg(feature = "gpu")]
mod stages;
mod substitution;
mod tiers;
mod update;

pub(crate) use factor::critical_share;
pub(crate) use refinement::CpuKkt;
#[cfg(feature = "gpu")]
pub(crate) use stages::CpuStages;
