//! A priority queue of vertices with coarse keys and constant-time changes.

use crate::linalg::sparse::NONE;

/// Scores that agree in the exponent and this many bits of the mantissa share a bucket.
const MANTISSA_BITS: u32 = 7;
/// Scores stay below 2⁶⁴.
const BUCKETS: usize = 64 << MANTISSA_BITS;

#[derive(Clone, Copy)]
struct Link {
    previous: u32,
    next: u32,
    bucket: u32,
}

/// Among equal keys, the vertex inserted last leaves first.
pub(super) struct Buckets {
    heads: Vec<u32>,
    links: Vec<Link>,
    /// No bucket before this one holds a vertex.
    lowest: usize,
}

impl Buckets {
    pub(super) fn new(vertices: usize) -> Self {
        let unlinked = Link { previous: NONE, next: NONE, bucket: NONE };
        Self { heads: vec![NONE; BUCKETS], links: vec![unlinked; vertices], lowest: BUCKETS }
    }

    /// `vertex` must not be in the queue.
    pub(super) fn insert(&mut self, vertex: u32, score: f32) {
        let bucket = ((score.max(0.0) + 1.0).to_bits() - 1f32.to_bits()) >> (f32::MANTISSA_DIGITS - 1 - MANTISSA_BITS);
        let bucket = (bucket as usize).min(BUCKETS - 1);
        let next = std::mem::replace(&mut self.heads[bucket], vertex);
        if next != NONE {
            self.links[next as usize].previous = vertex;
        }
        self.links[vertex as usize] = Link { previous: NONE, next, bucket: bucket as u32 };
        self.lowest = self.lowest.min(bucket);
    }

    /// Does nothing if `vertex` is not in the queue.
    pub(super) fn remove(&mut self, vertex: u32) {
        let Link { previous, next, bucket } = self.links[vertex as usize];
        if bucket == NONE {
            return;
        }
        self.links[vertex as usize].bucket = NONE;
        match previous {
            NONE => self.heads[bucket as usize] = next,
            _ => self.links[previous as usize].next = next,
        }
        if next != NONE {
            self.links[next as usize].previous = previous;
        }
    }

    pub(super) fn pop(&mut self) -> Option<u32> {
        self.lowest += self.heads[self.lowest..].iter().position(|&head| head != NONE)?;
        let vertex = self.heads[self.lowest];
        self.remove(vertex);
        Some(vertex)
    }
}
