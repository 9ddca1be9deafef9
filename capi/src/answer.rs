//! Solves, and gives out the parts of the answer.

use std::ffi::c_char;

use dikin::{Basis, Solution};

use crate::arguments::{self, Output};
use crate::codes::{DIKIN_ERROR_UNAVAILABLE, Failure, Outcome, basis_code, status_code};
use crate::handle::{DikinSolver, call};
use crate::state::{Axis, State};

/// Solves the model as it now stands, and sets `status` to a DIKIN_STATUS_ number. A solve that ends without an optimum
/// is no error. The answer can be read until the model is next changed.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn dikin_solve(solver: *mut DikinSolver, status: *mut i32) -> i32 {
    unsafe {
        call(solver, |state| {
            Output::value(status, "status")?.fill([status_code(state.solve()?.status)]);
            Ok(())
        })
    }
}

/// Sets `relaxed` to 1 if the answer takes the model's integer columns as continuous, and otherwise to 0.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn dikin_get_relaxed(solver: *mut DikinSolver, relaxed: *mut i32) -> i32 {
    unsafe {
        call(solver, |state| {
            let answer = state.answer()?;
            Output::value(relaxed, "relaxed")?.fill([answer.relaxed.into()]);
            Ok(())
        })
    }
}

/// The objective at the answer's point, in the model's sense and with its constant.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn dikin_get_objective(solver: *mut DikinSolver, objective: *mut f64) -> i32 {
    unsafe {
        call(solver, |state| {
            let answer = state.answer()?;
            Output::value(objective, "objective")?
                .fill([answer.objective.ok_or_else(|| lacks(answer, "objective"))?]);
            Ok(())
        })
    }
}

/// The relative primal residual, dual residual and gap of the answer's point, on the model as you gave it.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn dikin_get_residuals(
    solver: *mut DikinSolver,
    primal: *mut f64,
    dual: *mut f64,
    gap: *mut f64,
) -> i32 {
    unsafe {
        call(solver, |state| {
            let answer = state.answer()?;
            let found = answer.residuals.ok_or_else(|| lacks(answer, "residuals"))?;
            let outputs = [Output::value(primal, "primal")?, Output::value(dual, "dual")?, Output::value(gap, "gap")?];
            outputs.into_iter().zip([found.primal, found.dual, found.gap]).for_each(|(output, it)| output.fill([it]));
            Ok(())
        })
    }
}

/// The work of the last solve: its method's steps, all its simplex pivots, and its wall time.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn dikin_get_statistics(
    solver: *mut DikinSolver,
    iterations: *mut u64,
    pivots: *mut u64,
    seconds: *mut f64,
) -> i32 {
    unsafe {
        call(solver, |state| {
            let answer = state.answer()?;
            let (iterations, pivots) = (Output::value(iterations, "iterations")?, Output::value(pivots, "pivots")?);
            Output::value(seconds, "seconds")?.fill([answer.seconds]);
            iterations.fill([answer.iterations]);
            pivots.fill([answer.pivots]);
            Ok(())
        })
    }
}

/// Each column's value. Here and below, `count` must be the number of columns or of rows.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn dikin_get_values(solver: *mut DikinSolver, count: i32, values: *mut f64) -> i32 {
    unsafe { call(solver, |state| give(state, Axis::Columns, |answer| &answer.values, count, values, "values")) }
}

/// Each column's reduced cost: its cost minus the sum of its entries times their rows' duals.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn dikin_get_reduced_costs(solver: *mut DikinSolver, count: i32, reduced_costs: *mut f64) -> i32 {
    unsafe {
        call(solver, |state| {
            give(state, Axis::Columns, |answer| &answer.reduced_costs, count, reduced_costs, "reduced_costs")
        })
    }
}

/// Each row's activity: the sum of its entries times their columns' values.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn dikin_get_activities(solver: *mut DikinSolver, count: i32, activities: *mut f64) -> i32 {
    unsafe {
        call(solver, |state| give(state, Axis::Rows, |answer| &answer.activities, count, activities, "activities"))
    }
}

/// Each row's dual: the objective's change per unit of the row's bound.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn dikin_get_duals(solver: *mut DikinSolver, count: i32, duals: *mut f64) -> i32 {
    unsafe { call(solver, |state| give(state, Axis::Rows, |answer| &answer.duals, count, duals, "duals")) }
}

/// The proof that the model is infeasible: a multiplier for each row, positive on its lower bound and negative on its
/// upper one. There is none if a lower bound is above its own upper bound.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn dikin_get_farkas(solver: *mut DikinSolver, count: i32, farkas: *mut f64) -> i32 {
    unsafe { call(solver, |state| give(state, Axis::Rows, |answer| &answer.farkas, count, farkas, "farkas")) }
}

