//! One user's commands to a device: buffers, launches, submits and read-backs, all counted.

use std::ops::Range;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::sync::{Arc, OnceLock};

use wgpu::{Buffer, BufferUsages};

use super::arithmetic::Arithmetic;
use super::context::Gpu;
use super::failure::Failure;
use super::shader::Shader;
use super::work::WorkList;
use crate::control::monitor::Monitor;

/// The most workgroups in one dimension of a dispatch.
const GROUPS_IN_A_ROW: u32 = 65_535;
/// The operations in one launch, and in one submit. Windows resets a device after 2 s; the slowest hardware does this
/// in a tenth of that.
const SUBMIT_COST: u64 = 2_000_000_000;
/// The same on a software adapter, where it bounds how late an interrupt is seen.
const SOFTWARE_SUBMIT_COST: u64 = 100_000_000;
/// What a launch costs beside its operations, so that a submit has at most a few thousand.
const LAUNCHES_IN_A_SUBMIT: u64 = 4096;
/// Submits queued before the host waits. Queued work cannot be called back after an interrupt.
const MOST_IN_FLIGHT: u32 = 8;
/// Small work lists share buffers of this size.
const LIST_BUFFER_BYTES: u64 = 16 << 20;

/// What a solve has asked of the device.
#[derive(Default)]
pub(crate) struct Tally {
    pub iterations: AtomicU64,
    pub dispatches: AtomicU64,
    pub syncs: AtomicU64,
    pub bytes_moved: AtomicU64,
}

/// A device, as one solve sees it.
#[derive(Clone)]
pub(crate) struct Session {
    pub gpu: Arc<Gpu>,
    pub tally: Arc<Tally>,
    /// The most bytes in one buffer of the factor.
    pub largest_segment: u64,
    #[cfg(test)]
    pub sabotage: Option<Arc<super::sabotage::Sabotage>>,
}

impl Session {
    pub(crate) fn new(gpu: Arc<Gpu>) -> Self {
        Self {
            tally: Arc::default(),
            largest_segment: gpu.largest_buffer,
            gpu,
            #[cfg(test)]
            sabotage: None,
        }
    }
}

/// A launch that is not yet on the device.
pub(super) struct Work {
    pub shader: Shader,
    pub list: WorkList,
    /// The kernel's bindings from 1 on.
    pub buffers: Vec<Buffer>,
}

/// A dispatch, ready to be recorded any number of times.
pub(super) struct Launch {
    shader: Shader,
    pipeline: wgpu::ComputePipeline,
    bindings: wgpu::BindGroup,
    groups: u32,
    cost: u64,
}

/// Commands run in the order given, except that a write comes before all that is not yet submitted.
pub(super) struct Stream<'a> {
    pub session: Session,
    monitor: &'a Monitor<'a>,
    is_stoppable: bool,
    encoder: Option<wgpu::CommandEncoder>,
    recorded_cost: u64,
    in_flight: u32,
}

impl<'a> Stream<'a> {
    pub(super) fn new(session: &Session, monitor: &'a Monitor<'a>) -> Self {
        Self { session: session.clone(), monitor, is_stoppable: true, encoder: None, recorded_cost: 0, in_flight: 0 }
    }

    /// The most operations that one launch should have.
    pub(super) fn launch_cost(&self) -> u64 {
        if self.session.gpu.is_software() { SOFTWARE_SUBMIT_COST } else { SUBMIT_COST }
    }

    fn create(&self, bytes: u64, usage: BufferUsages) -> Result<Buffer, Failure> {
        let gpu = &self.session.gpu;
        if bytes > gpu.largest_buffer {
            return Err(Failure::TooLarge { bytes, limit: gpu.largest_buffer });
        }
        // A binding must hold at least one element, even of an empty array.
        let size = bytes.max(16);
        let descriptor = wgpu::BufferDescriptor { label: None, size, usage, mapped_at_creation: false };
        gpu.guard(|| Ok(gpu.device.create_buffer(&descriptor)))
    }

    /// A buffer of zeros.
    pub(super) fn buffer(&self, bytes: u64) -> Result<Buffer, Failure> {
        self.create(bytes, BufferUsages::STORAGE | BufferUsages::COPY_DST | BufferUsages::COPY_SRC)
    }

    pub(super) fn buffer_of(&self, words: &[u32]) -> Result<Buffer, Failure> {
        let buffer = self.buffer(size_of_val(words) as u64)?;
        self.write(&buffer, 0, words);
        Ok(buffer)
    }

    /// A buffer for [`read`](Self::read).
    pub(super) fn staging(&self, bytes: u64) -> Result<Buffer, Failure> {
        self.create(bytes, BufferUsages::MAP_READ | BufferUsages::COPY_DST)
    }

