//! Tests of both devices, and of the precision policy that moves work between them.

mod conformance;
#[cfg(feature = "gpu")]
mod faults;
#[cfg(feature = "gpu")]
mod residency;
#[cfg(feature = "gpu")]
mod steps;
