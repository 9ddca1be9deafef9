//! The model that the MPS reader builds, and the format's conventions that complete it.

use super::entries::{Entries, Repeat};
use super::record::{Bound, ColumnLine, Record, RowKind, Side, Values};
use super::sets::{Mention, Sets};
use crate::io::invisible;
use crate::io::token::quoted;
use crate::linalg::NONE;
use crate::linalg::tasks::{self, Cuts};
use crate::lp::model::limits::{INFINITE_COEFFICIENT, admit, admit_nonzeros, widen};
use crate::lp::{Bounds, Model, NameTable, Problem, Sense, decode};

/// A number and the line that gave it, which is 0 while none has.
#[derive(Clone, Copy, Default)]
pub(super) struct Given {
    pub value: f64,
    pub line: u32,
}

pub(super) struct Row {
    kind: RowKind,
    line: u32,
    right_side: Given,
    range: Given,
}

impl Row {
    pub(super) fn new(kind: RowKind, line: u32) -> Self {
        Self { kind, line, right_side: Given::default(), range: Given::default() }
    }

    /// `None` if no value can meet the row's infinite right-hand side.
    fn bounds(&self) -> Option<Bounds> {
        let side = widen(self.right_side.value);
        let range = widen(self.range.value);
        let (lower, upper) = match (self.kind, self.range.line != 0) {
            (RowKind::Less, false) => (f64::NEG_INFINITY, side),
            (RowKind::Less, true) => (side - range.abs(), side),
            (RowKind::Greater, false) => (side, f64::INFINITY),
            (RowKind::Greater, true) => (side, side + range.abs()),
            _ => (side + range.min(0.0), side + range.max(0.0)),
        };
        (lower < f64::INFINITY && upper > f64::NEG_INFINITY).then_some(Bounds::new(lower, upper))
    }
}

#[derive(Default)]
pub(super) struct Column {
    pub cost: Given,
    has_lower: bool,
    has_upper: bool,
    is_integer: bool,
    /// Whether a filter has left the entries out.
    is_left_out: bool,
}

impl Column {
    pub(super) fn new(cost: Given, is_integer: bool) -> Self {
        Self { cost, is_integer, ..Self::default() }
    }
}

/// A cause, and the line at fault if there is one.
pub(super) type Fault = (Option<u32>, String);

#[derive(Default)]
pub(super) struct Draft {
    pub name: String,
    pub sense: Option<Sense>,
    pub notices: Vec<String>,
    pub row_names: NameTable,
    pub column_names: NameTable,
    pub is_in_integer_block: bool,
    objective_name: Option<Vec<u8>>,
    pub objective: Option<usize>,
    pub rows: Vec<Row>,
    /// For each declared row, its place among the constraints, or `NONE` for an N row.
    pub places: Vec<u32>,
    /// The number of constraints: the rows other than N rows.
    nrows: usize,
    pub columns: Vec<Column>,
    pub bounds: Vec<Bounds>,
    pub entries: Entries,
    /// Each column whose name has an invisible character, that character, and its first line.
    odd_columns: Vec<(usize, char, u32)>,
    right_side_sets: Sets,
    range_sets: Sets,
    bound_sets: Sets,
    filter: Option<Box<dyn ColumnFilter>>,
}

/// Chooses the columns whose entries are kept, as they are read.
pub(crate) trait ColumnFilter: Send + Sync {
    fn keeps_next(&mut self) -> bool;

    /// Is called for each entry of the last column, kept or not.
    fn count_entry(&mut self);
}

impl Draft {
    pub(super) fn new(filter: Option<Box<dyn ColumnFilter>>) -> Self {
        Self { filter, ..Self::default() }
    }

    pub(super) fn is_filtered(&self) -> bool {
        self.filter.is_some()
    }

    /// The columns that a filter has kept.
    pub(super) fn kept_columns(&self) -> Vec<u32> {
        let columns = (0..).zip(&self.columns).take_while(|_| self.is_filtered());
        columns.filter(|column| !column.1.is_left_out).map(|column| column.0).collect()
    }

