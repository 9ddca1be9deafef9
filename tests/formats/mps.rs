use dikin::{ModelBuilder, Sense};

use crate::{SAMPLE, assert_refused, content, read};

const INF: f64 = f64::INFINITY;

/// Edits the sample, and expects the same model.
#[track_caller]
fn same(from: &str, to: &str) {
    assert!(SAMPLE.contains(from));
    assert_eq!(content(&read(SAMPLE.replace(from, to)).unwrap()), content(&read(SAMPLE).unwrap()));
}

#[track_caller]
fn refused(from: &str, to: &str, mentions: &[&str]) {
    assert_refused(read(SAMPLE.replace(from, to)), mentions);
}

/// A model of one row and one column has these bounds.
#[track_caller]
fn bounded(kind: &str, sections: &str, row: (f64, f64), column: (f64, f64)) {
    let text = format!("ROWS\n N c\n {kind} r\nCOLUMNS\n x c 1 r 2\n{sections}\nENDATA");
    let mut builder = ModelBuilder::new("", Sense::Minimize);
    builder.add_column("x", 1.0, column.0..=column.1).unwrap();
    builder.add_row("r", row.0..=row.1, [(0, 2.0)]).unwrap();
    assert_eq!(content(&read(text).unwrap()), content(&builder.build()));
}

#[test]
fn the_sample_has_the_right_numbers() {
    let mut builder = ModelBuilder::new("sample", Sense::Maximize);
    builder.set_constant(7.0).unwrap();
    let x = builder.add_column("x", 3.0, 0.0..=6.0).unwrap();
    let y = builder.add_column("y", 2.5, 0.0..).unwrap();
    let z = builder.add_column("z", 0.0, ..).unwrap();
    builder.add_row("cap", ..=12.0, [(y, 2.0), (x, 1.0), (z, 0.0)]).unwrap();
    builder.add_row("need", 2.0.., [(y, 1.0), (z, 4.0)]).unwrap();
    builder.add_row("link", 0.0..=5.0, [(x, 1.0), (z, -1.0)]).unwrap();
    assert_eq!(read(SAMPLE).unwrap(), builder.build());
}

#[test]
fn ranges_follow_the_row_type() {
    for (kind, range, row) in [
        ("L", "3", (7.0, 10.0)),
        ("L", "-3", (7.0, 10.0)),
        ("G", "-3", (10.0, 13.0)),
        ("E", "3", (10.0, 13.0)),
        ("E", "-3", (7.0, 10.0)),
        ("E", "1e30", (10.0, INF)),
        ("L", "0", (10.0, 10.0)),
    ] {
        bounded(kind, &format!("RHS\n b r 10\nRANGES\n s r {range}"), row, (0.0, INF));
    }
    bounded("L", "RHS\n b r 1e30", (-INF, INF), (0.0, INF));
}

#[test]
fn bounds_follow_their_type() {
    for (lines, column) in [
        ("UP b x -2", (-INF, -2.0)),
        ("UP b x -2\n LO b x -6", (-6.0, -2.0)),
        ("LO b x 0\n UP b x -2", (0.0, -2.0)),
        ("UP b x 0", (0.0, 0.0)),
        ("UP b x 4\n MI b x", (-INF, 4.0)),
        ("UP b x 4\n PL b x", (0.0, INF)),
        ("FR x", (-INF, INF)),
        ("FR x 0", (-INF, INF)),
        ("FR b x 0", (-INF, INF)),
        ("fx x 3", (3.0, 3.0)),
        ("BV b x", (0.0, 1.0)),
        ("LI b x 2\n UI b x 8", (2.0, 8.0)),
        ("LO b x -Infinity\n UP b x 1e30", (-INF, INF)),
        ("UP b x 1e15", (0.0, 1e15)),
        ("UP b x 5\n UP other x 9", (0.0, 5.0)),
    ] {
        bounded("E", &format!("BOUNDS\n {lines}"), (0.0, 0.0), column);
    }
}

#[test]
fn a_marked_column_with_no_bounds_is_binary() {
    let marked = SAMPLE.replace("    x  gain", " m 'MARKER' 'INTORG'\n    x  gain");
    let model = read(marked.replace("    z  link", " m 'MARKER' 'INTEND'\n    z  link")).unwrap();
    assert_eq!(content(&model), content(&read(SAMPLE.replace("BOUNDS\n", "BOUNDS\n UP bound y 1\n")).unwrap()));
    assert_eq!(model.notices()[0], "integer columns with no bounds, taken to lie between 0 and 1: 1");
    assert!(model.integer_columns().eq([0, 1]));
}

