//! The progress bar that is on the screen, which the log must print above.

use indicatif::{ProgressBar, ProgressDrawTarget};
use parking_lot::Mutex;

static SHOWN: Mutex<Option<ProgressBar>> = Mutex::new(None);

/// Puts `bar` on the screen.
pub fn show(bar: &ProgressBar) {
    SHOWN.lock().insert(bar.clone()).set_draw_target(ProgressDrawTarget::stderr());
}

/// Takes any bar off the screen while `print` runs.
pub fn aside<T>(print: impl FnOnce() -> T) -> T {
    match &*SHOWN.lock() {
        Some(bar) => bar.suspend(print),
        None => print(),
    }
}

/// Takes any bar off the screen for good.
pub fn clear() {
    if let Some(bar) = SHOWN.lock().take() {
        bar.finish_and_clear();
    }
}
