//! Builds the lower layers' context and device settings from the [`Options`].

use super::options::Options;
use crate::lp::Problem;
use crate::offload::Devices;
use crate::pdhg::checkpoint::Checkpoint;
use crate::runtime::address_space::Headroom;
use crate::runtime::log::Log;
use crate::runtime::memory::MemoryLimit;
use crate::runtime::{Cancel, Context, Error, Merger};

/// The address space to keep free while `problem` is worked on.
pub(crate) fn headroom(problem: &Problem) -> Result<Headroom, Error> {
    Headroom::keep(problem.matrix.nonzeros(), problem.rows.len() + problem.columns.len())
}

impl Options {
    /// Starts the clock. `objective_sign` turns a minimised objective into the model's own.
    pub(crate) fn context(&self, objective_sign: f64) -> Context {
        let log = Log::new(self.listener.clone(), objective_sign, self.progress_interval);
        let deadline = self.time_limit.and_then(|limit| log.began.checked_add(limit));
        Context {
            cancel: Cancel { deadline, interrupt: self.interrupt.clone(), abandoned: None },
            memory: MemoryLimit::new(self.hardware.memory_limit),
            log,
            heartbeat: self.heartbeat.clone(),
        }
    }

    pub(crate) fn checkpoint_of(&self, problem: &Problem, ncols: usize, merger: Merger) -> Option<Checkpoint> {
        Some(Checkpoint::new(self.checkpoint.clone()?, self.time_between_checkpoints(), problem, ncols, merger))
    }

    pub(crate) fn devices(&self) -> Devices {
        Devices::new(self.hardware.clone())
    }

    /// Begins the GPU's start-up for the method that will run first.
    #[cfg_attr(not(feature = "gpu"), allow(unused_variables))]
    pub(super) fn warm_up(&self, devices: &mut Devices) {
        #[cfg(feature = "gpu")]
        match self.method {
            crate::lp::Method::Simplex => {}
            crate::lp::Method::Pdhg => devices.warm_up(crate::pdhg::gpu::JOB),
            _ => devices.warm_up(crate::ipm::JOB),
        }
    }
}

/// Starts the GPU on a thread of its own, if the options ask for [`Device::Gpu`](crate::Device::Gpu), so that it is
/// ready by the time that a model has been read. A solve works without it. Dropping it cancels the start-up.
#[must_use]
pub struct WarmUp(Devices);

impl WarmUp {
    /// Begins the start-up. Any failure is left for the solve to report.
    pub fn new(options: &Options) -> Self {
        let mut warm_up = Self(options.devices());
        options.warm_up(&mut warm_up.0);
        warm_up
    }
}