#[test]
fn other_spellings_give_the_same_model() {
    same("OBJSENSE\n    MAX", "objsense maximize");
    same("OBJSENSE\n    MAX", "OBJSENSE\nMAX");
    same("NAME sample\nOBJSENSE\n    MAX", " OBJSENSE\n MAX\nNAME sample");
    same("NAME sample\nOBJSENSE\n    MAX", "*SENSE:Maximize\nNAME sample");
    same("NAME", "Rows and columns of our plan\n\nNAME");
    same("ROWS\n", "OBJNAME gain\nROWS\n N spare\n");
    same(" E  link", " e  link $ a comment\n N  spare");
    same("2.5", "+.25D1");
    same("    y  need  1", "*   y  need  9\n y need 1 $ gain 50");
    same("    y  need  1", " y need 1 link 0");
    same("    x  link  1\n    y  gain  2.5  cap   2", " y gain 2.5 cap 2\n x link 1");
    same("rhs  ", "");
    same("\n    ", "\n");
    same("RANGES", " other cap 99\n need 99\nRANGES");
    same("ENDATA\n", "ENDATA\nWritten in 1985.\nROWS\n L more\n\x1a");
}

#[test]
fn fixed_names_may_hold_blanks() {
    let text = "\
ROWS
 N  NET COST
 L  ROW 1
 G  1
COLUMNS
    COL 1     NET COST            -5   ROW 1                1           00000010
    COL 1     1                    2
RHS
              ROW 1               12
BOUNDS
 UP BND 1     COL 1                2
ENDATA";
    let mut builder = ModelBuilder::new("", Sense::Minimize);
    builder.add_column("COL 1", -5.0, 0.0..=2.0).unwrap();
    builder.add_row("ROW 1", ..=12.0, [(0, 1.0)]).unwrap();
    builder.add_row("1", 0.0.., [(0, 2.0)]).unwrap();
    assert_eq!(read(text).unwrap(), builder.build());
}

#[test]
fn names_may_look_like_anything() {
    for name in ["RHS", "1e3", "$need", "a*b", "nécessité", "a_name_of_more_than_eight_bytes"] {
        let model = read(SAMPLE.replace("need", name)).unwrap();
        assert_eq!((model.row_names().nth(1), model.nonzero_count()), (Some(name), 6));
    }
}

#[test]
fn damage_is_refused_with_its_line_and_cause() {
    refused("2.5", "2,5", &["test.mps, line 12", "`2,5`", "decimal comma", "y  gain  2,5"]);
    refused("2.5", "2.5.1", &["line 12", "`2.5.1` is not a number"]);
    refused("2.5", "NaN", &["line 12", "`NaN`"]);
    refused("2.5", "1e999", &["line 12", "infinite"]);
    refused("-1", "−1", &["line 14", "typographic minus"]);
    refused("y  need", "y  nede", &["line 13", "`nede` is not declared"]);
    refused("y  need  1", "y  need", &["line 13", "expected"]);
    refused("x  link", "x  cap", &["`x`", "`cap`", "lines 10 and 11"]);
    refused("x  link", "x  gain", &["`x`", "`gain`", "lines 10 and 11"]);
    refused("y  need", "x  link", &["`x`", "`link`", "lines 11 and 13"]);
    refused("rhs  gain", "rhs  cap", &["`cap`", "lines 16 and 17"]);
    refused("need  2", "need  inf", &["line 16", "`need`", "infinite"]);
    refused(" G  need", " G  cap", &["`cap`", "lines 6 and 7"]);
    refused(" G  need", " Q  need", &["line 7", "row type"]);
    refused("UP bound  x  6", "UP bound  x", &["line 21", "no value"]);
    refused("UP bound  x  6", "LO bound  x  inf", &["line 21", "infinite"]);
    refused("bound  z", "bound  w", &["line 22", "`w` is not declared"]);
    refused("UP", "UQ", &["`UQ`"]);
    refused("MAX", "MOST", &["line 3", "`MOST`"]);
    refused("    MAX\n", "", &["line 3", "no value"]);
    refused("ROWS", "OBJNAME cap\nROWS", &["OBJNAME", "`cap`"]);
    refused("BOUNDS", "BOUDNS", &["line 20", "`BOUDNS`"]);
    refused("ENDATA", "", &["ENDATA"]);
    refused("y  need", "y  \u{9b}2J", &["\\u{9b}2J"]);
    assert_refused(read(""), &["empty"]);
    assert_refused(read("name,value\nx,1\n"), &["not an MPS file"]);
}

