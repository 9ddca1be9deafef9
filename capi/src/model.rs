//! Loads, reads and writes a whole model, and tells its size and names.

use std::ffi::c_char;

use dikin::Model;

use crate::arguments::{self, Output, array, bounds, c_text, compressed, names, natural};
use crate::codes::{self, DIKIN_LOG_NOTICE, Outcome};
use crate::handle::{DikinSolver, call};
use crate::state::{Axis, State};

/// Replaces the model with one given by compressed columns. The options stay.
///
/// `starts` has `column_count + 1` entries, and begins with 0. Column j has `values[k]` in row `indices[k]`, for each k
/// from `starts[j]` up to but not including `starts[j + 1]`, in any order. Either array of names may be NULL, and the
/// names are then x0, x1, ... or r0, r1, ....
#[unsafe(no_mangle)]
pub unsafe extern "C" fn dikin_load(
    solver: *mut DikinSolver,
    sense: i32,
    column_count: i32,
    row_count: i32,
    costs: *const f64,
    column_lower: *const f64,
    column_upper: *const f64,
    row_lower: *const f64,
    row_upper: *const f64,
    starts: *const i32,
    indices: *const i32,
    values: *const f64,
    column_names: *const *const c_char,
    row_names: *const *const c_char,
) -> i32 {
    unsafe {
        call(solver, |state| {
            let (ncols, nrows) = (natural(column_count, "column_count")?, natural(row_count, "row_count")?);
            let mut model = Model::from_sparse(
                codes::sense(sense)?,
                array(costs, ncols, "costs")?,
                compressed(ncols, nrows, starts, indices, values)?.view(),
                bounds([column_lower, column_upper], ncols, ["column_lower", "column_upper"])?,
                bounds([row_lower, row_upper], nrows, ["row_lower", "row_upper"])?,
            )?;
            names(column_names, ncols, "column_names")?.map_or(Ok(()), |names| model.set_column_names(names))?;
            names(row_names, nrows, "row_names")?.map_or(Ok(()), |names| model.set_row_names(names))?;
            state.load(model)
        })
    }
}

/// Replaces the model with that of an MPS or LP file, which may be compressed with gzip or bzip2. The options stay.
/// What the reader assumes goes to the log callback. A solve refuses integer columns, unless the option "relax" is on.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn dikin_read_model(solver: *mut DikinSolver, path: *const c_char) -> i32 {
    unsafe {
        call(solver, |state| {
            let model = Model::read(arguments::path(path, "path")?)?;
            model.notices().iter().for_each(|notice| state.callback.send(DIKIN_LOG_NOTICE, notice));
            state.load(model)
        })
    }
}

/// Writes the model as it now stands. The path ends in .mps or .lp, and .gz or .bz2 may follow.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn dikin_write_model(solver: *mut DikinSolver, path: *const c_char) -> i32 {
    unsafe { call(solver, |state| Ok(state.solver.model().write(arguments::path(path, "path")?)?)) }
}

/// The number of columns and of rows.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn dikin_get_size(solver: *mut DikinSolver, column_count: *mut i32, row_count: *mut i32) -> i32 {
    unsafe {
        call(solver, |state| {
            let (columns, rows) =
                (Output::value(column_count, "column_count")?, Output::value(row_count, "row_count")?);
            // The core's limits on a model's size keep both counts within an `i32`.
            columns.fill([state.count(Axis::Columns) as i32]);
            rows.fill([state.count(Axis::Rows) as i32]);
            Ok(())
        })
    }
}

/// A pointer to each column's name. `count` must be the number of columns. The names last until rows or columns are
/// added or deleted, the model is replaced, or the solver is destroyed.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn dikin_get_column_names(
    solver: *mut DikinSolver,
    count: i32,
    names: *mut *const c_char,
) -> i32 {
    unsafe { call(solver, |state| give_names(state, Axis::Columns, count, names)) }
}

/// A pointer to each row's name, in the same way.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn dikin_get_row_names(solver: *mut DikinSolver, count: i32, names: *mut *const c_char) -> i32 {
    unsafe { call(solver, |state| give_names(state, Axis::Rows, count, names)) }
}

unsafe fn give_names(state: &mut State, axis: Axis, count: i32, names: *mut *const c_char) -> Outcome {
    let output = unsafe { Output::array(names, count, state.count(axis), "names") }?;
    let (model, kept) = (state.solver.model(), &mut state.names[axis as usize]);
    if kept.is_empty() {
        *kept = match axis {
            Axis::Rows => model.row_names().map(c_text).collect(),
            Axis::Columns => model.column_names().map(c_text).collect(),
        };
    }
    output.fill(kept.iter().map(|name| name.as_ptr()));
    Ok(())
}
