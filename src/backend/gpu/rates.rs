//! How fast a device is, and from that how long a dispatch takes.

use serde::{Deserialize, Serialize};

use super::arithmetic::Arithmetic;
use super::work::Cost;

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
    /// Bytes a second, read and written, in the device's own memory.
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

    pub(crate) fn tile_rate(&self, arithmetic: Arithmetic) -> f64 {
        self.tiles[arithmetic as usize]
    }

    /// The estimated time of one dispatch. The terms overlap on a real device, so their sum is an overestimate.
    pub(crate) fn seconds(&self, cost: Cost, arithmetic: Arithmetic) -> f64 {
        self.dispatch
            + cost.chain as f64 * self.load
            + arithmetic.bytes(1) as f64 * cost.numbers as f64 / self.bandwidth
            + 2.0 * cost.multiply_adds as f64 / self.tile_rate(arithmetic)
    }
}
