//! A model, to and from NumPy's arrays.

use std::fs::File;
use std::ops::RangeInclusive;
use std::path::PathBuf;

use dikin::Sense;
use dikin::sprs::CsMatViewI;
use numpy::{PyArray1, PyReadonlyArray1};
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;

use crate::errors::raised;
use crate::patience::Watch;
use crate::solution::{self, Codes};

pub type Given<'py, T = f64> = PyReadonlyArray1<'py, T>;
type Array<'py, T = f64> = Bound<'py, PyArray1<T>>;

#[pyclass(frozen, module = "dikin._core")]
pub struct Model(pub dikin::Model);

/// The arguments of `dikin.Model`, by name.
#[derive(FromPyObject)]
#[pyo3(from_item_all)]
struct Parts<'py> {
    costs: Given<'py>,
    /// The matrix in CSC form: the values, the row indices and the columns' starts.
    matrix: (Given<'py>, Given<'py, i64>, Given<'py, i64>),
    column_lower: Given<'py>,
    column_upper: Given<'py>,
    row_lower: Given<'py>,
    row_upper: Given<'py>,
    maximize: bool,
    constant: f64,
    name: String,
    column_names: Option<Vec<String>>,
    row_names: Option<Vec<String>>,
    integer_columns: Vec<usize>,
}

pub fn ranges<'a>(lower: &'a Given, upper: &'a Given) -> PyResult<impl Iterator<Item = RangeInclusive<f64>> + 'a> {
    Ok(lower.as_slice()?.iter().zip(upper.as_slice()?).map(|(&lower, &upper)| lower..=upper))
}

fn ends<'py>(py: Python<'py>, bounds: impl Iterator<Item = RangeInclusive<f64>>) -> (Array<'py>, Array<'py>) {
    let (lower, upper) = bounds.map(RangeInclusive::into_inner).unzip();
    (PyArray1::from_vec(py, lower), PyArray1::from_vec(py, upper))
}

#[pymethods]
impl Model {
    #[new]
    fn new(parts: Parts<'_>) -> PyResult<Self> {
        let (costs, (values, rows, starts)) = (parts.costs.as_slice()?, &parts.matrix);
        let shape = (parts.row_lower.as_slice()?.len(), costs.len());
        let matrix = CsMatViewI::try_new_csc(shape, starts.as_slice()?, rows.as_slice()?, values.as_slice()?)
            .map_err(|(.., cause)| PyValueError::new_err(format!("the sparse matrix is malformed: {cause}")))?;
        let (columns, rows) =
            (ranges(&parts.column_lower, &parts.column_upper)?, ranges(&parts.row_lower, &parts.row_upper)?);
        let sense = if parts.maximize { Sense::Maximize } else { Sense::Minimize };
        let mut model = dikin::Model::from_sparse(sense, costs, matrix, columns, rows).map_err(raised)?;
        model.set_name(&parts.name);
        model.set_constant(parts.constant).map_err(raised)?;
        model.set_integer_columns(parts.integer_columns.iter().copied()).map_err(raised)?;
        parts.column_names.as_ref().map_or(Ok(()), |names| model.set_column_names(names)).map_err(raised)?;
        parts.row_names.as_ref().map_or(Ok(()), |names| model.set_row_names(names)).map_err(raised)?;
        Ok(Self(model))
    }

    #[staticmethod]
    fn read(py: Python<'_>, path: PathBuf) -> PyResult<Self> {
        let watch = Watch::default();
        let read = || match File::open(&path) {
            Ok(file) => dikin::Model::read_from(watch.stoppable(file), &path.display().to_string()),
            Err(_) => dikin::Model::read(&path),
        };
        watch.finish(py, None, read).map(Self)
    }

    fn write(&self, py: Python<'_>, path: PathBuf) -> PyResult<()> {
        py.detach(|| self.0.write(path)).map_err(raised)
    }

    fn read_basis<'py>(&self, py: Python<'py>, path: PathBuf) -> PyResult<(Codes<'py>, Option<String>)> {
        let (basis, notice) = py.detach(|| self.0.read_basis(path)).map_err(raised)?;
        Ok((solution::codes(py, &basis), notice))
    }

    /// The values of a start file, and its duals if it has any.
    fn read_start<'py>(&self, py: Python<'py>, path: PathBuf) -> PyResult<(Array<'py>, Array<'py>)> {
        let start = py.detach(|| self.0.read_start(path)).map_err(raised)?;
        Ok((PyArray1::from_vec(py, start.values), PyArray1::from_vec(py, start.duals)))
    }

    fn write_basis(&self, path: PathBuf, basis: &Bound<'_, PyAny>) -> PyResult<()> {
        let statuses = solution::basis(basis)?;
        basis.py().detach(|| self.0.write_basis(path, &statuses)).map_err(raised)
    }

    fn name(&self) -> &str {
        self.0.name()
    }

    fn notices(&self) -> Vec<String> {
        self.0.notices().to_vec()
    }

    fn maximize(&self) -> bool {
        self.0.sense() == Sense::Maximize
    }

    fn constant(&self) -> f64 {
        self.0.constant()
    }

    /// Rows, columns and nonzeros.
    fn sizes(&self) -> (usize, usize, usize) {
        (self.0.row_count(), self.0.column_count(), self.0.nonzero_count())
    }

    fn costs<'py>(&self, py: Python<'py>) -> Array<'py> {
        PyArray1::from_iter(py, self.0.costs())
    }

    fn matrix<'py>(&self, py: Python<'py>) -> (Array<'py>, Array<'py, u32>, Array<'py, u32>) {
        let (starts, rows, values) = self.0.matrix().into_raw_storage();
        (PyArray1::from_slice(py, values), PyArray1::from_slice(py, rows), PyArray1::from_slice(py, starts))
    }

    fn column_bounds<'py>(&self, py: Python<'py>) -> (Array<'py>, Array<'py>) {
        ends(py, self.0.column_bounds())
    }

    fn row_bounds<'py>(&self, py: Python<'py>) -> (Array<'py>, Array<'py>) {
        ends(py, self.0.row_bounds())
    }

    fn column_names(&self) -> Vec<&str> {
        self.0.column_names().collect()
    }

    fn row_names(&self) -> Vec<&str> {
        self.0.row_names().collect()
    }

    fn integer_columns(&self) -> Vec<usize> {
        self.0.integer_columns().collect()
    }
}
