//! Lists this machine's GPU adapters, tests them and measures their speed.

use crate::backend::Precision;
use crate::backend::gpu::{Adapter, Arithmetic, Session};
use crate::offload::background::Background;
use crate::offload::startup::{self, Trials};
use crate::offload::trials::{Constant, measure_rates};
use crate::runtime::{Context, Error};
use crate::{ipm, pdhg};

/// One GPU under one graphics interface.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct AdapterInfo {
    /// The index that [`Options::adapter`](crate::Options::adapter) takes.
    pub index: usize,
    /// The name that the driver gives.
    pub name: String,
    /// `vulkan`, `metal` or `dx12`.
    pub backend: &'static str,
    /// The driver and its version.
    pub driver: String,
    /// Whether this is a software adapter, which runs on the CPU.
    pub is_software: bool,
}

/// Runs `work` on a background thread under a deadline, since a call into a GPU driver may never return.
pub(super) fn within_deadline<T: Send + 'static>(
    work: impl FnOnce(&Context) -> Result<T, String> + Send + 'static,
) -> Result<T, Error> {
    let outcome = Background::start(work).wait(&Context::default());
    outcome.expect("nothing cancels the default context").map_err(Error::Device)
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
        within_deadline(|_| Ok(Adapter::all())).unwrap_or_default().iter().enumerate().map(describe).collect()
    }

    /// The adapter that a solve would take, given [`Options::adapter`](crate::Options::adapter).
    pub fn choose(wanted: Option<&str>) -> Result<Self, Error> {
        let wanted = wanted.map(str::to_owned);
        let index = within_deadline(move |_| Adapter::index_of(wanted.as_deref()))?;
        Ok(Self::all().swap_remove(index))
    }

    pub(crate) fn session(&self) -> Result<Session, Error> {
        let index = self.index.to_string();
        within_deadline(move |_| Adapter::choose(Some(&index)).and_then(Adapter::open).map(Session::new))
    }

    /// Runs the kernels in `precision` on a small case with a known answer. An error says why that precision is
    /// unusable.
    pub fn self_test(&self, precision: Precision) -> Result<(), Error> {
        let gpu = self.session()?.gpu;
        within_deadline(move |context| {
            let test = |job| startup::ready(&gpu, job, precision, Trials::Keep, context).map(drop);
            test(ipm::JOB).and_then(|()| test(pdhg::gpu::JOB))
        })
    }
}

/// Measures `constant` on `adapter`, by one trial.
pub fn measure_constant(adapter: &AdapterInfo, constant: Constant) -> Result<f64, Error> {
    let session = adapter.session()?;
    within_deadline(move |context| constant.measure(&session, context).map_err(|failure| failure.to_string()))
}

/// Measures anew the rates that solves use, and replaces those in the cache.
pub fn refresh_rates(adapter: &AdapterInfo) -> Result<(), Error> {
    let session = adapter.session()?;
    within_deadline(move |context| {
        let rates = measure_rates(&session, context).map_err(|failure| failure.to_string())?;
        startup::keep_rates(&session.gpu, rates);
        Ok(())
    })
}

/// Whether kernels can be timed by the device's own clock.
pub fn has_timestamps(adapter: &AdapterInfo) -> bool {
    adapter.session().is_ok_and(|session| session.gpu.has_timestamps())
}

/// Whether the adapter has this arithmetic at all. Also true if the adapter cannot be opened.
pub fn offers(adapter: &AdapterInfo, precision: Precision) -> bool {
    let lacks = |session: Session| Arithmetic::named(precision).is_some_and(|it| !session.gpu.offers(it));
    !adapter.session().is_ok_and(lacks)
}

/// The operating system with its memory, and the processor.
pub fn describe_host() -> [String; 2] {
    use sysinfo::{CpuRefreshKind, MemoryRefreshKind, RefreshKind, System};
    let wanted = RefreshKind::nothing().with_cpu(CpuRefreshKind::nothing());
    let system = System::new_with_specifics(wanted.with_memory(MemoryRefreshKind::nothing().with_ram()));
    let name = System::long_os_version().unwrap_or_else(|| std::env::consts::OS.to_owned());
    [
        format!("{name}, {}, {}", std::env::consts::ARCH, crate::runtime::memory::size(system.total_memory())),
        system.cpus().first().map_or("unknown", |cpu| cpu.brand().trim()).to_owned(),
    ]
}
