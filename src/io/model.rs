//! Picks the format of a model file: by its content when reading, and by its name when writing.

use std::io::{self, Write};
use std::path::Path;

use super::lines::Lines;
use super::output::{self, format_extension};
use super::{lp, mps};
use crate::lp::Model;
use crate::runtime::Error;

type Writer = fn(&Model, &mut dyn Write) -> io::Result<()>;

pub(super) fn read(lines: &mut Lines<'_>) -> Result<Model, Error> {
    if holds_lp(lines)? { lp::read(lines) } else { mps::read(lines) }
}

pub(crate) fn holds_lp(lines: &mut Lines<'_>) -> Result<bool, Error> {
    let is_named_lp = format_extension(Path::new(lines.file())) == "lp";
    Ok(is_lp(lines.preview()?).unwrap_or(is_named_lp))
}

/// Whether the start of a file is LP (true) or MPS (false), if it shows. MPS is tested first, as its title can look
/// like LP.
fn is_lp(text: &[u8]) -> Option<bool> {
    let lines = || text.split(|byte| b"\r\n".contains(byte)).map(<[u8]>::trim_ascii).filter(|line| !line.is_empty());
    let mut after_rows = lines().skip_while(|line| !line.eq_ignore_ascii_case(b"ROWS")).skip(1);
    let declares_row = |line: &[u8]| matches!(line, [kind, b' ' | b'\t', ..] if b"NELGnelg".contains(kind));
    match after_rows.find(|line| !line.starts_with(b"*")).is_some_and(declares_row) {
        true => Some(false),
        false => lines().any(lp::is_telling).then_some(true),
    }
}

/// A path without an extension, such as a pipe's, gets MPS.
fn writer(path: &Path) -> Result<Writer, Error> {
    match format_extension(path).as_str() {
        "" | "mps" => Ok(mps::writer::write),
        "lp" => Ok(lp::writer::write),
        _ => Err(Error::Invalid(format!(
            "{}: the extension picks the model's format, and must be .mps or .lp; .gz or .bz2 may follow",
            path.display()
        ))),
    }
}

/// Fails unless the extension names a format of models.
pub fn check_model_path(path: &Path) -> Result<(), Error> {
    writer(path).map(drop)
}

pub(super) fn write(model: &Model, path: &Path) -> Result<(), Error> {
    let write = writer(path)?;
    output::write(path, |out| write(model, out))
}
