//! The rule of `--device auto`: begin on the CPU and time it, start the GPU beside it if that might pay, move between
//! two iterations if the GPU's measured rates say so, and move back for good if it proves slower.

use std::time::Duration;

use super::background::Background;
use super::forecast::Workload;
use super::startup::{self, Ready};
use super::{Job, Settings};
use crate::backend::gpu::PrecisionLevel;
use crate::runtime::{Context, memory};

/// The GPU is given up after this many timings in a row that are slower than the CPU's. A single timing may include a
/// change of precision.
const MOST_LOSSES: u32 = 3;
/// No driver is loaded if `ulimit -v` leaves fewer bytes than this, since the solve may need that address space.
const DRIVER_ADDRESS_SPACE: usize = 2 << 30;

pub(super) fn has_room_for_a_driver() -> bool {
    memory::ask_for(DRIVER_ADDRESS_SPACE).is_ok()
}

enum State {
    /// No driver is loaded.
    Idle,
    Starting(Background<Option<Ready>>),
    Ready(Ready),
    Moved {
        losses: u32,
    },
    /// The rest of the solve runs on the CPU.
    Settled,
}

impl State {
    fn start(job: Job, settings: &Settings) -> Self {
        if has_room_for_a_driver() { Self::Starting(startup::begin(settings, job, true)) } else { Self::Settled }
    }
}

pub(crate) struct Placement {
    job: Job,
    work: Workload,
    settings: Settings,
    state: State,
    /// The CPU's iterations so far, and their seconds.
    done: u64,
    seconds: f64,
}

impl Placement {
    pub(crate) fn new(job: Job, work: Workload, settings: Settings) -> Self {
        let is_heavy = work.might_repay(work.on_cpu(), 0);
        let state = if is_heavy { State::start(job, &settings) } else { State::Idle };
        Self { job, work, settings, state, done: 0, seconds: 0.0 }
    }

    /// A placement whose GPU has started, after one iteration on the CPU.
    #[cfg(test)]
    pub(crate) fn with_ready(job: Job, work: Workload, ready: Ready, cpu_seconds: f64) -> Self {
        Self { job, work, settings: Settings::default(), state: State::Ready(ready), done: 1, seconds: cpu_seconds }
    }

    /// Notes `count` iterations on the CPU, and returns the GPU if the next ones should run there.
    pub(crate) fn after_cpu(&mut self, count: u64, seconds: f64, context: &Context) -> Option<Ready> {
        self.done += count;
        self.seconds += seconds;
        let each = self.cpu_seconds();
        match &self.state {
            State::Idle if self.work.might_repay(each, self.done) => {
                self.state = State::start(self.job, &self.settings);
            }
            State::Starting(starting) => match starting.poll(Duration::ZERO) {
                Some(Ok(ready)) => self.state = ready.map_or(State::Settled, State::Ready),
                Some(Err(cause)) => {
                    context.log.notice(format!("the GPU is not used: {cause}"));
                    self.state = State::Settled;
                }
                None => {}
            },
            _ => {}
        }
        let State::Ready(ready) = &self.state else { return None };
        let ready = ready.repays(&self.work, each, self.done).then(|| ready.clone())?;
        self.state = State::Moved { losses: 0 };
        Some(ready)
    }

    /// Records the time of `count` iterations on the GPU. Returns a reason if the work should move back to the CPU.
    pub(crate) fn after_gpu(&mut self, count: u64, seconds: f64) -> Option<String> {
        let lead = seconds / count as f64 / self.cpu_seconds();
        let State::Moved { losses } = &mut self.state else { return None };
        *losses = if lead > 1.0 { *losses + 1 } else { 0 };
        (*losses >= MOST_LOSSES).then(|| format!("the CPU's iterations were {lead:.1} times as fast"))
    }

    #[cfg(test)]
    pub(crate) fn is_settled(&self) -> bool {
        matches!(self.state, State::Settled)
    }

    /// The mean time of the CPU's iterations.
    pub(crate) fn cpu_seconds(&self) -> f64 {
        self.seconds / self.done.max(1) as f64
    }
}

impl Ready {
    /// Where most of the time goes. A factor ends in the last precision, and PDHG's steps stay in the first.
    pub(crate) fn level_for(&self, work: &Workload) -> Option<&PrecisionLevel> {
        if work.factor.is_some() { self.levels.last() } else { self.levels.first() }
    }

    pub(crate) fn repays(&self, work: &Workload, cpu_seconds: f64, done: u64) -> bool {
        self.level_for(work).is_some_and(|level| work.repays(&self.gpu.rates(), level.factor, cpu_seconds, done))
    }
}
