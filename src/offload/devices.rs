//! The devices of one solve, which may run several linear programs, or of a solver's solves one after another.

use std::collections::BTreeMap;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::{Arc, OnceLock};
use std::time::Duration;

use super::background::Background;
use super::forecast::{self, Workload};
use super::placement::{Placement, has_room_for_a_driver};
use super::precision::PrecisionPolicy;
use super::startup::{self, Ready};
use super::{Job, Settings, Speeds};
use crate::backend::Device;
use crate::backend::gpu::{Adapter, Session};
use crate::lp::GpuUsage;
use crate::runtime::{Context, Error, Stop};

#[derive(Default)]
pub(crate) struct Devices {
    settings: Settings,
    starting: Option<(Job, Background<Option<Ready>>)>,
    /// Set when the GPU is first used.
    session: Arc<OnceLock<Session>>,
    /// Under [`Device::Gpu`], how start-up has ended for each job that has been asked for.
    outcomes: BTreeMap<&'static str, Result<Ready, String>>,
    speeds: Option<Speeds>,
}

impl Devices {
    pub(crate) fn new(settings: Settings) -> Self {
        Self { settings, ..Self::default() }
    }

    /// Begins a new solve, which counts its own use of the GPU and chooses its device afresh. A device that has started
    /// is kept, unless it has since been lost or the settings have changed. A start-up that has failed is tried again.
    pub(crate) fn renew(&mut self, settings: Settings) {
        let choice = |it: &Settings| (it.device, it.adapter.clone(), it.precision, it.memory_limit);
        if choice(&settings) != choice(&self.settings) {
            *self = Self::new(settings);
        }
        self.session = Arc::default();
        self.speeds = None;
        self.outcomes.retain(|_, outcome| outcome.as_ref().is_ok_and(|ready| ready.gpu.check_alive().is_ok()));
        // A start-up that no solve has waited for may have opened a device that is now lost.
        self.starting = None;
    }

    /// Begins the start-up of a GPU that is sure to be used, which goes on beside presolve and analysis. With
    /// [`Device::Auto`] no driver is loaded before a forecast asks for it, so a small model pays nothing.
    pub(crate) fn warm_up(&mut self, job: Job) {
        if self.settings.device == Device::Gpu && !self.outcomes.contains_key(job.name) {
            self.starting = Some((job, startup::begin(&self.settings, job, false)));
        }
    }

    /// Fails if the adapter that the user has asked for does not exist, and warns if it is a software one.
    pub(crate) fn check_adapter(&self, context: &Context) -> Result<(), Error> {
        let device = self.settings.device;
        let wanted = self.settings.adapter.clone();
        if device == Device::Gpu || device == Device::Auto && wanted.is_some() {
            // Cancellation is ignored here; the solve's next check reports it.
            let found = Background::start(move |_| Adapter::choose(wanted.as_deref())).wait(context).ok();
            if let Some(adapter) = found.transpose().map_err(Error::Device)?.filter(|adapter| adapter.is_software()) {
                let advice =
                    if device == Device::Gpu { "slower than the CPU path" } else { "only --device gpu takes it" };
                context.log.notice(format!("{} is a software adapter, and {advice}", adapter.info.name));
            }
        }
        Ok(())
    }

