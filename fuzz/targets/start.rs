//! Any bytes are refused, or give a finite value for each column.
#![no_main]

mod common;

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    if let Ok(dikin::Start { values, .. }) = common::MODEL.read_start(common::as_file(bytes)) {
        assert!(values.len() == common::MODEL.column_count() && values.iter().all(|value| value.is_finite()));
    }
});
