//! Bases, ranging and `dikin explain`.

use std::fs;

use serde_json::{Value, json};

use crate::{assert_near, run, run_in};

#[test]
fn a_basis_file_warm_starts_a_changed_model() {
    let folder = tempfile::tempdir().unwrap();
    let run = |arguments| run_in(folder.path(), arguments, "");
    assert_eq!(run("bakery.mps --write-basis plan.bas --solution plan.json").code, 0);
    assert_eq!(
        fs::read_to_string(folder.path().join("plan.bas")).unwrap(),
        "NAME          bakery\n XU bread     flour_kg\n XU bagels    butter_kg\n XU croissants  oven_minutes\nENDATA\n"
    );
    for arguments in ["bakery.mps --basis plan.bas --json", "bakery.mps --basis plan.json --json"] {
        let again = run(arguments).json();
        assert_eq!(json!([again["iterations"], again["pivots"], again["vertex"]]), json!([0, 0, true]));
    }
    let model = fs::read_to_string(folder.path().join("bakery.mps")).unwrap();
    fs::write(folder.path().join("new.mps"), model.replace("bagels", "rolls").replace(" 60\n", " 90\n")).unwrap();
    let (warm, cold) = (run("new.mps --basis plan.bas --json"), run("new.mps --json").json());
    assert!(warm.log.contains("column `bagels` on line 3") && warm.json()["iterations"] == 0, "{}", warm.log);
    assert_near(&warm.json()["objective"], cold["objective"].as_f64().unwrap());
}

#[test]
fn names_with_blanks_survive_a_basis_file() {
    let model = "NAME\nROWS\n N  COST\n L  MY ROW\nCOLUMNS\n    MY COL    COST                -1   MY ROW               1\n    \
                 MY        COST                -1\nRHS\n    RHS       MY ROW               4\nBOUNDS\n \
                 UP BND       MY                   2\nENDATA\n";
    let folder = tempfile::tempdir().unwrap();
    assert_eq!(run_in(folder.path(), "- --write-basis plan.bas", model).code, 0);
    let again = run_in(folder.path(), "- --basis plan.bas --json", model);
    assert!(again.json()["pivots"] == 0 && again.json()["objective"] == -6.0, "{}", again.out);
    assert!(!again.log.contains("not in the model"), "{}", again.log);
}

#[test]
fn a_bad_basis_file_or_request_exits_2() {
    let folder = tempfile::tempdir().unwrap();
    for (text, flags, mention) in [
        ("NAME\n XX bread flour_kg\nENDATA\n", "--basis b", "b, line 2: `XX`"),
        ("NAME\n XU bread\nENDATA\n", "--basis b", "and of a row"),
        (" UL bread\n LL bread\nENDATA\n", "--basis b", "lines 1 and 2"),
        (" XU bread flour_kg\n", "--basis b", "before ENDATA"),
        (" XU x1 labour\nENDATA\n", "--basis b", "another model's"),
        ("", "--write-basis bakery.mps", "overwrite the model"),
        ("", "--solution s.json --write-basis ./s.json", "the basis would overwrite the solution"),
        ("", "--solution out --plot ./out", "the plot would overwrite the solution"),
        ("", "--basis b --plot b", "the plot would overwrite the basis"),
        ("", "--write-basis absent/b", "absent/b"),
        ("", "--ranging --crossover off", "needs a basis"),
    ] {
        fs::write(folder.path().join("b"), text).unwrap();
        let run = run_in(folder.path(), &format!("bakery.mps {flags}"), "");
        assert!(run.code == 2 && run.out.is_empty() && run.log.contains(mention), "{flags}: {}", run.log);
    }
}

