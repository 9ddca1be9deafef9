//! The handle, and the barrier that every call passes: against null, a second caller, and panics.

use std::ffi::{CString, c_char};
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex};

use crate::arguments::c_text;
use crate::codes::{DIKIN_ERROR_BUSY, DIKIN_ERROR_INTERNAL, DIKIN_ERROR_NULL, DIKIN_OK, Failure, Outcome};
use crate::state::State;

/// A model, its options, and the answer of its last solve.
pub struct DikinSolver {
    /// The flag is outside the lock, since it is set while a solve holds that.
    interrupt: Arc<AtomicBool>,
    guarded: Mutex<Guarded>,
}

struct Guarded {
    state: State,
    /// The cause of the last error.
    message: CString,
    /// Whether a panic may have left the state half changed.
    is_broken: bool,
}

/// Runs `work` on the solver's state, and returns the code of its outcome.
pub(crate) unsafe fn call(solver: *mut DikinSolver, work: impl FnOnce(&mut State) -> Outcome) -> i32 {
    let Some(solver) = (unsafe { solver.as_ref() }) else { return DIKIN_ERROR_NULL };
    let Ok(mut guarded) = solver.guarded.try_lock() else { return DIKIN_ERROR_BUSY };
    if guarded.is_broken {
        return DIKIN_ERROR_INTERNAL;
    }
    let outcome = catch_unwind(AssertUnwindSafe(|| work(&mut guarded.state))).unwrap_or_else(|panic| {
        guarded.is_broken = true;
        let cause = panic.downcast_ref::<String>().map(String::as_str).or(panic.downcast_ref::<&str>().copied());
        Err(Failure(DIKIN_ERROR_INTERNAL, format!("Dikin has a bug: {}", cause.unwrap_or("a panic"))))
    });
    let Err(Failure(code, cause)) = outcome else { return DIKIN_OK };
    guarded.message = c_text(&cause);
    code
}

/// A new solver with an empty model and the default options, or NULL if it cannot be made.
#[unsafe(no_mangle)]
pub extern "C" fn dikin_create() -> *mut DikinSolver {
    let create = || {
        let interrupt = Arc::<AtomicBool>::default();
        let state = State::new(interrupt.clone()).ok()?;
        let guarded = Mutex::new(Guarded { state, message: CString::default(), is_broken: false });
        Some(Box::into_raw(Box::new(DikinSolver { interrupt, guarded })))
    };
    catch_unwind(create).ok().flatten().unwrap_or(std::ptr::null_mut())
}

/// Frees a solver, which must not be used again. NULL is allowed. A solver that is in another call is not freed, and
/// the result is DIKIN_ERROR_BUSY.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn dikin_destroy(solver: *mut DikinSolver) -> i32 {
    match unsafe { solver.as_ref() }.map(|solver| solver.guarded.try_lock().is_ok()) {
        None => DIKIN_OK,
        Some(false) => DIKIN_ERROR_BUSY,
        Some(true) => {
            let free = AssertUnwindSafe(|| drop(unsafe { Box::from_raw(solver) }));
            catch_unwind(free).map_or(DIKIN_ERROR_INTERNAL, |()| DIKIN_OK)
        }
    }
}

/// The cause of the solver's last error, or "" if it has had none. It is never NULL. The text lasts until another call
/// on this solver fails, or the solver is destroyed.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn dikin_error_message(solver: *const DikinSolver) -> *const c_char {
    match unsafe { solver.as_ref() }.map(|solver| solver.guarded.try_lock()) {
        None => c"the solver is NULL".as_ptr(),
        Some(Err(_)) => c"the solver is in another call".as_ptr(),
        Some(Ok(guarded)) => guarded.message.as_ptr(),
    }
}

/// Makes the running solve end soon, with its best point. The request stays pending until a solve ends with
/// DIKIN_STATUS_INTERRUPTED: if none is running, or this one still proves its status, it stops the next that has work to
/// do. This may be called from any thread, from the log callback and from a signal handler.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn dikin_interrupt(solver: *mut DikinSolver) -> i32 {
    let Some(solver) = (unsafe { solver.as_ref() }) else { return DIKIN_ERROR_NULL };
    solver.interrupt.store(true, Ordering::Relaxed);
    DIKIN_OK
}

#[test]
fn a_panic_becomes_a_code_and_ends_the_use_of_the_solver() {
    let solver = dikin_create();
    unsafe {
        assert_eq!(call(solver, |_| Ok(())), DIKIN_OK);
        assert_eq!(call(solver, |_| panic!("on purpose")), DIKIN_ERROR_INTERNAL);
        assert_eq!(call(solver, |_| Ok(())), DIKIN_ERROR_INTERNAL);
        assert_eq!(std::ffi::CStr::from_ptr(dikin_error_message(solver)), c"Dikin has a bug: on purpose");
        assert_eq!(dikin_destroy(solver), DIKIN_OK);
    }
}
