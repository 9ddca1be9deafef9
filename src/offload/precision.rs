//! The one loop that tries the GPU, raises its precision and falls back to the CPU: [`PrecisionPolicy::attempt`].
//!
//! The interior-point methods and PDHG share it. Each has its own check of the GPU's results. The precision is never
//! lowered again, and work that has left the GPU does not return. Under `--device auto` the work begins on the CPU.

use std::collections::VecDeque;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::{Arc, OnceLock};
use std::time::Instant;

use super::background::Background;
use super::placement::Placement;
use super::startup::Ready;
use super::{Job, Settings, self_test};
use crate::backend::gpu::{Failure, PrecisionLevel, Session};
use crate::runtime::{Context, Stop};

/// What a method keeps on the host. It outlasts `G`, which the method keeps on the GPU at one precision level.
pub(crate) trait Host<'a, G> {
    /// Sets the work up at `level`. It must take over or drop the policy's `earlier` work, as both may not fit.
    fn open(&mut self, policy: &mut PrecisionPolicy<'a, G>, level: PrecisionLevel) -> Result<G, Failure>;
}

pub(crate) struct PrecisionPolicy<'a, G> {
    job: Job,
    settings: Settings,
    pub context: &'a Context,
    session: Arc<OnceLock<Session>>,
    /// The current precision level and those above it. Empty while the CPU does the work.
    left: VecDeque<PrecisionLevel>,
    /// The work at the current level, from its first attempt on.
    pub gpu: Option<G>,
    /// The work at the level below, until the current one takes it over.
    pub earlier: Option<G>,
    began: Instant,
    /// The nanoseconds that the host had waited for the device by `began`.
    waited_before: u64,
    /// The choice between CPU and GPU, under `--device auto` only.
    pub placement: Option<Placement>,
}

impl<'a, G> PrecisionPolicy<'a, G> {
    /// Begins on the CPU.
    pub(crate) fn new(job: Job, settings: Settings, session: Arc<OnceLock<Session>>, context: &'a Context) -> Self {
        Self {
            job,
            settings,
            context,
            session,
            left: VecDeque::new(),
            gpu: None,
            earlier: None,
            began: Instant::now(),
            waited_before: 0,
            placement: None,
        }
    }

    /// Runs `work`, which includes its check, at the lowest precision level where it succeeds. `None` leaves it to the
    /// CPU. A level's set-up is left out of the clock's time.
    pub(crate) fn attempt<H: Host<'a, G>, T>(
        &mut self,
        host: &mut H,
        mut work: impl FnMut(&mut H, &mut G) -> Result<T, Failure>,
    ) -> Result<Option<T>, Stop> {
        while let Some(level) = self.current() {
            let outcome = match &mut self.gpu {
                Some(gpu) => work(host, gpu),
                None => host.open(self, level).and_then(|gpu| {
                    self.start_clock();
                    work(host, self.gpu.insert(gpu))
                }),
            };
            match outcome {
                Ok(result) => return Ok(Some(result)),
                Err(failure) => self.leave(failure)?,
            }
        }
        Ok(None)
    }

    /// Moves to the GPU.
    pub(crate) fn enter(&mut self, Ready { gpu, levels, remarks }: Ready) {
        remarks.iter().for_each(|remark| self.context.log.notice(remark));
        self.context.log.info(format!("GPU: {} ({}), {}", gpu.info.name, gpu.info.backend, levels[0].name()));
        #[cfg(test)]
        if let Some(session) = &self.settings.session {
            self.session.get_or_init(|| session.clone());
        }
        let kernel_times = self.settings.probe.as_ref().and_then(|probe| probe.kernel_times.clone());
        self.session.get_or_init(|| Session { kernel_times, ..Session::new(gpu) });
        self.left = levels.into();
    }

    /// The current precision level, or `None` on the CPU.
    pub(crate) fn current(&self) -> Option<PrecisionLevel> {
        self.left.front().copied()
    }

    /// The level after which only the CPU is left.
    pub(crate) fn last(&self) -> Option<PrecisionLevel> {
        self.left.back().copied()
    }

    /// The session, once `level` has passed its self-test.
    pub(crate) fn tested_session(&self, level: PrecisionLevel) -> Result<Session, Failure> {
        let session = self.session.get().ok_or_else(|| Failure::Lost("it has not been started".to_owned()))?;
        let gpu = session.gpu.clone();
        let job = self.job;
        let test = Background::start(move |context| self_test::verdict(&gpu, job, level, context));
        if let Err(cause) = test.wait(self.context)? {
            session.gpu.check_alive()?;
            return Err(Failure::Inexact(format!("{} cannot be used: {cause}", level.factor.name())));
        }
        Ok(session.clone())
    }

    /// Gives up the current precision level if it is inexact, and after any other failure the GPU. Logs why.
    pub(crate) fn leave(&mut self, failure: Failure) -> Result<(), Stop> {
        match failure {
            Failure::Stopped(stop) => return Err(stop),
            _ if self.left.is_empty() => return Ok(()),
            Failure::Inexact(_) => _ = self.left.pop_front(),
            _ => self.left.clear(),
        }
        self.earlier = self.gpu.take();
        if let Some(level) = self.current() {
            self.context.log.info(format!("{} in {} from here: {failure}", self.job.name, level.factor.name()));
        } else {
            self.context.log.notice(format!("the CPU takes over from the GPU: {failure}"));
            self.earlier = None;
        }
        Ok(())
    }

    /// Starts to time some iterations.
    pub(crate) fn start_clock(&mut self) {
        self.began = Instant::now();
        self.waited_before = self.waited();
    }

    /// The seconds since `start_clock`.
    pub(crate) fn seconds(&self) -> f64 {
        self.began.elapsed().as_secs_f64()
    }

    /// Counts the iterations since `start_clock` as the GPU's, with the host's own part of their time.
    pub(crate) fn count(&self, iterations: u64) {
        if let Some(Session { tally, .. }) = self.session.get() {
            tally.iterations.fetch_add(iterations, Relaxed);
            let busy = (self.began.elapsed().as_nanos() as u64).saturating_sub(self.waited() - self.waited_before);
            tally.host_nanoseconds.fetch_add(busy, Relaxed);
        }
    }

    fn waited(&self) -> u64 {
        self.session.get().map_or(0, |session| session.tally.waited_nanoseconds.load(Relaxed))
    }

    /// Under `--device auto`, fails if the forecast for an iteration on the GPU is above the CPU's measured time.
    pub(crate) fn admit(&self, seconds: f64) -> Result<(), Failure> {
        match self.placement.as_ref().map(|placement| seconds / placement.cpu_seconds()) {
            Some(lead) if lead > 1.0 => Err(Failure::Slow(format!("by its plan, the CPU is {lead:.1} times as fast"))),
            _ => Ok(()),
        }
    }

    /// Gives `--device auto` the time of `count` iterations. On the CPU that may move the work to the GPU. On the GPU
    /// it returns [`Failure::Slow`] once the CPU has been faster several times in a row.
    pub(crate) fn review(&mut self, count: u64, seconds: f64) -> Option<Failure> {
        let placement = self.placement.as_mut()?;
        if !self.left.is_empty() {
            return placement.after_gpu(count, seconds).map(Failure::Slow);
        }
        if let Some(ready) = placement.after_cpu(count, seconds, self.context) {
            self.enter(ready);
        }
        None
    }
}
