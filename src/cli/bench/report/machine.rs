//! The report's first parts: the machine, the self-test and the adapter's constants.

use std::time::Instant;

use super::super::Arguments;
use super::page::Page;
use crate::analysis::adapters;
use crate::analysis::bench::Benchmark;
use crate::cli::devices::{self, NAMED_PRECISIONS};
use crate::offload::trials::Constant;
use crate::{AdapterInfo, Device, Error, Precision};

/// Each constant, its name, the factor that converts it to its unit, and that unit.
const CONSTANTS: [(Constant, &str, f64, &str); 5] = [
    (Constant::Dispatch, "dispatch, recording included", 1e6, "µs"),
    (Constant::Load, "dependent load", 1e9, "ns"),
    (Constant::Sync, "sync", 1e6, "µs"),
    (Constant::Transfer, "transfer, to and from the host", 1e-9, "GB/s"),
    (Constant::Bandwidth, "memory bandwidth", 1e-9, "GB/s"),
];

/// Writes the report's first parts, and returns the adapter if there is one.
pub fn describe(page: &mut Page, arguments: &Arguments) -> Result<Option<AdapterInfo>, Error> {
    page.table("# Dikin benchmark report\n\n## Machine", &["part", "what"])?;
    page.row(&["version", &format!("dikin {}", env!("CARGO_PKG_VERSION"))])?;
    let [system, processor] = adapters::describe_host();
    page.row(&["system", &system])?;
    page.row(&["CPU", &format!("{processor}; {} threads", rayon::current_num_threads())])?;
    page.row(&["CPU memory bandwidth", &format!("{:.1} GB/s", 1e-9 * Benchmark::copy_rate())])?;
    if arguments.device == Device::Cpu {
        return page.row(&["adapter", "none was asked for"]).map(|()| None);
    }
    let began = Instant::now();
    let adapter = match page.attempt(|| AdapterInfo::choose(arguments.adapter.as_deref())) {
        Ok(adapter) => adapter,
        Err(failure) => return page.row(&["adapter", &failure]).map(|()| None),
    };
    page.row(&["adapter", &format!("{} ({})", adapter.name, devices::kind(&adapter))])?;
    page.row(&["back end", adapter.backend])?;
    page.row(&["driver", &adapter.driver])?;
    let timestamps = if adapters::has_timestamps(&adapter) { "yes" } else { "no" };
    page.row(&["timestamps", timestamps])?;
    page.row(&["loading the driver and opening the device", &format!("{:.2} s", began.elapsed().as_secs_f64())])?;
    if adapter.is_software {
        page.write("\n**The CPU is imitating a GPU here, so the times below say nothing of hardware.**")?;
    }
    let passed = self_test(page, &adapter)?;
    constants(page, &adapter, &passed)?;
    Ok(Some(adapter))
}

/// Writes the self-test's table, and returns the precisions that pass.
fn self_test(page: &mut Page, adapter: &AdapterInfo) -> Result<Vec<Precision>, Error> {
    page.table("\n## Self-test", &["precision", "verdict", "seconds, with compilation"])?;
    let mut passed = Vec::new();
    for precision in NAMED_PRECISIONS {
        let began = Instant::now();
        let verdict = match adapters::offers(adapter, precision) {
            false => "not offered".to_owned(),
            true => page.attempt(|| adapter.self_test(precision)).map_or_else(String::from, |()| {
                passed.push(precision);
                "passes".to_owned()
            }),
        };
        page.row(&[precision.name(), &verdict, &format!("{:.2}", began.elapsed().as_secs_f64())])?;
    }
    Ok(passed)
}

fn constants(page: &mut Page, adapter: &AdapterInfo, precisions: &[Precision]) -> Result<(), Error> {
    page.table("\n## Constants", &["constant", "measured"])?;
    let mut row = |constant: Constant, name: &str, factor: f64, unit: &str| {
        let value = page.attempt(|| adapters::measure_constant(adapter, constant));
        page.row(&[name, &value.map_or_else(String::from, |value| format!("{:.2} {unit}", factor * value))])
    };
    for (constant, name, factor, unit) in CONSTANTS {
        row(constant, name, factor, unit)?;
    }
    for &precision in precisions {
        row(Constant::Tiles(precision), &format!("tile kernel in {}", precision.name()), 1e-9, "GFLOP/s")?;
    }
    match page.attempt(|| adapters::refresh_rates(adapter)) {
        Ok(()) => Ok(()),
        Err(failure) => page.write(&format!("\nKeeping the constants for later solves {failure}")),
    }
}
