//! Predicts the time of an iteration on a GPU of known rates, and whether moving there repays the set-up.

use crate::backend::gpu::{Arithmetic, Rates};
use crate::linalg::NONE;
use crate::linalg::kkt::symbolic::Symbolic;

/// The rates of about the fastest GPU available. No driver is loaded for a model that would not gain even on it.
const FASTEST: Rates =
    Rates { dispatch: 3e-6, load: 3e-7, sync: 5e-5, transfer: 1e10, bandwidth: 3e12, tiles: [2e13, 2e12, 1.2e13] };
/// The seconds to load a driver, open its device and run the self-test.
pub(crate) const START_UP_SECONDS: f64 = 1.0;
/// The speed-up that a forecast must predict before work moves to the GPU.
const MARGIN: f64 = 1.25;

/// The iterations of a typical interior-point solve, and the steps of a short PDHG solve.
const ITERATIONS: f64 = 25.0;
const STEPS: f64 = 2000.0;
/// The KKT solves in one interior-point iteration.
const KKT_SOLVES: f64 = 5.0;
/// What one core does in a sparse factorisation, in flops a second, and what a whole CPU streams, in bytes a second.
const CORE_RATE: f64 = 25e9;
const CPU_BANDWIDTH: f64 = 30e9;
/// The shares of the tile kernel's rate and of the bandwidth that sparse work reaches.
const TILE_SHARE: f64 = 0.5;
const BANDWIDTH_SHARE: f64 = 0.3;
/// The dependent loads in one level of the factorisation, and in any other dispatch.
const LOADS_OF_A_LEVEL: f64 = 200.0;
const LOADS_OF_A_DISPATCH: f64 = 20.0;
/// One thread's seconds to plan an entry of the factor, to lay out and send a nonzero, and to check a nonzero in f64.
const PLANNING_SECONDS: f64 = 20e-9;
const UPLOAD_SECONDS: f64 = 60e-9;
const CHECKING_SECONDS: f64 = 3e-9;

/// The size of one iteration's work.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Workload {
    pub nonzeros: f64,
    /// The number of rows plus the number of columns.
    pub lines: f64,
    /// The size of the factor, or `None` for PDHG.
    pub factor: Option<FactorWork>,
    pub threads: f64,
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct FactorWork {
    pub flops: f64,
    pub entries: f64,
    /// The panels on the longest path through the elimination tree.
    pub levels: f64,
}

impl Workload {
    pub(crate) fn of_kkt(symbolic: &Symbolic) -> Self {
        let (system, supernodes) = (&symbolic.system, &symbolic.supernodes);
        let mut levels = vec![0; supernodes.len()];
        for (supernode, &parent) in supernodes.parents.iter().enumerate() {
            levels[supernode] += supernodes.ncols(supernode).div_ceil(crate::linalg::kkt::gpu::factor::TILE);
            if parent != NONE {
                levels[parent as usize] = levels[parent as usize].max(levels[supernode]);
            }
        }
        let levels = levels.into_iter().max().unwrap_or(0) as f64;
        let factor = FactorWork { flops: supernodes.flops(), entries: supernodes.entries() as f64, levels };
        Self::new(system.columns.nonzeros(), system.ncols() + system.nodes(), Some(factor))
    }

    pub(crate) fn new(nonzeros: usize, lines: usize, factor: Option<FactorWork>) -> Self {
        Self { nonzeros: nonzeros as f64, lines: lines as f64, factor, threads: rayon::current_num_threads() as f64 }
    }

    /// The bytes that one KKT solve or one PDHG step reads and writes, in f64.
    fn bytes(&self) -> f64 {
        24.0 * self.nonzeros + 64.0 * self.lines + self.factor.map_or(0.0, |factor| 16.0 * factor.entries)
    }

    /// The estimated seconds of an iteration on the CPU, used until one has been timed.
    pub(crate) fn on_cpu(&self) -> f64 {
        let streaming = self.bytes() / CPU_BANDWIDTH;
        self.factor.map_or(streaming, |factor| factor.flops / (CORE_RATE * self.threads) + KKT_SOLVES * streaming)
    }

    /// The estimated seconds of an iteration on a GPU. `arithmetic` is that of the last precision level, where most of
    /// a solve's time goes.
    fn on_gpu(&self, rates: &Rates, arithmetic: Arithmetic) -> f64 {
        let streaming = self.bytes() / (BANDWIDTH_SHARE * rates.bandwidth);
        let dispatch = rates.dispatch + LOADS_OF_A_DISPATCH * rates.load;
        let Some(FactorWork { flops, levels, .. }) = self.factor else { return streaming + 2.0 * dispatch };
        let level = 2.0 * rates.dispatch + LOADS_OF_A_LEVEL * rates.load;
        let factor = flops / (TILE_SHARE * rates.tile_rate(arithmetic)) + levels * level;
        let host =
            16.0 * self.lines / rates.transfer + CHECKING_SECONDS * (self.nonzeros + self.lines) / self.threads.sqrt();
        factor + KKT_SOLVES * (streaming + (20.0 + levels / 4.0) * dispatch + rates.sync + host)
    }

