//! The GPU of one solve, if it is to have one.

use std::sync::atomic::Ordering::Relaxed;
use std::time::Duration;

use super::forecast::{Profile, Race, Workload};
use super::ladder::Ladder;
use super::startup::{Ready, Starting};
use crate::error::Error;
use crate::gpu::{Adapter, Rung, Session};
use crate::monitor::{Monitor, Stop};
use crate::options::{Device, Options};
use crate::projection::Projector;
use crate::solution::GpuUsage;
use crate::symbolic::Symbolic;

/// How long a wait for start-up goes without a look at the time limit and the interrupt flag.
const POLL_INTERVAL: Duration = Duration::from_millis(2);

#[derive(Default)]
pub(super) struct Accelerator {
    starting: Option<Starting>,
    started: Option<Result<(Session, Vec<Rung>), String>>,
}

impl Accelerator {
    /// With [`Device::Auto`] no driver is loaded before a forecast asks for it, so a small model pays nothing.
    pub(super) fn warm_up(options: &Options) -> Self {
        Self { starting: (options.device == Device::Gpu).then(|| Starting::new(options)), started: None }
    }

    pub(super) fn start(monitor: &Monitor) -> Result<Self, Error> {
        let options = monitor.options;
        if options.device == Device::Gpu || options.device == Device::Auto && options.adapter.is_some() {
            let adapter = Adapter::choose(options.adapter.as_deref()).map_err(Error::Device)?;
            if adapter.is_software() {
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
    pub(super) fn projector<'a>(
        &mut self,
        symbolic: &'a Symbolic,
        monitor: &'a Monitor<'a>,
    ) -> Result<Option<Box<dyn Projector + 'a>>, Stop> {
        let race = match monitor.options.device {
            Device::Cpu => return Ok(None),
            Device::Gpu => None,
            Device::Auto => match Self::worth_racing(symbolic, monitor.options) {
                None => return Ok(None),
                race => race,
            },
        };
        if self.started.is_none() {
            self.finish_starting(monitor)?;
        }
        match &self.started {
            Some(Ok((session, rungs))) => {
                Ok(Some(Box::new(Ladder::new(session.clone(), rungs, race, symbolic, monitor))))
            }
            Some(Err(cause)) if race.is_some() => {
                monitor.notice(format!("the GPU is not used: {cause}"));
                Ok(None)
            }
            _ => Err(Stop::NoDevice),
        }
    }

    fn worth_racing(symbolic: &Symbolic, options: &Options) -> Option<Race> {
        let (work, threads) = (Workload::new(symbolic), rayon::current_num_threads());
        if !Profile::DISCRETE.repays(&work, threads) {
            return None;
        }
        let adapter = Adapter::choose(options.adapter.as_deref()).ok().filter(|adapter| !adapter.is_software())?;
        (adapter.is_discrete() || Profile::INTEGRATED.repays(&work, threads)).then(|| Race::new(work.on_cpu(threads)))
    }

    fn finish_starting(&mut self, monitor: &Monitor) -> Result<(), Stop> {
        let starting = self.starting.get_or_insert_with(|| Starting::new(monitor.options));
        while !starting.is_finished() {
            monitor.check()?;
            std::thread::sleep(POLL_INTERVAL);
        }
        self.started = Some(starting.join().map(|Ready { gpu, rungs, remarks }| {
            remarks.iter().for_each(|remark| monitor.notice(remark));
            monitor.info(format!("GPU: {} ({}), {}", gpu.info.name, gpu.info.backend, rungs[0].name()));
            #[cfg(test)]
            if let Some(session) = &monitor.options.session {
                return (session.clone(), rungs);
            }
            (Session::new(gpu), rungs)
        }));
        Ok(())
    }

    pub(super) fn refusal(&self) -> Option<&str> {
        self.started.as_ref()?.as_ref().err().map(String::as_str)
    }

    pub(super) fn usage(&self) -> Option<GpuUsage> {
        let (Session { gpu, tally, .. }, _) = self.started.as_ref()?.as_ref().ok()?;
        Some(GpuUsage {
            adapter: gpu.info.name.clone(),
            iterations: tally.iterations.load(Relaxed),
            dispatches: tally.dispatches.load(Relaxed),
            syncs: tally.syncs.load(Relaxed),
            bytes_moved: tally.bytes_moved.load(Relaxed),
        })
    }
}
