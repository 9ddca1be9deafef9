//! Any bytes are refused, or give a model that solves without a panic to a status that passes the check.
#![no_main]

use dikin::{Model, Options};

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let Ok(model) = Model::read_from(bytes, "input") else { return };
    let mut options = Options::new();
    options.threads(1).iteration_limit(60).relax(true);
    let solution = dikin::solve(&model, &options).expect("the options are valid");
    if solution.status.is_proven() {
        assert_eq!(dikin::check(&model, &solution, 1e-8).fault, None);
    }
});
