//! An open device and its compiled pipelines.

use std::collections::BTreeMap;
use std::sync::{Arc, Mutex, OnceLock, PoisonError};
use std::time::Duration;

use super::arithmetic::{Arithmetic, PrecisionLevel};
use super::cache::CacheFile;
use super::failure::Failure;
use super::rates::Rates;
use super::shader::Shader;
use super::spirv;

/// Addresses must fit in 32 bits, and drivers are least tested near their own limits.
pub(crate) const LARGEST_BUFFER: u64 = 1 << 30;
const PIPELINES: &str = "pipelines";

type Verdicts = BTreeMap<(&'static str, PrecisionLevel), Result<(), String>>;

#[derive(Clone)]
pub(crate) struct Pipeline {
    pub handle: wgpu::ComputePipeline,
    pub layout: wgpu::BindGroupLayout,
}

/// An open device, shared by every solve of the process that uses the adapter.
pub(crate) struct Gpu {
    pub(crate) device: wgpu::Device,
    pub(crate) queue: wgpu::Queue,
    pub info: wgpu::AdapterInfo,
    /// The most bytes that a kernel can see in one buffer.
    pub largest_buffer: u64,
    /// The result of the self-test for each job and precision level that has been tested.
    pub verdicts: Mutex<Verdicts>,
    /// Held during the trials and the first self-test, so that two solves do not disturb each other's timings.
    pub starting: Mutex<()>,
    /// The device's rates, once they have been measured or read from the cache.
    pub measured_rates: Mutex<Option<Rates>>,
    pipelines: Mutex<BTreeMap<(Shader, bool), Pipeline>>,
    /// Whether df64 may rely on a fused multiply-add. The first self-test in df64 decides it.
    pub fuses: OnceLock<bool>,
    /// The driver's compiled code, where wgpu can keep it.
    cache: Option<wgpu::PipelineCache>,
    lost: Arc<OnceLock<String>>,
}

impl Gpu {
    pub(crate) fn new(adapter: &wgpu::Adapter) -> Result<Self, wgpu::RequestDeviceError> {
        let limits = adapter.limits();
        let largest_buffer = limits.max_storage_buffer_binding_size.min(limits.max_buffer_size).min(LARGEST_BUFFER);
        let useful = wgpu::Features::SHADER_F64 | wgpu::Features::TIMESTAMP_QUERY | wgpu::Features::PIPELINE_CACHE;
        let (device, queue) = pollster::block_on(adapter.request_device(&wgpu::DeviceDescriptor {
            required_features: adapter.features() & (useful | wgpu::Features::PASSTHROUGH_SHADERS),
            required_limits: limits,
            // Each write takes a staging buffer, which costs a driver call if it exceeds the allocator's block size.
            memory_hints: wgpu::MemoryHints::Performance,
            ..Default::default()
        }))?;
        let lost = Arc::new(OnceLock::new());
        let (on_loss, on_error) = (lost.clone(), lost.clone());
        device.set_device_lost_callback(move |reason, message| {
            on_loss.get_or_init(|| if message.is_empty() { format!("{reason:?}").to_lowercase() } else { message });
        });
        // Without this handler, wgpu would panic.
        device.on_uncaptured_error(Arc::new(move |error| {
            on_error.get_or_init(|| Failure::from(error).to_string());
        }));
        let info = adapter.get_info();
        let cache = device.features().contains(wgpu::Features::PIPELINE_CACHE).then(|| {
            let data = CacheFile::new(&info, PIPELINES).read();
            let descriptor = wgpu::PipelineCacheDescriptor { label: None, data: data.as_deref(), fallback: true };
            // SAFETY: the data came from `get_data` for this adapter and driver, as the file's name and checksum show.
            unsafe { device.create_pipeline_cache(&descriptor) }
        });
        Ok(Self {
            device,
            queue,
            fuses: OnceLock::new(),
            info,
            largest_buffer,
            verdicts: Mutex::default(),
            starting: Mutex::default(),
            measured_rates: Mutex::default(),
            pipelines: Mutex::default(),
            cache,
            lost,
        })
    }

    /// Keeps the compiled pipelines for later processes.
    pub(crate) fn save_pipelines(&self) {
        if let Some(data) = self.cache.as_ref().and_then(wgpu::PipelineCache::get_data) {
            CacheFile::new(&self.info, PIPELINES).write(&data);
        }
    }

    pub(crate) fn offers(&self, arithmetic: Arithmetic) -> bool {
        arithmetic != Arithmetic::F64 || self.device.features().contains(wgpu::Features::SHADER_F64)
    }

    /// DX12 does not promise a fused multiply-add, and its compiler is too slow to try one.
    pub(crate) fn may_fuse(&self) -> bool {
        self.info.backend != wgpu::Backend::Dx12
    }

    pub(crate) fn is_known_to_fuse(&self) -> bool {
        self.fuses.get() == Some(&true)
    }

    pub(crate) fn has_timestamps(&self) -> bool {
        self.device.features().contains(wgpu::Features::TIMESTAMP_QUERY)
    }

    pub(crate) fn is_software(&self) -> bool {
        self.info.device_type == wgpu::DeviceType::Cpu
    }

    pub(crate) fn is_discrete(&self) -> bool {
        self.info.device_type == wgpu::DeviceType::DiscreteGpu
    }

    /// The measured rates, or assumed ones if there are none.
    pub(crate) fn rates(&self) -> Rates {
        let assumed = if self.is_software() { Rates::SOFTWARE } else { Rates::SLOW_HARDWARE };
        self.measured_rates.lock().unwrap_or_else(PoisonError::into_inner).unwrap_or(assumed)
    }

    /// Marks the device as lost for every solve that uses it. Only the first cause is kept.
    pub(crate) fn lose(&self, cause: String) -> Failure {
        Failure::Lost(self.lost.get_or_init(|| cause).clone())
    }

    pub(crate) fn check_alive(&self) -> Result<(), Failure> {
        self.lost.get().map_or(Ok(()), |cause| Err(Failure::Lost(cause.clone())))
    }

    /// Runs `work` inside wgpu's error scopes, and returns any error that they catch as a failure.
    pub(crate) fn guard<T>(&self, work: impl FnOnce() -> Result<T, Failure>) -> Result<T, Failure> {
        use wgpu::ErrorFilter::{Internal, OutOfMemory, Validation};
        let scopes = [Validation, Internal, OutOfMemory].map(|filter| self.device.push_error_scope(filter));
        let result = work();
        // Lack of memory comes first, since it leaves invalid buffers that cause the other errors.
        let errors: Vec<_> = scopes.into_iter().rev().filter_map(|scope| pollster::block_on(scope.pop())).collect();
        if !errors.is_empty() || result.is_err() {
            // A loss is reported only by a poll.
            self.poll(Duration::ZERO)?;
        }
        self.check_alive()?;
        errors.into_iter().next().map_or(result, |error| Err(error.into()))
    }

    /// Waits up to `timeout` for all submitted work, runs the callbacks that are due, and says whether all has ended.
    pub(crate) fn poll(&self, timeout: Duration) -> Result<bool, Failure> {
        // `wgpu::Device::poll` panics when the device is lost.
        let core = self.device.as_core().ok_or_else(|| Failure::Refused("an unknown back end".to_owned()))?;
        let wait = wgpu::wgt::PollType::Wait { submission_index: None, timeout: Some(timeout) };
        let is_idle = match core.poll(wait) {
            Ok(_) => true,
            Err(error) if matches!(error.to_poll_error(), Some(wgpu::PollError::Timeout)) => false,
            Err(error) => return Err(self.lose(error.to_string())),
        };
        self.check_alive().map(|()| is_idle)
    }

    /// Compiles a shader on first use. With `tries_fusing`, df64 relies on a fused multiply-add even if none is known.
    pub(crate) fn pipeline(&self, shader: Shader, tries_fusing: bool) -> Result<Pipeline, Failure> {
        let fuses = shader.real == Arithmetic::Df64 && (tries_fusing || self.is_known_to_fuse());
        let mut pipelines = self.pipelines.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some(pipeline) = pipelines.get(&(shader, fuses)) {
            return Ok(pipeline.clone());
        }
        let pipeline = self.guard(|| Ok(self.compile(shader, shader.source(fuses))))?;
        Ok(pipelines.entry((shader, fuses)).or_insert(pipeline).clone())
    }

    pub(crate) fn compile(&self, shader: Shader, source: String) -> Pipeline {
        let label = Some(shader.kernel.name());
        let entry = |(binding, &writes): (usize, &bool)| wgpu::BindGroupLayoutEntry {
            binding: binding as u32,
            visibility: wgpu::ShaderStages::COMPUTE,
            ty: wgpu::BindingType::Buffer {
                ty: wgpu::BufferBindingType::Storage { read_only: !writes },
                has_dynamic_offset: false,
                min_binding_size: None,
            },
            count: None,
        };
        let entries: Vec<_> = [false].iter().chain(shader.kernel.writes()).enumerate().map(entry).collect();
        let layout =
            self.device.create_bind_group_layout(&wgpu::BindGroupLayoutDescriptor { label, entries: &entries });
        let layouts = wgpu::PipelineLayoutDescriptor { bind_group_layouts: &[Some(&layout)], ..Default::default() };
        let own_module = spirv::module(&self.device, label, &source);
        let descriptor = wgpu::ShaderModuleDescriptor { label, source: wgpu::ShaderSource::Wgsl(source.into()) };
        // A counter in each loop would keep compilers from unrolling it.
        let checks = wgpu::ShaderRuntimeChecks { force_loop_bounding: false, ..wgpu::ShaderRuntimeChecks::checked() };
        // SAFETY: every kernel's loops count towards a bound from its work list, so all end. Indices stay checked.
        let module =
            own_module.unwrap_or_else(|| unsafe { self.device.create_shader_module_trusted(descriptor, checks) });
        let handle = self.device.create_compute_pipeline(&wgpu::ComputePipelineDescriptor {
            label,
            layout: Some(&self.device.create_pipeline_layout(&layouts)),
            module: &module,
            entry_point: Some("main"),
            // No kernel reads workgroup memory before writing it, and zeroing it makes compilation very slow.
            compilation_options: wgpu::PipelineCompilationOptions {
                zero_initialize_workgroup_memory: false,
                ..Default::default()
            },
            cache: self.cache.as_ref(),
        });
        Pipeline { handle, layout }
    }
}

impl Drop for Gpu {
    /// Dropping wgpu's queue waits for the device with no deadline, so the queue is leaked unless the device is idle.
    fn drop(&mut self) {
        if self.poll(Duration::ZERO) != Ok(true) {
            std::mem::forget(self.queue.clone());
        }
    }
}
