//! Ctrl-C.

use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, OnceLock};

use super::output::{self, Exit};
use super::progress;

static FLAG: OnceLock<Arc<AtomicBool>> = OnceLock::new();
static DESTINATION: OnceLock<PathBuf> = OnceLock::new();

/// From now on Ctrl-C ends the program at once, even in a blocked read: there is nothing to save yet.
pub fn install() {
    let handler = || {
        if FLAG.get().is_none_or(|flag| flag.swap(true, Ordering::Relaxed)) {
            progress::clear();
            DESTINATION.get().inspect(|path| dikin::internal::discard_unfinished(path));
            output::log("interrupted");
            std::process::exit(Exit::Interrupted as i32);
        }
    };
    if let Err(error) = ctrlc::set_handler(handler) {
        output::note(&format!("Ctrl-C will not save the best point: {error}"));
    }
}

/// `exit`, unless Ctrl-C has come. It can cut crossover, ranging or an explanation short after the status is proven.
pub fn or(exit: Exit) -> Exit {
    if FLAG.get().is_some_and(|flag| flag.load(Ordering::Relaxed)) { Exit::Interrupted } else { exit }
}

/// From now on the first Ctrl-C only sets the flag returned, so that the solve can end with its best point. A second
/// still ends the program.
pub fn defer() -> Arc<AtomicBool> {
    FLAG.get_or_init(Arc::default).clone()
}

/// If Ctrl-C ends the program, it first removes what has been written towards `path`.
pub fn guard(path: &Path) {
    DESTINATION.get_or_init(|| path.to_owned());
}
