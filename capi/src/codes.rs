//! The numbers of the API. Programs are compiled against them, so none may ever change.

use std::ffi::{CStr, c_char};

use dikin::{BasisStatus, Error, Sense, Status};

/// The call has succeeded.
pub const DIKIN_OK: i32 = 0;
/// A pointer is NULL that must not be.
pub const DIKIN_ERROR_NULL: i32 = 1;
/// A count, an index, a number, a name or an option is not valid.
pub const DIKIN_ERROR_INVALID: i32 = 2;
/// A file could not be read or written.
pub const DIKIN_ERROR_IO: i32 = 3;
/// A file is damaged, or does not hold what it should.
pub const DIKIN_ERROR_FORMAT: i32 = 4;
/// The device that was asked for cannot be used.
pub const DIKIN_ERROR_DEVICE: i32 = 5;
/// The model has not been solved since it last changed, or its answer does not have the part that was asked for.
pub const DIKIN_ERROR_UNAVAILABLE: i32 = 6;
/// The solver is in another call: on another thread, or the one that has called the log callback.
pub const DIKIN_ERROR_BUSY: i32 = 7;
/// Dikin has a bug. The solver refuses all further work, and can only be destroyed.
pub const DIKIN_ERROR_INTERNAL: i32 = 8;
/// A limit of the process leaves too little memory even to begin the solve.
pub const DIKIN_ERROR_MEMORY: i32 = 9;

/// The point is feasible and optimal within the tolerance.
pub const DIKIN_STATUS_OPTIMAL: i32 = 1;
/// No point is feasible.
pub const DIKIN_STATUS_INFEASIBLE: i32 = 2;
/// The point is feasible, and the objective improves without limit along the ray.
pub const DIKIN_STATUS_UNBOUNDED: i32 = 3;
/// The ray proves that there is no optimum, but feasibility is undecided.
pub const DIKIN_STATUS_INFEASIBLE_OR_UNBOUNDED: i32 = 4;
/// The time limit was reached.
pub const DIKIN_STATUS_TIME_LIMIT: i32 = 5;
/// The iteration limit was reached.
pub const DIKIN_STATUS_ITERATION_LIMIT: i32 = 6;
/// The factor would not fit in the memory allowed.
pub const DIKIN_STATUS_MEMORY_LIMIT: i32 = 7;
/// dikin_interrupt was called.
pub const DIKIN_STATUS_INTERRUPTED: i32 = 8;
/// The method could make no more progress.
pub const DIKIN_STATUS_STALLED: i32 = 9;

/// The least objective is sought.
pub const DIKIN_MINIMIZE: i32 = 1;
/// The greatest objective is sought.
pub const DIKIN_MAXIMIZE: i32 = -1;

/// The column's value or the row's activity is at its lower bound.
pub const DIKIN_BASIS_LOWER: i32 = 0;
/// The column or row is in the basis.
pub const DIKIN_BASIS_BASIC: i32 = 1;
/// The column's value or the row's activity is at its upper bound.
pub const DIKIN_BASIS_UPPER: i32 = 2;
/// The column or row is nonbasic and free, and so at zero.
pub const DIKIN_BASIS_ZERO: i32 = 3;

/// The line says what a stage has found or chosen.
pub const DIKIN_LOG_INFO: i32 = 0;
/// The line says something that you may not expect, such as that an option has no effect.
pub const DIKIN_LOG_NOTICE: i32 = 1;
/// The line is a row of the table of iterations.
pub const DIKIN_LOG_ITERATION: i32 = 2;