/// The proof that the model has no optimum: for each column, its step in a direction in which the objective improves
/// without limit.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn dikin_get_ray(solver: *mut DikinSolver, count: i32, ray: *mut f64) -> i32 {
    unsafe { call(solver, |state| give(state, Axis::Columns, |answer| &answer.ray, count, ray, "ray")) }
}

/// The optimal basis, as a DIKIN_BASIS_ number for each column and each row.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn dikin_get_basis(
    solver: *mut DikinSolver,
    column_count: i32,
    columns: *mut i32,
    row_count: i32,
    rows: *mut i32,
) -> i32 {
    unsafe {
        call(solver, |state| {
            let basis = basis_of(state.answer()?)?;
            let columns = Output::array(columns, column_count, basis.columns.len(), "columns")?;
            Output::array(rows, row_count, basis.rows.len(), "rows")?.fill(basis.rows.iter().copied().map(basis_code));
            columns.fill(basis.columns.iter().copied().map(basis_code));
            Ok(())
        })
    }
}

/// For each column, the least and the greatest cost at which the basis stays optimal. It needs the option "ranging".
#[unsafe(no_mangle)]
pub unsafe extern "C" fn dikin_get_cost_ranges(
    solver: *mut DikinSolver,
    count: i32,
    lower: *mut f64,
    upper: *mut f64,
) -> i32 {
    unsafe { call(solver, |state| give_ranges(state.answer()?, Axis::Columns, count, [lower, upper])) }
}

/// For each row, the least and the greatest right-hand side at which the basis stays optimal, in the same way.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn dikin_get_rhs_ranges(
    solver: *mut DikinSolver,
    count: i32,
    lower: *mut f64,
    upper: *mut f64,
) -> i32 {
    unsafe { call(solver, |state| give_ranges(state.answer()?, Axis::Rows, count, [lower, upper])) }
}

/// Writes the answer. The path ends in .json, .csv, .sol or .highs, and .gz or .bz2 may follow.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn dikin_write_solution(solver: *mut DikinSolver, path: *const c_char) -> i32 {
    unsafe {
        call(solver, |state| {
            let (answer, model) = state.answer_with_model()?;
            Ok(answer.write(arguments::path(path, "path")?, model)?)
        })
    }
}

/// Writes the optimal basis: in HiGHS's format if the path ends in .highs, and otherwise as an MPS basis file.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn dikin_write_basis(solver: *mut DikinSolver, path: *const c_char) -> i32 {
    unsafe {
        call(solver, |state| {
            let (answer, model) = state.answer_with_model()?;
            Ok(model.write_basis(arguments::path(path, "path")?, basis_of(answer)?)?)
        })
    }
}

/// The error for a part that the answer does not have.
fn lacks(answer: &Solution, part: &str) -> Failure {
    let detail = answer.message.as_ref().map(|message| format!(": {message}")).unwrap_or_default();
    Failure(
        DIKIN_ERROR_UNAVAILABLE,
        format!("the answer has no {part}; its status is {}{detail}", answer.status.name()),
    )
}

fn basis_of(answer: &Solution) -> Outcome<&Basis> {
    answer.basis.as_ref().ok_or_else(|| lacks(answer, "basis"))
}

/// Copies out the vector that `part` picks, which has an entry for each row or column unless it does not apply.
unsafe fn give(
    state: &State,
    axis: Axis,
    part: fn(&Solution) -> &[f64],
    count: i32,
    pointer: *mut f64,
    name: &str,
) -> Outcome {
    let (answer, length) = (state.answer()?, state.count(axis));
    let output = unsafe { Output::array(pointer, count, length, name) }?;
    if part(answer).len() != length {
        return Err(lacks(answer, &format!("`{name}`")));
    }
    output.fill(part(answer).iter().copied());
    Ok(())
}

unsafe fn give_ranges(answer: &Solution, axis: Axis, count: i32, [lower, upper]: [*mut f64; 2]) -> Outcome {
    let ranging = answer.ranging.as_ref().ok_or_else(|| lacks(answer, "ranges, which need the option `ranging`"))?;
    let ranges = if axis == Axis::Rows { &ranging.sides } else { &ranging.costs };
    let lower = unsafe { Output::array(lower, count, ranges.len(), "lower") }?;
    unsafe { Output::array(upper, count, ranges.len(), "upper") }?.fill(ranges.iter().map(|range| range.upper));
    lower.fill(ranges.iter().map(|range| range.lower));
    Ok(())
}
