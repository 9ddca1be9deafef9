//! The ways in which work on the device can fail.

use derive_more::{Display, From};

use crate::runtime::Stop;
use crate::runtime::memory::size;

/// After `Inexact` the device may go on in more precision. After any other failure it is not used again.
#[derive(Clone, Debug, Display, From, PartialEq)]
pub(crate) enum Failure {
    /// One array needs `bytes`, and the device binds at most `limit`.
    #[display("the model does not fit the device: an array of {bytes} bytes is over its {limit}")]
    TooLarge { bytes: u64, limit: u64 },
    /// The device's buffers, or their plan on the host, need at least `bytes`, and the memory limit is `limit`.
    #[display("the GPU path needs at least {}, and the memory limit is {}", size(*bytes), size(*limit))]
    OverLimit { bytes: u64, limit: u64 },
    #[display("the device is out of memory")]
    OutOfMemory,
    #[display("the device was lost ({_0})")]
    Lost(String),
    #[display("the driver refused the work ({_0})")]
    Refused(String),
    /// A submit ended without reaching its marker.
    #[display("the driver aborted the work")]
    Aborted,
    /// A result has failed its check in f64, for the reason given.
    Inexact(String),
    /// The CPU's iterations were faster, as the text says.
    Slow(String),
    #[display("the work was stopped")]
    #[from]
    Stopped(Stop),
}

impl From<wgpu::Error> for Failure {
    fn from(error: wgpu::Error) -> Self {
        match error {
            wgpu::Error::OutOfMemory { .. } => Self::OutOfMemory,
            other => Self::Refused(other.to_string().split_whitespace().collect::<Vec<_>>().join(" ")),
        }
    }
}
