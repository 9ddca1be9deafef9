//! How fast a device is, and from that how long a dispatch takes.

use serde::{Deserialize, Serialize};

use super::arithmetic::Arithmetic;
use super::shader::Kernel;
use super::work::Cost;

/// How a kernel's time follows from its [`Cost`]. `docs/internals/gpu.md` gives the source of each figure.
struct Habits {
    /// The dependent loads that take as long as its shortest dispatch, and as one link of its chain.
    fixed_loads: f64,
    loads_of_a_link: f64,
    /// The share of its numbers that reach the memory, and not a cache.
    traffic: f64,
}

impl Habits {
    fn of(kernel: Kernel, arithmetic: Arithmetic) -> Self {
        let (fixed_loads, loads_of_a_link, traffic) = match kernel {
            Kernel::Mark | Kernel::Chase | Kernel::Clear => (4.0, 1.0, 1.0),
            Kernel::Multiply | Kernel::Step => (4.0, 1.0, 0.45),
            Kernel::Scale => (40.0, 1.0, 0.3),
            Kernel::UpdateEntries(_) => (15.0, 2.0, 0.6),
            Kernel::UpdateTiles(_) => (21.0, 0.5, 0.9),
            Kernel::FactorPanels => (10.0, if arithmetic == Arithmetic::Df64 { 1.85 } else { 0.75 }, 0.7),
            Kernel::AddParts => (5.0, 0.4, 1.8),
            Kernel::SolveByRows => (13.0, 4.0, 0.2),
            Kernel::SolveByColumns => (13.0, 0.57, 0.15),
            Kernel::Conjugate => (15.0, 0.9, 0.1),
            Kernel::Operands => (8.0, 3.8, 0.45),
            Kernel::Iterate(_) | Kernel::Restart => (0.0, 19.0, 0.1),
        };
        Self { fixed_loads, loads_of_a_link, traffic }
    }
}

/// The latencies and throughputs of one adapter. Times are in seconds.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Rates {
    /// The time of an empty dispatch that depends on the one before, including its recording.
    pub dispatch: f64,
    /// The time of a load whose address comes from the load before.
    pub load: f64,
    /// The time of a submit and the read-back of one word.
    pub sync: f64,
    /// Bytes a second to and from the host.
    pub transfer: f64,
    /// Bytes a second that a kernel moves in the device's own memory.
    pub bandwidth: f64,
    /// The tile kernel's flops a second, in the order of [`Arithmetic::ALL`].
    pub tiles: [f64; 3],
}

impl Rates {
    /// The rates assumed for hardware until it is measured: those of an old integrated GPU. Compilers turn a df64
    /// multiply-add into some 40 instructions, and consumer GPUs run f64 at as little as 1/64 of their peak in f32.
    pub(crate) const SLOW_HARDWARE: Self =
        Self { dispatch: 2e-5, load: 1e-6, sync: 1e-3, transfer: 2e9, bandwidth: 2e10, tiles: [5e10, 4e9, 3e9] };
    /// The rates assumed for a software adapter. It has no watchdog, so they only bound how late a stop is noticed.
    pub(crate) const SOFTWARE: Self =
        Self { dispatch: 2e-5, load: 1e-8, sync: 5e-4, transfer: 2e9, bandwidth: 4e9, tiles: [2e9, 1e9, 2e9] };

    /// The rates of an H100, which is about the fastest GPU available.
    pub(crate) const DATA_CENTRE: Self = Self {
        dispatch: 2.5e-6,
        load: 1.86e-7,
        sync: 7.8e-5,
        transfer: 7.3e9,
        bandwidth: 2.3e12,
        tiles: [13.9e12, 1.9e12, 10.2e12],
    };
    /// The rates assumed for a consumer card such as an RTX 4060, which has a quarter of an H100's peak in f32.
    pub(crate) const CONSUMER: Self = Self { bandwidth: 2.2e11, tiles: [3.5e12, 4.7e11, 1.8e11], ..Self::DATA_CENTRE };

    /// The rates of a typical card that works in this arithmetic. Unlike measured ones, they are the same in every run.
    pub(crate) fn typical(arithmetic: Arithmetic) -> Self {
        if arithmetic == Arithmetic::F64 { Self::DATA_CENTRE } else { Self::CONSUMER }
    }

    pub(crate) fn tile_rate(&self, arithmetic: Arithmetic) -> f64 {
        self.tiles[arithmetic as usize]
    }

    fn memory_seconds(&self, cost: Cost, arithmetic: Arithmetic) -> f64 {
        arithmetic.bytes(1) as f64 * cost.numbers as f64 / self.bandwidth
    }

    fn flop_seconds(&self, cost: Cost, arithmetic: Arithmetic) -> f64 {
        2.0 * cost.multiply_adds as f64 / self.tile_rate(arithmetic)
    }

    /// A generous estimate of one dispatch's time, in which nothing overlaps.
    pub(crate) fn seconds(&self, cost: Cost, arithmetic: Arithmetic) -> f64 {
        let latency = self.dispatch + cost.chain as f64 * self.load;
        latency + self.memory_seconds(cost, arithmetic) + self.flop_seconds(cost, arithmetic)
    }

    /// The expected time of one dispatch: its latency, and the longer of its memory traffic and its arithmetic.
    pub(crate) fn forecast(&self, kernel: Kernel, cost: Cost, arithmetic: Arithmetic) -> f64 {
        let Habits { fixed_loads, loads_of_a_link, traffic } = Habits::of(kernel, arithmetic);
        let latency = self.dispatch + (fixed_loads + loads_of_a_link * cost.chain as f64) * self.load;
        latency + (traffic * self.memory_seconds(cost, arithmetic)).max(self.flop_seconds(cost, arithmetic))
    }
}
