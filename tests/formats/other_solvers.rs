//! The solution and basis files of other solvers. `python/tests/test_highs_files.py` tests HiGHS's against HiGHS.

use std::fs;

use dikin::BasisStatus::{Basic, Lower, Upper};
use dikin::{Basis, Error, Model, Options, Solution, Status};

use crate::encodings::saved_forms;
use crate::solutions::read_both;
use crate::{SAMPLE, assert_refused, read};

const BASIS: &str = "HiGHS_basis_file v2\nValid\n# Columns 3\nx 2\ny 1\nz 1\n# Rows 3\ncap 2\nneed 1\nlink 0\n";

pub fn highs_solution() -> String {
    format!(
        "Model status\nOptimal\n\n# Primal solution values\nFeasible\nObjective 32.5\n\
         # Columns 3\nx 6\ny 3\nz 6\n# Rows 3\ncap 12\nneed 27\nlink 0\n\n\
         # Dual solution values\nFeasible\n# Columns 3\nx 1.75\ny 0\nz 0\n# Rows 3\ncap 1.25\nneed 0\nlink 0\n\n\
         # Basis\n{BASIS}"
    )
}

fn read_basis(bytes: impl AsRef<[u8]>, model: &Model) -> Result<(Basis, Option<String>), Error> {
    let file = tempfile::NamedTempFile::new().unwrap();
    fs::write(&file, bytes).unwrap();
    model.read_basis(&file)
}

#[test]
fn highs_files_are_read_in_every_saved_form_and_written_back_alike() {
    let (model, folder) = (read(SAMPLE).unwrap(), tempfile::tempdir().unwrap());
    let (basis, path) =
        (Basis::new(vec![Upper, Basic, Basic], vec![Upper, Basic, Lower]), folder.path().join("a.highs"));
    for form in saved_forms(&highs_solution()) {
        let (start, solution) = read_both(&form, &model);
        let solution = solution.unwrap();
        assert!(start.unwrap() == [6.0, 3.0, 6.0] && dikin::check(&model, &solution, 1e-8).passed());
        assert_eq!(read_basis(form, &model).unwrap().0, basis);
        solution.write(&path, &model).unwrap();
        assert_eq!(fs::read_to_string(&path).unwrap(), highs_solution());
    }
    let unnamed = "HiGHS v1\nValid\n# Columns 3\n2 1 1 \n# Rows 3\n2 1 0 \n";
    for form in saved_forms(BASIS).into_iter().chain(saved_forms(unnamed)) {
        assert_eq!(read_basis(form, &model).unwrap(), (basis.clone(), None));
    }
    model.write_basis(&path, &basis).unwrap();
    assert_eq!(fs::read_to_string(&path).unwrap(), BASIS);
}

#[test]
fn highs_entries_are_matched_by_name_unless_highs_has_made_the_names_up() {
    let mut model = read(SAMPLE).unwrap();
    let columns = |text: String, model: &Model| read_basis(text, model).unwrap().0.columns;
    assert_eq!(columns(BASIS.replace("x 2\ny 1", "y 1\nx 2"), &model), [Upper, Basic, Basic]);
    assert_eq!(columns(BASIS.replace("x 2\ny 1\nz 1", "c0 1\nc1 2\nc2 1"), &model), [Basic, Upper, Basic]);
    let (basis, notice) = read_basis(BASIS.replace("y 1", "w 1"), &model).unwrap();
    assert!(basis.columns == [Upper, Lower, Basic] && notice.unwrap().contains("column `w` on line 5"));

    model.set_column_names(["c2", "c1", "c0"]).unwrap();
    assert_eq!(columns(BASIS.replace("x 2\ny 1\nz 1", "c0 2\nc1 1\nc2 1"), &model), [Basic, Basic, Upper]);
    model.set_column_names(["my x", "y", "z"]).unwrap();
    assert_eq!(columns(BASIS.replace("x 2", "my_x 2"), &model), [Upper, Basic, Basic]);
    model.set_column_names(["my x", "my_x", "z"]).unwrap();
    let folder = tempfile::tempdir().unwrap();
    assert_refused(model.write_basis(folder.path().join("b.highs"), &basis_of(&model)), &["both be \"my_x\""]);
}

