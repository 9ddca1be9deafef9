//! Dikin solves large sparse linear programs by interior-point methods, on the CPU or on any GPU.

mod auxiliary;
mod basis;
mod budget;
mod cpu;
mod crossover;
mod device;
mod error;
mod event;
mod explain;
mod explanation;
mod formats;
mod generate;
#[cfg(feature = "gpu")]
mod gpu;
mod inspect;
mod lu;
mod memory;
mod methods;
mod model;
mod monitor;
mod options;
mod parallel;
mod presolve;
mod problem;
mod projection;
mod referee;
mod saddle;
mod search;
mod solution;
mod solve;
mod sparse;
mod standard;
mod symbolic;
mod verify;
mod vertex;

pub use basis::{Basis, BasisStatus, Range, Ranging};
pub use device::WarmUp;
#[cfg(feature = "gpu")]
pub use device::{AdapterInfo, Benchmark, Stage, Timing};
pub use error::Error;
pub use event::{Event, Iteration};
pub use explain::explain;
pub use explanation::{Explanation, Limit};
pub use formats::{Answer, check_writable};
pub use generate::{Family, generate};
pub use inspect::{FactorForecast, Inspection, Magnitudes, Sizes, inspect};
pub use model::{Model, ModelBuilder, Sense};
pub use options::{Crossover, Device, Method, Options, Precision};
pub use solution::{GpuUsage, Residuals, Solution, Status};
pub use solve::solve;
pub use verify::{Verdict, check};
