//! A solution as the fields of `dikin.Result`, and back.

use std::time::Duration;

use dikin::{Basis, BasisStatus, GpuUsage, Method, Range, Ranging, Residuals, Solution, Status};
use numpy::{AllowTypeChange, PyArray1, PyArrayLike1};
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;
use pyo3::types::{IntoPyDict, PyDict};

/// The one of `choices` that `value` names.
fn named<T: Copy>(value: &Bound<'_, PyAny>, choices: &[T], name: fn(T) -> &'static str) -> PyResult<T> {
    dikin::internal::named(&value.extract::<String>()?, choices, name).map_err(PyValueError::new_err)
}

/// The fields of a `dikin.Result`. Those that are classes in Python are given as plain values.
pub fn to_fields(py: Python<'_>, solution: Solution) -> PyResult<Bound<'_, PyDict>> {
    let fields = PyDict::new(py);
    let triples =
        |ranges: &[Range]| PyArray1::from_iter(py, ranges.iter().flat_map(|it| [it.current, it.lower, it.upper]));
    fields.set_item("status", solution.status.name())?;
    fields.set_item("message", solution.message)?;
    fields.set_item("relaxed", solution.relaxed)?;
    fields.set_item("objective", solution.objective)?;
    fields.set_item("method", solution.method.name())?;
    fields.set_item("iterations", solution.iterations)?;
    fields.set_item("pivots", solution.pivots)?;
    fields.set_item("tolerance", solution.tolerance)?;
    fields.set_item("seconds", solution.seconds)?;
    let residuals =
        solution.residuals.map(|it| [("primal", it.primal), ("dual", it.dual), ("gap", it.gap)].into_py_dict(py));
    fields.set_item("residuals", residuals.transpose()?)?;
    fields.set_item("gpu", solution.gpu.map(|usage| gpu_fields(py, usage)).transpose()?)?;
    fields.set_item("basis", solution.basis.map(|basis| codes(py, &basis)))?;
    fields.set_item("ranging", solution.ranging.map(|ranging| (triples(&ranging.costs), triples(&ranging.sides))))?;
    let Solution { values, reduced_costs, activities, duals, farkas, ray, .. } = solution;
    for (name, vector) in VECTORS.into_iter().zip([values, reduced_costs, activities, duals, farkas, ray]) {
        fields.set_item(name, PyArray1::from_vec(py, vector))?;
    }
    Ok(fields)
}

/// The statuses of the columns and of the rows, as places in `BasisStatus::ALL`. A string for each would take longer
/// than many a warm solve.
pub type Codes<'py> = (Bound<'py, PyArray1<u8>>, Bound<'py, PyArray1<u8>>);

pub fn codes<'py>(py: Python<'py>, basis: &Basis) -> Codes<'py> {
    let encode = |statuses: &[BasisStatus]| PyArray1::from_iter(py, statuses.iter().map(|&status| status as u8));
    (encode(&basis.columns), encode(&basis.rows))
}

fn gpu_counts(usage: &mut GpuUsage) -> [(&'static str, &mut u64); 7] {
    [
        ("iterations", &mut usage.iterations),
        ("dispatches", &mut usage.dispatches),
        ("syncs", &mut usage.syncs),
        ("kkt_solves", &mut usage.kkt_solves),
        ("submits", &mut usage.submits),
        ("bytes_sent", &mut usage.bytes_sent),
        ("bytes_read", &mut usage.bytes_read),
    ]
}

fn gpu_fields(py: Python<'_>, mut usage: GpuUsage) -> PyResult<Bound<'_, PyDict>> {
    let fields = gpu_counts(&mut usage).map(|(name, count)| (name, *count)).into_py_dict(py)?;
    fields.set_item("host_seconds", usage.host_time.as_secs_f64())?;
    fields.set_item("adapter", usage.adapter).map(|()| fields)
}

const VECTORS: [&str; 6] = ["values", "reduced_costs", "activities", "duals", "farkas", "ray"];

pub fn vector(value: &Bound<'_, PyAny>) -> PyResult<Vec<f64>> {
    Ok(value.extract::<PyArrayLike1<f64, AllowTypeChange>>()?.as_array().to_vec())
}

pub fn basis(value: &Bound<'_, PyAny>) -> PyResult<Basis> {
    let statuses = |list: &str| -> PyResult<Vec<BasisStatus>> {
        value.getattr(list)?.try_iter()?.map(|status| named(&status?, BasisStatus::ALL, BasisStatus::name)).collect()
    };
    Ok(Basis::new(statuses("columns")?, statuses("rows")?))
}

fn ranges(triples: &Bound<'_, PyAny>) -> PyResult<Vec<Range>> {
    let numbers = vector(&triples.call_method0("ravel")?)?;
    Ok(numbers.as_chunks().0.iter().map(|&[current, lower, upper]| Range::new(current, lower, upper)).collect())
}

pub fn from_result(result: &Bound<'_, PyAny>) -> PyResult<Solution> {
    let field = |name: &str| result.getattr(name);
    let given = |name: &str| field(name).map(|value| (!value.is_none()).then_some(value));
    let status = named(&field("status")?, Status::ALL, Status::name)?;
    let mut solution = Solution::empty(status, named(&field("method")?, Method::ALL, Method::name)?);
    solution.message = field("message")?.extract()?;
    solution.relaxed = field("relaxed")?.extract()?;
    solution.objective = field("objective")?.extract()?;
    solution.iterations = field("iterations")?.extract()?;
    solution.pivots = field("pivots")?.extract()?;
    solution.tolerance = field("tolerance")?.extract()?;
    solution.seconds = field("seconds")?.extract()?;
    solution.basis = given("basis")?.as_ref().map(basis).transpose()?;
    if let Some(given) = given("residuals")? {
        let residuals = solution.residuals.insert(Residuals::default());
        residuals.primal = given.getattr("primal")?.extract()?;
        residuals.dual = given.getattr("dual")?.extract()?;
        residuals.gap = given.getattr("gap")?.extract()?;
    }
    if let Some(gpu) = given("gpu")? {
        let usage = solution.gpu.insert(GpuUsage::default());
        usage.adapter = gpu.getattr("adapter")?.extract()?;
        usage.host_time = Duration::try_from_secs_f64(gpu.getattr("host_seconds")?.extract()?).unwrap_or_default();
        for (name, count) in gpu_counts(usage) {
            *count = gpu.getattr(name)?.extract()?;
        }
    }
    if let Some(given) = given("ranging")? {
        let ranging = solution.ranging.insert(Ranging::default());
        ranging.costs = ranges(&given.getattr("costs")?)?;
        ranging.sides = ranges(&given.getattr("sides")?)?;
    }
    let Solution { values, reduced_costs, activities, duals, farkas, ray, .. } = &mut solution;
    for (name, target) in VECTORS.into_iter().zip([values, reduced_costs, activities, duals, farkas, ray]) {
        *target = vector(&field(name)?)?;
    }
    Ok(solution)
}
