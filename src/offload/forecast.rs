//! Predicts the time of an iteration on a GPU of known rates, and whether moving there repays the set-up.
//!
//! The GPU's plan of work is estimated here from the elimination tree alone, since planning takes as long as
//! several iterations. Once the plan exists, its own counts must confirm the forecast.

use std::collections::BTreeMap;

use super::Speeds;
use crate::backend::gpu::layouts::factor::TILE;
use crate::backend::gpu::{
    Arithmetic, CacheFile, Cost, GROUP_SIZE, IterateStage, Kernel, Rates, Source, strided_groups,
};
use crate::linalg::NONE;
use crate::linalg::kkt::gpu::factor::PlanCounts;
use crate::linalg::kkt::symbolic::Symbolic;
use crate::linalg::kkt::symbolic::cost::iterations_left;

/// The seconds to load a driver, open its device and run the self-test, with the shaders in the cache and without.
const WARM_START_UP: f64 = 0.25;
const COLD_START_UP: f64 = 1.0;
/// The speed-up that a forecast must predict before work moves to the GPU.
const MARGIN: f64 = 1.25;

/// The iterations of a typical interior-point solve of a large model, and the steps of a short PDHG solve.
const ITERATIONS: f64 = 40.0;
const STEPS: f64 = 2000.0;
/// The KKT solves in one interior-point iteration.
pub(crate) const KKT_SOLVES: f64 = 6.0;

/// One core's flops a second in a sparse factorisation, and its bytes a second in products and solves.
const CORE_RATE: f64 = 25e9;
const CORE_BANDWIDTH: f64 = 8e9;
/// Threads speed the CPU up by their number to this power: eight of them fivefold. In KKT solves sixteen gain twofold.
const THREAD_EXPONENT: f64 = 0.77;
const SOLVE_THREAD_EXPONENT: f64 = 0.25;

/// The chain of a level's updates, and the flops that partly filled tiles add for each entry of the factor.
const UPDATE_CHAIN: f64 = 70.0;
const PADDING_FLOPS: f64 = 600.0;
/// The triangular solves have this many stages, and one more for every `LEVELS_OF_A_STAGE` levels.
const FIRST_STAGES: f64 = 2.0;
const LEVELS_OF_A_STAGE: f64 = 25.0;
/// The chains of their two kernels, and the numbers that either loads for an entry of the factor.
const ROW_CHAIN: f64 = 5.0;
const COLUMN_CHAIN: f64 = 25.0;
const SOLVE_NUMBERS: f64 = 8.0;
/// The chain of a product with A, and the numbers that it loads for a nonzero or a line.
const PRODUCT_CHAIN: f64 = 4.0;
const PRODUCT_NUMBERS: f64 = 6.0;
/// One thread's seconds to plan an entry of the factor, and to lay out and send a nonzero.
const PLANNING_SECONDS: f64 = 100e-9;
const UPLOAD_SECONDS: f64 = 60e-9;
/// One thread's seconds for each line and iteration, to check the iterate now and then.
const CHECKING_SECONDS: f64 = 15e-9;

/// The size of one iteration's work.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Workload {
    pub nonzeros: f64,
    /// The number of rows plus the number of columns.
    pub lines: f64,
    /// The size of the factor, or `None` for PDHG.
    pub factor: Option<FactorWork>,
    pub threads: f64,
    /// Gives the seconds until a GPU is ready.
    pub start_up: fn() -> f64,
}

/// Equal dispatches of one kernel, which share these `numbers`.
struct Dispatches {
    kernel: Kernel,
    count: f64,
    chain: f64,
    numbers: f64,
}

