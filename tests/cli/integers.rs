//! Integer columns: refused by every command that solves, and marked in every answer when they are relaxed.

use std::fs;

use dikin::{Error, Model, Options, Solution, Solver};

use crate::{assert_near, run_in};

/// The optimum is 6, and that of the relaxation 7.5.
const CRATES: &str =
    "Maximize\n 3 crates + 2 bags\nSubject To\n van: 4 crates + 5 bags <= 10\nGenerals\n crates bags\nEnd\n";

#[test]
fn each_command_refuses_them_or_says_that_they_are_relaxed() {
    let folder = tempfile::tempdir().unwrap();
    let run = |arguments: &str| run_in(folder.path(), arguments, "");
    fs::write(folder.path().join("m.lp"), CRATES).unwrap();
    for command in ["solve m.lp --solution a.highs", "check m.lp a.highs", "explain m.lp", "sweep m.lp"] {
        let refused = run(&format!("{command} --quiet"));
        assert!(refused.code == 2 && refused.out.is_empty(), "{command}: {}", refused.out);
        assert!(refused.log.contains("2 integer columns") && refused.log.contains("--relax"), "{}", refused.log);
        let relaxed = run(&format!("{command} --quiet --relax"));
        assert!(relaxed.code == 0 && relaxed.out.contains("as continuous"), "{command}: {}", relaxed.out);
        assert_eq!(run(&format!("{command} --relax --json")).json()["relaxed"], true, "{command}");
    }
    assert_near(&run("m.lp --relax --json").json()["objective"], 7.5);
    assert_eq!(run("bakery.mps --relax --json").json()["relaxed"], false);
    assert!(run("info m.lp").out.contains("(2 integer)") && run("convert m.lp m.mps").code == 0);
    if cfg!(feature = "gpu") {
        assert_eq!(run("bench m.mps --device cpu").code, 2);
        assert_eq!(run("bench m.mps --device cpu --relax").code, 0);
    }
}

#[test]
fn the_library_refuses_them_and_passes_a_fraction_only_in_a_relaxed_answer() {
    let model = Model::read_from(CRATES.as_bytes(), "crates").unwrap();
    let is_refusal = |error| matches!(error, Error::Integers { count: 2, .. });
    assert!(is_refusal(dikin::solve(&model, &Options::new()).unwrap_err()));
    let mut solver = Solver::new(model.clone(), &Options::new()).unwrap();
    assert!(is_refusal(solver.solve().unwrap_err()));
    solver.set_options(Options::new().relax(true)).unwrap();
    let mut solution = solver.solve().unwrap();

    let folder = tempfile::tempdir().unwrap();
    for name in ["a.json", "a.csv"] {
        solution.write(folder.path().join(name), &model).unwrap();
        let stored = Solution::read(folder.path().join(name), &model).unwrap();
        assert!(stored.relaxed && dikin::check(&model, &stored, 1e-8).passed(), "{name}");
    }
    let values = folder.path().join("a.sol");
    solution.write(&values, &model).unwrap();
    assert!(fs::read_to_string(&values).unwrap().contains("# Relaxed = true"));
    assert_eq!(model.read_start(&values).unwrap().values, [2.5, 0.0]);

    solution.relaxed = false;
    assert!(dikin::check(&model, &solution, 1e-8).fault.unwrap().contains("crates has the value 2.5"));
    assert!(!dikin::check_point(&model, &[2.5, 0.0], 1e-8).passed());
    assert!(dikin::check_point(&model, &[2.0, 0.0], 1e-8).passed());
}
