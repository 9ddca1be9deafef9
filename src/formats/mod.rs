//! Text to types and back. No numerics live here.

mod answer;
mod atomic;
mod bytes;
mod json;
mod lines;
mod mps;
mod start;
mod token;

use std::fs::File;
use std::io::Read;
use std::path::Path;

pub use atomic::check_writable;
pub use json::Answer;

use crate::error::Error;
use crate::model::Model;
use crate::solution::Solution;
use lines::Lines;

impl Model {
    /// Reads a fixed or free MPS file, which may be compressed with gzip or bzip2.
    pub fn read(path: impl AsRef<Path>) -> Result<Self, Error> {
        read_file(path.as_ref(), mps::read)
    }

    /// Like [`read`](Self::read), from any source of bytes. Errors call it `name`.
    pub fn read_from(reader: impl Read + Send, name: &str) -> Result<Self, Error> {
        lines::scan(reader, name, mps::read)
    }

    /// Reads a value for each column, from a solution file or from lines of `name value`.
    pub fn read_start(&self, path: impl AsRef<Path>) -> Result<Vec<f64>, Error> {
        read_file(path.as_ref(), |lines| start::read(lines, self))
    }
}

impl Solution {
    /// Reads a JSON solution file of `model`, matching rows and columns by name. Nothing in it is verified: see
    /// [`check`](crate::check).
    pub fn read(path: impl AsRef<Path>, model: &Model) -> Result<Self, Error> {
        read_file(path.as_ref(), |lines| answer::read(lines, model))
    }
}

fn read_file<T>(path: &Path, parse: impl FnOnce(&mut Lines<'_>) -> Result<T, Error>) -> Result<T, Error> {
    let name = path.display().to_string();
    match File::open(path) {
        Ok(file) => lines::scan(file, &name, parse),
        Err(source) => Err(Error::Io { file: name, source }),
    }
}
