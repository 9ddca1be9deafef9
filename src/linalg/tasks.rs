//! Long passes over a model, as tasks for the threads of the solve's pool.
//!
//! Outside a pool the tasks run in turn. Rayon would use its global pool there, whose threads a forked child lacks.

use std::cmp::Ordering;
use std::ops::{Add, Range};
use std::sync::{Mutex, PoisonError};

use bytemuck::Zeroable;
use rayon::prelude::*;

/// The items of one task: about as many as repay the waking of a thread.
pub(crate) const TASK: usize = 1 << 15;

/// The threads at hand.
pub(crate) fn threads() -> usize {
    rayon::current_thread_index().map_or(1, |_| rayon::current_num_threads())
}

pub(crate) fn join<A: Send, B: Send>(one: impl FnOnce() -> A + Send, other: impl FnOnce() -> B + Send) -> (A, B) {
    if threads() > 1 { rayon::join(one, other) } else { (one(), other()) }
}

/// Makes each item a task, and returns their results in order.
pub(crate) fn map<I: Send, R: Send>(items: impl IntoIterator<Item = I>, work: impl Fn(I) -> R + Sync) -> Vec<R> {
    let items = items.into_iter();
    if items.size_hint().1.is_some_and(|count| count <= 1) || threads() == 1 {
        return items.map(work).collect();
    }
    let work: &(dyn Fn(I) -> R + Sync) = &work;
    items.collect::<Vec<_>>().into_par_iter().with_max_len(1).map(work).collect()
}

/// Like [`map`], with scratch space that a task takes over from an earlier one, or else gets from `new`.
pub(crate) fn map_with<I: Send, S: Send, R: Send>(
    items: impl IntoIterator<Item = I>,
    new: impl Fn() -> S + Sync,
    work: impl Fn(&mut S, I) -> R + Sync,
) -> Vec<R> {
    let spare = Mutex::new(Vec::new());
    let spare = || spare.lock().unwrap_or_else(PoisonError::into_inner);
    map(items, |item| {
        let taken = spare().pop();
        let mut scratch = taken.unwrap_or_else(&new);
        let result = work(&mut scratch, item);
        spare().push(scratch);
        result
    })
}

/// The vector of `item(0)`, `item(1)`, ….
pub(crate) fn tabulate<T: Send>(length: usize, item: impl Fn(usize) -> T + Sync) -> Vec<T> {
    if length <= TASK { (0..length).map(item).collect() } else { Cuts::even(length).tabulate(item) }
}

/// The vector of `image` of each item.
pub(crate) fn mapped<S: Copy + Sync, T: Send>(items: &[S], image: impl Fn(S) -> T + Sync) -> Vec<T> {
    tabulate(items.len(), |index| image(items[index]))
}

pub(crate) fn copied<T: Copy + Send + Sync>(items: &[T]) -> Vec<T> {
    mapped(items, |item| item)
}

/// Where each of `count` lists starts if they are laid end to end, and then the end.
pub(crate) fn starts(count: usize, length: impl Fn(usize) -> usize + Sync) -> Vec<u32> {
    let mut starts = tabulate(count + 1, |list| if list == 0 { 0 } else { length(list - 1) as u32 });
    starts.iter_mut().fold(0, |start, length| {
        *length += start;
        *length
    });
    starts
}

/// The lists, one after another.
pub(crate) fn concatenated<T: Copy + Send + Sync>(mut lists: Vec<Vec<T>>) -> Vec<T> {
    if lists.len() == 1 {
        return lists.swap_remove(0);
    }
    let mut whole = Vec::new();
    append(&mut whole, lists.iter().map(|list| list.iter().copied()));
    whole
}

/// Appends the lists to `whole`, each in a task of its own.
pub(crate) fn append<T: Send>(
    whole: &mut Vec<T>,
    lists: impl Iterator<Item = impl ExactSizeIterator<Item = T> + Send>,
) {
    let lists: Vec<_> = lists.collect();
    let cuts = Cuts::of_lengths(lists.iter().map(ExactSizeIterator::len));
    whole.reserve(cuts.end());
    map(cuts.split(whole.spare_capacity_mut()).zip(lists), |(part, list)| {
        let written = part.iter_mut().zip(list).fold(0, |count, (place, item)| {
            place.write(item);
            count + 1
        });
        assert_eq!(written, part.len());
    });
    // SAFETY: the parts cover that many spare places, and each has been written in full.
    unsafe { whole.set_len(whole.len() + cuts.end()) };
}

