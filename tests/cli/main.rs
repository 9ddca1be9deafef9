//! The `dikin` command, run as a user runs it.
#![cfg(feature = "cli")]

mod checkpoints;
mod files;
mod integers;
mod log;
mod manual;
mod options;
mod overwrites;
#[cfg(unix)]
mod stops;
mod vertices;

use std::fs;
use std::io::Write;
use std::path::Path;
use std::process::{Command, Stdio};

use serde_json::Value;

struct Run {
    code: i32,
    out: String,
    log: String,
}

impl Run {
    fn json(&self) -> Value {
        serde_json::from_str(&self.out).unwrap_or_else(|_| panic!("not JSON: {}\n{}", self.out, self.log))
    }
}

/// Runs in `folder`, which gets a copy of the example models.
fn command(folder: &Path, arguments: &str) -> Command {
    for name in ["bakery.mps", "overbooked.mps", "paper/problem1.mps", "paper/problem1.start"] {
        let source = Path::new(env!("CARGO_MANIFEST_DIR")).join("data").join(name);
        fs::copy(&source, folder.join(source.file_name().unwrap())).unwrap();
    }
    let mut command = Command::new(env!("CARGO_BIN_EXE_dikin"));
    command.current_dir(folder).args(arguments.split(' '));
    command.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped());
    command
}

fn run_in(folder: &Path, arguments: &str, input: &str) -> Run {
    let mut child = command(folder, arguments).spawn().unwrap();
    child.stdin.take().unwrap().write_all(input.as_bytes()).unwrap();
    let output = child.wait_with_output().unwrap();
    let text = |bytes| String::from_utf8(bytes).unwrap();
    Run { code: output.status.code().unwrap(), out: text(output.stdout), log: text(output.stderr) }
}

fn run(arguments: &str) -> Run {
    run_in(tempfile::tempdir().unwrap().path(), arguments, "")
}

#[track_caller]
fn assert_near(value: &Value, expected: f64) {
    assert!((value.as_f64().unwrap() - expected).abs() <= 1e-7 * expected.abs(), "{value} is not {expected}");
}

#[test]
fn a_model_alone_is_solved_with_the_log_apart_from_the_result() {
    let run = run("bakery.mps");
    assert_eq!(run.code, 0, "{}", run.log);
    assert!(run.out.starts_with("Status      optimal\nObjective   33") && run.out.contains("croissants"));
    assert!(run.log.contains("Method: primal-dual") && run.log.contains("Device: CPU"), "{}", run.log);
    assert!(run.log.contains("4 rows, 3 columns") && run.log.contains("primal objective"), "{}", run.log);
}

#[test]
fn json_is_one_object_and_quiet_is_quiet() {
    let best = run("solve bakery.mps --json --quiet --threads 1 --memory-limit 1.5G");
    assert_eq!((best.json()["status"].as_str(), &*best.log), (Some("optimal"), ""));
    assert_near(&best.json()["objective"], 332.0);
    assert_near(&run("--minimize --json bakery.mps").json()["objective"], 80.0);
}

#[test]
fn standard_input_is_read_and_names_are_escaped() {
    let model = "NAME \u{9b}1\nROWS\n N c\nCOLUMNS\n x\u{9b}2J c 1\nBOUNDS\n LO b x\u{9b}2J 3\nENDATA\n";
    let run = run_in(tempfile::tempdir().unwrap().path(), "-", model);
    assert!(run.out.contains("x\\u{9b}2J  3") && !run.log.contains('\u{9b}'), "{}", run.out);
}

#[test]
fn check_passes_a_solution_and_fails_a_forgery() {
    let folder = tempfile::tempdir().unwrap();
    let run = |arguments| run_in(folder.path(), arguments, "");
    assert_eq!(run("overbooked.mps --solution proof.json --json").json()["status"], "infeasible");
    assert_eq!(run("check overbooked.mps proof.json").code, 0);
    assert_eq!(run("bakery.mps --solution plan.json").code, 0);
    assert_eq!(run("check bakery.mps plan.json --json").json()["passed"], true);
    assert_eq!(run("check overbooked.mps plan.json").code, 2);

    let path = folder.path().join("plan.json");
    let mut plan: Value = serde_json::from_slice(&fs::read(&path).unwrap()).unwrap();
    plan["columns"][2]["value"] = 90.into();
    fs::write(path, plan.to_string()).unwrap();
    let forged = run("check bakery.mps plan.json");
    assert!(forged.code == 1 && forged.out.contains("butter_kg"), "{}", forged.out);
}

