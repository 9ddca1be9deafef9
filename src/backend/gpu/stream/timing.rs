//! Times a stream's work, by the device's own clock where it has one.

use std::sync::PoisonError;
use std::time::Instant;

use wgpu::{Buffer, BufferUsages};

use super::{Span, Stream};
use crate::backend::gpu::{Failure, Kernel};

/// The passes that one query set can time, at two queries each.
const MOST_PASSES: usize = wgpu::QUERY_SET_MAX_QUERIES as usize / 2;
/// The passes kept in reserve for markers, which can open passes between two checks of the room that is left.
const SPARE_PASSES: usize = 8;

/// The timestamps at both ends of each pass.
pub(crate) struct Timestamps {
    queries: wgpu::QuerySet,
    resolved: Buffer,
    /// The kernel that has opened each pass.
    kernels: Vec<Kernel>,
}

/// A pass, with the seconds at which it began and ended.
struct Pass {
    kernel: Kernel,
    began: f64,
    ended: f64,
}

impl Timestamps {
    pub(crate) fn new(stream: &mut Stream) -> Result<Self, Failure> {
        let count = wgpu::QUERY_SET_MAX_QUERIES;
        let descriptor = wgpu::QuerySetDescriptor { label: None, ty: wgpu::QueryType::Timestamp, count };
        Ok(Self {
            queries: stream.session.gpu.device.create_query_set(&descriptor),
            resolved: stream.create(8 * u64::from(count), BufferUsages::QUERY_RESOLVE | BufferUsages::COPY_SRC)?,
            kernels: Vec::new(),
        })
    }

    /// The queries of a new pass, unless none are left.
    pub(crate) fn around(&mut self, kernel: Kernel) -> Option<wgpu::ComputePassTimestampWrites<'_>> {
        let first = 2 * self.kernels.len() as u32;
        if self.kernels.len() >= MOST_PASSES {
            return None;
        }
        self.kernels.push(kernel);
        Some(wgpu::ComputePassTimestampWrites {
            query_set: &self.queries,
            beginning_of_pass_write_index: Some(first),
            end_of_pass_write_index: Some(first + 1),
        })
    }
}

impl Stream<'_> {
    /// When kernels are timed, ends the open pass unless it already runs the kernel `next`.
    pub(crate) fn separate_kernels(&mut self, next: Kernel) -> Result<(), Failure> {
        let Some(timestamps) = self.timestamps.as_ref().filter(|_| self.session.kernel_times.is_some()) else {
            return Ok(());
        };
        if timestamps.kernels.len() + SPARE_PASSES >= MOST_PASSES {
            self.collect_timestamps()?;
        } else if timestamps.kernels.last().is_some_and(|last| last.name() != next.name()) {
            self.recording.pass = None;
        }
        Ok(())
    }

    /// Adds the passes so far to the session's kernel times.
    pub(crate) fn collect_timestamps(&mut self) -> Result<(), Failure> {
        let Some(times) = self.session.kernel_times.clone() else { return Ok(()) };
        let passes = self.read_timestamps()?;
        let mut times = times.lock().unwrap_or_else(PoisonError::into_inner);
        for Pass { kernel, began, ended } in passes {
            *times.entry(kernel.name()).or_default() += (ended - began).max(0.0);
        }
        Ok(())
    }

    /// Finishes all work, and returns its passes.
    fn read_timestamps(&mut self) -> Result<Vec<Pass>, Failure> {
        let Some(mut timestamps) = self.timestamps.take_if(|it| !it.kernels.is_empty()) else { return Ok(Vec::new()) };
        let kernels = std::mem::take(&mut timestamps.kernels);
        let tick = self.session.gpu.queue.get_timestamp_period();
        let count = 2 * kernels.len() as u32;
        self.encoder().resolve_query_set(&timestamps.queries, 0..count, &timestamps.resolved, 0);
        let ticks =
            self.read(&[Span::first(&timestamps.resolved, 8 * count as usize)], bytemuck::pod_collect_to_vec::<_, u64>);
        self.timestamps = Some(timestamps);
        let ticks = ticks?;
        let seconds = |index: usize| ticks[index].wrapping_sub(ticks[0]) as i64 as f64 * f64::from(tick) * 1e-9;
        let pass = |(index, kernel)| Pass { kernel, began: seconds(2 * index), ended: seconds(2 * index + 1) };
        Ok(kernels.into_iter().enumerate().map(pass).collect())
    }

    /// The seconds from the first command of `work` until the host knows that it has ended.
    pub(crate) fn time_by_host(&mut self, work: impl FnOnce(&mut Self) -> Result<(), Failure>) -> Result<f64, Failure> {
        self.read(&[], |_| ())?;
        let began = Instant::now();
        work(self)?;
        self.read(&[], |_| began.elapsed().as_secs_f64())
    }

    /// The seconds that the device spends on `work`: by its own clock if it has one, and otherwise by the host's.
    pub(crate) fn time(&mut self, work: impl FnOnce(&mut Self) -> Result<(), Failure>) -> Result<f64, Failure> {
        if !self.session.gpu.has_timestamps() || self.timestamps.is_some() {
            return self.time_by_host(work);
        }
        let mut timestamps = Some(Timestamps::new(self)?);
        // Only the two markers are stamped, so that `work` may have any number of passes.
        let mut stamp = |stream: &mut Self| {
            stream.encoder();
            stream.timestamps = timestamps.take();
            stream.mark();
            timestamps = stream.timestamps.take();
        };
        let by_host = self.time_by_host(|stream| {
            stamp(stream);
            work(stream)?;
            stamp(stream);
            Ok(())
        })?;
        self.timestamps = timestamps;
        let passes = self.read_timestamps();
        if let Some(timestamps) = self.timestamps.take() {
            self.free(&timestamps.resolved);
        }
        // A driver whose clock is stuck or wrong must not give an infinite rate.
        Ok(match passes?[..] {
            [ref first, ref last] if first.ended < last.ended && last.ended - first.ended < by_host => {
                last.ended - first.ended
            }
            _ => by_host,
        })
    }
}