    /// Whether the rest of a solve should end sooner on the GPU, after `done` iterations of `cpu_seconds` each.
    /// A solve that has outlasted the typical one is expected to go on for half as long again.
    fn gains(&self, rates: &Rates, arithmetic: Arithmetic, cpu_seconds: f64, done: u64, delay: f64) -> bool {
        let typical = if self.factor.is_some() { ITERATIONS } else { STEPS };
        let left = (typical - done as f64).max(done as f64 / 2.0);
        let planning = self.factor.map_or(0.0, |factor| PLANNING_SECONDS * factor.entries / self.threads.sqrt());
        let set_up = delay + planning + UPLOAD_SECONDS * self.nonzeros;
        MARGIN * (set_up + left * self.on_gpu(rates, arithmetic)) < left * cpu_seconds
    }

    /// Whether to start a GPU of which nothing is known yet.
    pub(crate) fn might_repay(&self, cpu_seconds: f64, done: u64) -> bool {
        self.gains(&FASTEST, Arithmetic::F64, cpu_seconds, done, START_UP_SECONDS)
    }

    /// Whether to move to a GPU that has started.
    pub(crate) fn repays(&self, rates: &Rates, arithmetic: Arithmetic, cpu_seconds: f64, done: u64) -> bool {
        self.gains(rates, arithmetic, cpu_seconds, done, 0.0)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The rates of an Apple M-series GPU, which shares its memory with the CPU.
    const UNIFIED: Rates =
        Rates { dispatch: 4e-6, load: 3e-7, sync: 2e-4, transfer: 2e10, bandwidth: 4e11, tiles: [5e12, 4e11, 0.0] };

    fn interior(flops: f64, entries: f64, levels: f64, nonzeros: f64, threads: f64) -> Workload {
        Workload { nonzeros, lines: nonzeros / 4.0, factor: Some(FactorWork { flops, entries, levels }), threads }
    }

    fn moves(work: Workload, rates: &Rates, arithmetic: Arithmetic) -> bool {
        work.might_repay(work.on_cpu(), 0) && work.repays(rates, arithmetic, work.on_cpu(), 1)
    }

    #[test]
    fn a_heavy_factor_repays_a_fast_gpu_beside_any_number_of_threads() {
        for threads in [1.0, 16.0, 64.0] {
            assert!(moves(interior(3e11, 6e7, 400.0, 2e6, threads), &FASTEST, Arithmetic::F64), "{threads}");
        }
    }

    #[test]
    fn an_adapter_is_judged_by_its_rates_and_not_its_class() {
        let heavy = interior(3e11, 6e7, 400.0, 2e6, 4.0);
        let steps = Workload { factor: None, ..interior(0.0, 0.0, 0.0, 1e7, 8.0) };
        assert!(moves(heavy, &UNIFIED, Arithmetic::Df64) && moves(steps, &UNIFIED, Arithmetic::Df64));
        assert!(!moves(heavy, &Rates::SLOW_HARDWARE, Arithmetic::Df64));
        assert!(!moves(steps, &Rates::SLOW_HARDWARE, Arithmetic::Df64));
    }

    #[test]
    fn light_work_and_deep_trees_load_no_driver() {
        let small_steps = Workload { factor: None, ..interior(0.0, 0.0, 0.0, 1e5, 1.0) };
        for work in [interior(5e7, 2e5, 40.0, 5e4, 1.0), interior(2e10, 1e8, 1e5, 1e7, 1.0), small_steps] {
            assert!(!work.might_repay(work.on_cpu(), 0), "{work:?}");
        }
        assert!(
            small_steps.might_repay(small_steps.on_cpu(), 100_000),
            "a long solve repays what a short one does not"
        );
    }

    #[test]
    fn any_one_weakness_rules_a_gpu_out() {
        let fast = FASTEST;
        for weak in [
            Rates { dispatch: 5e-3, ..fast },
            Rates { load: 1e-4, ..fast },
            Rates { sync: 1.0, ..fast },
            Rates { transfer: 1e7, ..fast },
            Rates { bandwidth: 2e9, ..fast },
            Rates { tiles: [1e11; 3], ..fast },
        ] {
            assert!(!moves(interior(3e11, 6e7, 400.0, 2e6, 4.0), &weak, Arithmetic::F64), "{weak:?}");
        }
    }
}
