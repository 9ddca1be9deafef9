//! The stages of `dikin bench` under criterion, on the CPU and on the GPU in each precision that it passes.

use std::time::Duration;

use criterion::{Criterion, SamplingMode, Throughput};
use dikin::internal::{Benchmark, Stage};
use dikin::{AdapterInfo, Device, Family, Method, Options, Precision};

/// The nonzeros of each model, unless `DIKIN_BENCH_SIZE` gives them.
const SIZE: usize = 100_000;
const SOFTWARE_SIZE: usize = 2_000;

fn contenders(adapter: Option<&AdapterInfo>) -> Vec<(&'static str, Options)> {
    let contender = |name, device, precision| {
        let mut options = Options::new();
        options.device(device).precision(precision);
        (name, options)
    };
    let passes = |&precision: &Precision| adapter.is_some_and(|adapter| adapter.self_test(precision).is_ok());
    let precisions = [Precision::F32, Precision::Df64, Precision::F64].into_iter().filter(passes);
    let on_gpu = precisions.map(|precision| contender(precision.name(), Device::Gpu, precision));
    [contender("cpu", Device::Cpu, Precision::Auto)].into_iter().chain(on_gpu).collect()
}

fn stages(criterion: &mut Criterion) {
    let adapter = AdapterInfo::choose(None).inspect_err(|advice| eprintln!("{advice}")).ok();
    let default = if adapter.as_ref().is_some_and(|adapter| adapter.is_software) { SOFTWARE_SIZE } else { SIZE };
    let size = std::env::var("DIKIN_BENCH_SIZE").map_or(default, |size| size.parse().expect("a count of nonzeros"));
    let contenders = contenders(adapter.as_ref());
    for &family in Family::ALL {
        let model = dikin::generate(family, size, 1).unwrap();
        let benchmark = Benchmark::new(&model, Method::Auto);
        // `None` is the whole solve.
        for stage in benchmark.stages().iter().copied().map(Some).chain([None]) {
            let mut group =
                criterion.benchmark_group(format!("{}/{}", family.name(), stage.map_or("whole solve", Stage::name)));
            group.sampling_mode(SamplingMode::Flat);
            if let Some(stage) = stage {
                group.throughput(Throughput::Elements(benchmark.flops(stage) as u64));
            }
            for (name, options) in &contenders {
                group.bench_function(*name, |bencher| match stage {
                    Some(stage) => bencher.iter_custom(|runs| {
                        let timing = benchmark.time(stage, options, runs as usize).unwrap();
                        Duration::from_secs_f64(timing.seconds.iter().sum())
                    }),
                    None => bencher.iter(|| dikin::solve(&model, options).unwrap()),
                });
            }
        }
    }
}

fn main() {
    let mut criterion = Criterion::default()
        .sample_size(10)
        .warm_up_time(Duration::from_millis(100))
        .measurement_time(Duration::from_millis(400))
        .configure_from_args();
    stages(&mut criterion);
    criterion.final_summary();
}
