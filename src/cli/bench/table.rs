//! The benchmark's table and JSON.

use serde_json::{Map, Value, json};

use super::measure::{Cost, Entry, Row, Traffic};
use crate::analysis::adapters::has_timestamps;
use crate::cli::devices;
use crate::cli::output::{self, print};
use crate::{AdapterInfo, Error, Precision};

/// What is known of the adapter before any model runs.
pub struct Gpu {
    pub adapter: AdapterInfo,
    pub precisions: Vec<Precision>,
    pub startup_seconds: f64,
    pub dense_rates: Vec<(Precision, f64)>,
    pub copy_rate: f64,
}

/// A table is printed as it grows, and JSON at the end.
pub struct Table {
    json: Option<Value>,
    /// The memory bandwidth of the CPU and of the GPU (NaN without one), in bytes per second.
    copy_rates: [f64; 2],
    pub entries: Vec<Entry>,
}

impl Cost {
    fn gigabytes_a_second(self) -> Option<f64> {
        Some(self.bytes? / self.seconds * 1e-9)
    }
}

impl Row {
    fn gigaflops(&self, cost: Cost) -> f64 {
        self.flops / cost.seconds * 1e-9
    }

    fn text(&self, copy_rates: [f64; 2]) -> String {
        let (stage, precision) = (self.stage, self.precision.map_or("", Precision::name));
        let [cpu, gpu] =
            [self.cpu, self.gpu].map(|cost| format!("{:>10.3} {:>7.2}", 1e3 * cost.seconds, self.gigaflops(cost)));
        let mut text = format!("{stage:<18} {precision:<4} {cpu} {gpu} {:>8.3} {:>6.0e}", self.speed_up(), self.error);
        for ((device, cost), copy_rate) in [("CPU", self.cpu), ("GPU", self.gpu)].into_iter().zip(copy_rates) {
            if let Some(rate) = cost.gigabytes_a_second() {
                text += &format!("  {device} {rate:.1} GB/s, {:.0}% of a copy", 1e11 * rate / copy_rate);
            }
        }
        if let Some(Traffic { status, iterations, usage }) = &self.traffic {
            let each = |count: u64| count as f64 / usage.iterations.max(1) as f64;
            let (dispatches, syncs, kilobytes) =
                (each(usage.dispatches), each(usage.syncs), each(usage.bytes_sent + usage.bytes_read) / 1e3);
            text += &format!("  {}, {}/{iterations} on GPU", status.name(), usage.iterations);
            text += &format!(", each {dispatches:.0} dispatches, {syncs:.2} syncs, {kilobytes:.1} kB");
        }
        text.replace("NaN", "  -")
    }

    fn json(&self) -> Value {
        let cost = |cost: Cost| json!({"seconds": cost.seconds, "gflops": self.gigaflops(cost), "gigabytes_a_second": cost.gigabytes_a_second()});
        let mut row = json!({
            "stage": self.stage,
            "precision": self.precision.map(Precision::name),
            "flops": self.flops,
            "cpu": cost(self.cpu),
            "gpu": self.precision.map(|_| cost(self.gpu)),
            "speed_up": self.speed_up(),
            "error": self.error,
        });
        if let Some(Traffic { status, iterations, usage }) = &self.traffic {
            row["solve"] = json!({
                "status": status.name(),
                "iterations": iterations,
                "gpu_iterations": usage.iterations,
                "dispatches": usage.dispatches,
                "syncs": usage.syncs,
                "bytes_sent": usage.bytes_sent,
                "bytes_read": usage.bytes_read,
            });
        }
        row
    }
}

impl Entry {
    /// Whether some precision proved the CPU's answer sooner, with most of its iterations on the GPU.
    fn gpu_wins(&self) -> bool {
        let used_gpu = |traffic: &Traffic| 2 * traffic.usage.iterations > traffic.iterations;
        self.rows.iter().any(|row| row.traffic.as_ref().is_some_and(used_gpu) && row.speed_up() > 1.0)
    }

    fn json(&self) -> Value {
        let ([rows, columns, nonzeros], stages) = (self.size, self.rows.iter().map(Row::json).collect::<Vec<_>>());
        json!({"name": self.name, "rows": rows, "columns": columns, "nonzeros": nonzeros, "stages": stages})
    }
}

/// The least size in nonzeros from which the GPU wins at every size. `entries` must be sorted by size.
fn winning_size(entries: &[Entry]) -> Option<usize> {
    entries.iter().rev().take_while(|entry| entry.gpu_wins()).last().map(|entry| entry.size[2])
}

impl Gpu {
    fn gigaflops(&self) -> impl Iterator<Item = (&'static str, f64)> {
        self.dense_rates.iter().map(|(precision, rate)| (precision.name(), rate * 1e-9))
    }

