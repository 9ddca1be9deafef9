//! Reads and writes files: models as MPS or LP, solutions as JSON, CSV or `.sol`, bases, and HiGHS's files.
//!
//! `docs/formats.md` gives the conventions.

mod ahead;
mod basis;
mod bytes;
mod escape;
mod highs;
mod invisible;
pub(crate) mod lines;
mod lp;
pub(crate) mod model;
pub(crate) mod mps;
mod output;
#[cfg(feature = "cli")]
pub(crate) mod settings;
pub(crate) mod solution;
mod threads;
pub(crate) mod token;

use std::io::Read;
use std::path::Path;

pub use model::check_model_path;
pub use solution::{Claim, check_solution_path, read_claim, read_json_answer};

use crate::lp::{Basis, Model, Start};
use crate::runtime::Error;

impl Model {
    /// Reads an MPS or LP file, which may be compressed with gzip or bzip2. Its content tells which it is.
    /// A large MPS file is parsed on all the cores.
    pub fn read(path: impl AsRef<Path>) -> Result<Self, Error> {
        lines::scan_file(path.as_ref(), model::read)
    }

    /// Like [`read`](Self::read), from any source of bytes. Errors call it `name`.
    pub fn read_from(reader: impl Read + Send, name: &str) -> Result<Self, Error> {
        Self::read_on(reader, name, None)
    }

    /// Like [`read_from`](Self::read_from), with at most this many `threads` to parse a large file.
    pub(crate) fn read_on(reader: impl Read + Send, name: &str, threads: Option<usize>) -> Result<Self, Error> {
        lines::scan(reader, name, |lines| {
            lines.threads = threads;
            model::read(lines)
        })
    }

    /// Writes a file that reads back to the same bits: free MPS or LP, as the path ends in `.mps` or `.lp`, and
    /// compressed if `.gz` or `.bz2` follows. The file appears whole or not at all.
    pub fn write(&self, path: impl AsRef<Path>) -> Result<(), Error> {
        model::write(self, path.as_ref())
    }

    /// Reads a value for each column, from a solution file or from lines of `name value`.
    pub fn read_start(&self, path: impl AsRef<Path>) -> Result<Start, Error> {
        lines::scan_file(path.as_ref(), |lines| solution::read_start(lines, self))
    }

    /// Reads an MPS or HiGHS basis file, or the basis of a solution file. A basis file may come from a model with other
    /// rows and columns: names that this one lacks are left out, and the notice returned says so.
    pub fn read_basis(&self, path: impl AsRef<Path>) -> Result<(Basis, Option<String>), Error> {
        lines::scan_file(path.as_ref(), |lines| basis::read(lines, self))
    }

    /// Writes a basis of this model: in HiGHS's format if the path ends in `.highs`, and otherwise as an MPS basis file.
    /// It is compressed if `.gz` or `.bz2` follows, and appears whole or not at all.
    pub fn write_basis(&self, path: impl AsRef<Path>, basis: &Basis) -> Result<(), Error> {
        basis::write(self, basis, path.as_ref())
    }
}
