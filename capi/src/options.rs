//! Sets the options, by the core's table of options.

use std::ffi::{c_char, c_void};

use dikin::Basis;
use dikin::internal::{OptionKind, option_row};

use crate::arguments::{array, natural, text};
use crate::codes::{DIKIN_LOG_NOTICE, Outcome, basis_status};
use crate::handle::{DikinSolver, call};
use crate::log::{Callback, DikinLogCallback};
use crate::state::State;

/// Sets an option, with the value as the command line spells it: ("method", "simplex"), ("memory_limit", "4G").
/// docs/options.md lists them. The value of "basis" or "start" is the path of a file, which is read at once.
/// The value "none" unsets a limit, a checkpoint, an adapter or a start.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn dikin_set_option(solver: *mut DikinSolver, name: *const c_char, value: *const c_char) -> i32 {
    unsafe { call(solver, |state| set_by_name(state, text(name, "name")?, text(value, "value")?)) }
}

/// Sets an option that takes a number, such as "time_limit". Unlike text from printf, this does not depend on the locale.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn dikin_set_number_option(solver: *mut DikinSolver, name: *const c_char, value: f64) -> i32 {
    unsafe {
        call(solver, |state| {
            let name = text(name, "name")?.replace('-', "_");
            state.set_option(&name, &value.to_string())
        })
    }
}

/// Sets the basis that the next solve starts from, with a DIKIN_BASIS_ number for each column and each row. The solver
/// repairs a basis that is singular, or has the wrong number of basic entries.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn dikin_set_basis(
    solver: *mut DikinSolver,
    column_count: i32,
    columns: *const i32,
    row_count: i32,
    rows: *const i32,
) -> i32 {
    unsafe {
        call(solver, |state| {
            let statuses = |codes: &[i32]| codes.iter().copied().map(basis_status).collect::<Outcome<_>>();
            let columns = statuses(array(columns, natural(column_count, "column_count")?, "columns")?)?;
            let rows = statuses(array(rows, natural(row_count, "row_count")?, "rows")?)?;
            Ok(state.solver.set_basis(Basis::new(columns, rows))?)
        })
    }
}

/// Sets the point that the methods "affine" and "pdhg" start from, with a value for each column. It holds until rows or
/// columns are added or deleted.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn dikin_set_start(solver: *mut DikinSolver, count: i32, values: *const f64) -> i32 {
    unsafe {
        call(solver, |state| Ok(state.solver.set_start(array(values, natural(count, "count")?, "values")?.to_vec())?))
    }
}

/// Sends the log to `callback`, which is given `data`. NULL turns the log off, as it is at first.
///
/// The callback may be called from the solver's own threads, but never from two at once, and only while a call on this
/// solver is running. It must return normally: no exception and no longjmp may leave it.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn dikin_set_log_callback(
    solver: *mut DikinSolver,
    callback: DikinLogCallback,
    data: *mut c_void,
) -> i32 {
    unsafe {
        call(solver, |state| {
            state.callback = Callback(callback, data);
            Ok(())
        })
    }
}

fn set_by_name(state: &mut State, name: &str, value: &str) -> Outcome {
    let name = name.replace('-', "_");
    match option_row(&name).map(|row| row.kind) {
        Ok(OptionKind::Basis) => {
            let (basis, notice) = state.solver.model().read_basis(value)?;
            notice.iter().for_each(|notice| state.callback.send(DIKIN_LOG_NOTICE, notice));
            Ok(state.solver.set_basis(basis)?)
        }
        Ok(OptionKind::Start) if value != "none" => {
            let start = state.solver.model().read_start(value)?;
            Ok(state.solver.set_start(start)?)
        }
        _ => state.set_option(&name, value),
    }
}
