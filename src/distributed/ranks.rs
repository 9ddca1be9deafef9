//! The processes that share one solve, and the collective operations among them.
//!
//! Every rank of a group must make the same calls in the same order. Each reduction combines the ranks' terms in the
//! order of the ranks, so its result has the same bits on every rank and in every run.

use std::sync::Arc;

use bytemuck::{Pod, cast_slice, cast_slice_mut, zeroed_vec};

use crate::runtime::{Error, Stop};

/// Carries bytes between processes.
pub(crate) trait Transport: Send + Sync {
    /// Sends each message to its rank and fills each buffer from its rank, and waits for all of them. Empty ones are
    /// not passed.
    fn exchange(&self, messages: &[(usize, &[u8])], buffers: &mut [(usize, &mut [u8])]);
}

/// A group of ranks, as one of them sees it.
#[derive(Clone)]
pub(crate) struct Ranks {
    transport: Arc<dyn Transport>,
    /// The transport's number for each rank of the group.
    members: Vec<usize>,
    index: usize,
}

impl Ranks {
    pub(super) fn new(transport: Arc<dyn Transport>, index: usize, count: usize) -> Self {
        Self { transport, members: (0..count).collect(), index }
    }

    /// The number of ranks.
    pub(crate) fn count(&self) -> usize {
        self.members.len()
    }

    /// This rank's number in the group.
    pub(crate) fn index(&self) -> usize {
        self.index
    }

    /// Whether this is rank 0, which logs and writes.
    pub(crate) fn is_first(&self) -> bool {
        self.index == 0
    }

    pub(crate) fn is_alone(&self) -> bool {
        self.count() == 1
    }

    /// The ranks whose `key` equals this one's.
    pub(crate) fn subgroup(&self, key: impl Fn(usize) -> usize) -> Self {
        let is_member = |rank: &usize| key(*rank) == key(self.index);
        let members = (0..self.members.len()).filter(is_member).map(|rank| self.members[rank]).collect();
        Self { transport: self.transport.clone(), members, index: (0..self.index).filter(is_member).count() }
    }

