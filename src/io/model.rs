//! Picks the format of a model file: by its content when reading, and by its name when writing.

use std::io::{self, BufWriter, Write};
use std::path::Path;

use super::bytes::BLOCK;
use super::lines::Lines;
use super::{lp, mps};
use crate::lp::Model;
use crate::runtime::{Error, atomic};

type Writer = fn(&Model, &mut dyn Write) -> io::Result<()>;

/// The extensions of the format and of the compression, in lower case. Either may be empty.
fn extensions(path: &Path) -> (String, String) {
    let extension = |path: &Path| path.extension().unwrap_or_default().to_string_lossy().to_lowercase();
    match extension(path) {
        last if last == "gz" || last == "bz2" => (extension(&path.with_extension("")), last),
        last => (last, String::new()),
    }
}

pub(super) fn read(lines: &mut Lines<'_>) -> Result<Model, Error> {
    let is_named_lp = extensions(Path::new(lines.file())).0 == "lp";
    if is_lp(lines.preview()?).unwrap_or(is_named_lp) { lp::read(lines) } else { mps::read(lines) }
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
    match extensions(path).0.as_str() {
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
    let buffered = |sink: &mut dyn Write| {
        let mut out = BufWriter::with_capacity(BLOCK, sink);
        write(model, &mut out).and_then(|()| out.flush())
    };
    atomic::write(path, |file| match extensions(path).1.as_str() {
        "gz" => {
            let mut encoder = flate2::write::GzEncoder::new(file, flate2::Compression::default());
            buffered(&mut encoder).and_then(|()| encoder.try_finish())
        }
        "bz2" => {
            let mut encoder = bzip2::write::BzEncoder::new(file, bzip2::Compression::default());
            buffered(&mut encoder).and_then(|()| encoder.try_finish())
        }
        _ => write(model, file),
    })
}
