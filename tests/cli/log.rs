//! The log: its file, its last line, and its signs of progress.

use std::fs;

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
