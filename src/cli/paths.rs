//! Keeps one file of a command from overwriting another.

use std::path::{Path, PathBuf};

use crate::Error;

/// The path of one of a command's files, if it was given, and the word for that file in messages.
pub type Role<'a> = (Option<&'a Path>, &'a str);

/// The canonical path of a file that may not exist yet. `None` for a pipe or a device, which can take several writes.
fn resolved(path: &Path) -> Option<PathBuf> {
    match path.metadata() {
        Ok(found) => path.canonicalize().ok().filter(|_| found.is_file()),
        Err(_) => Some(std::path::absolute(path).ok()?.parent()?.canonicalize().ok()?.join(path.file_name()?)),
    }
}

/// Fails if `output` cannot be written or would overwrite one of `others`. Also registers it for clean-up on a signal.
pub fn check_output(output: Role<'_>, others: &[Role<'_>]) -> Result<(), Error> {
    let (Some(path), what) = output else { return Ok(()) };
    super::interrupt::guard(path);
    let own = resolved(path);
    match others.iter().find(|other| own.is_some() && other.0.and_then(resolved) == own) {
        Some((_, other)) => Err(Error::Invalid(format!("{}: the {what} would overwrite the {other}", path.display()))),
        None => crate::internal::check_writable(path),
    }
}
