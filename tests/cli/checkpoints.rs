//! `--checkpoint`, and the refusal to run as several ranks without MPI.

use std::fs;

use crate::{assert_near, run_in};

#[test]
fn a_run_goes_on_from_its_checkpoint() {
    let folder = tempfile::tempdir().unwrap();
    let run = |arguments: &str| run_in(folder.path(), arguments, "");
    run("generate multicommodity m.mps --size 2000");
    let solve = |flags: &str| run(&format!("m.mps --method pdhg --presolve off --crossover off --json{flags}"));
    let whole = solve("").json();
    let steps = whole["iterations"].as_u64().unwrap();
    let stopped = solve(&format!(" --checkpoint c --iteration-limit {}", steps * 3 / 4));
    assert_eq!(stopped.json()["status"], "iteration_limit");
    let resumed = solve(" --checkpoint c");
    assert!(resumed.log.contains(&format!("Going on from c, after its {} steps", steps * 3 / 4)), "{}", resumed.log);
    assert_near(&resumed.json()["objective"], whole["objective"].as_f64().unwrap());
    assert!(resumed.json()["iterations"].as_u64().unwrap() < steps * 3 / 4, "{} of {steps}", resumed.out);
}

#[test]
fn a_file_that_is_not_this_model_s_checkpoint_is_refused_and_left_alone() {
    let folder = tempfile::tempdir().unwrap();
    let (run, path) = (|arguments: &str| run_in(folder.path(), arguments, ""), folder.path().join("c"));
    assert_eq!(run("bakery.mps --method pdhg --checkpoint c").code, 0);
    let good = fs::read(&path).unwrap();
    let changed = |place: usize| [&good[..place], &[good[place] ^ 2], &good[place + 1..]].concat();
    for (flags, bytes, mention) in [
        ("--method pdhg --minimize", good.clone(), "another model"),
        ("--method pdhg", good[..good.len() - 3].to_vec(), "damaged or cut short"),
        ("--method pdhg", changed(70), "damaged or cut short"),
        ("--method pdhg", changed(8), "later version"),
        ("--method pdhg", b"notes".to_vec(), "not a checkpoint"),
        ("--method pdhg --solution c", good.clone(), ""),
        ("--method simplex", good.clone(), "only the method pdhg"),
    ] {
        fs::write(&path, &bytes).unwrap();
        let refused = run(&format!("bakery.mps --checkpoint c {flags}"));
        assert!(refused.code == 2 && refused.log.contains(mention), "{flags}: {}", refused.log);
        assert_eq!(fs::read(&path).unwrap(), bytes);
    }
}

#[test]
fn a_stored_checkpoint_opens() {
    let folder = tempfile::tempdir().unwrap();
    fs::write(folder.path().join("c"), include_bytes!("../fixtures/checkpoint-1/bakery.ckpt")).unwrap();
    let resumed = run_in(folder.path(), "bakery.mps --method pdhg --checkpoint c --iteration-limit 0 --json", "");
    assert_near(&resumed.json()["objective"], 332.0);
}

#[cfg(not(feature = "mpi"))]
#[test]
fn a_build_without_mpi_refuses_to_be_one_of_several_ranks() {
    let folder = tempfile::tempdir().unwrap();
    for (variables, code) in [
        (&[("OMPI_COMM_WORLD_SIZE", "8")][..], 2),
        (&[("PMI_SIZE", "2")], 2),
        (&[("PMIX_RANK", "1"), ("SLURM_STEP_NUM_TASKS", "4")], 2),
        (&[("OMPI_COMM_WORLD_SIZE", "1")], 0),
        (&[("SLURM_STEP_NUM_TASKS", "4")], 0),
        (&[("PMI_SIZE", "2"), ("DIKIN_INDEPENDENT", "1")], 0),
    ] {
        let output = crate::command(folder.path(), "bakery.mps").envs(variables.iter().copied()).output().unwrap();
        assert_eq!(output.status.code(), Some(code), "{variables:?}");
        assert_eq!(String::from_utf8_lossy(&output.stderr).contains("--features mpi"), code == 2);
    }
}
