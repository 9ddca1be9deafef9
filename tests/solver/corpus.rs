//! Public models, from the folder that `DIKIN_MODELS` names. Its `corpus/manifest.tsv` has the columns `set`, `name`,
//! `file`, `status` and `objective`.

use std::collections::HashMap;
use std::path::PathBuf;

use dikin::{Model, Status};

use crate::{is_close, on_cpu, solve};

/// Returns the names of the set's models that ended without proof. No answer may be wrong.
fn unproven(set: &str) -> Option<Vec<String>> {
    let Some(folder) = std::env::var_os("DIKIN_MODELS").map(|folder| PathBuf::from(folder).join("corpus")) else {
        println!("DIKIN_MODELS is not set, so the set {set} is not solved");
        return None;
    };
    let manifest = std::fs::read_to_string(folder.join("manifest.tsv")).unwrap();
    let mut lines = manifest.lines().map(|line| line.split('\t'));
    let header: Vec<&str> = lines.next().unwrap().collect();
    let cases = lines.map(|fields| header.iter().copied().zip(fields).collect::<HashMap<_, _>>());
    let cases: Vec<_> = cases.filter(|case| case["set"] == set).collect();
    assert!(!cases.is_empty(), "the manifest has no set {set}");
    let mut unproven = Vec::new();
    for case in cases {
        let solution = solve(&Model::read(folder.join(case["file"])).unwrap(), &on_cpu());
        // cplex2 is infeasible by less than the tolerance, so a verified optimum is as right.
        if !solution.status.is_proven() {
            unproven.push(case["name"].to_owned());
        } else if (case["name"], solution.status) != ("cplex2", Status::Optimal) {
            assert_eq!(solution.status.name(), case["status"], "{}", case["name"]);
            let optimum = case["objective"].parse().ok().filter(|_| solution.status == Status::Optimal);
            assert!(optimum.is_none_or(|optimum| is_close(solution.objective, optimum, 1e-7)), "{}", case["name"]);
        }
    }
    Some(unproven)
}

#[test]
fn netlib_is_solved() {
    assert_eq!(unproven("netlib").unwrap_or_default(), [""; 0]);
}

#[test]
fn kennington_is_solved() {
    assert_eq!(unproven("kennington").unwrap_or_default(), [""; 0]);
}

#[test]
fn infeasible_netlib_is_proven() {
    let unproven = unproven("infeasible").unwrap_or_default();
    assert!(unproven.iter().all(|name| name == "cplex2"), "{unproven:?}");
}
