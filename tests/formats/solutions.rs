use std::fs;

use dikin::{Error, Model, Options, Solution, Status};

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
    (model.read_start(&file).map(|start| start.values), Solution::read(&file, model))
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
    solution.write(&path, &model).unwrap();
    assert_eq!(Solution::read(&path, &model).unwrap(), solution);

    (solution.values[0], solution.objective) = (f64::NAN, Some(f64::INFINITY));
    solution.write(&path, &model).unwrap();
    let written: serde_json::Value = serde_json::from_slice(&fs::read(&path).unwrap()).unwrap();
    assert!(written["objective"].is_null() && written["columns"][0]["value"].is_null());
    assert!(!dikin::check(&model, &Solution::read(&path, &model).unwrap(), 1e-8).passed());
    assert_eq!(fs::read_dir(&folder).unwrap().count(), 1);
}

#[cfg(unix)]
#[test]
fn a_new_file_has_the_default_permissions_and_a_replaced_one_keeps_its_own() {
    use std::os::unix::fs::PermissionsExt;

    let (model, folder) = (read(SAMPLE).unwrap(), tempfile::tempdir().unwrap());
    let (plain, path) = (folder.path().join("plain"), folder.path().join("model.lp"));
    let mode = |path| fs::metadata(path).unwrap().permissions().mode() & 0o777;
    fs::write(&plain, "").unwrap();
    model.write(&path).unwrap();
    assert_eq!(mode(&path), mode(&plain));
    fs::set_permissions(&path, fs::Permissions::from_mode(0o640)).unwrap();
    model.write(&path).unwrap();
    assert_eq!(mode(&path), 0o640);
}

fn written(solution: &Solution, model: &Model, name: &str) -> String {
    let folder = tempfile::tempdir().unwrap();
    solution.write(folder.path().join(name), model).unwrap();
    fs::read_to_string(folder.path().join(name)).unwrap()
}

#[test]
fn a_table_keeps_formulas_as_text_and_reads_back_in_every_saved_form() {
    let mut model = read(SAMPLE).unwrap();
    model.set_column_names(["=SUM(A1)", "'quoted", "a,\"b\";c"]).unwrap();
    model.set_row_names(["+1", "-x", "@home"]).unwrap();
    let solution = dikin::solve(&model, Options::new().ranging(true)).unwrap();
    let table = written(&solution, &model, "plan.CSV");
    let cells =
        ["column,'=SUM(A1),6,", "column,''quoted,", "column,\"a,\"\"b\"\";c\",", "row,'+1,", "row,'-x,", "row,'@home,"];
    assert!(cells.iter().all(|cell| table.contains(cell)) && !table.contains("inf"), "{table}");
    for form in saved_forms(&table) {
        let again = read_both(form, &model).1.unwrap();
        assert!(dikin::check(&model, &again, 1e-8).passed());
        assert_eq!(
            (again.values, again.basis, again.ranging),
            (solution.values.clone(), solution.basis.clone(), solution.ranging.clone())
        );
    }
    assert_refused(read_both(table.replace(",1.75,", ",1,75,,"), &model).1, &["line 3", "decimal comma"]);
    let padded = table.replace("column,", " column , ").replace(";c\",", ";c\" ,");
    assert_eq!(read_both(padded, &model).1.unwrap().values, solution.values);
    assert_refused(read_both(table.replace(";c\",", ";c,"), &model).1, &["line 5", "not closed"]);
    assert_refused(read_both(table.replace("row,'+1", "raw,'+1"), &model).1, &["line 6", "`raw`"]);
}

#[test]
fn a_sol_file_holds_the_values_and_miplibs_may_leave_zeros_out() {
    let model = read(SAMPLE).unwrap();
    let solution = dikin::solve(&model, &Options::new()).unwrap();
    let text = written(&solution, &model, "plan.sol");
    assert!(text.starts_with("# Objective value = 32.5\n# Status = optimal\nx 6\ny 3\n"), "{text}");
    assert_eq!(read_both(text, &model).0.unwrap(), solution.values);
    assert_eq!(read_both("=obj= 12\ny 2\n", &model).0.unwrap(), [0.0, 2.0, 0.0]);
    assert!(dikin::check_point(&model, &[0.0, 2.0, 0.0], 1e-8).passed());
    assert!(dikin::check_point(&model, &[0.0, 1.0, 0.0], 1e-8).fault.unwrap().contains("row need"));
    assert_refused(solution.write("plan.txt", &model), &[".json, .sol or .csv"]);
}
