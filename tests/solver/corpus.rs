//! Models with known answers: the bundled ones, and the public sets in the folder that `DIKIN_MODELS` names.
//!
//! A `manifest.tsv` has the columns `set`, `name`, `file`, `status` and `objective`.

use std::collections::HashMap;
use std::path::Path;

use dikin::{Method, Milestone, Model, Status};

use crate::{Milestones, is_close, on_cpu, solve};

/// Infeasible by less than the tolerance, so a verified optimum or an honest stop is as right as a proof.
const BORDERLINE: &str = "cplex2";
/// The interior method must prove all but one in this many answers by itself.
const MODELS_PER_RESCUE: usize = 25;

fn solve_sets(folder: &Path, sets: &[&str], method: Method) {
    let manifest = std::fs::read_to_string(folder.join("manifest.tsv")).unwrap();
    let mut lines = manifest.lines().map(|line| line.split('\t'));
    let header: Vec<&str> = lines.next().unwrap().collect();
    let cases: Vec<HashMap<_, _>> = lines.map(|fields| header.iter().copied().zip(fields).collect()).collect();
    for set in sets {
        let (mut count, mut options) = (0, on_cpu());
        let rescues = Milestones::of(options.method(method));
        for case in cases.iter().filter(|case| case["set"] == *set) {
            let (name, solution) = (case["name"], solve(&Model::read(folder.join(case["file"])).unwrap(), &options));
            if name != BORDERLINE || !matches!(solution.status, Status::Optimal | Status::Stalled) {
                assert_eq!(solution.status.name(), case["status"], "{name}");
            }
            if case["status"] == "optimal" {
                assert!(is_close(solution.objective, case["objective"].parse().unwrap(), 1e-7), "{name}");
                assert!(method != Method::Simplex || solution.basis.is_some(), "{name}");
            }
            count += 1;
        }
        assert!(count > 0, "the manifest has no set {set}");
        let rescues = rescues.count(Milestone::Rescue);
        println!("{set}: {count} models, {rescues} rescued");
        assert!(rescues <= count / MODELS_PER_RESCUE, "{set}: pivots had to finish {rescues} solves");
    }
}

fn solve_listed_models(method: Method) {
    solve_sets(&Path::new(env!("CARGO_MANIFEST_DIR")).join("data"), &["examples"], method);
    if let Some(folder) = std::env::var_os("DIKIN_MODELS") {
        solve_sets(&Path::new(&folder).join("corpus"), &["netlib", "infeasible", "kennington"], method);
    }
}

#[test]
fn listed_models_get_their_listed_answers() {
    solve_listed_models(Method::Auto);
}

#[test]
fn the_simplex_method_gives_the_listed_answers() {
    solve_listed_models(Method::Simplex);
}
