//! The report's part on one model: whole solves on both devices, by both methods.

use std::sync::Arc;
use std::time::{Duration, Instant};

use parking_lot::Mutex;

use super::super::measure::PDHG_TOLERANCE;
use super::page::Page;
use crate::cli::output;
use crate::offload::probe::Probe;
use crate::{AdapterInfo, Crossover, Device, Error, Event, Method, Model, Options, Solution};

pub const INTRODUCTION: &str = "
## Solves

Each solve runs from the model in memory to the verified answer, without crossover, and PDHG stops at a tolerance of 1e-4.
The GPU has already started. Presolve, ordering and planning come before the first iteration. Kernels are timed by the
device's clock in a second run, and the host's share is the rest of the first run's time.";

const TITLES: [&str; 9] = [
    "method",
    "device",
    "status",
    "iterations",
    "on the GPU",
    "seconds",
    "to the first iteration",
    "ms an iteration",
    "speed-up, whole; an iteration",
];
/// Two optima agree if they differ by at most this many times the tolerance.
const AGREEMENT: f64 = 100.0;
const INTERIOR_TOLERANCE: f64 = 1e-8;

/// Solves models on both devices, and writes the results side by side.
pub struct Comparison<'a> {
    pub page: &'a mut Page,
    /// The GPU's adapter. Without one, only the CPU runs.
    pub adapter: Option<&'a AdapterInfo>,
    pub options: Options,
    pub methods: &'a [Method],
    pub longest_solve: Duration,
}

/// What a solve has logged.
#[derive(Default)]
struct Log {
    /// The number and the time of the first iteration, and of the last.
    span: Option<[(u64, f64); 2]>,
    /// The log's lines on which precisions were used, and why each was abandoned.
    remarks: Vec<String>,
}

struct Run {
    solution: Solution,
    log: Log,
    probe: Arc<Probe>,
}

fn tolerance(method: Method) -> f64 {
    if method == Method::Pdhg { PDHG_TOLERANCE } else { INTERIOR_TOLERANCE }
}

fn or_dash(value: Option<f64>, decimals: usize) -> String {
    value.filter(|value| value.is_finite()).map_or("–".to_owned(), |value| format!("{value:.decimals$}"))
}

impl Run {
    fn new(model: &Model, mut options: Options, times_kernels: bool) -> Result<Self, Error> {
        let (log, probe) = (Arc::new(Mutex::new(Log::default())), Probe::attach(&mut options, times_kernels));
        let writer = log.clone();
        options.on_event(move |event| {
            let mut log = writer.lock();
            match event {
                Event::Iteration(state) => {
                    let now = (state.number, state.seconds);
                    log.span = Some([log.span.map_or(now, |span| span[0]), now]);
                }
                Event::Info(text) if text.starts_with("GPU") || text.contains(" from here: ") => {
                    log.remarks.push((*text).to_owned());
                }
                Event::Notice(text) if !text.contains("software adapter") => log.remarks.push((*text).to_owned()),
                _ => {}
            }
        });
        let solution = crate::solve(model, &options)?;
        Ok(Self { solution, log: std::mem::take(&mut log.lock()), probe })
    }

    fn iteration_seconds(&self) -> Option<f64> {
        let [first, last] = self.log.span?;
        (last.0 > first.0).then(|| (last.1 - first.1) / (last.0 - first.0) as f64)
    }

    fn gpu_iterations(&self) -> Option<u64> {
        Some(self.solution.gpu.as_ref()?.iterations)
    }

    /// This run's cells of the table, from the status on. For a GPU run, `rival` is the CPU's run to compare with.
    fn cells(&self, rival: Option<&Self>) -> [String; 7] {
        let both_end = |rival: &&Self| rival.solution.status.is_proven() && self.solution.status.is_proven();
        let whole = rival.filter(both_end).map(|rival| rival.solution.seconds / self.solution.seconds);
        let each = rival.and_then(|rival| Some(rival.iteration_seconds()? / self.iteration_seconds()?));
        [
            self.solution.status.name().to_owned(),
            self.solution.iterations.to_string(),
            or_dash(self.gpu_iterations().map(|count| count as f64), 0),
            format!("{:.3}", self.solution.seconds),
            or_dash(self.log.span.map(|span| span[0].1), 3),
            or_dash(self.iteration_seconds().map(|seconds| 1e3 * seconds), 3),
            rival.map_or(String::new(), |_| format!("{}; {}", or_dash(whole, 2), or_dash(each, 2))),
        ]
    }

    /// Whether both runs have a proven status, and differ in it or in the optimal objective.
    fn contradicts(&self, other: &Self, tolerance: f64) -> bool {
        let (one, other) = (&self.solution, &other.solution);
        let objectives = one.objective.zip(other.objective).filter(|_| one.status == crate::Status::Optimal);
        let is_far = objectives.is_some_and(|(a, b)| (a - b).abs() > AGREEMENT * tolerance * (1.0 + b.abs()));
        one.status.is_proven() && other.status.is_proven() && (one.status != other.status || is_far)
    }

