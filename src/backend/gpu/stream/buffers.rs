//! A stream's memory on the device.

use std::ops::Range;
use std::sync::atomic::Ordering::Relaxed;

use wgpu::{Buffer, BufferUsages, WriteOnly};

use super::Stream;
use crate::backend::gpu::Failure;
use crate::backend::gpu::{Arithmetic, LEAST_SHARE};

/// wgpu keeps a copy of each write until its submit has ended, so larger writes go in parts, with a wait after each.
const MOST_PENDING_BYTES: u64 = 64 << 20;

impl Stream<'_> {
    /// The bytes on the device that count against the memory limit. A discrete card's memory is not the system's, so
    /// it counts only against a limit that the user has set; otherwise the driver's own budget bounds it.
    pub(crate) fn counted_bytes(&self) -> u64 {
        if self.is_counted() { self.buffers.iter().map(Buffer::size).sum() } else { 0 }
    }

    fn is_counted(&self) -> bool {
        self.context.memory.given.is_some() || !self.session.gpu.is_discrete()
    }

    pub(crate) fn create(&mut self, bytes: u64, usage: BufferUsages) -> Result<Buffer, Failure> {
        let gpu = &self.session.gpu;
        if bytes > gpu.largest_buffer && usage.contains(BufferUsages::STORAGE) {
            return Err(Failure::TooLarge { bytes, limit: gpu.largest_buffer });
        }
        // A binding must hold at least one element, even of an empty array.
        let size = bytes.max(16);
        let needed = self.counted_bytes() + size;
        if self.is_counted() && self.context.memory.allow(needed).is_err() {
            return Err(Failure::OverLimit { bytes: needed, limit: self.context.memory.bytes() });
        }
        let descriptor = wgpu::BufferDescriptor { label: None, size, usage, mapped_at_creation: false };
        let buffer = gpu.guard(|| Ok(gpu.device.create_buffer(&descriptor)))?;
        self.buffers.push(buffer.clone());
        Ok(buffer)
    }

    /// Forgets a buffer, which wgpu frees once nothing uses it.
    pub(crate) fn free(&mut self, buffer: &Buffer) {
        self.buffers.retain(|other| other != buffer);
    }

    pub(crate) fn buffers(&self) -> Vec<Buffer> {
        self.buffers.clone()
    }

    /// Forgets every buffer that is not among `kept`.
    pub(crate) fn free_all_but(&mut self, kept: &[Buffer]) {
        self.buffers.retain(|buffer| kept.contains(buffer));
    }

    /// A buffer of zeros.
    pub(crate) fn buffer(&mut self, bytes: u64) -> Result<Buffer, Failure> {
        self.create(bytes, BufferUsages::STORAGE | BufferUsages::COPY_DST | BufferUsages::COPY_SRC)
    }

    pub(crate) fn buffer_of(&mut self, words: &[u32]) -> Result<Buffer, Failure> {
        let buffer = self.buffer(size_of_val(words) as u64)?;
        self.write(&buffer, 0, words)?;
        Ok(buffer)
    }

    /// Creates a buffer of `count` numbers, where entry i is `number(i)`.
    pub(crate) fn buffer_of_numbers(
        &mut self,
        arithmetic: Arithmetic,
        count: usize,
        number: impl Fn(usize) -> f64 + Sync,
    ) -> Result<Buffer, Failure> {
        let buffer = self.buffer(arithmetic.bytes(count))?;
        self.write_numbers(&buffer, arithmetic, 0..count, number)?;
        Ok(buffer)
    }

    pub(crate) fn write(&mut self, buffer: &Buffer, offset: u64, words: &[u32]) -> Result<(), Failure> {
        self.write_items(buffer, offset, words.len(), |index| [words[index]])
    }

    /// Writes `numbers` from the entry `first` on.
    pub(crate) fn write_all(
        &mut self,
        buffer: &Buffer,
        arithmetic: Arithmetic,
        first: usize,
        numbers: &[f64],
    ) -> Result<(), Failure> {
        self.write_numbers(buffer, arithmetic, first..first + numbers.len(), |index| numbers[index])
    }

    /// Sets the entry at `places.start + i` to `number(i)`, for all of `places`.
    pub(crate) fn write_numbers(
        &mut self,
        buffer: &Buffer,
        arithmetic: Arithmetic,
        places: Range<usize>,
        number: impl Fn(usize) -> f64 + Sync,
    ) -> Result<(), Failure> {
        let offset = arithmetic.bytes(places.start);
        let words = |index| arithmetic.to_words(number(index));
        match arithmetic.words() {
            1 => self.write_items(buffer, offset, places.len(), |index| [words(index)[0]]),
            _ => self.write_items(buffer, offset, places.len(), words),
        }
    }

    /// Writes `count` items of `WORDS` words each. They are made in parallel, and copied to wgpu's staging memory.
    pub(crate) fn write_items<const WORDS: usize>(
        &mut self,
        buffer: &Buffer,
        offset: u64,
        count: usize,
        item: impl Fn(usize) -> [u32; WORDS] + Sync,
    ) -> Result<(), Failure> {
        let size = 4 * WORDS;
        let gpu = self.session.gpu.clone();
        let most = MOST_PENDING_BYTES as usize / size;
        for first in (0..count).step_by(most) {
            let bytes = (most.min(count - first) * size) as u64;
            if self.recording.written_bytes + bytes > MOST_PENDING_BYTES {
                self.submit()?;
                self.finish()?;
            }
            let place = offset + (first * size) as u64;
            let length = wgpu::BufferSize::new(bytes);
            let view = length.and_then(|length| gpu.queue.write_buffer_with(buffer, place, length));
            // The cause of a refusal is in the caller's error scope.
            let mut view = view.ok_or_else(|| Failure::Refused("a write".to_owned()))?;
            fill(view.slice(..), first, &item);
            self.session.tally.bytes_sent.fetch_add(bytes, Relaxed);
            self.recording.written_bytes += bytes;
        }
        Ok(())
    }
}

/// Fills `target` with the items from `first` on.
fn fill<const WORDS: usize>(
    mut target: WriteOnly<'_, [u8]>,
    first: usize,
    item: &(impl Fn(usize) -> [u32; WORDS] + Sync),
) {
    let count = target.len() / (4 * WORDS);
    if count * WORDS < 2 * LEAST_SHARE {
        let items: Vec<_> = (first..first + count).map(item).collect();
        return target.copy_from_slice(bytemuck::cast_slice(items.as_flattened()));
    }
    let (left, right) = target.split_at(count / 2 * 4 * WORDS);
    rayon::join(|| fill(left, first, item), || fill(right, first + count / 2, item));
}