    fn introduce(&self) -> Result<(), Error> {
        print(&format!("Adapter {}", devices::title(&self.adapter)))?;
        if self.adapter.is_software {
            print(
                "The CPU is imitating a GPU: the errors and counts below are real, but the times say nothing of hardware.",
            )?;
        }
        let clock = if has_timestamps(&self.adapter) { "timestamp queries" } else { "the host's clock" };
        print(&format!("Start-up {:.2} s, not counted below. Kernels are timed by {clock}.", self.startup_seconds))?;
        let rates: String =
            self.gigaflops().map(|(name, rate)| format!(" Dense tiles in {name}: {rate:.2} GFLOP/s.")).collect();
        print(&format!("It copies {:.1} GB/s.{rates}", self.copy_rate * 1e-9))
    }
}

impl Table {
    /// Starts the table. `copy_rate` is the CPU's memory bandwidth, in bytes per second.
    pub fn new(gpu: Option<&Gpu>, copy_rate: f64, json: bool) -> Result<Self, Error> {
        let (threads, copy_rates) =
            (rayon::current_num_threads(), [copy_rate, gpu.map_or(f64::NAN, |gpu| gpu.copy_rate)]);
        let json = json.then(|| {
            json!({
                "format": 1,
                "adapter": gpu.map(|gpu| devices::describe(&gpu.adapter)),
                "timestamps": gpu.map(|gpu| has_timestamps(&gpu.adapter)),
                "threads": threads,
                "startup_seconds": gpu.map(|gpu| gpu.startup_seconds),
                "dense_gflops": gpu.map(|gpu| Map::from_iter(gpu.gigaflops().map(|it| (it.0.to_owned(), it.1.into())))),
                "copy_gigabytes_a_second": {"cpu": copy_rates[0] * 1e-9, "gpu": copy_rates[1] * 1e-9},
            })
        });
        if json.is_none() {
            gpu.map_or(Ok(()), Gpu::introduce)?;
            print(&format!("The CPU has {threads} threads, and copies {:.1} GB/s.", copy_rate * 1e-9))?;
        }
        Ok(Self { json, copy_rates, entries: Vec::new() })
    }

    pub fn add(&mut self, entry: Entry) -> Result<(), Error> {
        if self.json.is_none() {
            let (name, [rows, columns, nonzeros]) = (output::harmless(&entry.name), entry.size);
            print(&format!("\n{name}: {rows} rows, {columns} columns, {nonzeros} nonzeros"))?;
            print("stage                       CPU ms GFLOP/s     GPU ms GFLOP/s speed-up  error")?;
            entry.rows.iter().try_for_each(|row| print(&row.text(self.copy_rates)))?;
        }
        self.entries.push(entry);
        Ok(())
    }

    pub fn finish(self) -> Result<(), Error> {
        let mut families = self.entries.chunk_by(|a, b| a.name == b.name);
        if let Some(mut json) = self.json {
            json["models"] = self.entries.iter().map(Entry::json).collect();
            json["gpu_wins_from"] = families.map(|family| (family[0].name.clone(), winning_size(family))).collect();
            return print(&json.to_string());
        } else if self.copy_rates[1].is_nan() {
            return Ok(());
        }
        print("")?;
        families.try_for_each(|family| {
            let verdict = match winning_size(family) {
                Some(size) => format!("the GPU wins from {size} nonzeros"),
                None => {
                    format!("the GPU does not win at {} nonzeros, the most tried", family[family.len() - 1].size[2])
                }
            };
            print(&output::harmless(&format!("{}: {verdict}", family[0].name)))
        })
    }
}

#[test]
fn the_gpu_wins_from_the_size_after_its_last_loss() {
    let entry = |&(nonzeros, gpu_seconds, on_gpu): &(usize, f64, u64)| {
        let usage = crate::GpuUsage { iterations: on_gpu, ..Default::default() };
        let traffic = Some(Traffic { status: crate::Status::Optimal, iterations: 10, usage });
        let row = Row { gpu: Cost::seconds(gpu_seconds), traffic, ..Row::on_cpu("", 1.0, Cost::seconds(1.0)) };
        Entry { name: String::new(), size: [1, 1, nonzeros], rows: vec![row] }
    };
    let from = |runs: &[_]| winning_size(&runs.iter().map(entry).collect::<Vec<_>>());
    assert_eq!(from(&[(1, 0.9, 10), (2, 1.1, 10), (3, 0.5, 10), (4, 0.2, 10)]), Some(3));
    assert_eq!(from(&[(1, 0.5, 0)]), None, "the CPU did the work");
    assert_eq!(from(&[(1, f64::NAN, 10)]), None, "the solve was not finished");
}
