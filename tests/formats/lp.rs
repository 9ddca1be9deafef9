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
        ("3 x + 2.5 y", "3x + 2.5y"),
        ("x - z", "x-z"),
        ("x <= 6\n", "+-0.0 <= x <= 6\n"),
        ("Bounds", "User Cuts\n cut: x + y\n <= 1\nBounds"),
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
fn integers_are_marked_and_a_negative_upper_bound_keeps_the_lower() {
    let model = read(
        "max\n a + b + c + d\nst\n 0 >= -5\nbounds\n b = 1\n d <= -2\n typo <= 1\nbinary\n a b\ngenerals\n c\nend",
    )
    .unwrap();
    assert!(model.column_bounds().take(4).eq([0.0..=1.0, 1.0..=1.0, 0.0..=INFINITY, 0.0..=-2.0]));
    assert!(model.row_bounds().eq([-INFINITY..=5.0]));
    assert!(model.integer_columns().eq([0, 1, 2]) && model.notices()[0].contains("`typo`"), "{:?}", model.notices());
}

#[test]
fn a_column_named_end_does_not_end_a_list() {
    let model = |lists: &str| read(format!("max\n end + start\nst\n end + start <= 9\n{lists}")).unwrap();
    assert!(model("Generals\nend\nBinaries\nstart\nEnd").integer_columns().eq([0, 1]));
    assert!(model("Generals\nend start\nend").integer_columns().eq([0, 1]));
    assert!(model("Generals\nstart\nend").integer_columns().eq([1]));
}

