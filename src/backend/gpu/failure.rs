//! The ways in which work on the device can fail.

use std::fmt;

use crate::runtime::Stop;
use crate::runtime::memory::size;

#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Failure {
    /// One array needs `bytes`, and the device binds at most `limit`.
    TooLarge {
        bytes: u64,
        limit: u64,
    },
    /// The device's buffers, or their plan on the host, need at least `bytes`, and the memory limit is `limit`.
    OverLimit {
        bytes: u64,
        limit: u64,
    },
    OutOfMemory,
    Lost(String),
    /// The driver or wgpu refused a command.
    Refused(String),
    /// A submit ended without reaching its marker.
    Aborted,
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

impl From<Stop> for Failure {
    fn from(stop: Stop) -> Self {
        Self::Stopped(stop)
    }
}

impl fmt::Display for Failure {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::TooLarge { bytes, limit } => {
                write!(formatter, "the model does not fit the device: an array of {bytes} bytes is over its {limit}")
            }
            Self::OverLimit { bytes, limit } => {
                write!(
                    formatter,
                    "the GPU path needs at least {}, and the memory limit is {}",
                    size(*bytes),
                    size(*limit)
                )
            }
            Self::OutOfMemory => formatter.write_str("the device is out of memory"),
            Self::Lost(cause) => write!(formatter, "the device was lost ({cause})"),
            Self::Refused(cause) => write!(formatter, "the driver refused the work ({cause})"),
            Self::Aborted => formatter.write_str("the driver aborted the work"),
            Self::Stopped(_) => formatter.write_str("the work was stopped"),
        }
    }
}
