//! Tests that span several layers, and need more than the API.

mod conformance;
#[cfg(feature = "gpu")]
mod faults;
mod progress;
#[cfg(feature = "gpu")]
mod residency;
#[cfg(feature = "gpu")]
mod steps;
