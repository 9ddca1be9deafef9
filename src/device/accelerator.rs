//! The GPU of one solve, if it is to have one.

use std::collections::BTreeMap;
use std::sync::atomic::Ordering::Relaxed;
use std::time::Duration;

use super::forecast::{self, Profile, Race, Workload};
use super::ladder::Ladder;
use super::startup::{Ready, Starting};
use super::step_ladder::StepLadder;
use crate::choices::{Device, Method};
use crate::control::monitor::{Monitor, Stop};
use crate::cpu::CpuStepper;
use crate::error::Error;
use crate::gpu::{Adapter, Job, Rung, Session};
use crate::options::Options;
use crate::problem::Point;
use crate::projection::Projector;
use crate::saddle::{Scaled, Stepper};
use crate::solution::GpuUsage;
use crate::symbolic::Symbolic;

/// How long a wait for start-up goes without a look at the time limit and the interrupt flag.
const POLL_INTERVAL: Duration = Duration::from_millis(2);

#[derive(Default)]
pub(super) struct Accelerator {
    starting: Option<(Job, Starting)>,
    session: Option<Session>,
    /// For each job that has been asked for, its rungs or why there are none.
    ladders: BTreeMap<Job, Result<Vec<Rung>, String>>,
}

/// What a ladder is made from.
struct Grant {
    session: Session,
    rungs: Vec<Rung>,
    race: Option<Race>,
}

impl Accelerator {
    /// With [`Device::Auto`] no driver is loaded before a forecast asks for it, so a small model pays nothing.
    pub(super) fn warm_up(options: &Options) -> Self {
        let job = if options.method == Method::Pdhg { Job::Step } else { Job::Projection };
        Self {
            starting: (options.device == Device::Gpu).then(|| (job, Starting::new(options, job))),
            ..Self::default()
        }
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
        let (work, threads) = (Workload::new(symbolic), rayon::current_num_threads());
        let grant =
            self.grant(Job::Projection, |profile| profile.repays(&work, threads), work.on_cpu(threads), monitor)?;
        Ok(grant
            .map(|Grant { session, rungs, race }| Box::new(Ladder::new(session, &rungs, race, symbolic, monitor)) as _))
    }

    /// Likewise.
    pub(super) fn stepper<'a>(
        &mut self,
        scaled: &'a Scaled,
        start: &Point,
        monitor: &'a Monitor<'a>,
    ) -> Result<Option<Box<dyn Stepper + 'a>>, Stop> {
        let bytes = CpuStepper::bytes_of_a_step(scaled);
        let repays = |profile: &Profile| profile.repays_steps(scaled.nonzeros as f64, bytes);
        Ok(self.grant(Job::Step, repays, forecast::step_on_cpu(bytes), monitor)?.map(
            |Grant { session, rungs, race }| {
                let rungs: Vec<_> = rungs.iter().map(|rung| rung.vectors).collect();
                Box::new(StepLadder::new(session, &rungs, race, scaled, start.clone(), monitor)) as _
            },
        ))
    }

    /// `repays` says whether a kind of GPU is worth starting, and `cpu_seconds` is the forecast of an iteration.
    fn grant(
        &mut self,
        job: Job,
        repays: impl Fn(&Profile) -> bool,
        cpu_seconds: f64,
        monitor: &Monitor,
    ) -> Result<Option<Grant>, Stop> {
        let is_fit =
            |adapter: &Adapter| !adapter.is_software() && (adapter.is_discrete() || repays(&Profile::INTEGRATED));
        let race = match monitor.options.device {
            Device::Gpu => None,
            Device::Auto
                if repays(&Profile::DISCRETE)
                    && Adapter::choose(monitor.options.adapter.as_deref()).is_ok_and(is_fit) =>
            {
                Some(Race::new(cpu_seconds))
            }
            _ => return Ok(None),
        };
        if !self.ladders.contains_key(&job) {
            self.finish_starting(job, monitor)?;
        }
        match (&self.ladders[&job], &self.session) {
            (Ok(rungs), Some(session)) => Ok(Some(Grant { session: session.clone(), rungs: rungs.clone(), race })),
            (Err(cause), _) if race.is_some() => {
                monitor.notice(format!("the GPU is not used: {cause}"));
                Ok(None)
            }
            _ => Err(Stop::NoDevice),
        }
    }

    fn finish_starting(&mut self, job: Job, monitor: &Monitor) -> Result<(), Stop> {
        let begun = self.starting.take().filter(|starting| starting.0 == job);
        let (_, starting) = self.starting.insert(begun.unwrap_or_else(|| (job, Starting::new(monitor.options, job))));
        while !starting.is_finished() {
            monitor.check()?;
            std::thread::sleep(POLL_INTERVAL);
        }
        let rungs = starting.join().map(|Ready { gpu, rungs, remarks }| {
            remarks.iter().for_each(|remark| monitor.notice(remark));
            monitor.info(format!("GPU: {} ({}), {}", gpu.info.name, gpu.info.backend, rungs[0].name()));
            #[cfg(test)]
            if self.session.is_none() {
                self.session = monitor.options.session.as_ref().and_then(|session| session.downcast_ref().cloned());
            }
            self.session.get_or_insert_with(|| Session::new(gpu));
            rungs
        });
        self.ladders.insert(job, rungs);
        Ok(())
    }

    pub(super) fn refusal(&self) -> Option<&str> {
        self.ladders.values().find_map(|rungs| rungs.as_ref().err()).map(String::as_str)
    }

    pub(super) fn usage(&self) -> Option<GpuUsage> {
        let Session { gpu, tally, .. } = self.session.as_ref()?;
        Some(GpuUsage {
            adapter: gpu.info.name.clone(),
            iterations: tally.iterations.load(Relaxed),
            dispatches: tally.dispatches.load(Relaxed),
            syncs: tally.syncs.load(Relaxed),
            bytes_moved: tally.bytes_moved.load(Relaxed),
        })
    }
}
