//! What the methods of one race share: their contexts, the flags that stop them, and the way to the incumbent.

use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::{Arc, Mutex, MutexGuard, OnceLock, PoisonError};

use crate::driver::plan::Plan;
use crate::lp::{Accept, Candidate, Problem};
use crate::offload::Devices;
use crate::pdhg::backend::Scaled;
use crate::runtime::memory::{self, MemoryLimit};
use crate::runtime::{Cancel, Context, Stop};

/// The memory set aside for the rivals, for each row, column and entry. Half of it is the limit of the simplex LU.
const RIVAL_BYTES: u64 = 400;

pub(super) struct Track<'a> {
    pub plan: &'a Plan,
    pub problem: &'a Problem,
    /// The leader's context. It is cancelled when a rival wins.
    pub leading: Context,
    /// The contexts of the rivals on the CPU and of the one on the GPU, which have no log.
    pub silent: Context,
    pub on_gpu: Context,
    scaled: OnceLock<Scaled<'a>>,
    is_won: Arc<AtomicBool>,
    /// Set when the rivals on the CPU must stop short of their shares.
    is_called_off: Arc<AtomicBool>,
    /// Set when the rival on the GPU must stop, and if the leader takes over its point.
    pub is_retired: Arc<AtomicBool>,
    pub is_relieved: AtomicBool,
    /// Set while PDHG runs on the GPU, which makes it no use on the CPU.
    pub has_gpu_rival: AtomicBool,
    pub leaders_gpu_iterations: Box<dyn Fn() -> u64 + Send + Sync>,
}

impl<'a> Track<'a> {
    pub(super) fn new(problem: &'a Problem, devices: &Devices, plan: &'a Plan) -> Self {
        let [is_won, is_called_off, is_retired] = [(); 3].map(|()| Arc::<AtomicBool>::default());
        let until = |flag: &Arc<AtomicBool>| Cancel { abandoned: Some(flag.clone()), ..plan.context.cancel.clone() };
        let memory = MemoryLimit::new(Some(RIVAL_BYTES / 2 * problem.size() as u64));
        let (iterations, earlier) = (devices.watch_gpu(), devices.watch_gpu()());
        Self {
            plan,
            problem,
            leading: Context { cancel: until(&is_won), ..plan.context.clone() },
            silent: Context { cancel: until(&is_called_off), memory, ..Context::default() },
            on_gpu: Context { cancel: until(&is_retired), memory: plan.context.memory.clone(), ..Context::default() },
            scaled: OnceLock::new(),
            is_won,
            is_called_off,
            is_retired,
            is_relieved: false.into(),
            has_gpu_rival: false.into(),
            leaders_gpu_iterations: Box::new(move || iterations() - earlier),
        }
    }

    /// The problem as PDHG scales it, whether as a rival or as the leader.
    pub(super) fn scaled(&self, cancel: &Cancel) -> Result<&Scaled<'a>, Stop> {
        if self.scaled.get().is_none() {
            _ = self.scaled.set(Scaled::new(self.problem, cancel)?);
        }
        Ok(self.scaled.wait())
    }

    /// Whether the rivals fit in memory beside this many `bytes` of the leader. What happens to be free must not decide
    /// the winner, so without a given limit both together get half of what is installed.
    pub(super) fn has_room(&self, bytes: u64) -> bool {
        let needed = bytes + RIVAL_BYTES * self.problem.size() as u64;
        let limit = self.leading.memory.given.unwrap_or_else(|| memory::installed() / 2);
        needed <= limit && memory::ask_for(needed as usize).is_ok()
    }

    /// Notes that the leader has a candidate. If a GPU has helped, the rivals on the CPU stop: their shares are measured
    /// in the CPU's work, and would take far longer than the leader has.
    pub(super) fn note_candidate(&self) {
        self.is_called_off.fetch_or((self.leaders_gpu_iterations)() > 0, Relaxed);
    }

    /// Notes that a rival has won, which stops every other method.
    pub(super) fn end_race(&self) {
        [&self.is_won, &self.is_called_off, &self.is_retired].into_iter().for_each(|flag| flag.store(true, Relaxed));
    }
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Winner {
    Pool,
    GpuRival,
}

/// Passes on the candidates of the solve's threads and of the rival on the GPU, one at a time.
pub(super) struct Judge<'a>(Mutex<(Accept<'a>, Option<Winner>)>);

impl<'a> Judge<'a> {
    pub(super) fn new(accept: Accept<'a>) -> Self {
        Self(Mutex::new((accept, None)))
    }

    fn lock(&self) -> MutexGuard<'_, (Accept<'a>, Option<Winner>)> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub(super) fn has_winner(&self) -> bool {
        self.lock().1.is_some()
    }

    /// As [`Accept`].
    pub(super) fn offer(&self, candidate: Candidate) -> bool {
        let (accept, winner) = &mut *self.lock();
        let ends = *winner == Some(Winner::GpuRival) || accept(candidate);
        *winner = winner.or(ends.then_some(Winner::Pool));
        ends
    }

    /// Returns whether the candidate is the first to be accepted.
    pub(super) fn offer_from_gpu(&self, candidate: Candidate) -> bool {
        let (accept, winner) = &mut *self.lock();
        let wins = winner.is_none() && accept(candidate);
        *winner = winner.or(wins.then_some(Winner::GpuRival));
        wins
    }
}