    pub(super) fn write(&self, buffer: &Buffer, offset: u64, words: &[u32]) {
        self.session.tally.bytes_moved.fetch_add(size_of_val(words) as u64, Relaxed);
        self.session.gpu.queue.write_buffer(buffer, offset, bytemuck::cast_slice(words));
    }

    /// Uploads the work lists and makes the bind groups. Work without tasks is dropped.
    pub(super) fn prepare(&self, work: impl IntoIterator<Item = Work>) -> Result<Vec<Launch>, Failure> {
        let gpu = &self.session.gpu;
        let alignment = gpu.device.limits().min_storage_buffer_offset_alignment as u64;
        let padded = |work: &Work| work.list.bytes().next_multiple_of(alignment);
        let mut work = work.into_iter().filter(|work| work.list.task_count() > 0).peekable();
        let mut launches = Vec::new();
        while let Some(first) = work.next() {
            self.monitor.check()?;
            let mut bytes = padded(&first);
            let mut batch = vec![first];
            while let Some(next) = work.next_if(|next| bytes + padded(next) <= LIST_BUFFER_BYTES) {
                bytes += padded(&next);
                batch.push(next);
            }
            let lists = self.buffer(bytes)?;
            let mut words = Vec::with_capacity(bytes as usize / 4);
            for work in batch {
                let offset = 4 * words.len() as u64;
                let end = offset + padded(&work);
                let size = wgpu::BufferSize::new(work.list.bytes());
                launches.push(self.bind(&work, wgpu::BufferBinding { buffer: &lists, offset, size })?);
                words.extend_from_slice(work.list.into_records().as_flattened());
                words.resize(end as usize / 4, 0);
            }
            self.write(&lists, 0, &words);
        }
        Ok(launches)
    }

    fn bind(&self, work: &Work, list: wgpu::BufferBinding<'_>) -> Result<Launch, Failure> {
        let gpu = &self.session.gpu;
        let pipeline = gpu.pipeline(work.shader)?;
        let entries: Vec<_> = std::iter::once(wgpu::BindingResource::Buffer(list))
            .chain(work.buffers.iter().map(Buffer::as_entire_binding))
            .zip(0..)
            .map(|(resource, binding)| wgpu::BindGroupEntry { binding, resource })
            .collect();
        let descriptor = wgpu::BindGroupDescriptor { label: None, layout: &pipeline.layout, entries: &entries };
        Ok(Launch {
            shader: work.shader,
            pipeline: pipeline.handle,
            bindings: gpu.device.create_bind_group(&descriptor),
            groups: work.list.task_count(),
            cost: work.list.cost + self.launch_cost() / LAUNCHES_IN_A_SUBMIT,
        })
    }

    pub(super) fn encoder(&mut self) -> &mut wgpu::CommandEncoder {
        self.encoder.get_or_insert_with(|| self.session.gpu.device.create_command_encoder(&Default::default()))
    }

    /// Records launches, and submits whenever enough work has gathered.
    pub(super) fn run(&mut self, mut launches: &[Launch]) -> Result<(), Failure> {
        self.session.tally.dispatches.fetch_add(launches.len() as u64, Relaxed);
        while !launches.is_empty() {
            let (mut count, budget) = (0, self.launch_cost());
            while count < launches.len() && self.recorded_cost < budget {
                self.recorded_cost += launches[count].cost;
                count += 1;
            }
            let (now, later) = launches.split_at(count);
            self.record(now);
            if self.recorded_cost >= budget {
                self.submit()?;
            }
            launches = later;
        }
        Ok(())
    }

    fn record(&mut self, launches: &[Launch]) {
        let mut pass = self.encoder().begin_compute_pass(&Default::default()).forget_lifetime();
        let mut bound = None;
        for launch in launches {
            if bound.replace(launch.shader) != Some(launch.shader) {
                pass.set_pipeline(&launch.pipeline);
                #[cfg(test)]
                if let Some(wrong) = super::sabotage::wrong_pipeline(&self.session.sabotage, launch.shader) {
                    pass.set_pipeline(&wrong);
                }
            }
            pass.set_bind_group(0, &launch.bindings, &[]);
            pass.dispatch_workgroups(launch.groups.min(GROUPS_IN_A_ROW), launch.groups.div_ceil(GROUPS_IN_A_ROW), 1);
        }
    }

