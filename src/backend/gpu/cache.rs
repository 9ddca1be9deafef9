//! Small files that outlive the process. A lost file's content is computed or measured again, so every failure is
//! ignored. Rates that are measured again may choose another precision, and so change an answer's last bits.

use std::env::var_os;
use std::fs;
use std::io::Write;
use std::path::PathBuf;

use etcetera::base_strategy::{BaseStrategy, choose_native_strategy};

use crate::runtime::atomic;

/// One file, which belongs to one adapter and driver.
pub(crate) struct CacheFile(Option<PathBuf>);

/// `DIKIN_CACHE`, which turns the cache off if empty, or else the user's cache folder.
fn folder() -> Option<PathBuf> {
    if let Some(folder) = var_os("DIKIN_CACHE") {
        return (!folder.is_empty()).then(|| folder.into());
    }
    Some(choose_native_strategy().ok()?.cache_dir().join("dikin"))
}

fn checksum(bytes: &[u8]) -> u32 {
    let mut sum = flate2::Crc::new();
    sum.update(bytes);
    sum.sum()
}

impl CacheFile {
    pub(crate) fn new(info: &wgpu::AdapterInfo, topic: &str) -> Self {
        let owner = [&info.name, &info.driver_info, info.backend.to_str(), env!("CARGO_PKG_VERSION")].join("\n");
        Self(folder().map(|folder| folder.join(format!("{topic}-{:08x}", checksum(owner.as_bytes())))))
    }

    /// Whether any adapter has been used before. This needs no driver.
    pub(crate) fn any_exists() -> bool {
        folder().and_then(|folder| fs::read_dir(folder).ok()?.next()).is_some()
    }

    #[cfg(test)]
    pub(crate) fn at(path: PathBuf) -> Self {
        Self(Some(path))
    }

    /// What was last written, unless it has been damaged.
    pub(crate) fn read(&self) -> Option<Vec<u8>> {
        let bytes = fs::read(self.0.as_ref()?).ok()?;
        let (sum, content) = bytes.split_first_chunk()?;
        (u32::from_le_bytes(*sum) == checksum(content)).then(|| content.to_vec())
    }

    pub(crate) fn write(&self, content: &[u8]) {
        let Some(path) = self.0.as_ref().filter(|_| self.read().as_deref() != Some(content)) else { return };
        if path.parent().is_some_and(|folder| fs::create_dir_all(folder).is_ok()) {
            atomic::write(path, |file| file.write_all(&[&checksum(content).to_le_bytes(), content].concat())).ok();
        }
    }
}

#[test]
fn a_damaged_file_reads_as_missing() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("new/pipelines");
    let file = CacheFile::at(path.clone());
    assert_eq!(file.read(), None);
    file.write(b"compiled");
    assert_eq!(file.read().unwrap(), b"compiled");
    let bytes = fs::read(&path).unwrap();
    fs::write(&path, &bytes[..bytes.len() - 1]).unwrap();
    assert_eq!(file.read(), None);
}
