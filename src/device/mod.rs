//! Chooses where projections and first-order steps run.

#[cfg_attr(not(feature = "gpu"), path = "no_accelerator.rs")]
mod accelerator;
#[cfg(feature = "gpu")]
mod audit;
#[cfg(feature = "gpu")]
mod background;
#[cfg(feature = "gpu")]
mod bench;
#[cfg(feature = "gpu")]
mod forecast;
#[cfg(feature = "gpu")]
mod inventory;
#[cfg(feature = "gpu")]
mod ladder;
#[cfg(feature = "gpu")]
mod placement;
#[cfg(feature = "gpu")]
mod precision;
#[cfg(feature = "gpu")]
mod probe;
#[cfg(feature = "gpu")]
mod self_test;
#[cfg(feature = "gpu")]
mod startup;
#[cfg(feature = "gpu")]
mod step_ladder;
#[cfg(test)]
mod tests;
#[cfg(feature = "gpu")]
pub(crate) mod trials;

use self::accelerator::Accelerator;
#[cfg(feature = "gpu")]
pub use self::{
    bench::{Benchmark, Stage, Timing},
    inventory::{AdapterInfo, Constant, describe_host, has_timestamps, measure_constant, offers, refresh_rates},
    probe::Probe,
};
use crate::driver::options::Options;
use crate::linalg::kkt::KktSolver;
use crate::linalg::kkt::cpu::CpuKkt;
use crate::linalg::kkt::symbolic::Symbolic;
use crate::lp::problem::Point;
use crate::lp::solution::GpuUsage;
use crate::pdhg::backend::{PdhgBackend, Scaled};
use crate::pdhg::cpu::CpuPdhg;
use crate::runtime::error::Error;
use crate::runtime::monitor::{Monitor, Stop};

/// Starts the GPU on a thread of its own, if the options ask for [`Device::Gpu`](crate::Device::Gpu), so that it is
/// ready by the time that a model has been read. A solve works without it. Dropping it cancels the start-up.
#[must_use]
pub struct WarmUp {
    _accelerator: Accelerator,
}

impl WarmUp {
    /// Only the device, the adapter and the precision matter. Any failure is left for the solve to report.
    pub fn new(options: &Options) -> Self {
        Self { _accelerator: Accelerator::warm_up(options) }
    }
}

fn announce_cpu(monitor: &Monitor) {
    monitor.info(format!("Device: CPU, threads: {}", rayon::current_num_threads()));
}

/// The devices of one solve, which may run several linear programs.
pub(crate) struct Devices(Accelerator);

impl Devices {
    /// Begins the GPU's start-up, which goes on beside presolve and analysis.
    pub(crate) fn start(monitor: &Monitor) -> Result<Self, Error> {
        Accelerator::start(monitor).map(Self)
    }

    pub(crate) fn kkt<'a>(
        &mut self,
        symbolic: &'a Symbolic,
        monitor: &'a Monitor<'a>,
    ) -> Result<Box<dyn KktSolver + 'a>, Stop> {
        if let Some(kkt) = self.0.kkt(symbolic, monitor)? {
            return Ok(kkt);
        }
        announce_cpu(monitor);
        Ok(Box::new(CpuKkt::new(symbolic, monitor)?))
    }

    pub(crate) fn backend<'a>(
        &mut self,
        scaled: &'a Scaled,
        start: Point,
        monitor: &'a Monitor<'a>,
    ) -> Result<Box<dyn PdhgBackend + 'a>, Stop> {
        if let Some(backend) = self.0.backend(scaled, &start, monitor)? {
            return Ok(backend);
        }
        announce_cpu(monitor);
        Ok(Box::new(CpuPdhg::new(scaled, start, monitor)?))
    }

    /// The reason behind [`Stop::NoDevice`].
    #[cfg(feature = "gpu")]
    pub(crate) fn refusal(&self) -> Error {
        Error::Device(self.0.refusal().unwrap_or("the GPU cannot be used").to_owned())
    }

    pub(crate) fn usage(&self) -> Option<GpuUsage> {
        self.0.usage()
    }
}