fn basis_of(model: &Model) -> Basis {
    dikin::solve(model, &Options::new()).unwrap().basis.unwrap()
}

#[test]
fn damaged_highs_files_are_refused_with_the_line() {
    let (model, text) = (read(SAMPLE).unwrap(), highs_solution());
    let solution = |from, to| read_both(text.replacen(from, to, 1), &model).1;
    assert_refused(solution("y 3", "w 3"), &["line 9", "no column `w`"]);
    assert_refused(solution("y 3", "x 3"), &["line 9", "`x` is listed twice"]);
    assert_refused(solution("1.75", "1,75"), &["line 19", "decimal comma"]);
    assert_refused(solution("y 3\n", ""), &["line 10", "only 2 of its 3 columns"]);
    assert_refused(solution("3\nx 6\ny 3\n", "2\nx 6\n"), &["column `y` of the model is missing"]);
    assert_refused(solution("need 1", "need 5"), &["line 36", "from 0 to 4"]);
    assert_refused(read_both(&text[..text.find("cap 12").unwrap()], &model).1, &["ends after line 11"]);
    assert_eq!(solution("Optimal", "Bound on objective reached").unwrap().status, Status::Stalled);
    assert_refused(read_both(BASIS, &model).0, &["basis file of HiGHS"]);
    assert_refused(read_basis("HiGHS_basis_file v2\nNone\n", &model), &["no basis"]);
    assert_refused(read_basis("HiGHS v1\nValid\n# Columns 2\n1 1\n", &model), &["line 3", "the model has 3"]);
    assert_refused(read_basis(BASIS.replace("Rows 3", "Rows 2"), &model), &["line 10", "longer"]);
}

#[test]
fn scip_files_are_read_with_their_zeros_left_out() {
    let model = read(SAMPLE).unwrap();
    let text = "solution status: optimal solution found\nobjective value:   12\ny      2 \t(obj:2.5)\n";
    for form in [text.to_owned(), text.replace('\n', "\r\n"), text.split_once('\n').unwrap().1.to_owned()] {
        assert_eq!(read_both(form, &model).0.unwrap(), [0.0, 2.0, 0.0]);
    }
    let empty = "solution status: infeasible\nno solution available\n";
    assert_refused(read_both(empty, &model).0, &["line 2", "SCIP had no solution"]);
}

#[test]
fn other_files_are_refused_by_name() {
    let model = read(SAMPLE).unwrap();
    for (text, name) in [
        ("<?xml version = \"1.0\"?>\n<CPLEXSolution version=\"1.2\">\n <header\n", "CPLEX"),
        ("Optimal - objective value 32.50000000\n      0 x        6        1.75\n", "CBC"),
        ("Stopped on time - objective value 3.00000000\n", "CBC"),
        ("Problem:    sample\nRows:       4\nColumns:    3\nNon-zeros:  8\n", "GLPK"),
    ] {
        let (start, solution) = read_both(text, &model);
        assert_refused(start, &[name, "name value"]);
        assert_refused(solution, &[name]);
        assert_refused(read_basis(text, &model), &[name]);
    }
}

#[test]
fn solutions_and_bases_are_compressed_as_their_names_say() {
    let (model, folder) = (read(SAMPLE).unwrap(), tempfile::tempdir().unwrap());
    let solution = dikin::solve(&model, &Options::new()).unwrap();
    for (ending, mark) in [("gz", &b"\x1f\x8b"[..]), ("bz2", b"BZh")] {
        for format in ["json", "csv", "highs", "sol", "bas"] {
            let path = folder.path().join(format!("plan.{format}.{ending}"));
            if format == "bas" {
                model.write_basis(&path, &basis_of(&model)).unwrap();
                assert_eq!(model.read_basis(&path).unwrap().0, basis_of(&model));
            } else {
                solution.write(&path, &model).unwrap();
                assert_eq!(model.read_start(&path).unwrap().values, solution.values);
                assert!(format == "sol" || Solution::read(&path, &model).unwrap().duals == solution.duals);
            }
            assert!(fs::read(&path).unwrap().starts_with(mark), "{path:?}");
        }
    }
}
