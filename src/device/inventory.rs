//! What the adapters of this machine can do.

use super::startup;
use crate::choices::Precision;
use crate::control::monitor::Monitor;
use crate::error::Error;
use crate::gpu::{self, Adapter, Job, Session};

/// One GPU under one graphics interface.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct AdapterInfo {
    /// What [`Options::adapter`](crate::Options::adapter) takes.
    pub index: usize,
    /// The name that the driver gives.
    pub name: String,
    /// `vulkan`, `metal` or `dx12`.
    pub backend: &'static str,
    /// The driver and its version.
    pub driver: String,
    /// Whether the CPU is standing in for a GPU.
    pub is_software: bool,
}

impl AdapterInfo {
    /// The adapters, best first.
    pub fn all() -> Vec<Self> {
        let describe = |(index, adapter): (usize, &Adapter)| Self {
            index,
            name: adapter.info.name.clone(),
            backend: adapter.info.backend.to_str(),
            driver: format!("{} {}", adapter.info.driver, adapter.info.driver_info).trim().to_owned(),
            is_software: adapter.is_software(),
        };
        Adapter::all().iter().enumerate().map(describe).collect()
    }

    /// The adapter that a solve would take, given [`Options::adapter`](crate::Options::adapter).
    pub fn choose(wanted: Option<&str>) -> Result<Self, Error> {
        Ok(Self::all().swap_remove(Adapter::index_of(wanted).map_err(Error::Device)?))
    }

    fn session(&self) -> Result<Session, Error> {
        Adapter::choose(Some(&self.index.to_string())).and_then(Adapter::open).map(Session::new).map_err(Error::Device)
    }

    /// Runs the kernels in `precision` on a small case with a known answer. The error says why it may not be used.
    pub fn self_test(&self, precision: Precision) -> Result<(), Error> {
        let gpu = self.session()?.gpu;
        let test = |job| startup::ready(gpu.clone(), job, precision).map(drop);
        test(Job::Projection).and_then(|()| test(Job::Step)).map_err(Error::Device)
    }
}

/// The floating-point operations a second of the factor's tile kernel on dense data.
pub fn dense_rate(adapter: &AdapterInfo, precision: Precision) -> Result<f64, Error> {
    let session = adapter.session()?;
    let ready = startup::ready(session.gpu.clone(), Job::Projection, precision).map_err(Error::Device)?;
    gpu::tile_rate(&session, ready.rungs[0].factor, &Monitor::unlimited()).map_err(|it| Error::Device(it.to_string()))
}

/// The bytes a second, read and written, at which the device copies one buffer to another.
pub fn copy_rate(adapter: &AdapterInfo) -> Result<f64, Error> {
    gpu::copy_rate(&adapter.session()?, &Monitor::unlimited()).map_err(|it| Error::Device(it.to_string()))
}

/// Whether kernels can be timed by the device's own clock.
pub fn has_timestamps(adapter: &AdapterInfo) -> bool {
    adapter.session().is_ok_and(|session| session.gpu.has_timestamps())
}
