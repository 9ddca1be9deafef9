//! Parses blocks of data lines in parallel, and adds them to the draft.
//!
//! No error is reported here. The work stops before any line that is out of the ordinary, such as a header or a fault.
//! The reader then takes that line by itself, so its messages are the same on any number of threads.

use super::draft::{Column, Draft, Given, Row};
use super::entries::EntryList;
use super::fields::Fields;
use super::record::{ColumnLine, Data, Parser, Record, RowKind};
use super::section::Section;
use crate::io::invisible;
use crate::io::lines::{Taken, first_line};
use crate::linalg::{NONE, tasks};
use crate::lp::model::limits::{LONGEST_NAME, MOST_NONZEROS, MOST_ROWS_OR_COLUMNS};
use crate::lp::{Bounds, NameList};

/// Blocks of a section, and the reader's state before them.
#[derive(Clone, Copy)]
pub(super) struct Blocks<'a> {
    pub blocks: &'a [Vec<u8>],
    /// The number of the line before them.
    pub line: u32,
    pub section: Data,
    pub parser: Parser,
}

/// What has been gathered from one block.
struct Piece<T> {
    content: T,
    /// What the blocks before it add up to.
    before: Taken,
}

/// Returns what has been added. `None` if that is nothing, as a name comes twice or the model is over a limit.
pub(super) fn add(draft: &mut Draft, blocks: Blocks<'_>) -> Option<Taken> {
    match blocks.section {
        Data::Rows => add_rows(draft, blocks),
        Data::Columns => add_columns(draft, blocks),
        Data::Sides(_) | Data::Bounds => Some(add_in_order(draft, blocks)),
    }
}

impl<'a> Blocks<'a> {
    /// Calls `gather` with each record, and with what precedes it in its block, until that returns `false`.
    #[inline(always)]
    fn parse<T: Default + Send>(
        self,
        draft: &Draft,
        gather: impl Fn(&mut T, Record<'a>, Taken) -> bool + Sync,
    ) -> (Vec<Piece<T>>, Taken) {
        let parsed = tasks::map(self.blocks, |block| {
            let (mut content, mut taken, mut parser) = (T::default(), Taken::default(), self.parser);
            while let Some((text, length)) = first_line(&block[taken.bytes..]) {
                let fields = Fields::free(text);
                if !(text.starts_with(b"*") || fields.as_slice().is_empty()) {
                    let words = fields.as_slice();
                    if text[0] > b' ' && (words.len() == 1 || Section::named(words[0]).is_some()) {
                        break;
                    }
                    let Ok(record) = parser.parse(self.section, text, &fields, [&draft.row_names, &draft.column_names])
                    else {
                        break;
                    };
                    // What a `$` means in ROWS depends on the rows so far.
                    let is_unsure = fields.has_dollar && self.section == Data::Rows;
                    if is_unsure
                        || parser.prefers_fixed != self.parser.prefers_fixed
                        || !gather(&mut content, record, taken)
                    {
                        break;
                    }
                    taken.records += 1;
                }
                taken.bytes += length;
                taken.lines += 1;
            }
            (content, taken)
        });
        let (mut pieces, mut all) = (Vec::new(), Taken::default());
        for ((content, taken), block) in parsed.into_iter().zip(self.blocks) {
            pieces.push(Piece { content, before: all });
            all = all + taken;
            if taken.bytes < block.len() {
                break;
            }
        }
        (pieces, all)
    }
}

/// For records that are slow to parse, and quick to add.
fn add_in_order(draft: &mut Draft, blocks: Blocks<'_>) -> Taken {
    let (pieces, all) = blocks.parse(draft, |records: &mut Vec<_>, record, before| {
        records.push((record, before));
        true
    });
    for Piece { content, before } in &pieces {
        for (record, in_block) in content {
            if draft.add(record, blocks.line + before.lines + in_block.lines + 1).is_err() {
                return *before + *in_block;
            }
        }
    }
    all
}

fn add_rows(draft: &mut Draft, blocks: Blocks<'_>) -> Option<Taken> {
    let (pieces, all) = blocks.parse(draft, |(names, rows): &mut (NameList, Vec<(RowKind, u32)>), record, before| {
        let Record::Row(kind, name) = record else { return false };
        let is_admitted = name.len() <= LONGEST_NAME;
        if is_admitted {
            names.push(name);
            rows.push((kind, before.lines + 1));
        }
        is_admitted
    });
    let names: Vec<_> = pieces.iter().map(|piece| (&piece.content.0, 0)).collect();
    if draft.rows.len() + all.records as usize > MOST_ROWS_OR_COLUMNS || !draft.row_names.push_all(&names) {
        return None;
    }
    let rows = pieces.iter().map(|Piece { content, before }| {
        content.1.iter().map(move |&(kind, line)| Row::new(kind, blocks.line + before.lines + line))
    });
    tasks::append(&mut draft.rows, rows);
    pieces.iter().flat_map(|piece| &piece.content.1).for_each(|row| draft.place_row(row.0));
    Some(all)
}

/// A block of COLUMNS, as runs of lines of one column. Lines are counted from the start of the block.
#[derive(Default)]
struct Runs {
    names: NameList,
    /// Each run's first entry.
    starts: Vec<u32>,
    /// Each run's cost, and the last marker before it.
    columns: Vec<(Given, Option<bool>)>,
    entries: EntryList,
    /// The last marker in the block.
    marker: Option<bool>,
}

impl Runs {
    #[inline(always)]
    fn gather(&mut self, record: Record<'_>, line: u32, draft: &Draft) -> bool {
        let values = match record {
            Record::Column(ColumnLine::Entries(values)) => values,
            Record::Column(ColumnLine::Marker(is_integer)) => {
                self.marker = Some(is_integer);
                return true;
            }
            _ => return false,
        };
        let name = values.owner;
        let current = self.columns.last().filter(|_| self.names.get(self.names.len() - 1) == name);
        let costs = values.pairs().iter().filter(|pair| Some(pair.0) == draft.objective).count();
        if costs + usize::from(current.is_some_and(|column| column.0.line != 0)) > 1 {
            return false;
        } else if current.is_none() {
            if name.len() > LONGEST_NAME || invisible::stray(name).is_some() {
                return false;
            }
            self.names.push(name);
            self.starts.push(self.entries.len() as u32);
            self.columns.push((Given::default(), self.marker));
        }
        for &(row, value) in values.pairs() {
            if draft.places[row] != NONE {
                self.entries.push(draft.places[row], value, line);
            } else if draft.objective == Some(row) {
                self.columns[self.starts.len() - 1].0 = Given { value, line };
            }
        }
        true
    }
}

/// How a block of COLUMNS joins what precedes it.
struct Joint<'a> {
    runs: &'a Runs,
    /// One if the first run continues a column, and otherwise zero.
    continued: usize,
    /// The number of the line before the block.
    line: u32,
    is_in_integer_block: bool,
}

