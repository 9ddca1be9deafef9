//! A stream's memory on the device.

use std::sync::atomic::Ordering::Relaxed;

use wgpu::{Buffer, BufferUsages};

use super::Stream;
use crate::gpu::failure::Failure;

/// wgpu keeps a copy of each write until its submit has ended, so larger writes go in parts, with a wait after each.
const MOST_PENDING_BYTES: u64 = 64 << 20;

impl Stream<'_> {
    /// The bytes on the device that count against the memory limit. A discrete card's memory is not the system's, so
    /// it counts only against a limit that the user has set; otherwise the driver's own budget bounds it.
    pub(in crate::gpu) fn counted_bytes(&self) -> u64 {
        if self.is_counted() { self.buffers.iter().map(Buffer::size).sum() } else { 0 }
    }

    fn is_counted(&self) -> bool {
        self.monitor.options.memory_limit.is_some() || !self.session.gpu.is_discrete()
    }

    pub(super) fn create(&mut self, bytes: u64, usage: BufferUsages) -> Result<Buffer, Failure> {
        let gpu = &self.session.gpu;
        if bytes > gpu.largest_buffer && usage.contains(BufferUsages::STORAGE) {
            return Err(Failure::TooLarge { bytes, limit: gpu.largest_buffer });
        }
        // A binding must hold at least one element, even of an empty array.
        let size = bytes.max(16);
        let needed = self.counted_bytes() + size;
        if self.is_counted() && self.monitor.allow_memory(needed).is_err() {
            return Err(Failure::OverLimit { bytes: needed, limit: self.monitor.memory_limit() });
        }
        let descriptor = wgpu::BufferDescriptor { label: None, size, usage, mapped_at_creation: false };
        let buffer = gpu.guard(|| Ok(gpu.device.create_buffer(&descriptor)))?;
        self.buffers.push(buffer.clone());
        Ok(buffer)
    }

    /// Forgets a buffer, which wgpu frees once nothing uses it.
    pub(super) fn free(&mut self, buffer: &Buffer) {
        self.buffers.retain(|other| other != buffer);
    }

    /// A buffer of zeros.
    pub(in crate::gpu) fn buffer(&mut self, bytes: u64) -> Result<Buffer, Failure> {
        self.create(bytes, BufferUsages::STORAGE | BufferUsages::COPY_DST | BufferUsages::COPY_SRC)
    }

    pub(in crate::gpu) fn buffer_of(&mut self, words: &[u32]) -> Result<Buffer, Failure> {
        let buffer = self.buffer(size_of_val(words) as u64)?;
        self.write(&buffer, 0, words)?;
        Ok(buffer)
    }

    pub(in crate::gpu) fn write(&mut self, buffer: &Buffer, mut offset: u64, words: &[u32]) -> Result<(), Failure> {
        for part in bytemuck::cast_slice::<u32, u8>(words).chunks(MOST_PENDING_BYTES as usize) {
            let bytes = part.len() as u64;
            if self.recording.written_bytes + bytes > MOST_PENDING_BYTES {
                self.submit()?;
                self.finish()?;
            }
            self.session.gpu.queue.write_buffer(buffer, offset, part);
            self.session.tally.bytes_moved.fetch_add(bytes, Relaxed);
            self.recording.written_bytes += bytes;
            offset += bytes;
        }
        Ok(())
    }
}
