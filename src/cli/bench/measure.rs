//! Measures each stage, and whole solves, of one model.

use std::time::Duration;

use crate::analysis::bench::{Benchmark, Stage, Timing};
use crate::cli::output;
use crate::{Crossover, Device, Error, GpuUsage, Method, Model, Options, Precision, Status};

pub const WHOLE_SOLVE: &str = "whole solve";
/// The timed runs of a stage, of which the fastest counts.
const RUNS: usize = 3;
pub const PDHG_TOLERANCE: f64 = 1e-4;

/// The results for one model.
pub struct Entry {
    pub name: String,
    /// Rows, columns and nonzeros.
    pub size: [usize; 3],
    pub rows: Vec<Row>,
}

/// The results for one stage in one precision.
pub struct Row {
    pub stage: &'static str,
    pub flops: f64,
    pub cpu: Cost,
    /// The GPU's cost. Its time and `error` are NaN without a GPU, or if the two solves did not prove the same status.
    pub gpu: Cost,
    pub precision: Option<Precision>,
    pub error: f64,
    pub traffic: Option<Traffic>,
}

#[derive(Clone, Copy)]
pub struct Cost {
    pub seconds: f64,
    pub bytes: Option<f64>,
}

/// What the GPU did in a whole solve.
pub struct Traffic {
    pub status: Status,
    pub iterations: u64,
    pub usage: GpuUsage,
}

impl Cost {
    fn of(timing: &Timing) -> Self {
        Self { seconds: timing.seconds.iter().copied().fold(f64::INFINITY, f64::min), bytes: timing.bytes }
    }

    pub fn seconds(seconds: f64) -> Self {
        Self { seconds, bytes: None }
    }
}

impl Row {
    pub fn on_cpu(stage: &'static str, flops: f64, cpu: Cost) -> Self {
        Self { stage, flops, cpu, gpu: Cost::seconds(f64::NAN), precision: None, error: f64::NAN, traffic: None }
    }

    pub fn speed_up(&self) -> f64 {
        self.cpu.seconds / self.gpu.seconds
    }
}

/// What all models are measured with.
pub struct Plan<'a> {
    pub options: Options,
    /// The limit of a whole solve.
    pub time_limit: Duration,
    pub precisions: &'a [Precision],
}

impl Plan<'_> {
    /// Times each stage and a whole solve: on the CPU, and on the GPU in each precision.
    pub fn measure(&self, name: &str, model: &Model, method: Method) -> Result<Entry, Error> {
        let benchmark = Benchmark::new(model, method);
        let mut rows = Vec::new();
        for &stage in benchmark.stages() {
            rows.extend(self.stage_rows(&benchmark, stage)?);
        }
        let is_factored = benchmark.stages().contains(&Stage::Factor);
        let flops = benchmark.flops(if is_factored { Stage::Factor } else { Stage::Step });
        drop(benchmark);

        let mut options = self.options.clone();
        options.time_limit(self.time_limit).method(if is_factored { Method::PrimalDual } else { Method::Pdhg });
        if !is_factored {
            options.tolerance(PDHG_TOLERANCE).crossover(Crossover::Off);
        }
        rows.extend(solve_rows(model, flops, &options, self.precisions)?);
        let size = [model.row_count(), model.column_count(), model.nonzero_count()];
        Ok(Entry { name: name.to_owned(), size, rows })
    }

    fn stage_rows(&self, benchmark: &Benchmark, stage: Stage) -> Result<Vec<Row>, Error> {
        let Self { options: base, precisions, .. } = self;
        let cpu = Cost::of(&benchmark.time(stage, &on(base, Device::Cpu, Precision::Auto), RUNS)?);
        let alone = || Row::on_cpu(stage.name(), benchmark.flops(stage), cpu);
        let mut rows = Vec::new();
        // `auto` starts in one of the named precisions, so timing its stages would repeat a row.
        for &precision in precisions.iter().filter(|&&precision| precision != Precision::Auto) {
            match benchmark.time(stage, &on(base, Device::Gpu, precision), RUNS) {
                Ok(timing @ Timing { error, .. }) => {
                    rows.push(Row { gpu: Cost::of(&timing), precision: Some(precision), error, ..alone() })
                }
                Err(cause) => output::note(&format!("{} in {}: {cause}", stage.name(), precision.name())),
            }
        }
        Ok(if rows.is_empty() { vec![alone()] } else { rows })
    }
}

fn on(base: &Options, device: Device, precision: Precision) -> Options {
    let mut options = base.clone();
    options.device(device).precision(precision);
    options
}

fn solve_rows(model: &Model, flops: f64, base: &Options, precisions: &[Precision]) -> Result<Vec<Row>, Error> {
    let right = crate::solve(model, &on(base, Device::Cpu, Precision::Auto))?;
    let alone = || Row::on_cpu(WHOLE_SOLVE, flops * right.iterations as f64, Cost::seconds(right.seconds));
    let row = |&precision: &Precision| {
        let found = crate::solve(model, &on(base, Device::Gpu, precision))?;
        let error = match (found.objective, right.objective) {
            _ if found.status != right.status || !right.status.is_proven() => f64::NAN,
            (Some(found), Some(right)) if right.is_finite() => (found - right).abs() / right.abs().max(1.0),
            _ => 0.0,
        };
        // A solve that was cut short has no time to compare.
        let gpu = Cost::seconds(if error.is_nan() { f64::NAN } else { found.seconds });
        let traffic =
            Traffic { status: found.status, iterations: found.iterations, usage: found.gpu.unwrap_or_default() };
        Ok(Row { gpu, precision: Some(precision), error, traffic: Some(traffic), ..alone() })
    };
    if precisions.is_empty() { Ok(vec![alone()]) } else { precisions.iter().map(row).collect() }
}