#[test]
fn what_is_not_linear_is_refused() {
    refused("ENDATA", "QUADOBJ\n x x 1\nENDATA", &["line 24", "`QUADOBJ`", "quadratic"]);
    refused("ENDATA", "ENDATA\nNAME sample\nQSECTION gain\n x x 1\nENDATA", &["quadratic"]);
    refused("ENDATA", "SOS\n S1 set\nENDATA", &["SOS"]);
    refused("ENDATA", "INDICATORS\n IF cap x 1\nENDATA", &["indicator"]);
    refused("UP", "SC", &["semi-continuous"]);
}

#[test]
fn limits_are_stated() {
    assert!(read(SAMPLE.replace("need", &"n".repeat(4096))).is_ok());
    refused("need", &"n".repeat(4097), &["line 7", "limit of 4096"]);
    assert_refused(dikin::Model::read_from(std::io::repeat(b'x'), "endless"), &["line 1", "limit of 1048576"]);
}

#[test]
fn empty_nonlinear_sections_are_no_part_of_the_model() {
    let expected = content(&read(SAMPLE).unwrap());
    for end in ["SOS\nQMATRIX\n* none\nENDATA", "QSECTION gain\nENDATA", "ENDATA\nQUADOBJ\nENDATA"] {
        assert_eq!(content(&read(SAMPLE.replace("ENDATA", end)).unwrap()), expected, "{end}");
    }
    refused("ENDATA", "SOS", &["ENDATA"]);
}

#[test]
fn an_invisible_character_may_not_split_a_column() {
    let model =
        |first: &str, second: &str| read(format!("ROWS\n N c\n G r\nCOLUMNS\n {first} c 1\n {second} r 1\nENDATA\n"));
    assert_refused(model("x", "x\u{200b}"), &["line 6", "U+200B"]);
    assert_refused(model("é\u{a0}", "é"), &["line 5", "U+00A0"]);
    assert_refused(model("x\u{ad}", "x\u{200b}"), &["line 6", "looks like another"]);
    assert_eq!(model("a\u{a0}b", "a\u{a0}b").unwrap().column_count(), 1);
}

/// Text that starts with `head`, and then repeats `tail` for ever.
fn endless(head: &'static str, tail: &'static str) -> impl std::io::Read + Send {
    struct Cycle(std::iter::Cycle<std::str::Bytes<'static>>);
    impl std::io::Read for Cycle {
        fn read(&mut self, buffer: &mut [u8]) -> std::io::Result<usize> {
            Ok(buffer.iter_mut().zip(&mut self.0).map(|(place, byte)| *place = byte).count())
        }
    }
    std::io::Read::chain(head.as_bytes(), Cycle(tail.bytes().cycle()))
}

#[test]
fn an_entry_that_repeats_without_end_is_refused_early() {
    for (tail, lines) in [(" x r 1\n", "lines 5 and 6"), (" x r 1\n y r 1\n", "lines 5 and 7")] {
        let text = endless("ROWS\n N c\n G r\nCOLUMNS\n", tail);
        assert_refused(dikin::Model::read_from(text, "endless"), &["two entries", lines]);
    }
}

#[test]
fn a_second_set_may_only_repeat_the_first_ones_rows_and_columns() {
    let model = |sections: &str| read(format!("ROWS\n N c\n L r\n L s\nCOLUMNS\n x r 1\n y s 1\n{sections}\nENDATA\n"));
    assert_refused(model("RHS\n one r 1\n two r 2 s 3"), &["line 10", "RHS", "`two`", "row `s`"]);
    assert_refused(model("RANGES\n one r 1\n two r 2\n s 3"), &["line 11", "RANGES", "`two`", "row `s`"]);
    assert_refused(model("BOUNDS\n UP one x 1\n FR two y"), &["line 10", "BOUNDS", "`two`", "column `y`"]);
    let interleaved = model("RHS\n one r 1\n two s 9\n one s 2").unwrap();
    assert!(interleaved.row_bounds().map(|bounds| *bounds.end()).eq([1.0, 2.0]));
}