/// The number of hands that a long list is dealt to.
pub(crate) const HANDS: usize = 64;

/// The hand for a hash, by bits that a hash table does not use. `hands` must be a power of two.
#[inline]
pub(crate) fn hand_of(hash: u64, hands: usize) -> usize {
    (hash >> 40) as usize & (hands - 1)
}

/// Items that have been dealt by their hashes, so that tasks can find the equal ones apart from each other.
pub(crate) struct Dealt<T>(Vec<Vec<Vec<T>>>);

/// Deals the (hash, item) that `item` gives for each index, if any, to this many `hands`.
pub(crate) fn deal<T: Send>(cuts: &Cuts, hands: usize, item: impl Fn(usize) -> Option<(u64, T)> + Sync) -> Dealt<T> {
    Dealt(cuts.map(|range| {
        let share = range.len() / hands;
        let mut dealt: Vec<_> = (0..hands).map(|_| Vec::with_capacity(share + share / 4)).collect();
        range.filter_map(&item).for_each(|(hash, item)| dealt[hand_of(hash, hands)].push(item));
        dealt
    }))
}

impl<T> Dealt<T> {
    pub(crate) fn count(&self, hand: usize) -> usize {
        self.0.iter().map(|dealt| dealt[hand].len()).sum()
    }

    /// The items of a hand, in the order of their indices.
    pub(crate) fn hand(&self, hand: usize) -> impl Iterator<Item = &T> {
        self.0.iter().flat_map(move |dealt| &dealt[hand])
    }
}

/// A stable sort.
pub(crate) fn sort_by<T: Send>(items: &mut [T], compare: impl Fn(&T, &T) -> Ordering + Sync) {
    if items.len() <= TASK || threads() == 1 { items.sort_by(compare) } else { items.par_sort_by(compare) }
}

/// A range from zero, cut into at least one task. Sums over the tasks have the same bits on any number of threads,
/// provided that the cuts do not depend on it.
pub(crate) struct Cuts(Vec<usize>);

impl std::ops::Deref for Cuts {
    type Target = [usize];

    fn deref(&self) -> &[usize] {
        &self.0
    }
}

impl Cuts {
    pub(crate) fn even(length: usize) -> Self {
        Self((0..length.max(1)).step_by(TASK).chain([length]).collect())
    }

    pub(crate) fn of_lengths(lengths: impl Iterator<Item = usize>) -> Self {
        let mut cuts = vec![0];
        lengths.for_each(|length| cuts.push(cuts[cuts.len() - 1] + length));
        Self(cuts)
    }

    /// Tasks of about equal weight. `weight_before(i)` is that of the first i items, and each item adds one.
    pub(crate) fn weighted(length: usize, weight_before: impl Fn(usize) -> usize) -> Self {
        Self::of_weight(TASK, length, weight_before)
    }

    fn of_weight(weight: usize, length: usize, weight_before: impl Fn(usize) -> usize) -> Self {
        let mut cuts = vec![0];
        loop {
            let start = cuts[cuts.len() - 1];
            let (mut end, mut beyond) = (length.min(start + 1), length.min(start + weight));
            while end < beyond {
                match (end + beyond) / 2 {
                    probe if weight_before(probe) - weight_before(start) + (probe - start) < weight => end = probe + 1,
                    probe => beyond = probe,
                }
            }
            cuts.push(end);
            if end == length {
                return Self(cuts);
            }
        }
    }

    /// Tasks over lists, of which `starts` has each one's first entry, and then the end.
    pub(crate) fn of_lists(starts: &[u32]) -> Self {
        Self::of_lists_by(TASK, starts)
    }

    /// The same, with about `size` entries and lists in a task.
    pub(crate) fn of_lists_by(size: usize, starts: &[u32]) -> Self {
        Self::of_weight(size, starts.len() - 1, |list| starts[list] as usize)
    }

