//! The projector on the CPU: a supernodal factor on faer's kernels, threaded over the tree and inside large fronts.

mod assembly;
mod dense;
mod factor;
mod refinement;
mod scatter;
mod schedule;
mod shared;
mod solves;
mod source;
#[cfg(feature = "gpu")]
mod stages;
mod substitution;
mod update;

pub(crate) use factor::critical_share;
pub(crate) use refinement::CpuKkt;
#[cfg(feature = "gpu")]
pub(crate) use stages::CpuStages;