    /// The policy for one run of a method. `None` leaves all its work to the CPU.
    pub(crate) fn policy<'a, G>(
        &mut self,
        job: Job,
        work: Workload,
        context: &'a Context,
    ) -> Result<Option<PrecisionPolicy<'a, G>>, Stop> {
        if let Some(probe) = &self.settings.probe {
            probe.work.get_or_init(|| (job, work));
        }
        let mut policy = PrecisionPolicy::new(job, self.settings.clone(), self.session.clone(), context);
        match self.settings.device {
            Device::Cpu => return Ok(None),
            Device::Auto => {
                // A method that was chosen for the GPU's speeds may be too slow on the CPU to be timed there.
                let ready = self.speeds.map(|_| self.wait_for_gpu(job, context)).transpose()?.flatten();
                if let Some(ready) = ready.filter(|ready| ready.repays(&work, work.on_cpu(), 0)) {
                    policy.enter(ready);
                } else {
                    super::announce_cpu(context);
                    policy.placement = Some(Placement::new(job, work, self.settings.clone()));
                }
            }
            Device::Gpu => policy.enter(self.finish_starting(job, context)?),
        }
        Ok(Some(policy))
    }

    /// The GPU's speeds, once `learn_speeds` has found a GPU.
    pub(crate) fn known_speeds(&self) -> Option<Speeds> {
        self.speeds
    }

    /// Waits for the start-up of the GPU that the solve may use, if there is one, and notes its speeds.
    pub(crate) fn learn_speeds(&mut self, job: Job, context: &Context) -> Result<(), Stop> {
        let ready = self.wait_for_gpu(job, context)?;
        self.speeds = ready.and_then(|ready| Some(forecast::speeds(&ready.gpu.rates(), ready.levels.last()?.factor)));
        Ok(())
    }

    /// The GPU that the solve may use, if there is one.
    fn wait_for_gpu(&mut self, job: Job, context: &Context) -> Result<Option<Ready>, Stop> {
        Ok(match self.settings.device {
            Device::Gpu => Some(self.finish_starting(job, context)?),
            Device::Auto if has_room_for_a_driver() => {
                startup::begin(&self.settings, job, false).wait(context)?.ok().flatten()
            }
            _ => None,
        })
    }

    fn finish_starting(&mut self, job: Job, context: &Context) -> Result<Ready, Stop> {
        if !self.outcomes.contains_key(job.name) {
            let begun = self.starting.take().filter(|starting| starting.0.name == job.name);
            let outcome = begun.map_or_else(|| startup::begin(&self.settings, job, false), |it| it.1).wait(context)?;
            self.outcomes
                .insert(job.name, outcome.and_then(|ready| ready.ok_or_else(|| "there is no adapter".to_owned())));
        }
        self.outcomes[job.name].clone().map_err(|_| Stop::NoDevice)
    }

    /// The reason behind any [`Stop::NoDevice`].
    pub(crate) fn failure(&self) -> Result<(), Error> {
        let cause = self.outcomes.values().find_map(|outcome| outcome.as_ref().err());
        cause.map_or(Ok(()), |cause| Err(Error::Device(cause.clone())))
    }

    /// Gives the iterations on a GPU so far, for callers that cannot borrow the devices.
    pub(crate) fn watch_gpu(&self) -> impl Fn() -> u64 + Send + Sync + use<> {
        let session = self.session.clone();
        move || session.get().map_or(0, |session| session.tally.iterations.load(Relaxed))
    }

    /// The devices of a method that runs on another thread, if it may use a GPU.
    pub(crate) fn for_a_rival(&self) -> Option<Self> {
        (self.settings.device != Device::Cpu && has_room_for_a_driver())
            .then(|| Self::new(Settings { probe: None, ..self.settings.clone() }))
    }

    /// Waits for a GPU that is worth a rival's `work`, and returns its name. The rival's runs then begin there.
    pub(crate) fn start_rival(
        &mut self,
        job: Job,
        work: Workload,
        takes_software: bool,
        context: &Context,
    ) -> Result<Option<String>, Stop> {
        let is_demanded = self.settings.device == Device::Gpu;
        // Start-up skips a software adapter, unless the GPU is demanded.
        self.settings.device = if takes_software { Device::Gpu } else { Device::Auto };
        let ready = startup::begin(&self.settings, job, true).wait(context)?.ok().flatten();
        let Some(ready) = ready.filter(|ready| is_demanded || ready.repays(&work, work.on_cpu(), 0)) else {
            return Ok(None);
        };
        self.settings.device = Device::Gpu;
        let name = ready.gpu.info.name.clone();
        self.outcomes.insert(job.name, Ok(ready));
        Ok(Some(name))
    }

    /// Makes the solve report a winning rival's use of the GPU.
    pub(crate) fn report(&mut self, rival: Self) {
        self.session = rival.session;
    }

    pub(crate) fn usage(&self) -> Option<GpuUsage> {
        let Session { gpu, tally, .. } = self.session.get()?;
        Some(GpuUsage {
            adapter: gpu.info.name.clone(),
            iterations: tally.iterations.load(Relaxed),
            dispatches: tally.dispatches.load(Relaxed),
            syncs: tally.syncs.load(Relaxed),
            kkt_solves: tally.kkt_solves.load(Relaxed),
            submits: tally.submits.load(Relaxed),
            bytes_sent: tally.bytes_sent.load(Relaxed),
            bytes_read: tally.bytes_read.load(Relaxed),
            host_time: Duration::from_nanos(tally.host_nanoseconds.load(Relaxed)),
        })
    }
}