    pub(crate) fn count(&self) -> usize {
        self.0.len() - 1
    }

    /// How many hands the items are worth dealing to.
    pub(crate) fn hands(&self) -> usize {
        self.count().next_power_of_two().min(HANDS)
    }

    fn end(&self) -> usize {
        self.0[self.count()]
    }

    pub(crate) fn ranges(&self) -> impl ExactSizeIterator<Item = Range<usize>> + '_ {
        self.0.windows(2).map(|ends| ends[0]..ends[1])
    }

    /// Each task's part of `items`.
    pub(crate) fn split<'a, T>(&self, mut items: &'a mut [T]) -> impl ExactSizeIterator<Item = &'a mut [T]> {
        self.ranges().map(move |range| items.split_off_mut(..range.len()).expect("the items cover the cuts"))
    }

    pub(crate) fn map<R: Send>(&self, work: impl Fn(Range<usize>) -> R + Sync) -> Vec<R> {
        map(self.ranges(), work)
    }

    /// Like [`map`](Self::map), and each task may change its part of `items`.
    pub(crate) fn map_mut<T: Send, R: Send>(
        &self,
        items: &mut [T],
        work: impl Fn(Range<usize>, &mut [T]) -> R + Sync,
    ) -> Vec<R> {
        map(self.ranges().zip(self.split(items)), |(range, part)| work(range, part))
    }

    /// A vector of zeros, of which each task has filled its part.
    pub(crate) fn fill<T: Send + Zeroable>(&self, work: impl Fn(Range<usize>, &mut [T]) + Sync) -> Vec<T> {
        let mut items = bytemuck::zeroed_vec(self.end());
        self.map_mut(&mut items, work);
        items
    }

    /// The vector of `item(0)`, `item(1)`, ….
    pub(crate) fn tabulate<T: Send>(&self, item: impl Fn(usize) -> T + Sync) -> Vec<T> {
        let mut items = Vec::new();
        append(&mut items, self.ranges().map(|range| range.map(&item)));
        items
    }

    /// The indices that pass `test`, in order.
    pub(crate) fn filter(&self, test: impl Fn(usize) -> bool + Sync) -> Vec<u32> {
        concatenated(self.map(|range| range.filter(|&index| test(index)).map(|index| index as u32).collect()))
    }

    pub(crate) fn any(&self, test: impl Fn(usize) -> bool + Sync) -> bool {
        self.map(|mut range| range.any(&test)).contains(&true)
    }
}

/// Merges the results of the tasks of some [`Cuts`], in order.
pub(crate) fn merged<R>(results: Vec<R>, merge: impl FnMut(R, R) -> R) -> R {
    results.into_iter().reduce(merge).expect("there is at least one task")
}

/// Σ `term(i)`, for i below `length`.
pub(crate) fn total<S: Add<Output = S> + Default + Send>(length: usize, term: impl Fn(usize) -> S + Sync) -> S {
    merged(Cuts::even(length).map(|range| range.fold(S::default(), |sum, index| sum + term(index))), S::add)
}

/// Runs `work` in a new pool.
#[cfg(test)]
pub(crate) fn on_threads<R: Send>(count: usize, work: impl FnOnce() -> R + Send) -> R {
    rayon::ThreadPoolBuilder::new().num_threads(count).build().unwrap().install(work)
}

#[test]
fn weighted_tasks_cover_the_range_and_exceed_their_size_by_one_item_at_most() {
    let weight_before = |item: usize| 3 * item + if item > 20_000 { 5 * TASK } else { 0 };
    for length in [0, 1, 100_000] {
        let cuts = Cuts::weighted(length, weight_before);
        assert!(cuts.count() >= 1 && cuts.ranges().flatten().eq(0..length));
        for Range { start, end } in cuts.ranges().filter(|range| !range.is_empty()) {
            assert!(weight_before(end - 1) - weight_before(start) < TASK);
        }
        let thirds = on_threads(3, || cuts.filter(|index| index % 3 == 0));
        assert!(thirds.into_iter().eq((0..length as u32).step_by(3)));
    }
}
