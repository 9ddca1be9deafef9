//! Changes a model. A change that fails has changed nothing.
//!
//! New matrix entries wait in a list until the model is next read, so that a change costs in proportion to its size.

use std::ops::RangeBounds;

use sprs::{CsMatViewI, SpIndex};

use super::Model;
use super::arrays::checked;
use super::builder::{admit, coefficient, interval};
use super::limits::{MOST_ROWS_OR_COLUMNS, admit_nonzeros};
use super::names::{NameTable, Names};
use crate::linalg::{NONE, SparseBuilder};
use crate::lp::problem::Bounds;
use crate::runtime::Error;

/// The rows or the columns of a model.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Axis {
    /// The constraints.
    Rows,
    /// The variables.
    Columns,
}

impl Axis {
    fn noun(self) -> &'static str {
        ["row", "column"][self as usize]
    }
}

/// How a matrix has changed.
pub(crate) struct Reshaping {
    /// The earlier index of each row and of each column, or `NONE` for a new one.
    pub rows: Vec<u32>,
    pub columns: Vec<u32>,
    /// Whether rows and columns have only been appended, so that the earlier matrix is a corner of this one.
    pub only_appends: bool,
}

/// What is known of the lines of one axis.
struct Register {
    origins: Vec<u32>,
    /// The names, from the first time that one is added.
    table: Option<NameTable>,
    /// The least number that a generated name may have. It never falls, so a deleted line's name is not used again.
    next_number: usize,
}

/// A column and a row, and the value there.
type Entry = ((u32, u32), f64);

pub(crate) struct Editor {
    /// The model, whose matrix lacks the `entries` and any lines that have been added since it was last read.
    pub model: Model,
    /// A later entry replaces an earlier one, and a zero deletes it.
    entries: Vec<Entry>,
    lines: [Register; 2],
    has_new_lines: bool,
    has_other_changes: bool,
}

impl Editor {
    pub(crate) fn new(model: Model) -> Self {
        let lines = |count: usize| Register { origins: (0..count as u32).collect(), table: None, next_number: count };
        let lines = [model.row_count(), model.column_count()].map(lines);
        Self { model, entries: Vec::new(), lines, has_new_lines: false, has_other_changes: false }
    }

    fn count(&self, axis: Axis) -> usize {
        self.lines[axis as usize].origins.len()
    }

    pub(crate) fn bounds(&mut self, axis: Axis) -> &mut Vec<Bounds> {
        if axis == Axis::Rows { &mut self.model.problem.rows } else { &mut self.model.problem.columns }
    }

    fn names(&mut self, axis: Axis) -> &mut Names {
        if axis == Axis::Rows { &mut self.model.row_names } else { &mut self.model.column_names }
    }

    pub(crate) fn check_indices(&self, axis: Axis, indices: &[usize]) -> Result<(), Error> {
        let (noun, count) = (axis.noun(), self.count(axis));
        let stray = indices.iter().find(|&&index| index >= count);
        stray.map_or(Ok(()), |index| Err(Error::Invalid(format!("there is no {noun} {index}: the model has {count}"))))
    }

    /// Adds the rows of `matrix`, or its columns with their `costs`.
    pub(crate) fn add<Index: SpIndex, Pointer: SpIndex>(
        &mut self,
        axis: Axis,
        costs: &[f64],
        matrix: CsMatViewI<'_, f64, Index, Pointer>,
        bounds: impl IntoIterator<Item = impl RangeBounds<f64>>,
        names: Option<&[&str]>,
    ) -> Result<(), Error> {
        let ((nrows, ncols), first, is_row) = (matrix.shape(), self.count(axis), axis == Axis::Rows);
        let (count, length, across) = if is_row { (nrows, ncols, Axis::Columns) } else { (ncols, nrows, Axis::Rows) };
        if length != self.count(across) {
            let (noun, wanted) = (across.noun(), self.count(across));
            return Err(Error::Invalid(format!("the matrix has {length} {noun}s, but the model has {wanted}")));
        } else if count > MOST_ROWS_OR_COLUMNS - first {
            return Err(Error::Invalid(format!(
                "the model is over the limit of {MOST_ROWS_OR_COLUMNS} {}s",
                axis.noun()
            )));
        }
        let kind = if is_row { "new row" } else { "new column" };
        let costs = checked(kind, "costs", if is_row { 0 } else { count }, costs.iter().copied().map(coefficient))?;
        let bounds = checked(kind, "bounds", count, bounds.into_iter().map(interval))?;
        let place = |(&value, (row, column)): (&f64, (Index, Index))| match is_row {
            true => (first + row.index(), column.index(), value),
            false => (row.index(), first + column.index(), value),
        };
        let entries = self.checked_entries(matrix.iter().map(place))?;
        self.add_names(axis, count, names)?;

        let sign = self.model.sense.sign();
        self.model.problem.cost.extend(costs.into_iter().map(|cost| sign * cost));
        self.bounds(axis).extend(bounds);
        self.entries.extend(entries);
        self.lines[axis as usize].origins.resize(first + count, NONE);
        self.has_new_lines |= count > 0;
        Ok(())
    }

