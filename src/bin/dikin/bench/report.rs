//! The benchmark's table and JSON.

use dikin::{AdapterInfo, Error, GpuUsage, Precision, Status};
use serde_json::{Map, Value, json};

use crate::devices;
use crate::output::{self, print};

pub const WHOLE_SOLVE: &str = "whole solve";

/// One stage in one precision.
pub struct Row {
    pub stage: &'static str,
    pub precision: Precision,
    pub flops: f64,
    pub cpu_seconds: f64,
    pub gpu_seconds: f64,
    /// NaN, as is `gpu_seconds`, for two solves that did not reach the same proof.
    pub error: f64,
    pub traffic: Option<Traffic>,
}

/// What the GPU did in a whole solve.
pub struct Traffic {
    pub status: Status,
    pub iterations: u64,
    pub usage: GpuUsage,
}

/// One model.
pub struct Entry {
    pub name: String,
    /// Rows, columns and nonzeros.
    pub size: [usize; 3],
    pub rows: Vec<Row>,
}

/// A table is printed as it grows, and JSON at the end.
pub struct Report {
    json: Option<Value>,
    entries: Vec<Entry>,
}

impl Row {
    fn speed_up(&self) -> f64 {
        self.cpu_seconds / self.gpu_seconds
    }

    fn rates(&self) -> [f64; 2] {
        [self.cpu_seconds, self.gpu_seconds].map(|seconds| self.flops / seconds * 1e-9)
    }

    fn text(&self) -> String {
        let (stage, precision, [cpu_rate, gpu_rate]) = (self.stage, self.precision.name(), self.rates());
        let (cpu, gpu) = (1e3 * self.cpu_seconds, 1e3 * self.gpu_seconds);
        let error = format!("{:.0e}", self.error);
        let traffic = self.traffic.as_ref().map_or(String::new(), |Traffic { status, iterations, usage }| {
            let each = |count: u64| count as f64 / usage.iterations.max(1) as f64;
            let (dispatches, syncs, kilobytes) = (each(usage.dispatches), each(usage.syncs), each(usage.bytes_moved) / 1e3);
            let (status, on_gpu) = (status.name(), usage.iterations);
            format!("  {status}, {on_gpu}/{iterations} on GPU, each {dispatches:.0} dispatches, {syncs:.1} syncs, {kilobytes:.0} kB")
        });
        let speed_up = self.speed_up();
        format!(
            "{stage:<18} {precision:<4} {cpu:>10.3} {cpu_rate:>7.2} {gpu:>10.3} {gpu_rate:>7.2} {speed_up:>8.3} {error:>6}{traffic}"
        ).replace("NaN", "  -")
    }

    fn json(&self) -> Value {
        let [cpu_rate, gpu_rate] = self.rates();
        let mut row = json!({
            "stage": self.stage,
            "precision": self.precision.name(),
            "flops": self.flops,
            "cpu": {"seconds": self.cpu_seconds, "gflops": cpu_rate},
            "gpu": {"seconds": self.gpu_seconds, "gflops": gpu_rate},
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
                "bytes_moved": usage.bytes_moved,
            });
        }
        row
    }
}

impl Entry {
    /// Whether some precision proved the CPU's answer sooner, with most of its iterations on the GPU.
    fn gpu_wins(&self) -> bool {
        let used_gpu = |traffic: &Traffic| 2 * traffic.usage.iterations > traffic.iterations;
        self.rows
            .iter()
            .any(|row| row.traffic.as_ref().is_some_and(used_gpu) && !row.error.is_nan() && row.speed_up() > 1.0)
    }

    fn json(&self) -> Value {
        let ([rows, columns, nonzeros], stages) = (self.size, self.rows.iter().map(Row::json).collect::<Vec<_>>());
        json!({"name": self.name, "rows": rows, "columns": columns, "nonzeros": nonzeros, "stages": stages})
    }
}

/// The nonzeros from which the GPU wins at every size. The entries must grow.
fn winning_size(entries: &[Entry]) -> Option<usize> {
    entries.iter().rev().take_while(|entry| entry.gpu_wins()).last().map(|entry| entry.size[2])
}

impl Report {
    pub fn new(
        adapter: &AdapterInfo,
        startup: f64,
        dense_rates: Vec<(Precision, f64)>,
        json: bool,
    ) -> Result<Self, Error> {
        let (timestamps, threads) = (adapter.has_timestamps(), rayon::current_num_threads());
        let rates = dense_rates.into_iter().map(|(precision, rate)| (precision.name(), rate * 1e-9));
        if json {
            let rates: Map<_, _> = rates.map(|(name, rate)| (name.to_owned(), rate.into())).collect();
            let head = json!({
                "format": 1,
                "adapter": devices::describe(adapter),
                "timestamps": timestamps,
                "threads": threads,
                "startup_seconds": startup,
                "dense_gflops": rates,
            });
            return Ok(Self { json: Some(head), entries: Vec::new() });
        }
        print(&format!("Adapter {}", devices::title(adapter)))?;
        if adapter.is_software {
            print(
                "The CPU is imitating a GPU: the errors and counts below are real, but the times say nothing of hardware.",
            )?;
        }
        let clock = if timestamps { "timestamp queries" } else { "the host's clock" };
        print(&format!(
            "Start-up {startup:.2} s, not counted below. Kernels are timed by {clock}. The CPU has {threads} threads."
        ))?;
        let rates: Vec<_> = rates.map(|(name, rate)| format!("{name} {rate:.2}")).collect();
        if !rates.is_empty() {
            print(&format!("Dense tile kernel, GFLOP/s: {}", rates.join(", ")))?;
        }
        Ok(Self { json: None, entries: Vec::new() })
    }

    pub fn add(&mut self, entry: Entry) -> Result<(), Error> {
        if self.json.is_none() {
            let (name, [rows, columns, nonzeros]) = (output::harmless(&entry.name), entry.size);
            print(&format!("\n{name}: {rows} rows, {columns} columns, {nonzeros} nonzeros"))?;
            print("stage                       CPU ms GFLOP/s     GPU ms GFLOP/s speed-up  error")?;
            entry.rows.iter().try_for_each(|row| print(&row.text()))?;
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
    let entry = |&(nonzeros, gpu_seconds, on_gpu, error): &(usize, f64, u64, f64)| {
        let mut usage = GpuUsage::default();
        usage.iterations = on_gpu;
        let traffic = Some(Traffic { status: Status::Optimal, iterations: 10, usage });
        let row = Row {
            stage: WHOLE_SOLVE,
            precision: Precision::F32,
            flops: 1.0,
            cpu_seconds: 1.0,
            gpu_seconds,
            error,
            traffic,
        };
        Entry { name: String::new(), size: [1, 1, nonzeros], rows: vec![row] }
    };
    let from = |runs: &[_]| winning_size(&runs.iter().map(entry).collect::<Vec<_>>());
    assert_eq!(from(&[(1, 0.9, 10, 0.0), (2, 1.1, 10, 0.0), (3, 0.5, 10, 0.0), (4, 0.2, 10, 0.0)]), Some(3));
    assert_eq!(from(&[(1, 0.5, 0, 0.0)]), None, "the CPU did the work");
    assert_eq!(from(&[(1, 0.5, 10, f64::NAN)]), None, "the solve was not finished");
}
