//! `dikin._core`: the crate's models and solves as Python objects. `dikin/_core.pyi` gives their types.

mod errors;
mod model;
mod options;
mod patience;
mod solution;
mod solver;

use std::ffi::OsString;

use pyo3::prelude::*;
use pyo3::types::PyDict;

use errors::raised;
use model::Model;
use patience::Watch;

/// Solves `model`. Returns the fields of the solution, and the exception that cut the solve short, if any.
#[pyfunction]
fn solve<'py>(
    model: &Model,
    options: &Bound<'py, PyDict>,
    poll: &Bound<'py, PyAny>,
    has_callback: bool,
) -> PyResult<(Bound<'py, PyDict>, Option<PyErr>)> {
    let (mut settings, watch) = (options::parse(options)?, Watch::default());
    watch.attach(&mut settings, has_callback);
    let (solution, interruption) = watch.run(poll.py(), Some(poll), || dikin::solve(&model.0, &settings))?;
    Ok((solution::to_fields(poll.py(), solution.map_err(raised)?)?, interruption))
}

/// Explains `model`. Returns the short report, the full one and the JSON, and the conflict as a model.
#[pyfunction]
fn explain(
    model: &Model,
    options: &Bound<'_, PyDict>,
    poll: &Bound<'_, PyAny>,
) -> PyResult<([String; 3], Option<Model>)> {
    let (mut settings, watch) = (options::parse(options)?, Watch::default());
    watch.attach(&mut settings, false);
    let explanation = watch.finish(poll.py(), Some(poll), || dikin::explain(&model.0, &settings))?;
    let texts = [explanation.report(&model.0), explanation.full_report(&model.0), explanation.to_json(&model.0)];
    Ok((texts, explanation.conflict_model.map(Model)))
}

/// Returns why `result` does not prove its status, or `None` if it does.
#[pyfunction]
fn check(model: &Model, result: &Bound<'_, PyAny>, tolerance: f64) -> PyResult<Option<String>> {
    dikin::internal::require_room(&model.0).map_err(raised)?;
    let solution = solution::from_result(result)?;
    Ok(result.py().detach(|| dikin::check(&model.0, &solution, tolerance).fault))
}

/// Whether the values pass the checker's tests of a feasible point.
#[pyfunction]
fn is_feasible(py: Python<'_>, model: &Model, values: Vec<f64>, tolerance: f64) -> bool {
    py.detach(|| dikin::internal::is_feasible(&model.0, &values, tolerance))
}

/// Writes `result` to a solution file. Only the names and sizes of `model` are used.
#[pyfunction]
fn write_result(model: &Model, result: &Bound<'_, PyAny>, path: std::path::PathBuf) -> PyResult<()> {
    let solution = solution::from_result(result)?;
    result.py().detach(|| solution.write(path, &model.0)).map_err(raised)
}

/// The fields of a JSON solution file, and the names of its columns and of its rows.
#[pyfunction]
fn read_result(py: Python<'_>, path: std::path::PathBuf) -> PyResult<(Bound<'_, PyDict>, [Vec<String>; 2])> {
    let (solution, names) = py.detach(|| dikin::internal::read_json_answer(&path)).map_err(raised)?;
    Ok((solution::to_fields(py, solution)?, names))
}

/// Runs the `dikin` command, and returns its exit status.
#[pyfunction]
fn run_command(py: Python<'_>, arguments: Vec<OsString>) -> u8 {
    py.detach(|| dikin::cli::run(arguments))
}

#[pymodule]
fn _core(module: &Bound<'_, PyModule>) -> PyResult<()> {
    module.add("VERSION", env!("CARGO_PKG_VERSION"))?;
    module.add("OPTIONS", options::keywords())?;
    module.add("BASIS_STATUSES", dikin::BasisStatus::ALL.iter().map(|status| status.name()).collect::<Vec<_>>())?;
    module.add_class::<Model>()?;
    module.add_class::<solver::Solver>()?;
    module.add_function(wrap_pyfunction!(solve, module)?)?;
    module.add_function(wrap_pyfunction!(explain, module)?)?;
    module.add_function(wrap_pyfunction!(check, module)?)?;
    module.add_function(wrap_pyfunction!(is_feasible, module)?)?;
    module.add_function(wrap_pyfunction!(write_result, module)?)?;
    module.add_function(wrap_pyfunction!(read_result, module)?)?;
    module.add_function(wrap_pyfunction!(run_command, module)?)
}
