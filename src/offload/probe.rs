//! What the benchmark learns from inside a whole solve.

use std::sync::OnceLock;

use super::Job;
use super::forecast::Workload;
use crate::backend::gpu::KernelTimes;

/// Watches the solves that use one set of options.
#[derive(Default)]
pub struct Probe {
    pub(crate) kernel_times: Option<KernelTimes>,
    /// The job and workload of the first linear program that was solved.
    pub(crate) work: OnceLock<(Job, Workload)>,
}
