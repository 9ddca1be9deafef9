//! Tests of both devices, and of the ladder between them.

mod conformance;
#[cfg(feature = "gpu")]
mod faults;
#[cfg(feature = "gpu")]
mod steps;
