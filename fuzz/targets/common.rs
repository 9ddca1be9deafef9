//! The model that start and solution files are read against.

use std::path::{Path, PathBuf};
use std::sync::LazyLock;

use dikin::Model;

pub static MODEL: LazyLock<Model> =
    LazyLock::new(|| Model::read_from(&include_bytes!("../../data/paper/problem1.mps")[..], "problem1").unwrap());

static FILE: LazyLock<PathBuf> =
    LazyLock::new(|| std::env::temp_dir().join(format!("dikin-fuzz-{}", std::process::id())));

pub fn as_file(bytes: &[u8]) -> &'static Path {
    std::fs::write(&*FILE, bytes).unwrap();
    &FILE
}
