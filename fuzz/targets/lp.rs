//! Any bytes are refused, or give a model that reads back the same from both formats.

#![no_main]

use dikin::Model;

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let Ok(model) = Model::read_from(bytes, "input.lp") else { return };
    for extension in ["lp", "mps"] {
        let path = std::env::temp_dir().join(format!("dikin-fuzz-{}.{extension}", std::process::id()));
        if let Err(error) = model.write(&path) {
            assert!(error.to_string().contains("over the limit of 4096"), "{error}");
            continue;
        }
        let again = Model::read(&path).unwrap();
        assert!(again.matrix() == model.matrix() && again.costs().eq(model.costs()));
        assert!(again.row_bounds().eq(model.row_bounds()) && again.column_bounds().eq(model.column_bounds()));
        assert!(again.row_names().eq(model.row_names()) && again.column_names().eq(model.column_names()));
        assert!(again.constant() == model.constant() && again.integer_columns().len() == model.integer_columns().len());
    }
});
