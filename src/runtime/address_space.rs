//! Keeps a solve within `ulimit -v` and `ulimit -d`, past which an allocation would abort the process.
//!
//! Most arrays are in proportion to the model, and are allocated without asking. So each solve holds a [`Headroom`], and
//! stops at the first `Cancel::check` that finds less free. That is enough for the arrays that come
//! before the next check, and for the answer. Whatever can outgrow the model, such as a factor, calls [`ask_for`] first.

use std::sync::atomic::{AtomicBool, AtomicU64, Ordering::Relaxed};

use super::error::Error;
use super::units::size;

/// The headroom for each entry of the matrix, for each row and column, and for any model.
const BYTES_OF_AN_ENTRY: u64 = 64;
const BYTES_OF_A_LINE: u64 = 256;
const LEAST_HEADROOM: u64 = 16 << 20;
/// A thread's stack and its buffers for dense products.
const THREAD_BYTES: u64 = 4 << 20;
/// What glibc reserves for a thread's own arena.
const ARENA_BYTES: u64 = 64 << 20;
/// The threads may take one part in this many of the spare address space.
const PARTS_FOR_THREADS: u64 = 4;
/// The share of the free address space that no one array may take.
const KEPT_SHARE: f64 = 0.25;
/// A request for up to this many bytes is within any headroom.
const SMALL_ARRAY: usize = 1 << 20;

/// The headroom of all running solves. It is the process's, as the limit is, and zero where there is no limit.
static HEADROOM: AtomicU64 = AtomicU64::new(0);
/// How many more checks need not look, as the last one has found room for all that can come before them.
static CHECKS_TO_SKIP: AtomicU64 = AtomicU64::new(0);
static HAS_ONE_ARENA: AtomicBool = AtomicBool::new(false);

/// The address space that one solve keeps free, until this is dropped.
#[must_use]
pub(crate) struct Headroom(u64);

impl Headroom {
    /// Fails if there is not even that much for a model with this many `entries`, and `lines` rows and columns.
    pub(crate) fn keep(entries: usize, lines: usize) -> Result<Self, Error> {
        let Some(left) = left() else { return Ok(Self(0)) };
        let bytes = LEAST_HEADROOM + BYTES_OF_AN_ENTRY * entries as u64 + BYTES_OF_A_LINE * lines as u64;
        let spare = left.saturating_sub(HEADROOM.fetch_add(bytes, Relaxed));
        let headroom = Self(bytes);
        CHECKS_TO_SKIP.store(0, Relaxed);
        if spare < bytes {
            let (needed, spare) = (size(bytes), size(spare));
            return Err(Error::Memory(format!(
                "at least {needed} of free memory is needed, which is more than the {spare} that ulimit leaves"
            )));
        }
        Ok(headroom)
    }
}

impl Drop for Headroom {
    fn drop(&mut self) {
        HEADROOM.fetch_sub(self.0, Relaxed);
    }
}

/// Fails if there is too little room even to start a few threads and to read the first block of a file.
pub fn require_least_room() -> Result<(), Error> {
    Headroom::keep(0, 0).map(drop)
}

/// Returns the headroom as the error if less than that is free.
#[inline]
pub(super) fn check_headroom() -> Result<(), u64> {
    let headroom = HEADROOM.load(Relaxed);
    if headroom == 0 || CHECKS_TO_SKIP.fetch_update(Relaxed, Relaxed, |count| count.checked_sub(1)).is_ok() {
        return Ok(());
    }
    let Some(left) = left() else { return Ok(()) };
    // Meanwhile one array may take all but the kept share.
    CHECKS_TO_SKIP.store((KEPT_SHARE * left as f64) as u64 / headroom, Relaxed);
    if left < headroom { Err(headroom) } else { Ok(()) }
}

/// Whether a stop for this many `bytes` has come from [`check_headroom`], and not from one large array.
pub(super) fn is_headroom(bytes: u64) -> bool {
    bytes == HEADROOM.load(Relaxed)
}

/// The most that one array may take.
pub(super) fn usable() -> u64 {
    let beside_the_rest =
        |left: u64| left.saturating_sub(HEADROOM.load(Relaxed).max((KEPT_SHARE * left as f64) as u64));
    left().map_or(u64::MAX, beside_the_rest)
}

/// Checks that `bytes` more fit in the address space, and returns them as the error if not.
pub(crate) fn ask_for(bytes: usize) -> Result<(), u64> {
    if bytes <= SMALL_ARRAY || bytes as u64 <= usable() { Ok(()) } else { Err(bytes as u64) }
}

/// How many threads the address space has room for, if it is limited.
pub(crate) fn most_threads() -> Option<usize> {
    let bytes = THREAD_BYTES + if HAS_ONE_ARENA.load(Relaxed) { 0 } else { ARENA_BYTES };
    left().map(|_| (usable() / PARTS_FOR_THREADS / bytes).max(1) as usize)
}

/// Under a limit, makes all threads share one of glibc's arenas. This changes the whole process, so only the command
/// calls it.
pub fn economise_address_space() {
    #[cfg(all(target_os = "linux", target_env = "gnu"))]
    if left().is_some() {
        // SAFETY: this sets one number of the allocator, under its own lock.
        unsafe { libc::mallopt(libc::M_ARENA_MAX, 1) };
        HAS_ONE_ARENA.store(true, Relaxed);
    }
}

/// What the limits leave to this process, if either is set. It allocates nothing, since there may be no room.
#[cfg(target_os = "linux")]
pub(crate) fn left() -> Option<u64> {
    use std::io::Read;

    use rustix::process::{Resource, getrlimit};

    // Each limit, with the field of `statm` that counts the pages against it.
    let limits = [(Resource::As, 0), (Resource::Data, 5)];
    let left = limits.into_iter().filter_map(|(resource, field)| {
        let limit = getrlimit(resource).current?;
        let mut text = [0; 160];
        let length = std::fs::File::open("/proc/self/statm").ok()?.read(&mut text).ok()?;
        let pages: u64 = str::from_utf8(&text[..length]).ok()?.split(' ').nth(field)?.parse().ok()?;
        Some(limit.saturating_sub(pages * rustix::param::page_size() as u64))
    });
    left.min()
}

#[cfg(not(target_os = "linux"))]
pub(crate) fn left() -> Option<u64> {
    None
}
