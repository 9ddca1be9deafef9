//! The changes of a model. The next solve goes on from the last basis.

use std::ffi::c_char;

use crate::arguments::{self, array, bounds, compressed, natural};
use crate::codes;
use crate::handle::{DikinSolver, call};
use crate::state::Axis;

/// Adds `count` columns, compressed as for dikin_load: `starts` has `count + 1` entries, and `indices` are rows.
/// `names` may be NULL.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn dikin_add_columns(
    solver: *mut DikinSolver,
    count: i32,
    costs: *const f64,
    lower: *const f64,
    upper: *const f64,
    starts: *const i32,
    indices: *const i32,
    values: *const f64,
    names: *const *const c_char,
) -> i32 {
    unsafe {
        call(solver, |state| {
            let count = natural(count, "count")?;
            let bounds = bounds([lower, upper], count, ["lower", "upper"])?;
            let matrix = compressed(count, state.count(Axis::Rows), starts, indices, values)?;
            let (costs, names) = (array(costs, count, "costs")?, arguments::names(names, count, "names")?);
            state.reshape(|solver| solver.add_columns(costs, matrix.view(), bounds, names.as_deref()))
        })
    }
}

/// Adds `count` rows, compressed by rows: `starts` has `count + 1` entries, and `indices` are columns. `names` may be
/// NULL.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn dikin_add_rows(
    solver: *mut DikinSolver,
    count: i32,
    lower: *const f64,
    upper: *const f64,
    starts: *const i32,
    indices: *const i32,
    values: *const f64,
    names: *const *const c_char,
) -> i32 {
    unsafe {
        call(solver, |state| {
            let count = natural(count, "count")?;
            let bounds = bounds([lower, upper], count, ["lower", "upper"])?;
            let transposed = compressed(count, state.count(Axis::Columns), starts, indices, values)?;
            let names = arguments::names(names, count, "names")?;
            state.reshape(|solver| solver.add_rows(transposed.transpose_view(), bounds, names.as_deref()))
        })
    }
}

/// Deletes `count` columns. The later ones move up.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn dikin_delete_columns(solver: *mut DikinSolver, count: i32, columns: *const i32) -> i32 {
    unsafe {
        call(solver, |state| {
            let columns = arguments::indices(columns, natural(count, "count")?, "columns")?;
            state.reshape(|solver| solver.delete_columns(&columns))
        })
    }
}

/// Deletes `count` rows. The later ones move up.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn dikin_delete_rows(solver: *mut DikinSolver, count: i32, rows: *const i32) -> i32 {
    unsafe {
        call(solver, |state| {
            let rows = arguments::indices(rows, natural(count, "count")?, "rows")?;
            state.reshape(|solver| solver.delete_rows(&rows))
        })
    }
}

/// Sets the cost of column `columns[k]` to `costs[k]`, for each k below `count`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn dikin_set_costs(
    solver: *mut DikinSolver,
    count: i32,
    columns: *const i32,
    costs: *const f64,
) -> i32 {
    unsafe {
        call(solver, |state| {
            let count = natural(count, "count")?;
            let (columns, costs) = (arguments::indices(columns, count, "columns")?, array(costs, count, "costs")?);
            state.change(|solver| solver.set_costs(&columns, costs))
        })
    }
}

/// Sets the bounds of column `columns[k]` to `lower[k]` and `upper[k]`, for each k below `count`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn dikin_set_column_bounds(
    solver: *mut DikinSolver,
    count: i32,
    columns: *const i32,
    lower: *const f64,
    upper: *const f64,
) -> i32 {
    unsafe {
        call(solver, |state| {
            let count = natural(count, "count")?;
            let bounds = bounds([lower, upper], count, ["lower", "upper"])?;
            let columns = arguments::indices(columns, count, "columns")?;
            state.change(|solver| solver.set_column_bounds(&columns, bounds))
        })
    }
}

/// Sets the bounds of row `rows[k]` to `lower[k]` and `upper[k]`, for each k below `count`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn dikin_set_row_bounds(
    solver: *mut DikinSolver,
    count: i32,
    rows: *const i32,
    lower: *const f64,
    upper: *const f64,
) -> i32 {
    unsafe {
        call(solver, |state| {
            let count = natural(count, "count")?;
            let bounds = bounds([lower, upper], count, ["lower", "upper"])?;
            let rows = arguments::indices(rows, count, "rows")?;
            state.change(|solver| solver.set_row_bounds(&rows, bounds))
        })
    }
}

/// Sets the matrix's entry in row `rows[k]` and column `columns[k]` to `values[k]`, for each k below `count`. A zero
/// deletes the entry.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn dikin_set_coefficients(
    solver: *mut DikinSolver,
    count: i32,
    rows: *const i32,
    columns: *const i32,
    values: *const f64,
) -> i32 {
    unsafe {
        call(solver, |state| {
            let count = natural(count, "count")?;
            let (rows, columns) =
                (arguments::indices(rows, count, "rows")?, arguments::indices(columns, count, "columns")?);
            let values = array(values, count, "values")?;
            state.change(|solver| solver.set_coefficients(&rows, &columns, values))
        })
    }
}

/// Sets the sense to DIKIN_MINIMIZE or DIKIN_MAXIMIZE. The costs stay as they are.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn dikin_set_sense(solver: *mut DikinSolver, sense: i32) -> i32 {
    unsafe {
        call(solver, |state| {
            let sense = codes::sense(sense)?;
            state.change(|solver| {
                solver.set_sense(sense);
                Ok(())
            })
        })
    }
}

/// Sets the objective's constant term.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn dikin_set_constant(solver: *mut DikinSolver, constant: f64) -> i32 {
    unsafe { call(solver, |state| state.change(|solver| solver.set_constant(constant))) }
}
