//! A solver that keeps its model and its basis, changed by NumPy's arrays.

use std::ops::RangeInclusive;

use dikin::sprs::CsMatViewI;
use dikin::{Options, Sense};
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;
use pyo3::types::PyDict;

use crate::errors::raised;
use crate::model::{Given, Model, ranges};
use crate::patience::Watch;
use crate::{options, solution};

#[pyclass(module = "dikin._core")]
pub struct Solver(dikin::Solver);

/// A matrix: whether it is stored by rows, its shape, its values, their indices, and where each line starts.
#[derive(FromPyObject)]
struct Matrix<'py>(bool, (usize, usize), Given<'py>, Given<'py, i64>, Given<'py, i64>);

impl Matrix<'_> {
    fn view(&self) -> PyResult<CsMatViewI<'_, f64, i64>> {
        let Self(is_by_rows, shape, values, indices, starts) = self;
        let (values, indices, starts) = (values.as_slice()?, indices.as_slice()?, starts.as_slice()?);
        match is_by_rows {
            true => CsMatViewI::try_new(*shape, starts, indices, values),
            false => CsMatViewI::try_new_csc(*shape, starts, indices, values),
        }
        .map_err(|(.., cause)| PyValueError::new_err(format!("the sparse matrix is malformed: {cause}")))
    }
}

fn indices(given: &Given<'_, i64>) -> PyResult<Vec<usize>> {
    let check = |&index: &i64| usize::try_from(index).map_err(|_| format!("the index {index} is negative"));
    given.as_slice()?.iter().map(check).collect::<Result<_, _>>().map_err(PyValueError::new_err)
}

fn texts(names: &Option<Vec<String>>) -> Option<Vec<&str>> {
    names.as_ref().map(|names| names.iter().map(String::as_str).collect())
}

/// `bounds` with the ends that are given.
fn merged(
    mut bounds: Vec<RangeInclusive<f64>>,
    [lower, upper]: [Option<Given<'_>>; 2],
) -> PyResult<Vec<RangeInclusive<f64>>> {
    if let Some(lower) = lower {
        bounds.iter_mut().zip(lower.as_slice()?).for_each(|(bounds, &lower)| *bounds = lower..=*bounds.end());
    }
    if let Some(upper) = upper {
        bounds.iter_mut().zip(upper.as_slice()?).for_each(|(bounds, &upper)| *bounds = *bounds.start()..=upper);
    }
    Ok(bounds)
}

#[pymethods]
impl Solver {
    #[new]
    fn new(model: &Model, options: &Bound<'_, PyDict>) -> PyResult<Self> {
        dikin::internal::require_room(&model.0).map_err(raised)?;
        dikin::Solver::new(model.0.clone(), &options::parse(options)?).map(Self).map_err(raised)
    }

    fn model(&mut self) -> Model {
        Model(self.0.model().clone())
    }

    /// The names of the columns and of the rows, from these indices on.
    fn names(&mut self, column: usize, row: usize) -> (Vec<&str>, Vec<&str>) {
        let model = self.0.model();
        (model.column_names().skip(column).collect(), model.row_names().skip(row).collect())
    }

    fn add_columns(
        &mut self,
        costs: Given<'_>,
        matrix: Matrix<'_>,
        bounds: (Given<'_>, Given<'_>),
        names: Option<Vec<String>>,
    ) -> PyResult<()> {
        let bounds = ranges(&bounds.0, &bounds.1)?;
        self.0.add_columns(costs.as_slice()?, matrix.view()?, bounds, texts(&names).as_deref()).map_err(raised)
    }

    fn add_rows(
        &mut self,
        matrix: Matrix<'_>,
        bounds: (Given<'_>, Given<'_>),
        names: Option<Vec<String>>,
    ) -> PyResult<()> {
        self.0.add_rows(matrix.view()?, ranges(&bounds.0, &bounds.1)?, texts(&names).as_deref()).map_err(raised)
    }

    fn set_costs(&mut self, columns: Given<'_, i64>, costs: Given<'_>) -> PyResult<()> {
        self.0.set_costs(&indices(&columns)?, costs.as_slice()?).map_err(raised)
    }

    fn set_maximize(&mut self, maximize: bool) {
        self.0.set_sense(if maximize { Sense::Maximize } else { Sense::Minimize });
    }

    fn set_constant(&mut self, constant: f64) -> PyResult<()> {
        self.0.set_constant(constant).map_err(raised)
    }

    fn set_column_bounds(&mut self, columns: Given<'_, i64>, ends: [Option<Given<'_>>; 2]) -> PyResult<()> {
        let columns = indices(&columns)?;
        let bounds = merged(self.0.column_bounds(&columns).map_err(raised)?, ends)?;
        self.0.set_column_bounds(&columns, bounds).map_err(raised)
    }

    fn set_row_bounds(&mut self, rows: Given<'_, i64>, ends: [Option<Given<'_>>; 2]) -> PyResult<()> {
        let rows = indices(&rows)?;
        let bounds = merged(self.0.row_bounds(&rows).map_err(raised)?, ends)?;
        self.0.set_row_bounds(&rows, bounds).map_err(raised)
    }

    fn set_coefficients(&mut self, rows: Given<'_, i64>, columns: Given<'_, i64>, values: Given<'_>) -> PyResult<()> {
        self.0.set_coefficients(&indices(&rows)?, &indices(&columns)?, values.as_slice()?).map_err(raised)
    }

    fn delete_rows(&mut self, rows: Given<'_, i64>) -> PyResult<()> {
        self.0.delete_rows(&indices(&rows)?).map_err(raised)
    }

    fn delete_columns(&mut self, columns: Given<'_, i64>) -> PyResult<()> {
        self.0.delete_columns(&indices(&columns)?).map_err(raised)
    }

    /// As the module's `solve`, with `options` in place of the earlier ones.
    fn solve<'py>(
        &mut self,
        options: &Bound<'py, PyDict>,
        poll: &Bound<'py, PyAny>,
        has_callback: bool,
    ) -> PyResult<(Bound<'py, PyDict>, Option<PyErr>)> {
        let (mut settings, watch) = (options::parse(options)?, Watch::default());
        let mut work = |options: &Options| self.0.set_options(options).and_then(|()| self.0.solve());
        let (solution, interruption) = if has_callback {
            watch.attach(&mut settings, true);
            watch.run(poll.py(), Some(poll), || work(&settings))?
        } else {
            watch.run_here(poll, settings, work)
        };
        Ok((solution::to_fields(poll.py(), solution.map_err(raised)?)?, interruption))
    }
}
