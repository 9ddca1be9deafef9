use dikin::{ModelBuilder, Sense};

use crate::assert_refused;

#[test]
fn bad_parts_are_refused_and_change_nothing() {
    let mut builder = ModelBuilder::new("test", Sense::Minimize);
    let x = builder.add_column("x", 1.0, 0.0..).unwrap();
    builder.add_row("r", 1.0.., [(x, 1.0)]).unwrap();
    let before = builder.clone().build();

    assert_refused(builder.add_column("x", 1.0, ..), &["column x", "taken"]);
    assert_refused(builder.add_column("", 1.0, ..), &["empty"]);
    assert_refused(builder.add_column("y", f64::NAN, ..), &["column y", "NaN"]);
    assert_refused(builder.add_column("y", 1.0, f64::INFINITY..), &["no number"]);
    assert_refused(builder.add_column("y", 1.0, ..=f64::NAN), &["no number"]);
    assert_refused(builder.add_row("r", .., []), &["row r", "taken"]);
    assert_refused(builder.add_row("s", .., [(1, 1.0)]), &["no column 1"]);
    assert_refused(builder.add_row("s", .., [(x, 1.0), (x, 2.0)]), &["two terms"]);
    assert_refused(builder.add_row("s", .., [(x, f64::INFINITY)]), &["finite"]);
    assert_refused(builder.set_constant(f64::NAN), &["constant"]);
    assert_eq!(builder.build(), before);
}
