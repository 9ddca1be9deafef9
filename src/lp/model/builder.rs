//! Models made in code.

use std::ops::{Bound, RangeBounds};

use super::limits::{self, INFINITE_COEFFICIENT};
use super::{Model, NameTable, Sense};
use crate::linalg::Sparse;
use crate::lp::problem::{Bounds, Problem};
use crate::runtime::Error;

/// Builds a [`Model`] from columns, and rows over them. A call that fails changes nothing.
///
/// Bounds are ranges, such as `0.0..`, `..=12.0`, `4.0..=4.0` or `..`; an open end counts as closed.
///
/// ```
/// use dikin::{ModelBuilder, Sense};
///
/// let mut builder = ModelBuilder::new("workshop", Sense::Maximize);
/// let chairs = builder.add_column("chairs", 6.0, 0.0..)?;
/// let desks = builder.add_column("desks", 8.0, 0.0..=5.0)?;
/// builder.add_row("labour", ..=12.0, [(chairs, 1.0), (desks, 2.0)])?;
/// assert_eq!(builder.build().nonzero_count(), 2);
/// # Ok::<(), dikin::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct ModelBuilder {
    name: String,
    sense: Sense,
    constant: f64,
    cost: Vec<f64>,
    columns: Vec<Bounds>,
    rows: Vec<Bounds>,
    column_names: NameTable,
    row_names: NameTable,
    row_starts: Vec<u32>,
    indices: Vec<u32>,
    values: Vec<f64>,
}

impl ModelBuilder {
    /// A model with no rows and no columns.
    pub fn new(name: impl Into<String>, sense: Sense) -> Self {
        Self {
            name: name.into(),
            sense,
            constant: 0.0,
            cost: Vec::new(),
            columns: Vec::new(),
            rows: Vec::new(),
            column_names: NameTable::default(),
            row_names: NameTable::default(),
            row_starts: vec![0],
            indices: Vec::new(),
            values: Vec::new(),
        }
    }

    /// Sets the objective's constant term.
    pub fn set_constant(&mut self, constant: f64) -> Result<(), Error> {
        self.constant =
            coefficient(constant).map_err(|cause| Error::Invalid(format!("the objective's constant: {cause}")))?;
        Ok(())
    }

    /// Adds a variable, and returns its index.
    pub fn add_column(&mut self, name: &str, cost: f64, bounds: impl RangeBounds<f64>) -> Result<usize, Error> {
        let invalid = |cause: String| Error::Invalid(format!("column {}: {cause}", name.escape_debug()));
        admit("column", name, &self.column_names).map_err(invalid)?;
        let (cost, bounds) = (coefficient(cost).map_err(invalid)?, interval(bounds).map_err(invalid)?);
        self.cost.push(cost);
        self.columns.push(bounds);
        Ok(self.column_names.push(name.as_bytes()))
    }

    /// Adds a constraint on a sum of (column, coefficient) terms, each column at most once, and returns its index.
    pub fn add_row(
        &mut self,
        name: &str,
        bounds: impl RangeBounds<f64>,
        terms: impl IntoIterator<Item = (usize, f64)>,
    ) -> Result<usize, Error> {
        let invalid = |cause: String| Error::Invalid(format!("row {}: {cause}", name.escape_debug()));
        admit("row", name, &self.row_names).map_err(invalid)?;
        let bounds = interval(bounds).map_err(invalid)?;
        let mut terms: Vec<_> = terms.into_iter().collect();
        terms.sort_unstable_by_key(|term| term.0);
        for &(column, value) in &terms {
            coefficient(value).map_err(invalid)?;
            if column >= self.columns.len() {
                return Err(invalid(format!("there is no column {column}")));
            }
        }
        if let Some(pair) = terms.windows(2).find(|pair| pair[0].0 == pair[1].0) {
            return Err(invalid(format!("column {} has two terms", pair[0].0)));
        }
        limits::admit_nonzeros(self.values.len() + terms.len()).map_err(invalid)?;
        for (column, value) in terms.into_iter().filter(|term| term.1 != 0.0) {
            self.indices.push(column as u32);
            self.values.push(value);
        }
        self.row_starts.push(self.values.len() as u32);
        self.rows.push(bounds);
        Ok(self.row_names.push(name.as_bytes()))
    }

    /// The finished model.
    pub fn build(self) -> Model {
        let matrix = Sparse::new(self.columns.len(), self.row_starts, self.indices, self.values).transposed();
        let problem =
            Problem { matrix, cost: self.cost, offset: self.constant, columns: self.columns, rows: self.rows };
        let mut model = Model::new(problem, self.column_names.into_names(&[]), self.row_names.into_names(&[]));
        model.name = self.name;
        model.set_sense(self.sense);
        model
    }
}

/// Checks that `name` is a valid name for one more row or column, and is not among `others`.
pub(super) fn admit(kind: &str, name: &str, others: &NameTable) -> Result<(), String> {
    limits::admit(kind, name.as_bytes(), others.len())?;
    match others.find(name.as_bytes()) {
        Some(_) => Err("the name is taken".to_owned()),
        None if name.is_empty() => Err("the name is empty".to_owned()),
        None if name.contains(['\n', '\r', '\0']) => Err("the name holds a line end or a zero byte".to_owned()),
        None => Ok(()),
    }
}

pub(super) fn coefficient(value: f64) -> Result<f64, String> {
    if value.abs() < INFINITE_COEFFICIENT { Ok(value) } else { Err(format!("{value:e} is not a finite coefficient")) }
}

pub(super) fn interval(range: impl RangeBounds<f64>) -> Result<Bounds, String> {
    let end = |bound: Bound<&f64>, absent: f64| match bound {
        Bound::Included(&value) | Bound::Excluded(&value) => limits::widen(value),
        Bound::Unbounded => absent,
    };
    let (lower, upper) = (end(range.start_bound(), f64::NEG_INFINITY), end(range.end_bound(), f64::INFINITY));
    match lower < f64::INFINITY && upper > f64::NEG_INFINITY {
        true => Ok(Bounds::new(lower, upper)),
        false => Err(format!("no number can lie between {lower} and {upper}")),
    }
}
