//! Reads results back from the device.

use std::ops::Range;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::{Arc, OnceLock};

use wgpu::{Buffer, BufferUsages};

use super::{MARKER_BYTES, Stream};
use crate::backend::gpu::{Arithmetic, Failure};

/// Some bytes of a buffer.
#[derive(Clone, Copy)]
pub(crate) struct Span<'a> {
    buffer: &'a Buffer,
    offset: u64,
    bytes: u64,
}

impl<'a> Span<'a> {
    pub(crate) fn first(buffer: &'a Buffer, bytes: usize) -> Self {
        Self { buffer, offset: 0, bytes: bytes as u64 }
    }

    /// The `count` numbers from the one at index `first` on.
    pub(crate) fn numbers(buffer: &'a Buffer, arithmetic: Arithmetic, first: usize, count: usize) -> Self {
        Self { buffer, offset: arithmetic.bytes(first), bytes: arithmetic.bytes(count) }
    }
}

impl Stream<'_> {
    /// The buffer for read-backs, which grows to hold this many bytes if it must.
    pub(crate) fn staging(&mut self, bytes: u64) -> Result<Buffer, Failure> {
        let staging = match self.read_back.take() {
            Some(staging) if staging.size() >= MARKER_BYTES + bytes => staging,
            smaller => {
                if let Some(smaller) = smaller {
                    self.free(&smaller);
                }
                self.create(MARKER_BYTES + bytes, BufferUsages::MAP_READ | BufferUsages::COPY_DST)?
            }
        };
        Ok(self.read_back.insert(staging).clone())
    }

    /// Finishes all work, and passes the concatenated `spans` to `take`.
    pub(crate) fn read<T>(&mut self, spans: &[Span], take: impl FnOnce(&[u32]) -> T) -> Result<T, Failure> {
        self.read_beside(spans, |_| (), take)
    }

    /// Reads as `read` does, and runs `meanwhile` while the device works. `meanwhile` may record ahead, but must not
    /// submit.
    pub(crate) fn read_beside<T>(
        &mut self,
        spans: &[Span],
        meanwhile: impl FnOnce(&mut Self),
        take: impl FnOnce(&[u32]) -> T,
    ) -> Result<T, Failure> {
        self.drop_unconfirmed();
        let total = MARKER_BYTES + spans.iter().map(|span| span.bytes).sum::<u64>();
        let staging = self.staging(total - MARKER_BYTES)?;
        self.mark();
        let count = self.marker.as_ref().map(|(_, count)| count.clone());
        let marker = count.as_ref().map(|count| Span::first(count, MARKER_BYTES as usize));
        let mut place = 0;
        for &Span { buffer, offset, bytes } in marker.iter().chain(spans) {
            self.copy(buffer, offset, &staging, place, bytes);
            place += bytes;
        }
        self.submit()?;
        let mapped = Arc::new(OnceLock::new());
        let report = mapped.clone();
        staging.map_async(wgpu::MapMode::Read, ..total, move |result| drop(report.set(result)));
        meanwhile(self);
        let result = self.wait(|| mapped.get().is_some()).and_then(|()| {
            if mapped.get().is_some_and(Result::is_err) {
                // The mapping fails at once on a lost device, but wgpu reports the loss only when earlier work has ended.
                self.finish()?;
            }
            let view = staging.get_mapped_range(..total).map_err(|error| Failure::Refused(error.to_string()))?;
            let (marker, words) = bytemuck::cast_slice(&view).split_at(MARKER_BYTES as usize / 4);
            if marker[0] == self.markers_submitted { Ok(take(words)) } else { Err(Failure::Aborted) }
        });
        staging.unmap();
        // After a failed wait the staging buffer cannot be reused: wgpu would map it as soon as this submit ends, even
        // while a later read-back is still copying.
        if mapped.get().is_none_or(Result::is_err) {
            self.read_back = None;
            self.free(&staging);
        }
        self.session.tally.bytes_read.fetch_add(total, Relaxed);
        result
    }

    /// Finishes all work, and returns some numbers of a buffer.
    pub(crate) fn fetch(
        &mut self,
        buffer: &Buffer,
        arithmetic: Arithmetic,
        numbers: Range<usize>,
    ) -> Result<Vec<f64>, Failure> {
        self.read(&[Span::numbers(buffer, arithmetic, numbers.start, numbers.len())], |words| arithmetic.decode(words))
    }
}