impl Joint<'_> {
    fn cost(&self, run: usize) -> Given {
        let cost = self.runs.columns[run].0;
        Given { line: if cost.line == 0 { 0 } else { self.line + cost.line }, ..cost }
    }
}

fn add_columns(draft: &mut Draft, blocks: Blocks<'_>) -> Option<Taken> {
    let (pieces, all) =
        blocks.parse(draft, |runs: &mut Runs, record, before| runs.gather(record, before.lines + 1, draft));

    // The column that is open: its index, its name, and whether it has a cost.
    let describe = |column: usize| (column, draft.column_names.get(column), draft.columns[column].cost.line != 0);
    let mut open = draft.entries.current_column().map(describe);
    let (mut joints, mut late_costs) = (Vec::new(), Vec::new());
    let (mut ncols, mut nonzeros) = (draft.columns.len(), draft.entries.len());
    let mut is_in_integer_block = draft.is_in_integer_block;
    for Piece { content: runs, before } in &pieces {
        let count = runs.names.len();
        let continued = open.as_mut().filter(|open| count > 0 && open.1 == runs.names.get(0));
        let joint =
            Joint { runs, continued: continued.iter().len(), line: blocks.line + before.lines, is_in_integer_block };
        if let Some((column, _, has_cost)) = continued.filter(|_| joint.cost(0).line != 0) {
            if std::mem::replace(has_cost, true) {
                return None;
            }
            late_costs.push((*column, joint.cost(0)));
        }
        ncols += count - joint.continued;
        nonzeros += runs.entries.len();
        if count > joint.continued {
            open = Some((ncols - 1, runs.names.get(count - 1), joint.cost(count - 1).line != 0));
        }
        is_in_integer_block = runs.marker.unwrap_or(is_in_integer_block);
        joints.push(joint);
    }
    let names: Vec<_> = joints.iter().map(|joint| (&joint.runs.names, joint.continued)).collect();
    if ncols > MOST_ROWS_OR_COLUMNS || nonzeros > MOST_NONZEROS || !draft.column_names.push_all(&names) {
        return None;
    }

    let entries = joints.iter().map(|joint| (&joint.runs.entries, joint.line, &joint.runs.starts[joint.continued..]));
    draft.entries.append(&entries.collect::<Vec<_>>());
    let new_runs = |joint: &Joint<'_>| joint.continued..joint.runs.starts.len();
    let columns = joints.iter().map(|joint| {
        let is_integer = |run: usize| joint.runs.columns[run].1.unwrap_or(joint.is_in_integer_block);
        new_runs(joint).map(move |run| Column::new(joint.cost(run), is_integer(run)))
    });
    tasks::append(&mut draft.columns, columns);
    tasks::append(&mut draft.bounds, joints.iter().map(|joint| new_runs(joint).map(|_| Bounds::NONNEGATIVE)));
    late_costs.into_iter().for_each(|(column, cost)| draft.columns[column].cost = cost);
    draft.is_in_integer_block = is_in_integer_block;
    Some(all)
}
