//! Any bytes are refused, or give a solution that passes the check only if it has the model's optimum.
#![no_main]

mod common;

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    if let Ok(solution) = dikin::Solution::read(common::as_file(bytes), &common::MODEL) {
        let verdict = dikin::check(&common::MODEL, &solution, 1e-8);
        assert!(!verdict.passed() || verdict.objective.is_some_and(|objective| (objective - 64.0).abs() < 1e-4));
    }
});
