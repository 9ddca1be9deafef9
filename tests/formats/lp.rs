use dikin::{Model, Sense};

use crate::encodings::saved_forms;
use crate::{SAMPLE, assert_refused, content, read};

/// The same model as [`SAMPLE`].
pub const SAMPLE_LP: &str = "\
\\* Problem: sample *\\
Maximize
 gain: 3 x + 2.5 y + 0 z + 7
Subject To
 cap: x + 2 y <= 12
 need: y + 4 z >= 2
 link: 0 <= x - z <= 5
Bounds
 x <= 6
 z free
End
";

const INFINITY: f64 = f64::INFINITY;

fn changed(from: &str, to: &str) -> String {
    assert!(SAMPLE_LP.contains(from), "{from}");
    SAMPLE_LP.replace(from, to)
}

#[test]
fn every_way_to_write_the_sample_gives_its_model() {
    let expected = content(&read(SAMPLE).unwrap());
    let ways = [
        ("Maximize\n", "A title\nMAX "),
        ("3 x + 2.5 y", "x+2*x+25e-1y"),
        ("+ 7", "+ 3 \\ a comment, + 100 x\n - -4"),
        ("+ 7", "\n\\* constant term = 7 *\\"),
        ("\nSubject To\n", " s.t. "),
        ("Subject To", "such   that"),
        (" cap: x + 2 y <= 12", "cap :\n\n+1 x\n+2\ny\n=<\n+12"),
        ("x + 2 y <= 12", "2 y + 3 + x < 15"),
        ("y + 4 z >= 2", "2 <= y + 4 z"),
        ("2\n link", "2 link"),
        ("0 <= x - z <= 5", "5 >= x - z >= 0"),
        (" link:", "Lazy Constraints\n link:"),
        ("x <= 6\n", "6 >= x "),
        ("z free", "-inf <= z <= +Infinity"),
        ("z free", "z >= -1e30"),
        ("End", "Semi-continuous\nend\nA remark"),
    ];
    for (from, to) in ways {
        assert_eq!(content(&read(changed(from, to)).unwrap_or_else(|error| panic!("{to}: {error}"))), expected, "{to}");
    }
    saved_forms(SAMPLE_LP).into_iter().for_each(|form| assert_eq!(content(&read(form).unwrap()), expected));
}

#[test]
fn a_title_that_looks_like_lp_leaves_a_file_mps() {
    assert_eq!(content(&read(format!("Maximize profit: plan 1\n{SAMPLE}")).unwrap()), content(&read(SAMPLE).unwrap()));
}

#[test]
fn names_may_look_like_keywords_and_hold_signs_in_brackets() {
    let text = "min\n end + 2 st\n + bin + x[a-b,1]\nst\n bounds: max + inflow >= 1\n bin - end <= 2\n R2: 3 gen = 4\n\
                bounds\n end <= 4\n bin free\n -1 <= st\ngeneral\n gen st\nend";
    let model = read(text).unwrap();
    assert!(model.column_names().eq(["end", "st", "bin", "x[a-b,1]", "max", "inflow", "gen"]));
    assert!(model.row_names().eq(["bounds", "R2_", "R2"]));
    assert!(model.column_bounds().take(3).eq([0.0..=4.0, -1.0..=INFINITY, -INFINITY..=INFINITY]));
    assert_eq!((model.sense(), model.integer_columns().len()), (Sense::Minimize, 2));
}

#[test]
fn integers_are_relaxed_and_a_negative_upper_bound_keeps_the_lower() {
    let model = read(
        "max\n a + b + c + d\nst\n 0 >= -5\nbounds\n b = 1\n d <= -2\n typo <= 1\nbinary\n a b\ngenerals\n c\nend",
    )
    .unwrap();
    assert!(model.column_bounds().take(4).eq([0.0..=1.0, 1.0..=1.0, 0.0..=INFINITY, 0.0..=-2.0]));
    assert!(model.row_bounds().eq([-INFINITY..=5.0]));
    assert!(model.notices()[0].ends_with(": 3") && model.notices()[1].contains("`typo`"), "{:?}", model.notices());
}

