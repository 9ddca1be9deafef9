//! Passes that write several vectors and sum something, without allocating. They suit loops that every iteration repeats.

use std::ops::{Add, Range};

use super::tasks::threads;

/// Vectors of one length, of which each task of a [`sweep`] gets its own range.
pub(crate) trait Outputs: Send + Sized {
    /// The first `count` entries, and the rest.
    fn split(self, count: usize) -> (Self, Self);
}

impl Outputs for () {
    fn split(self, _: usize) -> (Self, Self) {
        ((), ())
    }
}

impl<T: Send> Outputs for &mut [T] {
    fn split(self, count: usize) -> (Self, Self) {
        self.split_at_mut(count)
    }
}

impl<T: Send, const N: usize> Outputs for [&mut [T]; N] {
    fn split(mut self, count: usize) -> (Self, Self) {
        (self.each_mut().map(|output| output.split_off_mut(..count).expect("outputs span their tasks")), self)
    }
}

impl<A: Outputs, B: Outputs> Outputs for (A, B) {
    fn split(self, count: usize) -> (Self, Self) {
        let (first, second) = (self.0.split(count), self.1.split(count));
        ((first.0, second.0), (first.1, second.1))
    }
}

/// Sums `work` over the tasks between consecutive `cuts`. Each call gets its task's number, and its range of `outputs`.
/// The sum is taken by recursive halving, so it has the same bits with and without threads.
pub(crate) fn sweep<O: Outputs, S: Add<Output = S> + Default + Send>(
    cuts: &[usize],
    is_threaded: bool,
    outputs: O,
    work: &(impl Fn(usize, O) -> S + Sync),
) -> S {
    /// The jobs for each thread, so that idle threads can steal work from a slow one.
    const JOBS_OF_A_THREAD: usize = 4;
    let (tasks, threads) = (cuts.len() - 1, if is_threaded { threads() } else { 1 });
    let job_size = if threads > 1 { tasks.div_ceil(JOBS_OF_A_THREAD * threads) } else { usize::MAX };
    if tasks == 0 { S::default() } else { sweep_halves(cuts, 0..tasks, job_size, outputs, work) }
}

fn sweep_halves<O: Outputs, S: Add<Output = S> + Send>(
    cuts: &[usize],
    tasks: Range<usize>,
    job_size: usize,
    outputs: O,
    work: &(impl Fn(usize, O) -> S + Sync),
) -> S {
    if tasks.len() == 1 {
        return work(tasks.start, outputs);
    }
    let middle = tasks.start.midpoint(tasks.end);
    let (first, second) = outputs.split(cuts[middle] - cuts[tasks.start]);
    let left = || sweep_halves(cuts, tasks.start..middle, job_size, first, work);
    let right = || sweep_halves(cuts, middle..tasks.end, job_size, second, work);
    let (left, right) = if tasks.len() > job_size { rayon::join(left, right) } else { (left(), right()) };
    left + right
}
