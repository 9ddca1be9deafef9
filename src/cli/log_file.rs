//! The file of `--log-file`, which gets every line of the log, also when standard error does not.

use std::fs::File;
use std::io::{self, Write};
use std::path::Path;

use parking_lot::Mutex;

use crate::Error;

static FILE: Mutex<Option<File>> = Mutex::new(None);

/// Replaces the file at `path`, and sends the log there from now on.
pub fn open(path: &Path) -> Result<(), Error> {
    let file = File::create(path).map_err(|source| Error::Io { file: path.display().to_string(), source })?;
    *FILE.lock() = Some(file);
    Ok(())
}

pub fn is_open() -> bool {
    FILE.lock().is_some()
}

pub fn close() {
    *FILE.lock() = None;
}

/// Writes a line at once, so that the file can be followed during the solve. A failure closes the file.
pub fn write(line: &str) -> io::Result<()> {
    let mut file = FILE.lock();
    let written = file.as_mut().map_or(Ok(()), |file| file.write_all(line.as_bytes()));
    written.inspect_err(|_| *file = None)
}