#[test]
fn check_fails_a_forged_basis() {
    let folder = tempfile::tempdir().unwrap();
    let (run, path) = (|arguments| run_in(folder.path(), arguments, ""), folder.path().join("plan.json"));
    run("bakery.mps --ranging --solution plan.json");
    assert_eq!(run("check bakery.mps plan.json").code, 0);
    let mut plan: Value = serde_json::from_slice(&fs::read(&path).unwrap()).unwrap();
    (plan["columns"][1]["basis"], plan["rows"][0]["basis"]) = ("upper".into(), "basic".into());
    fs::write(&path, plan.to_string()).unwrap();
    let forged = run("check bakery.mps plan.json");
    assert!(
        forged.code == 1 && forged.out.contains("off its bound") && forged.out.contains("bagels"),
        "{}",
        forged.out
    );
    plan["rows"][0]["basis"] = Value::Null;
    fs::write(&path, plan.to_string()).unwrap();
    assert!(run("check bakery.mps plan.json").log.contains("row `flour_kg` has no `basis`"));
}

#[test]
fn ranges_are_in_the_report_and_in_the_json_and_read_back() {
    let report = run("bakery.mps --ranging").out;
    let line =
        |name| report.lines().find(|line| line.starts_with(name)).unwrap().split_whitespace().collect::<Vec<_>>();
    assert_eq!(line("bread"), ["bread", "basic", "60", "0", "2", "1.5", "3"]);
    assert_eq!(line("flour"), ["flour_kg", "upper", "60", "0", "2", "60", "55", "80"]);
    assert_eq!(line("standing"), ["standing_order", "basic", "60", "20", "0", "40", "-inf", "60"]);

    let (folder, answer) = (tempfile::tempdir().unwrap(), run("bakery.mps --ranging --json"));
    assert_near(&answer.json()["rows"][0]["rhs_range"][1], 80.0);
    assert_eq!(answer.json()["columns"][2]["cost_range"][1], Value::Null);
    let model = dikin::Model::read(concat!(env!("CARGO_MANIFEST_DIR"), "/data/bakery.mps")).unwrap();
    fs::write(folder.path().join("plan.json"), answer.out).unwrap();
    let (read, mut options) =
        (dikin::Solution::read(folder.path().join("plan.json"), &model).unwrap(), dikin::Options::new());
    options.ranging(true);
    let solved = dikin::solve(&model, &options).unwrap();
    assert_eq!((read.basis, read.ranging), (solved.basis, solved.ranging));
}

#[test]
fn explain_names_the_conflict_and_writes_it_as_a_model() {
    let folder = tempfile::tempdir().unwrap();
    let run = |arguments| run_in(folder.path(), arguments, "");
    let report = run("explain overbooked.mps --write-conflict conflict.mps");
    assert!(report.code == 0 && report.out.contains("row flour_kg from 60 to 62.5"), "{}", report.out);
    assert!(report.out.contains("bread_orders: bread ≥ 100   [95]") && !report.out.contains("oven"));
    let again = run("explain conflict.mps --json").json();
    let names: Vec<_> = again["conflict"]["members"].as_array().unwrap().iter().map(|it| &it["name"]).collect();
    assert_eq!(names, ["flour_kg", "bread_orders", "bagel_orders", "croissants"]);
    assert_near(&again["relaxation"]["total"], 2.5);
}

#[test]
fn explain_says_when_it_has_nothing_to_say() {
    let (feasible, stopped) = (run("explain bakery.mps"), run("explain overbooked.mps --time-limit 0 --json"));
    assert!(feasible.code == 0 && feasible.out.contains("has an optimum"));
    assert_eq!((stopped.code, &stopped.json()["conflict"]), (1, &Value::Null));
}

#[test]
fn a_basis_or_ranges_that_cannot_be_given_exit_1() {
    let folder = tempfile::tempdir().unwrap();
    let run = |arguments| run_in(folder.path(), arguments, "");
    assert_eq!(run("overbooked.mps").code, 0);
    for (arguments, mention) in
        [("overbooked.mps --write-basis b", "b is not written"), ("overbooked.mps --ranging", "no ranges")]
    {
        let run = run(arguments);
        assert!(run.code == 1 && run.out.contains("infeasible") && run.log.contains(mention), "{}", run.log);
    }
    assert_eq!((run("bakery.mps --write-basis b").code, run("bakery.mps --basis b --write-basis b").code), (0, 0));
}
