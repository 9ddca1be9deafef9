//! Ctrl-C; SIGTERM and SIGUSR1, which schedulers and launchers send; and SIGHUP, which a closed terminal sends.

use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, OnceLock};
use std::time::{Duration, Instant};

use parking_lot::Mutex;

use super::bar;
use super::output::{self, Exit};

/// Signals this close together count as one, since `timeout` and other wrappers signal both a process and its group.
const ECHO: Duration = Duration::from_millis(50);

static FLAG: OnceLock<Arc<AtomicBool>> = OnceLock::new();
static DESTINATIONS: Mutex<Vec<PathBuf>> = Mutex::new(Vec::new());
/// The exit status that the first signal calls for, and when it came.
static FIRST_SIGNAL: OnceLock<(Exit, Instant)> = OnceLock::new();

fn on_signal(exit: Exit) {
    let first = FIRST_SIGNAL.get_or_init(|| (exit, Instant::now()));
    if FLAG.get().is_none_or(|flag| flag.swap(true, Ordering::Relaxed) && first.1.elapsed() > ECHO) {
        bar::clear();
        DESTINATIONS.lock().iter().for_each(|path| crate::runtime::atomic::discard_unfinished(path));
        // Standard error may be the very pipe that blocks the program, so the exit does not wait for this line.
        if std::thread::Builder::new().spawn(|| output::announce("interrupted")).is_ok() {
            std::thread::sleep(ECHO);
        }
        std::process::exit(exit as i32);
    }
}

/// Installs the handlers. Until `defer` is called, a signal ends the program at once, even in a blocked read.
pub fn install() {
    if let Err(error) = ctrlc::set_handler(|| on_signal(Exit::Interrupted)) {
        output::warn(&format!("Ctrl-C will not save the best point: {error}"));
    }
    #[cfg(unix)]
    if let Err(error) = watch_for_termination() {
        output::warn(&format!("SIGTERM will not save the best point: {error}"));
    }
}

#[cfg(unix)]
fn watch_for_termination() -> std::io::Result<()> {
    use signal_hook::consts::{SIGHUP, SIGTERM, SIGUSR1};

    let heeded = [SIGTERM, SIGHUP, SIGUSR1].into_iter().filter(|&signal| !is_ignored(signal));
    let mut signals = signal_hook::iterator::Signals::new(heeded)?;
    let watch = move || {
        for signal in signals.forever() {
            // Both the shell and the kernel report a closed terminal, so a second SIGHUP is no sign of impatience.
            if signal != SIGHUP || FIRST_SIGNAL.get().is_none() {
                on_signal(Exit::Terminated);
            }
        }
    };
    std::thread::Builder::new().spawn(watch).map(drop)
}

/// Whether the parent has asked for `signal` to be ignored, as `nohup` does.
#[cfg(unix)]
fn is_ignored(signal: libc::c_int) -> bool {
    // SAFETY: zeros are a valid `sigaction`, and with no new action the call only fills in the present one.
    unsafe {
        let mut action: libc::sigaction = std::mem::zeroed();
        libc::sigaction(signal, std::ptr::null(), &mut action) == 0 && action.sa_sigaction == libc::SIG_IGN
    }
}

/// The exit status of the first signal if one has come, and otherwise `exit`. A signal can cut crossover, ranging or an
/// explanation short after the status is proven.
pub fn or(exit: Exit) -> Exit {
    FIRST_SIGNAL.get().map_or(exit, |first| first.0)
}

/// From now on the first signal only sets the flag returned, so that the solve can end with its best point. A second
/// still ends the program.
pub fn defer() -> Arc<AtomicBool> {
    FLAG.get_or_init(Arc::default).clone()
}

/// Registers `path`, so that an exit on a signal first removes its unfinished temporary file.
pub fn guard(path: &Path) {
    DESTINATIONS.lock().push(path.to_owned());
}
