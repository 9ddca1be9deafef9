//! The GPU of one solve, if it is to have one.

use std::collections::BTreeMap;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::{Arc, OnceLock};

use super::background::Background;
use super::forecast::Workload;
use super::ladder::CheckedKkt;
use super::placement::Placement;
use super::precision::PrecisionPolicy;
use super::startup::{self, Ready};
use super::step_ladder::CheckedPdhg;
use crate::backend::Device;
use crate::backend::gpu::{Adapter, Job, Session};
use crate::driver::options::Options;
use crate::linalg::kkt::KktSolver;
use crate::linalg::kkt::symbolic::Symbolic;
use crate::lp::method::Method;
use crate::lp::problem::Point;
use crate::lp::solution::GpuUsage;
use crate::pdhg::backend::{PdhgBackend, Scaled};
use crate::runtime::error::Error;
use crate::runtime::monitor::{Monitor, Stop};

#[derive(Default)]
pub(super) struct Accelerator {
    starting: Option<(Job, Background<Option<Ready>>)>,
    /// Set by the first ladder that uses the device.
    session: Arc<OnceLock<Session>>,
    /// Under [`Device::Gpu`], how start-up has ended for each job that has been asked for.
    outcomes: BTreeMap<Job, Result<Ready, String>>,
}

impl Accelerator {
    /// With [`Device::Auto`] no driver is loaded before a forecast asks for it, so a small model pays nothing.
    pub(super) fn warm_up(options: &Options) -> Self {
        let job = if options.method == Method::Pdhg { Job::Step } else { Job::Projection };
        let starting = (options.device == Device::Gpu).then(|| (job, startup::begin(options, job)));
        Self { starting, ..Self::default() }
    }

    pub(super) fn start(monitor: &Monitor) -> Result<Self, Error> {
        let options = monitor.options;
        if options.device == Device::Gpu || options.device == Device::Auto && options.adapter.is_some() {
            let wanted = options.adapter.clone();
            // A stop is left for the solve's next look at its limits.
            let found = Background::start(move |_| Adapter::choose(wanted.as_deref())).wait(monitor).ok();
            if let Some(adapter) = found.transpose().map_err(Error::Device)?.filter(|adapter| adapter.is_software()) {
                let advice = if options.device == Device::Gpu {
                    "slower than the CPU path"
                } else {
                    "only --device gpu takes it"
                };
                monitor.notice(format!("{} is a software adapter, and {advice}", adapter.info.name));
            }
        }
        Ok(Self::warm_up(options))
    }

    /// `None` leaves the work to the CPU.
    pub(super) fn kkt<'a>(
        &mut self,
        symbolic: &'a Symbolic,
        monitor: &'a Monitor<'a>,
    ) -> Result<Option<Box<dyn KktSolver + 'a>>, Stop> {
        let levels = self.levels(Job::Projection, Workload::of_projections(symbolic), monitor)?;
        Ok(levels.map(|levels| Box::new(CheckedKkt::new(levels, symbolic, monitor)) as _))
    }

    /// Likewise.
    pub(super) fn backend<'a>(
        &mut self,
        scaled: &'a Scaled,
        start: &Point,
        monitor: &'a Monitor<'a>,
    ) -> Result<Option<Box<dyn PdhgBackend + 'a>>, Stop> {
        let levels = self.levels(Job::Step, Workload::of_steps(scaled), monitor)?;
        Ok(levels.map(|levels| Box::new(CheckedPdhg::new(levels, scaled, start.clone(), monitor)) as _))
    }

    fn levels<'a>(
        &mut self,
        job: Job,
        work: Workload,
        monitor: &'a Monitor<'a>,
    ) -> Result<Option<PrecisionPolicy<'a>>, Stop> {
        monitor.options.probe.iter().for_each(|probe| probe.note(job, work));
        let mut levels = PrecisionPolicy::new(job, self.session.clone(), monitor);
        match monitor.options.device {
            Device::Cpu => return Ok(None),
            Device::Auto => {
                super::announce_cpu(monitor);
                levels.placement = Some(Placement::new(job, work, monitor));
            }
            Device::Gpu => levels.enter(self.finish_starting(job, monitor)?),
        }
        Ok(Some(levels))
    }

    fn finish_starting(&mut self, job: Job, monitor: &Monitor) -> Result<Ready, Stop> {
        if !self.outcomes.contains_key(&job) {
            let begun = self.starting.take().filter(|starting| starting.0 == job);
            let outcome = begun.map_or_else(|| startup::begin(monitor.options, job), |it| it.1).wait(monitor)?;
            self.outcomes.insert(job, outcome.and_then(|ready| ready.ok_or_else(|| "there is no adapter".to_owned())));
        }
        self.outcomes[&job].clone().map_err(|_| Stop::NoDevice)
    }

    pub(super) fn refusal(&self) -> Option<&str> {
        self.outcomes.values().find_map(|outcome| outcome.as_ref().err()).map(String::as_str)
    }

    pub(super) fn usage(&self) -> Option<GpuUsage> {
        let Session { gpu, tally, .. } = self.session.get()?;
        Some(GpuUsage {
            adapter: gpu.info.name.clone(),
            iterations: tally.iterations.load(Relaxed),
            dispatches: tally.dispatches.load(Relaxed),
            syncs: tally.syncs.load(Relaxed),
            bytes_moved: tally.bytes_moved.load(Relaxed),
        })
    }
}
