//! The model that the LP reader builds, row by row.

use super::tokens::Relation;
use crate::io::token::quoted;
use crate::linalg::{NONE, Sparse};
use crate::lp::model::limits::{INFINITE_COEFFICIENT, admit, admit_nonzeros, widen};
use crate::lp::{Bounds, Model, NameTable, Names, Problem};

/// A row's repeated terms are merged early only once its terms exceed this plus twice the number of columns.
const FEW_TERMS: usize = 1024;

#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub(super) enum Kind {
    #[default]
    Continuous,
    General,
    Binary,
}

#[derive(Default)]
pub(super) struct Draft {
    pub column_names: NameTable,
    pub bounds: Vec<Bounds>,
    kinds: Vec<Kind>,
    pub constant: f64,
    /// The terms of the row or objective at hand.
    pub terms: Vec<(u32, f64)>,
    cost: Vec<f64>,
    /// The number of columns that the objective and the rows have named.
    used_columns: usize,
    labels: NameTable,
    label_lines: Vec<u32>,
    /// For each row, its label or `NONE`.
    row_labels: Vec<u32>,
    rows: Vec<Bounds>,
    row_ends: Vec<u32>,
    indices: Vec<u32>,
    values: Vec<f64>,
}

/// Applies "`relation` `value`" to `bounds`. Adding zero turns −0 into 0.
pub(super) fn restrict(bounds: &mut Bounds, relation: Relation, value: f64) -> Result<(), String> {
    if relation != Relation::Less {
        bounds.lower = widen(value + 0.0);
    }
    if relation != Relation::Greater {
        bounds.upper = widen(value + 0.0);
    }
    match bounds.lower < f64::INFINITY && bounds.upper > f64::NEG_INFINITY {
        true => Ok(()),
        false => Err("no value can meet this infinite bound".to_owned()),
    }
}

pub(super) fn finite(coefficient: f64) -> Result<f64, String> {
    if coefficient.abs() < INFINITE_COEFFICIENT { Ok(coefficient) } else { Err("a coefficient is infinite".to_owned()) }
}

impl Draft {
    /// The column of this name, which is added if it is new.
    #[inline]
    pub(super) fn column(&mut self, name: &[u8]) -> Result<usize, String> {
        if let Some(column) = self.column_names.find(name) {
            return Ok(column);
        }
        admit("column", name, self.bounds.len())?;
        self.bounds.push(Bounds::NONNEGATIVE);
        self.kinds.push(Kind::Continuous);
        self.cost.push(0.0);
        Ok(self.column_names.push(name))
    }

    #[inline]
    pub(super) fn add_term(&mut self, coefficient: f64, name: &[u8]) -> Result<(), String> {
        admit_nonzeros(self.values.len() + self.terms.len() + 1)?;
        let column = self.column(name)?;
        self.used_columns = self.used_columns.max(column + 1);
        self.terms.push((column as u32, finite(coefficient)?));
        // A row that repeats its columns without end must not fill the memory.
        if self.terms.len() > FEW_TERMS + 2 * self.bounds.len() {
            self.merge_terms();
        }
        Ok(())
    }

    /// Sums the terms of each column, in the file's order.
    fn merge_terms(&mut self) {
        self.terms.sort_by_key(|term| term.0);
        self.terms.dedup_by(|later, first| {
            let is_same = later.0 == first.0;
            first.1 += if is_same { later.1 } else { 0.0 };
            is_same
        });
    }

    /// Marks a column as general integer or binary. A binary column stays binary.
    pub(super) fn mark(&mut self, column: usize, kind: Kind) {
        if self.kinds[column] != Kind::Binary {
            self.kinds[column] = kind;
        }
    }

    /// Gives the next row its name.
    pub(super) fn label(&mut self, name: &[u8], line: u32) -> Result<(), String> {
        admit("row", name, self.rows.len())?;
        if let Some(label) = self.labels.find(name) {
            return Err(format!(
                "row {} is declared twice, on lines {} and {line}",
                quoted(name),
                self.label_lines[label]
            ));
        }
        self.label_lines.push(line);
        self.row_labels.push(self.labels.push(name) as u32);
        Ok(())
    }

    /// The row at hand, for a message about a later token.
    pub(super) fn open_row(&self) -> String {
        match self.row_labels.get(self.rows.len()).map(|&label| label as usize) {
            Some(label) => format!("row {} of line {}", quoted(self.labels.get(label)), self.label_lines[label]),
            None => "the row before this".to_owned(),
        }
    }

    pub(super) fn end_objective(&mut self) -> Result<(), String> {
        for (column, coefficient) in self.terms.drain(..) {
            self.cost[column as usize] = finite(self.cost[column as usize] + coefficient)?;
        }
        Ok(())
    }

    pub(super) fn end_row(&mut self, bounds: Bounds) -> Result<(), String> {
        admit("row", &[], self.rows.len())?;
        self.merge_terms();
        for &(column, sum) in &self.terms {
            if finite(sum)? != 0.0 {
                self.indices.push(column);
                self.values.push(sum);
            }
        }
        self.terms.clear();
        self.row_ends.push(self.values.len() as u32);
        self.rows.push(bounds);
        self.row_labels.resize(self.rows.len(), NONE);
        Ok(())
    }

    /// The model, as a minimisation.
    pub(super) fn finish(mut self) -> Model {
        let row_names = self.row_names();
        let unused = self.bounds.len() - self.used_columns;
        for (bounds, _) in self.bounds.iter_mut().zip(&self.kinds).filter(|column| *column.1 == Kind::Binary) {
            *bounds = Bounds::new(bounds.lower.max(0.0), bounds.upper.min(1.0));
        }
        self.row_ends.insert(0, 0);
        let matrix = Sparse::new(self.bounds.len(), self.row_ends, self.indices, self.values).transposed();
        let problem = Problem { matrix, cost: self.cost, offset: self.constant, columns: self.bounds, rows: self.rows };
        let mut model = Model::new(problem, self.column_names.into_names(&[]), row_names);
        model.integers =
            (0..).zip(self.kinds).filter(|column| column.1 != Kind::Continuous).map(|column| column.0).collect();
        if unused > 0 {
            let first = quoted(model.column_names.get(self.used_columns).as_bytes());
            model
                .notices
                .push(format!("columns that are in neither the objective nor a row, such as {first}: {unused}"));
        }
        model
    }

    /// The names of all rows. A row without a label is named `R` and its number, from 1.
    fn row_names(&mut self) -> Names {
        if !self.row_labels.contains(&NONE) {
            return std::mem::take(&mut self.labels).into_names(&[]);
        }
        let mut names = NameTable::default();
        for (row, &label) in self.row_labels.iter().enumerate() {
            if label == NONE {
                let mut name = format!("R{}", row + 1).into_bytes();
                while self.labels.find(&name).is_some() {
                    name.push(b'_');
                }
                names.push(&name);
            } else {
                names.push(self.labels.get(label as usize));
            }
        }
        names.into_names(&[])
    }

    pub(super) fn column_text(&self, column: usize) -> String {
        quoted(self.column_names.get(column))
    }
}
