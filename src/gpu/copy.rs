//! The device's memory rate: the best that a first-order step can hope for.

use super::failure::Failure;
use super::stream::{Session, Stream};
use crate::control::monitor::Monitor;

/// Twice this is more than any GPU's cache holds.
const BYTES: u64 = 128 << 20;
const TRIALS: usize = 4;

/// The bytes a second, read and written, in a copy from one buffer to another.
pub(crate) fn copy_rate(session: &Session, monitor: &Monitor) -> Result<f64, Failure> {
    session.gpu.guard(|| {
        let (mut stream, bytes) = (Stream::new(session, monitor), BYTES.min(session.gpu.largest_buffer));
        let (source, target) = (stream.buffer(bytes)?, stream.buffer(bytes)?);
        let mut seconds = f64::INFINITY;
        for _ in 0..TRIALS {
            seconds = seconds.min(stream.time(|stream| {
                stream.encoder().copy_buffer_to_buffer(&source, 0, &target, 0, bytes);
                Ok(())
            })?);
        }
        Ok(2.0 * bytes as f64 / seconds)
    })
}
