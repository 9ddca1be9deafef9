//! Any bytes are refused, or give a start from which the model's optimum is found.
#![no_main]

mod common;

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    if let Ok((basis, _)) = common::MODEL.read_basis(common::as_file(bytes)) {
        let mut options = dikin::Options::new();
        options.threads(1).basis(basis);
        let objective = dikin::solve(&common::MODEL, &options).expect("the options are valid").objective;
        assert!(objective.is_some_and(|objective| (objective - 64.0).abs() < 1e-4));
    }
});
