//! The log: its file, its last line, and its signs of progress.

use std::fs;
use std::sync::{Arc, Mutex};
use std::time::Duration;

use dikin::{Crossover, Device, Event, Family, Method, Model, Options};

use crate::run_in;

#[test]
fn the_log_file_gets_the_log_whether_or_not_the_run_is_quiet() {
    let folder = tempfile::tempdir().unwrap();
    let run = |arguments: &str| run_in(folder.path(), arguments, "");
    let written = || fs::read_to_string(folder.path().join("run.log")).unwrap();
    for arguments in ["bakery.mps", "explain overbooked.mps", "sweep problem1.mps", "absent.mps"] {
        let log = run(&format!("{arguments} --log-file run.log")).log;
        assert!(!log.is_empty() && log == written(), "{arguments}: {log}");
    }
    assert_eq!(run("bakery.mps --quiet --log-file run.log").log, "");
    assert!(written().starts_with("Read bakery") && written().contains("primal objective"));
    for (flags, mention) in [
        ("--log-file bakery.mps", "the log would overwrite the model"),
        ("--log-file s.json --solution s.json", "the log would overwrite the solution"),
        ("--log-file absent/run.log", "absent/run.log"),
    ] {
        let run = run(&format!("bakery.mps {flags}"));
        assert!(run.code == 2 && run.log.contains(mention), "{}", run.log);
    }
}

#[test]
fn the_log_and_the_plot_end_at_the_residuals_of_the_report() {
    let folder = tempfile::tempdir().unwrap();
    for flags in ["--crossover on", "--crossover off", "--method pdhg", "--iteration-limit 1"] {
        let run = run_in(folder.path(), &format!("bakery.mps --plot p.svg {flags}"), "");
        let residuals = run.out.lines().find_map(|line| line.strip_prefix("Residuals")).unwrap().trim();
        assert!(run.log.trim_end().ends_with(residuals), "{}{}", run.out, run.log);
        assert!(fs::read_to_string(folder.path().join("p.svg")).unwrap().contains(residuals));
    }
    // The bakery's vertex is exact, so the three lines end together, below where the method has left them.
    assert!(run_in(folder.path(), "bakery.mps --plot p.svg", "").out.contains("primal 0.0e0, dual 0.0e0, gap 0.0e0"));
    let picture = fs::read_to_string(folder.path().join("p.svg")).unwrap();
    // The frame has five points, and each grid line two.
    let lines = picture.split("<polyline points=\"").skip(1).map(|rest| rest.split('"').next().unwrap());
    let series: Vec<Vec<&str>> =
        lines.map(|it| it.split_whitespace().collect::<Vec<_>>()).filter(|it| it.len() > 5).collect();
    assert!(series.len() == 3 && series.iter().all(|points| points.last() == series[0].last()), "{series:?}");
}

/// The text of the log of `work`, with progress due at every chance or never.
fn log_of(interval: Duration, work: impl Fn(&mut Options)) -> String {
    let (log, mut options) = (Arc::new(Mutex::new(String::new())), Options::new());
    let writer = log.clone();
    options.device(Device::Cpu).on_event(move |event| {
        if let Event::Info(text) = event {
            *writer.lock().unwrap() += &format!("{text}\n");
        }
    });
    dikin::internal::progress_interval(&mut options, interval);
    work(&mut options);
    log.lock().unwrap().clone()
}

#[test]
fn pivots_crossover_and_explanations_report_progress_only_after_a_silence() {
    let model = dikin::generate(Family::Multicommodity, 20_000, 1).unwrap();
    let simplex = |options: &mut Options| drop(dikin::solve(&model, options.method(Method::Simplex)).unwrap());
    assert!(log_of(Duration::ZERO, simplex).contains(" pivots so far, at "));
    assert!(!log_of(Duration::MAX, simplex).contains("so far"));

    let crossover = |options: &mut Options| {
        dikin::solve(&model, options.method(Method::Pdhg).tolerance(1e-2).crossover(Crossover::On)).unwrap();
    };
    let log = log_of(Duration::ZERO, crossover);
    assert!(log.split("Crossover:").next().unwrap().contains(" pivots so far"), "{log}");

    let infeasible = Model::read(concat!(env!("CARGO_MANIFEST_DIR"), "/data/overbooked.mps")).unwrap();
    let explain = |options: &mut Options| drop(dikin::explain(&infeasible, options).unwrap());
    assert!(log_of(Duration::ZERO, explain).contains("relaxation\nSolving an auxiliary problem"));
    assert!(!log_of(Duration::MAX, explain).contains("auxiliary problem"));
}

#[cfg(unix)]
#[test]
fn a_redirected_log_shows_that_silent_work_goes_on() {
    use std::io::{BufRead, BufReader};
    use std::process::Command;

    let folder = tempfile::tempdir().unwrap();
    assert!(Command::new("mkfifo").arg(folder.path().join("slow.json")).status().unwrap().success());
    // The solution cannot be written until the pipe is read, which happens only once the log has spoken.
    let mut child = crate::command(folder.path(), "bakery.mps --solution slow.json").spawn().unwrap();
    let mut log = BufReader::new(child.stderr.take().unwrap()).lines().map(Result::unwrap);
    assert!(log.any(|line| line.starts_with("Writing: ") && line.ends_with(" s so far")));
    assert!(fs::read_to_string(folder.path().join("slow.json")).unwrap().contains("optimal"));
    assert!(child.wait().unwrap().success());
}
