//! Runs long work on another thread, while the calling thread releases the GIL and polls for Python's signals.

use std::io::{self, Read};
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::mpsc::{self, Sender};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use dikin::{Error, Event, Iteration, Options};
use pyo3::prelude::*;

use crate::errors::raised;

const POLL_INTERVAL: Duration = Duration::from_millis(50);

/// The fields of `dikin.Iteration`: the number, and then the others in their order.
type Measures = (u64, [f64; 6]);
/// An event for Python: its kind, its text, and the measures of an iteration that the callback gets.
type Entry = (&'static str, String, Option<Measures>);
/// An event that Python has not yet seen. A thread that waits for it to be seen goes on when the sender is dropped.
type Unseen = (Entry, Option<Sender<()>>);

#[derive(Clone, Default)]
pub struct Watch {
    is_stopped: Arc<AtomicBool>,
    log: Arc<Mutex<Vec<Unseen>>>,
    /// The first exception from a signal or from polling.
    exception: Arc<Mutex<Option<PyErr>>>,
}

fn locked<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

fn measures(it: &Iteration) -> Measures {
    (it.number, [it.primal_objective, it.dual_objective, it.primal_residual, it.dual_residual, it.gap, it.seconds])
}

/// A reader that fails once the work is stopped.
pub struct Stoppable<'a, R>(&'a AtomicBool, R);

impl<R: Read> Read for Stoppable<'_, R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        if self.0.load(Relaxed) { Err(io::Error::other("interrupted")) } else { self.1.read(buffer) }
    }
}

impl Watch {
    pub fn stoppable<R>(&self, reader: R) -> Stoppable<'_, R> {
        Stoppable(&self.is_stopped, reader)
    }

    /// Connects `options` to this watch, which can then stop the solve and collect its log.
    ///
    /// With `has_callback`, the solve waits at each iteration until [`run`](Self::run) has polled with it. So the callback
    /// runs on the caller's thread, and stops the solve at the very iteration that it has seen.
    pub fn attach(&self, options: &mut Options, has_callback: bool) {
        let (log, has_header, caller) = (self.log.clone(), AtomicBool::new(false), std::thread::current());
        options.interrupt(self.is_stopped.clone()).on_event(move |event| {
            let entry = match event {
                Event::Info(text) => ("info", (*text).to_owned(), None),
                Event::Notice(text) if event.unused_option().is_some() => ("warning", (*text).to_owned(), None),
                Event::Notice(text) => ("note", (*text).to_owned(), None),
                Event::Iteration(state) => {
                    let text = match has_header.swap(true, Relaxed) {
                        true => state.to_string(),
                        false => format!("{}\n{state}", Iteration::HEADER),
                    };
                    ("info", text, has_callback.then(|| measures(state)))
                }
                _ => return,
            };
            let (sender, receiver) = entry.2.map(|_| mpsc::channel()).unzip();
            locked(&log).push((entry, sender));
            if let Some(receiver) = receiver {
                caller.unpark();
                let _ = receiver.recv();
            }
        });
    }

    /// Handles signals, and calls `poll` with the new events.
    fn attend(&self, py: Python<'_>, poll: Option<&Bound<'_, PyAny>>) {
        let mut waiting = Vec::new();
        let stops = py.check_signals().and_then(|()| {
            let entries: Vec<Entry>;
            (entries, waiting) = std::mem::take(&mut *locked(&self.log)).into_iter().unzip();
            poll.map_or(Ok(false), |poll| poll.call1((entries,))?.is_truthy())
        });
        self.is_stopped.fetch_or(*stops.as_ref().unwrap_or(&true), Relaxed);
        if let Err(error) = stops {
            locked(&self.exception).get_or_insert(error);
        }
        // The solve may go on only now that it can see whether it is stopped.
        drop(waiting);
    }

    /// Like [`run`](Self::run), but on this thread, which polls whenever the solve asks whether to stop.
    /// Handing over to another thread would take as long as many a warm solve.
    pub fn run_here<T: Send>(
        &self,
        poll: &Bound<'_, PyAny>,
        mut options: Options,
        work: impl FnOnce(&Options) -> T + Send,
    ) -> (T, Option<PyErr>) {
        let watch = self.clone();
        let caller = std::thread::current().id();
        let due = Mutex::new(Instant::now() + POLL_INTERVAL);
        // The solver keeps its options, and must not keep the function alive through them.
        let function = Arc::new(poll.clone().unbind());
        let weak = Arc::downgrade(&function);
        self.attach(&mut options, false);
        options.stop_when(move || {
            if std::thread::current().id() == caller && Instant::now() >= *locked(&due) {
                Python::attach(|py| watch.attend(py, weak.upgrade().as_ref().map(|poll| poll.bind(py))));
                *locked(&due) = Instant::now() + POLL_INTERVAL;
            }
            watch.is_stopped.load(Relaxed)
        });
        let result = poll.py().detach(|| work(&options));
        self.attend(poll.py(), Some(poll));
        (result, locked(&self.exception).take())
    }

    /// Runs `work`, and meanwhile calls `poll` with the new events. A true result from `poll` stops the work.
    /// So does an exception from `poll` or from a signal, which is returned beside the work's result.
    pub fn run<T: Send>(
        &self,
        py: Python<'_>,
        poll: Option<&Bound<'_, PyAny>>,
        work: impl FnOnce() -> T + Send,
    ) -> PyResult<(T, Option<PyErr>)> {
        let (caller, is_done) = (std::thread::current(), AtomicBool::new(false));
        std::thread::scope(|scope| {
            let worker = std::thread::Builder::new().spawn_scoped(scope, || {
                let result = work();
                is_done.store(true, Relaxed);
                caller.unpark();
                result
            })?;
            let mut was_running = true;
            while was_running {
                py.detach(|| std::thread::park_timeout(POLL_INTERVAL));
                was_running = !is_done.load(Relaxed) && !worker.is_finished();
                self.attend(py, poll);
            }
            Ok((worker.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic)), locked(&self.exception).take()))
        })
    }

    /// Like [`run`](Self::run), but an exception that stops the work is raised, and the result is discarded.
    pub fn finish<T: Send>(
        &self,
        py: Python<'_>,
        poll: Option<&Bound<'_, PyAny>>,
        work: impl FnOnce() -> Result<T, Error> + Send,
    ) -> PyResult<T> {
        let (result, exception) = self.run(py, poll, work)?;
        exception.map_or_else(|| result.map_err(raised), Err)
    }
}
