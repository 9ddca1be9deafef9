//! Keeps idle threads awake between the short parallel loops of an iteration.
//!
//! Rayon's threads sleep after some tens of microseconds without work, and waking one takes about as long as a loop over
//! a model of middling size. So they poll for longer, as OpenMP's do. This changes no result.

use std::cell::{Cell, RefCell};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering};
use std::time::{Duration, Instant};

/// A thread stops polling after this long without work. Beside a longer pause, waking it costs little.
const LONGEST_PAUSE: Duration = Duration::from_millis(1);

thread_local! {
    static IS_POLLING: Cell<bool> = const { Cell::new(false) };
    /// The number of [`SideJob`]s in this thread's pool.
    static SIDE_JOBS: RefCell<Arc<AtomicUsize>> = RefCell::default();
}

/// What each thread of one pool calls as it starts.
pub(crate) fn pool_member() -> impl Fn(usize) + Send + Sync {
    let count = Arc::<AtomicUsize>::default();
    move |_| SIDE_JOBS.set(count.clone())
}

pub(crate) struct Standby {
    /// The most threads that the loops can use, besides the caller's.
    helpers: usize,
    /// Set when no more loops will come. Each job that polls, or is queued to, holds a reference.
    is_over: Arc<AtomicBool>,
}

impl Standby {
    /// For loops of up to this many `tasks`.
    pub(crate) fn new(tasks: usize) -> Self {
        Self { helpers: tasks.saturating_sub(1), is_over: Arc::default() }
    }

    /// Has idle threads poll for work. The caller must not be inside a parallel loop: the jobs are then stolen before
    /// any of its tasks, so that no thread polls while it holds up a task.
    pub(crate) fn wake(&self) {
        let Some(caller) = rayon::current_thread_index() else { return };
        if SIDE_JOBS.with_borrow(|count| count.load(Ordering::Relaxed)) > 0 {
            return;
        }
        let running = Arc::strong_count(&self.is_over) - 1;
        let wanted = self.helpers.min(rayon::current_num_threads() - 1);
        for _ in running..wanted {
            let is_over = self.is_over.clone();
            rayon::spawn(move || {
                // The caller has work of its own to return to, and one polling job is enough for a thread.
                if rayon::current_thread_index() != Some(caller) && !IS_POLLING.replace(true) {
                    poll(&is_over);
                    IS_POLLING.set(false);
                }
            });
        }
    }
}

impl Drop for Standby {
    fn drop(&mut self) {
        self.is_over.store(true, Ordering::Relaxed);
    }
}

/// Held by a long job that runs beside the iterations, and keeps threads from starting to poll. One that waits inside
/// that job's own parallel loop could take a polling job, and would not return to the loop while the iterations last.
pub(crate) struct SideJob(Arc<AtomicUsize>);

impl SideJob {
    pub(crate) fn begin() -> Self {
        let count = SIDE_JOBS.with_borrow(Arc::clone);
        count.fetch_add(1, Ordering::Relaxed);
        Self(count)
    }
}

impl Drop for SideJob {
    fn drop(&mut self) {
        self.0.fetch_sub(1, Ordering::Relaxed);
    }
}

fn poll(is_over: &AtomicBool) {
    let mut last_work = Instant::now();
    while !is_over.load(Ordering::Relaxed) && last_work.elapsed() < LONGEST_PAUSE {
        match rayon::yield_now() {
            Some(rayon::Yield::Executed) => last_work = Instant::now(),
            _ => std::thread::yield_now(),
        }
    }
}

#[cfg(test)]
mod tests {
    use rayon::prelude::*;

    use super::*;

    #[test]
    fn a_side_job_keeps_the_threads_of_its_own_pool_from_polling() {
        let pool = || rayon::ThreadPoolBuilder::new().num_threads(3).start_handler(pool_member()).build().unwrap();
        let pools = [pool(), pool()];
        let _job = pools[0].install(SideJob::begin);
        let waiting = |_: rayon::BroadcastContext| SIDE_JOBS.with_borrow(|count| count.load(Ordering::Relaxed));
        assert_eq!(pools.each_ref().map(|pool| pool.broadcast(waiting)), [[1; 3], [0; 3]]);
        let standby = Standby::new(4);
        pools[0].install(|| {
            standby.wake();
            assert_eq!(Arc::strong_count(&standby.is_over), 1);
        });
    }

    #[test]
    fn jobs_do_not_pile_up_and_all_of_them_end() {
        for threads in [1, 2, 5] {
            let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap();
            let standby = Standby::new(4);
            pool.install(|| {
                for _ in 0..200 {
                    standby.wake();
                    assert!(Arc::strong_count(&standby.is_over) <= threads.min(4));
                    assert_eq!((0..100u32).into_par_iter().sum::<u32>(), 4950);
                }
            });
            // The jobs end by themselves, though `standby` lives on.
            while Arc::strong_count(&standby.is_over) > 1 {
                std::thread::yield_now();
            }
        }
    }
}
