//! Finds how much memory a solve may take, and allocates its largest arrays.

use std::cell::Cell;
use std::path::Path;
use std::sync::OnceLock;

use super::address_space;
pub(crate) use super::address_space::ask_for;
use super::cancel::Stop;
pub(crate) use super::units::size;

/// Without a user's limit, a factor this small is taken to fit without asking the system.
const SMALL_FACTOR: u64 = 16 << 20;

/// The bytes that the factor and the GPU's buffers may take: the user's limit, or else what was free when first asked.
#[derive(Clone, Default)]
pub(crate) struct MemoryLimit {
    pub given: Option<u64>,
    available: OnceLock<u64>,
}

impl MemoryLimit {
    pub(crate) fn new(given: Option<u64>) -> Self {
        Self { given, available: OnceLock::new() }
    }

    pub(crate) fn bytes(&self) -> u64 {
        self.given.unwrap_or_else(|| *self.available.get_or_init(available))
    }

    pub(crate) fn allow(&self, bytes: u64) -> Result<(), Stop> {
        let is_small = self.given.is_none() && bytes <= SMALL_FACTOR;
        if is_small || bytes <= self.bytes() { Ok(()) } else { Err(Stop::MemoryLimit(bytes)) }
    }
}

/// The memory that the system, every control group of this process, and its own limits can still give.
pub(crate) fn available() -> u64 {
    least_of(sysinfo::System::available_memory, u64::saturating_sub).min(address_space::usable())
}

/// The memory that the system and every control group of this process could give if nothing else ran. Asking takes
/// longer than a small solve.
pub(crate) fn installed() -> u64 {
    static INSTALLED: OnceLock<u64> = OnceLock::new();
    *INSTALLED.get_or_init(|| least_of(sysinfo::System::total_memory, |limit, _| limit))
}

fn least_of(of_system: fn(&sysinfo::System) -> u64, of_group: fn(u64, u64) -> u64) -> u64 {
    let mut system = sysinfo::System::new();
    system.refresh_memory_specifics(sysinfo::MemoryRefreshKind::nothing().with_ram());
    // An unsupported system reports zero.
    let bytes = Some(of_system(&system)).filter(|&bytes| bytes > 0).unwrap_or(u64::MAX);
    let membership = std::fs::read_to_string("/proc/self/cgroup").unwrap_or_default();
    bytes.min(least_in_groups(Path::new("/sys/fs/cgroup"), &membership, of_group))
}

/// The least `measure` of the limit and the use of any control group in `membership`, or any ancestor. Cached files
/// count as free.
fn least_in_groups(root: &Path, membership: &str, measure: fn(u64, u64) -> u64) -> u64 {
    let groups = membership.lines().filter_map(|line| match line.splitn(3, ':').collect::<Vec<_>>()[..] {
        [_, "", path] => Some(("", path, "memory.max", "anon ")),
        [_, "memory", path] => Some(("memory", path, "memory.limit_in_bytes", "total_rss ")),
        _ => None,
    });
    let left = groups.flat_map(|(hierarchy, path, limit_file, usage_key)| {
        Path::new(path.trim_start_matches('/')).ancestors().filter_map(move |group| {
            let read = |file: &str| std::fs::read_to_string(root.join(hierarchy).join(group).join(file)).ok();
            let limit: u64 = read(limit_file)?.trim().parse().ok()?;
            let statistics = read("memory.stat").unwrap_or_default();
            let used = statistics.lines().find_map(|line| line.strip_prefix(usage_key)?.parse().ok());
            Some(measure(limit, used.unwrap_or(0)))
        })
    });
    left.min().unwrap_or(u64::MAX)
}

thread_local! {
    static IS_FALLIBLE: Cell<bool> = const { Cell::new(false) };
}

/// Whether the allocation that this thread is making may fail without ending the process.
#[cfg(unix)]
pub(crate) fn is_allocation_fallible() -> bool {
    IS_FALLIBLE.get()
}

/// Allocates a large array of zeros, or returns the number of bytes that the system refused. Linux is asked to back the
/// array with huge pages, which avoids most page faults and TLB misses.
pub(crate) fn zeros<T: bytemuck::Zeroable>(length: usize) -> Result<Vec<T>, u64> {
    IS_FALLIBLE.set(true);
    let allocated = bytemuck::try_zeroed_vec(length);
    IS_FALLIBLE.set(false);
    #[allow(unused_mut)]
    let mut vector: Vec<T> = allocated.map_err(|()| length as u64 * size_of::<T>() as u64)?;
    #[cfg(target_os = "linux")]
    {
        const HUGE_PAGE: usize = 2 << 20;
        let start = vector.as_mut_ptr().cast::<u8>();
        let skipped = start.align_offset(HUGE_PAGE);
        let bytes = size_of_val(&vector[..]).saturating_sub(skipped) / HUGE_PAGE * HUGE_PAGE;
        if bytes > 0 {
            // SAFETY: the range lies within the vector, and this advice leaves its content alone.
            unsafe { libc::madvise(start.wrapping_add(skipped).cast(), bytes, libc::MADV_HUGEPAGE) };
        }
    }
    Ok(vector)
}

/// The message for a factor or a solve that does not fit in memory.
pub(crate) fn shortage(needed: u64, limit: u64) -> String {
    if address_space::is_headroom(needed) {
        return format!("ulimit leaves less than the {} that the solve keeps free for its answer", size(needed));
    } else if needed <= limit {
        return format!("the system has no room for another {}", size(needed));
    }
    format!("the factor needs at least {}, and the limit is {}", size(needed), size(limit))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_tightest_enclosing_group_decides() {
        let root = tempfile::tempdir().unwrap();
        for (file, text) in [
            ("slice/memory.max", "1000\n"),
            ("slice/memory.stat", "anon 300\nfile 600\n"),
            ("slice/job/memory.max", "max\n"),
            ("memory/memory.limit_in_bytes", "500\n"),
            ("memory/memory.stat", "rss 7\ntotal_rss 100\n"),
        ] {
            let path = root.path().join(file);
            std::fs::create_dir_all(path.parent().unwrap()).unwrap();
            std::fs::write(path, text).unwrap();
        }
        let left = |membership| least_in_groups(root.path(), membership, u64::saturating_sub);
        assert_eq!(left("0::/slice/job\n"), 700);
        assert_eq!(left("5:cpu:/\n4:memory:/container\n"), 400);
        assert_eq!(left("0::/other\n"), u64::MAX);
    }
}
