//! `dikin bench`: the CPU beside the GPU, stage by stage.

mod measure;
mod picture;
mod report;
mod table;

use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

use super::devices::NAMED_PRECISIONS;
use super::flags::{RelaxFlag, choice};
use super::output::{self, Exit};
use super::paths::check_output;
use super::plot;
use crate::analysis::adapters::measure_constant;
use crate::analysis::bench::Benchmark;
use crate::driver::options::table::parse_seconds;
use crate::offload::trials::Constant;
use crate::{AdapterInfo, Device, Error, Family, Method, Model, Options, Precision};

use self::measure::Plan;
use self::table::{Gpu, Table};

/// The nonzeros of the generated models. A software adapter would take hours over those that suit a GPU.
const SIZES: [usize; 3] = [40_000, 400_000, 4_000_000];
const SOFTWARE_SIZES: [usize; 3] = [1_000, 3_000, 9_000];

#[derive(clap::Args)]
pub struct Arguments {
    /// Model files [default: the generated families, at growing sizes]
    #[arg(value_name = "MODEL")]
    models: Vec<PathBuf>,
    /// The nonzeros of the generated models [default: 40000,400000,4000000; less on a software adapter]
    #[arg(long, value_name = "COUNTS", value_delimiter = ',', conflicts_with = "models")]
    sizes: Vec<usize>,
    /// `pdhg` times the first-order step alone, and whole solves by it to 1e-4
    #[arg(long, default_value = "auto", value_parser = choice(&[Method::Auto, Method::Pdhg], Method::name))]
    method: Method,
    /// `cpu` times the CPU alone, and needs no adapter
    #[arg(long, default_value = "gpu", value_parser = choice(&[Device::Gpu, Device::Cpu], Device::name))]
    device: Device,
    /// The GPU to use: an index or a part of a name from `dikin devices`
    #[arg(long)]
    adapter: Option<String>,
    /// The precisions to time [default: all that pass their self-test]; a report solves in the first, or in `auto`
    #[arg(long, value_delimiter = ',', value_parser = choice(Precision::ALL, Precision::name))]
    precision: Vec<Precision>,
    /// Stop each whole solve after this long
    #[arg(long, value_name = "SECONDS", default_value = "60", value_parser = parse_seconds)]
    time_limit: Duration,
    /// Draw the CPU's times beside the GPU's in this .svg file
    #[arg(long, value_name = "FILE")]
    plot: Option<PathBuf>,
    /// Test and measure the adapter, solve by both methods on both devices, and write it all to this .md file
    #[arg(long, value_name = "FILE", conflicts_with_all = ["plot", "json"])]
    report: Option<PathBuf>,
    /// About how long the report may take; generated models grow until it is spent
    #[arg(long, value_name = "SECONDS", default_value = "300", value_parser = parse_seconds, requires = "report")]
    report_time: Duration,
    /// Print the results as JSON
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    integers: RelaxFlag,
}

impl Arguments {
    /// Reads a model. Integer columns are refused before any stage is timed, or else relaxed.
    fn read(&self, path: &Path) -> Result<Model, Error> {
        let mut model = Model::read(path)?;
        if model.admit_integers(self.integers.relax)? {
            output::note(&format!("the integer columns of {} are relaxed", path.display()));
            model.set_integer_columns([])?;
        }
        Ok(model)
    }
}

pub fn run(arguments: &Arguments) -> Result<Exit, Error> {
    for (name, is_given) in [("adapter", arguments.adapter.is_some()), ("precision", !arguments.precision.is_empty())] {
        if is_given && arguments.device == Device::Cpu {
            output::warn(&format!("the option `{name}` has no effect when the device is cpu"));
        }
    }
    let inputs: Vec<_> = arguments.models.iter().map(|path| (Some(path.as_path()), "model")).collect();
    if let Some(path) = &arguments.report {
        check_output((Some(path), "report"), &inputs)?;
        return report::run(path, arguments);
    }
    plot::check_path(arguments.plot.as_deref(), &inputs)?;
    let read = |path: &PathBuf| Ok((path.display().to_string(), arguments.read(path)?));
    let models = arguments.models.iter().map(read).collect::<Result<Vec<_>, Error>>()?;
    let gpu = (arguments.device == Device::Gpu).then(|| start(arguments)).transpose()?;
    let precisions = gpu.as_ref().map_or(&[][..], |gpu| &gpu.precisions);
    let mut table = Table::new(gpu.as_ref(), Benchmark::copy_rate(), arguments.json)?;

    let mut plan = Plan { options: Options::new(), time_limit: arguments.time_limit, precisions };
    if let Some(adapter) = &arguments.adapter {
        plan.options.adapter(adapter);
    }
    for (name, model) in &models {
        table.add(plan.measure(name, model, arguments.method)?)?;
    }
    if models.is_empty() {
        let default = if gpu.as_ref().is_some_and(|gpu| gpu.adapter.is_software) { SOFTWARE_SIZES } else { SIZES };
        let mut sizes = if arguments.sizes.is_empty() { default.to_vec() } else { arguments.sizes.clone() };
        sizes.sort_unstable();
        for &family in Family::ALL {
            let method = if family == Family::Coverage { Method::Pdhg } else { arguments.method };
            for &size in &sizes {
                table.add(plan.measure(family.name(), &crate::generate(family, size, 1)?, method)?)?;
            }
        }
    }
    let drawn = plot::save(arguments.plot.as_deref(), || picture::draw(&table.entries, gpu.as_ref()));
    table.finish().and(drawn).map(|()| Exit::Proven)
}

fn start(arguments: &Arguments) -> Result<Gpu, Error> {
    let began = Instant::now();
    let advise = |error| Error::Device(format!("{error}; `--device cpu` times the CPU alone"));
    let adapter = AdapterInfo::choose(arguments.adapter.as_deref()).map_err(advise)?;
    adapter.self_test(arguments.precision.first().copied().unwrap_or_default())?;
    let startup_seconds = began.elapsed().as_secs_f64();

    let precisions = usable_precisions(&adapter, &arguments.precision)?;
    let named = precisions.iter().filter(|&&precision| precision != Precision::Auto);
    let dense_rates = named.map(|&precision| Ok((precision, measure_constant(&adapter, Constant::Tiles(precision))?)));
    let dense_rates = dense_rates.collect::<Result<_, Error>>()?;
    Ok(Gpu {
        startup_seconds,
        dense_rates,
        copy_rate: measure_constant(&adapter, Constant::Bandwidth)?,
        precisions,
        adapter,
    })
}

/// A precision that was asked for must pass its self-test; by default one that fails is left out.
fn usable_precisions(adapter: &AdapterInfo, asked: &[Precision]) -> Result<Vec<Precision>, Error> {
    if !asked.is_empty() {
        return asked.iter().map(|&precision| adapter.self_test(precision).map(|()| precision)).collect();
    }
    let passes = |&precision: &Precision| {
        let note = |cause: &Error| output::note(&format!("{} is left out: {cause}", precision.name()));
        adapter.self_test(precision).inspect_err(note).is_ok()
    };
    Ok(NAMED_PRECISIONS.into_iter().chain([Precision::Auto]).filter(passes).collect())
}
