//! The flags that become the solver's options.

use std::path::PathBuf;
use std::time::Duration;

use clap::builder::{PossibleValuesParser, TypedValueParser};
use dikin::{Crossover, Device, Error, Method, Model, Options, Precision};

/// What every command that solves takes.
#[derive(clap::Args)]
#[command(next_help_heading = "Solver")]
pub struct SolverFlags {
    /// Where the linear algebra runs; `auto` never picks a software adapter
    #[arg(long, default_value = "auto", value_parser = choice(DEVICES))]
    device: Device,
    /// The GPU to use: an index or a part of a name from `dikin devices`
    #[arg(long)]
    adapter: Option<String>,
    /// The arithmetic of the GPU's factor
    #[arg(long, default_value = "auto", value_parser = choice(PRECISIONS))]
    precision: Precision,
    /// A start point: a solution file, or lines of `name value`
    #[arg(long, value_name = "FILE")]
    start: Option<PathBuf>,
    /// The largest relative residual and gap of an optimum
    #[arg(long, default_value = "1e-8", value_parser = tolerance, allow_negative_numbers = true)]
    tolerance: f64,
    /// Stop after this long, with the best point found
    #[arg(long, value_name = "SECONDS", value_parser = seconds, allow_negative_numbers = true)]
    time_limit: Option<Duration>,
    /// Stop after this many iterations, with the best point found
    #[arg(long, value_name = "COUNT")]
    iteration_limit: Option<u64>,
    /// The memory that the factor may take, such as 512M or 4G [default: what is available]
    #[arg(long, value_name = "SIZE", value_parser = size)]
    memory_limit: Option<u64>,
    /// The number of threads, on which the answer does not depend [default: one for each core]
    #[arg(long, value_name = "COUNT", value_parser = clap::value_parser!(u16).range(1..))]
    threads: Option<u16>,
}

impl SolverFlags {
    pub fn device_options(&self) -> Options {
        let mut options = Options::default();
        options.device = self.device;
        options.adapter = self.adapter.clone();
        options.precision = self.precision;
        options
    }

    /// Reads the start point too, whose names are those of `model`.
    pub fn options(&self, model: &Model) -> Result<Options, Error> {
        let mut options = self.device_options();
        options.start = self.start.as_ref().map(|path| model.read_start(path)).transpose()?;
        options.tolerance = self.tolerance;
        options.time_limit = self.time_limit;
        options.iteration_limit = self.iteration_limit;
        options.memory_limit = self.memory_limit;
        options.threads = self.threads.map(usize::from);
        Ok(options)
    }
}

/// The choice of algorithm, which `sweep` makes itself.
#[derive(clap::Args)]
#[command(next_help_heading = "Method")]
pub struct MethodFlags {
    /// The algorithm
    #[arg(long, default_value = "auto", value_parser = choice(METHODS))]
    method: Method,
    /// Affine scaling's step fraction, above 0 and at most 1
    #[arg(long, default_value = "0.9", value_parser = theta, allow_negative_numbers = true)]
    theta: f64,
    /// Whether to simplify the model first [default: on, but off for `affine` or `pdhg` with `--start`]
    #[arg(long, value_parser = choice(&[("on", true), ("off", false)]))]
    presolve: Option<bool>,
    /// Whether to go on to a vertex and its basis; `auto` gives up after about as much work as the solve took
    #[arg(long, default_value = "auto", value_parser = choice(CROSSOVERS))]
    pub crossover: Crossover,
}

impl MethodFlags {
    pub fn apply(&self, options: &mut Options) {
        options.method = self.method;
        options.theta = self.theta;
        options.presolve = self.presolve;
        options.crossover = self.crossover;
    }
}

type Choices<T> = &'static [(&'static str, T)];

const METHODS: Choices<Method> =
    &[("auto", Method::Auto), ("primal-dual", Method::PrimalDual), ("affine", Method::Affine), ("pdhg", Method::Pdhg)];
const CROSSOVERS: Choices<Crossover> = &[("auto", Crossover::Auto), ("on", Crossover::On), ("off", Crossover::Off)];
const DEVICES: Choices<Device> = &[("auto", Device::Auto), ("cpu", Device::Cpu), ("gpu", Device::Gpu)];
pub const PRECISIONS: Choices<Precision> =
    &[("auto", Precision::Auto), ("f32", Precision::F32), ("df64", Precision::Df64), ("f64", Precision::F64)];

pub fn choice<T: Copy + Send + Sync>(choices: Choices<T>) -> impl TypedValueParser<Value = T> {
    PossibleValuesParser::new(choices.iter().map(|choice| choice.0))
        .try_map(|word| choices.iter().find(|choice| choice.0 == word).map(|choice| choice.1).ok_or("no such value"))
}

fn number_where(text: &str, is_valid: impl Fn(f64) -> bool, expected: &str) -> Result<f64, String> {
    text.parse().ok().filter(|&value| is_valid(value)).ok_or_else(|| format!("expected {expected}"))
}

pub fn tolerance(text: &str) -> Result<f64, String> {
    number_where(text, |value| value > 0.0 && value < 1.0, "a number between 0 and 1, such as 1e-6")
}

fn theta(text: &str) -> Result<f64, String> {
    number_where(text, |value| value > 0.0 && value <= 1.0, "a number above 0 and at most 1")
}

pub fn seconds(text: &str) -> Result<Duration, String> {
    let seconds = number_where(text, |value| value >= 0.0, "a number of seconds, such as 60 or 0.5")?;
    Ok(Duration::try_from_secs_f64(seconds).unwrap_or(Duration::MAX))
}

/// Bytes, or a number with K, M, G or T for a power of 1024.
fn size(text: &str) -> Result<u64, String> {
    let text = text.to_ascii_uppercase();
    let text = text.strip_suffix("IB").or(text.strip_suffix('B')).unwrap_or(&text);
    let unit = (1..).zip(['K', 'M', 'G', 'T']).find_map(|(power, unit)| Some((text.strip_suffix(unit)?, power)));
    let (digits, power) = unit.unwrap_or((text, 0));
    let count = number_where(digits.trim(), |value| value > 0.0, "a size such as 512M or 4G")?;
    Ok((count * 1024f64.powi(power)) as u64)
}
