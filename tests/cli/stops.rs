//! Signals, and limits that the system sets.

use std::fs;
use std::io::{BufRead, BufReader, Write};
use std::path::Path;
use std::process::{Child, Command, Stdio};

use serde_json::Value;

use crate::{command, run_in};

fn send(signal: &str, child: &Child) {
    Command::new("sh").args(["-c", &format!("kill -{signal} {}", child.id())]).status().unwrap();
}

const ENDLESS: &str = "problem1.mps --start problem1.start --method affine --theta 1e-7 --iteration-limit 1000000000 --solution best.json";

/// Calls `stop` once the solve has begun, and checks that its best point is then in the folder.
fn stop_a_solve<T>(mut command: Command, folder: &Path, stop: impl FnOnce(&mut Child) -> T) -> T {
    let mut solving = command.stderr(Stdio::piped()).stdout(Stdio::null()).spawn().unwrap();
    let mut log = BufReader::new(solving.stderr.take().unwrap()).lines();
    assert!(log.any(|line| line.unwrap().contains("primal objective")));
    drop(log);
    let outcome = stop(&mut solving);
    solving.wait().unwrap();
    let best: Value = serde_json::from_slice(&fs::read(folder.join("best.json")).unwrap()).unwrap();
    assert!(best["status"] == "interrupted" && best["columns"][0]["value"].is_f64(), "{best}");
    outcome
}

fn assert_keeps_the_best_point(signal: &str, status: i32) {
    let interrupt = |child: &mut Child| {
        send(signal, child);
        child.wait().unwrap().code()
    };
    let folder = tempfile::tempdir().unwrap();

    // The write ends only once the child is reading, as a pipe holds far less.
    let mut reading = command(folder.path(), "-").spawn().unwrap();
    let mut input = reading.stdin.take().unwrap();
    input.write_all(&vec![b'\n'; 4 << 20]).unwrap();
    assert_eq!(interrupt(&mut reading), Some(status));

    assert_eq!(stop_a_solve(command(folder.path(), ENDLESS), folder.path(), interrupt), Some(status));

    // The report is far longer than a pipe holds, so the program is still writing it, with its status proven.
    assert_eq!(run_in(folder.path(), "generate transport long.mps --size 2e4", "").code, 0);
    let mut reporting = command(folder.path(), "long.mps --ranging --device cpu --quiet").spawn().unwrap();
    let mut report = BufReader::new(reporting.stdout.take().unwrap()).lines();
    assert!(report.next().unwrap().unwrap().contains("optimal"));
    let reader = std::thread::spawn(move || {
        std::thread::sleep(std::time::Duration::from_secs(2));
        report.count()
    });
    assert_eq!(interrupt(&mut reporting), Some(status));
    assert!(reader.join().unwrap() > 5000);
}

#[test]
fn ctrl_c_exits_130_and_keeps_the_best_point() {
    assert_keeps_the_best_point("INT", 130);
}

#[test]
fn sigterm_exits_143_and_keeps_the_best_point() {
    assert_keeps_the_best_point("TERM", 143);
}

#[test]
fn sighup_and_sigusr1_act_as_sigterm_unless_they_are_ignored() {
    for (signal, is_ignored) in [("HUP", false), ("USR1", false), ("HUP", true)] {
        let folder = tempfile::tempdir().unwrap();
        let dikin = command(folder.path(), ENDLESS);
        // The tests may themselves run with the signal ignored, which a shell could not undo.
        let script = format!("$SIG{{{signal}}} = '{}'; exec @ARGV", if is_ignored { "IGNORE" } else { "DEFAULT" });
        let mut wrapper = Command::new("perl");
        wrapper.current_dir(folder.path()).args(["-e", &script]).arg(dikin.get_program()).args(dikin.get_args());
        let status = stop_a_solve(wrapper, folder.path(), |child| {
            send(signal, child);
            if is_ignored {
                send("INT", child);
            }
            child.wait().unwrap().code()
        });
        assert_eq!(status, Some(if is_ignored { 130 } else { 143 }), "{signal}");
    }
}

#[cfg(target_os = "linux")]
#[test]
fn a_write_that_is_killed_leaves_no_file() {
    let folder = tempfile::tempdir().unwrap();
    // The system kills the process when its file reaches this size.
    let line = "ulimit -c 0; ulimit -f 8; exec \"$0\" generate transport large.mps --size 2e4";
    let mut shell = Command::new("sh");
    let status =
        shell.current_dir(folder.path()).args(["-c", line, env!("CARGO_BIN_EXE_dikin")]).output().unwrap().status;
    assert_eq!((status.success(), folder.path().read_dir().unwrap().count()), (false, 0));
}