    /// Starts the recorded work.
    pub(super) fn submit(&mut self) -> Result<(), Failure> {
        if self.in_flight >= MOST_IN_FLIGHT {
            self.wait(None)?;
        }
        self.recorded_cost = 0;
        self.in_flight += 1;
        #[cfg(test)]
        super::sabotage::before_submit(&self.session.sabotage)?;
        self.session.gpu.queue.submit(self.encoder.take().map(wgpu::CommandEncoder::finish));
        Ok(())
    }

    fn wait(&mut self, is_done: Option<&dyn Fn() -> bool>) -> Result<(), Failure> {
        self.session.tally.syncs.fetch_add(1, Relaxed);
        self.session.gpu.wait(is_done, self.is_stoppable.then_some(self.monitor))?;
        self.in_flight = 0;
        Ok(())
    }

    /// Runs `work`, which waits for the device even if the solve must stop.
    pub(super) fn without_stop<T>(&mut self, work: impl FnOnce(&mut Self) -> T) -> T {
        self.is_stoppable = false;
        let result = work(self);
        self.is_stoppable = true;
        result
    }

    /// Finishes all work, and returns the (buffer, offset, bytes) ranges end to end.
    pub(super) fn read(&mut self, ranges: &[(&Buffer, u64, u64)], staging: &Buffer) -> Result<Vec<u32>, Failure> {
        let mut total = 0;
        for &(buffer, offset, bytes) in ranges {
            self.encoder().copy_buffer_to_buffer(buffer, offset, staging, total, bytes);
            total += bytes;
        }
        self.submit()?;
        let mapped = Arc::new(OnceLock::new());
        let report = mapped.clone();
        staging.map_async(wgpu::MapMode::Read, .., move |result| drop(report.set(result)));
        let waited = self.wait(Some(&|| mapped.get().is_some()));
        let words = waited.and_then(|()| {
            let view = staging.get_mapped_range(..).map_err(|error| Failure::Refused(error.to_string()))?;
            Ok(bytemuck::pod_collect_to_vec(&view[..total as usize]))
        });
        staging.unmap();
        self.session.tally.bytes_moved.fetch_add(total, Relaxed);
        words
    }

    /// Finishes all work, and returns some numbers of a buffer.
    pub(super) fn fetch(
        &mut self,
        buffer: &Buffer,
        arithmetic: Arithmetic,
        numbers: Range<usize>,
    ) -> Result<Vec<f64>, Failure> {
        let bytes = arithmetic.bytes(numbers.len());
        Ok(arithmetic.decode(&self.read(&[(buffer, arithmetic.bytes(numbers.start), bytes)], &self.staging(bytes)?)?))
    }

    /// The seconds that the device takes over `work`: by its own clock where it has one, and else by the host's.
    pub(super) fn time(&mut self, work: impl FnOnce(&mut Self) -> Result<(), Failure>) -> Result<f64, Failure> {
        let gpu = self.session.gpu.clone();
        self.submit()?;
        self.wait(None)?;
        if !gpu.has_timestamps() {
            let began = std::time::Instant::now();
            work(self)?;
            self.submit()?;
            self.wait(None)?;
            return Ok(began.elapsed().as_secs_f64());
        }
        let descriptor = wgpu::QuerySetDescriptor { label: None, ty: wgpu::QueryType::Timestamp, count: 2 };
        let query_set = &gpu.device.create_query_set(&descriptor);
        let stamp = |stream: &mut Self, index| {
            let writes = wgpu::ComputePassTimestampWrites {
                query_set,
                beginning_of_pass_write_index: None,
                end_of_pass_write_index: Some(index),
            };
            let pass = wgpu::ComputePassDescriptor { label: None, timestamp_writes: Some(writes) };
            drop(stream.encoder().begin_compute_pass(&pass));
        };
        let began = std::time::Instant::now();
        stamp(self, 0);
        work(self)?;
        stamp(self, 1);
        let resolved = self.create(16, BufferUsages::QUERY_RESOLVE | BufferUsages::COPY_SRC)?;
        self.encoder().resolve_query_set(query_set, 0..2, &resolved, 0);
        let ticks: Vec<u64> = bytemuck::pod_collect_to_vec(&self.read(&[(&resolved, 0, 16)], &self.staging(16)?)?);
        let by_host = began.elapsed().as_secs_f64();
        let by_device = ticks[1].wrapping_sub(ticks[0]) as f64 * gpu.queue.get_timestamp_period() as f64 * 1e-9;
        // Some drivers stamp an empty pass with zero.
        Ok(if by_device > 0.0 && by_device < by_host { by_device } else { by_host })
    }
}

impl Drop for Stream<'_> {
    /// A driver that is still computing when the process exits may crash it.
    fn drop(&mut self) {
        if self.in_flight > 0 {
            self.session.gpu.wait(None, None).ok();
        }
    }
}
