//! The flags agree with the table of options, a file can hold them, and none is ignored in silence.

use std::fs;

use dikin::internal::OPTIONS;

use crate::{assert_near, run, run_in};

#[test]
fn solve_has_a_flag_for_each_option() {
    let help = run("solve --help").out;
    for row in OPTIONS {
        let flag = format!("--{}", row.name.replace('_', "-"));
        assert!(help.contains(&flag) && help.contains(row.meaning), "{}:\n{help}", row.name);
    }
}

#[test]
fn barrier_and_ipm_name_the_primal_dual_method() {
    for alias in ["barrier", "ipm"] {
        assert!(run(&format!("bakery.mps --method {alias}")).log.contains("Method: primal-dual\nPresolved"), "{alias}");
        dikin::Options::new().set("method", alias).unwrap();
    }
}

#[test]
fn an_options_file_sets_flags_and_the_command_line_overrides_it() {
    let folder = tempfile::tempdir().unwrap();
    let run = |arguments| run_in(folder.path(), arguments, "");
    let settings = "\u{feff}# nightly\r\nmethod = \"pdhg\"\r\niteration_limit = 1e0\r\npresolve = false\r\n\
                    minimize = true\r\nranging = false\r\njson = true\r\nsolution = 'my plan.csv'\r\n";
    fs::write(folder.path().join("o.toml"), settings).unwrap();
    let from_file = run("bakery.mps --options o.toml");
    assert!(from_file.json()["method"] == "pdhg" && from_file.json()["iterations"] == 1, "{}", from_file.out);
    assert!(from_file.log.contains("to minimise") && !from_file.log.contains("Presolved"), "{}", from_file.log);
    assert!(folder.path().join("my plan.csv").exists());

    let overridden =
        run("solve --options o.toml --method simplex --iteration-limit 99 --maximize -- bakery.mps").json();
    assert_eq!(overridden["method"], "simplex");
    assert_near(&overridden["objective"], 332.0);
    let explained = run("explain overbooked.mps --options o.toml --iteration-limit 99");
    assert!(explained.log.contains("`method` has no effect on `dikin explain`"), "{}", explained.log);
    assert_eq!(explained.json()["status"], "infeasible");
}

#[test]
fn a_bad_options_file_is_refused_with_its_line() {
    let folder = tempfile::tempdir().unwrap();
    for (line, mention) in [
        ("method = simplex", "must be quoted"),
        ("method = \"dual\"", "expected one of auto, primal-dual"),
        ("tolerance = 2", "between 0 and 1"),
        ("threads = 1.5", "from 1 to 65535"),
        ("quiet = 1", "true or false"),
        ("solver = \"ipm\"", "there is no option `solver`"),
        ("options = \"o.toml\"", "there is no option `options`"),
        ("[solve]", "no tables"),
        ("time_limit = 5", "already set `time-limit`"),
        ("minimize = true", "already set `maximize`"),
    ] {
        fs::write(folder.path().join("o.toml"), format!("time-limit = 9\nmaximize = true\n{line}\n")).unwrap();
        let run = run_in(folder.path(), "bakery.mps --options o.toml", "");
        assert!(run.code == 2 && run.log.contains("o.toml, line 3: ") && run.log.contains(mention), "{}", run.log);
    }
    assert!(run("bakery.mps --options absent.toml").log.contains("error: absent.toml"));
}

#[test]
fn an_option_without_effect_gets_a_note_even_in_a_quiet_run() {
    let folder = tempfile::tempdir().unwrap();
    let unused = |arguments: &str| {
        let run = run_in(folder.path(), &format!("{arguments} --quiet"), "");
        assert!(run.code == 0 && run.log.lines().all(|line| line.contains("` has no effect ")), "{}", run.log);
        run.log.lines().map(|line| line.split('`').nth(1).unwrap()).collect::<Vec<_>>().join(" ")
    };
    for (arguments, names) in [
        ("bakery.mps --write-basis b --threads 1 --presolve on --device cpu", ""),
        ("bakery.mps --method affine --theta 0.5", ""),
        ("bakery.mps --theta 0.9", "theta"),
        ("bakery.mps --device cpu --adapter 0 --precision f32", "adapter precision"),
        ("bakery.mps --precision df64", "precision"),
        ("bakery.mps --method simplex --crossover off --precision f32", "crossover precision"),
        ("bakery.mps --basis b --method pdhg --presolve on", "method presolve"),
        ("bakery.mps --basis b --minimize --iteration-limit 0", "iteration_limit"),
        ("problem1.mps --start problem1.start", "start"),
        ("problem1.mps --start problem1.start --method pdhg --presolve on", "presolve"),
        ("sweep problem1.mps --device cpu --precision f32", "precision"),
        ("explain overbooked.mps --device cpu --precision f32", "precision"),
    ] {
        assert_eq!(unused(arguments), names, "{arguments}");
    }
}
