//! No run may destroy its input, or replace the file that it starts from with a worse one.

use std::fs::{self, File};

use crate::{command, run_in};

#[test]
fn the_model_is_safe_under_any_name() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("own.lp");
    let model = "Maximize\n x\nSubject To\n r: x <= 1\nEnd\n";
    fs::write(&path, model).unwrap();
    fs::hard_link(&path, folder.path().join("alias")).unwrap();
    for arguments in ["- --log-file own.lp", "- --write-basis own.lp", "own.lp --log-file alias", "convert - own.lp"] {
        let output = command(folder.path(), arguments).stdin(File::open(&path).unwrap()).output().unwrap();
        assert!(String::from_utf8_lossy(&output.stderr).contains("would overwrite"), "{arguments}");
        assert_eq!((output.status.code(), fs::read_to_string(&path).unwrap().as_str()), (Some(2), model));
    }
}

#[test]
fn a_stop_returns_no_worse_point_than_the_start_or_the_checkpoint() {
    let folder = tempfile::tempdir().unwrap();
    let run = |arguments: &str| run_in(folder.path(), arguments, "");
    run("generate multicommodity m.mps --size 2000");
    let rough = run("m.mps --method pdhg --iteration-limit 300 --checkpoint c --solution a.json --json").json();
    assert!(rough["status"] == "iteration_limit" && rough["tolerance"].is_f64(), "{rough}");
    for flags in [
        "--method pdhg --checkpoint c --time-limit 0",
        "--method pdhg --start a.json --time-limit 0 --solution a.json",
        "--start a.json --iteration-limit 0 --solution a.json",
        "--method simplex --start a.json --time-limit 0",
    ] {
        let stopped = run(&format!("m.mps --json {flags}")).json();
        assert!(stopped["tolerance"].as_f64().unwrap() <= 1.001 * rough["tolerance"].as_f64().unwrap(), "{flags}");
    }
}

#[test]
fn a_stop_leaves_the_better_file_that_it_has_started_from() {
    let folder = tempfile::tempdir().unwrap();
    let run = |arguments: &str| run_in(folder.path(), arguments, "");
    let read = |name: &str| fs::read(folder.path().join(name)).unwrap();
    run("generate multicommodity m.mps --size 2000");
    assert_eq!(run("m.mps --ranging --solution a.json --write-basis b.highs").code, 0);
    assert_eq!(run("m.mps --solution a.sol").code, 0);
    for (flags, name) in [
        ("--method pdhg --time-limit 0 --start", "a.json"),
        ("--method pdhg --iteration-limit 200 --start", "a.sol"),
        ("--maximize --time-limit 0 --basis", "b.highs"),
    ] {
        let before = read(name);
        let stopped = run(&format!("m.mps --quiet {flags} {name} --solution {name}"));
        assert!(stopped.log.contains("is left as it was") && read(name) == before, "{flags}: {}", stopped.log);
    }
    // The file proves nothing of this other model, and so gives way.
    let before = read("a.json");
    assert_eq!(run("m.mps --maximize --time-limit 0 --start a.json --solution a.json").code, 1);
    assert_ne!(read("a.json"), before);
}