    pub(super) fn name_objective(&mut self, name: &[u8]) -> Result<(), String> {
        if !self.columns.is_empty() {
            return Err("OBJNAME must come before COLUMNS".to_owned());
        }
        self.objective = self.row_names.find(name).filter(|&row| self.rows[row].kind == RowKind::Free);
        self.objective_name = Some(name.to_vec());
        Ok(())
    }

    fn add_row(&mut self, kind: RowKind, name: &[u8], line: u32) -> Result<(), String> {
        admit("row", name, self.rows.len())?;
        if let Some(row) = self.row_names.find(name) {
            return Err(format!("row {} is declared twice, on lines {} and {line}", quoted(name), self.rows[row].line));
        }
        self.row_names.push(name);
        self.rows.push(Row::new(kind, line));
        self.place_row(kind);
        Ok(())
    }

    /// Places the first row that has a name but no place yet.
    #[inline]
    pub(super) fn place_row(&mut self, kind: RowKind) {
        let row = self.places.len();
        if kind == RowKind::Free {
            self.places.push(NONE);
            let is_wanted = self.objective_name.as_ref().is_none_or(|wanted| wanted == self.row_names.get(row));
            self.objective = self.objective.or(is_wanted.then_some(row));
        } else {
            self.places.push(self.nrows as u32);
            self.nrows += 1;
        }
    }

    /// Makes `name` the column that entries go to.
    #[inline]
    fn open_column(&mut self, name: &[u8], line: u32) -> Result<usize, String> {
        if let Some(column) = self.entries.current_column().filter(|&column| self.column_names.get(column) == name) {
            return Ok(column);
        }
        let column = match self.column_names.find(name) {
            Some(column) => column,
            None => {
                admit("column", name, self.columns.len())?;
                self.odd_columns.extend(invisible::stray(name).map(|character| (self.columns.len(), character, line)));
                let is_left_out = self.filter.as_mut().is_some_and(|filter| !filter.keeps_next());
                self.columns.push(Column { is_integer: self.is_in_integer_block, is_left_out, ..Column::default() });
                self.bounds.push(Bounds::NONNEGATIVE);
                self.column_names.push(name)
            }
        };
        self.entries.begin_run(column);
        Ok(column)
    }

    #[inline]
    fn add_entries(&mut self, values: &Values<'_>, line: u32) -> Result<(), String> {
        let column = self.open_column(values.owner, line)?;
        for &(row, value) in values.pairs() {
            if self.places[row] != NONE {
                self.filter.iter_mut().for_each(|filter| filter.count_entry());
                if !self.columns[column].is_left_out {
                    self.entries.list.push(self.places[row], value, line);
                }
            } else if self.objective == Some(row) {
                let earlier = std::mem::replace(&mut self.columns[column].cost, Given { value, line });
                if earlier.line != 0 {
                    return Err(self.repeated(row, column, [earlier.line, line]));
                }
            }
        }
        admit_nonzeros(self.entries.len())
    }

    fn repeated(&self, row: usize, column: usize, [first, second]: [u32; 2]) -> String {
        let (row, column) = (quoted(self.row_names.get(row)), quoted(self.column_names.get(column)));
        format!("column {column} has two entries in row {row}, on lines {first} and {second}")
    }

    fn fault_of(&self, repeat: Repeat) -> Fault {
        let row = self.places.iter().position(|&place| place as usize == repeat.row);
        (Some(repeat.lines[1]), self.repeated(row.expect("each place has a row"), repeat.column, repeat.lines))
    }

    /// Finds a repeated entry early, so that a small compressed file of nothing else cannot fill the memory.
    #[inline]
    pub(super) fn look_for_repeats(&mut self) -> Result<(), Fault> {
        self.entries.check_when_doubled().map_err(|repeat| self.fault_of(repeat))
    }

