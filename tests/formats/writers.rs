//! What is written reads back to the same bits.

use std::fs;

use dikin::{Family, Model, ModelBuilder, Sense};

use crate::{SAMPLE, content, read};

fn written(model: &Model, name: &str) -> Vec<u8> {
    let folder = tempfile::tempdir().unwrap();
    model.write(folder.path().join(name)).unwrap();
    fs::read(folder.path().join(name)).unwrap()
}

#[track_caller]
pub fn assert_survives(model: &Model) {
    // Only the sign of a zero may change, and blanks around or controls in the model's name.
    let bits = |model: &Model| {
        let mut model = model.clone();
        model.set_name("");
        content(&model).replace("-0.0,", "0.0,").replace("-0.0]", "0.0]").replace("-0.0 ", "0.0 ")
    };
    for name in ["a.mps", "a.lp"] {
        let text = written(model, name);
        let again = read(&text).unwrap_or_else(|error| panic!("{error}\n{}", String::from_utf8_lossy(&text)));
        assert!(again.integer_columns().eq(model.integer_columns()));
        assert_eq!(bits(&again), bits(model), "{}", String::from_utf8_lossy(&text));
    }
}

#[test]
fn models_survive_each_format_and_compression() {
    assert_survives(&read(SAMPLE).unwrap());
    assert_survives(&ModelBuilder::new("empty", Sense::Maximize).build());
    assert_survives(&read("max\n a + b + 0 c + d\nst\nbounds\n c >= -1\n d free\ngeneral\n a c d\nend").unwrap());
    for (&family, name) in Family::ALL.iter().zip(["a.lp", "b.lp.gz", "c.LP.bz2", "d.mps.gz", "e"]) {
        let model = dikin::generate(family, 3000, 1).unwrap();
        assert!(read(written(&model, name)).unwrap() == model, "{family:?}");
    }
}

#[test]
fn any_name_bound_and_number_survives() {
    let names = "10022|.5|a b|x[1,a]|{x}|~upper|r|r~upper|~41|~_|end|Free|inflow|e1|a-b:c|é≤|$x|*|\\|'MARKER'|RHS|objective|~none";
    let mut random = fastrand::Rng::with_seed(1);
    for _ in 0..200 {
        let mut number = || match random.u8(..4) {
            0 => f64::from(random.i8(-2..3)),
            _ => (random.f64() - 0.5) * 10f64.powi(random.i32(-18..19)),
        };
        let mut builder = ModelBuilder::new("odd", if number() > 0.0 { Sense::Maximize } else { Sense::Minimize });
        builder.set_constant(number()).unwrap();
        let bounds = |low: f64, high: f64| if low == 1.0 { -1e30 } else { low }..=if high == 1.0 { 1e30 } else { high };
        let columns =
            names.split('|').map(|name| builder.add_column(name, number(), bounds(number(), number())).unwrap());
        let columns: Vec<_> = columns.collect();
        for name in names.split('|') {
            let (bounds, count) = (bounds(number(), number()), if number() == 0.0 { 0 } else { columns.len() });
            builder.add_row(name, bounds, columns[..count].iter().map(|&column| (column, number()))).unwrap();
        }
        assert_survives(&builder.build());
    }
}

#[test]
fn a_name_that_could_not_be_read_back_is_not_written() {
    let model = |column: &str, row: &str| {
        let mut builder = ModelBuilder::new("long", Sense::Minimize);
        let column = builder.add_column(column, 1.0, 0.0..=1.0).unwrap();
        builder.add_row(row, 1.0..=2.0, [(column, 1.0)]).unwrap();
        builder.build()
    };
    assert_survives(&model(&"x".repeat(4096), &"r".repeat(4090)));
    let folder = tempfile::tempdir().unwrap();
    let blanks = "a b".repeat(1000);
    for (model, name) in [(model(&blanks, "r"), "a.mps"), (model("x", &"r".repeat(4091)), "a.lp")] {
        let error = model.write(folder.path().join(name)).unwrap_err().to_string();
        assert!(error.contains(name) && error.contains("over the limit of 4096"), "{error}");
    }
    assert_eq!(fs::read_dir(folder.path()).unwrap().count(), 0);
}

#[test]
fn an_edited_disguise_keeps_the_files_meaning() {
    let text = String::from_utf8(written(&read(SAMPLE).unwrap(), "a.lp")).unwrap();
    let edited =
        read(text.replace("link~upper: + x", "link~upper: + 2 x").replace("~objective = 1", "~objective = 2")).unwrap();
    assert_eq!((edited.row_count(), edited.column_count(), edited.constant()), (4, 4, 0.0));
    let unannounced = read(text.replace("Dikin", "Nobody")).unwrap();
    assert!(unannounced.row_names().any(|name| name == "link~upper"));
}

#[test]
fn the_public_models_survive() {
    let Some(folder) = std::env::var_os("DIKIN_MODELS") else { return };
    let files: Vec<_> = fs::read_dir(std::path::Path::new(&folder).join("corpus/netlib")).unwrap().collect();
    assert!(!files.is_empty());
    for path in files.into_iter().map(|file| file.unwrap().path()) {
        let model = Model::read(&path).unwrap();
        let again = read(written(&read(written(&model, "a.lp")).unwrap(), "a.mps")).unwrap();
        assert!(again.matrix() == model.matrix() && again.costs().eq(model.costs()), "{path:?}");
        assert!(
            again.row_bounds().eq(model.row_bounds()) && again.column_bounds().eq(model.column_bounds()),
            "{path:?}"
        );
        assert!(again.constant() == model.constant() && again.column_names().eq(model.column_names()), "{path:?}");
    }
}
