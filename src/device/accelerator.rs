//! The GPU of one solve, if it is to have one.

use std::sync::atomic::Ordering::Relaxed;
use std::time::Duration;

use super::ladder::Ladder;
use super::startup::{Ready, Starting};
use crate::error::Error;
use crate::gpu::{Adapter, Rung, Session};
use crate::monitor::{Monitor, Stop};
use crate::options::Device;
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
    pub(super) fn start(monitor: &Monitor) -> Result<Self, Error> {
        let options = monitor.options;
        if options.device != Device::Gpu {
            return Ok(Self::default());
        }
        let adapter = Adapter::choose(options.adapter.as_deref()).map_err(Error::Device)?;
        if adapter.is_software() {
            monitor.notice(format!("{} is a software adapter, and slower than the CPU path", adapter.info.name));
        }
        Ok(Self { starting: Some(Starting::new(options.adapter.clone(), options.precision)), started: None })
    }

    /// `None` leaves the work to the CPU.
    pub(super) fn projector<'a>(
        &mut self,
        symbolic: &'a Symbolic,
        monitor: &'a Monitor<'a>,
    ) -> Result<Option<Box<dyn Projector + 'a>>, Stop> {
        self.finish_starting(monitor)?;
        match &self.started {
            Some(Ok((session, rungs))) => Ok(Some(Box::new(Ladder::new(session.clone(), rungs, symbolic, monitor)))),
            Some(Err(_)) => Err(Stop::NoDevice),
            None => Ok(None),
        }
    }

    fn finish_starting(&mut self, monitor: &Monitor) -> Result<(), Stop> {
        while self.starting.as_ref().is_some_and(|starting| !starting.is_finished()) {
            monitor.check()?;
            std::thread::sleep(POLL_INTERVAL);
        }
        let Some(starting) = self.starting.take() else { return Ok(()) };
        self.started = Some(starting.join().map(|Ready { gpu, rungs, remarks }| {
            remarks.iter().for_each(|remark| monitor.notice(remark));
            monitor.info(format!("GPU: {} ({}), {}", gpu.info.name, gpu.info.backend, rungs[0].name()));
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
