//! Text that has been read ahead, in blocks of whole lines, so that each thread can parse one.

use std::collections::VecDeque;
use std::io::{self, ErrorKind, Read};

use super::bytes::BLOCK;
use crate::linalg::tasks;

/// A source, and what has been read from it but not yet used. [`Read`] goes on from the first unused byte.
pub(super) struct Ahead<'a> {
    /// A block ends with a line, unless it has no line feed at all, or the input ends there.
    blocks: VecDeque<Vec<u8>>,
    source: Source<'a>,
}

struct Source<'a> {
    reader: Box<dyn Read + Send + 'a>,
    /// The start of a line, which follows the last block.
    tail: Vec<u8>,
    /// An error that follows the tail. It waits its turn, since a line before it may be at fault.
    failure: Option<io::Error>,
    has_ended: bool,
}

impl<'a> Ahead<'a> {
    pub(super) fn new(reader: Box<dyn Read + Send + 'a>) -> Self {
        Self { blocks: VecDeque::new(), source: Source { reader, tail: Vec::new(), failure: None, has_ended: false } }
    }

    /// Makes `bytes` the next to be read.
    pub(super) fn put_back(&mut self, bytes: &[u8]) {
        self.blocks.front_mut().unwrap_or(&mut self.source.tail).splice(..0, bytes.iter().copied());
    }

    /// Shows `work` the next `count` blocks, or all that are left, and meanwhile reads as many more.
    pub(super) fn look<R: Send>(&mut self, count: usize, work: impl FnOnce(&[Vec<u8>]) -> R + Send) -> R {
        self.blocks.extend(self.source.blocks(count.saturating_sub(self.blocks.len())));
        let blocks = &*self.blocks.make_contiguous();
        let (shown, wanted) = (&blocks[..count.min(blocks.len())], (2 * count).saturating_sub(blocks.len()));
        let (later, result) = tasks::join(|| self.source.blocks(wanted), || work(shown));
        self.blocks.extend(later);
        result
    }

    /// Drops this many bytes of the blocks.
    pub(super) fn skip(&mut self, mut length: usize) {
        while let Some(block) = self.blocks.front_mut() {
            if length < block.len() {
                block.drain(..length);
                return;
            }
            length -= block.len();
            self.blocks.pop_front();
        }
    }
}

impl Source<'_> {
    fn blocks(&mut self, count: usize) -> Vec<Vec<u8>> {
        std::iter::from_fn(|| self.block()).take(count).collect()
    }

    fn block(&mut self) -> Option<Vec<u8>> {
        let mut length = self.tail.len();
        let mut block = vec![0; length + BLOCK];
        block[..length].copy_from_slice(&self.tail);
        while length < block.len() && !self.has_ended {
            match self.reader.read(&mut block[length..]) {
                Ok(0) => self.has_ended = true,
                Ok(count) => length += count,
                Err(error) if error.kind() == ErrorKind::Interrupted => {}
                Err(error) => (self.failure, self.has_ended) = (Some(error), true),
            }
        }
        let end = memchr::memrchr(b'\n', &block[..length]).map_or(length, |last| last + 1);
        self.tail = block[end..length].to_vec();
        block.truncate(end);
        (end > 0).then_some(block)
    }
}

impl Read for Ahead<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let source = &mut self.source;
        if self.blocks.is_empty() && !source.tail.is_empty() {
            self.blocks.push_back(std::mem::take(&mut source.tail));
        }
        match self.blocks.front() {
            Some(block) => block.as_slice().read(buffer).inspect(|&length| self.skip(length)),
            None if source.has_ended => source.failure.take().map_or(Ok(0), Err),
            None => source.reader.read(buffer),
        }
    }
}
