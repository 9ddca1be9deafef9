//! Files that are written whole or not at all.

use std::fs::{self, File};
use std::io::{self, BufWriter, ErrorKind, IntoInnerError};
use std::path::{Path, PathBuf};

use tempfile::NamedTempFile;

use self::unnamed::{give_name, unnamed_beside};
use super::error::Error;

const BUFFER_BYTES: usize = 128 << 10;

/// Fails if a file could not be written at `path`, and leaves nothing behind. Call it before a long solve.
pub fn check_writable(path: impl AsRef<Path>) -> Result<(), Error> {
    let path = path.as_ref();
    let probe = || target(path)?.map_or(Ok(()), |target| temporary_beside(&target, File::create_new).map(drop));
    probe().map_err(|source| Error::Io { file: path.display().to_string(), source })
}

/// Writes `content` to a temporary file beside `path`, and then renames it. A pipe or a device is written in place.
pub fn write(path: &Path, content: impl FnOnce(&mut BufWriter<File>) -> io::Result<()>) -> Result<(), Error> {
    let fill = |file: File| {
        let mut writer = BufWriter::with_capacity(BUFFER_BYTES, file);
        content(&mut writer)?;
        writer.into_inner().map_err(IntoInnerError::into_error)
    };
    let replace = || {
        let Some(target) = target(path)? else { return fill(File::create(path)?).map(drop) };
        let (file, temporary) = match unnamed_beside(&target) {
            Ok(file) => (file, None),
            Err(_) => temporary_beside(&target, File::create_new)
                .map(NamedTempFile::into_parts)
                .map(|(file, name)| (file, Some(name)))?,
        };
        if let Ok(earlier) = fs::metadata(&target) {
            file.set_permissions(earlier.permissions())?;
        }
        let file = fill(file)?;
        // Without the sync, a crash could leave the new name on a file whose content never reached the disk.
        file.sync_all()?;
        let temporary = match temporary {
            Some(temporary) => temporary,
            None => temporary_beside(&target, |name| give_name(&file, &name))?.into_temp_path(),
        };
        Ok(temporary.persist(target)?)
    };
    replace().map_err(|source| Error::Io { file: path.display().to_string(), source })
}

/// Removes this process's unfinished files beside `path`, for a caller that is about to exit in mid-write.
pub fn discard_unfinished(path: &Path) {
    let folder =
        target(path).ok().flatten().and_then(|target| std::path::absolute(target).ok()?.parent()?.read_dir().ok());
    for entry in folder.into_iter().flatten().flatten() {
        if entry.file_name().to_string_lossy().starts_with(&temporary_prefix()) {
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

fn temporary_prefix() -> String {
    format!(".dikin-{}-", std::process::id())
}

/// What `make` creates under a new name in the folder of `target`. The name is removed on drop.
///
/// `File::create_new` gives a file the default permissions, where `tempfile_in` would let only its owner read it.
fn temporary_beside<T>(target: &Path, make: impl Fn(PathBuf) -> io::Result<T>) -> io::Result<NamedTempFile<T>> {
    let folder = target.with_file_name(".");
    tempfile::Builder::new().prefix(&temporary_prefix()).suffix(".tmp").make_in(folder, |name| make(name.to_owned()))
}

/// Files that have no name until they are whole, so that even SIGKILL leaves none behind.
#[cfg(target_os = "linux")]
mod unnamed {
    use std::os::fd::AsRawFd;

    use rustix::fs::{AtFlags, CWD, Mode, OFlags};

    use super::{File, Path, PathBuf, io};

    /// Fails on a file system that has no such files, such as NFS, and where `/proc` is missing.
    pub(super) fn unnamed_beside(target: &Path) -> io::Result<File> {
        let flags = OFlags::TMPFILE | OFlags::WRONLY | OFlags::CLOEXEC;
        let file = File::from(rustix::fs::open(target.with_file_name("."), flags, Mode::from(0o666))?);
        link_to(&file).metadata().map(|_| file)
    }

    pub(super) fn give_name(file: &File, name: &Path) -> io::Result<()> {
        rustix::fs::linkat(CWD, link_to(file), CWD, name, AtFlags::SYMLINK_FOLLOW).or_else(|_| {
            // A sandbox may forbid links, and that must not lose the content.
            let mut copy = File::create_new(name)?;
            copy.set_permissions(file.metadata()?.permissions())?;
            io::copy(&mut File::open(link_to(file))?, &mut copy)?;
            copy.sync_all()
        })
    }

    fn link_to(file: &File) -> PathBuf {
        format!("/proc/self/fd/{}", file.as_raw_fd()).into()
    }
}

#[cfg(not(target_os = "linux"))]
mod unnamed {
    use super::{ErrorKind, File, Path, io};

    pub(super) fn unnamed_beside(_: &Path) -> io::Result<File> {
        Err(ErrorKind::Unsupported.into())
    }

    pub(super) fn give_name(_: &File, _: &Path) -> io::Result<()> {
        Err(ErrorKind::Unsupported.into())
    }
}

#[test]
fn probing_a_path_leaves_nothing_behind() {
    let folder = tempfile::tempdir().unwrap();
    let refusal = |path: &Path| check_writable(path).unwrap_err().to_string();
    check_writable(folder.path().join("answer.json")).unwrap();
    assert!(refusal(&folder.path().join("absent/answer.json")).contains("answer.json"));
    assert!(refusal(folder.path()).contains("directory"));
    assert_eq!(std::fs::read_dir(&folder).unwrap().count(), 0);
}
