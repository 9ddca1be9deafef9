//! Builds a model from arrays, and reads its arrays back.

use std::collections::BTreeSet;
use std::ops::{RangeBounds, RangeInclusive};

use sprs::{CsMatViewI, SpIndex};

use super::builder::{admit, coefficient, interval};
use super::limits::{MOST_NONZEROS, MOST_ROWS_OR_COLUMNS};
use super::{Model, NameTable, Names, Sense};
use crate::linalg::SparseBuilder;
use crate::lp::problem::{Bounds, Problem};
use crate::runtime::Error;

impl Model {
    /// The model with this constraint matrix, stored by rows or by columns. Bounds are ranges, as for a
    /// [`ModelBuilder`](crate::ModelBuilder). The columns are named `x0`, `x1`, … and the rows `r0`, `r1`, ….
    ///
    /// ```
    /// use dikin::{Model, Options, Sense, sprs::CsMat};
    ///
    /// let matrix = CsMat::new((1, 2), vec![0, 2], vec![0, 1], vec![1.0, 2.0]);
    /// let model = Model::from_sparse(Sense::Maximize, &[6.0, 8.0], matrix.view(), [0.0..=4.0, 0.0..=5.0], [..=12.0])?;
    /// assert_eq!(dikin::solve(&model, &Options::new())?.values, [4.0, 4.0]);
    /// # Ok::<(), dikin::Error>(())
    /// ```
    ///
    /// # Errors
    /// If the sizes differ, a coefficient is not finite, or no number can meet a bound.
    pub fn from_sparse<Index: SpIndex, Pointer: SpIndex>(
        sense: Sense,
        costs: &[f64],
        matrix: CsMatViewI<'_, f64, Index, Pointer>,
        column_bounds: impl IntoIterator<Item = impl RangeBounds<f64>>,
        row_bounds: impl IntoIterator<Item = impl RangeBounds<f64>>,
    ) -> Result<Self, Error> {
        let (nrows, ncols) = matrix.shape();
        if nrows.max(ncols) > MOST_ROWS_OR_COLUMNS || matrix.nnz() > MOST_NONZEROS {
            let limits = format!("{MOST_ROWS_OR_COLUMNS} rows or columns and {MOST_NONZEROS} nonzeros");
            return Err(Error::Invalid(format!("the model is over the limits of {limits}")));
        }
        let mut lines = SparseBuilder::with_capacity(matrix.outer_dims(), matrix.nnz());
        for (outer, line) in matrix.outer_iterator().enumerate() {
            for (inner, &value) in line.iter() {
                let (row, column) = if matrix.is_csc() { (inner, outer) } else { (outer, inner) };
                coefficient(value).map_err(|cause| Error::Invalid(format!("row {row}, column {column}: {cause}")))?;
            }
            lines.push_column(line.iter().map(|(inner, &value)| (inner, value)).filter(|entry| entry.1 != 0.0));
        }
        let lines = lines.finish(matrix.inner_dims());
        let mut model = Self::numbered(Problem {
            cost: checked("column", "costs", ncols, costs.iter().copied().map(coefficient))?,
            offset: 0.0,
            columns: checked("column", "bounds", ncols, column_bounds.into_iter().map(interval))?,
            rows: checked("row", "bounds", nrows, row_bounds.into_iter().map(interval))?,
            matrix: if matrix.is_csc() { lines } else { lines.transposed() },
        });
        model.set_sense(sense);
        Ok(model)
    }

    /// Gives the model a name.
    pub fn set_name(&mut self, name: impl Into<String>) {
        self.name = name.into();
    }

    /// Sets the objective's constant term, which must be finite.
    pub fn set_constant(&mut self, constant: f64) -> Result<(), Error> {
        let constant =
            coefficient(constant).map_err(|cause| Error::Invalid(format!("the objective's constant: {cause}")));
        self.problem.offset = self.sense.sign() * constant?;
        Ok(())
    }

    /// Names every column. The names must be distinct.
    pub fn set_column_names(&mut self, names: impl IntoIterator<Item = impl AsRef<str>>) -> Result<(), Error> {
        self.column_names = distinct("column", self.column_count(), names)?;
        Ok(())
    }

    /// Names every row. The names must be distinct.
    pub fn set_row_names(&mut self, names: impl IntoIterator<Item = impl AsRef<str>>) -> Result<(), Error> {
        self.row_names = distinct("row", self.row_count(), names)?;
        Ok(())
    }

    /// Marks these columns, and no others, as integer. Written files keep the marks, and a solve refuses them unless
    /// [`Options::relax`](crate::Options::relax) is on.
    pub fn set_integer_columns(&mut self, columns: impl IntoIterator<Item = usize>) -> Result<(), Error> {
        let columns: BTreeSet<usize> = columns.into_iter().collect();
        if let Some(column) = columns.last().filter(|&&column| column >= self.column_count()) {
            return Err(Error::Invalid(format!("there is no column {column}")));
        }
        self.integers = columns.into_iter().map(|column| column as u32).collect();
        Ok(())
    }

    /// The columns that are marked as integer, in order.
    pub fn integer_columns(&self) -> impl ExactSizeIterator<Item = usize> {
        self.integers.iter().map(|&column| column as usize)
    }

    /// The constraint matrix, by columns.
    pub fn matrix(&self) -> CsMatViewI<'_, f64, u32> {
        self.problem.matrix.view()
    }

    /// Each column's coefficient in the objective.
    pub fn costs(&self) -> impl ExactSizeIterator<Item = f64> {
        self.problem.cost.iter().map(|cost| self.sense.sign() * cost + 0.0)
    }

    /// The objective's constant term.
    pub fn constant(&self) -> f64 {
        self.sense.sign() * self.problem.offset + 0.0
    }

    /// The bounds of each column, infinite where there is none.
    pub fn column_bounds(&self) -> impl ExactSizeIterator<Item = RangeInclusive<f64>> {
        ranges(&self.problem.columns)
    }

    /// The bounds of each row, infinite where there is none.
    pub fn row_bounds(&self) -> impl ExactSizeIterator<Item = RangeInclusive<f64>> {
        ranges(&self.problem.rows)
    }
}

fn ranges(bounds: &[Bounds]) -> impl ExactSizeIterator<Item = RangeInclusive<f64>> {
    bounds.iter().map(|bounds| bounds.lower..=bounds.upper)
}

/// The `count` entries, one for each row or each column, if all are valid.
pub(super) fn checked<T>(
    kind: &str,
    what: &str,
    count: usize,
    entries: impl Iterator<Item = Result<T, String>>,
) -> Result<Vec<T>, Error> {
    let placed = |(index, entry): (usize, Result<T, String>)| entry.map_err(|cause| format!("{kind} {index}: {cause}"));
    let entries: Vec<T> =
        entries.take(count + 1).enumerate().map(placed).collect::<Result<_, _>>().map_err(Error::Invalid)?;
    let given = if entries.len() > count { "more".to_owned() } else { entries.len().to_string() };
    match entries.len() == count {
        true => Ok(entries),
        false => Err(Error::Invalid(format!("there are {count} {kind}s, but {what} for {given}"))),
    }
}

fn distinct(kind: &str, count: usize, names: impl IntoIterator<Item = impl AsRef<str>>) -> Result<Names, Error> {
    let mut table = NameTable::default();
    let mut add = |name: &str| admit(kind, name, &table).map(|()| table.push(name.as_bytes()));
    checked(kind, "names", count, names.into_iter().map(|name| add(name.as_ref())))?;
    Ok(table.into_names(&[]))
}
