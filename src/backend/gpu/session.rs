//! One solve's handle on a device, with its counters and settings.

use std::collections::BTreeMap;
use std::sync::atomic::AtomicU64;
use std::sync::{Arc, Mutex};
use std::time::Duration;

use super::context::Gpu;
use super::rates::Rates;

/// How long a wait may last before the device counts as lost. The work waited for should take a twentieth of a second,
/// so this leaves room for other programs on the device, and for drivers that compile a shader at its first dispatch.
const DEADLINE: Duration = Duration::from_secs(20);

/// The seconds that the device has spent in each kernel, by its own clock.
pub(crate) type KernelTimes = Arc<Mutex<BTreeMap<&'static str, f64>>>;

/// Counts of the work that a solve has given the device.
#[derive(Default)]
pub(crate) struct Tally {
    pub iterations: AtomicU64,
    pub kkt_solves: AtomicU64,
    pub dispatches: AtomicU64,
    pub passes: AtomicU64,
    pub submits: AtomicU64,
    pub syncs: AtomicU64,
    pub bytes_sent: AtomicU64,
    pub bytes_read: AtomicU64,
    /// The time that the host has spent waiting for the device, and the rest of the time of the device's iterations.
    pub waited_nanoseconds: AtomicU64,
    pub host_nanoseconds: AtomicU64,
}

#[derive(Clone)]
pub(crate) struct Session {
    pub gpu: Arc<Gpu>,
    pub tally: Arc<Tally>,
    /// The most bytes in one buffer of the factor.
    pub largest_segment: u64,
    /// Whether a factor is laid out for a software adapter, where a dispatch costs little beside its work.
    pub plans_for_software: bool,
    /// The rates decide how much work goes into one submit, and never change a result.
    pub rates: Rates,
    pub deadline: Duration,
    /// Makes df64 rely on a fused multiply-add before the self-test has shown one.
    pub tries_fusing: bool,
    /// If set, every kernel is timed, which slows the host.
    pub kernel_times: Option<KernelTimes>,
    #[cfg(test)]
    pub sabotage: Option<Arc<super::sabotage::Sabotage>>,
}

impl Session {
    pub(crate) fn new(gpu: Arc<Gpu>) -> Self {
        Self {
            tally: Arc::default(),
            largest_segment: gpu.largest_buffer,
            plans_for_software: gpu.is_software(),
            rates: gpu.rates(),
            deadline: DEADLINE,
            tries_fusing: false,
            kernel_times: None,
            gpu,
            #[cfg(test)]
            sabotage: None,
        }
    }
}
