use dikin::sprs::CsMat;
use dikin::{Model, ModelBuilder, Sense};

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

#[test]
fn a_sparse_matrix_gives_the_same_model_by_rows_and_by_columns() {
    let mut builder = ModelBuilder::new("", Sense::Maximize);
    let columns = [("x0", 3.0), ("x1", -2.0)].map(|(name, cost)| builder.add_column(name, cost, 0.0..=4.0).unwrap());
    builder.add_row("r0", ..=5.0, [(columns[1], 7.0)]).unwrap();
    let (built, by_rows) = (builder.build(), CsMat::new((1, 2), vec![0, 2], vec![0, 1], vec![0.0, 7.0]));
    let model = |costs: &[f64], matrix: &CsMat<f64>| {
        Model::from_sparse(Sense::Maximize, costs, matrix.view(), [0.0..=4.0, 0.0..=4.0], [..=5.0])
    };
    assert!(
        model(&[3.0, -2.0], &by_rows).unwrap() == built && model(&[3.0, -2.0], &by_rows.to_csc()).unwrap() == built
    );
    assert!(built.costs().eq([3.0, -2.0]) && built.row_bounds().eq([f64::NEG_INFINITY..=5.0]));
    assert_eq!((built.matrix().get(0, 1), built.matrix().nnz()), (Some(&7.0), 1));

    assert_refused(model(&[3.0], &by_rows), &["2 columns, but costs for 1"]);
    assert_refused(model(&[3.0, -2.0], &by_rows.map(|entry| 1.0 / entry)), &["row 0, column 0", "finite"]);
    assert_refused(built.clone().set_column_names(["a", "a"]), &["column 1", "taken"]);
}