    /// Sends `message(rank)` to each rank, and fills the consecutive parts of `buffer`, of these `lengths`, from each.
    fn all_to_all<'a, T: Pod>(&self, message: impl Fn(usize) -> &'a [T], mut buffer: &mut [T], lengths: &[usize]) {
        let (mut messages, mut buffers) = (Vec::new(), Vec::new());
        for (rank, &length) in lengths.iter().enumerate() {
            let part = buffer.split_off_mut(..length).expect("the buffer has room for every part");
            if rank == self.index {
                part.copy_from_slice(message(rank));
                continue;
            }
            messages.extend(Some((self.members[rank], cast_slice(message(rank)))).filter(|it| !it.1.is_empty()));
            buffers.extend(Some((self.members[rank], cast_slice_mut(part))).filter(|it| !it.1.is_empty()));
        }
        self.transport.exchange(&messages, &mut buffers);
    }

    /// Fills `whole` with each rank's `part`, one after another. `lengths` are those of the parts.
    pub(crate) fn all_gather<T: Pod>(&self, part: &[T], whole: &mut [T], lengths: &[usize]) {
        self.all_to_all(|_| part, whole, lengths);
    }

    /// Merges the ranks' vectors entry by entry, and leaves in `result` only this rank's part, as `lengths` cut it.
    pub(crate) fn reduce_scatter<T: Pod>(
        &self,
        vector: &[T],
        lengths: &[usize],
        result: &mut Vec<T>,
        merge: impl Fn(&mut [T], &[T]),
    ) {
        let own = lengths[self.index];
        result.resize(own * self.count(), T::zeroed());
        let part = |rank: usize| &vector[lengths[..rank].iter().sum()..][..lengths[rank]];
        self.all_to_all(part, result, &vec![own; self.count()]);
        let (merged, others) = result.split_at_mut(own);
        others.chunks(own.max(1)).for_each(|other| merge(merged, other));
        result.truncate(own);
    }

    /// Replaces each item of `vector`, which is `width` entries long, by its merge over the ranks.
    pub(crate) fn merge_items<T: Pod>(&self, vector: &mut [T], width: usize, merge: impl Fn(&mut [T], &[T])) {
        let count = vector.len() / width;
        let lengths: Vec<usize> = (0..self.count()).map(|rank| width * ((count + rank) / self.count())).collect();
        let mut part = Vec::new();
        self.reduce_scatter(vector, &lengths, &mut part, merge);
        self.all_gather(&part, vector, &lengths);
    }

    /// Each rank's `value`.
    pub(crate) fn gather<T: Pod>(&self, value: T) -> Vec<T> {
        let mut values = zeroed_vec(self.count());
        self.all_gather(&[value], &mut values, &vec![1; self.count()]);
        values
    }

    /// The merge of the ranks' values.
    pub(crate) fn merge<T: Pod>(&self, value: T, merge: impl Fn(T, T) -> T) -> T {
        self.gather(value).into_iter().reduce(merge).unwrap_or(value)
    }

    pub(crate) fn sum<T: Pod + std::ops::Add<Output = T>>(&self, term: T) -> T {
        self.merge(term, T::add)
    }

    /// Whether every rank has the same `value`.
    pub(crate) fn all_have<T: Pod + PartialEq>(&self, value: T) -> bool {
        self.gather(value).iter().all(|other| *other == value)
    }

    /// Sends `message(rank)` to each rank, and returns what the ranks have sent here, one after another.
    pub(crate) fn exchange_lists<'a, T: Pod>(&self, message: impl Fn(usize) -> &'a [T]) -> Vec<T> {
        let sent: Vec<usize> = (0..self.count()).map(|rank| message(rank).len()).collect();
        let mut lengths = vec![0; self.count()];
        self.all_to_all(|rank| &sent[rank..=rank], &mut lengths, &vec![1; self.count()]);
        let mut received = zeroed_vec(lengths.iter().sum());
        self.all_to_all(message, &mut received, &lengths);
        received
    }

    /// The `list` of the rank `root`.
    pub(crate) fn broadcast<T: Pod>(&self, root: usize, list: &[T]) -> Vec<T> {
        self.exchange_lists(|_| if self.index == root { list } else { &[] })
    }

    /// The text of the first rank that has one, and that rank's number.
    pub(crate) fn first_text(&self, text: Option<&str>) -> Option<(usize, String)> {
        let root = self.gather(u8::from(text.is_some())).iter().position(|&has_text| has_text != 0)?;
        Some((root, String::from_utf8_lossy(&self.broadcast(root, text.unwrap_or_default().as_bytes())).into_owned()))
    }

    /// Fails on every rank if `outcome` is an error on any. The error is that of the first such rank.
    pub(crate) fn agree_on_error<T>(&self, outcome: Result<T, Error>) -> Result<T, Error> {
        match self.first_text(outcome.as_ref().err().map(Error::to_string).as_deref()) {
            Some((0, text)) if !self.is_first() => Err(Error::Invalid(text)),
            Some((rank @ 1.., text)) => Err(Error::Invalid(format!("on rank {rank}: {text}"))),
            _ => outcome,
        }
    }

    /// Stops every rank if `outcome` stops any, for the reason of the first such rank.
    pub(crate) fn agree<T>(&self, outcome: Result<T, Stop>) -> Result<T, Stop> {
        let code: [u64; 2] = match outcome {
            Ok(_) => [0, 0],
            Err(Stop::TimeLimit) => [1, 0],
            Err(Stop::IterationLimit) => [2, 0],
            Err(Stop::MemoryLimit(bytes)) => [3, bytes],
            Err(Stop::NoDevice) => [4, 0],
            Err(Stop::Interrupted) => [5, 0],
        };
        match self.merge(code, |first, second| if first[0] == 0 { second } else { first }) {
            [0, _] => outcome,
            [1, _] => Err(Stop::TimeLimit),
            [2, _] => Err(Stop::IterationLimit),
            [3, bytes] => Err(Stop::MemoryLimit(bytes)),
            [4, _] => Err(Stop::NoDevice),
            _ => Err(Stop::Interrupted),
        }
    }
}

/// A merge for [`Ranks::reduce_scatter`] and [`Ranks::merge_items`].
pub(super) fn add<T: Copy + std::ops::AddAssign>(sums: &mut [T], terms: &[T]) {
    sums.iter_mut().zip(terms).for_each(|(sum, &term)| *sum += term);
}