    fn checked_entries(&self, entries: impl Iterator<Item = (usize, usize, f64)>) -> Result<Vec<Entry>, Error> {
        let check = |(row, column, value)| match coefficient(value) {
            Ok(value) => Ok(((column as u32, row as u32), value)),
            Err(cause) => Err(Error::Invalid(format!("row {row}, column {column}: {cause}"))),
        };
        let entries: Vec<_> = entries.map(check).collect::<Result<_, _>>()?;
        admit_nonzeros(self.model.nonzero_count() + self.entries.len() + entries.len()).map_err(Error::Invalid)?;
        Ok(entries)
    }

    /// Adds `count` names: the given ones, or else a letter with the next free numbers.
    fn add_names(&mut self, axis: Axis, count: usize, given: Option<&[&str]>) -> Result<(), Error> {
        let names = if axis == Axis::Rows { &mut self.model.row_names } else { &mut self.model.column_names };
        let Register { table, next_number, origins } = &mut self.lines[axis as usize];
        let (table, mut new) = (table.get_or_insert_with(|| NameTable::of(names)), NameTable::default());
        if let Some(given) = given {
            let mut check = |name: &str| {
                admit(axis.noun(), name, table).and(admit(axis.noun(), name, &new)).map(|()| new.push(name.as_bytes()))
            };
            checked(&format!("new {}", axis.noun()), "names", count, given.iter().map(|name| check(name)))?;
        }
        let mut add = |name: &str, table: &mut NameTable| {
            table.push(name.as_bytes());
            names.push(name);
        };
        given.unwrap_or_default().iter().for_each(|name| add(name, table));
        *next_number = origins.len().max(*next_number);
        while table.len() < origins.len() + count {
            let name = format!("{}{next_number}", if axis == Axis::Rows { 'r' } else { 'x' });
            *next_number += 1;
            if table.find(name.as_bytes()).is_none() {
                add(&name, table);
            }
        }
        Ok(())
    }

    pub(crate) fn set_costs(&mut self, columns: &[usize], costs: &[f64]) -> Result<(), Error> {
        self.check_indices(Axis::Columns, columns)?;
        let costs = checked("listed column", "costs", columns.len(), costs.iter().copied().map(coefficient))?;
        for (&column, cost) in columns.iter().zip(costs) {
            self.model.problem.cost[column] = self.model.sense.sign() * cost;
        }
        Ok(())
    }

    pub(crate) fn set_bounds(
        &mut self,
        axis: Axis,
        indices: &[usize],
        bounds: impl IntoIterator<Item = impl RangeBounds<f64>>,
    ) -> Result<(), Error> {
        self.check_indices(axis, indices)?;
        let kind = if axis == Axis::Rows { "listed row" } else { "listed column" };
        let bounds = checked(kind, "bounds", indices.len(), bounds.into_iter().map(interval))?;
        indices.iter().zip(bounds).for_each(|(&index, bounds)| self.bounds(axis)[index] = bounds);
        Ok(())
    }

    pub(crate) fn set_coefficients(&mut self, rows: &[usize], columns: &[usize], values: &[f64]) -> Result<(), Error> {
        if rows.len() != values.len() || columns.len() != values.len() {
            let counts = format!("{} rows, {} columns and {} values", rows.len(), columns.len(), values.len());
            return Err(Error::Invalid(format!("each coefficient needs a row and a column, but there are {counts}")));
        }
        self.check_indices(Axis::Rows, rows)?;
        self.check_indices(Axis::Columns, columns)?;
        let entries = self.checked_entries((0..values.len()).map(|it| (rows[it], columns[it], values[it])))?;
        let is_old = |axis: Axis, index: usize| self.lines[axis as usize].origins[index] != NONE;
        self.has_other_changes |=
            rows.iter().zip(columns).any(|it| is_old(Axis::Rows, *it.0) && is_old(Axis::Columns, *it.1));
        self.entries.extend(entries);
        Ok(())
    }