#[test]
fn a_column_named_end_does_not_end_a_list() {
    let model = |lists: &str| read(format!("max\n end + start\nst\n end + start <= 9\n{lists}")).unwrap();
    assert!(model("Generals\nend\nBinaries\nstart\nEnd").integer_columns().eq([0, 1]));
    assert!(model("Generals\nend start\nend").integer_columns().eq([0, 1]));
    assert!(model("Generals\nstart\nend").integer_columns().eq([1]));
}

#[test]
fn arithmetic_that_is_read_as_a_name_gets_a_note() {
    for (typed, name) in [("2 (x + y)", "`(x`"), ("x/2", "`x/2`"), ("x + y;", "`y;`")] {
        assert!(read(format!("min\n {typed}\nst\nend")).unwrap().notices()[0].contains(name), "{typed}");
    }
}

#[test]
fn an_objective_on_one_long_line_is_read() {
    let terms: String = (0..200_000).map(|column| format!(" + 2 x{column}")).collect();
    assert_eq!(read(format!("Minimize obj:{terms}\nSubject To\nEnd")).unwrap().column_count(), 200_000);
}

#[test]
fn faults_are_refused_with_their_line_and_cause() {
    let faults: [(&str, &str, &[&str]); 28] = [
        ("2.5", "2,5", &["line 3", "decimal comma"]),
        ("2.5", "2.5.1", &["line 3", "`2.5.1`"]),
        ("2.5", "1e31", &["line 3", "infinite"]),
        ("+ 7", "+ [ x ^ 2 ] / 2", &["line 3", "quadratic"]),
        ("2 y <=", "x * y <=", &["line 5", "quadratic"]),
        ("+ 7\nSubject To", "\nSubjet To", &["line 4", "`Subjet`"]),
        ("Subject To\n", "", &["line 4", "Subject To"]),
        ("x + 2 y", "x 2 y", &["line 5", "before `2`"]),
        ("x + 2 y", "x − 2 y", &["line 5", "typographic"]),
        ("2.5", "\x1b[32m2.5", &["line 3", "control"]),
        ("x + 2 y <=", "x + <=", &["line 5", "sign"]),
        (" <= 12", " <=", &["line 6", "`cap`", "no right-hand side"]),
        (" <= 12", "", &["line 6", "`cap`", "no relation"]),
        ("<= 12", "<= z", &["line 5", "must be a number"]),
        ("<= 12", "<= 12 z", &["line 5", "`z` follows"]),
        ("<= 12", "= 1 -> y <= 3", &["line 5", "indicator"]),
        (">= 2", ">= inf", &["line 6", "infinite"]),
        ("need", "cap", &["`cap`", "lines 5 and 6"]),
        ("z <= 5", "z >= 5", &["line 7", "twice"]),
        ("x <= 6", "x + y <= 6", &["line 9", "after `x`"]),
        ("z free", "z", &["line 11", "after `z`"]),
        ("End", "SOS\n s1: S1:: x:1 y:2\nEnd", &["line 12", "special ordered"]),
        ("End", "", &["no End"]),
        ("End", "End\nBounds\n y <= 1\nEnd", &["line 12", "after End"]),
        ("Bounds", "Bounds:", &["line 8", "colon"]),
        ("+ 2.5", "\\* chairs *\\ + 2.5", &["line 3", "would be lost"]),
        ("0 z", "0 z + inf", &["line 3", "`inf` is infinite"]),
        ("Maximize\n gain:", "max:", &["line 2", "lp_solve"]),
    ];
    for (from, to, mentions) in faults {
        assert_refused(read(changed(from, to)), mentions);
    }
    assert_refused(Model::read_from(&b"x + y <= 3\n"[..], "a.lp.gz"), &["not an LP file"]);
}
