//! A sparse matrix on the device, and its products with vectors.

use std::ops::Range;

use wgpu::Buffer;

use crate::backend::gpu::layouts::multiply::Summand;
use crate::backend::gpu::lines::Product;
use crate::backend::gpu::{Arithmetic, Failure, Kernel, Stream, Work, WorkList};

/// The entries of a sparse matrix, stored in *lines*. A line is a range of entries that forms a row or a column.
pub(crate) struct DeviceMatrix {
    arithmetic: Arithmetic,
    pub indices: Buffer,
    pub values: Buffer,
}

/// The buffers and offsets of a matrix-vector product's input and output.
#[derive(Clone, Copy)]
pub(crate) struct Operands<'a> {
    /// The product does nothing unless this buffer's first word is zero.
    pub halted: &'a Buffer,
    pub vectors: &'a Buffer,
    /// The offset of the input vector in `vectors`.
    pub input: u32,
    /// The offset of the output vector in `vectors`.
    pub output: u32,
    /// The offset in `vectors` of scratch space for the partial sums of long lines.
    pub parts: u32,
}

impl DeviceMatrix {
    /// Uploads the indices. The values start as zero.
    pub(crate) fn new(stream: &mut Stream, arithmetic: Arithmetic, indices: &[u32]) -> Result<Self, Failure> {
        let values = stream.buffer(arithmetic.bytes(indices.len()))?;
        Ok(Self { arithmetic, indices: stream.buffer_of(indices)?, values })
    }

    /// A matrix with the same pattern and other values.
    pub(crate) fn with_values(&self, values: Buffer) -> Self {
        Self { arithmetic: self.arithmetic, indices: self.indices.clone(), values }
    }

    /// Like [`Self::product`], but each line has its own summand.
    pub(crate) fn sums(
        &self,
        lines: impl Iterator<Item = (u32, Range<u32>, Summand)>,
        operands: Operands<'_>,
    ) -> [Work; 2] {
        let mut product = Product::new([Self::list(operands), Self::list(operands)], operands.parts);
        lines.for_each(|(number, entries, summand)| product.push(entries, number, summand as u32));
        product.finish().map(|list| self.work(list, operands))
    }

    /// Plans a matrix-vector product. Each of `lines` is an output index and the range of entries to sum for it.
    pub(crate) fn product(&self, lines: impl Iterator<Item = (u32, Range<u32>)>, operands: Operands<'_>) -> [Work; 2] {
        self.sums(lines.map(|(number, entries)| (number, entries, Summand::Plain)), operands)
    }

    /// Plans a product as two work lists: the partial sums of long lines, and then the results, which are appended to
    /// `second`. That list may belong to another kernel.
    pub(crate) fn product_into(
        &self,
        second: WorkList,
        lines: impl Iterator<Item = (u32, Range<u32>)>,
        operands: Operands<'_>,
    ) -> [WorkList; 2] {
        let mut product = Product::new([Self::list(operands), second], operands.parts);
        lines.for_each(|(number, entries)| product.push(entries, number, 0));
        product.finish()
    }

    fn list(operands: Operands<'_>) -> WorkList {
        WorkList::new(0, &[[operands.input, operands.output, 0, 0]])
    }

    pub(crate) fn work(&self, list: WorkList, operands: Operands<'_>) -> Work {
        let buffers = [operands.halted, &self.indices, &self.values, operands.vectors].map(Buffer::clone).to_vec();
        Work { shader: Kernel::Multiply.in_arithmetic(self.arithmetic), list, buffers }
    }
}

#[test]
fn a_product_may_have_more_workgroups_than_one_dispatch() {
    // Lines this long get a workgroup each. They overlap, to keep the matrix small.
    const LINES: u32 = 66_000;
    const LENGTH: u32 = 520;
    let Some(session) = crate::backend::gpu::testing::session() else { return };
    let context = crate::runtime::Context::default();
    let mut stream = Stream::new(&session, &context).unwrap();
    let arithmetic = Arithmetic::Df64;
    let matrix = DeviceMatrix::new(&mut stream, arithmetic, &vec![0; (LINES + LENGTH) as usize]).unwrap();
    stream.write_numbers(&matrix.values, arithmetic, 0..(LINES + LENGTH) as usize, |index| index as f64).unwrap();
    let vectors = stream.buffer_of_numbers(arithmetic, 1 + LINES as usize, |_| 2.0).unwrap();
    let operands = Operands { halted: &stream.buffer(4).unwrap(), vectors: &vectors, input: 0, output: 1, parts: 0 };
    let work = matrix.product((0..LINES).map(|line| (line, line..line + LENGTH)), operands);
    assert_eq!(work[1].list.costs().len(), LINES as usize);
    let launches = stream.prepare(work).unwrap();
    stream.run(&launches).unwrap();
    let product = stream.fetch(&vectors, arithmetic, 1..1 + LINES as usize).unwrap();
    assert!(product.into_iter().eq((0..LINES).map(|line| f64::from(LENGTH * (2 * line + LENGTH - 1)))));
}
