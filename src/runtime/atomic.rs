//! Files that are written whole or not at all.

use std::fs::{self, File};
use std::io::{self, BufWriter, ErrorKind, IntoInnerError};
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicU32, Ordering};

use super::error::Error;

const BUFFER_BYTES: usize = 128 << 10;

/// Fails if a file could not be written at `path`, and leaves nothing behind. Call it before a long solve.
pub fn check_writable(path: impl AsRef<Path>) -> Result<(), Error> {
    let path = path.as_ref();
    let probe = || target(path)?.map_or(Ok(()), |target| Temporary::beside(&target).map(drop));
    probe().map_err(|source| Error::Io { file: path.display().to_string(), source })
}

/// Writes a file beside `path`, and then gives it that name.
pub fn write(path: &Path, content: impl FnOnce(&mut BufWriter<File>) -> io::Result<()>) -> Result<(), Error> {
    let fill = |file: File| {
        let mut writer = BufWriter::with_capacity(BUFFER_BYTES, file);
        content(&mut writer)?;
        writer.into_inner().map_err(IntoInnerError::into_error)
    };
    let replace = || {
        let Some(target) = target(path)? else { return fill(File::create(path)?).map(drop) };
        let (file, temporary) = Temporary::beside(&target)?;
        if let Ok(earlier) = fs::metadata(&target) {
            file.set_permissions(earlier.permissions())?;
        }
        // Otherwise a crash could leave the new name on a file whose content never reached the disk.
        fill(file)?.sync_all()?;
        fs::rename(&temporary.0, target)
    };
    replace().map_err(|source| Error::Io { file: path.display().to_string(), source })
}

/// Removes this process's unfinished files beside `path`, for a caller that is about to exit in mid-write.
pub fn discard_unfinished(path: &Path) {
    let folder =
        target(path).ok().flatten().and_then(|target| std::path::absolute(target).ok()?.parent()?.read_dir().ok());
    for entry in folder.into_iter().flatten().flatten() {
        if entry.file_name().to_string_lossy().starts_with(&Temporary::prefix()) {
            let _ = fs::remove_file(entry.path());
        }
    }
}

/// The file to replace, behind any links; or `None` for a pipe or a device, which must be written in place.
fn target(path: &Path) -> io::Result<Option<PathBuf>> {
    let names_a_file = path.file_name().is_some() && !path.to_string_lossy().ends_with(std::path::is_separator);
    match fs::metadata(path) {
        Ok(found) if found.is_dir() => Err(ErrorKind::IsADirectory.into()),
        Ok(found) if !found.is_file() => Ok(None),
        Ok(found) if found.permissions().readonly() => Err(ErrorKind::PermissionDenied.into()),
        Ok(_) => fs::canonicalize(path).map(Some),
        Err(error) if error.kind() == ErrorKind::NotFound && names_a_file => Ok(Some(path.to_owned())),
        Err(error) => Err(error),
    }
}

/// A file that is removed on drop, unless it was renamed.
struct Temporary(PathBuf);

impl Temporary {
    fn prefix() -> String {
        format!(".dikin-{}-", std::process::id())
    }

    fn beside(target: &Path) -> io::Result<(File, Self)> {
        static COUNT: AtomicU32 = AtomicU32::new(0);
        loop {
            let name = format!("{}{}.tmp", Self::prefix(), COUNT.fetch_add(1, Ordering::Relaxed));
            let path = target.with_file_name(name);
            match File::create_new(&path) {
                Err(error) if error.kind() == ErrorKind::AlreadyExists => {}
                file => return Ok((file?, Self(path))),
            }
        }
    }
}

impl Drop for Temporary {
    fn drop(&mut self) {
        let _ = fs::remove_file(&self.0);
    }
}
