//! Dikin solves large sparse linear programs by interior-point methods, on the CPU or on any GPU.

mod error;
mod event;
mod formats;
mod model;
mod monitor;
mod options;
mod problem;
mod projection;
mod solution;
mod solve;
mod sparse;
mod symbolic;
mod verify;

pub use error::Error;
pub use event::{Event, Iteration};
pub use formats::{Answer, check_writable};
pub use model::{Model, ModelBuilder, Sense};
pub use options::{Device, Method, Options, Precision};
pub use solution::{GpuUsage, Residuals, Solution, Status};
pub use solve::solve;
pub use verify::{Verdict, check};
