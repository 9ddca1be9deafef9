//! The flags that become the solver's options.

use std::path::PathBuf;
use std::time::Duration;

use crate::{Crossover, Device, Error, Method, Model, Options, Precision};
use clap::builder::{PossibleValuesParser, TypedValueParser};

use super::paths::Role;
use super::{interrupt, output};

/// What every command that solves takes.
#[derive(clap::Args)]
#[command(next_help_heading = "Solver")]
pub struct SolverFlags {
    /// Where the linear algebra runs; `auto` never picks a software adapter
    #[arg(long, default_value = "auto", value_parser = choice(Device::ALL, Device::name))]
    device: Device,
    /// The GPU to use: an index or a part of a name from `dikin devices`
    #[arg(long)]
    adapter: Option<String>,
    /// The arithmetic of the GPU's factor, or of its pdhg step
    #[arg(long, default_value = "auto", value_parser = choice(Precision::ALL, Precision::name))]
    precision: Precision,
    /// A start point for `affine` or `pdhg`: a solution file, or lines of `name value`
    #[arg(long, value_name = "FILE")]
    start: Option<PathBuf>,
    /// The largest relative residual and gap of an optimum
    #[arg(long, default_value = "1e-8", value_parser = tolerance, allow_negative_numbers = true)]
    pub tolerance: f64,
    /// Stop after this long, with the best point found
    #[arg(long, value_name = "SECONDS", value_parser = seconds, allow_negative_numbers = true)]
    time_limit: Option<Duration>,
    /// Stop after this many iterations, with the best point found
    #[arg(long, value_name = "COUNT")]
    iteration_limit: Option<u64>,
    /// The memory that the factor and the GPU's buffers may take, such as 512M or 4G [default: what is available]
    #[arg(long, value_name = "SIZE", value_parser = size)]
    memory_limit: Option<u64>,
    /// The number of threads, on which the answer does not depend [default: one for each core]
    #[arg(long, value_name = "COUNT", value_parser = clap::value_parser!(u16).range(1..))]
    threads: Option<u16>,
}

impl SolverFlags {
    pub fn start_role(&self) -> Role<'_> {
        (self.start.as_deref(), "start point")
    }

    /// All but the start.
    pub fn options(&self) -> Options {
        let mut options = Options::new();
        options.device(self.device).precision(self.precision).tolerance(self.tolerance);
        self.adapter.as_ref().map(|adapter| options.adapter(adapter));
        self.time_limit.map(|limit| options.time_limit(limit));
        self.iteration_limit.map(|limit| options.iteration_limit(limit));
        self.memory_limit.map(|limit| options.memory_limit(limit));
        self.threads.map(|threads| options.threads(threads.into()));
        options
    }

    /// Reads the start point, whose names are those of `model`, and makes Ctrl-C end the solve with its best point.
    pub fn prepare(&self, options: &mut Options, model: &Model) -> Result<(), Error> {
        if let Some(path) = &self.start {
            options.start(model.read_start(path)?);
        }
        options.interrupt(interrupt::defer());
        Ok(())
    }
}

/// The choice of algorithm, which `sweep` makes itself.
#[derive(clap::Args)]
#[command(next_help_heading = "Method")]
pub struct MethodFlags {
    /// The algorithm; `auto` is primal-dual, or pdhg where the factor would not fit or would cost far more
    #[arg(long, default_value = "auto", value_parser = choice(Method::ALL, Method::name))]
    method: Method,
    /// The step fraction of `affine`, above 0 and at most 1 [default: 0.9]
    #[arg(long, value_parser = theta, allow_negative_numbers = true)]
    theta: Option<f64>,
    /// Whether to simplify the model first [default: on, but off for `affine` or `pdhg` with `--start`]
    #[arg(long, value_parser = choice(&[true, false], |is_on| if is_on { "on" } else { "off" }))]
    presolve: Option<bool>,
    /// Whether to go on to a vertex and its basis; `auto` gives up after about as much work as the solve took
    #[arg(long, default_value = "auto", value_parser = choice(Crossover::ALL, Crossover::name))]
    pub crossover: Crossover,
}

impl MethodFlags {
    pub fn apply(&self, options: &mut Options) {
        options.method(self.method).crossover(self.crossover);
        self.theta.map(|theta| options.theta(theta));
        if self.theta.is_some() && self.method != Method::Affine {
            output::note("--theta has no effect without --method affine");
        }
        self.presolve.map(|presolve| options.presolve(presolve));
    }
}

/// Takes one of `choices`, by its name.
pub fn choice<T: Copy + Send + Sync>(
    choices: &'static [T],
    name: fn(T) -> &'static str,
) -> impl TypedValueParser<Value = T> {
    PossibleValuesParser::new(choices.iter().copied().map(name))
        .try_map(move |word| choices.iter().copied().find(|&choice| name(choice) == word).ok_or("no such value"))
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
