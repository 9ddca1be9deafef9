//! Text to types and back. No numerics live here.

mod answer;
mod atomic;
mod basis;
mod bytes;
mod explanation;
mod json;
mod lines;
mod mps;
mod mps_writer;
mod start;
mod token;

use std::fs::File;
use std::io::{BufWriter, Read, Write};
use std::path::Path;

pub use atomic::check_writable;
pub use json::Answer;

use crate::basis::Basis;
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

    /// Writes a free MPS file, compressed if the path ends in `.gz` or `.bz2`. The file appears whole or not at all.
    pub fn write(&self, path: impl AsRef<Path>) -> Result<(), Error> {
        let path = path.as_ref();
        if let Some(cause) = mps_writer::obstacle(self) {
            return Err(Error::Invalid(format!("{}: {cause}", path.display())));
        }
        let buffered = |sink: &mut dyn Write| {
            let mut out = BufWriter::with_capacity(bytes::BLOCK, sink);
            mps_writer::write(self, &mut out).and_then(|()| out.flush())
        };
        atomic::write(path, |file| match path.extension().and_then(|extension| extension.to_str()) {
            Some("gz") => {
                let mut encoder = flate2::write::GzEncoder::new(file, flate2::Compression::default());
                buffered(&mut encoder).and_then(|()| encoder.try_finish())
            }
            Some("bz2") => {
                let mut encoder = bzip2::write::BzEncoder::new(file, bzip2::Compression::default());
                buffered(&mut encoder).and_then(|()| encoder.try_finish())
            }
            _ => mps_writer::write(self, file),
        })
    }

    /// Reads a value for each column, from a solution file or from lines of `name value`.
    pub fn read_start(&self, path: impl AsRef<Path>) -> Result<Vec<f64>, Error> {
        read_file(path.as_ref(), |lines| start::read(lines, self))
    }

    /// Reads an MPS basis file, or the basis of a JSON solution file. A basis file may come from a model with other
    /// rows and columns: names that this one lacks are left out, and the sentence returned says so.
    pub fn read_basis(&self, path: impl AsRef<Path>) -> Result<(Basis, Option<String>), Error> {
        read_file(path.as_ref(), |lines| basis::read(lines, self))
    }

    /// Writes a basis of this model as an MPS basis file, which appears whole or not at all.
    pub fn write_basis(&self, basis: &Basis, path: impl AsRef<Path>) -> Result<(), Error> {
        match basis::obstacle(self, basis) {
            Some(cause) => Err(Error::Invalid(format!("{}: {cause}", path.as_ref().display()))),
            None => atomic::write(path.as_ref(), |file| basis::write(self, basis, file)),
        }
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