const STATUSES: [(i32, Status, &CStr); 9] = [
    (DIKIN_STATUS_OPTIMAL, Status::Optimal, c"optimal"),
    (DIKIN_STATUS_INFEASIBLE, Status::Infeasible, c"infeasible"),
    (DIKIN_STATUS_UNBOUNDED, Status::Unbounded, c"unbounded"),
    (DIKIN_STATUS_INFEASIBLE_OR_UNBOUNDED, Status::InfeasibleOrUnbounded, c"infeasible_or_unbounded"),
    (DIKIN_STATUS_TIME_LIMIT, Status::TimeLimit, c"time_limit"),
    (DIKIN_STATUS_ITERATION_LIMIT, Status::IterationLimit, c"iteration_limit"),
    (DIKIN_STATUS_MEMORY_LIMIT, Status::MemoryLimit, c"memory_limit"),
    (DIKIN_STATUS_INTERRUPTED, Status::Interrupted, c"interrupted"),
    (DIKIN_STATUS_STALLED, Status::Stalled, c"stalled"),
];

const BASIS_STATUSES: [(i32, BasisStatus); 4] = [
    (DIKIN_BASIS_LOWER, BasisStatus::Lower),
    (DIKIN_BASIS_BASIC, BasisStatus::Basic),
    (DIKIN_BASIS_UPPER, BasisStatus::Upper),
    (DIKIN_BASIS_ZERO, BasisStatus::Zero),
];

/// An error code, with its message.
#[derive(Debug)]
pub(crate) struct Failure(pub i32, pub String);

pub(crate) type Outcome<T = ()> = Result<T, Failure>;

pub(crate) fn invalid(cause: impl Into<String>) -> Failure {
    Failure(DIKIN_ERROR_INVALID, cause.into())
}

impl From<Error> for Failure {
    fn from(error: Error) -> Self {
        let code = match error {
            Error::Io { .. } => DIKIN_ERROR_IO,
            Error::Format { .. } => DIKIN_ERROR_FORMAT,
            Error::Device(_) => DIKIN_ERROR_DEVICE,
            Error::Memory(_) => DIKIN_ERROR_MEMORY,
            _ => DIKIN_ERROR_INVALID,
        };
        Self(code, error.to_string())
    }
}

pub(crate) fn status_code(status: Status) -> i32 {
    STATUSES.iter().find(|known| known.1 == status).expect("every status has a number").0
}

pub(crate) fn basis_code(status: BasisStatus) -> i32 {
    BASIS_STATUSES.iter().find(|known| known.1 == status).expect("every basis status has a number").0
}

pub(crate) fn basis_status(code: i32) -> Outcome<BasisStatus> {
    let known = BASIS_STATUSES.iter().find(|known| known.0 == code);
    known.map(|known| known.1).ok_or_else(|| invalid(format!("{code} is not a basis status")))
}

pub(crate) fn sense(code: i32) -> Outcome<Sense> {
    match code {
        DIKIN_MINIMIZE => Ok(Sense::Minimize),
        DIKIN_MAXIMIZE => Ok(Sense::Maximize),
        _ => Err(invalid(format!("the sense must be DIKIN_MINIMIZE or DIKIN_MAXIMIZE, and not {code}"))),
    }
}

/// The name of a DIKIN_STATUS_ number, such as "optimal", or "unknown" for any other number. The text is never freed.
#[unsafe(no_mangle)]
pub extern "C" fn dikin_status_name(status: i32) -> *const c_char {
    STATUSES.iter().find(|known| known.0 == status).map_or(c"unknown", |known| known.2).as_ptr()
}

/// The library's version, such as "0.1.0". The text is never freed.
#[unsafe(no_mangle)]
pub extern "C" fn dikin_version() -> *const c_char {
    concat!(env!("CARGO_PKG_VERSION"), "\0").as_ptr().cast()
}

#[test]
fn every_status_of_the_core_has_a_number_and_keeps_its_name() {
    let name = |status| unsafe { CStr::from_ptr(dikin_status_name(status_code(status))) }.to_str().unwrap();
    assert!(Status::ALL.iter().all(|&status| name(status) == status.name()));
    assert!(BasisStatus::ALL.iter().all(|&status| basis_status(basis_code(status)).unwrap() == status));
}
