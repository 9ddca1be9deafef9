//! `dikin bench`: the CPU beside the GPU, stage by stage.

mod report;

use std::path::PathBuf;
use std::time::{Duration, Instant};

use dikin::{AdapterInfo, Benchmark, Device, Error, Family, Model, Options, Precision, Stage};

use self::report::{Entry, Report, Row, Traffic, WHOLE_SOLVE};
use crate::devices::NAMED_PRECISIONS;
use crate::flags::{self, PRECISIONS, choice};
use crate::output::{self, Exit};

/// The nonzeros of the generated models. A software adapter would take hours over those that suit a GPU.
const SIZES: [usize; 3] = [40_000, 400_000, 4_000_000];
const SOFTWARE_SIZES: [usize; 3] = [1_000, 4_000, 16_000];
/// The timed runs of a stage, of which the fastest counts.
const RUNS: usize = 3;

#[derive(clap::Args)]
pub struct Arguments {
    /// Model files [default: the generated families, at growing sizes]
    #[arg(value_name = "MODEL")]
    models: Vec<PathBuf>,
    /// The nonzeros of the generated models [default: 40000,400000,4000000; less on a software adapter]
    #[arg(long, value_name = "COUNTS", value_delimiter = ',', conflicts_with = "models")]
    sizes: Vec<usize>,
    /// The GPU to use: an index or a part of a name from `dikin devices`
    #[arg(long)]
    adapter: Option<String>,
    /// The precisions to time [default: all that pass their self-test]
    #[arg(long, value_delimiter = ',', value_parser = choice(PRECISIONS))]
    precision: Vec<Precision>,
    /// Stop each whole solve after this long
    #[arg(long, value_name = "SECONDS", default_value = "60", value_parser = flags::seconds)]
    time_limit: Duration,
    /// Print the results as JSON
    #[arg(long)]
    json: bool,
}

pub fn run(arguments: &Arguments) -> Result<Exit, Error> {
    let read = |path: &PathBuf| Ok((path.display().to_string(), Model::read(path)?));
    let models = arguments.models.iter().map(read).collect::<Result<Vec<_>, Error>>()?;
    let began = Instant::now();
    let adapter = AdapterInfo::choose(arguments.adapter.as_deref())?;
    adapter.self_test(arguments.precision.first().copied().unwrap_or_default())?;
    let startup_seconds = began.elapsed().as_secs_f64();
    let precisions = usable_precisions(&adapter, &arguments.precision)?;
    let named = precisions.iter().filter(|&&precision| precision != Precision::Auto);
    let dense_rates = named.map(|&precision| Ok((precision, adapter.dense_rate(precision)?)));
    let mut report =
        Report::new(&adapter, startup_seconds, dense_rates.collect::<Result<_, Error>>()?, arguments.json)?;

    let mut base = Options::default();
    (base.adapter, base.time_limit) = (arguments.adapter.clone(), Some(arguments.time_limit));
    for (name, model) in &models {
        report.add(measure(name, model, &base, &precisions)?)?;
    }
    if models.is_empty() {
        let default = if adapter.is_software { SOFTWARE_SIZES } else { SIZES };
        let mut sizes = if arguments.sizes.is_empty() { default.to_vec() } else { arguments.sizes.clone() };
        sizes.sort_unstable();
        for family in Family::ALL {
            for &size in &sizes {
                report.add(measure(family.name(), &dikin::generate(*family, size, 1)?, &base, &precisions)?)?;
            }
        }
    }
    report.finish().map(|()| Exit::Proven)
}

/// A precision that was asked for must pass its self-test; by default one that fails is left out.
fn usable_precisions(adapter: &AdapterInfo, asked: &[Precision]) -> Result<Vec<Precision>, Error> {
    if !asked.is_empty() {
        return asked.iter().map(|&precision| adapter.self_test(precision).map(|()| precision)).collect();
    }
    let passes = |&precision: &Precision| {
        let note = |cause: &Error| output::log(&format!("note: {} is left out: {cause}", precision.name()));
        adapter.self_test(precision).inspect_err(note).is_ok()
    };
    Ok(NAMED_PRECISIONS.into_iter().chain([Precision::Auto]).filter(passes).collect())
}

fn measure(name: &str, model: &Model, base: &Options, precisions: &[Precision]) -> Result<Entry, Error> {
    let on = |device, precision| {
        let mut options = base.clone();
        (options.device, options.precision) = (device, precision);
        options
    };
    let unlimited = |mut options: Options| {
        options.time_limit = None;
        options
    };
    let fastest = |seconds: &[f64]| seconds.iter().copied().fold(f64::INFINITY, f64::min);
    let (benchmark, cpu) = (Benchmark::new(model)?, on(Device::Cpu, Precision::Auto));
    let mut rows = Vec::new();
    for &stage in Stage::ALL {
        let (flops, cpu_seconds) =
            (benchmark.flops(stage), fastest(&benchmark.time(stage, &unlimited(cpu.clone()), RUNS)?.seconds));
        // `auto` starts in f32, so its stages are those.
        for &precision in precisions.iter().filter(|&&precision| precision != Precision::Auto) {
            match benchmark.time(stage, &unlimited(on(Device::Gpu, precision)), RUNS) {
                Ok(timing) => {
                    let (stage, gpu_seconds, error) = (stage.name(), fastest(&timing.seconds), timing.error);
                    rows.push(Row { stage, precision, flops, cpu_seconds, gpu_seconds, error, traffic: None });
                }
                Err(cause) => output::log(&format!("note: {name}, {} in {}: {cause}", stage.name(), precision.name())),
            }
        }
    }

    let right = dikin::solve(model, &cpu)?;
    for &precision in precisions {
        let found = dikin::solve(model, &on(Device::Gpu, precision))?;
        let error = match (found.objective, right.objective) {
            _ if found.status != right.status || !right.status.is_proven() => f64::NAN,
            (Some(found), Some(right)) if right.is_finite() => (found - right).abs() / right.abs().max(1.0),
            _ => 0.0,
        };
        rows.push(Row {
            stage: WHOLE_SOLVE,
            precision,
            flops: benchmark.flops(Stage::Factor) * right.iterations as f64,
            cpu_seconds: right.seconds,
            // A solve that was cut short has no time to compare.
            gpu_seconds: if error.is_nan() { f64::NAN } else { found.seconds },
            error,
            traffic: Some(Traffic {
                status: found.status,
                iterations: found.iterations,
                usage: found.gpu.unwrap_or_default(),
            }),
        });
    }
    let size = [model.row_count(), model.column_count(), model.nonzero_count()];
    Ok(Entry { name: name.to_owned(), size, rows })
}
