//! `dikin convert`, the formats of solutions, pictures, and what a terminal gets.

use std::fs;

use crate::{assert_near, command, run, run_in};

#[test]
fn a_converted_model_has_the_same_answer() {
    let folder = tempfile::tempdir().unwrap();
    let run = |arguments| run_in(folder.path(), arguments, "");
    assert_eq!((run("convert bakery.mps b.lp.gz").code, run("convert b.lp.gz b.mps.bz2").code), (0, 0));
    assert_near(&run("b.mps.bz2 --json").json()["objective"], 332.0);
    assert_near(&run_in(folder.path(), "- --json", "max 2 x st x <= 3 end").json()["objective"], 6.0);
}

#[test]
fn each_format_of_solution_is_checked_for_what_it_holds() {
    let folder = tempfile::tempdir().unwrap();
    let run = |arguments: &str| run_in(folder.path(), arguments, "");
    for (file, claim) in [
        ("plan.csv", "optimal"),
        ("plan.sol", "feasible"),
        ("plan.highs", "optimal"),
        ("plan.json.gz", "optimal"),
        ("plan.sol.bz2", "feasible"),
    ] {
        assert_eq!(run(&format!("bakery.mps --solution {file}")).code, 0);
        let verdict = run(&format!("check bakery.mps {file} --json")).json();
        assert!(verdict["passed"] == true && verdict["status"] == claim, "{verdict}");
    }
    fs::write(folder.path().join("plan.sol"), "bread 0\nbagels 0\ncroissants 0\n").unwrap();
    let forged = run("check bakery.mps plan.sol");
    assert!(forged.code == 1 && forged.out.contains("standing_order"), "{}", forged.out);
}

#[test]
fn a_loose_answer_says_so_and_so_does_its_check() {
    let folder = tempfile::tempdir().unwrap();
    let run = |arguments| run_in(folder.path(), arguments, "");
    run("generate coverage c.lp --size 5000");
    let loose = run("c.lp --method pdhg --tolerance 1e-3 --crossover off --solution c.json");
    assert!(loose.out.contains("Tolerance   1.0e-3"), "{}", loose.out);
    let strict = run("check c.lp c.json");
    assert!(strict.code == 1 && strict.log.contains("claims only a tolerance of 1e-3"), "{}", strict.log);
    assert_eq!(run("check c.lp c.json --tolerance 1e-3").code, 0);
}

#[test]
fn pictures_show_their_data_and_keep_names_as_text() {
    let folder = tempfile::tempdir().unwrap();
    let model = "NAME <b>&\nROWS\n N c\n L <r>\nCOLUMNS\n x&y c -1 <r> 1\n z c -2 <r> 3\nRHS\n s <r> 6\nENDATA\n";
    let commands: [(&str, &[&str]); 3] = [
        ("solve --presolve off", &["dual residual", "<polyline"]),
        ("sweep", &["<polygon", "x&amp;y", "&lt;r&gt;", ">optimum<"]),
        ("info", &["1 × 2, 2 nonzeros", "<path"]),
    ];
    for (command, parts) in commands {
        assert_eq!(run_in(folder.path(), &format!("{command} - --plot p.svg"), model).code, 0);
        let picture = fs::read_to_string(folder.path().join("p.svg")).unwrap();
        assert!(
            picture.starts_with("<svg") && picture.contains("&lt;b&gt;&amp;") && !picture.contains("NaN"),
            "{picture}"
        );
        assert!(parts.iter().all(|part| picture.contains(part)), "{command}: {picture}");
    }
    if cfg!(feature = "gpu") {
        assert_eq!(run_in(folder.path(), "bench bakery.mps --device cpu --plot p.svg", "").code, 0);
        assert!(fs::read_to_string(folder.path().join("p.svg")).unwrap().contains(">first-order step<"));
    }
}

#[test]
fn colour_needs_a_terminal_or_force_and_gives_way_to_no_color() {
    let folder = tempfile::tempdir().unwrap();
    let is_coloured = |variables: &[&str]| {
        let mut command = command(folder.path(), "bakery.mps");
        command.env_remove("NO_COLOR").env_remove("CLICOLOR_FORCE").envs(variables.iter().map(|name| (name, "1")));
        command.output().unwrap().stdout.contains(&0x1b)
    };
    assert_eq!([&[][..], &["CLICOLOR_FORCE"], &["CLICOLOR_FORCE", "NO_COLOR"]].map(is_coloured), [false, true, false]);
}

#[test]
fn help_has_examples_and_shells_have_completions() {
    assert!(run("--help").out.contains("Examples:") && run("convert --help").out.contains("dikin convert model"));
    for shell in ["bash", "zsh", "fish", "powershell"] {
        assert!(run(&format!("completions {shell}")).out.contains("time-limit"), "{shell}");
    }
}

#[test]
fn no_picture_replaces_its_model() {
    let folder = tempfile::tempdir().unwrap();
    let model = "max 2 x st x <= 3 end";
    fs::write(folder.path().join("plan"), model).unwrap();
    for command in ["solve", "info", "sweep"].into_iter().chain(cfg!(feature = "gpu").then_some("bench")) {
        let run = run_in(folder.path(), &format!("{command} plan --plot ./plan"), "");
        assert!(run.code == 2 && run.log.contains("the plot would overwrite the model"), "{command}: {}", run.log);
    }
    assert_eq!(fs::read_to_string(folder.path().join("plan")).unwrap(), model);
}
