use std::fs;

use dikin::{Answer, Error, Model, Solution, Status, check_writable};

use crate::encodings::saved_forms;
use crate::{SAMPLE, assert_refused, read};

pub const START: &str = "# a comment\nz -1.5\nx 2\ny 1e-1\n";
pub const ANSWER: &str = r#"{"format": 1, "status": "optimal", "objective": 32.5, "method": "affine", "iterations": 4,
"columns": [{"name": "y", "value": 3, "reduced_cost": 0},
{"name": "x", "value": 6, "reduced_cost": 1.75},
{"name": "z", "value": 2.0000000000000004, "reduced_cost": 0}],
"rows": [{"name": "cap", "activity": 12, "dual": 1.25}, {"name": "need", "activity": 11, "dual": 0},
{"name": "link", "activity": 4, "dual": 0}]}
"#;

pub fn read_both(bytes: impl AsRef<[u8]>, model: &Model) -> (Result<Vec<f64>, Error>, Result<Solution, Error>) {
    let file = tempfile::NamedTempFile::new().unwrap();
    fs::write(&file, bytes).unwrap();
    (model.read_start(&file), Solution::read(&file, model))
}

#[test]
fn starts_and_solutions_are_matched_by_name_in_every_saved_form() {
    let model = read(SAMPLE).unwrap();
    for form in saved_forms(START) {
        assert_eq!(read_both(form, &model).0.unwrap(), [2.0, 0.1, -1.5]);
    }
    for form in saved_forms(ANSWER) {
        let (start, solution) = read_both(form, &model);
        let solution = solution.unwrap();
        assert_eq!(start.unwrap(), [6.0, 3.0, 2.0000000000000004]);
        assert_eq!((solution.status, &solution.duals[..]), (Status::Optimal, &[1.25, 0.0, 0.0][..]));
        assert!(dikin::check(&model, &solution, 1e-8).passed());
    }
}

#[test]
fn bad_starts_and_solutions_are_refused() {
    let model = read(SAMPLE).unwrap();
    let start = |from, to| read_both(START.replace(from, to), &model).0;
    assert_refused(start("1.5", "1,5"), &["line 2", "decimal comma"]);
    assert_refused(start("x 2", "w 2"), &["line 3", "`w`"]);
    assert_refused(start("x 2", "z 2"), &["`z`", "lines 2 and 3"]);
    assert_refused(start("x 2", "x inf"), &["line 3", "infinite"]);
    assert_refused(start("x 2", ""), &["no value for column `x`"]);
    let solution = |from, to| read_both(ANSWER.replace(from, to), &model).1;
    assert_refused(solution("1.75", "1,75"), &["line 3"]);
    assert_refused(solution("\"z\"", "\"x\""), &["`x`", "twice"]);
    assert_refused(solution("\"cap\"", "\"cup\""), &["no row `cup`"]);
    assert_refused(solution("\"format\": 1", "\"format\": 2"), &["format 2"]);
    assert_refused(solution("optimal", "fine"), &["`fine`"]);
    assert_refused(solution("columns", "other"), &["no columns"]);
}

#[test]
fn a_written_solution_reads_back_bit_for_bit() {
    let model = read(SAMPLE.replace("need", "n\"\\é")).unwrap();
    let mut solution = read_both(ANSWER.replace("need", "n\\\"\\\\é"), &model).1.unwrap();
    solution.ray = vec![0.1 + 0.2, -1e-300, 1e300];
    solution.farkas = vec![1.0 / 3.0, 0.0, 5e-324];
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("answer.json");
    Answer::new(&model, &solution).write(&path).unwrap();
    assert_eq!(Solution::read(&path, &model).unwrap(), solution);

    (solution.values[0], solution.objective) = (f64::NAN, Some(f64::INFINITY));
    Answer::new(&model, &solution).write(&path).unwrap();
    let written: serde_json::Value = serde_json::from_slice(&fs::read(&path).unwrap()).unwrap();
    assert!(written["objective"].is_null() && written["columns"][0]["value"].is_null());
    assert!(!dikin::check(&model, &Solution::read(&path, &model).unwrap(), 1e-8).passed());
    assert_eq!(fs::read_dir(&folder).unwrap().count(), 1);
}

#[test]
fn probing_a_path_leaves_nothing_behind() {
    let folder = tempfile::tempdir().unwrap();
    check_writable(folder.path().join("answer.json")).unwrap();
    assert_refused(check_writable(folder.path().join("absent/answer.json")), &["answer.json"]);
    assert_refused(check_writable(&folder), &["directory"]);
    assert_eq!(fs::read_dir(&folder).unwrap().count(), 0);
}