impl Dispatches {
    fn seconds(&self, rates: &Rates, arithmetic: Arithmetic) -> f64 {
        let cost = Cost { numbers: (self.numbers / self.count) as u64, chain: self.chain as u64, multiply_adds: 0 };
        self.count * rates.forecast(self.kernel, cost, arithmetic)
    }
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
            levels[supernode] += supernodes.ncols(supernode).div_ceil(TILE);
            if parent != NONE {
                levels[parent as usize] = levels[parent as usize].max(levels[supernode]);
            }
        }
        let levels = levels.into_iter().max().unwrap_or(0) as f64;
        let factor = FactorWork { flops: supernodes.flops(), entries: supernodes.entries() as f64, levels };
        Self::new(system.columns.nonzeros(), system.ncols() + system.nodes(), Some(factor))
    }

    pub(crate) fn new(nonzeros: usize, lines: usize, factor: Option<FactorWork>) -> Self {
        let threads = rayon::current_num_threads() as f64;
        let start_up = || if CacheFile::any_exists() { WARM_START_UP } else { COLD_START_UP };
        Self { nonzeros: nonzeros as f64, lines: lines as f64, factor, threads, start_up }
    }

    /// The bytes that one KKT solve in f64, or one PDHG step in f32, reads and writes.
    fn bytes(&self) -> f64 {
        match self.factor {
            Some(factor) => 24.0 * self.nonzeros + 64.0 * self.lines + 16.0 * factor.entries,
            None => 16.0 * self.nonzeros + 32.0 * self.lines,
        }
    }

    /// The estimated seconds of an iteration on the CPU, used until one has been timed.
    pub(crate) fn on_cpu(&self) -> f64 {
        let (streaming, speed_up) = (self.bytes() / CORE_BANDWIDTH, self.threads.powf(THREAD_EXPONENT));
        let Some(factor) = self.factor else { return streaming / speed_up };
        factor.flops / CORE_RATE / speed_up + KKT_SOLVES * streaming / self.threads.powf(SOLVE_THREAD_EXPONENT)
    }

    fn products(&self, kernel: Kernel, count: f64) -> Dispatches {
        let numbers = count * PRODUCT_NUMBERS * (self.nonzeros + self.lines / 2.0);
        Dispatches { kernel, count, chain: PRODUCT_CHAIN, numbers }
    }

    /// An interior-point iteration's products with A, and its passes over vectors.
    fn beside_the_factor(&self) -> [Dispatches; 5] {
        let chain = (self.lines / (GROUP_SIZE * strided_groups(self.lines as usize)) as f64).ceil();
        let passes =
            |kernel, count: f64, each: f64| Dispatches { kernel, count, chain, numbers: count * each * self.lines };
        [
            Dispatches { kernel: Kernel::Scale, count: 3.0, chain: 16.0, numbers: 30.0 * self.nonzeros },
            self.products(Kernel::Multiply, 3.0 * KKT_SOLVES + 2.0),
            passes(Kernel::Conjugate, 5.0 * KKT_SOLVES, 5.0),
            passes(Kernel::Operands, 3.0 * KKT_SOLVES + 3.0, 5.0),
            passes(Kernel::Iterate(IterateStage::Aim), 2.0 * KKT_SOLVES + 2.0, 12.0),
        ]
    }

    /// The device's seconds in an interior-point iteration with this plan, by the kernel's name.
    pub(crate) fn by_kernel(
        &self,
        plan: &PlanCounts,
        rates: &Rates,
        arithmetic: Arithmetic,
    ) -> BTreeMap<&'static str, f64> {
        let mut seconds = BTreeMap::new();
        for (dispatches, count) in [(&plan.factor, 1.0), (&plan.solves, KKT_SOLVES)] {
            for &(kernel, cost) in dispatches {
                *seconds.entry(kernel.name()).or_default() += count * rates.forecast(kernel, cost, arithmetic);
            }
        }
        seconds.extend(self.beside_the_factor().map(|it| (it.kernel.name(), it.seconds(rates, arithmetic))));
        seconds
    }

    /// The estimated seconds of an iteration on a GPU. `arithmetic` is the one in which most of a solve's time goes.
    pub(crate) fn on_gpu(&self, rates: &Rates, arithmetic: Arithmetic) -> f64 {
        let Some(FactorWork { flops, entries, levels }) = self.factor else {
            return self.products(Kernel::Step, 2.0).seconds(rates, arithmetic);
        };
        let count = KKT_SOLVES * 2.0 * (FIRST_STAGES + levels / LEVELS_OF_A_STAGE);
        let solves = |kernel, chain| Dispatches { kernel, count, chain, numbers: KKT_SOLVES * SOLVE_NUMBERS * entries };
        let with_factor = [
            Dispatches { kernel: Kernel::UpdateTiles(Source::Same), count: levels, chain: UPDATE_CHAIN, numbers: 0.0 },
            Dispatches { kernel: Kernel::FactorPanels, count: levels, chain: TILE as f64, numbers: 2.0 * entries },
            solves(Kernel::SolveByRows, ROW_CHAIN),
            solves(Kernel::SolveByColumns, COLUMN_CHAIN),
        ];
        let dispatches = with_factor.into_iter().chain(self.beside_the_factor());
        let kernels: f64 = dispatches.map(|it| it.seconds(rates, arithmetic)).sum();
        let tiles = (flops + PADDING_FLOPS * entries) / rates.tile_rate(arithmetic);
        let checks = self.lines * (CHECKING_SECONDS / self.threads.sqrt() + 12.0 / rates.transfer);
        kernels + tiles + KKT_SOLVES * rates.sync + checks
    }

    /// Whether the rest of a solve should end sooner on the GPU, after `done` iterations of `cpu_seconds` each, if the
    /// CPU goes on for `delay` seconds first.
    fn gains(&self, rates: &Rates, arithmetic: Arithmetic, cpu_seconds: f64, done: u64, delay: f64) -> bool {
        let typical = if self.factor.is_some() { ITERATIONS } else { STEPS };
        let left = iterations_left(typical, done) - delay / cpu_seconds;
        let planning = self.factor.map_or(0.0, |factor| PLANNING_SECONDS * factor.entries / self.threads.sqrt());
        let set_up = planning + UPLOAD_SECONDS * self.nonzeros + self.bytes() / rates.transfer;
        left > 0.0 && MARGIN * (set_up + left * self.on_gpu(rates, arithmetic)) < left * cpu_seconds
    }

    /// Whether to start a GPU of which nothing is known yet: whether even the fastest would gain.
    pub(crate) fn might_repay(&self, cpu_seconds: f64, done: u64) -> bool {
        let gains = |delay| self.gains(&Rates::DATA_CENTRE, Arithmetic::F64, cpu_seconds, done, delay);
        // A light solve does not even look at the cache.
        gains(COLD_START_UP) || gains(WARM_START_UP) && gains((self.start_up)())
    }

    /// Whether to move to a GPU that has started.
    pub(crate) fn repays(&self, rates: &Rates, arithmetic: Arithmetic, cpu_seconds: f64, done: u64) -> bool {
        self.gains(rates, arithmetic, cpu_seconds, done, 0.0)
    }

    /// The iteration after which `--device auto` would move to a GPU, in a solve of `iterations` that take the CPU
    /// `cpu_seconds` each.
    pub(crate) fn moves_after(
        &self,
        rates: &Rates,
        arithmetic: Arithmetic,
        cpu_seconds: f64,
        iterations: u64,
    ) -> Option<u64> {
        let begins = match self.might_repay(self.on_cpu(), 0) {
            true => 0,
            false => (1..iterations).find(|&done| self.might_repay(cpu_seconds, done))?,
        };
        let first = begins.saturating_add(((self.start_up)() / cpu_seconds).ceil() as u64);
        (first..iterations).find(|&done| self.repays(rates, arithmetic, cpu_seconds, done))
    }
}

