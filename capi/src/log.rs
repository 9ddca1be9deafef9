//! Passes the log to the caller's function.

use std::ffi::{c_char, c_void};
use std::sync::{Mutex, MutexGuard, PoisonError};

use dikin::{Event, Iteration};

use crate::arguments::c_text;
use crate::codes::{DIKIN_LOG_INFO, DIKIN_LOG_ITERATION, DIKIN_LOG_NOTICE};

/// Receives one line of the log, without a line end. `kind` is a DIKIN_LOG_ number, and `line` lasts only for the call.
pub type DikinLogCallback = Option<unsafe extern "C" fn(data: *mut c_void, kind: i32, line: *const c_char)>;

/// The caller's function, with the pointer that it is to be given.
#[derive(Clone, Copy)]
pub(crate) struct Callback(pub DikinLogCallback, pub *mut c_void);

// The header tells the caller that the function may be called from the solver's threads.
unsafe impl Send for Callback {}

impl Callback {
    pub(crate) fn send(&self, kind: i32, text: &str) {
        if let Some(function) = self.0 {
            unsafe { function(self.1, kind, c_text(text).as_ptr()) };
        }
    }
}

/// Where the events of a solver go. Its lock keeps the calls apart, and it is open only during a solve, so that a thread
/// that outlives the solve cannot call into a program that has moved on.
#[derive(Default)]
pub(crate) struct Sink(Mutex<Option<Open>>);

struct Open {
    callback: Callback,
    has_header: bool,
}

impl Sink {
    fn lock(&self) -> MutexGuard<'_, Option<Open>> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Sends the events to `callback` for as long as `work` runs.
    pub(crate) fn during<T>(&self, callback: Callback, work: impl FnOnce() -> T) -> T {
        struct Closer<'a>(&'a Sink);
        impl Drop for Closer<'_> {
            fn drop(&mut self) {
                *self.0.lock() = None;
            }
        }
        *self.lock() = callback.0.map(|_| Open { callback, has_header: false });
        let _closer = Closer(self);
        work()
    }

    pub(crate) fn receive(&self, event: &Event<'_>) {
        let Some(Open { callback, has_header }) = &mut *self.lock() else { return };
        match event {
            Event::Info(text) => callback.send(DIKIN_LOG_INFO, text),
            Event::Notice(text) => callback.send(DIKIN_LOG_NOTICE, text),
            Event::Iteration(iteration) => {
                if !std::mem::replace(has_header, true) {
                    callback.send(DIKIN_LOG_INFO, Iteration::HEADER);
                }
                callback.send(DIKIN_LOG_ITERATION, &iteration.to_string());
            }
            _ => {}
        }
    }
}
