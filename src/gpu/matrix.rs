//! A sparse matrix on the device, and its products with vectors.

use std::ops::Range;

use wgpu::Buffer;

use super::arithmetic::Arithmetic;
use super::failure::Failure;
use super::shader::Kernel;
use super::stream::{Stream, Work};
use super::work::{Line, WorkList};

/// Entries that lie in lines: the rows of a matrix, its columns, or both.
pub(super) struct DeviceMatrix {
    arithmetic: Arithmetic,
    pub indices: Buffer,
    pub values: Buffer,
}

/// Where a product finds its vectors.
#[derive(Clone, Copy)]
pub(super) struct Operands<'a> {
    /// The product does nothing unless this buffer's first word is zero.
    pub halted: &'a Buffer,
    pub vectors: &'a Buffer,
    /// What to add to an entry's index, for its place in `vectors`.
    pub input: u32,
    /// What to add to a line's number.
    pub output: u32,
}

impl DeviceMatrix {
    /// The values start as zero.
    pub(super) fn new(stream: &Stream, arithmetic: Arithmetic, indices: &[u32]) -> Result<Self, Failure> {
        let values = stream.buffer(arithmetic.bytes(indices.len()))?;
        Ok(Self { arithmetic, indices: stream.buffer_of(indices)?, values })
    }

    /// The product of each numbered range of entries with a vector.
    pub(super) fn product(&self, lines: impl Iterator<Item = (u32, Range<u32>)>, operands: Operands<'_>) -> Work {
        let mut list = WorkList::new(0, &[[operands.input, operands.output, 0, 0]]);
        let lines = lines.map(|(number, entries)| {
            list.cost += 2 * entries.len() as u64;
            Line::new(entries.clone(), entries.len(), number, 0)
        });
        let lines = lines.collect();
        list.push_lines(lines);
        let buffers = [operands.halted, &self.indices, &self.values, operands.vectors].map(Buffer::clone).to_vec();
        Work { shader: Kernel::Multiply.in_arithmetic(self.arithmetic), list, buffers }
    }
}
