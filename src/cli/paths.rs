//! Keeps one file of a command from overwriting another.

use std::path::{Path, PathBuf};

use same_file::Handle;

use crate::Error;

/// The path of one of a command's files, if it was given, and the word for that file in messages.
pub type Role<'a> = (Option<&'a Path>, &'a str);

/// What tells a file from all others, whatever its name.
#[derive(PartialEq)]
enum Identity {
    Open(Handle),
    /// The canonical path of a file that does not exist yet, or cannot be read.
    Path(PathBuf),
}

impl Identity {
    /// `None` for a pipe or a device, which can take several writes.
    fn of(path: &Path) -> Option<Self> {
        match path.metadata() {
            Ok(found) if !found.is_file() => None,
            Ok(_) => Handle::from_path(path).map(Self::Open).or_else(|_| path.canonicalize().map(Self::Path)).ok(),
            Err(_) => {
                let folder = std::path::absolute(path).ok()?.parent()?.canonicalize().ok()?;
                Some(Self::Path(folder.join(path.file_name()?)))
            }
        }
    }
}

/// The word for the first of `others` that is the file at `path`.
pub fn role_of<'a>(path: &Path, others: &[Role<'a>]) -> Option<&'a str> {
    let own = Identity::of(path)?;
    others.iter().find(|other| other.0.and_then(Identity::of).is_some_and(|other| other == own)).map(|other| other.1)
}

fn is_standard_input(path: &Path) -> bool {
    Handle::stdin().is_ok_and(|input| Identity::of(path) == Some(Identity::Open(input)))
}

/// Fails if `output` cannot be written, or would overwrite one of `others` or the file on standard input. Also registers
/// it for clean-up on a signal.
pub fn check_output(output: Role<'_>, others: &[Role<'_>]) -> Result<(), Error> {
    let (Some(path), what) = output else { return Ok(()) };
    super::interrupt::guard(path);
    match role_of(path, others).or(is_standard_input(path).then_some("file on standard input")) {
        Some(other) => Err(Error::Invalid(format!("{}: the {what} would overwrite the {other}", path.display()))),
        None => crate::runtime::atomic::check_writable(path),
    }
}
