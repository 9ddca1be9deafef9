//! The rule of `--device auto`: take a GPU only where it should repay its start-up, and leave it if it does not.
//!
//! A wrong "no" costs a speed-up and a wrong "yes" a loss, so the GPU's rates are set low and the CPU's high.

use crate::algebra::sparse::NONE;
use crate::symbolic::Symbolic;

/// A typical primal-dual solve.
const ITERATIONS: f64 = 25.0;
/// The pairs of triangular solves in an iteration: one for each of about four projections, and on a GPU, whose factor
/// is mostly f32, three for each.
const CPU_SOLVES: f64 = 4.0;
const GPU_SOLVES: f64 = 12.0;
/// The gain that a forecast must promise.
const MARGIN: f64 = 1.5;
/// What one core does in a sparse factorisation, in flop/s, and what the whole machine streams, in bytes/s.
const CORE_RATE: f64 = 25e9;
const CPU_BANDWIDTH: f64 = 30e9;
/// The host's seconds for each nonzero and column in a GPU iteration: scaling, transfers and the audits.
const HOST_SECONDS: f64 = 40e-9;
/// The host's seconds for each entry of the factor, to plan its work. A climb plans again.
const PLANNING_SECONDS: f64 = 30e-9;
/// A forecast of the CPU may be this many times too slow.
const CPU_UNCERTAINTY: f64 = 3.0;
/// After winning a race, the GPU may take this many times the CPU's time before it must race again.
const SLACK: f64 = 1.25;

/// A first-order solve that is short, as those of large models often are.
const STEPS: f64 = 2000.0;
/// The host's seconds for each entry, to lay it out and send it. A climb does that again.
const UPLOAD_SECONDS: f64 = 30e-9;

/// The seconds of a first-order step on the CPU that moves this many bytes.
pub(super) fn step_on_cpu(bytes: f64) -> f64 {
    bytes / CPU_BANDWIDTH
}

/// What an iteration asks of a device.
#[derive(Clone, Copy, Debug)]
pub(super) struct Workload {
    pub flops: f64,
    /// Of the factor.
    pub entries: f64,
    /// Of A, and its columns.
    pub nonzeros: f64,
    /// The panels on the longest path through the tree.
    pub levels: f64,
}

impl Workload {
    pub(super) fn new(symbolic: &Symbolic) -> Self {
        let (system, supernodes) = (&symbolic.system, &symbolic.supernodes);
        let mut levels = vec![0; supernodes.len()];
        for (supernode, &parent) in supernodes.parents.iter().enumerate() {
            levels[supernode] += supernodes.width(supernode).div_ceil(crate::gpu::TILE);
            if parent != NONE {
                levels[parent as usize] = levels[parent as usize].max(levels[supernode]);
            }
        }
        Self {
            flops: supernodes.flops(),
            entries: supernodes.entries() as f64,
            nonzeros: (system.columns.nonzeros() + system.width()) as f64,
            levels: levels.into_iter().max().unwrap_or(0) as f64,
        }
    }

    /// What one step of conjugate gradients reads, with this many bytes for each number of the factor.
    fn step_bytes(&self, number: f64) -> f64 {
        2.0 * number * self.entries + 24.0 * self.nonzeros
    }

    /// The seconds of an iteration on the CPU.
    pub(super) fn on_cpu(&self, threads: usize) -> f64 {
        self.flops / (CORE_RATE * threads as f64) + CPU_SOLVES * self.step_bytes(8.0) / CPU_BANDWIDTH
    }
}

/// What is assumed of a kind of GPU. None of it has been measured on hardware, which is why a [`Race`] follows.
#[derive(Clone, Copy, Debug)]
pub(super) struct Profile {
    /// In seconds, as are `dispatch` and `sync`.
    pub startup: f64,
    pub dispatch: f64,
    pub sync: f64,
    /// In the factorisation, over a solve's mix of precisions.
    pub rate: f64,
    pub bandwidth: f64,
}

impl Profile {
    pub(super) const DISCRETE: Self = Self { startup: 1.0, dispatch: 8e-6, sync: 2e-4, rate: 6e11, bandwidth: 1.5e11 };
    pub(super) const INTEGRATED: Self = Self { rate: 1.2e11, bandwidth: 4e10, ..Self::DISCRETE };

    fn iteration(&self, work: &Workload) -> f64 {
        let dispatches = 4.0 * work.levels + GPU_SOLVES * (4.0 * work.levels + 9.0);
        let streamed = GPU_SOLVES * work.step_bytes(5.0) / self.bandwidth;
        let host = CPU_SOLVES * self.sync + HOST_SECONDS * work.nonzeros;
        work.flops / self.rate + streamed + dispatches * self.dispatch + host
    }

    pub(super) fn repays(&self, work: &Workload, threads: usize) -> bool {
        let on_gpu = self.startup + 2.0 * PLANNING_SECONDS * work.entries + ITERATIONS * self.iteration(work);
        MARGIN * on_gpu < ITERATIONS * work.on_cpu(threads)
    }