    /// Deletes rows or columns. The later ones move up, which takes a pass over the model.
    pub(crate) fn delete(&mut self, axis: Axis, indices: &[usize]) -> Result<(), Error> {
        self.check_indices(axis, indices)?;
        if indices.is_empty() {
            return Ok(());
        }
        self.complete();
        let (mut places, mut count) = (vec![0; self.count(axis)], 0);
        indices.iter().for_each(|&index| places[index] = NONE);
        for place in places.iter_mut().filter(|place| **place != NONE) {
            (*place, count) = (count, count + 1);
        }
        let problem = &mut self.model.problem;
        let mut matrix = SparseBuilder::with_capacity(problem.columns.len(), problem.matrix.nonzeros());
        for column in 0..problem.columns.len() {
            let entries = problem.matrix.entries(column);
            if axis == Axis::Rows {
                matrix.push_column(entries.filter(|it| places[it.0] != NONE).map(|it| (places[it.0] as usize, it.1)));
            } else if places[column] != NONE {
                matrix.push_column(entries);
            }
        }
        problem.matrix = matrix.finish(if axis == Axis::Rows { count as usize } else { problem.rows.len() });
        if axis == Axis::Columns {
            problem.cost = kept(problem.cost.iter().copied(), &places);
            let integers = self.model.integers.iter().map(|&column| places[column as usize]);
            self.model.integers = integers.filter(|&place| place != NONE).collect();
        }
        *self.bounds(axis) = kept(self.bounds(axis).iter().copied(), &places);
        *self.names(axis) = kept(self.names(axis).iter(), &places);
        let lines = &mut self.lines[axis as usize];
        (lines.origins, lines.table) = (kept(lines.origins.iter().copied(), &places), None);
        self.has_other_changes = true;
        Ok(())
    }

    /// Merges the waiting entries into the model's matrix.
    pub(crate) fn complete(&mut self) {
        let (nrows, ncols, old) = (self.count(Axis::Rows), self.count(Axis::Columns), &self.model.problem.matrix);
        if self.entries.is_empty() && (old.nrows(), old.ncols()) == (nrows, ncols) {
            return;
        }
        self.entries.sort_by_key(|entry| entry.0);
        let mut matrix = SparseBuilder::with_capacity(ncols, old.nonzeros() + self.entries.len());
        let mut rest = &self.entries[..];
        for column in 0..ncols {
            let (mut rows, mut values) = if column < old.ncols() { old.column(column) } else { Default::default() };
            let changes;
            (changes, rest) = rest.split_at(rest.iter().take_while(|entry| entry.0.0 as usize == column).count());
            for same_place in changes.chunk_by(|one, other| one.0 == other.0) {
                let ((_, row), value) = same_place[same_place.len() - 1];
                let before = rows.partition_point(|&other| other < row);
                matrix.extend_column(&rows[..before], values[..before].iter().copied());
                if value != 0.0 {
                    matrix.extend_column(&[row], [value].into_iter());
                }
                let passed = before + usize::from(rows.get(before) == Some(&row));
                (rows, values) = (&rows[passed..], &values[passed..]);
            }
            matrix.extend_column(rows, values.iter().copied());
            matrix.push_column([]);
        }
        self.model.problem.matrix = matrix.finish(nrows);
        self.entries.clear();
    }

    /// Completes the model, and tells how its matrix has changed since the last call, if it has.
    pub(crate) fn take_reshaping(&mut self) -> Option<Reshaping> {
        self.complete();
        let only_appends = !std::mem::take(&mut self.has_other_changes);
        if !std::mem::take(&mut self.has_new_lines) && only_appends {
            return None;
        }
        let [rows, columns] = self.lines.each_mut().map(|Register { origins, .. }| {
            let identity = (0..origins.len() as u32).collect();
            std::mem::replace(origins, identity)
        });
        Some(Reshaping { rows, columns, only_appends })
    }
}

/// The `items` whose place is not `NONE`.
fn kept<T, List: FromIterator<T>>(items: impl Iterator<Item = T>, places: &[u32]) -> List {
    items.zip(places).filter(|pair| *pair.1 != NONE).map(|pair| pair.0).collect()
}