    /// Refuses two columns whose names differ only by invisible characters. COLUMNS declares a column by using it, so a
    /// stray character would silently split one column in two.
    fn look_for_twins(&self) -> Result<(), Fault> {
        let mut visible = NameTable::default();
        for &(column, character, line) in &self.odd_columns {
            let name = self.column_names.get(column);
            let seen: String = decode(name).chars().filter(|&it| !invisible::is_invisible(it)).collect();
            let latin: Option<Vec<u8>> = seen.chars().map(|it| u8::try_from(it).ok()).collect();
            let is_taken = |name: &[u8]| self.column_names.find(name).or(visible.find(name)).is_some();
            if is_taken(seen.as_bytes()) || latin.is_some_and(|latin| is_taken(&latin)) {
                let name = quoted(name);
                let complaint = invisible::complaint(character);
                return Err((Some(line), format!("column {name} looks like another, but {complaint}")));
            }
            visible.push(seen.as_bytes());
        }
        Ok(())
    }

    /// Refuses a later set that names a row or column which the first does not.
    fn look_for_stray_sets(&self) -> Result<(), Fault> {
        let refuse = |stray: Option<(usize, &Mention)>, section: &str, kind: &str, names: &NameTable| {
            let Some((index, Mention { line, set })) = stray else { return Ok(()) };
            let name = quoted(names.get(index));
            let cause = format!(
                "{section} has a second set, {set}, which names {kind} {name} although the first does not. Solvers \
                 disagree on whether it counts: give all lines the same set's name, or remove that set"
            );
            Err((Some(*line), cause))
        };
        let is_bounded = |column: usize| self.columns[column].has_lower || self.columns[column].has_upper;
        refuse(self.right_side_sets.stray(|row| self.rows[row].right_side.line != 0), "RHS", "row", &self.row_names)?;
        refuse(self.range_sets.stray(|row| self.rows[row].range.line != 0), "RANGES", "row", &self.row_names)?;
        refuse(self.bound_sets.stray(is_bounded), "BOUNDS", "column", &self.column_names)
    }

    fn add_sides(&mut self, side: Side, values: &Values<'_>, line: u32) -> Result<(), String> {
        let sets = if side == Side::Range { &mut self.range_sets } else { &mut self.right_side_sets };
        if !sets.admits(values.owner, values.pairs().iter().map(|pair| pair.0), line) {
            return Ok(());
        }
        for &(index, value) in values.pairs() {
            let row = &mut self.rows[index];
            let (given, what) = match side {
                Side::RightSide => (&mut row.right_side, "right-hand sides"),
                Side::Range => (&mut row.range, "ranges"),
            };
            if given.line != 0 && given.value != value {
                let name = quoted(self.row_names.get(index));
                return Err(format!("row {name} has two {what}, on lines {} and {line}", given.line));
            }
            *given = Given { value, line };
        }
        Ok(())
    }

    fn add_bound(&mut self, bound: &Bound<'_>, line: u32) {
        if self.bound_sets.admits(bound.set, [bound.column].into_iter(), line) {
            let column = &mut self.columns[bound.column];
            let bounds = &mut self.bounds[bound.column];
            *bounds = Bounds::new(bound.lower.unwrap_or(bounds.lower), bound.upper.unwrap_or(bounds.upper));
            column.has_lower |= bound.lower.is_some();
            column.has_upper |= bound.upper.is_some();
            column.is_integer |= bound.is_integer;
        }
    }

    /// Adds what a data line gives.
    #[inline]
    pub(super) fn add(&mut self, record: &Record<'_>, line: u32) -> Result<(), String> {
        match record {
            Record::Row(kind, name) => self.add_row(*kind, name, line)?,
            Record::Column(ColumnLine::Entries(values)) => self.add_entries(values, line)?,
            Record::Column(ColumnLine::Marker(is_integer)) => self.is_in_integer_block = *is_integer,
            Record::Sides(side, values) => self.add_sides(*side, values, line)?,
            Record::Bound(bound) => self.add_bound(bound, line),
            Record::Nothing => {}
        }
        Ok(())
    }