#[test]
fn a_word_that_may_be_read_otherwise_than_meant_gets_a_note() {
    for (typed, name) in
        [("2 (x + y)", "`(x`"), ("x/2", "`x/2`"), ("x + y;", "`y;`"), ("-z + north-east", "`north-east`")]
    {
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
    let faults: [(&str, &str, &[&str]); 34] = [
        ("2.5", "2,5", &["line 3", "decimal comma"]),
        ("2.5", "2.5.1", &["line 3", "`2.5.1`"]),
        ("2.5", "1e31", &["line 3", "infinite"]),
        ("+ 7", "+ [ x ^ 2 ] / 2", &["line 3", "quadratic"]),
        ("2 y <=", "x * y <=", &["line 5", "quadratic"]),
        ("+ 7\nSubject To", "\nSubjet To", &["line 4", "`Subjet`"]),
        ("Subject To\n", "", &["line 4", "Subject To"]),
        ("x + 2 y", "x 2 y", &["line 5", "before `2`"]),
        ("x + 2 y", "x − 2 y", &["line 5", "typographic"]),
        ("2.5 y", "2.5 y\u{200b}", &["line 3", "U+200B"]),
        ("x + 2 y", "\u{feff}x + 2 y", &["line 5", "U+FEFF"]),
        ("x + 2 y", "x\u{2009}+ 2 y", &["line 5", "U+2009"]),
        ("x <= 6", "2x <= 6", &["line 9", "bound on one column"]),
        ("x <= 6", "x-y <= 6", &["line 9", "after `x`"]),
        ("2.5", "\x1b[32m2.5", &["line 3", "control"]),
        ("x + 2 y <=", "x + <=", &["line 5", "sign"]),
        (" <= 12", " <=", &["line 6", "`cap`", "no right-hand side"]),
        (" <= 12", "", &["line 6", "`cap`", "no relation"]),
        ("<= 12", "<= z", &["line 5", "must be a number"]),
        ("<= 12", "<= 12 z", &["line 5", "`z` follows"]),
        ("<= 12", "= 1 -> y <= 3", &["line 5", "indicator"]),
        ("<= 12", "= 1->y <= 3", &["line 5"]),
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

pub const GUROBI: &str =
    "\\ Model plant\n\\ LP format - for model browsing. Use MPS format to capture full model detail.\n";
const PULP: &str = "\\* plant *\\\n";

/// The columns with their costs, as `name=cost`.
fn costs_of(header: &str, objective: &str, rest: &str) -> Result<String, dikin::Error> {
    let model = read(format!("{header}Minimize\nOBJ: {objective}\nSubject To\n{rest}\nEnd\n"))?;
    Ok(model
        .column_names()
        .zip(model.costs())
        .map(|(name, cost)| format!("{name}={cost}"))
        .collect::<Vec<_>>()
        .join(" "))
}

#[test]
fn a_word_is_one_name_where_the_file_shows_it() {
    for (header, objective, rest, expected) in [
        (GUROBI, "4 coal-old + 6 coal-new", "c: coal-old + coal-new >= 1", "coal-old=4 coal-new=6"),
        (GUROBI, "Na+ + 2 Cl- - 3 a->b", "c: Na+ - Cl- + a->b = 1", "Na+=1 Cl-=2 a->b=-3"),
        (GUROBI, "A + B + 5 A-B", "c: A + B - A-B >= 1", "A=1 B=1 A-B=5"),
        (GUROBI, "2030-01 + 1e-05 2030-02", "c: 2030-01 + 2030-02 >= 1e+06", "2030-01=1 2030-02=0.00001"),
        (GUROBI, "x", "c: x + end-stock >= 1\nBounds\n end-stock <= 4", "x=1 end-stock=0"),
        (GUROBI, "1->2 + 3 2inf", "c: 1->2 + 2inf >= 1", "1->2=1 2inf=3"),
        (PULP, "1st + 2nd", "c: 1st + 2nd >= 1", "1st=1 2nd=1"),
        (PULP, "2030_1_a + 3 2030_2_a", "c: 2030_1_a >= 1", "2030_1_a=1 2030_2_a=3"),
        ("", "7 40ft + 20ft", "c: 40ft + 20ft >= 1", "40ft=7 20ft=1"),
        ("", "1_day + 2_day", "a: 1_day >= 1\nb: 2_day >= 1", "1_day=1 2_day=1"),
        ("", "4 coal-old + coal-new", "c: coal-old + coal-new >= 1\nBounds\n coal-old <= 4", "coal-old=4 coal-new=1"),
    ] {
        assert_eq!(costs_of(header, objective, rest).unwrap_or_else(|error| panic!("{error}")), expected);
    }
}

#[test]
fn a_word_is_arithmetic_where_the_file_shows_it() {
    for (header, objective, rest, expected) in [
        ("", "3x + 2y", "c: 2x + 5y >= 1", "x=3 y=2"),
        ("", "3x + 2y", "c: 3x + 2y >= 1\nBounds\n y <= 4", "x=3 y=2"),
        ("", "3x+2y", "c: 3x+2y >= 1", "x=3 y=2"),
        ("", "3x + 2y1", "c: 3x + 2y1 >= 1", "x=3 y1=2"),
        ("", "3x_1 + 2x_2", "c: 3x_1 + 2x_2 >= 1", "x_1=3 x_2=2"),
        ("", "x1 + x2", "c: x1 + x2-s1 = 4", "x1=1 x2=1 s1=0"),
        // A constant or a right-hand side is no coefficient of the word after it.
        ("", "3x + 5", "2x >= 4", "x=3"),
        ("", "3x + y", "3x - y >= - 2\n4x <= 8", "x=3 y=1"),
        ("", "3x", "3x >=\n1\n2x <= 8", "x=3"),
        ("", "0.5x", "c: 0.5x >= 1", "x=0.5"),
        ("", "3x-2y", "c: 2x-y>=1", "x=3 y=-2"),
        ("", "x-y", "c: x + y >= 1", "x=1 y=-1"),
        ("", "x + y", "c: x >= 1\n 2x + y >= 1", "x=1 y=1"),
        (PULP, "x-y", "c: x + y >= 1", "x=1 y=-1"),
    ] {
        assert_eq!(costs_of(header, objective, rest).unwrap(), expected, "{objective}; {rest}");
    }
}

#[test]
fn a_word_that_the_file_does_not_settle_is_refused_by_name() {
    for (header, objective, rest, mentions) in [
        ("", "4 coal-old + gas", "c: coal-old + gas >= 1", ["line 2", "`coal-old`"]),
        ("", "gas + gas-peak", "c: gas + gas-peak >= 1", ["line 2", "`gas-peak`"]),
        ("", "40ft + 20ft", "c: 40ft + 20ft >= 1", ["line 2", "`40ft`"]),
        ("", "1a + 2a", "c: 1a + 2a >= 1", ["line 2", "`1a`"]),
        ("", "3_x + 2_y", "c: 2_x + 5_y >= 1", ["line 2", "`3_x`"]),
        // Each of these was typed into a file that a program wrote.
        (GUROBI, "x + y + coal-old", "c: x + coal-old >= 1\nd: x-y >= 0", ["line 7", "`x-y`"]),
        (GUROBI, "x + y", "c: x+y >= 1", ["line 6", "`x+y`"]),
        (GUROBI, "x + y", "c: x-y >= 4\nd: x-y <= 6", ["line 6", "`x-y`"]),
        (PULP, "x + y", "c: 2x + y >= 4\nd: 2x - y >= 0", ["line 5", "`2x`"]),
        (PULP, "3x + 2y", "c: 2x + 5y >= 1", ["line 3", "`3x`"]),
    ] {
        assert_refused(read(format!("{header}Minimize\nOBJ: {objective}\nSubject To\n{rest}\nEnd\n")), &mentions);
    }
}

#[test]
fn a_label_may_have_hyphens_and_start_like_a_keyword() {
    let model =
        read("min\n total-cost: x\nst\n min-load: x >= 1\n 0 <= x\n end-of-day : x <= 9\n 1-a: x <= 8\nend").unwrap();
    assert!(model.row_names().eq(["min-load", "R2", "end-of-day", "1-a"]));
}

#[test]
fn a_joiner_that_belongs_to_a_word_is_kept() {
    let persian = "می\u{200c}رود";
    assert_eq!(costs_of("", persian, "").unwrap(), format!("{persian}=1"));
}

#[test]
fn a_column_repeated_many_times_in_a_row_is_summed() {
    assert_eq!(costs_of("", &" + x + 2 y".repeat(5000), "").unwrap(), "x=5000 y=10000");
}

#[test]
fn an_arrow_in_a_label_is_no_indicator() {
    let names = ["mill->shop", "1->2", "end->a-b->c"];
    let model = read(format!("min\n x\nst\n {}: x >= 1\n {} : x <= 4\n {}:x<=5\nend", names[0], names[1], names[2]));
    let model = model.unwrap();
    assert!(model.row_names().eq(names) && model.column_names().eq(["x"]) && model.notices().is_empty());
    assert_refused(read("min\n x\nst\n mill->shop: b = 1 -> x >= 1\nend"), &["line 4", "indicator"]);
}