#[test]
fn a_second_signal_ends_a_write_that_is_blocked() {
    let folder = tempfile::tempdir().unwrap();
    assert!(Command::new("mkfifo").arg(folder.path().join("unread.json")).status().unwrap().success());
    for (signal, status) in [("INT", 130), ("TERM", 143)] {
        let mut child = command(folder.path(), "bakery.mps --solution unread.json").spawn().unwrap();
        let mut log = BufReader::new(child.stderr.take().unwrap()).lines();
        assert!(log.any(|line| line.unwrap().starts_with("Presolved")));
        let ended = (0..100).find_map(|_| {
            send(signal, &child);
            std::thread::sleep(std::time::Duration::from_millis(200));
            child.try_wait().unwrap()
        });
        child.kill().and_then(|()| child.wait()).unwrap();
        assert_eq!(ended.and_then(|ended| ended.code()), Some(status));
    }
}

/// The exit status, the JSON and the log of a command with this much address space.
#[cfg(target_os = "linux")]
fn under_ulimit(folder: &Path, kilobytes: u32, arguments: &str) -> (Option<i32>, Value, String) {
    let line = format!("ulimit -c 0; ulimit -v {kilobytes}; exec \"$0\" {arguments}");
    let mut shell = Command::new("sh");
    let output = shell.current_dir(folder).args(["-c", &line, env!("CARGO_BIN_EXE_dikin")]).output().unwrap();
    let answer = serde_json::from_slice(&output.stdout).unwrap_or_default();
    (output.status.code(), answer, String::from_utf8_lossy(&output.stderr).into_owned())
}

#[cfg(target_os = "linux")]
#[test]
fn a_solve_that_runs_out_of_memory_keeps_its_best_point() {
    let folder = tempfile::tempdir().unwrap();
    assert_eq!(run_in(folder.path(), "generate transport m.mps --size 6e4", "").code, 0);
    for flags in ["--method simplex", "--threads 64 --crossover on"] {
        let mut stops = 0;
        let is_enough = |kilobytes: u32| {
            let arguments = format!("m.mps --json --solution a.json.gz {flags}");
            let (status, answer, log) = under_ulimit(folder.path(), kilobytes, &arguments);
            match status {
                Some(0) => assert_eq!(answer["status"], "optimal"),
                Some(1) => assert!(answer["status"] == "memory_limit" && answer["objective"].is_f64(), "{answer}"),
                _ => assert!(status == Some(2) && log.contains("that ulimit leaves"), "{kilobytes}: {status:?} {log}"),
            }
            stops += usize::from(status == Some(1));
            answer["vertex"] == true
        };
        assert!((40_000..200_000).step_by(3000).any(is_enough) && stops > 0, "{flags}");
    }
}

#[cfg(target_os = "linux")]
#[test]
fn any_other_lack_of_memory_is_an_error() {
    let folder = tempfile::tempdir().unwrap();
    let (status, _, log) = under_ulimit(folder.path(), 80_000, "generate transport m.mps --size 1e8");
    assert!(status == Some(2) && log.contains("out of memory"), "{status:?} {log}");
}

#[cfg(target_os = "linux")]
#[test]
fn an_address_space_limit_counts_as_the_memory_available() {
    let folder = tempfile::tempdir().unwrap();
    // Its factor takes several times the limit.
    assert_eq!(run_in(folder.path(), "generate coverage large.mps --size 1.2e6", "").code, 0);
    let solve = |kilobytes: u32, flags: &str| {
        under_ulimit(folder.path(), kilobytes, &format!("large.mps --json --threads 2 --iteration-limit 64 {flags}"))
    };
    let (status, answer, log) = solve(500_000, "--method primal-dual");
    assert!(status == Some(1) && answer["status"] == "memory_limit", "{status:?} {answer} {log}");
    let (status, answer, log) = solve(500_000, "");
    assert!(status == Some(1) && answer["method"] == "pdhg" && answer["iterations"] == 64, "{status:?} {answer} {log}");
    let (status, _, log) = solve(60_000, "");
    assert!(status == Some(2) && log.contains("that ulimit leaves"), "{status:?} {log}");
}