#[test]
fn a_stop_without_proof_exits_1() {
    let run = run("bakery.mps --presolve off --iteration-limit 1 --json");
    assert_eq!((run.code, run.json()["status"].as_str()), (1, Some("iteration_limit")));
}

#[test]
fn bad_usage_exits_2_before_any_solve() {
    for (arguments, mention) in [
        ("absent.mps", "absent.mps"),
        ("problem1.start", "not an MPS file"),
        ("bakery.mps --theta 1.5", "at most 1"),
        ("bakery.mps --time-limit -1", "seconds"),
        ("bakery.mps --memory-limit lots", "4G"),
        ("bakery.mps --maximize --minimize", "--minimize"),
        ("bakery.mps --start problem1.start", "no column `x1`"),
        ("bakery.mps --solution absent/plan.json", "absent/plan.json"),
        ("bakery.mps --solution bakery.mps", ".json"),
        ("bakery.mps --plot run.png", ".svg"),
        ("convert bakery.mps bakery.txt", ".mps or .lp"),
        ("convert bakery.mps bakery.mps", "overwrite the model"),
        ("slove bakery.mps", "'solve'"),
    ] {
        let run = run(arguments);
        assert!(run.code == 2 && run.out.is_empty() && run.log.contains(mention), "{arguments}: {}", run.log);
        assert!(!run.log.contains("primal objective"));
    }
}

#[test]
fn sweep_tabulates_each_theta() {
    let table = run("sweep problem1.mps --start problem1.start --json").json();
    let runs = table["runs"].as_array().unwrap();
    runs.iter().for_each(|run| assert_near(&run["objective"], 64.0));
    let counts: Vec<_> = runs.iter().map(|run| run["iterations"].as_u64().unwrap()).collect();
    assert!(counts.len() == 10 && counts.is_sorted_by(|a, b| a >= b) && counts[9] == 2, "{counts:?}");
    assert_eq!(run("sweep problem1.mps").out.matches("optimal").count(), 10);
}

#[test]
fn closed_pipes_lose_nothing() {
    let folder = tempfile::tempdir().unwrap();
    let closed = || std::io::pipe().unwrap().1;
    let mut command = command(folder.path(), "bakery.mps --solution plan.json");
    assert_eq!(command.stdout(closed()).stderr(closed()).status().unwrap().code(), Some(0));
    assert!(folder.path().join("plan.json").exists());
}

#[test]
fn info_tells_sizes_ranges_and_the_factor_of_a_generated_model() {
    let folder = tempfile::tempdir().unwrap();
    assert_eq!(run_in(folder.path(), "generate multicommodity flow.mps.gz --size 5e3", "").code, 0);
    let info = run_in(folder.path(), "info flow.mps.gz --json", "").json();
    assert_eq!(info["ranges"]["matrix"], serde_json::json!([1.0, 1.0]));
    assert!(info["presolved"]["rows"].as_u64().unwrap() <= info["model"]["rows"].as_u64().unwrap());
    let log = run_in(folder.path(), "flow.mps.gz --device cpu", "").log;
    assert!(log.contains(&format!(" {} entries", info["factor"]["entries"])), "{info}\n{log}");
    assert_eq!(info["warnings"], serde_json::json!([]));

    let wide = "ROWS\n N c\n G r\nCOLUMNS\n x c 1 r 1e-7\n y c 1 r 1e5\nBOUNDS\n UP b x 1e12\nENDATA\n";
    let report = run_in(folder.path(), "info -", wide).out;
    assert!(report.contains("coefficients span a ratio of 1e12") && report.contains("a bound of 1e12"), "{report}");
}
