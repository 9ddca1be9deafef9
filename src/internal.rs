//! What the tests, the benchmarks, the Python package and the C API need beyond the API. It may change in any release.

pub use crate::driver::check::is_feasible;
pub use crate::driver::options::table::{OPTIONS, OptionKind, OptionRow, aliases, named, option_row};
use crate::driver::options::{Options, Thresholds};
pub use crate::driver::resources::require_room;
pub use crate::io::read_json_answer;
use crate::lp::Model;
use crate::runtime::Error;
#[cfg(feature = "gpu")]
pub use crate::{
    analysis::adapters::measure_constant,
    analysis::bench::{Benchmark, Stage},
    offload::trials::Constant,
};

/// The thresholds of `options`, for a test to lower.
pub fn thresholds(options: &mut Options) -> &mut Thresholds {
    &mut options.thresholds
}

/// [`Model::read_from`] on this many threads.
pub fn read_on(text: &[u8], threads: usize) -> Result<Model, Error> {
    Model::read_on(text, "the text", Some(threads))
}