    /// The share of this run's time that the host and each kernel took, by the kernel times of `timed`.
    fn shares(&self, timed: &Self) -> String {
        let mut kernels = timed.probe.kernel_seconds();
        if kernels.is_empty() {
            return "no kernel was timed".to_owned();
        }
        kernels.sort_by(|a, b| b.1.total_cmp(&a.1));
        // The timed run is the slower, so its limit may have stopped it sooner.
        let [own, other] = [self, timed].map(|run| 1.0 + run.gpu_iterations().unwrap_or(0) as f64);
        let busy: f64 = kernels.iter().map(|kernel| kernel.1).sum();
        // Timing slows the kernels a little too, so they may seem to take longer than the whole solve.
        let percent = 100.0 / (self.solution.seconds * other / own).max(busy);
        let host = (100.0 - percent * busy).max(0.0);
        let kernels = kernels.iter().map(|(name, seconds)| format!(", `{name}` {:.1}%", percent * seconds));
        format!("host {host:.1}%{}", kernels.collect::<String>())
    }
}

impl Comparison<'_> {
    /// Writes one model's part in about `time`, and returns whether any solve ended with a proof.
    pub fn add(&mut self, name: &str, model: &dyn Fn() -> Result<Model, Error>, time: Duration) -> Result<bool, Error> {
        let began = Instant::now();
        self.page.write(&format!("\n### {name}\n"))?;
        let model = match self.page.attempt(model) {
            Ok(model) => model,
            Err(failure) => return self.page.write(&failure).map(|()| false),
        };
        self.page.table(&output::sizes(&model, model.nonzero_count()), &TITLES)?;
        let (mut notes, mut has_ended) = (Vec::new(), false);
        for (done, &method) in self.methods.iter().enumerate() {
            let solves = (self.methods.len() - done) * if self.adapter.is_some() { 3 } else { 1 };
            let limit = self.longest_solve.min(time.saturating_sub(began.elapsed()) / solves as u32);
            self.options.method(method).tolerance(tolerance(method)).crossover(Crossover::Off).time_limit(limit);
            has_ended |= self.by_one_method(&model, method, &mut notes)?;
        }
        self.page.write(&notes.iter().map(|note| format!("\n- {note}")).collect::<String>())?;
        Ok(has_ended)
    }

    fn by_one_method(&mut self, model: &Model, method: Method, notes: &mut Vec<String>) -> Result<bool, Error> {
        let Self { page, options, .. } = self;
        let on = |device| options.clone().device(device).clone();
        let mut solve = |device: Device, rival: Option<&Run>| {
            let run = page.attempt(|| Run::new(model, on(device), false));
            let cells = run.as_ref().map_or_else(|failure| vec![failure.clone()], |run| run.cells(rival).to_vec());
            let cells = [method.name(), device.name()].into_iter().chain(cells.iter().map(String::as_str));
            page.row(&cells.collect::<Vec<_>>()).map(|()| run.ok())
        };
        let cpu = solve(Device::Cpu, None)?;
        let gpu = if self.adapter.is_some() { solve(Device::Gpu, cpu.as_ref())? } else { None };
        let mut note = |text: &str| notes.push(format!("{}: {text}", method.name()));
        if let Some(flops) = cpu.iter().chain(&gpu).find_map(|run| run.probe.flops()) {
            note(&format!("a factorisation takes {flops:.1e} flops"));
        }
        if let Some(gpu) = &gpu {
            gpu.log.remarks.iter().for_each(|remark| note(remark));
            if cpu.as_ref().is_some_and(|cpu| gpu.contradicts(cpu, tolerance(method))) {
                note(&page.fail("the two devices disagree on the answer"));
            }
            let mut again = on(Device::Gpu);
            if !gpu.solution.status.is_proven() {
                again.iteration_limit(gpu.solution.iterations);
            }
            let shares = page.attempt(|| Run::new(model, again, true)).map(|timed| gpu.shares(&timed));
            note(&format!("shares of the GPU's solve: {}", shares.unwrap_or_else(String::from)));
        }
        if let (Some(adapter), Some(cpu)) = (self.adapter, &cpu) {
            note(&page.attempt(|| choice_of_auto(adapter, cpu)).unwrap_or_else(String::from));
        }
        Ok(cpu.iter().chain(&gpu).any(|run| run.solution.status.is_proven()))
    }
}

fn choice_of_auto(adapter: &AdapterInfo, cpu: &Run) -> Result<String, Error> {
    let Solution { iterations, seconds, status, .. } = cpu.solution;
    let each = cpu.iteration_seconds().unwrap_or(seconds);
    // A solve that was cut short would have gone on.
    let iterations = if status.is_proven() { iterations } else { 2 * iterations + 2 };
    Ok(match cpu.probe.auto_moves_after(adapter, each, iterations)? {
        Some(done) => format!("`auto` would move to the GPU after iteration {done}"),
        None if adapter.is_software => "`auto` would stay on the CPU, as it never takes a software adapter".to_owned(),
        None => "`auto` would stay on the CPU".to_owned(),
    })
}
