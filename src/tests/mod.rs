//! Tests of both devices, of the precision policy that moves work between them, and of a solve on several ranks.

mod conformance;
#[cfg(feature = "gpu")]
mod faults;
mod ranks;
#[cfg(feature = "gpu")]
mod residency;
#[cfg(feature = "gpu")]
mod steps;