/// A GPU's speeds on a large model, for the choice between the interior method and PDHG. `arithmetic` is the factor's.
pub(crate) fn speeds(rates: &Rates, arithmetic: Arithmetic) -> Speeds {
    let entry_seconds = PRODUCT_NUMBERS * Arithmetic::F32.bytes(1) as f64 / rates.bandwidth;
    Speeds { flop_rate: rates.tile_rate(arithmetic), entry_seconds }
}

#[cfg(test)]
mod tests {
    use super::*;

    const FASTEST: Rates = Rates::DATA_CENTRE;
    /// The rates of an Apple M-series GPU, which shares its memory with the CPU.
    const UNIFIED: Rates =
        Rates { dispatch: 4e-6, load: 3e-7, sync: 2e-4, transfer: 2e10, bandwidth: 4e11, tiles: [5e12, 4e11, 0.0] };

    fn interior(flops: f64, entries: f64, levels: f64, nonzeros: f64, threads: f64) -> Workload {
        let factor = Some(FactorWork { flops, entries, levels });
        Workload { nonzeros, lines: nonzeros / 4.0, factor, threads, start_up: || COLD_START_UP }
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

    /// The counts are those of ex9 and supportcase10, and of qap12 and dfl001, the heaviest small models of Netlib.
    #[test]
    fn beside_sixteen_threads_a_data_centre_card_takes_factors_of_over_1e10_flops_and_no_small_model() {
        let moves_after = |[flops, entries, levels, nonzeros]: [f64; 4], iterations| {
            let work = interior(flops, entries, levels, nonzeros, 16.0);
            work.moves_after(&FASTEST, Arithmetic::F64, work.on_cpu(), iterations)
        };
        for heavy in [[1.2e10, 9.8e6, 108.0, 4.4e5], [1.8e10, 9.5e6, 156.0, 4.7e5]] {
            assert!(moves_after(heavy, 20).is_some(), "{heavy:?}");
        }
        for light in [[2.6e9, 2.3e6, 75.0, 3.8e4], [1.1e9, 1.3e6, 67.0, 3.6e4]] {
            assert_eq!(moves_after(light, 60), None, "{light:?}");
        }
    }

    /// The counts are those of genx-co2-capture. Its iterations took 33 ms on sixteen threads, and 10 ms on an H100.
    #[test]
    fn a_light_factor_moves_if_its_iterations_are_timed_to_be_slow() {
        let work = Workload { start_up: || WARM_START_UP, ..interior(2.1e8, 3.5e6, 30.0, 5e5, 16.0) };
        assert!(work.moves_after(&FASTEST, Arithmetic::F64, 0.033, 45).is_some_and(|iteration| iteration < 10));
        assert_eq!(work.moves_after(&FASTEST, Arithmetic::F64, 0.005, 45), None);
    }

    #[test]
    fn any_one_weakness_rules_a_gpu_out() {
        let fast = FASTEST;
        for weak in [
            Rates { dispatch: 5e-3, ..fast },
            Rates { load: 1e-4, ..fast },
            Rates { sync: 1.0, ..fast },
            Rates { transfer: 1e6, ..fast },
            Rates { bandwidth: 2e9, ..fast },
            Rates { tiles: [5e10; 3], ..fast },
        ] {
            assert!(!moves(interior(3e11, 6e7, 400.0, 2e6, 4.0), &weak, Arithmetic::F64), "{weak:?}");
        }
    }
}