    pub(super) fn finish(mut self) -> Result<Model, Fault> {
        if let (Some(name), None) = (&self.objective_name, self.objective) {
            return Err((None, format!("OBJNAME names {}, which is not an N row", quoted(name))));
        }
        let constant = self.objective.map(|row| self.rows[row].right_side).unwrap_or_default();
        if constant.value.abs() >= INFINITE_COEFFICIENT {
            return Err((Some(constant.line), "the objective's constant is infinite".to_owned()));
        }
        let matrix = std::mem::take(&mut self.entries).finish(self.nrows).map_err(|repeat| self.fault_of(repeat))?;
        self.look_for_twins()?;
        self.look_for_stray_sets()?;
        let declared = Cuts::even(self.rows.len());
        let (rows, places) = (&self.rows, &self.places);
        let bounds = declared
            .map(|part| part.filter(|&row| places[row] != NONE).map(|row| rows[row].bounds().ok_or(row)).collect());
        let rows = tasks::concatenated(bounds.into_iter().collect::<Result<_, _>>().map_err(|row| self.unmet(row))?);
        let free_rows = declared.filter(|row| places[row] == NONE);
        self.complete_bounds();
        self.note_omissions();
        let columns = &self.columns;
        let cost = tasks::tabulate(columns.len(), |column| columns[column].cost.value);
        let problem = Problem { matrix, cost, offset: 0.0 - constant.value, columns: self.bounds, rows };
        let (column_names, row_names) =
            tasks::join(|| self.column_names.into_names(&[]), || self.row_names.into_names(&free_rows));
        let mut model = Model::new(problem, column_names, row_names);
        model.integers = Cuts::even(columns.len()).filter(|column| columns[column].is_integer);
        model.name = self.name;
        model.notices = self.notices;
        model.set_sense(self.sense.unwrap_or_default());
        Ok(model)
    }

    /// The fault of a row that has no bounds.
    fn unmet(&self, row: usize) -> Fault {
        let name = quoted(self.row_names.get(row));
        (Some(self.rows[row].right_side.line), format!("no value of row {name} can meet its infinite right-hand side"))
    }

    fn complete_bounds(&mut self) {
        let columns = &self.columns;
        let counts = Cuts::even(columns.len()).map_mut(&mut self.bounds, |part, bounds| {
            let (mut binaries, mut negatives) = (0, 0);
            for (column, bounds) in columns[part].iter().zip(bounds) {
                if column.is_integer && !column.has_lower && !column.has_upper {
                    bounds.upper = 1.0;
                    binaries += 1;
                } else if bounds.upper < 0.0 && !column.has_lower {
                    bounds.lower = f64::NEG_INFINITY;
                    negatives += 1;
                }
            }
            (binaries, negatives)
        });
        let (binaries, negatives) = tasks::merged(counts, |one, other| (one.0 + other.0, one.1 + other.1));
        self.note(binaries, "integer columns with no bounds, taken to lie between 0 and 1");
        self.note(negatives, "columns with only a negative upper bound, taken to have no lower bound");
    }

    fn note_omissions(&mut self) {
        let spare = self.rows.len() - self.nrows - usize::from(self.objective.is_some());
        self.note(spare, "N rows besides the objective, left out");
        self.note(self.right_side_sets.skipped_lines, "lines of RHS left out, as only the first set counts");
        self.note(self.range_sets.skipped_lines, "lines of RANGES left out, as only the first set counts");
        self.note(self.bound_sets.skipped_lines, "lines of BOUNDS left out, as only the first set counts");
    }

    pub(super) fn note(&mut self, count: usize, what: &str) {
        if count > 0 {
            self.notices.push(format!("{what}: {count}"));
        }
    }
}
