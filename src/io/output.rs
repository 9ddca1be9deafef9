//! Writes a file whole or not at all, compressed if its name says so.

use std::io::{self, BufWriter, Write};
use std::path::Path;

use super::bytes::BLOCK;
use crate::runtime::{Error, atomic};

/// Levels of compression, which gzip and bzip2 both count from 1 to 9.
pub(super) const FASTEST_LEVEL: u32 = 1;
pub(super) const USUAL_LEVEL: u32 = 6;

fn extension(path: &Path) -> String {
    path.extension().unwrap_or_default().to_string_lossy().to_lowercase()
}

/// The extension that names the format, before any of compression. It is in lower case, and may be empty.
pub(super) fn format_extension(path: &Path) -> String {
    match extension(path).as_str() {
        "gz" | "bz2" => extension(&path.with_extension("")),
        last => last.to_owned(),
    }
}

/// Writes `content` at `path`, through gzip or bzip2 if that ends in `.gz` or `.bz2`.
pub(super) fn write(path: &Path, content: impl Fn(&mut dyn Write) -> io::Result<()>) -> Result<(), Error> {
    write_at_level(path, USUAL_LEVEL, content)
}

/// Like [`write`], with this level of compression.
pub(super) fn write_at_level(
    path: &Path,
    level: u32,
    content: impl Fn(&mut dyn Write) -> io::Result<()>,
) -> Result<(), Error> {
    let buffered = |sink: &mut dyn Write| {
        let mut out = BufWriter::with_capacity(BLOCK, sink);
        content(&mut out).and_then(|()| out.flush())
    };
    atomic::write(path, |file| match extension(path).as_str() {
        "gz" => {
            let mut encoder = flate2::write::GzEncoder::new(file, flate2::Compression::new(level));
            buffered(&mut encoder).and_then(|()| encoder.try_finish())
        }
        "bz2" => {
            let mut encoder = bzip2::write::BzEncoder::new(file, bzip2::Compression::new(level));
            buffered(&mut encoder).and_then(|()| encoder.try_finish())
        }
        _ => content(file),
    })
}
