//! Finding an adapter, and keeping its device open.

use std::sync::atomic::{AtomicU32, Ordering::Relaxed};
use std::sync::{Arc, Mutex, OnceLock, PoisonError};

use super::context::Gpu;
use super::instance;

/// The process that has loaded the drivers, or zero. It is static since the drivers are: they outlive every solve.
static OWNER: AtomicU32 = AtomicU32::new(0);

/// Whether this process was forked from one that had loaded the drivers. Their threads and locks do not survive a fork,
/// so any call would hang.
fn is_forked() -> bool {
    let process = std::process::id();
    OWNER.compare_exchange(0, process, Relaxed, Relaxed).is_err_and(|owner| owner != process)
}

/// One GPU under one graphics interface.
pub(crate) struct Adapter {
    pub info: wgpu::AdapterInfo,
    handle: wgpu::Adapter,
    /// Kept for the life of the process, with its pipelines, self-tests and rates. A solve that owned these would pay
    /// for them each time, which takes longer than most solves. Whatever a solve counts or sets is in its `Session`.
    open: Mutex<Option<Arc<Gpu>>>,
}

impl Adapter {
    /// The adapters that support compute shaders, best first. `WGPU_BACKEND` restricts the back ends.
    pub(crate) fn all() -> &'static [Self] {
        // A driver is a library of the whole process, and slow to load. A wait for it may also be abandoned, which leaves
        // a thread inside it. So there is one instance, which is never dropped.
        static ADAPTERS: OnceLock<Vec<Adapter>> = OnceLock::new();
        if is_forked() {
            return &[];
        }
        ADAPTERS.get_or_init(|| {
            let instance = instance::open();
            let computes = wgpu::DownlevelFlags::COMPUTE_SHADERS;
            let mut adapters: Vec<_> = pollster::block_on(instance.enumerate_adapters(wgpu::Backends::all()))
                .into_iter()
                .filter(|handle| handle.get_downlevel_capabilities().flags.contains(computes))
                .map(|handle| Self { info: handle.get_info(), handle, open: Mutex::default() })
                .collect();
            // Vulkan comes first among equals, since it alone has native f64.
            adapters.sort_by_key(|adapter| (adapter.grade(), adapter.info.backend != wgpu::Backend::Vulkan));
            adapters
        })
    }

    /// The adapter with this index or part of a name, or else the best.
    pub(crate) fn choose(wanted: Option<&str>) -> Result<&'static Self, String> {
        Ok(&Self::all()[Self::index_of(wanted)?])
    }

    /// Like [`choose`](Self::choose), but without a wish the best adapters are taken in `turn`.
    pub(crate) fn choose_in_turn(wanted: Option<&str>, turn: usize) -> Result<&'static Self, String> {
        let first = Self::choose(wanted)?;
        // One GPU can be listed under several back ends.
        let is_as_good = |other: &&Self| (other.grade(), other.info.backend) == (first.grade(), first.info.backend);
        Ok(Self::all().iter().filter(is_as_good).cycle().nth(turn).filter(|_| wanted.is_none()).unwrap_or(first))
    }

    pub(crate) fn index_of(wanted: Option<&str>) -> Result<usize, String> {
        let adapters = Self::all();
        if adapters.is_empty() {
            return Err(if is_forked() { FORKED } else { NO_ADAPTER }.to_owned());
        }
        let wanted = wanted.unwrap_or("0");
        let found = match wanted.parse::<usize>() {
            Ok(index) if index < adapters.len() => Some(index),
            // One digit is an index; more may be a model number, such as 4090.
            Ok(0..10) => None,
            _ => adapters.iter().position(|adapter| adapter.info.name.to_lowercase().contains(&wanted.to_lowercase())),
        };
        found.ok_or_else(|| {
            let names = adapters.iter().enumerate().map(|(index, adapter)| format!("[{index}] {}", adapter.info.name));
            format!("no adapter matches \"{wanted}\"; the adapters are {}", names.collect::<Vec<_>>().join("; "))
        })
    }

    fn grade(&self) -> u8 {
        match self.info.device_type {
            wgpu::DeviceType::DiscreteGpu => 0,
            wgpu::DeviceType::IntegratedGpu => 1,
            wgpu::DeviceType::VirtualGpu | wgpu::DeviceType::Other => 2,
            wgpu::DeviceType::Cpu => 3,
        }
    }

    /// Whether the adapter is a software implementation that runs on the CPU.
    pub(crate) fn is_software(&self) -> bool {
        self.info.device_type == wgpu::DeviceType::Cpu
    }

    /// The shared device, opened anew if it was lost.
    pub(crate) fn open(&self) -> Result<Arc<Gpu>, String> {
        let mut open = self.open.lock().unwrap_or_else(PoisonError::into_inner);
        match &*open {
            Some(gpu) if gpu.check_alive().is_ok() => Ok(gpu.clone()),
            _ => Ok(open.insert(self.open_private()?).clone()),
        }
    }

    /// A device that nothing else uses.
    pub(crate) fn open_private(&self) -> Result<Arc<Gpu>, String> {
        Gpu::new(&self.handle).map(Arc::new).map_err(|cause| format!("{} cannot be opened: {cause}", self.info.name))
    }
}

const NO_ADAPTER: &str = "no GPU adapter was found; install a Vulkan driver \
    (on Debian and Ubuntu, mesa-vulkan-drivers has a software one)";
const FORKED: &str = "the GPU cannot be used in a process that was forked after its parent had used one; \
    start a fresh process instead (in Python, with multiprocessing's \"spawn\" method)";
