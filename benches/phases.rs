//! The seconds of each phase from the file to the first iteration and back to an answer, on one thread and on all.
//!
//! `cargo bench --bench phases -- MODEL…` takes files. Without any, it generates each family at `DIKIN_BENCH_SIZE`.

use std::error::Error;
use std::sync::{Arc, Mutex};
use std::time::Instant;

use dikin::{Crossover, Device, Event, Family, Method, Milestone, Options};

const SIZE: usize = 1_000_000;
/// "start" ends at iteration 0. "answer" restores that point, and verifies it.
const PHASES: [&str; 6] = ["read", "presolve", "analysis", "start", "answer", "write"];

/// The phase that an event ends.
fn phase_of(event: &Event<'_>) -> Option<usize> {
    match event {
        Event::Milestone(Milestone::Presolved) => Some(1),
        Event::Info(text) if text.starts_with("Factor:") => Some(2),
        Event::Iteration(_) => Some(3),
        _ => None,
    }
}

/// When each phase has ended, unless it has not run.
fn ends(text: &[u8], threads: usize) -> Result<[Option<Instant>; PHASES.len()], Box<dyn Error>> {
    let ends = Arc::new(Mutex::new([None; PHASES.len()]));
    let noted = ends.clone();
    let note = move |phase: usize| noted.lock().unwrap()[phase] = Some(Instant::now());
    let model = dikin::internal::read_on(text, threads)?;
    note(0);
    let mut options = Options::new();
    options.method(Method::PrimalDual).device(Device::Cpu).crossover(Crossover::Off).relax(true);
    let listen = note.clone();
    options.threads(threads).iteration_limit(0).on_event(move |event| phase_of(event).into_iter().for_each(&listen));
    let solution = dikin::solve(&model, &options)?;
    note(4);
    solution.write(tempfile::tempdir()?.path().join("answer.json"), &model)?;
    note(5);
    Ok(*ends.lock().unwrap())
}

fn report(name: &str, text: &[u8]) -> Result<(), Box<dyn Error>> {
    for threads in [1, std::thread::available_parallelism()?.get()] {
        let mut began = Instant::now();
        let seconds =
            |end: Option<Instant>| end.map_or(0.0, |end| (end - std::mem::replace(&mut began, end)).as_secs_f64());
        let cells = ends(text, threads)?.map(seconds).map(|seconds| format!("{seconds:>10.3}"));
        println!("{name:<24}{threads:>8}{}", cells.concat());
    }
    Ok(())
}

fn main() -> Result<(), Box<dyn Error>> {
    println!("{:<24}{:>8}{}", "model", "threads", PHASES.map(|phase| format!("{phase:>10}")).concat());
    let files: Vec<_> = std::env::args().skip(1).filter(|argument| !argument.starts_with("--")).collect();
    for file in &files {
        report(file.rsplit(['/', '\\']).next().unwrap_or(file), &std::fs::read(file)?)?;
    }
    let size = std::env::var("DIKIN_BENCH_SIZE").map_or(Ok(SIZE), |size| size.parse())?;
    for &family in Family::ALL.iter().filter(|_| files.is_empty()) {
        let folder = tempfile::tempdir()?;
        let path = folder.path().join("model.mps");
        dikin::generate(family, size, 1)?.write(&path)?;
        report(family.name(), &std::fs::read(path)?)?;
    }
    Ok(())
}