    /// The same for the first-order method, whose step moves these bytes.
    pub(super) fn repays_steps(&self, nonzeros: f64, bytes: f64) -> bool {
        let step = bytes / self.bandwidth + 2.0 * self.dispatch;
        MARGIN * (self.startup + 4.0 * UPLOAD_SECONDS * nonzeros + STEPS * step) < STEPS * step_on_cpu(bytes)
    }
}

/// Watches the GPU's iterations. After one that the CPU might have beaten, the CPU repeats the next, and the faster
/// goes on. A GPU that is far ahead never races.
#[derive(Debug)]
pub(super) struct Race {
    /// The seconds of an iteration above which the CPU might be faster.
    doubt: f64,
    pub is_on: bool,
    /// What each has spent in this iteration, without set-up.
    pub gpu_seconds: f64,
    pub cpu_seconds: f64,
}

impl Race {
    pub(super) fn new(cpu_forecast: f64) -> Self {
        Self { doubt: cpu_forecast / CPU_UNCERTAINTY, is_on: false, gpu_seconds: 0.0, cpu_seconds: 0.0 }
    }

    /// Ends an iteration. If the GPU has lost, returns how many times faster the CPU was.
    pub(super) fn finish_iteration(&mut self) -> Option<f64> {
        let (gpu, cpu) = (std::mem::take(&mut self.gpu_seconds), std::mem::take(&mut self.cpu_seconds));
        let raced = self.is_on;
        if raced {
            self.doubt = SLACK * cpu;
        }
        self.is_on = gpu > self.doubt;
        (raced && gpu > cpu).then(|| gpu / cpu)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const SMALL: Workload = Workload { flops: 5e7, entries: 2e5, nonzeros: 5e4, levels: 40.0 };
    const HEAVY: Workload = Workload { flops: 3e11, entries: 6e7, nonzeros: 2e6, levels: 400.0 };
    const BANDED: Workload = Workload { flops: 2e10, entries: 1e8, nonzeros: 1e7, levels: 1e5 };

    #[test]
    fn only_heavy_work_repays_a_gpu() {
        assert!(Profile::DISCRETE.repays(&HEAVY, 4));
        assert!(!Profile::DISCRETE.repays(&SMALL, 1));
        assert!(!Profile::DISCRETE.repays(&BANDED, 1), "a deep tree is all dispatches");
        assert!(!Profile::DISCRETE.repays(&HEAVY, 64));
        assert!(Profile::INTEGRATED.repays(&HEAVY, 2));
        assert!(!Profile::INTEGRATED.repays(&HEAVY, 8));
    }

    #[test]
    fn only_large_steps_on_fast_memory_repay_a_gpu() {
        assert!(Profile::DISCRETE.repays_steps(1e7, 3e8));
        assert!(!Profile::DISCRETE.repays_steps(1e5, 3e6));
        assert!(!Profile::INTEGRATED.repays_steps(1e7, 3e8), "it shares the CPU's memory");
    }

    #[test]
    fn any_one_weakness_rules_a_gpu_out() {
        let fast = Profile::DISCRETE;
        for weak in [
            Profile { startup: 100.0, ..fast },
            Profile { dispatch: 2e-4, ..fast },
            Profile { sync: 1.0, ..fast },
            Profile { rate: 1e11, ..fast },
            Profile { bandwidth: 2e9, ..fast },
        ] {
            assert!(!weak.repays(&HEAVY, 4), "{weak:?}");
        }
    }

    /// The iteration after which the GPU is left, and the races held, with the CPU forecast to take 1 s.
    fn run(gpu_seconds: &[f64], cpu_seconds: f64) -> (Option<usize>, usize) {
        let (mut race, mut races) = (Race::new(1.0), 0);
        let left = gpu_seconds.iter().position(|&seconds| {
            race.gpu_seconds = seconds;
            if race.is_on {
                (race.cpu_seconds, races) = (cpu_seconds, races + 1);
            }
            race.finish_iteration().is_some()
        });
        (left, races)
    }

    #[test]
    fn a_gpu_is_left_only_after_losing_a_race() {
        assert_eq!(run(&[0.1; 9], 1.0), (None, 0), "far ahead");
        assert_eq!(run(&[0.8; 9], 1.0), (None, 1), "just ahead");
        assert_eq!(run(&[2.0; 9], 1.0), (Some(1), 1), "behind");
        assert_eq!(run(&[0.8; 9], 0.4), (Some(1), 1), "behind a CPU that beats its forecast");
        assert_eq!(run(&[2.0; 9], 5.0), (None, 1), "ahead of a CPU that misses its forecast");
        assert_eq!(run(&[5.0, 0.1, 0.1, 0.1], 1.0), (None, 1), "slow only at first");
        assert_eq!(run(&[0.1, 0.1, 3.0, 3.0, 3.0], 1.0), (Some(3), 1), "slow after a climb");
    }
}
