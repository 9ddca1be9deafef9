//! Decides whether a method's linear algebra runs on a GPU, and in which precision. `docs/internals/gpu.md` gives the rules.
//!
//! This folder knows no method. Each method describes its kernels by a [`Job`], and their cost by a `Workload`.

#[cfg(feature = "gpu")]
pub(crate) mod background;
#[cfg_attr(not(feature = "gpu"), path = "cpu_only.rs")]
mod devices;
#[cfg(feature = "gpu")]
pub(crate) mod forecast;
#[cfg(feature = "gpu")]
pub(crate) mod placement;
#[cfg(feature = "gpu")]
pub(crate) mod precision;
#[cfg(feature = "gpu")]
pub(crate) mod probe;
#[cfg(feature = "gpu")]
pub(crate) mod self_test;
#[cfg(feature = "gpu")]
pub(crate) mod startup;
#[cfg(feature = "gpu")]
pub(crate) mod trials;

pub(crate) use devices::Devices;

#[cfg(feature = "gpu")]
use crate::backend::gpu::{Failure, PrecisionLevel, Session};
use crate::backend::{Device, Precision};
use crate::runtime::Context;

/// The options that concern the GPU. A build without the `gpu` feature accepts them all, but reads only some.
#[derive(Clone, Default)]
#[cfg_attr(not(feature = "gpu"), allow(dead_code))]
pub(crate) struct Settings {
    pub device: Device,
    pub adapter: Option<String>,
    /// Which of the equally good adapters to take, so that the processes of one job can take one each.
    pub turn: usize,
    pub precision: Precision,
    pub memory_limit: Option<u64>,
    #[cfg(feature = "gpu")]
    pub probe: Option<std::sync::Arc<probe::Probe>>,
    /// A test's own session, which replaces the one that start-up would make.
    #[cfg(all(test, feature = "gpu"))]
    pub session: Option<Session>,
}

/// How fast a device is at the two methods' main work.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Speeds {
    /// The flops a second in a large factorisation.
    pub flop_rate: f64,
    /// The seconds of a PDHG step for each entry of a large matrix.
    pub entry_seconds: f64,
}

/// The kernels of one method.
#[cfg(feature = "gpu")]
#[derive(Clone, Copy)]
pub(crate) struct Job {
    /// The name of the work in the log. It must be unique, since it is also used as a key.
    pub name: &'static str,
    /// Whether there is a factor. In f32 that costs iterations, and PDHG's steps do not.
    pub has_factor: bool,
    /// Runs the kernels on a case with a known answer.
    pub self_test: fn(&Session, PrecisionLevel, &Context) -> Result<self_test::TestErrors, Failure>,
}

pub(crate) fn announce_cpu(context: &Context) {
    context.log.info(format!("Device: CPU, threads: {}", rayon::current_num_threads()));
}
